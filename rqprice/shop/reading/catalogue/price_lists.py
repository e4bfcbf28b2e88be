"""Read a supplier's price list, which has a row per quantity, as one row per item with breaks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.files.cells import split_numbers, texts
from rqprice.files.sheets import Chunk
from rqprice.inputs.price_breaks import written
from rqprice.inputs.quantities import Decimal


def merge_price_tiers(chunk: Chunk, headers: Mapping[str, str], decimal: Decimal) -> Chunk:
    """Merge the rows that differ only in `min_order` and `unit_cost`, given each field's header.

    The row with the least quantity stays, and the others become its `price_breaks`.
    """
    varying = [headers["min_order"], headers["unit_cost"]]
    start, cost = (split_numbers(chunk, header, decimal)[0] for header in varying)
    start = np.where(texts(chunk.table[varying[0]]).is_null().to_numpy(), 0, start)
    others = [header for header in chunk.table.column_names if header not in varying]
    rest = pd.DataFrame({header: texts(chunk.table[header]).to_pandas() for header in others})
    kept, breaks = np.ones(len(chunk), bool), np.full(len(chunk), None)
    for rows in rest.groupby(others, dropna=False).indices.values():
        rows = np.asarray(rows)[np.argsort(start[rows])]
        if len(rows) > 1 and (np.diff(start[rows]) > 0).all() and np.isfinite(cost[rows]).all():
            first, *tiers = rows
            kept[tiers] = False
            breaks[first] = written(tuple(zip(start[tiers], cost[tiers], strict=True)))
    if kept.all():
        return chunk
    table = chunk.table.append_column("price_breaks", pa.array(breaks, pa.string()))
    return replace(chunk, table=table).take(np.flatnonzero(kept))
