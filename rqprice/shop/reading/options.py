"""The options for reading a sales history. This module imports no numerical library."""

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
    """Options for reading a sales history. Unset options are inferred from the file."""

    sku: str | Sequence[str] = option(
        "The sales column that identifies the item, or 'headers' if each item has its own column.",
        COLUMN,
        repeatable=True,
    )
    date: str | None = option(
        "The sales column with the date or period number, or 'none'. "
        "Append =end if each date is the last day of its week.",
        COLUMN,
    )
    price: str | None = option("The sales column with the price per unit, or 'none'.", COLUMN)
    revenue: str | None = option(
        "The sales column with each line's total value, used instead of a unit price.", COLUMN
    )
    discount: str | None = option(
        "The sales column with the discount, as a percentage or an amount, or 'none'.", COLUMN
    )
    units: str | None = option(
        "The sales column with the units sold, or 'none' if each row is one unit.", COLUMN
    )
    control: str | Sequence[str] = option(
        "A sales column, other than price, that affects demand (a control variable), or 'none'. "
        "By default, any promotion flags.",
        COLUMN,
        repeatable=True,
    )
    group: str | None = option(
        "The sales column that groups similar items, which may be substitutes for each other.",
        COLUMN,
    )
    keep: Filters = option(
        "Use only the rows in which COLUMN has this VALUE.", "COLUMN=VALUE", repeatable=True
    )
    drop: Filters = option(
        "Leave out the rows in which COLUMN has this VALUE.", "COLUMN=VALUE", repeatable=True
    )
    exclude: str | Sequence[str] = option(
        "Treat an item's sales on a date as unknown, for example to ignore a one-off bulk order.",
        "ITEM@DATE",
        repeatable=True,
    )
    period: str | None = option(
        "The period over which sales are totalled. By default, inferred from the dates.",
        choices=tuple(DAYS),
    )
    date_order: str | None = option(
        "The order of day, month and year in a date such as 01/02/03.",
        choices=("dmy", "mdy", "ymd"),
    )
    missing: str | None = option(
        "Whether an item's sales are zero or unknown in a period with no row. By default, "
        "zero for a transaction log and unknown for a table of period totals.",
        choices=("zero", "unknown"),
    )
    until: object = option(
        "Use only the sales up to this date, so that later sales can be used for a backtest.",
        "DATE",
    )

    def __post_init__(self) -> None:
        check_choices(self)

    @classmethod
    def roles(cls) -> list[str]:
        """Return the names of the options that select a column of the sales, such as "sku"."""
        return [name for name, declared in options_of(cls).items() if declared.takes == COLUMN]

    def named(self, role: str) -> list[str]:
        """Return the value of the option `role` as a list of strings, which is empty if unset."""
        given = getattr(self, role, None) or []
        return [given] if isinstance(given, str) else list(given)

    def filters(self, kind: str) -> list[tuple[str, str]]:
        """Return the (header, value) pairs of the option `kind`, which is "keep" or "drop"."""
        if isinstance(given := getattr(self, kind), Mapping):
            lists = {k: x if isinstance(x, list | tuple | set) else [x] for k, x in given.items()}
            return [(header, str(x)) for header, values in lists.items() for x in values]
        for each in self.named(kind):
            if "=" not in each:
                raise InputError(f"--{kind} is {each!r}; write COLUMN=VALUE")
        return [each.partition("=")[::2] for each in self.named(kind)]


def remembered(*options: Any) -> str | None:
    """Serialise the non-default fields of the dataclasses `options` as JSON; None if none.

    The result is stored in a fitted file so that the sales can be read in the same way again.
    `until` is omitted.
    """
    given = {
        each.name: value
        for settings in options
        for each in fields(settings)
        if (value := getattr(settings, each.name)) != each.default and each.name != "until"
    }
    return json.dumps(given, ensure_ascii=False, default=_as_json) if given else None


def _as_json(value: object) -> object:
    return sorted(map(str, value)) if isinstance(value, set) else str(value)
