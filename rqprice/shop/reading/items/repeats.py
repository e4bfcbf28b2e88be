"""Make one row of an item's several: its bins and lots, its listings, or its price list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import coded
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.fields import STOCK
from rqprice.inputs.price_breaks import written
from rqprice.shop.reading.items.item_rows import (
    FAULT,
    REMARK,
    FieldSource,
    ItemRows,
    Layers,
    plain_numbers,
    sparse_texts,
    take_layers,
)
from rqprice.shop.reading.matching import Texts, items_are
from rqprice.shop.reading.rows import first_rows

# The columns in which an item's listings may differ.
NO_TERMS = ("sku", "name", "group", "supplier_sku", "current_price", FAULT)


def rows_that_count(
    items: ItemRows, repeated: str | None, counted: Array, places: Sequence[Texts]
) -> Array:
    """The rows whose stock is their item's, or a part of it. See `one_row_per_item`."""
    if repeated == "sum":
        return np.ones(len(items), bool)
    apart = [place.to_pandas() for place in places if repeated == "last_by_place"]
    lots = pd.DataFrame(dict(enumerate([_item_numbers(items), *apart])))
    if repeated in ("last", "last_by_place"):
        lots = lots.iloc[_latest_first(counted)]
    return ~lots.duplicated().sort_index().to_numpy()


def _item_numbers(items: ItemRows) -> Array:
    sku = coded(items.labels["sku"]).codes
    alone = -1 - np.arange(len(sku))  # A row with no sku is an item of its own.
    return pd.factorize(np.where(sku >= 0, sku, alone))[0]


def _latest_first(counted: Array) -> Array:
    return np.argsort(np.nan_to_num(counted, nan=-np.inf), kind="stable")[::-1]


def one_row_per_item(
    items: ItemRows, repeated: str | None, counted: Array, places: Sequence[Texts]
) -> ItemRows:
    """Merge each item's rows as `repeated` says. If it says nothing, they must agree.

    `counted` has the day of each row's count, which makes a row later than one below it.
    """
    item = _item_numbers(items)
    if item.max(initial=-1) + 1 == len(item):
        return items
    if repeated == "price_breaks":
        merged = _with_price_breaks(items, item)
        return one_row_per_item(merged, "first", np.zeros(len(merged)), [])

    latest = _first_in(_latest_first(counted), item)
    chosen = latest if repeated in ("last", "last_by_place") else first_rows(item)[:-1]
    counts = rows_that_count(items, repeated, counted, places)
    merged, disputed = _merged_terms(items, item, chosen, in_any_order=repeated == "sum")
    merged.cells.update(_summed_stock(items, item, counts))
    name = items.file.name
    if repeated is None:
        again = merged.labels["sku"].filter(np.bincount(item) > 1)
        log.warning(f"{name}: {items_are(again.to_pylist())} repeated.")
        faults = {}
        for row in disputed:
            line = items.file.origin.line(items.chunk.lines[latest[row]])
            faults[row] = f"{merged.locate(row)}: its sku is repeated on {line} with other values"
        earlier = [merged.labels[FAULT]] if FAULT in merged.labels else []
        merged.labels[FAULT] = pc.coalesce(*earlier, sparse_texts(faults, len(merged)))
        return merged
    if repeated == "first":
        remark = f"its rows in {name} differ, so it goes by the terms of the first"
        merged.labels[REMARK] = sparse_texts(dict.fromkeys(disputed, remark), len(merged))
    # The user's own cells are those of one row, so they no longer give the fields.
    fields = {x: replace(items.file.fields[x], usual=False) for x in merged.cells}
    return replace(merged, file=replace(items.file, fields=items.file.fields | fields))


def _first_in(order: Array, item: Array) -> Array:
    """Each item's first row, if the rows are taken in this order."""
    return order[first_rows(item[order])[:-1]]


def _merged_terms(
    items: ItemRows, item: Array, chosen: Array, in_any_order: bool
) -> tuple[ItemRows, list[int]]:
    """A row for each item with all but its stock, and the items whose rows differ in their terms.

    The `chosen` row gives each field. The item's other rows fill its blanks, unless they are
    another supplier's. If the rows may come `in_any_order`, the first by `_ranks` gives each field.
    """
    ranks = {name: _ranks(layers) for name, layers in items.cells.items() if name not in STOCK}
    ranks |= {name: _ranks([coded(texts)]) for name, texts in items.labels.items()}
    differs = pd.DataFrame(ranks).groupby(item).nunique() > 1
    merged = ItemRows(items.file, items.chunk.take(chosen))
    for name, rank in ranks.items():
        rows = _first_in(np.argsort(rank, kind="stable"), item)
        if not in_any_order and name != FAULT:
            rows = np.where(~np.isnan(rank[chosen]) | differs.get("supplier", False), chosen, rows)
        if name in items.labels:
            merged.labels[name] = items.labels[name].take(rows)
        else:
            merged.cells[name] = take_layers(items.cells[name], rows)
    disputed = differs.drop(columns=list(NO_TERMS), errors="ignore").any(axis=1)
    return merged, np.flatnonzero(disputed).tolist()


def _summed_stock(items: ItemRows, item: Array, counts: Array) -> dict[str, Layers]:
    """The stock of the rows that count. An item is discontinued only if all of its rows say so."""
    cells: dict[str, Layers] = {}
    for name in items.cells.keys() & STOCK:
        values = pd.Series(plain_numbers(items.cells[name], len(item)))
        if name == "discontinued":
            cells[name] = [np.where(values.notna().groupby(item).all(), 1.0, np.nan)]
        else:
            cells[name] = [values.where(counts).groupby(item).sum(min_count=1).to_numpy()]
    return cells


def _ranks(layers: Layers) -> Array:
    """An order for a field's cells, whatever that of the rows: the greatest number, then texts."""
    ranks = np.full(len(layers[0]), np.nan)
    for number, layer in enumerate(layers):
        if isinstance(layer, CategoricalColumn):
            texts = pd.Series([None if x is None else str(x) for x in layer.labels], dtype="str")
            own = texts.rank(method="dense").to_numpy()[layer.codes]
        else:
            own = pd.Series(-layer).rank(method="dense").to_numpy()
        ranks = np.where(np.isnan(ranks), own + number * len(ranks), ranks)
    return ranks


def _with_price_breaks(items: ItemRows, item: Array) -> ItemRows:
    """Of an item's rows from one supplier, the least quantity stays, and the rest are breaks."""
    start = np.nan_to_num(plain_numbers(items.cells.get("min_order"), len(item)))
    cost = plain_numbers(items.cells.get("unit_cost"), len(item))
    offers = pd.DataFrame({"item": item})
    if "supplier" in items.labels:
        offers["supplier"] = items.labels["supplier"].to_pandas()
    kept = np.ones(len(item), bool)
    breaks: list[str | None] = [None] * len(item)
    for rows in offers.groupby(list(offers), dropna=False).indices.values():
        rows = np.asarray(rows)[np.argsort(start[rows])]
        least, *tiers = rows
        if tiers and (np.diff(start[rows]) > 0).all() and np.isfinite(cost[rows]).all():
            kept[tiers] = False
            breaks[least] = written(tuple(zip(start[tiers], cost[tiers], strict=True)))
    file = replace(
        items.file, fields=items.file.fields | {"price_breaks": FieldSource(decimal="point")}
    )
    cells = items.cells | {"price_breaks": [CategoricalColumn(np.arange(len(item)), breaks)]}
    return replace(items, file=file, cells=cells).take(np.flatnonzero(kept))
