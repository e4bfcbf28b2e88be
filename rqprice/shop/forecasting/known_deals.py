"""What a calendar of coming deals does to demand, by the response that the fit measured."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.shop.estimation.deal_response import CUT, CUT_BEFORE, FLAGS, LARGEST_LIFT, REGULAR
from rqprice.shop.estimation.deals import LEAST_CUT
from rqprice.shop.forecasting.steps import AHEAD
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.deal_calendar import DealCalendar

WEEK = 7  # Days for which sales dip after a deal.


@dataclass(frozen=True)
class DealsByStep(PerItem):
    """The deals of the next `AHEAD` steps, described as `WeeklySales` describes past ones."""

    effect: Array  # The factor on sales that the fit expects of them.
    log_price: Array

    @classmethod
    def absent(cls, items: int) -> "DealsByStep":
        """Regular prices and no flags, which is not the same as not knowing the deals."""
        return cls(effect=np.ones((items, AHEAD)), log_price=np.zeros((items, AHEAD)))


@dataclass(frozen=True)
class ComingDeals(PerItem):
    """A calendar, with each item's fitted response to prices and flags."""

    calendar: DealCalendar  # Its day 0 is the end of the history.
    coefficients: Array  # Those of the fit's `DealResponse`.
    regular_price: Array  # The price that the calendar's are cuts from.

    def lift(self, today: Array, days: int) -> Array:
        """The factor on each item's demand on each of so many days from its `today`."""
        slopes = self.coefficients.T[..., None]
        change = self._log_price(today, days)  # Its columns start a week before today.
        cut = np.where(change < -LEAST_CUT, change, 0)
        # The depth of the deepest cut in the week before each day. It counts once that is over.
        cut_before = -sliding_window_view(cut[:, :-1], WEEK, axis=1).min(axis=2)
        logs = slopes[REGULAR] * (change - cut) + slopes[CUT] * cut
        for slope, flag in zip(slopes[FLAGS:], self.calendar.flags.T, strict=True):
            if flag.any():
                logs += slope * self._by_day(flag, today, days)
        logs = logs[:, WEEK:] + slopes[CUT_BEFORE] * cut_before * (cut[:, WEEK:] == 0)
        return np.exp(np.nan_to_num(logs)).clip(max=LARGEST_LIFT)  # A new item has no response.

    def by_step(self, step_days: float) -> DealsByStep:
        """The means over each of the first steps after the history."""
        today = np.zeros(len(self.regular_price))
        length = round(step_days)
        days = AHEAD * length
        daily = self.lift(today, days), self._log_price(today, days)[:, WEEK:]
        return DealsByStep(*(x.reshape(-1, AHEAD, length).mean(axis=2) for x in daily))

    def _log_price(self, today: Array, days: int) -> Array:
        ratio = self.calendar.price / self.regular_price[self.calendar.item]
        return self._by_day(np.log(ratio), today, days)

    def _by_day(self, values: Array, today: Array, days: int) -> Array:
        """On each day from a week before `today`, the mean of the calendar's non-zero `values`.

        Each entry is added at its start and taken off at its end, so a running sum spreads it.
        """
        calendar = self.calendar
        values = np.nan_to_num(values)
        start, end = (
            (np.rint(day - today[calendar.item]) + WEEK).clip(0, days + WEEK).astype(int)
            for day in (calendar.start, calendar.end)
        )
        edges = np.zeros((2, len(today), days + WEEK + 1))
        for layer, amount in zip(edges, (values, (values != 0) * 1.0), strict=True):
            np.add.at(layer, (calendar.item, start), amount)
            np.add.at(layer, (calendar.item, end), -amount)
        total, count = np.cumsum(edges, axis=2)[..., :-1]
        return np.where(count > 0, total / count.clip(1), 0)


@dataclass(frozen=True)
class KnownDeals(ComingDeals):
    """The coming deals, with the forecast that they multiply."""

    without_deals: Array  # Mean demand in each step of the coming year.
    error_factor: Array  # On the forecast's variance, since these deals will be no surprise.

    def at_price(self, price: Array, factor: Array) -> "KnownDeals":
        """The same deals under another regular price, which multiplies demand by `factor`."""
        price = self.regular_price if self.calendar.recorded else price
        scaled = self.without_deals * factor[:, None]
        return replace(self, without_deals=scaled, regular_price=price)
