"""Seasonal factors for each step of the history and of the year after it, from earlier years."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from rqprice.arrays import Array
from rqprice.estimation.weekly_sales import Weeks

Season = Callable[[Weeks], Array]
SLIP = 0.15  # The share of a week's factor that goes to each neighbour, since holidays move.
OWN_SPAN = 63  # Days over which one item's season is averaged.
EVIDENCE = 30  # Units, at which an item's own season counts for half.


def candidates(sample: Weeks, wanted: bool | None) -> dict[str, Season]:
    """No season, the catalogue's at two strengths, and each item's own on top of either."""
    flat = np.ones((1, sample.size + sample.year))
    if wanted is False or sample.size <= sample.year:
        return {"none": lambda _: flat}
    expected = _expected(sample, flat)
    # Neither the few largest items nor the many smallest should decide.
    weight = 1 / np.sqrt(expected / sample.exposure.clip(1e-9) + 1)
    sums = [(x * weight).sum(axis=0, keepdims=True) + 1e-9 for x in (sample.units, expected)]
    slip = SLIP * (sample.days == 7)
    shared = convolve1d(_carried_on(sums[0] / sums[1], sample.year), [slip, 1 - 2 * slip, slip])
    found: dict[str, Season] = {
        "none": lambda _: flat,
        "half shared": lambda _: (1 + shared) / 2,
        "shared": lambda _: shared.clip(0.05),
        "own": partial(_own, flat),
        "shared and own": partial(_own, shared.clip(0.05)),
    }
    return {name: kind for name, kind in found.items() if not (wanted and name == "none")}


def _own(base: Array, weeks: Weeks) -> Array:
    span = round(OWN_SPAN / weeks.days) | 1
    sold, due = (
        span * uniform_filter1d(x, span, mode="constant") + EVIDENCE
        for x in (weeks.units, _expected(weeks, base))
    )
    return base * _carried_on(sold / due, weeks.year)


def _expected(weeks: Weeks, season: Array) -> Array:
    """Each step's sales, going by the year around it."""
    open_ = weeks.exposure * weeks.price_effect * weeks.deal_effect * season[:, : weeks.size]
    sold, due = (uniform_filter1d(x, weeks.year | 1, mode="constant") for x in (weeks.units, open_))
    return open_ * sold.clip(0) / due.clip(1e-9)


def _carried_on(ratios: Array, year: int) -> Array:
    """The mean of the same step in all earlier years. The first year has only its own."""
    size = ratios.shape[1]
    sums, counts = np.zeros((len(ratios), size + year)), np.zeros(size + year)
    for lag in range(year, size + year, year):
        sums[:, lag:] += ratios[:, : size + year - lag]
        counts[lag:] += 1
    return np.c_[ratios[:, :year], sums[:, year:] / counts[year:]]
