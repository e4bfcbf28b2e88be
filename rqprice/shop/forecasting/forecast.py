"""The forecast: each item's mean demand on any coming day, and the error around it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.known_deals import KnownDeals
from rqprice.shop.forecasting.steps import usual_variance
from rqprice.shop.per_item import PerItem

PLANNING_DAYS = 35  # A plan's R and Q are for the mean demand of so many coming days.
HORIZON_DAYS = 371  # Beyond this, demand is taken to go on as it ended.
LASTING_SHARE = 0.15  # The usual `lasting_share`. Estimating it gained nothing on real histories.
NEW_ITEM_ERROR = 2  # The `error_ratio` of a forecast that no sales bear out: ±35% or more.


def error_terms(mean: Array, ratio: Array, lasting_share: Array | float) -> tuple[Array, Array]:
    """At a mean per step, a and b such that the error over t steps has the variance at + bt².

    Over two steps that is 2a + 4b, or the `ratio` times `usual_variance`. Of this, 4b is lasting.
    """
    variance = ratio * usual_variance(2 * mean)
    return variance * (1 - lasting_share) / 2, variance * lasting_share / 4


@dataclass(frozen=True)
class Forecast(PerItem):
    """Demand from the end of a history on. A step is a week, or else a period of the history."""

    by_step: Array  # Mean demand in each step of the coming year.
    step_days: Array
    error_ratio: Array  # The variance of the error over two steps, divided by `usual_variance`.
    lasting_share: Array  # The share of it that lies in the level, and so does not average out.
    surge_share: Array  # The share of demand that comes in surges, beyond what that error allows.
    obsolescence_rate: Array  # The hazard, per step, that its demand collapses.
    deal_lift: Array  # The factor by which the usual deals are taken to multiply demand.
    short_season: Array  # Whether the item sells only in a few weeks of the year.
    known_deals: KnownDeals | None = None
    weekdays: Array | None = None  # With daily sales, a factor for each of the next seven days.
    days_since_launch: Array | None = None  # Infinite for an item as old as the history.
    stated: Array | None = None  # The user's own mean for each coming day, or NaN.
    first_day: Array | None = None  # Before which a new item, with a stated launch, has no demand.

    @classmethod
    def steady(cls, mean: Array, variance: Array, period_days: Array | float) -> "Forecast":
        """Demand with the same known mean and variance in every period."""
        size = len(mean)
        return cls(
            by_step=mean[:, None],
            step_days=np.broadcast_to(period_days, size).astype(float),
            error_ratio=2 * variance / usual_variance(2 * mean),
            lasting_share=np.zeros(size),
            surge_share=np.zeros(size),
            obsolescence_rate=np.zeros(size),
            deal_lift=np.ones(size),
            short_season=np.zeros(size, bool),
        )

    @property
    def is_stated(self) -> Array:
        """The items for which the user has stated a forecast."""
        if self.stated is None:
            return np.zeros(len(self.by_step), bool)
        return np.count_nonzero(~np.isnan(self.stated), axis=1) > 0

    @property
    def planning_mean(self) -> Array:
        """Mean demand in a step, over the weeks in which a plan made now will be used."""
        steps = max(round(PLANNING_DAYS / self.step_days.max(initial=1)), 1)
        own = self.by_step[:, :steps].mean(axis=1)
        if self.stated is None:
            return own
        start = np.zeros(len(own))
        usual_deals = replace(self, known_deals=None, first_day=None)
        with_stated = usual_deals.from_day(start).total(steps * self.step_days) / steps
        return np.where(self.is_stated, with_stated, own)

    def at_price(self, price: Array, factor: Array) -> "Forecast":
        """The forecast under another regular price, which multiplies demand by `factor`."""
        deals = self.known_deals and self.known_deals.at_price(price, factor)
        stated = None if self.stated is None else self.stated * factor[:, None]
        return replace(
            self, by_step=self.by_step * factor[:, None], known_deals=deals, stated=stated
        )

    def with_steady_rows(self, rows: Array, steady: "Forecast") -> "Forecast":
        """The forecast with some rows taken from a `steady` one, which has no deals or weekdays."""
        if not rows.any():
            return self
        names = ("by_step", "step_days", "error_ratio", "lasting_share")
        mixed = {x: np.where(rows, getattr(steady, x).T, getattr(self, x).T).T for x in names}
        if self.weekdays is not None:
            mixed["weekdays"] = np.where(rows[:, None], 1, self.weekdays)
        if self.stated is not None:
            mixed["stated"] = np.where(rows[:, None], np.nan, self.stated)
        if self.first_day is not None:
            mixed["first_day"] = np.where(rows, -np.inf, self.first_day)
        if deals := self.known_deals:
            without_deals = np.where(rows[:, None], steady.by_step, deals.without_deals)
            factor = np.where(rows, 1, deals.error_factor)
            deals = replace(deals, without_deals=without_deals, error_factor=factor)
        return replace(self, **mixed, known_deals=deals)

    def with_stated(self, stated: Array) -> "Forecast":
        """The forecast with the user's `stated` means for some coming days, and its own for others.

        An item that has no forecast, being new or having stopped, has no demand before the first
        day that is stated. After the last, it goes on at their mean. Its error is wide.
        """
        given = ~np.isnan(stated)
        step_days = np.nanmax(self.step_days)
        new = given.any(axis=1) & ~(self.by_step.sum(axis=1) > 0)
        usual = np.nansum(stated, axis=1) / given.sum(axis=1).clip(1) * step_days
        by_step = np.where(new[:, None], usual[:, None], self.by_step)
        if deals := self.known_deals:
            without_deals = np.where(new[:, None], by_step, deals.without_deals)
            deals = replace(deals, without_deals=without_deals)
        age = self.days_since_launch  # A launch whose demand is stated is trusted.
        return replace(
            self,
            by_step=by_step,
            step_days=np.full(len(new), step_days),
            error_ratio=np.where(new, NEW_ITEM_ERROR, self.error_ratio),
            lasting_share=np.where(new, 0.5, self.lasting_share),
            obsolescence_rate=np.where(new, 0, self.obsolescence_rate),
            deal_lift=np.where(new, 1, self.deal_lift),
            known_deals=deals,
            days_since_launch=None if age is None else np.where(given.any(axis=1), np.inf, age),
            stated=stated,
            first_day=np.where(new, given.argmax(axis=1), -np.inf),
        )

    def dispersion(self, total: Array, days: Array | float) -> Array:
        """The variance ÷ mean of a `total` demand over so many days, with the forecast's error."""
        steps = days / self.step_days
        mean = total.clip(1e-12) / steps
        passing, lasting = error_terms(mean, self.error_ratio, self.lasting_share)
        factor = self.known_deals.error_factor if self.known_deals else 1
        return factor * (passing + lasting * steps) / mean

    def from_day(self, today: Array) -> "DailyDemand":
        """Demand on each day from each item's `today`, in days since the history ended."""
        return DailyDemand(self, today)


