"""Make one row of an item's several: its bins and lots, its listings, or its price list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import coded
from rqprice.inputs.columns import Coded
from rqprice.inputs.price_breaks import written
from rqprice.shop.reading.items.item_rows import (
    FAULT,
    REMARK,
    Field,
    ItemRows,
    Layers,
    sparse_texts,
    take_layers,
)
from rqprice.shop.reading.items.stock import QUANTITIES
from rqprice.shop.reading.matching import Texts, items_are
from rqprice.shop.reading.rows import first_rows

NO_TERMS = ("sku", "name", "group", "current_price", FAULT)  # Listings may differ in these.


def one_row_per_item(
    items: ItemRows, repeated: str | None, counted: Array, places: Sequence[Texts]
) -> ItemRows:
    """Merge each item's rows as `repeated` says. If it says nothing, they must agree.

    `counted` has the day of each row's count, which makes a row later than one below it.
    """
    item = coded(items.labels["sku"]).codes.copy()
    nameless = item < 0
    item[nameless] = item.max(initial=-1) + 1 + np.arange(nameless.sum())
    if item.max(initial=-1) + 1 == len(item):
        return items
    if repeated == "price_breaks":
        merged = _with_price_breaks(items, item)
        return one_row_per_item(merged, "first", np.zeros(len(merged)), [])

    first = first_rows(item)[:-1]
    by_age = np.argsort(np.nan_to_num(counted, nan=-np.inf), kind="stable")[::-1]
    latest = by_age[first_rows(item[by_age])[:-1]]
    chosen = latest if repeated in ("last", "last_by_place") else first
    counts = np.full(len(item), repeated == "sum")
    counts[chosen] = True
    if repeated == "last_by_place":
        lots = pd.DataFrame(dict(enumerate([item, *(x.to_pandas() for x in places)])))
        counts[by_age] = ~lots.iloc[by_age].duplicated()

    ranks = {
        name: _ranks(x)
        for name, x in items.cells.items()
        if name not in (*QUANTITIES, "discontinued")
    }
    ranks |= {name: _ranks([coded(x)]) for name, x in items.labels.items()}
    differs = {
        name: pd.Series(x).groupby(item).nunique().to_numpy() > 1 for name, x in ranks.items()
    }
    labels, cells = {}, {}
    for name, rank in ranks.items():
        # The chosen row gives a field. Its blanks are filled, but never from another supplier's.
        by_rank = np.argsort(rank, kind="stable")
        best = by_rank[first_rows(item[by_rank])[:-1]]
        stands = ~np.isnan(rank[chosen]) | differs.get("supplier", False)
        rows = best if repeated == "sum" or name == FAULT else np.where(stands, chosen, best)
        if name in items.labels:
            labels[name] = items.labels[name].take(rows)
        else:
            cells[name] = take_layers(items.cells[name], rows)
    for name in items.cells.keys() & QUANTITIES:
        values = pd.Series(np.where(counts, items.cells[name][0], np.nan))
        cells[name] = [values.groupby(item).sum(min_count=1).to_numpy()]
    if "discontinued" in items.cells:  # An item lives on if any of its rows does.
        lives = np.bincount(item, np.isnan(items.cells["discontinued"][0])) > 0
        cells["discontinued"] = [np.where(lives, np.nan, 1.0)]

    fields = items.file.fields | {
        name: replace(items.file.fields[name], header=None, usual=False) for name in cells
    }
    file = replace(items.file, fields=fields) if repeated else items.file
    merged = ItemRows(file, items.chunk.take(chosen), labels, cells)
    disputed = [rows for name, rows in differs.items() if name not in NO_TERMS]
    disputed_items = np.flatnonzero(np.any(disputed, axis=0)).tolist() if disputed else []
    if repeated is None:
        again = np.bincount(item) > 1
        log.warning(f"{file.name}: {items_are(labels['sku'].filter(again).to_pylist())} repeated.")
        faults = {
            row: f"{merged.locate(row)}: its sku is repeated on "
            f"{file.origin.line(items.chunk.lines[latest[row]])} with other values; keep one"
            for row in disputed_items
        }
        found = sparse_texts(faults, len(merged))
        labels[FAULT] = pc.coalesce(labels[FAULT], found) if FAULT in labels else found
    elif repeated == "first":
        remark = f"its rows in {file.name} differ, so it goes by the terms of the first"
        labels[REMARK] = sparse_texts(dict.fromkeys(disputed_items, remark), len(merged))
    return merged


def _ranks(layers: Layers) -> Array:
    """An order for a field's cells, whatever that of the rows: the greatest number, then texts."""
    ranks = np.full(len(layers[0]), np.nan)
    for number, layer in enumerate(layers):
        if isinstance(layer, Coded):
            texts = pd.Series([None if x is None else str(x) for x in layer.labels], dtype="str")
            own = texts.rank(method="dense").to_numpy()[layer.codes]
        else:
            own = pd.Series(-layer).rank(method="dense").to_numpy()
        ranks = np.where(np.isnan(ranks), own + number * len(ranks), ranks)
    return ranks


def _with_price_breaks(items: ItemRows, item: Array) -> ItemRows:
    """Of an item's rows from one supplier, the least quantity stays, and the others are its breaks."""
    start, cost = (
        next(
            (x for x in items.cells.get(name, ()) if isinstance(x, np.ndarray)),
            np.full(len(item), np.nan),
        )
        for name in ("min_order", "unit_cost")
    )
    start = np.nan_to_num(start)
    offers = pd.DataFrame({"item": item})
    if "supplier" in items.labels:
        offers["supplier"] = items.labels["supplier"].to_pandas()
    kept = np.ones(len(item), bool)
    breaks: list[str | None] = [None] * len(item)
    for rows in offers.groupby(list(offers), dropna=False).indices.values():
        least, *tiers = rows = np.asarray(rows)[np.argsort(start[rows])]
        if tiers and (np.diff(start[rows]) > 0).all() and np.isfinite(cost[rows]).all():
            kept[tiers] = False
            breaks[least] = written(tuple(zip(start[tiers], cost[tiers], strict=True)))
    file = replace(items.file, fields=items.file.fields | {"price_breaks": Field(decimal="point")})
    cells = items.cells | {"price_breaks": [Coded(np.arange(len(item)), breaks)]}
    return replace(items, file=file, cells=cells).take(np.flatnonzero(kept))
