"""Peaks on a cliff. With lost sales, the fill rate jumps where R reaches a multiple of Q."""

from dataclasses import replace

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items, Policy
from rqprice.solvers.climbing import NEAR, better, climb
from rqprice.solvers.paper.row_operations import choose, copy, put, take, winners
from rqprice.solvers.service import within_limit
from rqprice.solvers.surface import Axis, Point, Surface, within

HOPS = 10
FAR = 0.02  # A cliff is too far off if it trails by more than this share of stocking cost.


def with_cliffs(surface: Surface, items: Items, peak: Point) -> Point:
    """Apply `min_fill_rate`, and try the cliffs on either side of the peak, and under it."""
    peak = within_limit(surface, items, peak)
    if not items.lost or not {Axis.R, Axis.Q} & set(surface.free):
        return peak
    jumps = (items.min_fill_rate > 0) | (surface.model == "realized")
    rows = np.flatnonzero(jumps & (peak.reorder_point > peak.order_quantity / 2))
    best = copy(peak) if rows.size else peak
    for _ in range(HOPS):
        if not rows.size:
            break
        ratio = best.reorder_point[rows] / best.order_quantity[rows]
        under = np.rint(ratio) * (np.abs(ratio - np.rint(ratio)) <= 1e-6)
        multiples = np.stack([np.ceil(ratio - 1e-6) - 1, under, np.floor(ratio + 1e-6) + 1])
        side, which = np.nonzero(multiples > 0)
        rows, multiple, before = rows[which], multiples[side, which], best.profit.copy()
        edge = _on_cliff(surface, items.take(rows), take(best, rows), multiple)
        won = winners(best.profit, rows, edge.profit)
        rows, some, edge = rows[won], items.take(rows[won]), take(edge, won)
        inland = within_limit(surface, some, climb(surface, some, edge, NEAR))
        put(best, rows, better(edge, inland))
        rows = np.unique(rows[best.profit[rows] - before[rows] > 1e-5 * np.abs(before[rows])])
    return best


def _on_cliff(surface: Surface, items: Items, peak: Point, multiple: Array) -> Point:
    both = {Axis.R, Axis.Q} <= set(surface.free)
    along = replace(surface, cliff=True) if both else surface.without(Axis.R, Axis.Q)

    def at(ratio: Array) -> Point:
        p, R, Q = peak.policy
        Q = within(items, R / ratio) if Axis.Q in surface.free else Q
        return along.point(items, Policy(p, ratio * Q if Axis.R in surface.free else R, Q))

    # Where stock is dear the jump in profit is downwards, and the peak lies just short of it.
    edge = at(multiple)
    if surface.model == "realized":
        short = at(multiple - 1e-8)
        edge = choose(
            (short.profit - edge.profit > 1e-7 * np.abs(edge.profit)) & (items.min_fill_rate == 0),
            short,
            edge,
        )
    # A cliff that is far off can be made up for only if R has room, or stock eats the margin.
    cost = items.margin(peak.price) - peak.profit
    roomy = both & (items.spread(items.demand(peak.price)) > peak.order_quantity / 4)
    hopeful = roomy | (cost > peak.profit) | (edge.profit > peak.profit - FAR * cost)
    edge = copy(edge._replace(profit=np.where(hopeful, edge.profit, -np.inf)))
    if (rows := np.flatnonzero(hopeful)).size:
        some = items.take(rows)
        put(edge, rows, within_limit(along, some, climb(along, some, take(edge, rows), NEAR)))
    return edge
