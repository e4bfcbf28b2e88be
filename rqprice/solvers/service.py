"""`min_fill_rate`. Where it binds, one decision is spent on meeting it and the rest are searched.

The fill rate is always the one that the policy really gives, whichever model measures profit.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.model import realized
from rqprice.model.items import Items, Policy
from rqprice.solvers.climbing import climb
from rqprice.solvers.paper.row_operations import copy, put, take
from rqprice.solvers.surface import Axis, Point, Ruler, Surface

ROOT_STEPS = 80
CLOSE = 1e-7  # In the log of the share unmet.
NARROW = 1e-6  # A bracket that has closed on a jump.
FIRST_SLOPE = {Axis.p: 20.0, Axis.R: 2.0, Axis.Q: 2.0}


def slack(items: Items, policy: Policy) -> Array:
    """The log of the factor by which the unmet share could grow. Negative past the limit."""
    unmet = 1 - realized.performance(items, policy).fill_rate
    return np.log((1 - items.min_fill_rate) / np.maximum(unmet, 1e-17))


def falls_short(items: Items, policy: Policy) -> Array:
    """The positions of the policies that break their limit."""
    rows = np.flatnonzero(items.min_fill_rate > 0)
    return rows[~(slack(items.take(rows), take(policy, rows)) >= 0)] if rows.size else rows


def within_limit(surface: Surface, items: Items, peak: Point) -> Point:
    """The best point that meets the limit, given the best point that ignores it."""
    if not (rows := falls_short(items, peak.policy)).size:
        return peak
    peak = copy(peak)
    if not surface.free:
        peak.profit[rows] = -np.inf
        return peak
    some, frontier = items.take(rows), Frontier(surface.model, surface.free, surface.cliff)
    start = frontier.point(some, take(peak.policy, rows))
    put(peak, rows, climb(frontier, some, start))
    return peak


@dataclass(frozen=True)
class Frontier(Surface):
    """The policies that just meet the limit. Raising R, Q or p raises the fill rate."""

    @property
    def spent(self) -> Axis:
        """The decision that meets the limit."""
        return next(axis for axis in (Axis.R, Axis.Q, Axis.p) if axis in self.free)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in super().axes if axis != self.spent)

    def point(self, items: Items, policy: Policy) -> Point:
        value = self._least(items, policy)
        met = self.moved(
            items, policy, self.spent, np.where(np.isnan(value), policy[self.spent], value)
        )
        return Point(*met, np.where(np.isnan(value), -np.inf, super().point(items, met).profit))

    def _least(self, items: Items, policy: Policy) -> Array:
        """The least value that meets the limit, or NaN, by the secant method inside a bracket."""
        size, axis = len(items), self.spent
        least, rows = np.full(size, np.nan), np.arange(size)
        t, last, missed_last = np.zeros(size), np.full(size, np.nan), np.full(size, np.nan)
        low, high = np.full(size, -np.inf), np.full(size, np.inf)
        for turn in range(ROOT_STEPS):
            ruler = Ruler.at(items, policy, axis)
            value = ruler.value(t)
            miss = slack(items, self.moved(items, policy, axis, value)) - CLOSE / 2
            met = miss >= -CLOSE / 2
            least[rows[met]] = value[met]
            low, high = np.where(met, low, t), np.where(met, t, high)

            slope = (miss - missed_last) / (t - last) if turn else FIRST_SLOPE[axis]
            reach = 1 + 2 * np.abs(t)
            stride = np.where(slope > 0, -miss / slope, np.where(met, -reach, reach))
            secant = t + np.clip(stride, -reach, reach)
            # A secant that only creeps gives way to halving on every other turn.
            trusted = (secant > low) & (secant < high) & (turn <= 5 or turn % 2 == 1)
            following = np.where(trusted | np.isinf(high - low), secant, (low + high) / 2)
            if items.lost and axis == Axis.R and not self.cliff and turn > 1:
                following = _by_cliff(ruler, policy.order_quantity, low, high, following)
            ended = np.where(met, value <= ruler.low, value >= ruler.high)
            going = np.flatnonzero(~ended & (np.abs(miss) > CLOSE / 2) & (high - low > NARROW))
            if not going.size:
                break
            last, missed_last = t[going], miss[going]
            t, low, high = following[going], low[going], high[going]
            items, policy, rows = items.take(going), take(policy, going), rows[going]
        return least


def _by_cliff(ruler: Ruler, Q: Array, low: Array, high: Array, otherwise: Array) -> Array:
    """The fill rate may jump past its limit at a cliff, so try on one, and then just short."""
    edge = ruler.distance(np.floor(ruler.value(high) / Q + 1e-9) * Q)
    edge = np.where(edge > high - NARROW / 4, high - NARROW / 2, edge)
    return np.where((edge > low) & (high - low < Q / ruler.unit), edge, otherwise)
