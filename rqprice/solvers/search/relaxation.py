"""The best policy of a region, if p, R and Q could take any value in their ranges.

Three line searches nest: each price is judged by its best R, and each R by its best Q. The dear
work, a tail of the noise, is then done once for each R. Every search starts where the last one
ended, moved to suit the new price, and so needs only a few steps.
"""

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper
from rqprice.model.demand import demand_at, spread_of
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
    """The peak that a climb from `near` reaches."""
    start = near.price if np.isnan(region.start) else region.start
    prices = price_range(item, region, near.price)
    if not prices[0] <= prices[1]:
        return NOWHERE
    step = max(start - item.unit_cost, start / 20) / 50
    return maximise(_best_at_price, item, region, near, start, step, prices)


@compilable
def _best_at_price(item: Record, region: Region, near: Point, price: float) -> Point:
    """The best R and Q at this price, searched from where `near` suggests that they lie."""
    priced = at_price(item, region, price)
    L = item.lead_time + item.review_period
    _, _, level, quantity = near
    if region.low[R] == region.high[R]:
        low, high = reorder_range(item, priced, region.low[R], 1.0)
        return _best_at_reorder_point(item, priced, near, low) if low <= high else NOWHERE
    if price != near.price:  # Keep the safety factor, and Q in step with the economic order.
        new = priced.demand
        old = demand_at(item, near.price)
        safety = (level - old.rate * L) * spread_of(new, L) / spread_of(old, L)
        lowest = item.low_reorder_point
        level = max(new.rate * L + safety, lowest) if level > lowest else lowest
        quantity *= np.sqrt(new.rate / old.rate)
    spread = spread_of(priced.demand, L) + priced.demand.rate * item.lead_time_sd
    size = abs(level) + quantity
    step = min(spread, size) / 10 + 1e-6 * size
    levels = reorder_range(item, priced, level, step)
    if not levels[0] <= levels[1]:
        return NOWHERE
    near = Point(np.nan, price, level, quantity)
    return maximise(_best_at_reorder_point, item, priced, near, level, step, levels)


@compilable
def _best_at_reorder_point(item: Record, priced: AtPrice, near: Point, level: float) -> Point:
    """The best Q at this price and reorder point: by formula in the paper's model, or searched."""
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
        # Profit can dip beside a jump and rise again, so look once at the far side of the region.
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
