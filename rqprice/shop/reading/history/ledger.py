"""The rows of a history's files as numbers: an item, a day, units and a price."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, keys, texts
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.inputs.quantities import Decimal
from rqprice.shop.reading.history.controls import read_control, read_flag
from rqprice.shop.reading.history.dates import Calendar
from rqprice.shop.reading.history.decimal_marks import column_marks
from rqprice.shop.reading.history.measures import refuse_mixed_currencies, units_per_measure
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.orders import Orders
from rqprice.shop.reading.history.prices import Lines, unit_cost, unit_prices
from rqprice.shop.reading.history.raw_rows import NUMERIC, Origin, read_cells
from rqprice.shop.reading.history.roles import Roles, assign
from rqprice.shop.reading.history.sample import Sample

JOINER = " / "  # Between the parts of a key.
UNREADABLE = "unreadable"


@dataclass(frozen=True)
class Ledger:
    """Every row, with NaN for what is blank. `items` has the name, key and group of each item."""

    name: str
    items: pd.DataFrame
    key: list[str]
    item: Array  # −1 where the row has no key.
    day: Array | None
    calendar: Calendar | None
    price: Array | None
    units: Array
    extras: dict[str, Array]  # Any of list_price, cost, instrument, stockout and customer.
    controls: dict[str, Array]
    itemised: bool  # Whether its rows are the lines of numbered orders.
    unused: dict[str, Array]  # Rows, by the reason for which they do not count.
    origin: Origin
    examples: list[str]
    row_per_unit: bool = False  # Whether the file has no quantities, and each row is one unit.
    dated_by_end: bool | None = None  # Whether a date is its period's last day, if that is known.


def read_ledger(sheets: list[tuple[Chunk, Sheet]], options: HistoryOptions, how: Reading) -> Ledger:
    """Read files that have the same headers, given each one's first chunk."""
    first, sheet = max(sheets, key=lambda each: len(each[0]))
    name, roles = sheet.name, assign(Sample(sheet, first, how), options)
    role = roles.single
    numeric = [*(role[each] for each in NUMERIC if each in role), *roles.controls]
    numeric += [role[each] for each in ("stockout", "in_stock") if each in role]
    marks = [column_marks(each, chunk, numeric, how) for chunk, each in sheets]
    cells = read_cells([(each, mark) for (_, each), mark in zip(sheets, marks, strict=True)], roles)
    figures, examples = cells.figures, cells.examples
    orders = Orders(cells.table, role.get("order"))
    unwanted, size = orders.left_out(roles), len(cells.unreadable)
    item, items = _items(
        cells.table, roles, ~reduce(np.logical_or, unwanted.values(), np.zeros(size, bool))
    )
    unused = unwanted | {UNREADABLE: cells.unreadable}

    day = calendar = None
    if "date" in role:
        day, calendar, unread = _days(name, orders, roles, options)
        for row in np.flatnonzero(unread)[:2].tolist():
            cell = orders.column(role["date"])[row].as_py()
            examples.append(
                f"{cells.origin.locate(row)}, column {role['date']!r}: {cell!r} is not a date"
            )
        unused[UNREADABLE] |= unread
        day = _unwrapped(name, day, item) if calendar.numbered else day

    units = figures["units"]
    price, list_price = unit_prices(
        Lines(name, roles, item, figures), orders.number if "order" in role else None
    )
    extras: dict[str, Array] = {
        each: figures[each] for each in ("cost", "instrument") if each in figures
    }
    if list_price is not None:
        extras["list_price"] = list_price
    if price is not None and "cost" in extras:
        extras["cost"] = unit_cost(name, extras["cost"], price, units)
    if role.get("instrument", "") == role.get("cost"):
        extras["instrument"] = extras["cost"]
    if price is not None and (header := role.get("currency")):
        refuse_mixed_currencies(name, header, item, coded(keys(orders.column(header))))
    if header := role.get("unit"):
        pack = units_per_measure(name, header, item, coded(keys(cells.table[header])))
        units, price = units * pack, None if price is None else price / pack
        extras |= {each: extras[each] / pack for each in ("cost", "list_price") if each in extras}
    if header := role.get("stockout", role.get("in_stock")):
        level = read_flag(sheet, cells.table, header, marks[0][header])
        extras["stockout"] = level > 0 if "stockout" in role else level <= 0
    if header := role.get("customer"):
        customers = coded(keys(orders.column(header)))  # Numbered by name, not by first row.
        ranks = np.argsort(np.argsort(np.array(customers.labels[:-1], object)))
        extras["customer"] = np.append(ranks, -1)[customers.codes]
    controls = _controls(sheet, cells.table, roles, marks[0], chosen=bool(options.control))
    return Ledger(
        name, items, roles.key, item, day, calendar, price, units, extras, controls,
        "order" in role, unused, cells.origin, examples, "units" not in role, roles.dated_by_end,
    )  # fmt: skip


