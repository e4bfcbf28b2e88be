"""What a calendar of coming deals does to demand, by the response that the fit measured."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.catalogue.deal_calendar import DealCalendar
from rqprice.estimation.deal_response import CUT, CUT_BEFORE, FLAGS, LARGEST_LIFT, REGULAR
from rqprice.estimation.deals import LEAST_CUT
from rqprice.per_item import PerItem

WEEK = 7  # Days for which sales dip after a deal.


@dataclass(frozen=True)
class KnownDeals(PerItem):
    """Each item's demand with no deal, and the deals that will multiply it."""

    without_deals: Array  # Mean demand in each step of the coming year.
    coefficients: Array  # Those of the fit's `DealResponse`.
    regular_price: Array  # The price that the calendar's are cuts from.
    error_factor: Array  # On the forecast's variance, since these deals will be no surprise.
    calendar: DealCalendar  # Its day 0 is the end of the history.

    def at_price(self, price: Array, factor: Array) -> "KnownDeals":
        """The same deals under another regular price, which multiplies demand by `factor`."""
        price = self.regular_price if self.calendar.recorded else price
        scaled = self.without_deals * factor[:, None]
        return replace(self, without_deals=scaled, regular_price=price)

    def lift(self, today: Array, days: int) -> Array:
        """The factor on each item's demand on each of so many days from its `today`."""
        calendar, slopes = self.calendar, self.coefficients.T[..., None]
        start, end = (  # The week before today counts too, for the dip after a deal.
            (np.rint(day - today[calendar.item]) + WEEK).clip(0, days + WEEK).astype(int)
            for day in (calendar.start, calendar.end)
        )

        def by_day(values: Array) -> Array:
            """On each day, the mean over the calendar's entries that give it a value."""
            edges, values = np.zeros((2, len(today), days + WEEK + 1)), np.nan_to_num(values)
            for layer, amount in zip(edges, (values, (values != 0) * 1.0), strict=True):
                np.add.at(layer, (calendar.item, start), amount)
                np.add.at(layer, (calendar.item, end), -amount)
            total, count = np.cumsum(edges, axis=2)[..., :-1]
            return np.where(count > 0, total / count.clip(1), 0)

        change = by_day(np.log(calendar.price / self.regular_price[calendar.item]))
        cut = np.where(change < -LEAST_CUT, change, 0)
        cut_before = -sliding_window_view(cut[:, :-1], WEEK, axis=1).min(axis=2)
        logs = slopes[REGULAR] * (change - cut) + slopes[CUT] * cut
        for slope, flag in zip(slopes[FLAGS:], calendar.flags.T, strict=True):
            logs += slope * by_day(flag) if flag.any() else 0
        logs = logs[:, WEEK:] + slopes[CUT_BEFORE] * cut_before * (cut[:, WEEK:] == 0)
        return np.exp(logs).clip(max=LARGEST_LIFT)
