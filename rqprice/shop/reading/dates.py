"""Parse dates in common formats to days since 1970-01-01, and period labels to integers."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.sheets import as_text
from rqprice.inputs.headers import without_accents, words
from rqprice.inputs.quantities import PERIOD_WORDS
from rqprice.shop.reading.date_words import (
    ENGLISH_MONTHS,
    FILLERS,
    MONTHS,
    WEEKDAYS,
    month_in,
    without_weekday,
)

EPOCH = dt.date(1970, 1, 1)
EXCEL_EPOCH = 25_569  # The spreadsheet serial number of `EPOCH`.

# A time of day and all that follows it, except a final year, as in "Jan 01 10:00:00 2024".
TIME_AND_YEAR = r"\d\d?:\d\d.*?( (?:19|20)\d\d)?$"
_TIME = re.compile(rf"(?:(?<=\d)t|[\s,]+|^){TIME_AND_YEAR}")
_THREE = re.compile(r"(\d{1,4})[-/. ]\s*(\d{1,2})[-/. ]\s*(\d{1,4})\.?")
_WEEK = re.compile(r"(?:(\d{4})[-/ ]*)?(?:w|wk|week|kw|cw)[ .]*(\d+)(?:[-/, ]+(\d{4}))?")
_SPAN_OF_DAYS = re.compile(r"\d\d?\s*(-|–|to)\s*\d\d?\s+[^\W\d]")  # As in "7-20 July".
_TWO = re.compile(r"(\d{4})[-/. ]?m?(\d\d?)|(\d\d?)[-/. ](\d{4})")


@dataclass(frozen=True)
class DateFormat:
    """The format of the dates or period numbers in one column."""

    numbered: bool  # True for period numbers, such as week 1, 2, 3; False for calendar dates.
    order: str  # The order of day, month and year in an all-numeric date, such as "dmy".
    unit: str | None  # The period named in the header, such as "week".

    @classmethod
    def of(cls, labels: Sequence[Any], header: str, order: str | None) -> "DateFormat":
        """Infer a column's format from its distinct values (`labels`) and its header.

        `order` is the order of day, month and year, and defaults to "ymd".
        """
        unit = next((PERIOD_WORDS[word] for word in words(header) if word in PERIOD_WORDS), None)
        texts = [_normalised(label) for label in labels if label is not None]
        counts = [count for text in texts if (count := _period_number(text)) is not None]
        serial = all(20_000 < count < 70_000 for count in counts)  # Spreadsheet serial dates.
        return cls(len(counts) > len(texts) / 2 and not serial, order or "ymd", unit)

    def read(self, label: Any) -> float:
        """Parse a cell to days since 1970-01-01, or to a period number; NaN if unreadable."""
        text = _normalised(label)
        try:
            if _SPAN_OF_DAYS.match(text):
                return np.nan
            if self.numbered:
                return np.nan if (number := _period_number(text)) is None else number
            return float((self._date(text) - EPOCH).days)
        except (ValueError, OverflowError):
            return np.nan

    def read_all(self, labels: Sequence[Any]) -> Array:
        """Return an array of `read(label)` for all labels, parsing each distinct date once."""
        days = {text: self.read(text) for text in set(map(_normalised, labels))}
        return np.array([days[_normalised(label)] for label in labels])

    def moment(self, given: object, flag: str) -> float:
        """Parse the date `given` for the option `flag` to a day number or period number.

        The date may be in the file's own format or in ISO format. Raises `InputError` if it is
        unreadable. `flag` is the name of the command-line option, and is used only in the error
        message.
        """
        if np.isnan(day := self.read(given)):
            example = (
                "a period's number, as in the file"
                if self.numbered
                else "a date such as 2024-12-31"
            )
            raise InputError(f"{flag} is {given!r}, but must be {example}")
        return day

    def write(self, day: float) -> str:
        """Format a day number as an ISO date, or a period number as an integer."""
        return f"{day:.0f}" if self.numbered else str(EPOCH + dt.timedelta(day))

    def _date(self, text: str) -> dt.date:
        if match := _THREE.fullmatch(text):
            order = "ymd" if len(match[1]) == 4 else self.order
            parts = dict(zip(order, map(int, match.groups()), strict=True))
            return dt.date(_year(parts["y"]), parts["m"], parts["d"])
        if re.fullmatch(r"\d{8}", text):
            return dt.date(_year(int(text[:4])), int(text[4:6]), int(text[6:]))
        if re.fullmatch(r"\d{5}(\.\d+)?", text):
            return EPOCH + dt.timedelta(int(float(text)) - EXCEL_EPOCH)
        if (match := _WEEK.fullmatch(text)) and (match[1] or match[3]):
            return dt.date.fromisocalendar(int(match[1] or match[3]), int(match[2]), 1)
        if match := _TWO.fullmatch(text):
            year = _year(int(match[1] or match[4]))
            part = int(match[2] or match[3])
            if self.unit == "week":
                return dt.date.fromisocalendar(year, part, 1)
            return dt.date(year, part, 1)
        if (month := month_in(text)) is None:
            raise ValueError(text)
        numbers = re.findall(r"\d+", text)
        *day, written_year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
        return dt.date(_year(int(written_year)), month, int(day[0]) if day else 1)


def is_date(text: str) -> bool:
    """Return whether `text` is a calendar date, in day-first, month-first or ISO order.

    Plain numbers of up to seven digits, times of day and product names are not dates.
    """
    text = _normalised(text)
    if re.fullmatch(r"\d{0,7}([.,]\d*)?", text) or len(text) > 40:
        return False
    names = set(re.findall("[a-z]+", text)) - FILLERS - (WEEKDAYS - MONTHS.keys())
    # With one short number, "Set 12" or "Gen 3" is more likely a product than a foreign month.
    is_long = re.search(r"\d{4}|\d\D+\d|-\d\d", text)
    if not names <= (MONTHS.keys() if is_long else ENGLISH_MONTHS):
        return False
    return any(not np.isnan(DateFormat(False, order, None).read(text)) for order in ("dmy", "mdy"))


def is_open_ended_date(text: str) -> bool:
    """Return whether `text` is a placeholder for "no end": a date in the year 2200 or later."""
    text = _normalised(text)
    year = re.search(r"(?<!\d)(2[2-9]|[3-9]\d)\d\d(?!\d)", text)
    return year is not None and is_date(text.replace(year[0], "2000"))


def without_year(text: str) -> str | None:
    """Classify a date that has a day and a month but no year.

    Returns "words" for a date such as 2 July, "numbers" for one such as 02/07, and None for any
    other text.
    """
    text = _normalised(text)
    if re.fullmatch(r"\d\d?[-/]\d\d?|\d\d?\.\d\d?\.", text):
        return "numbers"
    numbers = re.findall(r"\d+", text)
    has_a_day = (
        not ENGLISH_MONTHS.isdisjoint(re.findall("[a-z]+", text))
        and len(numbers) == 1
        and len(numbers[0]) <= 2
    )
    return "words" if has_a_day and is_date(f"{text} 2000") else None


def nearest_day(text: str, order: str, today: float) -> float:
    """Return the day number of a date with no year, choosing the year nearest to `today`.

    Day numbers, including `today`, count from 1970-01-01. `order`, such as "dmy" or "mdy", says
    whether the day or the month comes first in a date such as 02/07.
    """
    form = DateFormat(False, order.replace("ymd", "mdy"), None)
    year = (EPOCH + dt.timedelta(today)).year
    days = form.read_all([f"{_normalised(text).rstrip('.')} {year + step}" for step in (-1, 0, 1)])
    return days[np.nan_to_num(np.abs(days - today), nan=np.inf).argmin()]


def periods_across(headers: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """Detect a wide table, in which at least three headers are dates, months or period numbers.

    Returns the name of the time unit and a mapping from each such header to its date or period
    number, or None if the table is not wide.
    """
    if any(header.lower() in ("date", "week", "ds") for header in headers):
        return None
    dated = {header: header for header in headers if is_date(header)}
    numbered = {h: str(n) for h in headers if (n := _period_number(_normalised(h))) is not None}
    months = [header for header in headers if _normalised(header) in MONTHS]
    start = MONTHS[_normalised(months[0])] if months else 0
    unit = {"w": "week", "k": "week", "c": "week", "d": "day"}.get(
        next(iter(numbered), " ")[0].lower(), "period"
    )
    found = [
        ("date", dated),
        (unit, numbered),
        ("month", {h: str(start + i) for i, h in enumerate(months)}),
    ]
    best = max(found, key=lambda each: len(each[1]))
    return best if len(best[1]) >= 3 else None


def numeric_parts(label: Any) -> tuple[str, ...] | None:
    """Return the three numbers of an ambiguously ordered date such as 01/02/03, or else None."""
    match = _THREE.fullmatch(_normalised(label))
    return match.groups() if match and len(match[1]) < 4 else None


def _normalised(label: Any) -> str:
    text = as_text(label).strip().lower()
    if text[4:5] == text[7:8] == "-":
        return text[:10]
    return without_weekday(_TIME.sub(r"\1", without_accents(text)))


def _period_number(text: str) -> int | None:
    if (match := _WEEK.fullmatch(text)) and not (match[1] or match[3]):
        return int(match[2])
    return int(match[1]) if (match := re.fullmatch(r"(?:d_?)?(\d{1,5})(\.0*)?", text)) else None


def _year(year: int) -> int:
    full = year + (2000 if year < 70 else 1900) if year < 100 else year
    if not 1900 < full < 2200:
        raise ValueError(year)
    return full
