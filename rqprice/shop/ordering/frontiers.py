"""Choose one option from each of several parts, so as to gain most for each total spent.

This is the multiple-choice knapsack problem, solved for all totals at once. So a minimum, a level
for free freight and a budget can each be read off the result, and a larger budget never does worse.
Each part's first option is to spend nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array

FINEST, COARSEST = 2e-4, 2e-3  # Totals that differ by less than such a share count as one.


@dataclass(frozen=True)
class Frontier:
    """Totals and their gains, and the option of each part that makes up any one of them."""

    spent: Array
    gain: Array
    options: Callable[[int], Array]

    def among(self, kept: Array) -> "Frontier":
        """Only the totals at these positions."""
        return Frontier(self.spent[kept], self.gain[kept], lambda at: self.options(kept[at]))

    def rising(self, most: int) -> "Frontier":
        """The totals that gain more than any smaller one, thinned evenly to about `most`."""
        order = np.lexsort((-self.gain, self.spent))
        order = order[np.diff(np.maximum.accumulate(self.gain[order]), prepend=-np.inf) > 0]
        if len(order) > most:
            spent = self.spent[order]
            marks = [space(spent[1], spent[-1], most // 2) for space in (np.linspace, np.geomspace)]
            order = order[
                np.unique(np.r_[0, np.searchsorted(spent, np.ravel(marks) * (1 - 1e-12))])
            ]
        return self.among(order)


def by_dynamic_programming(parts: Sequence[tuple[Array, Array]], resolution: float) -> Frontier:
    """Add the parts' (spent, gain) options in turn, keeping the best gain for each total.

    Totals within the share `resolution` of each other count as one, and otherwise this is exact.
    """
    spent, gain, steps = np.zeros(1), np.zeros(1), []
    for costs, gains in parts:
        spent, gain = np.add.outer(spent, costs).ravel(), np.add.outer(gain, gains).ravel()
        least = spent.min(initial=spent.max() + 1, where=spent > 0)
        bucket = (np.log(spent.clip(least / 2) / (least / 2)) / resolution).astype(int)
        best = np.full(bucket.max() + 1, -np.inf)
        np.maximum.at(best, bucket, gain)
        winner = np.full(len(best), -1, np.int32)
        winners = np.flatnonzero(gain == best[bucket])[::-1]  # Of equals, the first.
        winner[bucket[winners]] = winners
        kept = winner[winner >= 0]
        spent, gain = spent[kept], gain[kept]
        steps.append((kept, len(costs)))

    def options(at: int) -> Array:
        chosen = np.zeros(len(steps), int)
        for part, (kept, count) in reversed(list(enumerate(steps))):
            at, chosen[part] = divmod(kept[at], count)
        return chosen

    return Frontier(spent, gain, options)


def upper_hulls(spent: Array, gain: Array) -> Array:
    """For each row of two tables, the columns along its concave hull. The last one then repeats."""
    hull = np.zeros(spent.shape, int)
    rows = np.arange(len(spent))
    for step in range(1, spent.shape[1]):
        hull[:, step] = hull[:, step - 1]
        here = rows, hull[rows, step]
        more = spent[rows] - spent[here][:, None]
        slope = np.where(more > 0, (gain[rows] - gain[here][:, None]) / more.clip(1e-300), -np.inf)
        onward = slope.max(axis=1) > -np.inf
        rows = rows[onward]
        hull[rows, step] = slope.argmax(axis=1)[onward]
    return hull


def by_priority(spent: Array, gain: Array, hull: Array) -> Frontier:
    """Take the steps along the parts' `hull`s in order of gain per unit of money.

    Each total is then the best there is for its money, though those between are passed over.
    """
    costs, gains = (np.diff(np.take_along_axis(x, hull, axis=1)) for x in (spent, gain))
    rate = np.minimum.accumulate(gains / costs.clip(1e-300), axis=1)  # Against rounding errors.
    part, _ = steps = np.nonzero(costs > 0)
    order = np.argsort(-rate[steps], kind="stable")

    def options(at: int) -> Array:
        return hull[np.arange(len(hull)), np.bincount(part[order[:at]], minlength=len(hull))]

    total_spent, total_gain = (np.r_[0, np.cumsum(x[steps][order])] for x in (costs, gains))
    return Frontier(total_spent, total_gain, options)
