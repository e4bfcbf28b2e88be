"""Dates in any common spelling, as day numbers; or numbered periods, as they are."""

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
EXCEL_EPOCH = 25_569  # The number that a spreadsheet gives to `EPOCH`.

# A time of day and all that follows it, except a final year, as in "Jan 01 10:00:00 2024".
TIME_AND_YEAR = r"\d\d?:\d\d.*?( (?:19|20)\d\d)?$"
_TIME = re.compile(rf"(?:(?<=\d)t|[\s,]+|^){TIME_AND_YEAR}")
_THREE = re.compile(r"(\d{1,4})[-/. ]\s*(\d{1,2})[-/. ]\s*(\d{1,4})\.?")
_WEEK = re.compile(r"(?:(\d{4})[-/ ]*)?(?:w|wk|week|kw|cw)[ .]*(\d+)(?:[-/, ]+(\d{4}))?")
_SPAN_OF_DAYS = re.compile(r"\d\d?\s*(-|–|to)\s*\d\d?\s+[^\W\d]")  # As in "7-20 July".
_TWO = re.compile(r"(\d{4})[-/. ]?m?(\d\d?)|(\d\d?)[-/. ](\d{4})")


@dataclass(frozen=True)
class DateFormat:
    """How one column writes its dates."""

    numbered: bool  # Periods are counted, as in week 1, 2, 3, and not dated.
    order: str  # Of day, month and year, where all three are numbers.
    unit: str | None  # The period that the header names.

    @classmethod
    def of(cls, labels: Sequence[Any], header: str, order: str | None) -> "DateFormat":
        """The format of a column with these distinct values."""
        unit = next((PERIOD_WORDS[word] for word in words(header) if word in PERIOD_WORDS), None)
        texts = [_tidy(label) for label in labels if label is not None]
        counts = [count for text in texts if (count := _count(text)) is not None]
        serial = all(20_000 < count < 70_000 for count in counts)  # As a spreadsheet counts days.
        return cls(len(counts) > len(texts) / 2 and not serial, order or "ymd", unit)

    def read(self, label: Any) -> float:
        """A day number or a period's number. NaN if it is neither."""
        text = _tidy(label)
        try:
            if _SPAN_OF_DAYS.match(text):
                return np.nan
            if self.numbered:
                return np.nan if (number := _count(text)) is None else number
            return float((self._date(text) - EPOCH).days)
        except (ValueError, OverflowError):
            return np.nan

    def read_all(self, labels: Sequence[Any]) -> Array:
        """`read`, once for each date, however many times of day it has."""
        days = {text: self.read(text) for text in set(map(_tidy, labels))}
        return np.array([days[_tidy(label)] for label in labels])

    def moment(self, given: object, flag: str) -> float:
        """A date that the user gave, in the file's own spelling or as 2024-12-31."""
        if np.isnan(day := self.read(given)):
            example = (
                "a period's number, as in the file"
                if self.numbered
                else "a date such as 2024-12-31"
            )
            raise InputError(f"{flag} is {given!r}, but must be {example}")
        return day

    def write(self, day: float) -> str:
        """The inverse of `read`."""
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
    """Whether a cell is a calendar date in some order, and not a number, a time or a name."""
    text = _tidy(text)
    if re.fullmatch(r"\d{0,7}([.,]\d*)?", text) or len(text) > 40:
        return False
    names = set(re.findall("[a-z]+", text)) - FILLERS - (WEEKDAYS - MONTHS.keys())
    # With one short number, "Set 12" or "Gen 3" is more likely a product than a foreign month.
    is_long = re.search(r"\d{4}|\d\D+\d|-\d\d", text)
    if not names <= (MONTHS.keys() if is_long else ENGLISH_MONTHS):
        return False
    return any(not np.isnan(DateFormat(False, order, None).read(text)) for order in ("dmy", "mdy"))


def is_endless(text: str) -> bool:
    """Whether a date is so far off, as 9999-12-31 is, that it stands for "no end"."""
    text = _tidy(text)
    year = re.search(r"(?<!\d)(2[2-9]|[3-9]\d)\d\d(?!\d)", text)
    return year is not None and is_date(text.replace(year[0], "2000"))


def without_year(text: str) -> str | None:
    """If a date has only a day and a month: "words" for 2 July, and "numbers" for 02/07."""
    text = _tidy(text)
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
    """The day number of a date `without_year`, in the year that puts it nearest to today."""
    form = DateFormat(False, order.replace("ymd", "mdy"), None)
    year = (EPOCH + dt.timedelta(today)).year
    days = form.read_all([f"{_tidy(text).rstrip('.')} {year + step}" for step in (-1, 0, 1)])
    return days[np.nan_to_num(np.abs(days - today), nan=np.inf).argmin()]


def periods_across(headers: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """If the headers are periods: what to call them, and each one's date or number."""
    if any(header.lower() in ("date", "week", "ds") for header in headers):
        return None
    dated = {header: header for header in headers if is_date(header)}
    numbered = {h: str(n) for h in headers if (n := _count(_tidy(h))) is not None}
    months = [header for header in headers if _tidy(header) in MONTHS]
    start = MONTHS[_tidy(months[0])] if months else 0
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
    """The three numbers of a date such as 01/02/03, whose order is not plain from its form."""
    match = _THREE.fullmatch(_tidy(label))
    return match.groups() if match and len(match[1]) < 4 else None


def _tidy(label: Any) -> str:
    text = as_text(label).strip().lower()
    if text[4:5] == text[7:8] == "-":
        return text[:10]
    return without_weekday(_TIME.sub(r"\1", without_accents(text)))


def _count(text: str) -> int | None:
    if (match := _WEEK.fullmatch(text)) and not (match[1] or match[3]):
        return int(match[2])
    return int(match[1]) if (match := re.fullmatch(r"(?:d_?)?(\d{1,5})(\.0*)?", text)) else None


def _year(year: int) -> int:
    full = year + (2000 if year < 70 else 1900) if year < 100 else year
    if not 1900 < full < 2200:
        raise ValueError(year)
    return full
