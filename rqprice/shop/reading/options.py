"""How to read a sales history. Nothing numerical is imported here."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS, check_option

Filters = str | Sequence[str] | Mapping[str, object]  # COLUMN=VALUE, or values by column.


@dataclass(frozen=True, kw_only=True)
class HistoryOptions:
    """The `COLUMNS` name columns. What is left unset is worked out from the file."""

    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = {
        "period": tuple(DAYS),
        "date_order": ("dmy", "mdy", "ymd"),
        "missing": ("zero", "unknown"),
    }

    COLUMNS: ClassVar[tuple[str, ...]] = (
        "sku", "date", "price", "revenue", "discount", "units", "control", "group",
    )  # fmt: skip

    sku: str | Sequence[str] = ()
    date: str | None = None
    price: str | None = None
    revenue: str | None = None
    discount: str | None = None
    units: str | None = None
    control: str | Sequence[str] = ()
    group: str | None = None
    keep: Filters = ()
    drop: Filters = ()
    period: str | None = None
    date_order: str | None = None
    missing: str | None = None
    until: object = None

    def __post_init__(self) -> None:
        for name, choices in self.CHOICES.items():
            if (value := getattr(self, name, None)) is not None:
                check_option(name, value, choices)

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
    return json.dumps(given, ensure_ascii=False, default=str) if given else None
