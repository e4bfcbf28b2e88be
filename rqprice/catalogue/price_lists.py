"""A supplier's price list, which has a row per quantity, as one row per item with its breaks."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.errors import log
from rqprice.files.cells import keys, split_numbers, texts
from rqprice.files.headers import Meaning
from rqprice.inputs.price_breaks import written
from rqprice.inputs.quantities import Unit

if TYPE_CHECKING:
    from rqprice.catalogue.item_tables import ItemTable


def with_breaks(table: "ItemTable") -> "ItemTable":
    """Merge the rows that differ only in their least order and their unit cost."""
    headers = {meant.name: header for header, meant in table.meanings.items()}
    if "price_breaks" in headers or not {"sku", "min_order", "unit_cost"} <= set(headers):
        return table
    if not keys(table.first.table[headers["sku"]]).to_pandas().duplicated().any():
        return table
    chunk, varying = table.sheet.whole(), [headers["min_order"], headers["unit_cost"]]
    start, cost = (split_numbers(chunk, header, table.decimal)[0] for header in varying)
    start = np.where(texts(chunk.table[varying[0]]).is_null().to_numpy(), 0, start)
    rest = {h: texts(chunk.table[h]).to_pandas() for h in table.sheet.headers if h not in varying}
    kept, breaks = np.ones(len(chunk), bool), np.full(len(chunk), None)
    for rows in pd.DataFrame(rest).groupby(list(rest), dropna=False).indices.values():
        rows = np.asarray(rows)[np.argsort(start[rows])]
        if len(rows) > 1 and (np.diff(start[rows]) > 0).all() and np.isfinite(cost[rows]).all():
            first, *others = rows
            kept[others] = False
            breaks[first] = written(tuple(zip(start[others], cost[others], strict=True)))
    meanings = table.meanings
    if not kept.all():
        log.info(
            f"{table.sheet.name}: {(~kept).sum():,} rows are read as their items' price_breaks."
        )
        column = pa.array(breaks, pa.string())
        chunk = replace(chunk, table=chunk.table.append_column("price_breaks", column))
        chunk = chunk.take(np.flatnonzero(kept))
        meanings = meanings | {"price_breaks": Meaning("price_breaks", Unit(), False)}
    return replace(table, sheet=table.sheet.holding(chunk), first=chunk, meanings=meanings)
