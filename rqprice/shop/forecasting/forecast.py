"""The `Forecast` of each item's demand: its mean on any future day, and its error variance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.known_deals import KnownDeals
from rqprice.shop.forecasting.steps import usual_variance
from rqprice.shop.per_item import PerItem

PLANNING_DAYS = 35  # A plan's R and Q are based on the mean demand over this many future days.
HORIZON_DAYS = 371  # Beyond this horizon, demand continues at the last day's rate.
LASTING_SHARE = 0.15  # The usual `lasting_share`. Estimating it gained nothing on real histories.
NEW_ITEM_ERROR = 2  # `error_ratio` for an item with no sales: an error of ±35% or more.


def error_terms(mean: Array, ratio: Array, lasting_share: Array | float) -> tuple[Array, Array]:
    """Return a and b such that the forecast error over t steps has the variance a·t + b·t².

    a is independent noise, and b is persistent error in the level. `mean` is the demand per step.
    The two-step variance 2a + 4b equals `ratio` × `usual_variance(2·mean)`, and `lasting_share` is
    the share of that variance due to 4b.
    """
    variance = ratio * usual_variance(2 * mean)
    return variance * (1 - lasting_share) / 2, variance * lasting_share / 4


@dataclass(frozen=True)
class Forecast(PerItem):
    """Each item's forecast mean demand and error variance, from the end of its history on.

    Time is divided into steps of a week, or of the history's period if that is longer. In a
    stationary forecast, built by `steady`, a step is always the history's period.
    """

    by_step: Array  # Mean demand in each step of the coming year.
    step_days: Array
    error_ratio: Array  # The variance of the error over two steps, divided by `usual_variance`.
    lasting_share: Array  # Share of that variance due to level error, which does not average out.
    surge_share: Array  # Share of demand lost to surges that the error variance does not cover.
    obsolescence_rate: Array  # The hazard, per step, that its demand collapses.
    deal_lift: Array  # The factor by which deals at their recent frequency multiply mean demand.
    short_season: Array  # Whether the item sells only in a few weeks of the year.
    known_deals: KnownDeals | None = None
    weekdays: Array | None = None  # With daily sales, a factor for each of the next seven days.
    days_since_launch: Array | None = None  # Infinite for an item as old as the history.
    stated: Array | None = None  # The user's own mean for each coming day, or NaN.
    first_day: Array | None = None  # A new item has no demand before this day.

    @classmethod
    def steady(cls, mean: Array, variance: Array, period_days: Array | float) -> "Forecast":
        """Build a stationary forecast, with the given demand `mean` and `variance` per period."""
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
        """A mask of the items for which the user has supplied a forecast."""
        if self.stated is None:
            return np.zeros(len(self.by_step), bool)
        return np.count_nonzero(~np.isnan(self.stated), axis=1) > 0

    @property
    def planning_mean(self) -> Array:
        """Each item's mean demand per step, averaged over about the next `PLANNING_DAYS`."""
        steps = max(round(PLANNING_DAYS / self.step_days.max(initial=1)), 1)
        own = self.by_step[:, :steps].mean(axis=1)
        if self.stated is None:
            return own
        start = np.zeros(len(own))
        usual_deals = replace(self, known_deals=None, first_day=None)
        with_stated = usual_deals.from_day(start).total(steps * self.step_days) / steps
        return np.where(self.is_stated, with_stated, own)

    def at_price(self, price: Array, factor: Array) -> "Forecast":
        """Return the forecast at a new regular `price`, which multiplies demand by `factor`."""
        deals = self.known_deals and self.known_deals.at_price(price, factor)
        stated = None if self.stated is None else self.stated * factor[:, None]
        return replace(
            self, by_step=self.by_step * factor[:, None], known_deals=deals, stated=stated
        )

    def with_steady_rows(self, rows: Array, steady: "Forecast") -> "Forecast":
        """Return a copy in which the items in the mask `rows` use the stationary forecast `steady`.

        Those items get no calendar deals, weekday factors or user-supplied demand.
        """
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
        """Return a copy in which the user's daily means override the statistical forecast.

        `stated` is the user's mean demand as item × future day, with NaN where the user gave no
        value. An item with no statistical forecast, being new or no longer selling, gets no demand
        before its first stated day, the mean of the stated values on later unstated days, and a
        large error variance.
        """
        given = ~np.isnan(stated)
        step_days = np.nanmax(self.step_days)
        new = given.any(axis=1) & ~(self.by_step.sum(axis=1) > 0)
        usual = np.nansum(stated, axis=1) / given.sum(axis=1).clip(1) * step_days
        by_step = np.where(new[:, None], usual[:, None], self.by_step)
        if deals := self.known_deals:
            without_deals = np.where(new[:, None], by_step, deals.without_deals)
            deals = replace(deals, without_deals=without_deals)
        age = self.days_since_launch  # An item with a stated forecast does not count as new.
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
        """Return the variance-to-mean ratio of demand over `days`, including forecast error.

        `total` is the mean demand over those days.
        """
        steps = days / self.step_days
        mean = total.clip(1e-12) / steps
        independent, lasting = error_terms(mean, self.error_ratio, self.lasting_share)
        factor = self.known_deals.error_factor if self.known_deals else 1
        return factor * (independent + lasting * steps) / mean

    def from_day(self, today: Array) -> "DailyDemand":
        """Return the daily forecast starting at `today`, in days since the history ended."""
        return DailyDemand(self, today)


@dataclass(frozen=True)
class DailyDemand:
    """A forecast by day, starting from today. Times are days from today, and may be fractional."""

    forecast: Forecast
    today: Array

    @cached_property
    def mean(self) -> Array:
        """Mean demand on each of the next `HORIZON_DAYS` days, as item × day."""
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
        """Return cumulative mean demand over the next `days`, which has one row per item."""
        times = days.reshape(len(days), -1)
        whole = np.minimum(times, HORIZON_DAYS - 1).astype(int)
        before, during = (np.take_along_axis(x, whole, 1) for x in (self._before, self.mean))
        return (before + (times - whole) * during).reshape(days.shape)

    def dispersion(self, days: Array) -> Array:
        """Return the variance-to-mean ratio of demand in the next `days`, with forecast error."""
        return self.forecast.dispersion(self.total(days), days)

    @cached_property
    def _before(self) -> Array:
        return np.cumsum(self.mean, axis=1) - self.mean
