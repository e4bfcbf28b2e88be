"""The forecast: each item's mean demand on any coming day, and the error around it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rqprice.arrays import Array
from rqprice.forecasting.known_deals import KnownDeals
from rqprice.forecasting.smoothing import usual_variance
from rqprice.per_item import PerItem

PLANNING_DAYS = 35  # A plan's R and Q are for the mean demand of so many coming days.
HORIZON_DAYS = 371  # Beyond this, demand is taken to go on as it ended.
# Real peaks often have no deal behind them, and a forecast by the calendar alone ran short. This
# weight stays on the forecast that knows no calendar. It was chosen on the juice history.
UNFORESEEN_WEIGHT = 0.5


@dataclass(frozen=True)
class Forecast(PerItem):
    """Demand from the end of a history on. A step is a week, or else a period of the history."""

    by_step: Array  # Mean demand in each step of the coming year, which then repeats.
    step_days: Array
    error_ratio: Array  # The variance of the error over two steps, divided by `usual_variance`.
    lasting_share: Array  # The share of it that lies in the level, and so does not average out.
    deal_lift: Array  # The factor by which the usual deals are taken to multiply demand.
    surge_share: Array  # The share of demand that comes in surges beyond any sensible stock.
    known_deals: KnownDeals | None = None

    @classmethod
    def steady(cls, mean: Array, variance: Array, period_days: Array | float) -> "Forecast":
        """Demand with the same known mean and variance in every period."""
        zeros = np.zeros(len(mean))
        error_ratio = 2 * variance / usual_variance(2 * mean)
        return cls(mean[:, None], zeros + period_days, error_ratio, zeros, zeros + 1, zeros)

    @property
    def planning_mean(self) -> Array:
        """Mean demand in a step, over the weeks in which a plan made now will be used."""
        return self.by_step[:, : max(round(PLANNING_DAYS / self.step_days.max(initial=1)), 1)].mean(
            axis=1
        )

    def error_terms(self, mean: Array) -> tuple[Array, Array]:
        """At a mean per step, a and b such that the error over t steps has variance at + bt²."""
        variance = self.error_ratio * usual_variance(2 * mean)
        return variance * (1 - self.lasting_share) / 2, variance * self.lasting_share / 4

    def at_price(self, price: Array, factor: Array) -> "Forecast":
        """The forecast under another regular price, which multiplies demand by `factor`."""
        deals = self.known_deals and self.known_deals.at_price(price, factor)
        return replace(self, by_step=self.by_step * factor[:, None], known_deals=deals)

    def from_day(self, today: Array) -> "DailyDemand":
        """Demand on each day from each item's `today`, in days since the history ended."""
        steps = (today[:, None] + np.arange(HORIZON_DAYS) + 1e-9) // self.step_days[:, None]
        steps = steps.astype(int) % self.by_step.shape[1]
        mean = np.take_along_axis(self.by_step, steps, 1)
        if deals := self.known_deals:
            foreseen = np.take_along_axis(deals.without_deals, steps, 1)
            foreseen *= deals.lift(today, HORIZON_DAYS)
            mean = UNFORESEEN_WEIGHT * mean + (1 - UNFORESEEN_WEIGHT) * foreseen
        return DailyDemand(mean / self.step_days[:, None], self)


@dataclass(frozen=True)
class DailyDemand:
    """A forecast as seen from today. Times are in days from now, and may be fractions."""

    mean: Array  # A row per item, and a column for each of the `HORIZON_DAYS`.
    forecast: Forecast

    def total(self, days: Array) -> Array:
        """Mean demand from now until these times, of which each item may have several."""
        times = days.reshape(len(days), -1)
        whole = np.minimum(times, HORIZON_DAYS - 1).astype(int)
        before, during = (np.take_along_axis(x, whole, 1) for x in (self._before, self.mean))
        return (before + (times - whole) * during).reshape(days.shape)

    def dispersion(self, days: Array) -> Array:
        """The variance ÷ mean of the demand from now until a time, with the forecast's error."""
        steps = days / self.forecast.step_days
        mean = self.total(days).clip(1e-12) / steps
        passing, lasting = self.forecast.error_terms(mean)
        return (passing + lasting * steps) / mean

    @cached_property
    def _before(self) -> Array:
        return np.cumsum(self.mean, axis=1) - self.mean
