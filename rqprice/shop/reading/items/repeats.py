"""Merge the rows that share a SKU: storage locations, lots, duplicate listings or price breaks."""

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

# The fields in which rows with the same SKU may differ without being in conflict.
MAY_DIFFER = ("sku", "name", "group", "supplier_sku", "current_price", FAULT)


def rows_that_count(
    items: ItemRows, repeated: str | None, counted: Array, places: Sequence[Texts]
) -> Array:
    """Return a mask of the rows that contribute to their item's stock, under the rule `repeated`.

    "sum" selects every row, "last" the latest by `counted`, "last_by_place" the latest for each
    combination of `places`, and any other rule the item's first row. `counted` is the date of each
    row's stock count, and `places` holds the columns that identify a storage location or lot.
    """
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
    """Merge the rows that share a SKU, following the rule `repeated`, such as "sum" or "last".

    If `repeated` is None, an item whose rows conflict is marked with an error. `counted` is the
    date of each row's stock count, which decides the latest row; ties go to the row lower in the
    file. `places` holds the columns that identify a location or lot.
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
    merged, conflicting = _merged_terms(items, item, chosen, in_any_order=repeated == "sum")
    merged.cells.update(_summed_stock(items, item, counts))
    name = items.file.name
    if repeated is None:
        again = merged.labels["sku"].filter(np.bincount(item) > 1)
        log.warning(f"{name}: {items_are(again.to_pylist())} repeated.")
        faults = {}
        for row in conflicting:
            line = items.file.origin.line(items.chunk.lines[latest[row]])
            faults[row] = (
                f"{merged.locate(row)}: its sku is repeated on {line} with other values; "
                "keep one of the rows"
            )
        earlier = [merged.labels[FAULT]] if FAULT in merged.labels else []
        merged.labels[FAULT] = pc.coalesce(*earlier, sparse_texts(faults, len(merged)))
        return merged
    if repeated == "first":
        remark = f"its rows in {name} differ, so the costs and terms of the first row are used"
        merged.labels[REMARK] = sparse_texts(dict.fromkeys(conflicting, remark), len(merged))
    # The original cells come from one row only, so they do not represent the merged fields.
    fields = {x: replace(items.file.fields[x], usual=False) for x in merged.cells}
    return replace(merged, file=replace(items.file, fields=items.file.fields | fields))


def _first_in(order: Array, item: Array) -> Array:
    """Return the index of each item's first row, taking the rows in the sequence `order`.

    `order` is a permutation of the row indices, and `item` gives each row's 0-based item number.
    """
    return order[first_rows(item[order])[:-1]]


def _merged_terms(
    items: ItemRows, item: Array, chosen: Array, in_any_order: bool
) -> tuple[ItemRows, list[int]]:
    """Merge the non-stock fields to one row per item, and list the items whose rows conflict.

    Each field comes from the item's `chosen` row. Blanks are filled from its other rows, unless the
    rows name different suppliers. If `in_any_order` is True, each field instead takes the value
    that `_ranks` puts first, so that the result does not depend on row order. `item` gives each
    row's 0-based item number, and `chosen` gives one row index per item.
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
    conflicting = differs.drop(columns=list(MAY_DIFFER), errors="ignore").any(axis=1)
    return merged, np.flatnonzero(conflicting).tolist()


def _summed_stock(items: ItemRows, item: Array, counts: Array) -> dict[str, Layers]:
    """Sum the stock quantities by item, over the rows in the mask `counts`.

    An item is discontinued only if all of its rows are marked as discontinued. `item` gives each
    row's 0-based item number. The result is keyed by field, such as `on_hand`.
    """
    cells: dict[str, Layers] = {}
    for name in items.cells.keys() & STOCK:
        values = pd.Series(plain_numbers(items.cells[name], len(item)))
        if name == "discontinued":
            cells[name] = [np.where(values.notna().groupby(item).all(), 1.0, np.nan)]
        else:
            cells[name] = [values.where(counts).groupby(item).sum(min_count=1).to_numpy()]
    return cells


def _ranks(layers: Layers) -> Array:
    """Rank a field's cells by value: numbers in descending order, then texts; NaN for blank."""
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
    """Collapse each item's quantity tiers from one supplier into a row with `price_breaks`.

    The row with the smallest `min_order` is kept, and the others become its quantity discounts.
    `item` gives each row's 0-based item number. Rows are collapsed only if all have a `unit_cost`
    and their `min_order` values are distinct.
    """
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
