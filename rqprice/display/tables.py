"""The `Table` of formatted text, and number formatters. The `rendering` module lays tables out."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rqprice.wording import is_python_model, python_object_name

if TYPE_CHECKING:
    import pandas as pd

UNDEFINED = "–"
SHOWN = 25  # The most rows to print on a terminal.
LONGEST_TABLE = 60  # Characters. A longer tabulated input is summarised by its number of values.

TableRow = Mapping[Any, Any]
Layout = Sequence[tuple[str, str, Callable[[Any], str]]]
"""The columns of a table, each as (heading, key in a record, function that formats a value)."""


@dataclass(frozen=True)
class Table:
    """A titled table of formatted strings, with footnotes.

    The first `labels` columns are left-aligned, and the rest are right-aligned.
    """

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    labels: int = 1
    label: str = ""  # The LaTeX cross-reference label, as in \ref{tab:LABEL}.

    @classmethod
    def of(
        cls,
        title: str,
        layout: Layout,
        records: Iterable[TableRow],
        notes: Sequence[str] = (),
        labels: int = 1,
    ) -> "Table":
        """Build a table with a row per record, formatting the columns that `layout` specifies."""
        header = [heading for heading, _, _ in layout]
        rows = [[write(record[key]) for _, key, write in layout] for record in records]
        return cls(title, header, rows, notes, labels)


def number(value: float | None, digits: int = 2) -> str:
    """Format `value` with `digits` decimals and thousands separators.

    None and NaN give a dash. Values too small for those decimals, and values from 10¹⁵ up, get two
    significant digits.
    """
    if value is None or math.isnan(value):
        return UNDEFINED
    if (digits and 1e-12 < abs(value) < 10**-digits) or abs(value) >= 1e15:
        return f"{value:.2g}"
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def percent(share: float | None, signed: bool = False) -> str:
    """Format a fraction as a percentage, such as 98.5%, without rounding up to 100%.

    If `signed` is True, positive values get a plus sign. None and NaN give a dash.
    """
    if share is None or math.isnan(share):
        return UNDEFINED
    if 0.9995 <= share < 1 - 1e-9:
        return f"{min(share, 0.9999):.2%}"
    return f"{share:+.1%}" if signed and share != 0 else f"{share:.1%}"


def change(share: float | None) -> str:
    """Format a relative change as a signed percentage: 0.04 gives "+4.0%"."""
    return percent(share, signed=True)


def whole(value: float | None) -> str:
    """Format `value` rounded to an integer, with thousands separators."""
    return number(value, 0)


def money(value: float | None) -> str:
    """Format an amount of money with two decimals, showing floating-point residue as 0.00."""
    return number(None if value is None else round(value, 4))


def price(value: float | None) -> str:
    """Format a price with two decimals, or four significant digits for sub-cent prices under 10."""
    fine = value is not None and value < 10 and abs(100 * value - round(100 * value)) > 1e-6
    return f"{value:.4g}" if fine else number(value)


def units(value: float | None) -> str:
    """Format a quantity with no decimals if it is an integer, and with two otherwise."""
    return number(value, 0 if value is not None and value % 1 == 0 else 2)


def first_rows(frame: "pd.DataFrame") -> tuple[list[dict[Any, Any]], list[str]]:
    """Return the first `SHOWN` rows as dictionaries, and a footnote if rows were left out."""
    more = [f"The first {SHOWN} of {len(frame):,} items are shown; -o writes them all."]
    return frame.head(SHOWN).to_dict("records"), more if len(frame) > SHOWN else []


def setting(value: object) -> str:
    """Format an input value compactly for a table. A missing value gives an empty string."""
    if value is None or value != value:
        return ""
    if isinstance(value, str) and value.startswith("{") and len(value) > LONGEST_TABLE:
        return f"a table of {value.count(':'):,} values"
    if is_python_model(value):
        return python_object_name(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
