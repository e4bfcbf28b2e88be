"""Evidence shown beside each order line: recorded sales, and how long the order will last."""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches, ordered_map
from rqprice.shop.forecasting.forecast import HORIZON_DAYS
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition
from rqprice.shop.ordering.stock import mean_net_stock
from rqprice.shop.per_item import PerItem, gather
from rqprice.shop.reading.history.clock import days_to_next_period
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.shop import Shop

YEAR_DAYS = 364  # Whole weeks, so that last year's days fall on the same weekdays.
LEAST_COVER_DAYS = 7


@dataclass(frozen=True)
class Coverage(PerItem):
    """The interval of days from today that each item's order covers, and the mean demand in it.

    Items with no order decision are NaN.
    """

    start: Array  # When an order placed today arrives.
    end: Array  # When the stock runs out, but at least a week and at most a year after `start`.
    days_until_stockout: Array  # With the order placed. NaN if the stock lasts over a year.
    demand: Array  # The mean demand from `start` to `end`.

    @classmethod
    def of(
        cls, policy: OrderPolicy, position: StockPosition, order: Array, rows: Array, today: float
    ) -> "Coverage":
        """Compute how long each item's quantity in `order` lasts under mean demand.

        Only the items in `rows` are computed, and the others are NaN. `today` is in days since the
        end of the sales history.
        """

        @np.errstate(all="ignore")
        def work(some: Array) -> tuple[Array, Coverage]:
            rules = policy.rules.take(some)
            demand = policy.forecast.take(some).from_day(np.full(len(some), today))
            start = np.ceil(rules.lead_days - 1e-9)
            lasts = _days_until_stockout(
                position.take(some), order[some], start, demand.mean, rules.lost
            )
            end = np.nan_to_num(lasts, nan=np.inf).clip(start + LEAST_COVER_DAYS, start + YEAR_DAYS)
            return some, cls(start, end, lasts, demand.total(end) - demand.total(start))

        if not rows.size:
            return cls(*np.full((4, len(order)), np.nan))
        return gather(len(order), ordered_map(work, batches(rows, 1000)))


def _days_until_stockout(
    position: StockPosition, order: Array, arrival: Array, daily: Array, lost: Array
) -> Array:
    """Return the days from today until each item runs out under mean demand, with `order` placed.

    `daily` is mean demand (items × days), and `lost` masks the items whose unmet demand is lost
    rather than backordered. Stockouts before the order's `arrival` day are ignored. The result is
    NaN if the stock outlasts the forecast horizon.
    """
    days = np.arange(HORIZON_DAYS)
    ordered = replace(
        position,
        on_order=np.c_[position.on_order, (order - position.owed).clip(0)],
        due=np.c_[position.due, arrival],
    )
    net_stock = mean_net_stock(ordered, daily)
    before_arrival = days < np.where(order > 0, arrival, 0)[:, None]
    # Demand that is lost before the order arrives does not use up any of the order.
    lost_sales = -net_stock.min(axis=1, where=before_arrival, initial=0) * lost
    empty = (net_stock + lost_sales[:, None] < -1e-9) & ~before_arrival
    return np.where(empty.any(axis=1), empty.argmax(axis=1), np.nan)


class RecordedSales:
    """Sums recorded sales over intervals of days, for the items at positions `item` in the history.

    A period's sales are spread evenly over its days.
    """

    def __init__(self, shop: Shop, item: Array) -> None:
        self._history = shop.history if shop.history and shop.history.periods else None
        self._item = item
        self._days_since_sales = shop.days_since_sales

    def in_last(self, days: float) -> Array:
        """Return each item's units sold in the final `days` days of the history."""
        size = len(self._item)
        return self._between(np.full(size, -days), np.zeros(size), require_complete=False)

    def best_week(self) -> Array:
        """Return each item's highest weekly sales in the last 52 weeks; NaN without weekly data."""
        if self._history is None or self._history.period_days > 7:
            return np.full(len(self._item), np.nan)
        ends = -7.0 * np.arange(52)[:, None]
        return self._between(ends - 7, ends, require_complete=False).max(axis=0)

    def a_year_before(self, coverage: Coverage) -> Array:
        """Return each item's units sold a year before the days its order covers; NaN if unknown."""
        start, end = (
            x + self._days_since_sales - YEAR_DAYS for x in (coverage.start, coverage.end)
        )
        years_back = np.ceil(end / YEAR_DAYS).clip(0) * (start >= 0)
        start, end = start - years_back * YEAR_DAYS, end - years_back * YEAR_DAYS
        # Days that lie after the history's end are taken from the year before instead.
        wrapped = self._between(np.full(len(end), -YEAR_DAYS), end.clip(0) - YEAR_DAYS)
        return self._between(start, end.clip(max=0)) + np.where(end > 0, wrapped, 0)

    def _between(self, start: Array, end: Array, require_complete: bool = True) -> Array:
        """Return each item's units sold from `start` to `end`, in days after the history's end.

        With `require_complete`, the total is NaN unless the item was on sale and over 75% of the
        periods were observed. The total is rounded if the history is in whole units.
        """
        history, item = self._history, self._item
        if history is None:
            return np.full(len(item), np.nan)
        ahead = (np.array([start, end]) - days_to_next_period(history)) / history.period_days
        first, last = history.last_period + 1 + ahead
        units, missing = np.nan_to_num(history.units), np.isnan(history.units)
        known = (item >= 0) & np.isfinite(first + last)
        if require_complete:
            if history.end is None:
                observed = self._total(history, ~missing, first, last)
            else:  # In a log, a period with no row sold nothing, once the item had been launched.
                observed = last - first - self._total(history, missing, first, last)
                launch = np.searchsorted(history.item, item).clip(max=len(history.item) - 1)
                known &= (history.item[launch] == item) & (history.time[launch] <= np.ceil(first))
            known &= observed > 0.75 * (last - first)
        sold = self._total(history, units, first, last).round(9 if (units % 1).any() else 0)
        return np.where(known, sold, np.nan)

    def _total(self, history: History, values: Array, first: Array, last: Array) -> Array:
        """Sum each item's `values` from period `first` to `last`, with partial periods pro rata."""
        periods = history.last_period - history.first_period + 2
        keys = np.append(history.item * periods + history.time - history.first_period, 2**62)
        values = np.append(values, 0)
        offset = (np.nan_to_num([first, last]) - history.first_period).clip(0, periods - 1)
        wanted = self._item * periods + offset.astype(int)
        place = np.searchsorted(keys, wanted)
        part = (keys[place] == wanted) * values[place] * (offset % 1)
        before_first, before_last = (np.cumsum(values) - values)[place] + part
        return before_last - before_first
