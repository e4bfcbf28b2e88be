"""Recognise the exports of real systems, by `exports.toml` and `item_exports.toml`."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, Literal

from rqprice.files.headers import KEY_WORDS, plain, stem

Kind = Literal["sales", "stock", "orders", "calendar", "forecast"]


@dataclass(frozen=True)
class Export:
    """The headers of each role or field: with their words run together, and as written."""

    system: str
    headers: dict[str, list[str]]
    patterns: dict[str, list[str]]
    discount_form: str | None = None


def usual() -> dict[str, list[str]]:
    """The usual headers of a sales history, by role."""
    return _exports()[0]


def recognised(headers: Iterable[str], kind: Kind) -> Export | None:
    """The first export whose marks are all among these headers."""
    stems = set(map(stem, headers))
    return next((each for each in _exports()[1][kind] if set(each.headers["marks"]) <= stems), None)


@cache
def known_headers(kind: Kind) -> frozenset[str]:
    """Every header that some export of this kind has."""
    return frozenset(
        x for each in _exports()[1][kind] for some in each.headers.values() for x in some
    )


def first_of(wanted: Sequence[str], headers: Iterable[str]) -> str | None:
    """The header that comes first in an order of preference."""
    by_stem = {stem(header): header for header in headers}
    return next((by_stem[each] for each in wanted if each in by_stem), None)


def matching(pattern: str, headers: Sequence[str], loosely: bool = False) -> list[str]:
    """The headers that are this one, in any case and, `loosely`, with any punctuation.

    If there is none, a * in the pattern stands for any text, and "X..." for the headers after X.
    """
    form = stem if loosely else plain
    if pattern.endswith("...") and (first := matching(pattern[:-3], headers, loosely)):
        return list(headers[headers.index(first[0]) + 1 :])
    if "*" in pattern and plain(pattern) not in map(plain, headers):
        return [header for header in headers if fnmatchcase(plain(header), plain(pattern))]
    return [header for header in headers if form(header) == form(pattern)][:1]


@cache
def _exports() -> tuple[dict[str, list[str]], dict[str, list[Export]]]:
    def lists(table: dict[str, Any]) -> dict[str, list[str]]:
        return {role: x for role, x in table.items() if isinstance(x, list)}

    def stems(table: dict[str, Any]) -> dict[str, list[str]]:
        return {role: list(map(stem, x)) for role, x in lists(table).items()}

    known: dict[str, Any] = {"calendar": [], "forecast": []}
    for name in ("exports.toml", "item_exports.toml"):
        known |= tomllib.loads(Path(__file__).with_name(name).read_text("utf-8"))
    return {"sku": KEY_WORDS} | stems(known.pop("usual")), {
        kind: [Export(x["system"], stems(x), lists(x), x.get("discount_form")) for x in exports]
        for kind, exports in known.items()
    }
