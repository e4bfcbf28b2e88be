"""Read a file of costs, stock or suppliers under its description."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, split_numbers
from rqprice.inputs.fields import PLANNER_INPUTS, POLICY, STOCK
from rqprice.inputs.headers import is_plan, meaning
from rqprice.inputs.quantities import BLANKS, Unit, read_unit
from rqprice.inputs.supply import TIMING
from rqprice.shop.reading.description import DROP, PACKS, Description
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.items.conversions import converted, needs_conversion
from rqprice.shop.reading.items.item_rows import (
    FAULT,
    FieldSource,
    ItemFile,
    ItemRows,
    Layers,
    Lots,
    plain_numbers,
    sparse_texts,
)
from rqprice.shop.reading.items.repeats import one_row_per_item, rows_that_count
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES, stock_figures
from rqprice.shop.reading.matching import ItemIndex, Matches, Texts, as_texts, whole_key
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.rows import Faults, Rows

TEXTS = ("sku", "name", "supplier", "group", "supplier_sku")
ZERO_FOR_NONE = ("max_order", "pack_size", "max_price")  # As stock systems write "not set".


@dataclass(frozen=True)
class ItemContext:
    """What reading a file of items needs from the rest of the shop."""

    sold: ItemIndex | None  # The items of the sales, whose names the rows take.
    clock: Clock
    today: float
    with_stock: bool  # Whether an order is to be placed, which needs each item once.
    pack_size: float = 0  # From its flag, if that is given.


def item_file(description: Description, file: OpenFile, usual_key: bool) -> ItemFile:
    """What a description makes of a file, but for its stock, before any of its rows is read.

    A column is *usual* if its header alone would give it this field, so that a plan which keeps
    the column can be read back with no description. `usual_key` says that of the sku.
    """
    rows = Rows(description, file.origin, file.first)
    fields = {}
    for name in filter(rows.has, (*PLANNER_INPUTS, "group", "supplier_sku")):
        spec = rows.spec(name)
        unit = read_unit("" if spec.unit in (None, PACKS) else spec.unit) or Unit()
        edited = spec.times or spec.empty or spec.blank or spec.otherwise
        as_written = len(spec.headers) == 1 and not (edited or needs_conversion(rows, name))
        if name == "sku":
            usual = usual_key
        elif name in ("name", "group", "supplier_sku"):
            usual = True
        else:
            by_header = meaning(spec.headers[0], name in POLICY)
            usual = by_header is not None and by_header[:2] == (name, unit)
        if name in TEXTS or name not in STOCK:
            header = spec.headers[0] if as_written else None
            fields[name] = FieldSource(
                header, unit, rows.description.decimal(name), usual and as_written
            )
    if description.tax:
        fields["paid_share"] = FieldSource()
    return ItemFile(
        description, file.origin, fields, is_plan(file.headers), "fit_status" in file.headers
    )


def read_items(file: ItemFile, rows: Rows, context: ItemContext, unique: bool) -> ItemRows:
    """Type some rows. Those of one item become one if the description says how, or if `unique`."""
    faults = rows.malformed()
    cells = {
        name: _layers(rows, name, context, faults) for name in file.fields if name not in TEXTS
    }
    labels = {name: _label(rows, name) for name in file.fields if name in TEXTS and name != "sku"}
    _warn_of_bare_times(file, cells)
    matches = _matches(rows, labels.get("name"), context.sold)
    fields = dict(file.fields)
    if rows.has("sku") and not matches.written.equals(rows.text("sku")):
        fields["sku"] = FieldSource()

    figures = {}
    if context.with_stock and not file.of_suppliers:
        figures = _stock(rows, matches, cells, context, faults)
        cells |= {name: [values] for name, values in figures.items()}
        fields |= {name: FieldSource(rows.description.header(name)) for name in figures}
    if faults:
        labels[FAULT] = sparse_texts(faults, len(rows))
    _leave_out(rows, matches, figures, context.with_stock)
    emptied = np.zeros(len(rows), bool)
    if "on_hand" in figures and rows.meaning(DROP).any():
        emptied = _lost_all_lots(rows, matches)
        for name in figures.keys() & STOCK_QUANTITIES:
            figures[name] = np.where(emptied, 0, figures[name])
            cells[name] = [figures[name]]

    # A partial key matches several items, so one of the file's rows may make several of the result.
    chosen = (rows.kept | emptied)[matches.row]
    source = matches.row[chosen]

    items = ItemRows(replace(file, fields=fields), rows.chunk, labels, cells)
    if len(source) != len(rows) or not chosen.all():
        items = items.take(source)
    if not rows.has("sku"):
        return items
    items = replace(items, labels=items.labels | {"sku": matches.written.filter(chosen)})
    if not (unique or rows.description.repeated):
        return items
    return _merged(items, rows, source, figures, context)


def _merged(
    items: ItemRows, rows: Rows, source: Array, figures: dict[str, Array], context: ItemContext
) -> ItemRows:
    """A row for each item, with its dated lots noted. `source` says where each row is in `rows`."""
    counted = _recency(rows, context)[source]
    places = [x.take(source) for role in ("place", "expires") for x in rows.texts(role)]
    repeated = rows.description.repeated
    if rows.has("expires") and "on_hand" in figures:
        expires = context.clock.read(rows, "expires", context.today)[0][source]
        dated = rows_that_count(items, repeated, counted, places) & np.isfinite(expires)
        lots = Lots(
            items.labels["sku"].filter(dated), figures["on_hand"][source][dated], expires[dated]
        )
        items = replace(items, file=replace(items.file, lots=lots))
    return one_row_per_item(items, repeated, counted, places)


def _recency(rows: Rows, context: ItemContext) -> Array:
    """For each row, a number that is highest for the latest count, or the terms now in force.

    Terms that start after today rank below all others, and the earliest of them ranks highest.
    """
    if not rows.has("valid_from"):
        return context.clock.read(rows, "counted", context.today)[0]
    start, faults = context.clock.read(rows, "valid_from", context.today)
    rows.refuse(faults)
    return np.where(start > context.today, -start, np.nan_to_num(start, nan=-0.5))


def _layers(rows: Rows, name: str, context: ItemContext, faults: Faults) -> Layers:
    """A field's cells. Only plain numbers can be summed or multiplied."""
    spec = rows.spec(name)
    if name == "paid_share" and (tax := rows.description.tax):
        rate, unread = rows.number_or_column(tax)
        faults |= unread
        share = np.where(rate >= 1, rate / 100, rate)  # A tax of 20 or of 0.2 is 20%.
        return [1 / (1 + share)]
    if not PLANNER_INPUTS[name].numeric:
        return [coded(rows.cells(name).table.column(0))]
    if needs_conversion(rows, name):
        numbers, rest = converted(rows, name, context.pack_size, faults), None
    elif spec.times or len(spec.headers) > 1:
        numbers, unread = rows.numbers(name)
        faults |= unread
        rest = None
    else:
        numbers, rest = split_numbers(
            rows.cells(name), spec.headers[0], rows.description.decimal(name)
        )
    if name in ZERO_FOR_NONE:
        numbers = np.where(numbers == 0, np.nan, numbers)
    if rest is None:
        return [numbers]
    return [rest] if np.isnan(numbers).all() else [numbers, rest]


