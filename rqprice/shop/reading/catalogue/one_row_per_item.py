"""Merge the rows of an item that a table has several of: its bins and lots, or its listings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.files.headers import words
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.repeated_keys import items_are

FIGURES = ("on_hand", "reserved", "on_order")  # They add up over an item's rows.
# Words in the header of a column that tells one listing of an item from another, and no two places.
_OF_A_LISTING = set(
    """handle url title name description listing asin option variant barcode price tags image id
    token type category channel""".split()
)


def may_be_a_place(header: str) -> bool:
    """Whether a column of unknown meaning may tell two lots of an item apart."""
    return _OF_A_LISTING.isdisjoint(words(header))


def one_row_per_item(table: ItemTable, places: Sequence[str], others: Sequence[str]) -> ItemTable:
    """The table with each item's stock summed. Rows that disagree on its terms make it invalid.

    Rows that have the same stock list it twice, unless `places` or `others` tell them apart.
    """
    chunk = table.first
    if not table.key or not (sku := keys(chunk.table[table.key]).to_pandas()).duplicated().any():
        return table
    text = pd.DataFrame({x: keys(chunk.table[x]).to_pandas() for x in table.sheet.headers})
    item, figures = pd.factorize(sku)[0], [name for name in FIGURES if name in text]
    listed_again = text.duplicated(
        list({table.key, *figures, *places, *others} & set(text.columns))
    )
    if listed_again.any():
        once = ", with the same stock, which counts once" if figures else ""
        repeated = items_are(sku[listed_again].unique().tolist())
        log.warning(f"{table.sheet.name}: {repeated} repeated{once}.")
    if figures and (summed := sku[sku.mask(listed_again).duplicated() & ~listed_again]).size:
        over = f" over {', '.join(map(repr, places))}" if places else ""
        log.info(f"{table.sheet.name}: {items_are(summed.unique().tolist())} summed{over}.")

    merged = chunk.take(first := np.unique(item, return_index=True)[1])
    faults = {chunk.lines[first[item[row]]]: why for row, why in chunk.faulty().items()}
    cells, exact = dict(zip(table.sheet.headers, merged.table.columns, strict=True)), merged.exact
    may_differ = {"name", "current_price", *(("unit_cost", "supplier") if places else ())}
    for header, meant in table.meanings.items():
        if header in figures:
            values = pd.Series(table.numbers(chunk, header)).mask(listed_again)
            cells[header] = pa.array(values.groupby(item).sum(min_count=1), from_pandas=True)
        elif header == "discontinued":  # It lives on if any of its rows does.
            gone = text[header].notna().groupby(item).all()
            cells[header] = pa.array(["yes" if x else None for x in gone], pa.string())
        elif header in text:
            rows, other = _chosen(item, table.numbers(chunk, header), text[header])
            cells[header] = chunk.table[header].take(rows)
            exact |= {header: chunk.exact[header][rows]} if header in exact else {}
            for row in other.tolist() if meant.name not in may_differ else ():
                later = f"{table.sheet.place} {chunk.lines[max(row, rows[item[row]])]}"
                why = f"its sku is repeated on {later} with another {meant.name}; keep one"
                faults.setdefault(chunk.lines[first[item[row]]], why)
    return table.holding(replace(merged, table=pa.table(cells), faults=faults, exact=exact))


def _chosen(item: Array, numbers: Array, text: pd.Series) -> tuple[Array, Array]:
    """For each item, the row with its greatest number or first text; and the rows that differ."""
    ranked = pd.DataFrame({"item": item, "number": -numbers, "text": text})
    rows = ranked.sort_values(list(ranked.columns)).drop_duplicates("item").index.to_numpy()
    same = (numbers == numbers[rows[item]]) | (text.to_numpy() == text.to_numpy()[rows[item]])
    return rows, np.flatnonzero(~same & text.notna().to_numpy())
