"""The effect of a calendar of planned promotions on demand, using the fitted coefficients."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.shop.estimation.deal_response import CUT, CUT_BEFORE, FLAGS, LARGEST_LIFT, REGULAR
from rqprice.shop.estimation.deals import LEAST_CUT
from rqprice.shop.forecasting.steps import AHEAD
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.deal_calendar import DealCalendar

WEEK = 7  # Length of the post-promotion dip, in days.


@dataclass(frozen=True)
class DealsByStep(PerItem):
    """The demand multiplier and log relative price of planned promotions, as item × step.

    The arrays cover the next `AHEAD` forecast steps (weeks, or longer periods).
    """

    effect: Array  # The sales multiplier predicted by the promotion model.
    log_price: Array

    @classmethod
    def absent(cls, items: int) -> "DealsByStep":
        """Return a schedule in which all `items` items are known to have no promotions."""
        return cls(effect=np.ones((items, AHEAD)), log_price=np.zeros((items, AHEAD)))


@dataclass(frozen=True)
class ComingDeals(PerItem):
    """A promotion calendar, with each item's fitted coefficients for prices and flags."""

    calendar: DealCalendar  # Day 0 is the end of the history.
    coefficients: Array  # From the fit's `DealResponse`.
    regular_price: Array  # The reference price from which the calendar's cuts are measured.

    def lift(self, today: Array, days: int) -> Array:
        """Return the calendar's demand multipliers for `days` days from `today`, as item × day.

        `today` holds each item's first day, in days since the end of the history.
        """
        slopes = self.coefficients.T[..., None]
        change = self._log_price(today, days)  # Its columns start a week before today.
        cut = np.where(change < -LEAST_CUT, change, 0)
        # Depth of the deepest cut in the previous week, which applies only after the deal ends.
        cut_before = -sliding_window_view(cut[:, :-1], WEEK, axis=1).min(axis=2)
        logs = slopes[REGULAR] * (change - cut) + slopes[CUT] * cut
        for slope, flag in zip(slopes[FLAGS:], self.calendar.flags.T, strict=True):
            if flag.any():
                logs += slope * self._by_day(flag, today, days)
        logs = logs[:, WEEK:] + slopes[CUT_BEFORE] * cut_before * (cut[:, WEEK:] == 0)
        return np.exp(np.nan_to_num(logs)).clip(max=LARGEST_LIFT)  # A new item has no response.

    def by_step(self, step_days: float) -> DealsByStep:
        """Return the mean multiplier and log price in the first `AHEAD` steps after the history."""
        today = np.zeros(len(self.regular_price))
        length = round(step_days)
        days = AHEAD * length
        daily = self.lift(today, days), self._log_price(today, days)[:, WEEK:]
        return DealsByStep(*(x.reshape(-1, AHEAD, length).mean(axis=2) for x in daily))

    def _log_price(self, today: Array, days: int) -> Array:
        ratio = self.calendar.price / self.regular_price[self.calendar.item]
        return self._by_day(np.log(ratio), today, days)

    def _by_day(self, values: Array, today: Array, days: int) -> Array:
        """Expand one value per calendar entry to item × day, from a week before `today`.

        Overlapping non-zero `values` are averaged. The result is the cumulative sum of a difference
        array, in which each value is added on its start day and subtracted on its end day.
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
    """Planned promotions, with the baseline (no-promotion) forecast that they multiply."""

    without_deals: Array  # Mean demand in each step of the coming year.
    error_factor: Array  # Multiplies the error variance, since the promotions are known in advance.

    def at_price(self, price: Array, factor: Array) -> "KnownDeals":
        """Return a copy for a new regular `price`, with baseline demand multiplied by `factor`.

        A calendar of recorded past promotions keeps its original regular price, so that the depth
        of its price cuts does not change.
        """
        price = self.regular_price if self.calendar.recorded else price
        scaled = self.without_deals * factor[:, None]
        return replace(self, without_deals=scaled, regular_price=price)
