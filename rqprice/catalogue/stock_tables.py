"""Stock and product files as systems export them, restated for an order.

Such a file may have a row for each bin, lot or listing of an item, and call its figures anything.
The result has a row per item, with `on_hand`, `reserved`, `on_order` and `discontinued` by name.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.item_tables import ItemTable
from rqprice.catalogue.joining import keyed_like
from rqprice.catalogue.lines import LineOptions, Lines
from rqprice.catalogue.one_row_per_item import FIGURES, one_row_per_item
from rqprice.errors import InputError, log
from rqprice.files.headers import is_plan, words
from rqprice.history.measures import units_in
from rqprice.history.observations import History
from rqprice.history.statuses import is_discontinued, is_unsellable
from rqprice.inputs.quantities import YES_OR_NO

STOCK_FIELDS = (*FIGURES, "discontinued")
PLAIN_VARIANTS = ("Default Title", "Regular")  # What Shopify and Square call an only variant.
# Places that are in the books, but hold nothing that can be sold; and rows that sum the others.
_NO_SHELF = re.compile(r"(virtual locations|partners|partner locations)/.*", re.I)
_ALL_PLACES = re.compile(r"(grand |sub)?totals?|all( (locations|warehouses|stores|sites))?", re.I)


def stock_tables(
    tables: Sequence[ItemTable], how: LineOptions, history: History | None, has_flag: bool
) -> list[ItemTable]:
    """Restate whole tables of items. `has_flag` says that --on-hand stands in for any stock."""
    tables = [keyed_like(table, history) if history else table for table in tables]
    opened = [_open(table, how) for table in tables]
    if not any(map(_stock_header, opened)):
        _guess_the_stock(tables, opened, has_flag)
    for lines in opened:  # A cost sheet's "Quantity" is no stock, if another file plainly has that.
        unwanted = ["on_hand"] if _stock_header(lines) else ["available", *FIGURES]
        lines.chooser.take_likely(without=unwanted)
    return [_restated(*pair, history) for pair in zip(tables, opened, strict=True)]


def _open(table: ItemTable, how: LineOptions) -> Lines:
    taken = [header for header, x in table.meanings.items() if x.name not in STOCK_FIELDS]
    taken += ["status", "period"] * is_plan(table.sheet.headers)
    lines = Lines(table.sheet, table.first, "stock", how, taken)
    lines.choose_certain()
    return lines


def _stock_header(lines: Lines) -> str | None:
    return lines.header("on_hand") or lines.header("available")


def _guess_the_stock(tables: Sequence[ItemTable], opened: list[Lines], has_flag: bool) -> None:
    """Where no table has a usual header for the stock, go by telling words, then by contents."""
    for table, lines in zip(tables, opened, strict=True):
        if not (table.from_fit or is_plan(table.sheet.headers)):
            lines.chooser.take_likely()
    for table, lines in zip(tables, opened, strict=True):
        has_no_terms = set(table.headers) <= {"sku", "name", "supplier"}
        if has_no_terms and not has_flag and not any(map(_stock_header, opened)):
            lines.chooser.take_by_contents("on_hand")
    found = [f"{_stock_header(x)!r} in {x.sheet.name}" for x in opened if _stock_header(x)]
    if len(found) > 1:
        why = f"{found[0]} and {found[1]} could both give on_hand"
        raise InputError(f"{why}. Choose with --column on_hand=HEADER")


def _restated(table: ItemTable, lines: Lines, history: History | None) -> ItemTable:
    """One table, whose columns of stock have been chosen."""
    figures, faults = _figures(lines)
    if history and len(figures.columns) and pd.Index(lines.chunk.lines).has_duplicates:
        raise InputError(
            f"{table.sheet.name}: the sales are by {' and '.join(map(repr, history.key))}, but "
            "this stock is not. Add the column that it lacks, or sum the sales by item with --sku"
        )
    columns = _labels(table, lines, faults)
    if table.key:
        sku = lines.codes(table.key)
        if history and "name" in columns:  # Where a code is blank, the sales go by the name.
            sku = sku.fillna(columns["name"].where(columns["name"].isin(history.items["sku"])))
        if "on_hand" in figures:
            lines.warn(
                sku.isna().to_numpy() & (figures["on_hand"] > 0), "stock with no sku is left out"
            )
        lines.leave_out(sku.isna().to_numpy(), "with no sku")
        _leave_out_repeated_counts(lines, sku, Clock.of(history))
        columns[table.key] = sku

    # Such rows stay, with nothing in them, so that an item which has no others is not unknown.
    for reason, rows in _not_for_sale(lines).items():
        figures[rows] = 0.0
        faults = {row: why for row, why in faults.items() if not rows[row]}
        if count := (rows & lines.kept).sum():
            log.info(f"{table.sheet.name}: the stock of {count:,} rows does not count: {reason}.")
    if len(figures.columns) or "discontinued" in columns or not lines.kept.all():
        lines.report([])
    table = _with_columns(table, lines, columns | {str(x): figures[x] for x in figures}, faults)
    places = lines.columns.get("place", [])
    table = one_row_per_item(table, places, is_export=bool(lines.export))
    return table.holding(replace(table.first, table=table.first.table.drop_columns(places)))


def _figures(lines: Lines) -> tuple[pd.DataFrame, dict[int, str]]:
    """Those of the `FIGURES` that the table gives, in units; and why any row's cannot be read."""
    given: dict[str, Array] = {}
    faults: dict[int, str] = {}
    for role in filter(lines.header, ("available", *FIGURES)):
        given[role], bad = lines.numbers(role)
        faults |= bad
    if (available := given.pop("available", None)) is not None:
        if "on_hand" not in given:  # What is reserved is already off it.
            given["on_hand"] = available + np.nan_to_num(given.get("reserved", 0))
        elif not (available > given["on_hand"].clip(0) + 1e-9).any():  # Or it counts open orders.
            given["reserved"] = np.fmax(given.get("reserved", 0), given["on_hand"] - available)
    figures = pd.DataFrame(given, range(len(lines.chunk)))
    measure = lines.texts(lines.header("unit"))
    size = measure.map(units_in, "ignore").astype(float).fillna(1)
    if given and (size > 1).any():
        lines.say_packs_are_opened(measure[int(size.argmax())], size.max())
    return figures.mul(size, axis=0), faults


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
        verdicts.append(lines.texts(header, "product").map(is_discontinued, "ignore") == 1)
    if (discontinued := pd.Series(np.any(verdicts, axis=0), range(len(lines.chunk)))).any():
        labels["discontinued"] = discontinued.map({True: "yes"}).astype("str")
    return labels


