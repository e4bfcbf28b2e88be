"""Look a table's rows up by SKU, to join them to another's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.inputs.fields import LABELS, STOCK
from rqprice.shop.reading.catalogue.item_matching import match_to_history
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.repeated_keys import items_are
from rqprice.shop.reading.history.observations import History


class LookupTable:
    """A table that is held whole. Rows that share a key but differ make their item invalid."""

    def __init__(self, table: ItemTable) -> None:
        self.table, self.chunk = table, table.sheet.whole()
        self.names = keys(self.chunk.table[table.key])
        names = self.names.to_pandas()
        repeated = (names.duplicated() & names.notna()).to_numpy()
        self._rows = np.flatnonzero(~repeated & names.notna())
        self._index = pd.Index(names.iloc[self._rows], dtype=object)
        self._index.get_indexer(self._index[:1])  # Builds its hash table, before threads share it.
        self.used = repeated.copy()  # The rows that need no place of their own in the catalogue.
        if not repeated.any():
            return
        log.warning(f"{table.sheet.name}: {items_are(names[repeated].unique().tolist())} repeated.")
        later, lines = np.flatnonzero(repeated), self.chunk.lines
        first = self._rows[self._index.get_indexer(pd.Index(names[repeated]))]
        read = [x for x, meant in table.meanings.items() if meant.name not in (*LABELS, *STOCK)]
        read = [header for header in read if header in self.chunk.table.column_names]
        cells = [self.chunk.table.select(read).take(rows).to_pylist() for rows in (first, later)]
        for row, other, these, those in zip(first, later, *cells, strict=False):
            if these != those:
                why = f"its sku is repeated on {table.sheet.place} {lines[other]} with other values"
                self.chunk.faults.setdefault(lines[row], f"{why}; keep one")

    def find(self, names: pa.ChunkedArray) -> Array:
        """Each name's row, or −1. The rows found count as `used`."""
        places = self._index.get_indexer(pd.Index(names.to_numpy(), dtype=object))
        rows = np.append(self._rows, -1)[places]
        self.used[rows[rows >= 0]] = True
        return rows


def keyed_like(table: ItemTable, history: History) -> ItemTable:
    """A whole table under the history's names for items, if it has the columns that make them."""
    chunk, meanings = table.first, table.meanings
    labels = [x for x in table.sheet.headers if x not in meanings or meanings[x].name == "name"]
    if not (match := match_to_history(chunk, table.key, labels, history)):
        return table
    chunk = chunk.take(match.rows)
    renamed = [f"input_{header}" if header == "sku" else header for header in table.sheet.headers]
    names = pa.array(match.names, pa.string())
    cells = chunk.table.rename_columns(renamed).add_column(0, "sku", names)
    log.info(f"{table.sheet.name}: matched to the sales by {', '.join(map(repr, match.headers))}.")
    return table.holding(replace(chunk, table=cells), "sku")
