"""The test periods of a rolling backtest, and the data available at the start of each period."""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS
from rqprice.inputs.quantities import option_quantity
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.observations import History, observed


@dataclass(frozen=True)
class BacktestSchedule:
    """The timing of a rolling backtest, with the sales data that the backtest uses.

    The test runs from period `first` to the end of `history`, with a refit once in `every` periods.
    `ledger` holds the sales lines from which the history is rebuilt for each refit.
    """

    ledger: Ledger
    history: History  # The full history, including the test periods.
    first: int  # The first period of the test.
    every: int

    @classmethod
    def of(
        cls, ledger: Ledger, history: History, every: object, after: object
    ) -> "BacktestSchedule":
        """Build the schedule from the options `--every` and `--after`.

        Without `after`, the test covers the last year, or the later half of the history if shorter.
        """
        if history.periods is None:
            raise InputError(f"{history.name}: --every needs dates; name their column with --date")
        half = (history.last_period - history.first_period + 1) // 2
        first = history.last_period + 1 - min(int(DAYS["year"] / history.period_days), half)
        first = first if after is None else period_after(history, after)
        if not history.first_period < first <= history.last_period:
            why = "a backtest needs sales both before and after its start date; check --after"
            raise InputError(f"{history.name}: {why}")
        return cls(ledger, history, first, _periods_in(every, history))

    @property
    def size(self) -> int:
        """The number of periods tested."""
        return self.history.last_period + 1 - self.first

    def known_before(self, period: int, options: FitOptions) -> History:
        """Return the history re-read using only sales before test period `period` (0-based)."""
        history = self.history
        day = self.ledger.day
        assert history.periods and history.date_format and day is not None
        last = history.periods.last_day(self.first + period - 1, day[~np.isnan(day)])
        missing = "unknown" if history.end is None else "zero"
        options = replace(options, period=history.period, missing=missing)
        return observed(self.ledger, options, history.date_format.write(last))

    def periods_since(self, known: History, period: int) -> int:
        """Return the number of periods between the end of `known` and test period `period`.

        `known` is the history that `known_before` returned. `period` is 0 at the start of the test.
        """
        return self.first + period - 1 - known.last_period

    def sales(self, item: Array, earlier: int) -> Array:
        """Return item × period sales for the test and the `earlier` periods before the test.

        `item` holds positions in the history, or −1. Unobserved sales are NaN.
        """
        first = self.first - earlier
        panels = Panels(self.history)
        sales = np.full((len(self.history.items) + 1, earlier + self.size), np.nan)
        for panel in map(panels.cut, panels.groups()):
            rows, columns = np.nonzero(panel.seen & (panel.time >= first))
            sales[panel.items[rows], panel.time[rows, columns] - first] = panel.units[rows, columns]
        return sales[item]


def period_after(history: History, date: object) -> int:
    """Return the number of the first period that starts after `date`, the value of `--after`."""
    if history.date_format is None or history.periods is None:
        raise InputError(f"{history.name}: --after needs dates; name their column with --date")
    day = history.date_format.moment(date, "--after")
    return int(history.periods.index(np.array([day]))[0]) + 1


def _periods_in(every: object, history: History) -> int:
    """The time given as `--every`, in whole periods of the history."""
    value, unit = option_quantity("--every", every)
    periods = value * (unit.days / history.period_days) if unit.days else value
    if unit.percent or not 0.9 < periods < 1e6:
        least = f"at least one {history.period or 'period'}, such as '4 weeks'"
        raise InputError(f"--every is {every!r}, but must be a length of time of {least}")
    return round(periods)
