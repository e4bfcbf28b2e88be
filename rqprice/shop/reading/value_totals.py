"""Total a file's units by each value of its categorical columns, such as status or currency."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.cells import coded, keys
from rqprice.shop.reading.description import BLANK
from rqprice.shop.reading.rows import Rows

QUANTITY_ROLES = {
    "sales": ("units",),
    "items": ("on_hand", "available"),
    "open_orders": ("outstanding", "quantity"),
}


@dataclass(frozen=True)
class ValueTotals:
    """The total quantity for each distinct value of a file's categorical columns, such as status.

    `by_header[header][value]` is the sum of the units, or the number of rows if the file has no
    quantities. Each column's values are in descending order of total.
    """

    by_header: dict[str, dict[str, float]]
    unit: str  # "unit", or "row" if the file has no quantities.

    @classmethod
    def of(cls, rows: Rows, unused: Sequence[str]) -> "ValueTotals":
        """Total the units in `rows` by each distinct value of its categorical columns.

        The columns are those whose values `rows.description.values` explains, and the headers in
        `unused`, which are not otherwise read. Rows marked as "drop" are omitted from the totals of
        the `unused` columns.
        """
        description = rows.description
        role = next(filter(rows.has, QUANTITY_ROLES.get(description.holds, ())), None)
        weights = np.ones(len(rows))
        kept = np.ones(len(rows), bool)
        with suppress(InputError):  # Reading the file will report the same error.
            weights = np.nan_to_num(rows.numbers(role)[0]) if role else weights
            for dropped in rows.dropped().values():
                kept &= ~dropped
        totals = {header: _totals(rows, header, weights) for header in description.values or ()}
        totals |= {x: _totals(rows, x, weights * kept) for x in unused if x not in totals}
        return cls(totals, "unit" if role else "row")


def _totals(rows: Rows, header: str, weights: Array) -> dict[str, float]:
    cells = coded(keys(rows.chunk.table[header]))
    codes = cells.codes % len(cells.labels)
    sums = np.bincount(codes, weights, len(cells.labels))
    present = np.unique(codes)
    largest_first = present[np.argsort(-sums[present], kind="stable")]
    return {cells.labels[code] or BLANK: float(sums[code]) for code in largest_first}
