"""Exponential smoothing of the level of sales, with multiplicative seasonality.

    A(units, base) = Σₖ wₖ · smoothed(units, Hₖ) / smoothed(base, Hₖ)

is a weighted combination of exponentially weighted averages with half-lives Hₖ. The base is the
expected sales at a level of 1, so neither seasonality nor a stock-out moves the level. Arrays are
item × step. The level at a step uses no later sales, apart from the fitted price and deal effects
and the first year's seasonal indices, so past forecasts can be scored against later sales.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.steps import AHEAD, error_weight, lagged, moving_ratio, sum_ahead

# Tuned on the real histories, where the results are not sensitive to these values.
HALF_LIVES_DAYS = (14, 42, 126, 7000)  # The last is effectively an unweighted mean.
# Candidate weights wₖ on the half-lives, from the slowest to the fastest to adapt.
SMOOTHING_WEIGHTS = ((0.1, 0.2, 0.3, 0.4), (0.25, 0.35, 0.3, 0.1), (0.55, 0.35, 0.1, 0))
SPIKE = 3  # Sales above this multiple of (expected sales + one Poisson SD) count as a spike.
WARM_UP_STEPS = 6  # Forecasts made from fewer observed steps are not scored.


@dataclass(frozen=True)
class Smoother:
    """Exponentially smoothed, deseasonalised sales levels, for each item after each step."""

    sales: WeeklySales
    season: Array  # Seasonal indices for the history and the following year.
    base: Array
    level: Array

    @classmethod
    def of(
        cls, sales: WeeklySales, season: Array, weights: Sequence[float], deals_known: bool
    ) -> "Smoother":
        """Return the smoothed levels of `sales`, given the seasonal indices `season`.

        The level is a mix of exponentially weighted averages, with one of the `weights` for each
        half-life in `HALF_LIVES_DAYS`. If `deals_known`, the level is the baseline without deals.
        Otherwise the level includes the average effect of recent deals.
        """

        def average(units: Array, base: Array) -> Array:
            return _average(units, base, weights, sales.step_days)

        seasonal = sales.exposure * season[:, : sales.steps]
        with_effects = seasonal * sales.price_effect * sales.deal_effect
        step_weight = 1 / sales.deal_effect.clip(1)  # Downweight steps with deals.
        ordinary = average(sales.units * step_weight, with_effects * step_weight)
        if deals_known:
            return cls(sales, season, with_effects, ordinary)
        # Hedge against errors in the fitted price and deal effects, by averaging the adjusted level
        # with the level of unadjusted sales.
        with_usual_deals = ordinary * deal_lift(sales) * sales.price_effect
        return cls(sales, season, seasonal, (with_usual_deals + average(sales.units, seasonal)) / 2)

    @property
    def coming(self) -> Array:
        """The forecast (level × seasonal index) for the next year, as item × step."""
        return self.level[:, -1:] * self.season[:, self.sales.steps :]

    def past(self, steps: int = AHEAD) -> Array:
        """Return the forecast of total sales in the next `steps` steps, made after each step."""
        return self.level * sum_ahead(self.base, steps)

    def testable(self, steps: int = AHEAD) -> Array:
        """Return an item × step mask of the `past` forecasts that can be scored.

        A forecast qualifies if it follows the warm-up, and the next `steps` steps were observed.

        The warm-up is the item's first `WARM_UP_STEPS` observed steps, or a third of a year if that
        is shorter.
        """
        seen = self.sales.exposure
        warm = np.cumsum(seen, axis=1) >= min(WARM_UP_STEPS, self.sales.steps_a_year / 3)
        return warm & (sum_ahead(seen, steps) > steps - 0.5)

    def loss(self, first_step: int) -> Array:
        """Return each item's sum of squared errors from `first_step` on, scaled for item size."""
        sales = self.sales
        errors = (sum_ahead(sales.units, AHEAD) - self.past()) * self.testable()
        usual = AHEAD * sales.units.sum(axis=1) / sales.exposure.sum(axis=1).clip(1)
        return (errors[:, first_step:] ** 2).sum(axis=1) * error_weight(usual)


def _average(units: Array, base: Array, weights: Sequence[float], step_days: float) -> Array:
    """Return the item × step level: a weighted mix of exponentially smoothed `units` ÷ `base`.

    Spikes are winsorised, and their excess is smoothed separately with a half-life of one year.

    `base` is the expected sales at a level of 1. `weights` has one entry for each half-life in
    `HALF_LIVES_DAYS`.
    """
    half_lives = np.divide(HALF_LIVES_DAYS, step_days)
    expected = lagged(moving_ratio(units, base, half_lives[1]), 1) * base
    ordinary = np.minimum(units, SPIKE * (expected + np.sqrt(expected + 1)))
    ordinary = np.where(expected > 0, ordinary, units)
    level = np.tensordot(weights, [moving_ratio(ordinary, base, x) for x in half_lives], 1)
    return level + moving_ratio(units - ordinary, base, 364 / step_days)


def deal_lift(sales: WeeklySales) -> Array:
    """Return the exponentially weighted mean of the deals' sales multiplier, as item × step."""
    extra = (sales.deal_effect - 1) * sales.exposure
    return 1 + moving_ratio(extra, sales.exposure, sales.steps_a_year / 2)
