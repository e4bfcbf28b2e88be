"""Peaks on a cliff. With lost sales, the fill rate jumps where R reaches a multiple of Q."""

from dataclasses import replace

import numpy as np

from rqprice.model.columns import Array
from rqprice.model.items import Items, Policy
from rqprice.solvers.climbing import NEAR, better, climb
from rqprice.solvers.rows import copy, put, take, winners
from rqprice.solvers.service import within_limit
from rqprice.solvers.surface import Axis, Point, Surface, within

FAR = 0.02  # A cliff is too far off if it trails by more than this share of stocking cost.


def with_cliffs(surface: Surface, items: Items, peak: Point) -> Point:
    """Apply `min_fill_rate`, and try the cliffs on either side of the peak, and under it."""
    peak = within_limit(surface, items, peak)
    if not items.lost or not {Axis.R, Axis.Q} & set(surface.free):
        return peak
    ratio = peak.reorder_point / peak.order_quantity
    jumps = (ratio > 0.5) & ((items.min_fill_rate > 0) | (surface.model == "realized"))
    if not jumps.any():
        return peak

    multiples = np.stack([np.ceil(ratio - 1e-6) - 1, np.rint(ratio), np.floor(ratio + 1e-6) + 1])
    multiples[1] *= np.abs(ratio - multiples[1]) <= 1e-6
    side, rows = np.nonzero(jumps & (multiples > 0))
    multiple = multiples[side, rows]
    best, edge = copy(peak), _on_cliff(surface, items.take(rows), take(peak, rows), multiple)
    if (won := winners(best.profit, rows, edge.profit)).size:
        some, edge = items.take(rows[won]), take(edge, won)
        inland = within_limit(surface, some, climb(surface, some, edge, NEAR))
        put(best, rows[won], better(edge, inland))
    return best


def _on_cliff(surface: Surface, items: Items, peak: Point, multiple: Array) -> Point:
    p, R, Q = peak.policy
    if Axis.Q in surface.free:
        Q = within(items, R / multiple)
    if Axis.R in surface.free:
        R = multiple * Q
    both = {Axis.R, Axis.Q} <= set(surface.free)
    along = replace(surface, cliff=True) if both else surface.without(Axis.R, Axis.Q)
    edge = along.point(items, Policy(p, R, Q))
    # With R or Q fixed, the price alone cannot make up for a cliff that is far off.
    hopeful = both | (edge.profit > peak.profit - FAR * (items.margin(p) - peak.profit))
    edge = copy(edge._replace(profit=np.where(hopeful, edge.profit, -np.inf)))
    if (rows := np.flatnonzero(hopeful)).size:
        some = items.take(rows)
        put(edge, rows, within_limit(along, some, climb(along, some, take(edge, rows), NEAR)))
    return edge
