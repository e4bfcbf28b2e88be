"""The rows of a sales file as numbers: an item, a day, units and a price."""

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
FIGURES = """units price revenue discount order_discount order_discount_percent cost line_cost
    instrument cancelled units_in_it""".split()
DAYS_PER_ITEM = 2.0**20  # More than any day's number, so that one float names an item and a day.
EXAMPLES = 5  # Of unreadable rows, so many are quoted.


@dataclass(frozen=True)
class Ledger:
    """Every row, with NaN for what is blank."""

    origin: Origin
    lines: Array
    # Each item's `sku` and `measure`, the parts of its key, and any `name` and `group`.
    items: pd.DataFrame
    key: list[str]  # The headers of those parts.
    item: Array  # −1 where the row has no key.
    day: Array | None
    date_format: DateFormat | None
    dated_by: str | None  # The "start" or the "end" of a period, if that is known.
    price: Array | None
    units: Array
    extras: dict[str, Array]  # Any of list_price, cost, instrument, stockout and customer.
    controls: dict[str, Array]
    itemised: bool  # Whether its rows are the lines of numbered orders.
    row_per_unit: bool  # Whether the file has no quantities, and each row is one unit.
    unused: dict[str, Array]  # Rows, by the reason for which they do not count.
    examples: list[str]  # Of unreadable rows.

    @property
    def name(self) -> str:
        """What to call its files."""
        return self.origin.name

    def item_days(self) -> Array:
        """A number for each row's item and day, which sorts by the item first."""
        assert self.day is not None
        return self.item * DAYS_PER_ITEM + self.day


def read_ledger(rows: Rows, period: str | None) -> Ledger:
    """Read a file of sales. Numbers beside a year count in the `period` if nothing else says."""
    description = rows.description
    unused = rows.dropped()
    rows.leave_out_dropped()
    item, items = _items(rows)
    faults = rows.malformed()
    figures = {}
    for role in filter(rows.has, FIGURES):
        figures[role], unread = rows.numbers(role)
        faults = unread | faults
    day = date_format = None
    if rows.has("date"):
        day, date_format, unread = _days(rows, item, period)
        faults = unread | faults
    unused[UNREADABLE] = np.zeros(len(rows), bool)
    unused[UNREADABLE][list(faults)] = True

    figures.setdefault("units", np.ones(len(rows)))
    items["measure"], size = _measures(rows, item, len(items), figures.get("units_in_it"))
    extras = _money(rows, figures, size) | _stockouts_and_customers(rows)
    units = figures["units"] - np.nan_to_num(np.abs(figures.get("cancelled", 0)))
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


def _money(rows: Rows, figures: dict[str, Array], size: Array | None) -> dict[str, Array]:
    """Any price, list price, cost and instrument, for one unit of a row's `size`."""
    description = rows.description
    order = rows.group if "order_discount" in figures else None
    price, list_price = unit_prices(figures, description.discount_form, order)
    cost = figures.get("cost")
    if "line_cost" in figures:
        cost = per_unit(figures["line_cost"], figures["units"])
    found = {"price": price, "list_price": list_price, "cost": cost}
    money = {name: x if size is None else x / size for name, x in found.items() if x is not None}
    if instrument := description.header("instrument"):
        is_cost = instrument in map(description.header, ("cost", "line_cost"))
        money["instrument"] = money["cost"] if is_cost else figures["instrument"]
    return money


def _stockouts_and_customers(rows: Rows) -> dict[str, Array]:
    found = {}
    if header := rows.description.header("stockout"):
        found["stockout"] = rows.flag(header) > 0
    elif header := rows.description.header("in_stock"):
        found["stockout"] = rows.flag(header) <= 0
    if rows.has("customer"):
        found["customer"] = _numbered_by_name(rows.shared(rows.text("customer")))
    return found


def _items(rows: Rows) -> tuple[Array, pd.DataFrame]:
    """Each row's item. One that only dropped rows have is no item of this history."""
    if not rows.has("sku"):
        return np.zeros(len(rows), int), pd.DataFrame({"sku": ["item"]})
    parts = rows.texts("sku")
    for role in filter(rows.has, ("spare_code", "name")):
        if parts[0].null_count:
            parts[0] = _filled(parts[0], rows.text(role), rows.text("variant"))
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


def _filled(
    codes: pa.ChunkedArray, names: pa.ChunkedArray, variants: pa.ChunkedArray
) -> pa.ChunkedArray:
    """A blank code is the one that its item's name has elsewhere, or else that name."""
    names = pc.coalesce(pc.binary_join_element_wise(names, variants, JOINER), names)
    pairs = pa.table({"name": names, "code": codes}).drop_null().group_by("name")
    known = pairs.aggregate([("code", "count_distinct"), ("code", "min")])
    known = known.filter(pc.equal(known["code_count_distinct"], 1))
    elsewhere = known["code_min"].take(pc.index_in(names, known["name"]))
    return pc.coalesce(codes, elsewhere, names)


def _days(rows: Rows, item: Array, period: str | None) -> tuple[Array, DateFormat, Faults]:
    """Each row's day, or the number of its period."""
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
    """Numbers that restart at New Year, counted on, if the rows are in order of time."""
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
        f"{name}: its period numbers start again after {top:.0f}, and are counted on from "
        "there. If those are other stores, name them with --sku."
    )
    return number + top * np.bincount(rows, years, len(number))


def _measures(
    rows: Rows, item: Array, count: int, factor: Array | None
) -> tuple[Array, Array | None]:
    """Each item's unit of sale, and what turns each row's quantity into that.

    An item that is always sold by the dozen stays in dozens. One that is sold in several measures
    is counted in single units, as is every item in a file that has a conversion `factor`.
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
    why = "its item is also sold in another measure; give the size of this pack under values"
    rows.refuse_rows(converted & np.isinf(size), why)
    stated = rows.description.shop_file is not None
    rows.warn(
        stated & ~converted & (item >= 0) & np.isfinite(size) & (size != 1),
        "the item is only ever sold in this measure, so its size has no effect, and it is counted "
        "in that measure. To count single units, give `units` a `times` in the shop file",
    )
    return np.where(mixed, 1, least), np.where(converted, size, 1)


def _numbered_by_name(column: pa.ChunkedArray) -> Array:
    """Numbers for a column's texts that do not depend on the order of its rows. Blank is −1."""
    cells = coded(column)
    ranks = np.argsort(np.argsort(np.array(cells.labels[:-1], object)))
    return np.append(ranks, -1)[cells.codes]


def _controls(rows: Rows) -> dict[str, Array]:
    """A blank is 0 in a flag, and the mean in a figure such as a temperature."""
    controls = {}
    for header in rows.description.headers("control"):
        for name, values in rows.levels(header).items():
            known = values[np.isfinite(values)]
            is_flag = not known.size or known.min() == 0 or known.max() <= 1
            controls[name] = np.where(np.isfinite(values), values, 0 if is_flag else known.mean())
    return controls
