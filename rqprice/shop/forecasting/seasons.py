"""Seasonal factors for each step of the history and of the year after it, from earlier years."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales

Season = Callable[[WeeklySales], Array]  # Gives a row of factors for each item, or one for all.
HOLIDAY_SLIP = 0.15  # The share of a week's factor that goes to each neighbour, as holidays move.
OWN_SEASON_DAYS = 63  # One item's season is averaged over a window this long.
OWN_SEASON_UNITS = 30  # With so many sold in that window, its own season counts for half.
SHORT_SEASON_UNITS = 0.1  # The same for a short season, in a step.


def candidate_seasons(sample: WeeklySales, wanted: bool | None) -> dict[str, Season]:
    """No season, the catalogue's at two strengths, and each item's own on top of none or that."""
    year = sample.steps_a_year
    flat = np.ones((1, sample.steps + year))
    if wanted is False or sample.steps <= year:
        return {"none": lambda _: flat}
    expected = _expected_sales(sample, flat)
    # Neither the few largest items nor the many smallest should decide.
    weight = 1 / np.sqrt(expected / sample.exposure.clip(1e-9) + 1)
    sold, due = ((x * weight).sum(axis=0, keepdims=True) + 1e-9 for x in (sample.units, expected))
    slip = HOLIDAY_SLIP * (sample.step_days == 7)
    shared = convolve1d(_from_earlier_years(sold / due, year), [slip, 1 - 2 * slip, slip])
    seasons: dict[str, Season] = {
        "none": lambda _: flat,
        "half shared": lambda _: (1 + shared) / 2,
        "shared": lambda _: shared.clip(0.05),
        "own": partial(_with_own_season, flat),
        "shared and own": partial(_with_own_season, shared.clip(0.05)),
    }
    return {name: season for name, season in seasons.items() if not (wanted and name == "none")}


def _with_own_season(base: Array, sales: WeeklySales) -> Array:
    """A season, times what each item's own sales add to it."""
    span = round(OWN_SEASON_DAYS / sales.step_days) | 1
    both = [sales.units, _expected_sales(sales, base)]
    sold, due = span * uniform_filter1d(both, span, mode="constant") + OWN_SEASON_UNITS
    return base * _from_earlier_years(sold / due, sales.steps_a_year)


def short_season(sales: WeeklySales) -> Array:
    """Each item's own season, hardly smoothed or shrunk: for one that sells only in a few weeks."""
    expected = _expected_sales(sales, np.ones((1, sales.steps)))
    slip = HOLIDAY_SLIP * (sales.step_days == 7)
    sold, due = convolve1d([sales.units, expected], [slip, 1 - 2 * slip, slip], mode="constant")
    return _from_earlier_years(
        (sold + SHORT_SEASON_UNITS) / (due + SHORT_SEASON_UNITS), sales.steps_a_year
    )


def _expected_sales(sales: WeeklySales, season: Array) -> Array:
    """What each step would have sold at the mean level of the year around it."""
    base = sales.exposure * sales.price_effect * sales.deal_effect * season[:, : sales.steps]
    year = sales.steps_a_year | 1
    sold, due = (uniform_filter1d(x, year, mode="constant") for x in (sales.units, base))
    return base * sold.clip(0) / due.clip(1e-9)


def _from_earlier_years(ratios: Array, year: int) -> Array:
    """In each step, the mean ratio of that step in earlier years. The first year has its own."""
    size = ratios.shape[1]
    sums, counts = np.zeros((len(ratios), size + year)), np.zeros(size + year)
    for lag in range(year, size + year, year):
        sums[:, lag:] += ratios[:, : size + year - lag]
        counts[lag:] += 1
    return np.c_[ratios[:, :year], sums[:, year:] / counts[year:]]
