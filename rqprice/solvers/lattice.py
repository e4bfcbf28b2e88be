"""Price points, packs and whole units, by branch and bound.

Fix one decision at an allowed value and optimise the others freely: that bounds every allowed
policy with this value. So the search walks outwards from the free optimum until the bound falls
to the best policy known, and treats each value on the way likewise with the next decision.
"""

import numpy as np

from rqprice.model.columns import Array
from rqprice.model.items import Items
from rqprice.solvers.relaxed import has_closed_form, nearby
from rqprice.solvers.rows import copy, put, take
from rqprice.solvers.surface import Axis, Point, Surface, bounds, grid

GAP = 2e-5  # Relative to profit: a bound closer than this to the best known ends its branch.
WALK_STEPS = 400


def best_allowed(surface: Surface, items: Items, peak: Point) -> tuple[Point, Array]:
    """The best allowed policy around the free optimum, and the rows whose walk was cut short."""
    orders = _orders(surface, items, peak)
    best, unfinished = copy(peak), np.zeros(len(items), bool)
    codes = sum((orders[:, i] + 1) * 4**i for i in range(len(Axis))) * np.isfinite(peak.profit)
    for code in np.flatnonzero(np.bincount(codes)[1:]) + 1:
        rows = np.flatnonzero(codes == code)
        best.profit[rows] = -np.inf
        order = [Axis(axis) for axis in orders[rows[0]] if axis >= 0]
        _Tree(items, best, unfinished).branch(surface, rows, take(peak, rows), order)
    return best, unfinished


def _orders(surface: Surface, items: Items, peak: Point) -> Array:
    """Each row's stepped decisions, the costliest to round first, padded with −1."""
    costs = np.full((len(items), len(Axis)), -1.0)
    for axis in surface.free:
        if (step := grid(items, axis).step).any():
            moved = surface.step(items, peak, axis, peak[axis] + step / 2)
            costs[:, axis] = np.where(step > 0, np.fmin(np.abs(moved.profit - peak.profit), 1e300), -1)
    # Once the price is fixed the rest is cheap, and in closed form it is cheapest with Q last.
    costs *= (1e4, 30, 1) if has_closed_form(surface, items) else (10, 1, 1)
    # Q can stand in for R to meet a fill rate only while the fill rate rises with it, unchecked.
    cliffs = items.lost & (peak.reorder_point > peak.order_quantity / 2)
    r_last = (items.min_fill_rate > 0) & (cliffs | np.isfinite(items.high_order)) & (costs[:, Axis.Q] >= 0)
    costs[r_last, Axis.Q] = np.maximum(costs[r_last, Axis.Q], 1.01 * costs[r_last, Axis.R] + 1e-300)
    orders = np.argsort(-costs, axis=1)
    return np.where(np.take_along_axis(costs, orders, axis=1) >= 0, orders, -1)


class _Tree:
    """A search that improves `best` in place."""

    def __init__(self, items: Items, best: Point, unfinished: Array) -> None:
        self._items, self._best, self._unfinished = items, best, unfinished

    def branch(self, surface: Surface, rows: Array, peak: Point, order: list[Axis]) -> None:
        """Search the allowed values of `order[0]` around a peak of the surface."""
        axis, items = order[0], self._items.take(rows)
        allowed, (low, high) = grid(items, axis), bounds(items, axis)
        value = np.clip(allowed.nearest(peak[axis]), low, high)
        first = self._visit(surface, rows, peak, value, order)

        across = np.where(peak[axis] >= value, allowed.step, -allowed.step)
        for step, bound in ((across, peak.profit), (-across, first.profit)):
            live, point = np.arange(len(rows)), first._replace(profit=bound)
            for _ in range(WALK_STEPS):
                value = np.round(point[axis] + step[live], 9)
                inside = (value >= low[live] - 1e-9) & (value <= high[live] + 1e-9)
                kept = np.flatnonzero(inside & self._promising(rows[live], point))
                live = live[kept]
                if not live.size:
                    break
                point = self._visit(surface, rows[live], take(point, kept), value[kept], order)
            self._unfinished[rows[live]] = True

    def _visit(self, surface: Surface, rows: Array, near: Point, value: Array, order: list[Axis]) -> Point:
        axis, *rest = order
        items, inner = self._items.take(rows), surface.without(axis)
        point = nearby(inner, items, surface.moved(items, near.policy, axis, value))
        if not rest:
            won = np.flatnonzero(point.profit > self._best.profit[rows])
            put(self._best, rows[won], take(point, won))
        elif (live := np.flatnonzero(self._promising(rows, point))).size:
            self.branch(inner, rows[live], take(point, live), rest)
        return point

    def _promising(self, rows: Array, bound: Point) -> Array:
        return bound.profit - GAP * np.abs(bound.profit) > self._best.profit[rows]
