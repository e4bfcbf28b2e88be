"""Multiplicative seasonal indices, estimated by the ratio-to-moving-average method.

Indices cover each step of the history and of the following year. After the first year, a step's
index is the mean of the ratios for the same step in earlier years.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.steps import lagged

Season = Callable[[WeeklySales], Array]  # Returns a row of indices per item, or one row for all.
# Kernel that smooths weekly indices, since holidays move by up to a week from year to year.
HOLIDAY_KERNEL = (0.15, 0.7, 0.15)
OWN_SEASON_DAYS = 63  # Width of the moving average that smooths a single item's seasonal ratios.
# Pseudo-count of units that shrinks an item's seasonal index towards 1. At this many sales, Poisson
# noise is ±18% and the shrinkage is one half.
OWN_SEASON_UNITS = 30


def candidate_seasons(sample: WeeklySales, wanted: bool | None) -> dict[str, Season]:
    """Return the candidate seasonal models, by name.

    They are no seasonality, the catalogue's indices at half and at full strength, and item-level
    indices alone or multiplied by the catalogue's. `wanted` is the `--season` option: True excludes
    "none". If `wanted` is False, or the history is no longer than a year, only "none" is returned.
    """
    flat = np.ones((1, sample.steps + sample.steps_a_year))
    if wanted is False or sample.steps <= sample.steps_a_year:
        return {"none": lambda _: flat}
    expected = _expected_sales(sample, flat)
    weight = 1 / np.sqrt(expected / sample.exposure.clip(1e-9) + 1)  # Downweight large items.
    sold, due = ((x * weight).sum(axis=0, keepdims=True) + 1e-9 for x in (sample.units, expected))
    shared = _smoothed_across_weeks(_from_earlier_years(sold / due, sample), sample)
    shared = shared.clip(0.05)  # Keep positive, since sales are divided by the index.
    seasons: dict[str, Season] = {
        "none": lambda _: flat,
        "half shared": lambda _: (1 + shared) / 2,
        "shared": lambda _: shared,
        "own": partial(_with_own_season, flat),
        "shared and own": partial(_with_own_season, shared),
    }
    return {name: season for name, season in seasons.items() if not (wanted and name == "none")}


def _with_own_season(base: Array, sales: WeeklySales) -> Array:
    span = round(OWN_SEASON_DAYS / sales.step_days) | 1
    both = [sales.units, _expected_sales(sales, base)]
    sold, due = span * uniform_filter1d(both, span, mode="constant") + OWN_SEASON_UNITS
    return base * _from_earlier_years(sold / due, sales)


def short_season(sales: WeeklySales) -> Array:
    """Return lightly smoothed item × step seasonal indices, from each item's own sales.

    These indices suit an item that sells in only a few weeks of the year. They are computed for
    every item, and cover the history and the following year.
    """
    both = [sales.units, _expected_sales(sales, np.ones((1, sales.steps)))]
    sold, due = (
        _smoothed_across_weeks(np.array(both), sales) + 0.1
    )  # So that no step's factor is 0.
    return _from_earlier_years(sold / due, sales)


def _smoothed_across_weeks(values: Array, sales: WeeklySales) -> Array:
    return convolve1d(values, HOLIDAY_KERNEL) if sales.step_days == 7 else values


def _expected_sales(sales: WeeklySales, season: Array) -> Array:
    """Return each step's expected sales at the level of a centred one-year moving average.

    The item × step result includes the seasonal indices `season`, the effects of price and
    promotions, and the share of each step that was observed.
    """
    base = sales.exposure * sales.price_effect * sales.deal_effect * season[:, : sales.steps]
    sold, due = uniform_filter1d([sales.units, base], sales.steps_a_year | 1, mode="constant")
    return base * sold.clip(0) / due.clip(1e-9)


def _from_earlier_years(ratios: Array, sales: WeeklySales) -> Array:
    """Return seasonal indices: each step's mean of `ratios` for that step in earlier years.

    The result extends one year beyond the history. The first year uses its own ratios.

    `ratios` holds actual ÷ expected sales, with a column per step.
    """
    year = sales.steps_a_year
    sums = sum(lagged(ratios, lag) for lag in range(0, sales.steps, year))
    return np.c_[ratios[:, :year], sums / (np.arange(sales.steps) // year + 1)]
