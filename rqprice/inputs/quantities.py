"""Parse numbers with currencies and units: `$1,234.50`, `3,5 €`, `10 days`, `25%/year`."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS

# The decimal mark. "auto" reads `1.234` as a decimal and rejects `1,234` as ambiguous; "unknown"
# rejects both.
Decimal = Literal["point", "comma", "auto", "unknown"]

BLANKS = frozenset({"", "-", "--", "–", "—", "na", "n/a", "null", "none"})
PERIOD_WORDS = {
    word: period
    for period, words in {
        "day": "d day days daily",
        "week": "w wk wks week weeks weekly",
        "month": "mo mth mths month months monthly",
        "year": "y yr yrs year years yearly annum annual annually pa",
    }.items()
    for word in words.split()
}
YES_OR_NO = dict.fromkeys("yes y true t x 1 1.0 -1".split(), "yes") | dict.fromkeys(
    "no n false f 0 0.0".split(), "no"
)
WORKING_DAY = 7 / 5  # In calendar days.
CURRENCY_WORDS = """usd eur gbp chf cad aud nzd jpy cny inr sek nok dkk pln czk brl mxn kr zł aed
    ars bdt egp hkd huf idr kes krw kwd lkr myr ngn pkr qar sar sgd thb vnd zar""".split()

_CURRENCY = re.compile(rf"(?<![a-z])(?:{'|'.join(CURRENCY_WORDS)})(?![a-z])|\b(?:us|r|c|a)(?=\$)")
_NUMBER = re.compile(r"([+-]?)\s*([.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(e[+-]?\d+)?(.*)", re.S)
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_FORMS = {
    mark: re.compile(rf"(?:\d*|{_GROUPED.format(group)})(?:{point}\d*)?")
    for mark, point, group in [("point", r"\.", "[, '’]"), ("comma", ",", "[. '’]")]
}


class AmbiguousNumber(ValueError):
    """Raised for a number such as 1,234, whose separator could mark thousands or decimals."""


class Unit(NamedTuple):
    """The unit of a number: whether it is a percentage, and its time unit in days (0 if none)."""

    percent: bool = False
    days: float = 0.0


def read_unit(text: str) -> Unit | None:
    """Parse a unit such as `days`, `%/year` or `per month`. Return None if it is not recognised."""
    text, working = re.subn(r"(work(ing)?|business)[\s_-]*(?=days?)", "", text.lower())
    words = re.findall(r"%|[^\s/.,_()\[\]-]+", re.sub(r"p\.\s?a\.?", "pa", text))
    percent = [word for word in words if word in ("%", "pct", "percent")]
    rest = [word for word in words if word not in (*percent, "per", "a", "in", "unit", "units")]
    if len(rest) > 1 or (rest and rest[0] not in PERIOD_WORDS):
        return None
    days = DAYS[PERIOD_WORDS[rest[0]]] if rest else 0.0
    return Unit(bool(percent), WORKING_DAY if working else days)


def write_unit(unit: Unit) -> str | None:
    """Format a unit as text such as "days" or "% per year". Return None for an empty unit."""
    lengths = {days: period for period, days in DAYS.items()} | {WORKING_DAY: "working day"}
    if not unit.days:
        return "%" if unit.percent else None
    return f"% per {lengths[unit.days]}" if unit.percent else f"{lengths[unit.days]}s"


def has_currency(text: str) -> bool:
    """Return whether `text` contains a currency symbol or code, such as $ or EUR."""
    return currency_in(text) is not None


def currency_in(text: str) -> str | None:
    """Return the first currency symbol in `text`, or else its first currency code, or None."""
    signs = (char for char in text if unicodedata.category(char) == "Sc")
    code = _CURRENCY.search(text.lower())
    return next(signs, code[0].upper() if code else None)


def without_currency(text: str) -> str:
    """Return `text` in lower case, with currency symbols and codes removed."""
    plain = _CURRENCY.sub("", unicodedata.normalize("NFKC", text).lower()).replace("−", "-")
    return "".join(
        char for char in plain if unicodedata.category(char) != "Sc" or char == "¢"
    ).strip()


def decimal_marks(text: str) -> list[str]:
    """List the decimal marks ("point", "comma") with which `text` is a valid number."""
    match = _NUMBER.fullmatch(without_currency(text).strip("()").removeprefix("'"))
    return [mark for mark, form in _FORMS.items() if match and form.fullmatch(match[2])]


def read_quantity(text: str, decimal: Decimal = "auto") -> tuple[float, Unit]:
    """Parse text such as "$1,234.50" or "10 days" into a number and its `Unit`.

    Invalid text raises a `ValueError` whose message completes the phrase "<field> is '<text>',".
    """
    plain = without_currency(text).removeprefix("'")  # Exports put this before a minus sign.
    if plain.startswith("(") and plain.endswith(")"):  # Accounting notation for a negative.
        plain = "-" + plain[1:-1].strip()
    match = _NUMBER.fullmatch(plain)
    if not match or not (marks := decimal_marks(plain)):
        raise ValueError("which is not a number")
    sign, digits, exponent, suffix = match.groups("")
    unit = read_unit(suffix)
    if unit is None or suffix.strip() == "-":
        raise ValueError("which is not a number, or has a unit other than day, week, month or year")

    if unit.percent and digits.count(".") + digits.count(",") == 1:  # It has no thousands.
        decimal = "comma" if "," in digits else "point"
    if decimal in _FORMS and decimal not in marks:
        raise ValueError(
            f"but this file's decimal mark is a {decimal}; correct it or set --decimal"
        )
    ambiguous_marks = {"auto": ",", "unknown": ",."}.get(decimal, "")
    if len(marks) == 2 and any(mark in digits for mark in ambiguous_marks):
        raise AmbiguousNumber(
            "whose separator could mark thousands or decimals; leave out the thousands mark, "
            "or for a table say --decimal point or --decimal comma"
        )
    point = "," if (decimal if decimal in marks else marks[0]) == "comma" else "."
    value = float(sign + re.sub(rf"[^\d{point}]", "", digits).replace(",", ".") + exponent)
    if not math.isfinite(value):
        raise ValueError("which is too large")
    return value, unit


def option_quantity(name: str, value: object) -> tuple[float, Unit]:
    """Parse the value of the option `name` into a number and its unit, or raise `InputError`."""
    try:
        return read_quantity(str(value))
    except ValueError as error:
        raise InputError(f"{name} is {value!r}, {error}") from None


def with_point(text: str, decimal: Decimal) -> str:
    """Rewrite a number with a decimal point and no thousands separator, keeping its unit.

    `decimal` is the decimal mark that `text` uses. Text that is not a number is returned unchanged.
    """
    try:
        value, _ = read_quantity(text, decimal)
    except ValueError:
        return text
    match = _NUMBER.fullmatch(without_currency(text).strip("()"))
    return f"{value:.15g}{match[4] if match else ''}"
