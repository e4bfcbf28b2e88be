"""The periods of a backtest, and what was known at the start of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.errors import InputError, quiet
from rqprice.estimation.fitting import Fitted, fit_history
from rqprice.estimation.options import FitOptions
from rqprice.files.sheets import Reading
from rqprice.history.ledger import Ledger
from rqprice.history.observations import History, observed
from rqprice.history.panels import Panels
from rqprice.inputs.fields import DAYS
from rqprice.inputs.quantities import read_quantity
from rqprice.planning.stocking import Stocking
from rqprice.solvers.batches import Progress


@dataclass(frozen=True)
class Step:
    """What was known and decided at the start of some period of the test."""

    period: int  # Counted from the test's first.
    history: History
    fitted: Fitted
    stocking: Stocking


@dataclass(frozen=True)
class BacktestSchedule:
    """The periods that a history is tested on, and those at whose start it is refitted."""

    ledger: Ledger
    history: History
    first: int
    every: int

    @classmethod
    def of(
        cls, ledger: Ledger, history: History, every: object, after: object
    ) -> "BacktestSchedule":
        """By default the last year is tested, or the later half if that is shorter."""
        if history.periods is None or history.calendar is None:
            raise InputError(f"{history.name}: --every needs dates; name their column with --date")
        length = history.last_period - history.time.min() + 1
        first = history.last_period + 1 - min(int(DAYS["year"] / history.period_days), length // 2)
        if after is not None:
            first = (
                history.periods.index(np.array([history.calendar.moment(after, "--after")]))[0] + 1
            )
        if not history.time.min() < first <= history.last_period:
            raise InputError(
                f"{history.name}: leaves no periods both to fit and to test; see --after"
            )
        return cls(ledger, history, int(first), _periods(every, history))

    @property
    def size(self) -> int:
        """The number of periods tested."""
        return self.history.last_period + 1 - self.first

    def steps(
        self,
        tables: Sequence[ItemTable],
        layout: CatalogueOptions,
        options: FitOptions,
        progress: Progress,
    ) -> Iterator[Step]:
        """Each refit. Demand is that at the price then charged, whatever a cost sheet says."""
        for period in range(0, self.size, self.every):
            with quiet():
                past = self.before(period, options, layout.reading)
                fitted = fit_history(past, options)
            flat = fitted.table.assign(alpha=fitted.rate, beta=0.0, curve="power")
            with quiet(period > 0):
                stocking = Stocking.of(tables, layout, past, flat)
            yield Step(period, past, fitted, stocking)
            if progress:
                progress(min(self.every, self.size - period))

    def before(self, period: int, options: FitOptions, reading: Reading) -> History:
        """The history as it would have been read at the start of a period of the test."""
        history, day = self.history, self.ledger.day
        assert history.periods and history.calendar and day is not None
        last = history.periods.last_day(self.first + period - 1, np.unique(day[~np.isnan(day)]))
        missing = "unknown" if history.end is None else "zero"
        options = replace(options, period=history.period, missing=missing)
        return observed(self.ledger, options, reading, history.calendar.write(last))

    def sales(self, item: Array, earlier: int) -> Array:
        """A row for each of these items, and a column per period from so many before the test."""
        return _grid(self.history, item, self.first - earlier, self.history.last_period)

    @property
    def year(self) -> int:
        """The periods in a year."""
        return int(DAYS["year"] / self.history.period_days)


def _grid(history: History, item: Array, first: int, last: int) -> Array:
    """Sales, with NaN where they are not known."""
    found, panels = np.full((len(history.items) + 1, last + 1 - first), np.nan), Panels(history)
    for panel in map(panels.cut, panels.groups()):
        rows, columns = np.nonzero(panel.seen & (panel.time >= first))
        found[panel.items[rows], panel.time[rows, columns] - first] = panel.units[rows, columns]
    return found[item]


def _periods(every: object, history: History) -> int:
    try:
        value, unit = read_quantity(str(every))
    except ValueError as error:
        raise InputError(f"--every is {every!r}, {error}") from None
    periods = value * (unit.days / history.period_days or 1)
    if unit.percent or not 0.9 < periods < 1e6:
        raise InputError(
            f"--every is {every!r}, but must be a length of time of at least one "
            f"{history.period or 'period'}, such as '4 weeks'"
        )
    return round(periods)
