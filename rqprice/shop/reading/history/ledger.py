"""Parse the rows of a sales file into arrays of item number, day number, units and unit price."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, keys
from rqprice.inputs.columns import CategoricalColumn
from rqprice.shop.reading.dates import DateFormat
from rqprice.shop.reading.history.prices import per_unit, unit_prices
from rqprice.shop.reading.matching import JOINER, whole_key
from rqprice.shop.reading.opening import Origin
from rqprice.shop.reading.rows import Faults, Rows, first_rows

UNREADABLE = "unreadable"
NUMERIC_SALES_ROLES = """units price revenue discount order_discount order_discount_percent cost
    line_cost instrument cancelled units_in_it""".split()
DAYS_PER_ITEM = 2.0**20  # Exceeds any day number, so that one float can encode an item and a day.
EXAMPLES = 5  # The maximum number of unreadable rows to quote in messages.


@dataclass(frozen=True)
class Ledger:
    """The parsed rows of a sales file, before screening and aggregation into periods.

    Each array has one element per row. Blank numbers are NaN.
    """

    origin: Origin
    lines: Array
    # Each item's `sku` and `measure`, the parts of its key, and any `name` and `group`.
    items: pd.DataFrame
    key: list[str]  # The headers of the columns that make up the item key.
    item: Array  # −1 where the row has no key.
    day: Array | None
    date_format: DateFormat | None
    dated_by: str | None  # The "start" or the "end" of a period, if that is known.
    price: Array | None
    units: Array
    extras: dict[str, Array]  # Any of list_price, cost, instrument, stockout and customer.
    controls: dict[str, Array]
    itemised: bool  # Whether the rows are order lines with an order number.
    row_per_unit: bool  # Whether the file has no quantities, and each row is one unit.
    unused: dict[str, Array]  # Boolean masks of the rows to leave out, by reason.
    examples: list[str]  # Error messages for the first few unreadable rows.

    @property
    def name(self) -> str:
        """The name of the sales file or files, for use in messages."""
        return self.origin.name

    def item_days(self) -> Array:
        """Return a key per row that encodes its item and day, and sorts by item and then by day."""
        assert self.day is not None
        return self.item * DAYS_PER_ITEM + self.day


def read_ledger(rows: Rows, period: str | None) -> Ledger:
    """Parse the rows of a sales file into a `Ledger`.

    If dates are given as a year and a period number, and the file does not say what the number
    counts, `period` (such as "week" or "month") is assumed.
    """
    description = rows.description
    unused = rows.dropped()
    rows.leave_out_dropped()
    item, items = _items(rows)
    faults = rows.malformed()
    numbers = {}
    for role in filter(rows.has, NUMERIC_SALES_ROLES):
        numbers[role], unread = rows.numbers(role)
        faults = unread | faults
    day = date_format = None
    if rows.has("date"):
        day, date_format, unread = _days(rows, item, period)
        faults = unread | faults
    unused[UNREADABLE] = np.zeros(len(rows), bool)
    unused[UNREADABLE][list(faults)] = True

    numbers.setdefault("units", np.ones(len(rows)))
    items["measure"], size = _measures(rows, item, len(items), numbers.get("units_in_it"))
    extras = _money(rows, numbers, size) | _stockouts_and_customers(rows)
    units = numbers["units"] - np.nan_to_num(np.abs(numbers.get("cancelled", 0)))
    return Ledger(
        origin=rows.origin,
        lines=rows.chunk.lines,
        items=items,
        key=list(description.headers("sku")),
        item=item,
        day=day,
        date_format=date_format,
        dated_by=description.dated_by,
        price=extras.pop("price", None),
        units=units if size is None else units * size,
        extras=extras,
        controls=_controls(rows),
        itemised=rows.has("order"),
        row_per_unit=not rows.has("units"),
        unused=unused,
        examples=[faults[row] for row in islice(filter(rows.kept.item, sorted(faults)), EXAMPLES)],
    )


def _money(rows: Rows, numbers: dict[str, Array], size: Array | None) -> dict[str, Array]:
    """Return the price, list price, cost and instrumental variable per row, where available.

    `numbers` holds the parsed columns by role. Prices and costs are divided by `size`, the number
    of single units in each row's unit of measure, if it is given.
    """
    description = rows.description
    order = rows.group if "order_discount" in numbers else None
    price, list_price = unit_prices(numbers, description.discount_form, order)
    cost = numbers.get("cost")
    if "line_cost" in numbers:
        cost = per_unit(numbers["line_cost"], numbers["units"])
    found = {"price": price, "list_price": list_price, "cost": cost}
    money = {name: x if size is None else x / size for name, x in found.items() if x is not None}
    if instrument := description.header("instrument"):
        is_cost = instrument in map(description.header, ("cost", "line_cost"))
        money["instrument"] = money["cost"] if is_cost else numbers["instrument"]
    return money


def _stockouts_and_customers(rows: Rows) -> dict[str, Array]:
    """Return each row's "stockout" flag and "customer" number, where the file has such columns."""
    found = {}
    if header := rows.description.header("stockout"):
        found["stockout"] = rows.flag(header) > 0
    elif header := rows.description.header("in_stock"):
        found["stockout"] = rows.flag(header) <= 0
    if rows.has("customer"):
        found["customer"] = _numbered_by_name(rows.shared(rows.text("customer")))
    return found


