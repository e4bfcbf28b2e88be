"""The smoother: a level of sales, times a season. Arrays are item × step.

    A(units, base) = Σₖ wₖ · smoothed(units, Hₖ) / smoothed(base, Hₖ)

is a blend of moving averages with the half-lives Hₖ. The base is what a level of 1 would have sold,
so that neither a season nor a stock-out moves the level. A step's level uses no later sales, but
for a season's first year, so its past forecasts can be put to the test.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.steps import AHEAD, error_weight, lagged, moving_ratio, sum_ahead

# These were chosen on the real histories, where none of them is critical.
HALF_LIVES_DAYS = (14, 42, 126, 7000)  # Each is three times the last, until one never forgets.
MEMORIES = ((0.1, 0.2, 0.3, 0.4), (0.25, 0.35, 0.3, 0.1), (0.55, 0.35, 0.1, 0))  # Long to short wₖ.
SPIKE = 3  # Sales above so many times the expected, plus its deviation, are a spike.
WARM_UP_STEPS = 6  # A forecast from less history than this says little about the method.


@dataclass(frozen=True)
class Smoother:
    """Some items' levels, as they stood after each step."""

    sales: WeeklySales
    season: Array  # For the history, and then for a year.
    base: Array
    level: Array

    @classmethod
    def of(
        cls, sales: WeeklySales, season: Array, memory: Sequence[float], deals_known: bool
    ) -> "Smoother":
        """If `deals_known`, the level is that of a step with no deal, and otherwise of any step."""

        def average(units: Array, base: Array) -> Array:
            return _average(units, base, memory, sales.step_days)

        seasonal = sales.exposure * season[:, : sales.steps]
        with_effects = seasonal * sales.price_effect * sales.deal_effect
        trust = 1 / sales.deal_effect.clip(1)  # A deal's sales say little about other weeks'.
        ordinary = average(sales.units * trust, with_effects * trust)
        if deals_known:
            return cls(sales, season, with_effects, ordinary)
        # The fitted effects may be wrong, so the level that allows for them counts for only half,
        # and the level as sold for the other half.
        with_usual_deals = ordinary * deal_lift(sales) * sales.price_effect
        return cls(sales, season, seasonal, (with_usual_deals + average(sales.units, seasonal)) / 2)

    @property
    def coming(self) -> Array:
        """The forecast for each step of the coming year."""
        return self.level[:, -1:] * self.season[:, self.sales.steps :]

    def past(self, steps: int = AHEAD) -> Array:
        """After each step, the forecast of the total of the next so many."""
        return self.level * sum_ahead(self.base, steps)

    def testable(self, steps: int = AHEAD) -> Array:
        """The `past` forecasts that had some history to go by, and whose steps were all seen."""
        seen = self.sales.exposure
        warm = np.cumsum(seen, axis=1) >= min(WARM_UP_STEPS, self.sales.steps_a_year / 3)
        return warm & (sum_ahead(seen, steps) > steps - 0.5)

    def loss(self, first_step: int) -> Array:
        """Each item's squared errors from a step on, weighted by its size."""
        sales = self.sales
        errors = (sum_ahead(sales.units, AHEAD) - self.past()) * self.testable()
        usual = AHEAD * sales.units.sum(axis=1) / sales.exposure.sum(axis=1).clip(1)
        return (errors[:, first_step:] ** 2).sum(axis=1) * error_weight(usual)


def _average(units: Array, base: Array, memory: Sequence[float], step_days: float) -> Array:
    """A(units, base). What a spike adds is spread over a year, so that it is not the new level."""
    half_lives = np.divide(HALF_LIVES_DAYS, step_days)
    expected = lagged(moving_ratio(units, base, half_lives[1]), 1) * base
    ordinary = np.minimum(units, SPIKE * (expected + np.sqrt(expected + 1)))
    ordinary = np.where(expected > 0, ordinary, units)
    level = np.tensordot(memory, [moving_ratio(ordinary, base, x) for x in half_lives], 1)
    return level + moving_ratio(units - ordinary, base, 364 / step_days)


def deal_lift(sales: WeeklySales) -> Array:
    """After each step, the mean factor by which deals have lately multiplied sales."""
    extra = (sales.deal_effect - 1) * sales.exposure
    return 1 + moving_ratio(extra, sales.exposure, sales.steps_a_year / 2)
