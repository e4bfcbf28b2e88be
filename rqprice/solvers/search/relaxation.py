"""The continuous relaxation: local search in a region, with p, R and Q treated as continuous.

Three line searches are nested: over price, over R at each price, and over Q at each R. The
expensive step, evaluating the tail of the demand distribution, is then needed only once per R. Each
search is warm-started from the previous solution, rescaled to the new price, and so needs only a
few iterations.
"""

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper
from rqprice.model.demand import demand_at, reorder_point_scale
from rqprice.model.record import Record
from rqprice.solvers.search.line_search import NOWHERE, Point, maximise
from rqprice.solvers.search.region import (
    AtPrice,
    AtReorderPoint,
    R,
    Region,
    at_price,
    at_reorder_point,
    order_range,
    performance,
    price_range,
    reorder_range,
)


@compilable
def relax(item: Record, region: Region, near: Point) -> Point:
    """A local maximum of profit in `region` with continuous p, R and Q, starting from `near`.

    Returns `NOWHERE`, whose profit is −∞, if the region has no feasible policy. A region is a set
    of bounds on (p, R, Q), with a fixed maximum number of outstanding orders.
    """
    start = near.price if np.isnan(region.start) else region.start
    prices = price_range(item, region, near.price)
    if not prices[0] <= prices[1]:
        return NOWHERE
    step = max(start - item.unit_cost, start / 20) / 50
    return maximise(_best_at_price, item, region, near, start, step, prices)


@compilable
def _best_at_price(item: Record, region: Region, near: Point, price: float) -> Point:
    """The locally optimal continuous R and Q at `price`, warm-started from the policy `near`."""
    priced = at_price(item, region, price)
    L = item.lead_time + item.review_period
    _, _, level, quantity = near
    if region.low[R] == region.high[R]:
        low, high = reorder_range(item, priced, region.low[R], 1.0)
        return _best_at_reorder_point(item, priced, near, low) if low <= high else NOWHERE
    if price != near.price:  # Keep the safety factor, and scale Q in proportion to the EOQ.
        new = priced.demand
        old = demand_at(item, near.price)
        safety = (level - old.rate * L) * reorder_point_scale(new, L) / reorder_point_scale(old, L)
        lowest = item.low_reorder_point
        level = max(new.rate * L + safety, lowest) if level > lowest else lowest
        quantity *= np.sqrt(new.rate / old.rate)
    spread = reorder_point_scale(priced.demand, L) + priced.demand.rate * item.lead_time_sd
    size = abs(level) + quantity
    step = min(spread, size) / 10 + 1e-6 * size
    levels = reorder_range(item, priced, level, step)
    if not levels[0] <= levels[1]:
        return NOWHERE
    near = Point(np.nan, price, level, quantity)
    return maximise(_best_at_reorder_point, item, priced, near, level, step, levels)


@compilable
def _best_at_reorder_point(item: Record, priced: AtPrice, near: Point, level: float) -> Point:
    """The best policy at a fixed price and reorder point `level`, optimising over Q.

    Q has a closed form in the paper's model. Otherwise a line search starts from `near`'s Q.
    """
    chosen = at_reorder_point(item, priced, level)
    low, high = order_range(item, chosen, near.order_quantity)
    if not low <= high:
        return NOWHERE
    if item.paper:
        short = paper.shortage(item, priced.demand, level, priced.region.smooth)
        quantity = min(max(paper.best_quantity(item, priced.demand, short), low), high)
        profit = paper.profit_given(item, priced.demand, (priced.price, level, quantity), short)
        return _point(profit, priced.price, level, quantity)
    start = min(max(near.order_quantity, low), high)
    best = maximise(_at_order_quantity, item, chosen, near, start, start / 30, (low, high))
    if priced.region.orders > 1 and low < high and best.order_quantity in (low, high):
        # Profit can dip near a discontinuity and rise again, so also test the region's far side.
        start = best.order_quantity + 0.7 * (low + high - 2 * best.order_quantity)
        if _at_order_quantity(item, chosen, near, start).profit > best.profit:
            return maximise(_at_order_quantity, item, chosen, near, start, start / 30, (low, high))
    return best


@compilable
def _at_order_quantity(item: Record, chosen: AtReorderPoint, _: Point, quantity: float) -> Point:
    profit = performance(item, chosen, quantity).profit
    return _point(profit, chosen.priced.price, chosen.reorder_point, quantity)


@compilable
def _point(profit: float, price: float, level: float, quantity: float) -> Point:
    return Point(profit, price, level, quantity) if np.isfinite(profit) else NOWHERE