def _leave_out_repeated_counts(lines: Lines, sku: pd.Series, clock: Clock) -> None:
    """Leave out the rows that would count an item twice: its totals, and its earlier counts."""
    if not sku.duplicated().any():
        return
    places = [lines.texts(header) for header in lines.columns.get("place", ())]
    for place in places:
        total = place.str.fullmatch(_ALL_PLACES).fillna(False).astype(bool)
        has_parts = (~total).groupby(sku).transform("any").fillna(False)
        lines.leave_out((total & has_parts).to_numpy(bool), "that sum an item's other rows")
    if lines.header("counted") and _stock_header(lines):
        day = pd.Series(lines.days("counted", clock, clock.end)[0])
        latest = day.groupby([sku, *places], dropna=False).transform("max")
        lines.leave_out((day < latest).to_numpy(), "with a later count")


def _not_for_sale(lines: Lines) -> dict[str, Array]:
    """By reason, the rows whose stock does not count. A filter on no place drops its rows."""
    by_reason, places = {}, lines.columns.get("place", [])
    for header, reason, rows in lines.excluded_by_filters():
        if header in places and _stock_header(lines):
            by_reason[reason] = rows
        else:
            lines.leave_out(rows, reason)
    for header in [*places, *lines.columns.get("status", ())] if _stock_header(lines) else ():
        cells = lines.texts(header)
        for cell in cells.dropna().unique() if header not in lines.filtered else ():
            if is_unsellable(cell) or _NO_SHELF.fullmatch(cell):
                by_reason[f"{header} is {cell!r}"] = (cells == cell).to_numpy()
    return by_reason


def _with_columns(
    table: ItemTable, lines: Lines, columns: dict[str, pd.Series], faults: dict[int, str]
) -> ItemTable:
    """The rows that are kept, with these columns in place of those that they were read from."""
    chunk, fields = lines.chunk, [name for name in columns if name != table.key]
    read = {x for role, some in lines.columns.items() for x in some if role != "place"}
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