@dataclass(frozen=True)
class DailyDemand:
    """A forecast as seen from today. Times are in days from now, and may be fractions."""

    forecast: Forecast
    today: Array

    @cached_property
    def mean(self) -> Array:
        """A row per item, and a column for each of the `HORIZON_DAYS`."""
        forecast = self.forecast
        days = self.today[:, None] + np.arange(HORIZON_DAYS) + 1e-9
        steps = np.nan_to_num(days // forecast.step_days[:, None]).astype(int)
        deals = forecast.known_deals
        by_step = deals.without_deals if deals else forecast.by_step
        mean = (
            np.take_along_axis(by_step, steps % by_step.shape[1], 1) / forecast.step_days[:, None]
        )
        if deals:
            mean *= deals.lift(self.today, HORIZON_DAYS)
        if forecast.weekdays is not None:
            mean *= np.take_along_axis(forecast.weekdays, days.astype(int) % 7, 1)
        if forecast.stated is not None:
            stated = np.take_along_axis(
                forecast.stated, days.astype(int).clip(0, HORIZON_DAYS - 1), 1
            )
            mean = np.where(np.isnan(stated) | (days >= HORIZON_DAYS), mean, stated)
        if forecast.first_day is not None:
            mean *= days >= forecast.first_day[:, None]
        return mean

    def total(self, days: Array) -> Array:
        """Mean demand from now until these times, of which each item may have several."""
        times = days.reshape(len(days), -1)
        whole = np.minimum(times, HORIZON_DAYS - 1).astype(int)
        before, during = (np.take_along_axis(x, whole, 1) for x in (self._before, self.mean))
        return (before + (times - whole) * during).reshape(days.shape)

    def dispersion(self, days: Array) -> Array:
        """The variance ÷ mean of the demand from now until a time, with the forecast's error."""
        return self.forecast.dispersion(self.total(days), days)

    @cached_property
    def _before(self) -> Array:
        return np.cumsum(self.mean, axis=1) - self.mean
