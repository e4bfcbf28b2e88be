"""Look a table's rows up by SKU, to join them to another's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.item_tables import ItemTable
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.files.headers import plain
from rqprice.history.ledger import JOINER
from rqprice.history.observations import History
from rqprice.history.roles import usual_role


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
        read = [x for x in self.chunk.table.column_names if x in table.meanings and x != table.key]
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
    """A whole table under the history's names for items, if it has the columns that make them.

    Some of those columns will do. So a cost sheet with a row per item serves a history by item and
    store: each of its rows is repeated for each store.
    """
    chunk, headers = table.first, {plain(header): header for header in table.sheet.headers}
    known = table.key and keys(chunk.table[table.key]).to_pandas().isin(history.items["sku"]).any()
    if known or not len(chunk):
        return table
    shared = {}  # The table's header for each part of the history's key that it has.
    for number, part in enumerate(history.key):
        key = table.key if usual_role(part) in ("sku", "name") else None
        if header := headers.get(plain(part), key):
            shared[f"part {number}"] = header
    # Odoo's sales name an item as "[code] name", and its products by the code.
    items = history.items.assign(code=history.items["sku"].str.extract(r"^\[(.+?)\] ")[0])
    if table.key and items["code"].notna().any():
        shared = {"code": table.key}
    if not shared:
        return table

    parts = pd.DataFrame({part: keys(chunk.table[x]).to_pandas() for part, x in shared.items()})
    pairs = parts.reset_index().merge(items, "left", list(shared))
    unmatched = pairs[list(shared)].astype(object).fillna("").agg(JOINER.join, axis=1)
    chunk, names = chunk.take(np.asarray(pairs["index"])), pairs["sku"].fillna(unmatched)
    renamed = [f"input_{header}" if header == "sku" else header for header in table.sheet.headers]
    cells = chunk.table.rename_columns(renamed).add_column(0, "sku", pa.array(names, pa.string()))
    matched = ", ".join(map(repr, shared.values()))
    log.info(f"{table.sheet.name}: matched to the sales by {matched}.")
    return table.holding(replace(chunk, table=cells), "sku")