def _items(rows: Rows) -> tuple[Array, pd.DataFrame]:
    """Return each row's item number (−1 if none) and the table of items.

    An item that appears only in dropped rows is omitted.
    """
    if not rows.has("sku"):
        return np.zeros(len(rows), int), pd.DataFrame({"sku": ["item"]})
    parts = rows.texts("sku")
    for role in filter(rows.has, ("spare_code", "name")):
        if parts[0].null_count:
            parts[0] = _fill_blank_codes(parts[0], rows.text(role), rows.text("variant"))
    key = whole_key(parts)
    skus = coded(key if rows.kept.all() else pc.if_else(rows.kept, key, None))
    first = first_rows(skus.codes)[: len(skus.labels) - 1]
    items = {"sku": skus.labels[:-1]}
    for number, part in enumerate(parts):
        items[f"part {number}"] = part.take(first).to_pylist()
    for role in ("name", "group"):
        if header := rows.description.header(role):
            items[role] = keys(rows.chunk.table[header].take(first)).to_pylist()
    return skus.codes, pd.DataFrame(items)


def _fill_blank_codes(
    codes: pa.ChunkedArray, names: pa.ChunkedArray, variants: pa.ChunkedArray
) -> pa.ChunkedArray:
    """Fill each blank code with the code that the same name and variant has on other rows.

    If there is no such code, or more than one, the name and variant serve as the code.
    """
    names = pc.coalesce(pc.binary_join_element_wise(names, variants, JOINER), names)
    pairs = pa.table({"name": names, "code": codes}).drop_null().group_by("name")
    known = pairs.aggregate([("code", "count_distinct"), ("code", "min")])
    known = known.filter(pc.equal(known["code_count_distinct"], 1))
    elsewhere = known["code_min"].take(pc.index_in(names, known["name"]))
    return pc.coalesce(codes, elsewhere, names)


def _days(rows: Rows, item: Array, period: str | None) -> tuple[Array, DateFormat, Faults]:
    """Return each row's day number (or period number), the date format, and the errors by row."""
    header = str(rows.description.header("date"))
    cells = rows.date_cells("date")
    form = DateFormat.of(cells.labels, header, rows.description.date_order)
    day, faults = rows.days("date", form)
    if np.isnan(day).all():
        raise InputError(
            f"{rows.name}: column {header!r} holds no dates, but {cells[0]!r}; name another with "
            "--date, or say --date none"
        )
    if form.numbered and rows.has("year") and np.nanmax(day) <= 53:
        form = DateFormat(False, form.order, form.unit or period)
        year = rows.flag(str(rows.description.header("year")))
        codes, pairs = pd.factorize(100 * year + day, use_na_sentinel=False)
        written = CategoricalColumn(
            codes, [f"{pair // 100:.0f}-{pair % 100:.0f}" for pair in pairs]
        )
        day = form.read_all(written.labels)[written.codes]
    elif form.numbered:
        day = _unwrapped(rows.name, day, item)
    return day, form, faults


