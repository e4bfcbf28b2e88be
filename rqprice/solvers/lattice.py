"""Price points, packs and whole units, by branch and bound.

Fix one decision at an allowed value and optimise the others freely: that bounds every allowed
policy with this value. So the search walks outwards from the free optimum until the bound falls
to the best policy known, and treats each value on the way likewise with the next decision.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items, Policy
from rqprice.model.pricing import concave_margin
from rqprice.solvers.paper.row_operations import FEW, copy, put, stack, take, winners
from rqprice.solvers.relaxed import has_closed_form, nearby
from rqprice.solvers.surface import Axis, Point, Surface, bounds, grid, within

GAP = 2e-5  # Relative to profit: a bound closer than this to the best known ends its branch.
WALK_TURNS = 100
FINE_PRICE = 2e-4  # A step, over the price.
COARSE = 3e-3  # What half a step of Q costs, over the whole cost of stocking.
COMB = np.arange(-5, 6)  # Steps of Q.


def best_allowed(surface: Surface, items: Items, peak: Point) -> tuple[Point, Array]:
    """The best allowed policy around the free optimum, and the rows whose walk was cut short."""
    orders = _orders(surface, items, peak)
    best, unfinished = copy(peak), np.zeros(len(items), bool)
    tree = _Tree(items, best, unfinished)
    codes = sum((orders[:, i] + 1) * 4**i for i in range(len(Axis))) * np.isfinite(peak.profit)
    for code in np.flatnonzero(np.bincount(codes)[1:]) + 1:
        rows = np.flatnonzero(codes == code)
        best.profit[rows] = -np.inf
        order = [Axis(axis) for axis in orders[rows[0]] if axis >= 0]
        tree.branch(surface, rows, take(peak, rows), order)
    if surface.has_cliffs(items):
        tree.comb(surface)
    return best, unfinished


def _orders(surface: Surface, items: Items, peak: Point) -> Array:
    """Each row's stepped decisions, the costliest to round first, padded with −1."""
    costs = np.zeros((len(Axis), len(items)))
    stepped = np.array([(grid(items, axis).step > 0) & (axis in surface.free) for axis in Axis])
    for axis in surface.free:
        if stepped[axis].any():
            moved = surface.step(items, peak, axis, peak[axis] + grid(items, axis).step / 2)
            costs[axis] = np.fmin(np.abs(moved.profit - peak.profit), 1e200)
    served = items.min_fill_rate > 0

    costs[Axis.p] *= 10  # Once the price is fixed, the rest is cheaper.
    if has_closed_form(surface, items):  # Far cheaper in the order p, R, Q, if the walks are short.
        few_prices = (items.price_step > FINE_PRICE * peak.price) | ~stepped[Axis.p]
        fine_orders = costs[Axis.Q] < COARSE * (items.margin(peak.price) - peak.profit)
        costs[:, few_prices & fine_orders & ~served] = [[3], [2], [1]]
    if not concave_margin(items):  # A climb in price would miss its other peak.
        costs[Axis.p] *= 1e3
    # Q can meet a fill rate in place of R only if it is free to rise, and no cliff is near.
    cliffs = items.lost & (peak.reorder_point > peak.order_quantity / 2)
    r_last = served & (cliffs | np.isfinite(items.high_order))
    costs[Axis.Q] = np.maximum(costs[Axis.Q], r_last * (1.01 * costs[Axis.R] + 1e-300))

    orders = np.argsort(np.where(stepped, -costs, 1), axis=0, kind="stable")
    return np.where(np.take_along_axis(stepped, orders, axis=0), orders, -1).T


class _Tree:
    """A search that improves `best` in place."""

    def __init__(self, items: Items, best: Point, unfinished: Array) -> None:
        self._items, self._best, self._unfinished = items, best, unfinished

    def branch(self, surface: Surface, rows: Array, peak: Point, order: list[Axis]) -> None:
        """Search the allowed values of `order[0]` around a peak of the surface."""
        axis, items = order[0], self._items.take(rows)
        allowed, (low, high) = grid(items, axis), bounds(items, axis)
        value = np.clip(allowed.nearest(peak[axis]), low, high)
        if len(order) == 1 and np.array_equal(value, peak[axis]):
            self._offer(rows, peak)
            return
        first = self._visit(surface, rows, peak, value, order)

        # Two walks a row: across the peak, and on away from it.
        across = np.where(peak[axis] >= value, allowed.step, -allowed.step)
        owner, step = np.tile(np.arange(len(rows)), 2), np.concatenate([across, -across])
        last = stack([first._replace(profit=peak.profit), first])
        for turn in range(WALK_TURNS):
            kept = np.flatnonzero(self._promising(rows[owner], last))
            owner, step, last = owner[kept], step[kept], take(last, kept)
            stride = 2 ** np.clip(turn - 3, 0, 5)  # The few long walks speed up.
            values = np.round(last[axis][:, None] + step[:, None] * np.arange(1, stride + 1), 9)
            walk, ahead = np.nonzero(
                (values >= low[owner, None] - 1e-9) & (values <= high[owner, None] + 1e-9)
            )
            if not walk.size:
                return
            seen = self._visit(
                surface, rows[owner[walk]], take(last, walk), values[walk, ahead], order
            )
            ends = np.flatnonzero(ahead == stride - 1)
            owner, step, last = owner[walk[ends]], step[walk[ends]], take(seen, ends)
        self._unfinished[rows[owner]] = True

    def comb(self, surface: Surface) -> None:
        """Cliffs make small peaks that a walk can miss, so try whole R and Q all around."""
        best, stepped = self._best, self._items.reorder_step * self._items.order_step > 0
        rows = np.flatnonzero(stepped & (best.reorder_point >= best.order_quantity * 0.6))
        if not rows.size:
            return
        centre, before = take(best.policy, rows), best.profit[rows]
        for shifts in np.array_split(COMB, len(COMB) if len(rows) > FEW else 1):
            owner = np.tile(rows, len(shifts))
            items, (p, R, Q) = self._items.take(owner), stack([centre] * len(shifts))
            Q = within(items, Q + np.repeat(shifts, len(rows)) * items.order_step)
            cliff = np.floor(R / Q) * Q
            R = np.concatenate([R - 1, R, R + 1, np.ceil(cliff), np.ceil(cliff + Q)]).clip(0)
            owner, tried = np.tile(owner, 5), Policy(np.tile(p, 5), R, np.tile(Q, 5))
            self._offer(owner, nearby(surface.without(*Axis), self._items.take(owner), tried))
        if Axis.p in surface.free and (rows := rows[best.profit[rows] > before]).size:
            prices = surface.without(Axis.R, Axis.Q)
            self.branch(
                prices,
                rows,
                nearby(prices, self._items.take(rows), take(best.policy, rows)),
                [Axis.p],
            )

    def _offer(self, rows: Array, point: Point) -> None:
        won = winners(self._best.profit, rows, point.profit)
        put(self._best, rows[won], take(point, won))

    def _visit(
        self, surface: Surface, rows: Array, near: Point, value: Array, order: list[Axis]
    ) -> Point:
        axis, *rest = order
        items, inner = self._items.take(rows), surface.without(axis)
        point = nearby(inner, items, surface.moved(items, near.policy, axis, value))
        if not rest:
            self._offer(rows, point)
        elif (live := np.flatnonzero(self._promising(rows, point))).size:
            self.branch(inner, rows[live], take(point, live), rest)
        return point

    def _promising(self, rows: Array, bound: Point) -> Array:
        return bound.profit - GAP * np.abs(bound.profit) > self._best.profit[rows]