def _warn_of_bare_times(file: ItemFile, cells: dict[str, Layers]) -> None:
    """Beside a lead time in days, a time with no unit may be meant in days too."""
    if "lead_time" in cells and file.fields["lead_time"].unit.days and file.sample is not None:
        for name in (x for x in TIMING if x in cells and not file.fields[x].unit.days):
            if (plain_numbers(cells[name], 0) > 0).any():
                log.warning(
                    f"{file.name}: a bare number under {name} is in periods, unlike lead_time."
                )


def _label(rows: Rows, name: str) -> Texts:
    """A text, which a product's variants may leave to its first row. NA may be a supplier."""
    text = rows.text(name)
    if name == "group":
        return text
    blank = pc.is_in(pc.utf8_lower(text), pa.array(sorted(BLANKS - {"na"})))
    text = rows.shared(pc.if_else(blank, None, text))
    if name == "name" and rows.has("variant"):
        return pc.coalesce(pc.binary_join_element_wise(text, rows.text("variant"), " - "), text)
    return text


def written_keys(rows: Rows) -> Texts:
    """Each row's key. Where that was ruled out as `empty`, its name serves."""
    written = whole_key(rows.texts("sku"))
    if rows.spec("sku").empty:
        ruled_out = pc.is_valid(rows.chunk.table[rows.spec("sku").headers[0]])
        written = pc.coalesce(written, pc.if_else(ruled_out, rows.text("name"), None))
    return written


def _matches(rows: Rows, names: Texts | None, sold: ItemIndex | None) -> Matches:
    """Each row's item, under the sales' name for it. A row with no code may go by its name."""
    written = written_keys(rows) if rows.has("sku") else rows.text("sku")
    if sold is None or not rows.has("sku"):
        return Matches(np.arange(len(rows)), np.full(len(rows), -1), written)
    row, item, _ = sold.match(rows, names)
    return Matches(row, item, sold.named(Matches(row, item, written.take(row))))


def _stock(
    rows: Rows, matches: Matches, cells: dict[str, Layers], context: ItemContext, faults: Faults
) -> dict[str, Array]:
    """The rows' stock, in the units in which their items are sold."""
    figures = stock_figures(rows, context.clock, context.today, faults)
    if figures.keys().isdisjoint(STOCK_QUANTITIES):
        return figures
    sold = context.sold or ItemIndex(as_texts([]))
    sold.refuse_partial_key(rows, matches, "stock")
    pack_size = plain_numbers(cells.get("pack_size"), len(rows))
    role = "on_hand" if rows.has("on_hand") else "available"
    factor, unsized = sold.in_units_sold(rows, role, matches.item, pack_size)
    rows.warn(unsized, "the stock is in packs of no known size, which count as single units")
    return {name: x * factor if name in STOCK_QUANTITIES else x for name, x in figures.items()}


def _leave_out(rows: Rows, matches: Matches, figures: dict[str, Array], with_stock: bool) -> None:
    """Leave out the rows that are dropped and, in an order, those that have no key."""
    nameless = np.zeros(len(rows), bool)
    nameless[matches.row] = pc.is_null(matches.written).to_numpy()
    if with_stock and rows.has("sku"):
        if len(rows) and nameless.all():
            header = rows.description.header("sku")
            raise InputError(f"{rows.name}: its key {header!r} is blank in every row; name another")
        rows.warn(nameless & (figures.get("on_hand", 0) > 0), "stock with no sku is left out")
        rows.leave_out(nameless, "with no sku")
    rows.leave_out_dropped()


def _lost_all_lots(rows: Rows, matches: Matches) -> Array:
    """The rows of the items whose every lot was dropped. Such an item stays, with no stock.

    A column that differs between an item's rows, or that names a place, is about lots: dropping
    "Damaged" drops stock. Any other column is about items: dropping "Services" drops the item.
    """
    item = coded(matches.written).codes
    emptied = (item >= 0) & ~np.isin(item, item[rows.kept])
    for header in rows.meanings:
        dropped = rows.meaning(DROP, header)
        varies = np.isin(item[dropped & (item >= 0)], item[~dropped]).any()
        if not (varies or header in rows.description.headers("place")):
            emptied &= ~dropped
    return emptied