def _unwrapped(name: str, number: Array, item: Array) -> Array:
    """Return period numbers made cumulative if they restart each year, after 12, 52 or 53.

    Each item's rows must be in time order; otherwise `number` is returned unchanged. `name` is the
    file's name, for the warning.
    """
    rows = np.flatnonzero(~np.isnan(number))
    if (top := number[rows].max()) not in (12, 52, 53):
        return number
    rows = rows[np.argsort(item[rows], kind="stable")]
    step = np.diff(number[rows], prepend=0) * (np.diff(item[rows], prepend=-2) == 0)
    back = step < 0
    if not back.any() or (step[back] > -0.75 * top).any() or back.mean() > 0.15:
        return number
    years = np.cumsum(back)
    years -= years[np.searchsorted(item[rows], item[rows])]
    log.warning(
        f"{name}: its period numbers start again after {top:.0f}, so each restart is read as "
        "a new year. If the repeated numbers belong to different stores, give --sku for both "
        "the item column and the store column."
    )
    return number + top * np.bincount(rows, years, len(number))


def _measures(
    rows: Rows, item: Array, count: int, factor: Array | None
) -> tuple[Array, Array | None]:
    """Return each item's unit of sale, in single units, and each row's quantity multiplier.

    `count` is the number of items. An item that is always sold by the dozen stays in dozens. An
    item sold in several measures is converted to single units, as is every item if the file has a
    conversion `factor`. The multipliers are None if the file gives no measures.
    """
    if factor is not None:
        return np.ones(count), np.where(factor > 0, factor, 1)
    size = rows.measure()
    if np.isnan(size).all():
        return np.ones(count), None
    size[np.isnan(size)] = 1
    by_item = pd.Series(size[item >= 0]).groupby(item[item >= 0])
    least = by_item.min().to_numpy()
    mixed = least < by_item.max().to_numpy()
    converted = np.append(mixed, False)[item]
    why = (
        "this item is also sold in another measure, and the size of this pack is unknown; give "
        "the number of units in it under `values` in the shop file"
    )
    rows.refuse_rows(converted & np.isinf(size), why)
    stated = rows.description.shop_file is not None
    rows.warn(
        stated & ~converted & (item >= 0) & np.isfinite(size) & (size != 1),
        "the item is only ever sold in this measure, so its size has no effect, and it is counted "
        "in that measure. To count single units, give `units` a `times` in the shop file",
    )
    return np.where(mixed, 1, least), np.where(converted, size, 1)


def _numbered_by_name(column: pa.ChunkedArray) -> Array:
    """Encode a text column as integers in alphabetical order of its values, with −1 for a blank."""
    cells = coded(column)
    ranks = np.argsort(np.argsort(np.array(cells.labels[:-1], object)))
    return np.append(ranks, -1)[cells.codes]


def _controls(rows: Rows) -> dict[str, Array]:
    """Return the control variables (demand covariates) by name, with blank cells imputed.

    A blank becomes 0 in a flag, and the column's mean in a measurement such as temperature.
    """
    controls = {}
    for header in rows.description.headers("control"):
        for name, values in rows.levels(header).items():
            known = values[np.isfinite(values)]
            is_flag = not known.size or known.min() == 0 or known.max() <= 1
            controls[name] = np.where(np.isfinite(values), values, 0 if is_flag else known.mean())
    return controls
