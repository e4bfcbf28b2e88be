"""The lines of an order share its date and status, which many exports put on the first alone."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import coded, keys
from rqprice.shop.reading.history.roles import Roles
from rqprice.shop.reading.history.statuses import is_no_sale


class Orders:
    """A table's columns, with each order's blanks filled from its first line."""

    def __init__(self, table: pa.Table, header: str | None) -> None:
        self._table, self._header = table, header

    @cached_property
    def number(self) -> Array:
        """Each line's order. A line with no number continues the order above it."""
        names = keys(self._table[self._header])
        return coded(pc.fill_null_forward(names).fill_null("")).codes

    def column(self, header: str) -> pa.ChunkedArray:
        """A column that belongs to the order as a whole."""
        column = self._table[header]
        if not (self._header and column.null_count):
            return column
        first = np.zeros(self.number.max() + 1, int)
        first[self.number[::-1]] = np.arange(len(column))[::-1]
        return pc.coalesce(column, column.take(first[self.number]))

    def left_out(self, roles: Roles) -> dict[str, Array]:
        """The lines that the user's filters exclude, and those that were never a sale."""
        found = {}
        for header in dict.fromkeys(header for header, _ in roles.filters["keep"]):
            kept = self._holding(header, [x for each, x in roles.filters["keep"] if each == header])
            found[f"not kept by {header!r}"] = ~kept
        for header, value in roles.filters["drop"]:
            found[f"dropped as {header}={value}"] = self._holding(header, [value])
        if roles.statuses:
            found["cancelled, voided or failed"] = np.any(
                list(map(self._no_sale, roles.statuses)), 0
            )
        return found

    def _no_sale(self, header: str) -> Array:
        cells = coded(keys(self.column(header)))
        return np.array([is_no_sale(header, label) for label in cells.labels])[cells.codes]

    def _holding(self, header: str, values: list[str]) -> Array:
        cells = coded(keys(self.column(header)))
        labels = [(label or "").casefold() for label in cells.labels]
        for value in values:
            if value.strip().casefold() not in labels:
                seen = ", ".join(map(repr, cells.labels[:-1][:8]))
                log.warning(f"No row has {header}={value}; that column holds {seen}.")
        return np.isin(labels, [value.strip().casefold() for value in values])[cells.codes]
