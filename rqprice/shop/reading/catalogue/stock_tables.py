"""Stock and product files as systems export them, restated for an order.

Such a file may have a row for each bin, lot or listing of an item, and call its figures anything.
The result has a row per item, with `on_hand`, `reserved`, `on_order` and `discontinued` by name.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.errors import InputError
from rqprice.files.headers import is_plan, words
from rqprice.inputs.quantities import YES_OR_NO
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.item_matching import is_among
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.joining import keyed_like
from rqprice.shop.reading.catalogue.lines import LineOptions, Lines
from rqprice.shop.reading.catalogue.one_row_per_item import (
    FIGURES,
    may_be_a_place,
    one_row_per_item,
)
from rqprice.shop.reading.catalogue.stock_figures import (
    leave_out_double_counts,
    read_figures,
    set_aside_what_is_not_for_sale,
    stock_header,
)
from rqprice.shop.reading.catalogue.supplier_tables import lists_suppliers
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.history.statuses import is_discontinued

STOCK_FIELDS = (*FIGURES, "discontinued")
PLAIN_VARIANTS = ("Default Title", "Regular")  # What Shopify and Square call an only variant.
# A column with one of these words earns a warning if it is not used.
MAY_MATTER = set(
    "damaged quarantine blocked expired transit held hold backorder backordered".split()
)


def stock_tables(
    tables: Sequence[ItemTable],
    how: LineOptions,
    history: History | None,
    today: float,
    on_hand_given: bool,
) -> list[ItemTable]:
    """Restate whole tables of items. If `on_hand_given` by its flag, they need have no stock."""
    tables = [keyed_like(table, history) if history else table for table in tables]
    of_suppliers = [table for table in tables if lists_suppliers(table) and tables[1:]]
    tables = [table for table in tables if not any(table is x for x in of_suppliers)]
    opened = [_open(table, how) for table in tables]
    if not any(map(stock_header, opened)):
        _guess_the_stock(tables, opened, on_hand_given)
    for lines in opened:
        if stock_header(lines):  # Beside "Available", a bare "Quantity" could be anything.
            lines.chooser.take_likely(never_loosely=["on_hand"])
        else:  # Another table has the stock, so this one's "Quantity" or "Ordered" is none of it.
            lines.chooser.take_likely(without=["available", *FIGURES])
    restated = [_restated(*pair, history, today) for pair in zip(tables, opened, strict=True)]
    return restated + of_suppliers


def _open(table: ItemTable, how: LineOptions) -> Lines:
    taken = [header for header, x in table.meanings.items() if x.name not in STOCK_FIELDS]
    if is_plan(table.sheet.headers):
        taken += ["status", "period", "mean_stock", "orders_per_period"]
    lines = Lines(table.sheet, table.first, "stock", how, taken)
    lines.choose_certain()
    return lines


def _guess_the_stock(tables: Sequence[ItemTable], opened: list[Lines], on_hand_given: bool) -> None:
    """Where no table has a usual header for the stock, go by telling words, then by contents."""
    for table, lines in zip(tables, opened, strict=True):
        if not (table.from_fit or is_plan(table.sheet.headers)):
            lines.chooser.take_likely(without=["reserved", "on_order"])
    for table, lines in zip(tables, opened, strict=True):
        has_no_terms = set(table.headers) <= {"sku", "name", "supplier"}
        if has_no_terms and not on_hand_given and not any(map(stock_header, opened)):
            lines.chooser.take_by_contents("on_hand")
    found = [f"{stock_header(x)!r} in {x.sheet.name}" for x in opened if stock_header(x)]
    if len(found) > 1:
        why = f"{found[0]} and {found[1]} could both give on_hand"
        raise InputError(f"{why}. Choose with --column on_hand=HEADER")


def _restated(table: ItemTable, lines: Lines, history: History | None, today: float) -> ItemTable:
    """One table, whose columns of stock have been chosen."""
    pack_size = table.numbers(lines.chunk, table.headers.get("pack_size", ""))
    figures, faults = read_figures(lines, pack_size)
    if history and len(figures.columns) and pd.Index(lines.chunk.lines).has_duplicates:
        raise InputError(
            f"{table.sheet.name}: the sales are by {' and '.join(map(repr, history.key))}, but "
            "this stock is not. Add the column that it lacks, or sum the sales by item with --sku"
        )
    places = [x for role in ("place", "expires") for x in lines.columns.get(role, ())]
    for header, reason, rows in lines.excluded_by_filters():
        if header in places and "on_hand" in figures:  # The item stays, with nothing in this row.
            figures[rows] = 0.0
            faults = {row: why for row, why in faults.items() if not rows[row]}
        else:
            lines.leave_out(rows, reason)

    columns, clock = _labels(table, lines, faults), Clock.of(history)
    unknown = [] if lines.export else list(filter(may_be_a_place, lines.chooser.free))
    if table.key:
        sku = columns[table.key] = _codes(table.key, lines, columns.get("name"), history)
        if "on_hand" in figures:
            stocked = (sku.isna() & (figures["on_hand"] > 0)).to_numpy()
            lines.warn(stocked, "stock with no sku is left out")
        lines.leave_out(sku.isna().to_numpy(), "with no sku")
        worded = [header for header in unknown if lines.sample.holds_names(header)]
        leave_out_double_counts(lines, figures, sku, places + worded, clock)
    set_aside_what_is_not_for_sale(lines, figures, clock, today)
    if len(figures.columns) or "discontinued" in columns or not lines.kept.all():
        lines.report(
            [], MAY_MATTER if "on_hand" in figures and not lines.header("available") else ()
        )

    statuses = lines.columns.get("status", []) if "on_hand" in figures else []
    columns |= {str(name): figures[name] for name in figures}
    table = _with_columns(table, lines, columns, faults, places + statuses)
    table = one_row_per_item(table, places, unknown + statuses * (not lines.export))
    cells = table.first.table.drop_columns(places + statuses)
    return table.holding(replace(table.first, table=cells))


def _codes(key: str, lines: Lines, names: pd.Series | None, history: History | None) -> pd.Series:
    """Each row's code. Where that is blank, the sales go by the item's name, and so does this."""
    if history is None or names is None:
        return lines.codes(key)
    return lines.codes(key).fillna(names.where(is_among(names, history.items["sku"])))


def _labels(table: ItemTable, lines: Lines, faults: dict[int, str]) -> dict[str, pd.Series]:
    """Each row's `name`, `supplier` and `discontinued`, where given. Bad flags go to `faults`."""
    given = [name for name in table.headers if name in ("name", "supplier")]
    labels = {name: lines.texts(table.headers[name], shared_by="product") for name in given}
    if "name" in labels and lines.header("variant"):
        variant = lines.texts(lines.header("variant")).mask(lambda x: x.isin(PLAIN_VARIANTS))
        labels["name"] = (labels["name"] + " - " + variant).fillna(labels["name"])

    verdicts = []
    for role, word in (("discontinued", "yes"), ("active", "no")):
        if header := lines.header(role):
            cells = lines.texts(header, shared_by="product")
            flags = cells.str.lower().map(YES_OR_NO | {"discontinued": "yes", "active": "no"})
            for row in np.flatnonzero(cells.notna() & flags.isna()).tolist():
                faults[row] = f"{role} is {cells[row]!r}, but must be yes or no"
            verdicts.append(flags == word)
    for header in (x for x in lines.columns.get("status", ()) if "stock" not in words(x)):
        verdicts.append(
            lines.texts(header, shared_by="product").map(is_discontinued, "ignore") == 1
        )
    if (discontinued := pd.Series(np.any(verdicts, axis=0), range(len(lines.chunk)))).any():
        labels["discontinued"] = discontinued.map({True: "yes"}).astype("str")
    return labels


def _with_columns(
    table: ItemTable,
    lines: Lines,
    columns: dict[str, pd.Series],
    faults: dict[int, str],
    spared: list[str],
) -> ItemTable:
    """The rows that are kept, with these columns for all that have a role but the `spared`."""
    chunk, fields = lines.chunk, [name for name in columns if name != table.key]
    read = {header for some in lines.columns.values() for header in some} - set(spared)
    read |= {*columns, *(table.headers[name] for name in fields if name in table.headers)}
    cells = chunk.table.select([x for x in table.sheet.headers if x not in read])
    for header, values in columns.items():
        cells = cells.append_column(header, pa.array(values, from_pandas=True))
    chunk = replace(
        chunk,
        table=cells,
        faults={chunk.lines[row]: why for row, why in faults.items()} | chunk.faults,
        exact={header: x for header, x in chunk.exact.items() if header not in read},
    )
    meanings = {header: x for header, x in table.meanings.items() if x.name not in STOCK_FIELDS}
    return replace(table, meanings=meanings).holding(
        chunk.take(np.flatnonzero(lines.kept)), *fields
    )
