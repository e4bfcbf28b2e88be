"""A table for people, and how its figures are written. `rendering` lays it out."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rqprice.wording import is_python_model, python_object_name

if TYPE_CHECKING:
    import pandas as pd

UNDEFINED = "–"
SHOWN = 25  # Rows, on a terminal.
LONGEST_TABLE = 60  # Characters of a table of numbers that is shown in full.

TableRow = Mapping[Any, Any]
Layout = Sequence[tuple[str, str, Callable[[Any], str]]]
"""A table's columns: each one's heading, its key in a record, and how to write its values."""


@dataclass(frozen=True)
class Table:
    """Cells that are already text. The first `labels` columns align left, and the rest right."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    labels: int = 1
    label: str = ""  # What a manuscript refers to it by, as in \ref{tab:LABEL}.

    @classmethod
    def of(
        cls,
        title: str,
        layout: Layout,
        records: Iterable[TableRow],
        notes: Sequence[str] = (),
        labels: int = 1,
    ) -> "Table":
        """A table with a row for each record."""
        header = [heading for heading, _, _ in layout]
        rows = [[write(record[key]) for _, key, write in layout] for record in records]
        return cls(title, header, rows, notes, labels)


def number(value: float | None, digits: int = 2) -> str:
    """A figure to so many decimals, or to two significant digits if those would show nothing."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if (digits and 1e-12 < abs(value) < 10**-digits) or abs(value) >= 1e15:
        return f"{value:.2g}"
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def percent(share: float | None, signed: bool = False) -> str:
    """A share, as 98.5%. One that falls short of the whole is not shown as 100%."""
    if share is None or math.isnan(share):
        return UNDEFINED
    if 0.9995 <= share < 1 - 1e-9:
        return f"{min(share, 0.9999):.2%}"
    return f"{share:+.1%}" if signed and share != 0 else f"{share:.1%}"


def change(share: float | None) -> str:
    """A share with its sign, as +4.0%."""
    return percent(share, signed=True)


def whole(value: float | None) -> str:
    """A figure with no decimals."""
    return number(value, 0)


def money(value: float | None) -> str:
    """A sum, in which the last traces of rounding are 0."""
    return number(None if value is None else round(value, 4))


def price(value: float | None) -> str:
    """Cents, or the finer digits that a price has."""
    fine = value is not None and value < 10 and abs(100 * value - round(100 * value)) > 1e-6
    return f"{value:.4g}" if fine else number(value)


def units(value: float | None) -> str:
    """A quantity, with no decimals if it is whole."""
    return number(value, 0 if value is not None and value % 1 == 0 else 2)


def first_rows(frame: "pd.DataFrame") -> tuple[list[dict[Any, Any]], list[str]]:
    """As many records as suit a terminal, and a note if there are more."""
    more = [f"The first {SHOWN} of {len(frame):,} items are shown; -o writes them all."]
    return frame.head(SHOWN).to_dict("records"), more if len(frame) > SHOWN else []


def setting(value: object) -> str:
    """An input, as short as it was typed."""
    if value is None or value != value:
        return ""
    if isinstance(value, str) and value.startswith("{") and len(value) > LONGEST_TABLE:
        return f"a table of {value.count(':'):,} values"
    if is_python_model(value):
        return python_object_name(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
