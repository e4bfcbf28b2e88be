"""Per-file summaries of how each file was read, with totals to check against shop records."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.reading.description import Description, Kind
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.opening import LINES_PER_FILE, Origin
from rqprice.shop.reading.value_totals import ValueTotals
from rqprice.wording import counted

UNITS_ARE = {"sales": "sold", "items": "on hand", "open_orders": "on order", "forecast": "expected"}


@dataclass(frozen=True)
class Totals:
    """The row, item and unit counts and date range of a file: one row of `rqprice describe`.

    A value is None if it was not read, or does not apply to this kind of file.
    """

    file: str
    holds: Kind
    rows: int
    rows_used: int | None = None
    items: int | None = None
    units: float | None = None
    first_date: str | None = None
    last_date: str | None = None


@dataclass
class Account:
    """A summary of how one file, or several files with a shared description, was read.

    Holds the description (format and column roles) that was used, the totals, the numbers of
    excluded rows, example cells, and the error message if reading failed.
    """

    description: Description
    origin: Origin
    totals: Totals
    # Totals for each file, if there are several.
    by_file: list[Totals] = field(default_factory=list)
    # The number of excluded rows, by reason.
    left_out: Mapping[str, int] = field(default_factory=dict)
    # Example cell values, by header.
    examples: Mapping[str, list[str]] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # The headers that have no role.
    value_totals: ValueTotals | None = None
    sold: int | None = None  # The number of the file's items that appear in the sales.
    problem: str | None = None  # The error message, if the file could not be read.

    @property
    def sentence(self) -> str:
        """A summary for the user of the file's items, units, date range and excluded rows."""
        totals = self.totals
        if totals.items is None:
            parts = [counted(totals.rows, "row")]
        else:
            of_suppliers = totals.holds == "items" and not self.description.header("sku")
            what = "supplier" if of_suppliers and self.description.header("supplier") else "item"
            parts = [counted(totals.items, what)]
        if totals.units is not None:
            parts.append(f"{counted(totals.units, 'unit')} {UNITS_ARE[totals.holds]}")
        if totals.first_date:
            parts.append(" to ".join(dict.fromkeys([totals.first_date, str(totals.last_date)])))
        text = f"{totals.file}: {', '.join(parts)}."
        if self.left_out:
            reasons = sorted(self.left_out.items(), key=lambda each: -each[1])
            listed = "; ".join(f"{count:,} {reason}" for reason, count in reasons)
            text += f" Left out of {counted(totals.rows, 'row')}: {listed}."
        return text

    @property
    def columns_sentence(self) -> str:
        """The column that supplies each input, as text such as "sku from Code; units from Qty"."""
        columns = self.description.columns
        roles = [f"{role} from {', '.join(x.headers)}" for role, x in columns.items() if x.headers]
        return "; ".join(roles)


def sales_totals(ledger: Ledger, history: History, files: range) -> Totals:
    """Return the row, item and unit counts and the date range of some of the sales files.

    `files` is a range of file positions in `ledger.origin`. Items, units and dates count only the
    rows that `history` uses. `ledger` holds the parsed rows of all the sales files, and `history`
    the sales by item and period that were built from those rows.
    """
    start, end = np.searchsorted(ledger.lines // LINES_PER_FILE, [files.start, files.stop])
    used: Array = np.flatnonzero(history.used[start:end]) + start
    dates: list[str | None] = [None, None]
    if ledger.day is not None and ledger.date_format and used.size:
        days = ledger.day[used]
        dates = [ledger.date_format.write(day) for day in (days.min(), days.max())]
    origin = Origin(ledger.origin.names[files.start : files.stop], [])
    items = len(pd.unique(ledger.item[used]))
    units = float(ledger.units[used].sum())
    return Totals(origin.name, "sales", int(end - start), len(used), items, units, *dates)
