"""Regions of the policy space in which profit is smooth, and their feasible intervals of p, R, Q.

With lost sales, the fill rate is discontinuous wherever R reaches a multiple of Q, since one more
order can then be outstanding. Each region therefore fixes the maximum number m of outstanding
orders:

    (m − 1)·Q ≤ R < m·Q

The fill rate increases with both R and Q. A value of one variable is therefore feasible if
`min_fill_rate` is met with the remaining variables at their upper bounds.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import realized
from rqprice.model.capacity import best_fill_rate
from rqprice.model.curves import price_at
from rqprice.model.demand import ADDITIVE, COUNTS, Demand, demand_at
from rqprice.model.exposure import Exposure, Process, exposure, process_of
from rqprice.model.lost_sales import MANY_OUTSTANDING_ORDERS, max_outstanding_orders
from rqprice.model.record import Decisions, Record
from rqprice.model.timing import has_review_or_random_lead_time
from rqprice.solvers.search.line_search import constraint_boundary

P, R, Q = range(3)
ANY = 0  # The value of m when the fill rate is continuous, so that one region is enough.
Range = tuple[float, float]


class Region(NamedTuple):
    """A search region: bounds on (p, R, Q), and the maximum number of outstanding orders.

    A variable is fixed by making its lower and upper bounds equal.
    """

    low: Decisions
    high: Decisions
    orders: int  # m
    start: float  # The initial price of every local search, or NaN to use the warm start's.
    smooth: bool  # Whether to smooth the kinks of a discrete loss function.


class AtPrice(NamedTuple):
    """A search region with the price fixed, and the cached values that depend on price alone."""

    region: Region
    price: float
    demand: Demand
    process: Process
    most: float  # The upper bound on Q.


class AtReorderPoint(NamedTuple):
    """A search region with the price and reorder point fixed, and their cached shortage terms."""

    priced: AtPrice
    reorder_point: float
    exposure: Exposure


@compilable
def at_price(item: Record, region: Region, price: float) -> AtPrice:
    """Fix the price in `region`, and compute the demand process and upper bound on Q there."""
    demand = demand_at(item, price)
    process = process_of(item, demand, item.order_step, region.smooth)
    return AtPrice(
        region, price, demand, process, min(region.high[Q], max_cover_quantity(item, demand))
    )


@compilable
def max_cover_quantity(item: Record, demand: Demand) -> float:
    """The upper bound on Q from `max_cover` at this `demand`, but at least `cover_floor`.

    `max_cover` limits an order to a number of periods of mean demand. Orders of up to `cover_floor`
    units are exempt from that limit.
    """
    return max(item.max_cover * demand.rate * (1 + 1e-9), item.cover_floor)


@compilable
def at_reorder_point(item: Record, priced: AtPrice, level: float) -> AtReorderPoint:
    """Fix the reorder point at `level`, and compute the shortage terms that do not depend on Q."""
    if has_review_or_random_lead_time(item) or (
        item.paper and item.min_fill_rate == 0
    ):  # The terms are not needed.
        return AtReorderPoint(priced, level, Exposure(0.0, 0.0, 0.0))
    return AtReorderPoint(priced, level, exposure(item, priced.process, level))


@compilable
def performance(item: Record, chosen: AtReorderPoint, quantity: float) -> realized.Performance:
    """The realized profit, costs and fill rate for Q = `quantity`, at the `chosen` price and R."""
    region, price, _, process, _ = chosen.priced
    level = chosen.reorder_point
    orders = float(region.orders)  # If this is `ANY`, the results do not depend on it.
    if (
        region.orders >= MANY_OUTSTANDING_ORDERS
    ):  # The last region covers every larger number of orders.
        orders = max_outstanding_orders(level, quantity, process.unit)
    policy = price, level, quantity
    return realized.performance_given(item, process, chosen.exposure, policy, orders)


@compilable
def highest_price(item: Record, region: Region) -> float:
    """The highest feasible price in `region`, allowing for the `max_cover` constraint.

    Demand falls as price rises, so above some price even the smallest order exceeds `max_cover`.
    """
    least = _least_order(item, region, region.low[R])
    if item.max_cover == np.inf or least <= item.cover_floor:
        return region.high[P]
    rate = least / item.max_cover
    y = rate - item.mu if item.form == ADDITIVE else rate / (1 if item.form == COUNTS else item.mu)
    price = price_at(item.curve, item, y) if y > 0 else np.inf
    return price if price * (1 + 1e-12) < region.high[P] else region.high[P]


@compilable
def price_range(item: Record, region: Region, start: float) -> Range:
    """The (low, high) interval of prices at which `region` has a feasible R and Q.

    The search for the boundary of the fill-rate constraint begins at the price `start`. An empty
    interval has low > high or a NaN end.
    """
    low = region.low[P]
    high = highest_price(item, region)
    if item.min_fill_rate == 0 or not low < high:
        return low, high
    # A higher price usually raises the fill rate, but not when the remaining demand is lumpy.
    bottom = _price_slack(item, region, low) >= 0
    top = _price_slack(item, region, high) >= 0
    start = min(max(start, low), high)
    if not bottom:
        low = constraint_boundary(
            _price_slack, item, region, start, start / 100, (low, high if top else start)
        )
    if not top and low <= high:
        high = constraint_boundary(_price_slack, item, region, start, start / 100, (high, low))
    return low, high


@compilable
def reorder_range(item: Record, priced: AtPrice, start: float, step: float) -> Range:
    """The (low, high) interval of reorder points that have a feasible Q at the fixed price.

    `start` and `step` initialise the search for the boundary of the fill-rate constraint. An empty
    interval has low > high or a NaN end.
    """
    low, high = _reorder_bounds(item, priced)
    if item.min_fill_rate > 0 and low <= high and _quantity_bounds(item, priced, low)[1] < np.inf:
        low = constraint_boundary(_reorder_slack, item, priced, start, step, (low, high))
    return low, high


@compilable
def order_range(item: Record, chosen: AtReorderPoint, start: float) -> Range:
    """The (low, high) interval of feasible order quantities at the `chosen` price and R.

    The search for the boundary of the fill-rate constraint begins at Q = `start`.
    """
    low, high = _quantity_bounds(item, chosen.priced, chosen.reorder_point)
    low = min(low, high)  # They cross only by rounding error.
    if item.min_fill_rate > 0 and low < high:
        low = constraint_boundary(_order_slack, item, chosen, start, start / 30, (low, high))
    return low, high


@compilable
def _reorder_bounds(item: Record, priced: AtPrice) -> Range:
    """The (low, high) bounds on R within the region, ignoring the fill-rate constraint.

    Both are NaN if no Q is feasible at the price.
    """
    region = priced.region
    m = region.orders
    low = region.low[R] if m == ANY else max(region.low[R], (m - 1) * region.low[Q])
    high = region.high[R]
    if ANY < m < MANY_OUTSTANDING_ORDERS:
        high = min(high, m * priced.most * (1 - _gap(item)) - item.reorder_step)
    return (low, high) if region.low[Q] <= priced.most else (np.nan, np.nan)


@compilable
def _quantity_bounds(item: Record, priced: AtPrice, level: float) -> Range:
    """The region's (low, high) bounds on Q at reorder point `level`, ignoring the fill rate."""
    m = priced.region.orders
    high = min(priced.most, level / (m - 1)) if m > 1 else priced.most
    return _least_order(item, priced.region, level), max(high, priced.region.low[Q])


