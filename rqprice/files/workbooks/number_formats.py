"""The Excel number formats that change what a cell says: percentages, and codes such as 000-123."""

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
    """A cell that may be a code, and how it is shown."""

    shown: str
    certain: bool  # Padded or divided, as no amount is. A mere prefix may be a currency.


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
    """Whether a format shows a hundred times the number."""
    return "%" in _sections(code)[0]


def may_show_code(code: str) -> bool:
    """Whether a format can add to a whole number, or to text."""
    first = _sections(code)[0]
    adds = first.count("0") > 1 or any(_literal(t).strip() for t in first if t not in "0#?@")
    return adds and _AMOUNT_OR_DATE.isdisjoint(first)


def as_code(cell: object, code: str) -> Code | None:
    """Text or a whole number as a format shows it, unless it shows an amount or a date."""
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
    """What a token prints. Colours, conditions and padding print nothing."""
    if token[0] in "[_*":
        return ""
    return token[1:-1] if token[0] == '"' else token[-1]
