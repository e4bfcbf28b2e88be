"""Look rows up by key, and notice where joined tables cannot both be right."""

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.item_tables import ItemTable
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.inputs.columns import Column
from rqprice.inputs.parsing import Parsed


def period_clashes(given: list[list[Column]], size: int) -> dict[int, str]:
    """Weekly costs beside daily demand would be misread, whichever period won."""
    if len(given) < 2:
        return {}
    periods = np.array([Parsed({"period": columns}, size)["period"] for columns in given])
    rows = np.flatnonzero(np.fmax.reduce(periods) > np.fmin.reduce(periods)).tolist()
    places = [(each.locate, each.cells) for columns in given for each in columns if each.locate]
    return {
        row: " but ".join(
            f"period is {cells[row]!r} in {locate(row)}" for locate, cells in places if cells[row]
        )
        + "; make them agree, or fit with --period"
        for row in rows
    }


class LookupTable:
    """A table to look up by key. Rows that share a key but differ make their item invalid."""

    def __init__(self, table: ItemTable) -> None:
        self.table, self.chunk = table, table.sheet.whole()
        self.names = keys(self.chunk.table[table.key])
        names = self.names.to_pandas()
        later = (names.duplicated() & names.notna()).to_numpy()
        self._rows = np.flatnonzero(~later & names.notna())
        self._index = pd.Index(names.iloc[self._rows], dtype=object)
        self._index.get_indexer(self._index[:1])  # Builds its hash table, before threads share it.
        self.used = later.copy()
        if later.any():
            again = np.flatnonzero(later)
            log.warning(
                f"{table.sheet.name}: "
                f"{items_are(names[later].unique()[:5].tolist(), names[later].nunique())} repeated."
            )
            firsts = self._rows[self._index.get_indexer(pd.Index(names[later]))]
            cells, lines = (
                self.chunk.table.select(list(table.meanings)).drop_columns(table.key),
                self.chunk.lines,
            )
            pairs = zip(
                firsts,
                again,
                cells.take(firsts).to_pylist(),
                cells.take(again).to_pylist(),
                strict=True,
            )
            for first, other, these, those in pairs:
                if these != those:
                    why = (
                        f"its sku is repeated on {table.sheet.place} {lines[other]} with other "
                        "values; keep one"
                    )
                    self.chunk.faults.setdefault(lines[first], why)

    def find(self, names: pa.ChunkedArray) -> Array:
        """Each name's row, or −1."""
        found = self._index.get_indexer(pd.Index(names.to_numpy(), dtype=object))
        rows = np.append(self._rows, -1)[found]
        self.used[rows[rows >= 0]] = True
        return rows
