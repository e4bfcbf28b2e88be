"""Recognise the exports of real systems. What is known of them is in `exports.toml`."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from rqprice.files.headers import KEY_WORDS, stem

Kind = Literal["sales", "products"]


@dataclass(frozen=True)
class Export:
    """The headers that each role or field goes by, with their words run together."""

    system: str
    headers: dict[str, list[str]]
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


@cache
def _exports() -> tuple[dict[str, list[str]], dict[str, list[Export]]]:
    def stems(table: dict[str, Any]) -> dict[str, list[str]]:
        return {role: list(map(stem, x)) for role, x in table.items() if isinstance(x, list)}

    known = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {"sku": KEY_WORDS} | stems(known.pop("usual")), {
        kind: [Export(each["system"], stems(each), each.get("discount_form")) for each in exports]
        for kind, exports in known.items()
    }
