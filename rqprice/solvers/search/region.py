"""The part of the space of policies that is being searched, and the ranges that it leaves open.

With lost sales, the fill rate jumps wherever R reaches a multiple of Q, since one more order can
then be open. Between jumps profit is smooth, so a region keeps to one such count m:

    (m − 1)·Q ≤ R < m·Q

The fill rate rises with both R and Q. A value is therefore allowed if the most generous of the
decisions still to be made would meet `min_fill_rate`.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import realized
from rqprice.model.capacity import best_fill_rate
from rqprice.model.curves import price_at
from rqprice.model.demand import ADDITIVE, COUNTS, Demand, demand_at
from rqprice.model.exposure import Exposure, Process, exposure, process_of
from rqprice.model.lost_sales import MANY, most_open
from rqprice.model.record import Decisions, Record
from rqprice.model.timing import is_irregular
from rqprice.solvers.search.line_search import edge

P, R, Q = range(3)
ANY = 0  # In place of m, where nothing jumps.
Range = tuple[float, float]


class Region(NamedTuple):
    """Ranges of p, R and Q. A decision that has been made has a range of one value."""

    low: Decisions
    high: Decisions
    orders: int  # m
    start: float  # The price from which every climb starts, or NaN to go on from the last.
    smooth: bool  # Whether to round off the corners of a discrete loss function.


class AtPrice(NamedTuple):
    """A region once p is chosen, with the work that depends on p alone."""

    region: Region
    price: float
    demand: Demand
    process: Process
    most: float  # The largest Q.


class AtReorderPoint(NamedTuple):
    """A region once p and R are chosen."""

    priced: AtPrice
    reorder_point: float
    exposure: Exposure


@compilable
def at_price(item: Record, region: Region, price: float) -> AtPrice:
    """The region at this price, with the demand and the largest order that follow from it."""
    demand = demand_at(item, price)
    process = process_of(item, demand, item.order_step, region.smooth)
    return AtPrice(region, price, demand, process, min(region.high[Q], most_cover(item, demand)))


@compilable
def most_cover(item: Record, demand: Demand) -> float:
    """The largest order that `max_cover` allows."""
    return max(item.max_cover * demand.rate * (1 + 1e-9), item.cover_floor)


@compilable
def at_reorder_point(item: Record, priced: AtPrice, level: float) -> AtReorderPoint:
    """The region at this reorder point, with its shortage, which every Q then shares."""
    if is_irregular(item) or (item.paper and item.min_fill_rate == 0):  # Nothing will ask for it.
        return AtReorderPoint(priced, level, Exposure(0.0, 0.0, 0.0))
    return AtReorderPoint(priced, level, exposure(item, priced.process, level))


@compilable
def performance(item: Record, chosen: AtReorderPoint, quantity: float) -> realized.Performance:
    """Profit and fill rate at this order quantity."""
    region, price, _, process, _ = chosen.priced
    level = chosen.reorder_point
    orders = float(region.orders)  # Where this is `ANY`, the figures do not depend on it.
    if region.orders >= MANY:  # That region spans many counts.
        orders = most_open(level, quantity, process.unit)
    policy = price, level, quantity
    return realized.performance_given(item, process, chosen.exposure, policy, orders)


@compilable
def highest_price(item: Record, region: Region) -> float:
    """The top of a region, or the price past which its smallest order would last too long."""
    least = _least_order(item, region, region.low[R])
    if item.max_cover == np.inf or least <= item.cover_floor:
        return region.high[P]
    rate = least / item.max_cover
    y = rate - item.mu if item.form == ADDITIVE else rate / (1 if item.form == COUNTS else item.mu)
    price = price_at(item.curve, item, y) if y > 0 else np.inf
    return price if price * (1 + 1e-12) < region.high[P] else region.high[P]


@compilable
def price_range(item: Record, region: Region, start: float) -> Range:
    """The prices that leave some R and Q."""
    low = region.low[P]
    high = highest_price(item, region)
    if item.min_fill_rate == 0 or not low < high:
        return low, high
    # A higher price usually raises the fill rate, but not where it leaves only the lumps.
    bottom = _price_slack(item, region, low) >= 0
    top = _price_slack(item, region, high) >= 0
    start = min(max(start, low), high)
    if not bottom:
        low = edge(_price_slack, item, region, start, start / 100, (low, high if top else start))
    if not top and low <= high:
        high = edge(_price_slack, item, region, start, start / 100, (high, low))
    return low, high


@compilable
def reorder_range(item: Record, priced: AtPrice, start: float, step: float) -> Range:
    """The reorder points that leave some Q."""
    low, high = _levels(item, priced)
    if item.min_fill_rate > 0 and low <= high and _orders(item, priced, low)[1] < np.inf:
        low = edge(_reorder_slack, item, priced, start, step, (low, high))
    return low, high


@compilable
def order_range(item: Record, chosen: AtReorderPoint, start: float) -> Range:
    """The order quantities that are left."""
    low, high = _orders(item, chosen.priced, chosen.reorder_point)
    low = min(low, high)  # They cross only by rounding error.
    if item.min_fill_rate > 0 and low < high:
        low = edge(_order_slack, item, chosen, start, start / 30, (low, high))
    return low, high


@compilable
def _levels(item: Record, priced: AtPrice) -> Range:
    """The reorder points that keep to the region's count of open orders, at any fill rate."""
    region = priced.region
    m = region.orders
    low = region.low[R] if m == ANY else max(region.low[R], (m - 1) * region.low[Q])
    high = region.high[R]
    if ANY < m < MANY:
        high = min(high, m * priced.most * (1 - _gap(item)) - item.reorder_step)
    return (low, high) if region.low[Q] <= priced.most else (np.nan, np.nan)


@compilable
def _orders(item: Record, priced: AtPrice, level: float) -> Range:
    """The order quantities that keep to that count at this reorder point, at any fill rate."""
    m = priced.region.orders
    high = min(priced.most, level / (m - 1)) if m > 1 else priced.most
    return _least_order(item, priced.region, level), max(high, priced.region.low[Q])


@compilable
def _least_order(item: Record, region: Region, level: float) -> float:
    """The smallest Q with which no more than the region's count of orders can be open."""
    if not ANY < region.orders < MANY:
        return region.low[Q]
    above = (level + item.reorder_step) / (1 - _gap(item))
    return max(region.low[Q], above / region.orders)


@compilable
def _gap(item: Record) -> float:
    """How far short of a jump R stays, if whole units do not keep it so."""
    return 0.0 if item.reorder_step else 1e-8


@compilable
def _order_slack(item: Record, chosen: AtReorderPoint, quantity: float) -> float:
    """The log of the factor by which the unmet share could grow. Negative past the limit."""
    unmet = 1 - performance(item, chosen, quantity).fill_rate
    return np.log((1 - item.min_fill_rate) / max(unmet, 1e-17))


@compilable
def _reorder_slack(item: Record, priced: AtPrice, level: float) -> float:
    """The slack at this reorder point, with the largest Q."""
    quantity = _orders(item, priced, level)[1]
    if level + quantity == np.inf:
        unmet = 1 - best_fill_rate(item, priced.demand)
        return np.log((1 - item.min_fill_rate) / unmet) if unmet > 0 else np.inf
    return _order_slack(item, at_reorder_point(item, priced, level), quantity)


@compilable
def _price_slack(item: Record, region: Region, price: float) -> float:
    """The slack at this price, with the largest R and Q."""
    priced = at_price(item, region, price)
    return _reorder_slack(item, priced, _levels(item, priced)[1])