@compilable
def _least_order(item: Record, region: Region, level: float) -> float:
    """The smallest Q at reorder point `level` with at most `region.orders` orders outstanding."""
    if not ANY < region.orders < MANY_OUTSTANDING_ORDERS:
        return region.low[Q]
    above = (level + item.reorder_step) / (1 - _gap(item))
    return max(region.low[Q], above / region.orders)


@compilable
def _gap(item: Record) -> float:
    """The relative gap that keeps a continuous R strictly below m·Q. It is 0 for integer R.

    R < m·Q is the condition for at most m orders to be outstanding under lost sales.
    """
    return 0.0 if item.reorder_step else 1e-8


@compilable
def _order_slack(item: Record, chosen: AtReorderPoint, quantity: float) -> float:
    """The slack in the fill-rate constraint at Q = `quantity`, which is negative if violated.

    Slack is log((1 − min_fill_rate) / (1 − fill rate)).
    """
    unmet = 1 - performance(item, chosen, quantity).fill_rate
    return np.log((1 - item.min_fill_rate) / max(unmet, 1e-17))


@compilable
def _reorder_slack(item: Record, priced: AtPrice, level: float) -> float:
    """The slack in the fill-rate constraint at reorder point `level`, with Q at its upper bound."""
    quantity = _quantity_bounds(item, priced, level)[1]
    if level + quantity == np.inf:
        unmet = 1 - best_fill_rate(item, priced.demand)
        return np.log((1 - item.min_fill_rate) / unmet) if unmet > 0 else np.inf
    return _order_slack(item, at_reorder_point(item, priced, level), quantity)


@compilable
def _price_slack(item: Record, region: Region, price: float) -> float:
    """The slack in the fill-rate constraint at `price`, with R and Q at their upper bounds."""
    priced = at_price(item, region, price)
    return _reorder_slack(item, priced, _reorder_bounds(item, priced)[1])