def _controls(
    sheet: Sheet, table: pa.Table, roles: Roles, marks: dict[str, Decimal], chosen: bool
) -> dict[str, Array]:
    """A column that cannot be a control is an error only if the user has `chosen` it."""
    found: dict[str, Array] = {}
    for header in roles.controls:
        try:
            found |= dict(read_control(sheet, table, header, marks[header]))
        except InputError:
            if chosen:
                raise
            log.warning(
                f"{sheet.name}: {header!r} has too many values for a flag, so it is not used."
            )
    return found


def _days(
    name: str, orders: Orders, roles: Roles, options: HistoryOptions
) -> tuple[Array, Calendar, Array]:
    header = roles.single["date"]
    column = orders.column(header)
    cells = coded(column)
    try:
        calendar = Calendar.of(cells.labels, header, options.date_order)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    year = roles.single.get("year")
    if calendar.numbered and year and np.nanmax(calendar.read_all(cells.labels)) <= 53:
        numbers = pc.replace_substring_regex(texts(column), r"^\D+", "")
        cells = coded(pc.binary_join_element_wise(keys(orders.column(year)), numbers, "-"))
        calendar = Calendar(False, calendar.order, calendar.unit or options.period)
    days = calendar.read_all(cells.labels)
    written = np.array([label is not None and bool(str(label).strip()) for label in cells.labels])
    if np.isnan(days).all():
        raise InputError(
            f"{name}: column {header!r} holds no dates, but {cells[0]!r}; name another with "
            "--date, or say --date none"
        )
    return days[cells.codes], calendar, (written & np.isnan(days))[cells.codes]


def _unwrapped(name: str, number: Array, item: Array) -> Array:
    """Numbers that restart at New Year, counted on, if the rows are in order of time."""
    rows = np.flatnonzero(~np.isnan(number))
    if (top := number[rows].max()) not in (12, 52, 53):
        return number
    rows = rows[np.argsort(item[rows], kind="stable")]
    step = np.diff(number[rows], prepend=0) * (np.diff(item[rows], prepend=-2) == 0)
    if (
        not (step < 0).any()
        or ((step < 0) & (step > -0.75 * top)).any()
        or np.mean(step < 0) > 0.15
    ):
        return number
    years = np.cumsum(step < 0)
    years -= years[np.searchsorted(item[rows], item[rows])]
    log.warning(
        f"{name}: its period numbers start again after {top:.0f}, and are counted on from "
        "there. If those are other stores, name them with --sku."
    )
    return number + top * np.bincount(rows, years, len(number))


def _items(table: pa.Table, roles: Roles, wanted: Array) -> tuple[Array, pd.DataFrame]:
    """Each row's item. One that only unwanted rows have is no item of this history."""
    size = len(wanted)
    if not roles.key:
        return np.zeros(size, int), pd.DataFrame({"sku": ["item"]})
    parts = [keys(table[header]) for header in roles.key]
    for role in ("spare_code", "name"):
        if parts[0].null_count and role in roles.single:
            parts[0] = _code_or_name(parts[0], keys(table[roles.single[role]]), table, roles)
    joined = pc.binary_join_element_wise(*parts, JOINER) if len(parts) > 1 else parts[0]
    names = coded(joined if np.all(wanted) else pc.if_else(wanted, joined, None))
    first = np.zeros(len(names.labels), int)
    first[names.codes[::-1]] = np.arange(size)[::-1]
    items = {"sku": names.labels[:-1]} | {
        f"part {i}": part.take(first[:-1]).to_pylist() for i, part in enumerate(parts)
    }
    if "group" in roles.single:
        items["group"] = keys(table[roles.single["group"]].take(first[:-1])).to_pylist()
    return names.codes, pd.DataFrame(items)


def _code_or_name(
    codes: pa.ChunkedArray, names: pa.ChunkedArray, table: pa.Table, roles: Roles
) -> pa.ChunkedArray:
    """A blank code is the one that its item's name has elsewhere, or else that name."""
    if variant := roles.single.get("variant"):
        whole = pc.binary_join_element_wise(names, keys(table[variant]), JOINER)
        names = pc.if_else(pc.equal(keys(table[variant]), "Regular").fill_null(True), names, whole)
    pairs = pa.table({"name": names, "code": codes}).drop_null().group_by("name")
    known = pairs.aggregate([("code", "count_distinct"), ("code", "min")])
    known = known.filter(pc.equal(known["code_count_distinct"], 1))
    elsewhere = known["code_min"].take(pc.index_in(names, known["name"]))
    return pc.coalesce(codes, elsewhere, names)
