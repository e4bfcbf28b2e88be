"""Convert between dates and day numbers, for sales with calendar dates or numbered periods."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.shop.reading.dates import EPOCH, DateFormat
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.rows import Faults, Rows


@dataclass(frozen=True)
class Clock:
    """Converts dates to day numbers and back, in the calendar of a sales history.

    Calendar dates count days from 1970-01-01. Numbered period n starts on day n·`step`.
    """

    date_format: DateFormat
    step: float  # The length in days of the sales file's own period.
    end: float  # The first day that the history does not cover.

    @classmethod
    def of(cls, history: History | None) -> "Clock":
        """Return the clock of a sales history. With no dated history, `end` is today's date."""
        if not (history and history.periods and history.date_format and history.last_date):
            return cls(DateFormat(False, "ymd", None), 1.0, (dt.date.today() - EPOCH).days)
        form, periods = history.date_format, history.periods
        last = form.read(history.last_date)
        step = DAYS[periods.native or "week"]
        if form.numbered:
            return cls(form, step, (last + 1) * step)
        if periods.native == "week":
            usual_day = last - (last - periods.anchor) % 7 + 3  # The last date may be a little off.
            return cls(form, step, usual_day + (1 if periods.dated_by_end else 7))
        whole = np.datetime64(int(last), "D").astype(f"M8[{(periods.native or 'D')[0].upper()}]")
        return cls(form, step, float((whole + 1).astype("M8[D]").astype(int)))

    @property
    def tick(self) -> float:
        """The days per unit of a written date: 1, or the period length if periods are numbered."""
        return self.step if self.date_format.numbered else 1.0

    def today(self, given: object) -> float:
        """Return the day number of `given` (the `--today` value), or `end` if `given` is None."""
        return self.end if given is None else self.date_format.moment(given, "--today") * self.tick

    def read(self, rows: Rows, role: str, today: float) -> tuple[Array, Faults]:
        """Return the day numbers in the date column `role` of `rows`, and the errors by row.

        If the sales use period numbers, the column is read as period numbers too.
        """
        dated = DateFormat(False, rows.description.date_order or "ymd", None)
        days, faults = rows.days(
            role, self.date_format if self.date_format.numbered else dated, today
        )
        return days * self.tick, faults

    def label(self, day: float) -> str:
        """Format a day number for a message, as a date or as text such as "period 12"."""
        return f"period {self.write(day)}" if self.date_format.numbered else self.write(day)

    def write(self, day: float) -> str:
        """Format a day number as a date or, if periods are numbered, as a bare period number."""
        return self.date_format.write(float(np.floor(day / self.tick + 1e-9)))

    def dates(self, days: Array) -> Array:
        """Convert day numbers to datetime64 values, or to period numbers if the sales use those."""
        if self.date_format.numbered:
            return np.floor(days / self.tick + 1e-9)
        return np.floor(days).astype("M8[D]").astype("M8[s]")


def days_to_next_period(history: History) -> float:
    """Return the days from the end of the history to the start of its first forecast period.

    This is 0 unless daily sales are aggregated into longer periods. It is negative if the sales end
    partway through that period.
    """
    clock = Clock.of(history)
    periods = history.periods
    if periods is None or periods.numbered or periods.native != "day" or periods.span == 1:
        return 0.0
    days = np.arange(-370, 370)
    return float(days[periods.index(clock.end + days) > history.last_period].min())
