"""How to read a sales history. Nothing numerical is imported here."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS
from rqprice.inputs.options import COLUMN, check_choices, option, options_of

Filters = str | Sequence[str] | Mapping[str, object]  # COLUMN=VALUE, or values by column.


@dataclass(frozen=True, kw_only=True)
class HistoryOptions:
    """How to read a sales history. What is left unset is worked out from the file."""

    sku: str | Sequence[str] = option(
        "What names an item in the sales, or 'headers' if each has a column.",
        COLUMN,
        repeatable=True,
    )
    date: str | None = option(
        "The date or period number, or 'none'. Add =end if a date ends its week.", COLUMN
    )
    price: str | None = option("The price charged for a unit, or 'none'.", COLUMN)
    revenue: str | None = option("A line's total, in place of a unit price.", COLUMN)
    discount: str | None = option("A share or an amount off, or 'none'.", COLUMN)
    units: str | None = option("The units sold, or 'none' if each row is one.", COLUMN)
    control: str | Sequence[str] = option(
        "Another cause of sales, or 'none'. By default, promotion flags.", COLUMN, repeatable=True
    )
    group: str | None = option("Items that are alike, and may take sales from each other.", COLUMN)
    keep: Filters = option(
        "Use only the rows that have this value.", "COLUMN=VALUE", repeatable=True
    )
    drop: Filters = option(
        "Leave out the rows that have this value.", "COLUMN=VALUE", repeatable=True
    )
    exclude: str | Sequence[str] = option(
        "Treat an item's sales on a date as unknown, as after a one-off order.",
        "ITEM@DATE",
        repeatable=True,
    )
    period: str | None = option(
        "The time unit of demand. By default, the spacing of the dates.", choices=tuple(DAYS)
    )
    date_order: str | None = option(
        "How to read a date such as 01/02/03.", choices=("dmy", "mdy", "ymd")
    )
    missing: str | None = option(
        "What a period with no row means: zero in a log, unknown in a table.",
        choices=("zero", "unknown"),
    )
    until: object = option("Leave out later sales, to backtest on them.", "DATE")

    def __post_init__(self) -> None:
        check_choices(self)

    @classmethod
    def roles(cls) -> list[str]:
        """The options that name a column of the sales."""
        return [name for name, declared in options_of(cls).items() if declared.takes == COLUMN]

    def named(self, role: str) -> list[str]:
        """The headers that the user gave for a role."""
        given = getattr(self, role, None) or []
        return [given] if isinstance(given, str) else list(given)

    def filters(self, kind: str) -> list[tuple[str, str]]:
        """The headers and values of `keep` or `drop`."""
        if isinstance(given := getattr(self, kind), Mapping):
            lists = {k: x if isinstance(x, list | tuple | set) else [x] for k, x in given.items()}
            return [(header, str(x)) for header, values in lists.items() for x in values]
        for each in self.named(kind):
            if "=" not in each:
                raise InputError(f"--{kind} is {each!r}; write COLUMN=VALUE")
        return [each.partition("=")[::2] for each in self.named(kind)]


def remembered(*options: Any) -> str | None:
    """The settings that differ from their defaults, as JSON for a cell of the fitted file."""
    given = {
        each.name: value
        for settings in options
        for each in fields(settings)
        if (value := getattr(settings, each.name)) != each.default and each.name != "until"
    }
    return json.dumps(given, ensure_ascii=False, default=_as_json) if given else None


def _as_json(value: object) -> object:
    return sorted(map(str, value)) if isinstance(value, set) else str(value)
