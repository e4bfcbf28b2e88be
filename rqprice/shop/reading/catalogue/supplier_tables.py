"""A table with a row per supplier, restated as one with a row for each of their items."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.files.headers import Meaning, stem
from rqprice.inputs.fields import FIELDS, LABELS, STOCK
from rqprice.inputs.quantities import Unit
from rqprice.shop.reading.catalogue.item_tables import ItemTable

SHOWN = 5
# Beside a supplier's name, these headers are about its whole order, and not about each item.
OF_THE_ORDER = {
    **dict.fromkeys(("minimumorder", "minorder", "minimum", "orderminimum"), "min_order_value"),
    **dict.fromkeys(("freight", "freightcost", "shipping", "shippingcost"), "shared_order_cost"),
}


def supplier_key(names: pd.Series) -> pd.Series:
    """Suppliers' names without regard to case, spacing, or a spreadsheet's ".0" after a code."""
    spaced = names.str.casefold().str.replace(r"[\s\xa0]+", " ", regex=True)
    return spaced.str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def lists_suppliers(table: ItemTable) -> bool:
    """Whether a table names suppliers and no items."""
    return table.key is None and "supplier" in table.headers


def with_suppliers_last(tables: Sequence[ItemTable]) -> list[ItemTable]:
    """The tables of items, and then each table of suppliers, which fills what they leave empty."""
    of_items = [table for table in tables if not lists_suppliers(table)]
    if len(of_items) in (0, len(tables)):
        return list(tables)
    of_items = [table.whole() for table in of_items]
    naming = [table for table in of_items if table.key and "supplier" in table.headers]
    of_suppliers = [table.whole() for table in tables if lists_suppliers(table)]
    if not naming:
        why = "lists suppliers, but no table of items has a supplier column to join it on"
        raise InputError(f"{of_suppliers[0].sheet.name}: {why}")
    pairs = pd.concat(pd.DataFrame({x: _texts(t, x) for x in ("sku", "supplier")}) for t in naming)
    pairs = pairs.dropna().drop_duplicates("sku")
    return [*of_items, *(_by_item(table, pairs) for table in of_suppliers)]


def _by_item(table: ItemTable, pairs: pd.DataFrame) -> ItemTable:
    """A row for each `sku` in the pairs whose `supplier` the table has, in any letter case."""
    table = _with_terms(table)
    file, chunk, names = table.sheet.name, table.first, _texts(table, "supplier")
    folded, wanted = supplier_key(names), supplier_key(pairs["supplier"])
    fields = {
        x: meant for x, meant in table.meanings.items() if meant.name not in (*LABELS, *STOCK)
    }
    cells = chunk.table.select(list(fields))
    distinct = cells.to_pandas().assign(_=folded).drop_duplicates()["_"].dropna()
    faults = dict(chunk.faults)
    for row in np.flatnonzero(folded.isin(distinct[distinct.duplicated()])).tolist():
        faults[chunk.lines[row]] = f"{names[row]!r} has two rows that disagree; keep one"
    first = distinct.drop_duplicates()
    rows = np.append(first.index, -1)[pd.Index(first).get_indexer(pd.Index(wanted))]

    _warn(file, "has no row for", pairs["supplier"][rows < 0])
    _warn(file, "no item comes from", names[~folded.isin(wanted)].dropna())
    if not fields:
        log.warning(f"{file}: gives no field besides the supplier.")
    if unused := [header for header in table.sheet.headers if header not in table.meanings]:
        log.info(f"{file}: not used: {', '.join(map(repr, unused))}.")
    by_item = replace(chunk, table=cells, faults=faults).take(rows[rows >= 0])
    skus = pa.array(pairs["sku"][rows >= 0].tolist(), pa.string())
    by_item = replace(by_item, table=by_item.table.add_column(0, "sku", skus))
    return replace(table, meanings=fields, of_suppliers=True).holding(by_item, "sku")


def _with_terms(table: ItemTable) -> ItemTable:
    """The table with the headers `OF_THE_ORDER` read so, unless one is a field's very name."""
    meanings = dict(table.meanings)
    for header in (x for x in table.sheet.headers if x not in FIELDS):
        name = OF_THE_ORDER.get(stem(header))
        if name and name not in {meant.name for meant in meanings.values()}:
            meanings[header] = Meaning(name, Unit(), True)
            log.info(f"{table.sheet.name}: in a table of suppliers, {header!r} is {name}.")
    return replace(table, meanings=meanings)


def _texts(table: ItemTable, field: str) -> pd.Series:
    return keys(table.first.table[table.headers[field]]).to_pandas()


def _warn(file: str, what: str, suppliers: pd.Series) -> None:
    if names := suppliers.unique().tolist():
        more = f" and {len(names) - SHOWN:,} more" * (len(names) > SHOWN)
        log.warning(f"{file}: {what} {', '.join(map(repr, names[:SHOWN]))}{more}.")
