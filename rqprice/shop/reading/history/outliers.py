"""Detect and winsorise the single week whose sales are far above all of an item's other weeks.

One bulk order or data entry error would otherwise inflate the item's estimated demand level and
variance for years. An item with two such weeks has no outlier, so it is still stocked for its large
orders. If the periods are longer than a week, whole periods are compared instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.screening import run_starts

OUTLIER_RATIO = 4  # A week is an outlier if it sold this many times the item's next best week.
EXPLAINED_RATIO = 15  # The same, if a promotion or a peak of the whole catalogue may explain it.
EXTREME_RATIO = 10  # At this ratio, the week is most likely a one-off order or a typing error.
LEAST_SELLING_WEEKS = 6  # With fewer, an item's usual sales are not known.
PRICE_CUT = 0.9  # A price below this share of the item's mean price is a promotion.


@dataclass(frozen=True)
class Outliers:
    """The outlying weeks of a sales history: at most one per item, with the most extreme first.

    A week is outlying if the item sold far more in that week than in any other. Each array has one
    element per outlier, and positions index the history's observations.
    """

    item: Array
    first: Array  # The position of the week's first observation.
    end: Array  # The position after the week's last observation.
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
        """Find the outlying weeks in observations that are sorted by item and time.

        Each array has one element per observation, and `flags` holds the promotion indicators. An
        item's best week is an outlier if it exceeds `OUTLIER_RATIO` times the second best, or
        `EXPLAINED_RATIO` times if a promotion or a catalogue-wide peak may explain it.
        """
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
        """Return the total units by which outliers exceed their items' second-best weeks.

        The two largest excesses are left out of the total.
        """
        return float(np.sort(self.units - self.next_best)[:-2].sum())

    def winsorised(self, units: Array) -> Array:
        """Return a copy of `units` with each outlying week's total reduced to its `replacement`.

        The excess is removed from the week's largest observations first.
        """
        units = units.copy()
        for first, end, most in zip(self.first, self.end, self.replacement, strict=True):
            week = units[first:end]
            ascending = np.argsort(week)
            before = np.nancumsum(week[ascending]) - week[ascending]
            week[ascending] = np.minimum(week[ascending], (most - before).clip(0))
        return units


def _on_promotion(item: Array, price: Array, flags: Sequence[Array], observations: Array) -> Array:
    """Return whether each of the indexed `observations` had a promotion flag or a price cut."""
    priced = np.isfinite(price)
    mean_price = np.bincount(item, np.where(priced, price, 0)) / np.bincount(item, priced)
    cut = price[observations] < PRICE_CUT * mean_price[item[observations]]
    return np.any([cut, *(flag[observations] > 0 for flag in flags)], axis=0)


def _shared_peaks(week: Array, weekly: Array, owner: Array) -> Array:
    """Return, for each item-week, whether that week was a sales peak across the catalogue.

    A peak week is one in which most items with sales, and at least three, sold over twice their
    mean non-zero weekly sales. `weekly` and `owner` give each item-week's sales and item.
    """
    selling = weekly > 0
    usual = np.bincount(owner, weekly) / np.bincount(owner, selling)
    week = (week - week.min()).astype(int)
    busy = np.bincount(week, weekly > 2 * usual[owner])
    return ((busy > np.bincount(week, selling) / 2) & (busy > 2))[week]
