"""Count days as a sales history does, whether it has dates or numbered periods."""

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
    """Turns dates into day numbers and back. Numbered period n starts on day n·step."""

    date_format: DateFormat
    step: float  # The days between the rows of the history's file.
    end: float  # The first day that the history does not cover.

    @classmethod
    def of(cls, history: History | None) -> "Clock":
        """A history's clock. With no dated history, it ends on the real date."""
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
        """The days from one date, or one period's number, to the next."""
        return self.step if self.date_format.numbered else 1.0

    def today(self, given: object) -> float:
        """The day that the user gave as `--today`, or else the day after the history."""
        return self.end if given is None else self.date_format.moment(given, "--today") * self.tick

    def read(self, rows: Rows, role: str, today: float) -> tuple[Array, Faults]:
        """The days of a column in another file. If the sales number their periods, so does that."""
        dated = DateFormat(False, rows.description.date_order or "ymd", None)
        days, faults = rows.days(
            role, self.date_format if self.date_format.numbered else dated, today
        )
        return days * self.tick, faults

    def label(self, day: float) -> str:
        """A day as a reader is told it: its date, or the word "period" and its number."""
        return f"period {self.write(day)}" if self.date_format.numbered else self.write(day)

    def write(self, day: float) -> str:
        """A day as a date, or as its period's number."""
        return self.date_format.write(float(np.floor(day / self.tick + 1e-9)))

    def dates(self, days: Array) -> Array:
        """Days as a column of dates or, if the sales number their periods, of those numbers."""
        if self.date_format.numbered:
            return np.floor(days / self.tick + 1e-9)
        return np.floor(days).astype("M8[D]").astype("M8[s]")


def days_to_next_period(history: History) -> float:
    """From a history's end to the start of its next period. Daily sales may end within a week."""
    clock = Clock.of(history)
    periods = history.periods
    if periods is None or periods.numbered or periods.native != "day" or periods.span == 1:
        return 0.0
    days = np.arange(-370, 370)
    return float(days[periods.index(clock.end + days) > history.last_period].min())
