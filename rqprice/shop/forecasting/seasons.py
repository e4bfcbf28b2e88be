"""Seasonal factors for each step of the history and of the year after it, from earlier years."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.steps import lagged

Season = Callable[[WeeklySales], Array]  # Gives a row of factors for each item, or one for all.
# Holidays move by up to a week from year to year, so a week's factor is shared with its neighbours.
SLIP = (0.15, 0.7, 0.15)
OWN_SEASON_DAYS = 63  # One item sells too little in a week, so its season is a mean over so long.
OWN_SEASON_UNITS = 30  # With so many sold in that time, chance is ±18%, and it counts for half.


def candidate_seasons(sample: WeeklySales, wanted: bool | None) -> dict[str, Season]:
    """No season, the catalogue's at two strengths, and each item's own on top of none or that."""
    flat = np.ones((1, sample.steps + sample.steps_a_year))
    if wanted is False or sample.steps <= sample.steps_a_year:
        return {"none": lambda _: flat}
    expected = _expected_sales(sample, flat)
    weight = 1 / np.sqrt(expected / sample.exposure.clip(1e-9) + 1)  # No size of item decides.
    sold, due = ((x * weight).sum(axis=0, keepdims=True) + 1e-9 for x in (sample.units, expected))
    shared = _slipped(_from_earlier_years(sold / due, sample), sample)
    shared = shared.clip(0.05)  # Sales are divided by it.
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
    """Each item's own season, hardly smoothed or shrunk: for one that sells only in a few weeks."""
    both = [sales.units, _expected_sales(sales, np.ones((1, sales.steps)))]
    sold, due = _slipped(np.array(both), sales) + 0.1  # So that no step's factor is 0.
    return _from_earlier_years(sold / due, sales)


def _slipped(values: Array, sales: WeeklySales) -> Array:
    return convolve1d(values, SLIP) if sales.step_days == 7 else values


def _expected_sales(sales: WeeklySales, season: Array) -> Array:
    """What each step would have sold at the mean level of the year around it."""
    base = sales.exposure * sales.price_effect * sales.deal_effect * season[:, : sales.steps]
    sold, due = uniform_filter1d([sales.units, base], sales.steps_a_year | 1, mode="constant")
    return base * sold.clip(0) / due.clip(1e-9)


def _from_earlier_years(ratios: Array, sales: WeeklySales) -> Array:
    """In each step, the mean ratio of that step in earlier years. The first year has its own."""
    year = sales.steps_a_year
    sums = sum(lagged(ratios, lag) for lag in range(0, sales.steps, year))
    return np.c_[ratios[:, :year], sums / (np.arange(sales.steps) // year + 1)]
