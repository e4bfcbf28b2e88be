"""Infer the period length of a sales file, and map day numbers to period indices."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS

MONDAY = 4  # The day number of Monday 1970-01-05.


def spacing(days: Array) -> str | None:
    """Infer the period ("day", "week", "month" or "year") from sorted, distinct day numbers.

    Returns None if the days are regularly spaced at some other interval. Irregular days are daily.
    """
    if not (gaps := np.diff(days)).size or (usual := np.median(gaps)) < 5:
        return "day"
    for period, length in list(DAYS.items())[1:]:
        if np.mean(np.abs(gaps - length) <= (0 if period == "week" else 5)) >= 0.5:
            return period
    return None if np.mean(np.abs(gaps - usual) <= usual / 20) > 0.8 else "day"


@dataclass(frozen=True)
class Periods:
    """A mapping from day numbers to period indices.

    `period` is the unit into which sales are aggregated, and `native` is the spacing of the file's
    own dates. `numbered` is true if the file has period numbers instead of calendar dates.
    """

    period: str | None
    native: str | None
    numbered: bool
    anchor: int  # A day on which a week starts.
    closed: tuple[int, ...]  # Days of the week, by day number, that a daily file never has.
    dated_by_end: bool = False  # Whether a weekly file gives each week's last day, not its first.

    @classmethod
    def of(
        cls,
        days: Array,
        numbered: bool,
        unit: str | None,
        wanted: str | None,
        dated_by_end: bool = False,
    ) -> "Periods":
        """Build the periods for a file's sorted, distinct `days`, aggregating to `wanted` if given.

        `unit` is what the period numbers count, if the file is `numbered`. Raises `InputError` if
        the dates have an unsupported spacing, or if `wanted` is shorter than the file's own period.
        """
        native = (unit or wanted) if numbered else spacing(days)
        if not numbered and native is None:
            raise InputError(
                f"its dates are {np.median(np.diff(days)):g} days apart, but only daily, "
                "weekly, monthly or yearly dates can be read; replace the dates with period "
                "numbers, or say --date none"
            )
        if native and wanted and DAYS[wanted] < DAYS[native]:
            raise InputError(
                f"has a row per {native}, which cannot be split by {wanted}; leave out --period"
            )
        # In a weekly file, a date that is a little off joins the nearest week.
        weekly = native == "week" and not numbered
        anchor = int(np.bincount(days.astype(int) % 7).argmax()) - 3 if weekly else MONDAY
        daily = native == "day" and not numbered and np.ptp(days) >= 21
        closed = np.setdiff1d(np.arange(7), days % 7).tolist() if daily else []
        return cls(
            wanted or native, native, numbered, anchor, tuple(closed), weekly and dated_by_end
        )

    @property
    def span(self) -> float:
        """The number of the file's own periods per aggregated period, such as 7 days per week."""
        return DAYS[self.period] / DAYS[self.native] if self.period and self.native else 1.0

    @property
    def open_span(self) -> float:
        """The number of the file's own periods per aggregated period, less closed weekdays."""
        return self.span if self.span == 1 else self.span * (1 - len(self.closed) / 7)

    @property
    def may_end_weeks(self) -> bool:
        """Whether a weekly file's dates may be week endings: Fridays, Saturdays or Sundays."""
        return self.native == "week" and not self.numbered and (self.anchor + 3 - MONDAY) % 7 >= 4

    def is_closed(self, index: Array) -> Array:
        """Return a mask of the daily periods `index` that fall on a weekday the shop is closed."""
        return np.isin(index % 7, self.closed if self.period == "day" else ())

    def index(self, days: Array) -> Array:
        """Return the index of the period that contains each day number."""
        whole = days.astype(np.int64)
        if self.numbered:
            return np.floor((whole - 1) / self.span + 1e-9).astype(np.int64)
        if self.period in ("day", "week"):
            return whole if self.period == "day" else (whole - self.anchor) // 7
        unit = "M8[M]" if self.period == "month" else "M8[Y]"
        return whole.astype("M8[D]").astype(unit).astype(np.int64)

    def last_day(self, period: int, days: Array) -> float:
        """Return the last day number in the period indexed `period`, capped at max(`days`)."""
        every = np.arange(days.min(), days.max() + 1)
        return float(every[self.index(every) <= period].max())

    def covered(self, first: float, last: float) -> tuple[int, int]:
        """Return the indices of the first and last whole periods from day `first` to `last`."""
        if self.span <= 1:
            start, end = self.index(np.array([first, last]))
            return int(start), int(end)
        before, after = self.index(np.array([first - 1, last + 1]))
        return int(before) + 1, int(after) - 1
