"""Find the single week whose sales are far above all of an item's others.

One bulk order or mistyped cell would otherwise raise the item's level and variance for years. An
item that has had two such weeks has no outlier, so it is still stocked for its large orders. Where
the periods are longer than a week, they take its place.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.screening import run_starts

OUTLIER_RATIO = 4  # A week is an outlier if it sold this many times the item's next best week.
EXPLAINED_RATIO = 15  # The same, if a promotion or a peak of the whole catalogue may explain it.
EXTREME_RATIO = 10  # Such a week is most likely a one-off order or a typing error.
LEAST_SELLING_WEEKS = 6  # With fewer, an item's usual sales are not known.
PRICE_CUT = 0.9  # A price below this share of the item's mean price is a promotion.


@dataclass(frozen=True)
class Outliers:
    """At most one outlying week for each item, the most extreme first."""

    item: Array
    first: Array  # The position of the week's first observation,
    end: Array  # and of the one after its last.
    largest: Array  # The position of its largest observation.
    units: Array  # The sales in that week.
    next_best: Array  # The sales in the item's next best week.
    # The units that replace the week's sales. This is `next_best` or, for an extreme outlier, the
    # mean of the nearest weeks with sales on either side.
    replacement: Array

    @classmethod
    def among(
        cls, item: Array, week: Array, units: Array, price: Array, flags: Sequence[Array]
    ) -> "Outliers":
        """The outliers of some observations, which are sorted by item and time."""
        units = np.nan_to_num(units)
        starts = run_starts(item, week)
        ends = np.r_[starts[1:], len(units)]
        weekly = np.add.reduceat(units, starts)
        item_starts = run_starts(item[starts])
        owner = np.repeat(np.arange(len(item_starts)), np.diff(np.r_[item_starts, len(starts)]))

        maxima = np.flatnonzero(weekly == np.maximum.reduceat(weekly, item_starts)[owner])
        peak = maxima[run_starts(owner[maxima])]
        others = weekly.copy()
        others[peak] = 0
        next_best = np.maximum.reduceat(others, item_starts)
        known = np.bincount(owner, weekly > 0) >= LEAST_SELLING_WEEKS
        large = known & (weekly[peak] > OUTLIER_RATIO * next_best)
        peak, next_best = peak[large], next_best[large]
        largest = np.array([starts[x] + units[starts[x] : ends[x]].argmax() for x in peak], int)

        kept = np.argsort(next_best / weekly[peak], kind="stable")
        if peak.size:
            explained = _on_promotion(item, price, flags, largest)
            explained |= _shared_peaks(week[starts], weekly, owner)[peak]
            kept = kept[(~explained | (weekly[peak] > EXPLAINED_RATIO * next_best))[kept]]
        peak, largest = peak[kept], largest[kept]
        next_best = next_best[kept]
        selling = np.flatnonzero(weekly > 0)
        position = np.searchsorted(selling, peak)
        neighbours = selling.take([position - 1, position + 1], mode="clip")
        is_own = (owner[neighbours] == owner[peak]) & (neighbours != peak)
        nearby = np.ceil((weekly[neighbours] * is_own).sum(axis=0) / is_own.sum(axis=0))
        extreme = weekly[peak] >= EXTREME_RATIO * next_best
        replacement = np.where(extreme, np.minimum(nearby, next_best), next_best)
        return cls(
            item[largest], starts[peak], ends[peak], largest, weekly[peak], next_best, replacement
        )

    def usual_excess(self) -> float:
        """The outliers' total excess over their items' next best weeks, less the two largest."""
        return float(np.sort(self.units - self.next_best)[:-2].sum())

    def winsorised(self, units: Array) -> Array:
        """The observations, with each outlying week cut down to its `replacement`.

        The excess comes off the week's largest observations.
        """
        units = units.copy()
        for first, end, most in zip(self.first, self.end, self.replacement, strict=True):
            week = units[first:end]
            ascending = np.argsort(week)
            before = np.nancumsum(week[ascending]) - week[ascending]
            week[ascending] = np.minimum(week[ascending], (most - before).clip(0))
        return units


def _on_promotion(item: Array, price: Array, flags: Sequence[Array], observations: Array) -> Array:
    """Whether each of these observations had a promotion flag or a price cut."""
    priced = np.isfinite(price)
    mean_price = np.bincount(item, np.where(priced, price, 0)) / np.bincount(item, priced)
    cut = price[observations] < PRICE_CUT * mean_price[item[observations]]
    return np.any([cut, *(flag[observations] > 0 for flag in flags)], axis=0)


def _shared_peaks(week: Array, weekly: Array, owner: Array) -> Array:
    """For each item and week, whether most of the items that sold then sold twice their usual."""
    selling = weekly > 0
    usual = np.bincount(owner, weekly) / np.bincount(owner, selling)
    week = (week - week.min()).astype(int)
    busy = np.bincount(week, weekly > 2 * usual[owner])
    return ((busy > np.bincount(week, selling) / 2) & (busy > 2))[week]
