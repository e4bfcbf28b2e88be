"""Interpret the Excel number formats for percentages and for identifiers such as 000-123."""

import operator
import re
from dataclasses import dataclass
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?")
_AMOUNT_OR_DATE = frozenset(".,/%eEyYmMdDhHsS")


@dataclass(frozen=True)
class Code:
    """The displayed text of a cell whose number format suggests an identifier, such as a SKU."""

    shown: str
    certain: bool  # True if zero-padded or split by separators. A prefix may be just a currency.


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append("#" if token.lower() == "general" else token)
    return sections


def is_percentage(code: str) -> bool:
    """Return whether the Excel number format `code` displays numbers as percentages."""
    return "%" in _sections(code)[0]


def may_show_code(code: str) -> bool:
    """Return whether the Excel number format `code` could display an identifier.

    Such a format adds leading zeros or literal text, and has no symbol for an amount or a date.
    """
    first = _sections(code)[0]
    adds = first.count("0") > 1 or any(_literal(t).strip() for t in first if t not in "0#?@")
    return adds and _AMOUNT_OR_DATE.isdisjoint(first)


def as_code(cell: object, code: str) -> Code | None:
    """Render text or a non-negative integer with the Excel number format `code`.

    Returns None for any other value, or if the format is for an amount or a date.
    """
    if isinstance(cell, str):
        tokens = _sections(code)[-1]
        shown = "".join(cell if token == "@" else _literal(token) for token in tokens)
        return Code(shown, False) if cell and "@" in tokens else None
    if not isinstance(cell, int | float) or isinstance(cell, bool) or cell < 0 or cell % 1:
        return None
    section = next((each for each in _sections(code) if _applies(each, cell)), [])
    tokens = ["#" if token == "@" else token for token in section]
    places = [i for i, token in enumerate(tokens) if token in _DIGITS]
    if not places or not _AMOUNT_OR_DATE.isdisjoint(tokens):
        return None
    parts = list(map(_literal, tokens))
    digits = str(int(cell))
    for place in reversed(places):  # The first place takes all the digits that are left.
        split = 0 if place == places[0] else -1
        parts[place] = digits[split:] or ("0" if tokens[place] == "0" else "")
        digits = digits[:split]
    divided = places[-1] - places[0] >= len(places)
    return Code("".join(parts).strip(), divided or tokens.count("0") > 1)


def _applies(section: list[str], number: float) -> bool:
    conditions = filter(None, map(_CONDITION.fullmatch, section))
    return all(_COMPARE[each[1]](number, float(each[2])) for each in conditions)


def _literal(token: str) -> str:
    """Return the literal text of a number-format token; "" for a colour, condition or padding."""
    if token[0] in "[_*":
        return ""
    return token[1:-1] if token[0] == '"' else token[-1]
