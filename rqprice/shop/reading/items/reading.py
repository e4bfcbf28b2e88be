"""Read a cost, stock or supplier file into `ItemRows`, following its description."""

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
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES, stock_quantities
from rqprice.shop.reading.matching import ItemIndex, Matches, Texts, as_texts, whole_key
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.rows import Faults, Rows

TEXTS = ("sku", "name", "supplier", "group", "supplier_sku")
# Fields in which stock systems write 0 for "not set".
ZERO_FOR_NONE = ("max_order", "pack_size", "max_price")


@dataclass(frozen=True)
class ItemContext:
    """The sold items, dates and settings that are needed to read a cost, stock or supplier file."""

    sold: ItemIndex | None  # The sales' items, whose spelling of each SKU is adopted.
    clock: Clock
    today: float
    with_stock: bool  # Whether to read stock levels, for an order.
    pack_size: float = 0  # The value of --pack-size, or 0 if it is not given.


def item_file(description: Description, file: OpenFile, usual_key: bool) -> ItemFile:
    """Determine which fields an item file supplies, other than stock, from its description.

    A field is marked `usual` if its header alone identifies it, so that a plan which copies the
    column can be read back without a description. `usual_key` says whether that holds for the SKU
    column.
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
    """Convert the raw `rows` of an item file to `ItemRows`, with SKUs matched to the sales.

    Rows with the same SKU are merged if the description has a `repeated` rule or `unique` is True.
    `repeated` is the setting that says how to combine an item's rows, such as "sum" or "last".
    """
    faults = rows.malformed()
    cells = {
        name: _layers(rows, name, context, faults) for name in file.fields if name not in TEXTS
    }
    labels = {name: _label(rows, name) for name in file.fields if name in TEXTS and name != "sku"}
    _warn_of_unitless_durations(file, cells)
    matches = _matches(rows, labels.get("name"), context.sold)
    fields = dict(file.fields)
    if rows.has("sku") and not matches.written.equals(rows.text("sku")):
        fields["sku"] = FieldSource()

    quantities = {}
    if context.with_stock and not file.of_suppliers:
        quantities = _stock(rows, matches, cells, context, faults)
        cells |= {name: [values] for name, values in quantities.items()}
        fields |= {name: FieldSource(rows.description.header(name)) for name in quantities}
    if faults:
        labels[FAULT] = sparse_texts(faults, len(rows))
    _leave_out(rows, matches, quantities, context.with_stock)
    emptied = np.zeros(len(rows), bool)
    if "on_hand" in quantities and rows.meaning(DROP).any():
        emptied = _all_lots_dropped(rows, matches)
        for name in quantities.keys() & STOCK_QUANTITIES:
            quantities[name] = np.where(emptied, 0, quantities[name])
            cells[name] = [quantities[name]]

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
    return _merged(items, rows, source, quantities, context)


def _merged(
    items: ItemRows, rows: Rows, source: Array, quantities: dict[str, Array], context: ItemContext
) -> ItemRows:
    """Merge `items` to one row per SKU, and record any stock lots that have expiry dates.

    `source` gives the index in `rows` of each row of `items`. `quantities` holds the stock arrays,
    such as `on_hand`, with one value per row of `rows`. The merged rows are returned, with the lots
    in their `file.lots`.
    """
    counted = _recency(rows, context)[source]
    places = [x.take(source) for role in ("place", "expires") for x in rows.texts(role)]
    repeated = rows.description.repeated
    if rows.has("expires") and "on_hand" in quantities:
        expires = context.clock.read(rows, "expires", context.today)[0][source]
        dated = rows_that_count(items, repeated, counted, places) & np.isfinite(expires)
        lots = Lots(
            items.labels["sku"].filter(dated), quantities["on_hand"][source][dated], expires[dated]
        )
        items = replace(items, file=replace(items.file, lots=lots))
    return one_row_per_item(items, repeated, counted, places)


def _recency(rows: Rows, context: ItemContext) -> Array:
    """Return a sort key that is highest for the most up-to-date row.

    The key is the row's `valid_from` date if the file has that column, as a price list may, and
    otherwise the date of the stock count. Rows that become valid after today rank below all others,
    with the earliest of them highest.
    """
    if not rows.has("valid_from"):
        return context.clock.read(rows, "counted", context.today)[0]
    start, faults = context.clock.read(rows, "valid_from", context.today)
    rows.refuse(faults)
    return np.where(start > context.today, -start, np.nan_to_num(start, nan=-0.5))


def _layers(rows: Rows, name: str, context: ItemContext, faults: Faults) -> Layers:
    """Return the cells of the field `name`, after any tax, pack, currency or `times` conversion.

    A field that is converted or summed must hold plain numbers; errors are added to `faults`. Other
    fields keep cells such as "10 days" as text, to be parsed later.
    """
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


def _warn_of_unitless_durations(file: ItemFile, cells: dict[str, Layers]) -> None:
    """Warn of duration columns with no time unit, in a file whose `lead_time` column has one.

    Numbers in such columns are read as demand periods, although the user probably meant days.
    """
    if "lead_time" in cells and file.fields["lead_time"].unit.days and file.sample is not None:
        for name in (x for x in TIMING if x in cells and not file.fields[x].unit.days):
            if (plain_numbers(cells[name], 0) > 0).any():
                log.warning(
                    f"{file.name}: a bare number under {name} is in periods, unlike lead_time. "
                    "If you meant days, write the unit, as in '7 days'."
                )


def _label(rows: Rows, name: str) -> Texts:
    """Return the column of the text field `name`, such as "supplier", with null for blank.

    The `group` field is returned as written. In other fields, placeholders for a missing value
    count as blank, except "NA", which may be a supplier's name. Blanks are filled from the first
    row of the same product, and any variant, such as a size, is appended to the item's name.
    """
    text = rows.text(name)
    if name == "group":
        return text
    blank = pc.is_in(pc.utf8_lower(text), pa.array(sorted(BLANKS - {"na"})))
    text = rows.shared(pc.if_else(blank, None, text))
    if name == "name" and rows.has("variant"):
        return pc.coalesce(pc.binary_join_element_wise(text, rows.text("variant"), " - "), text)
    return text


def written_keys(rows: Rows) -> Texts:
    """Return each row's SKU as written in the file, before any matching to the sales.

    If the SKU cell holds a placeholder that the column's `empty` setting lists, the item's name is
    used in its place.
    """
    written = whole_key(rows.texts("sku"))
    if rows.spec("sku").empty:
        ruled_out = pc.is_valid(rows.chunk.table[rows.spec("sku").headers[0]])
        written = pc.coalesce(written, pc.if_else(ruled_out, rows.text("name"), None))
    return written


def _matches(rows: Rows, names: Texts | None, sold: ItemIndex | None) -> Matches:
    """Match rows to the sales' items, by SKU or else by name, and adopt the sales' SKUs.

    `sold` indexes the items in the sales, and `names` gives each row's item name. A matched row
    takes the sales' spelling of its SKU. If `sold` is None, every item index is −1.
    """
    written = written_keys(rows) if rows.has("sku") else rows.text("sku")
    if sold is None or not rows.has("sku"):
        return Matches(np.arange(len(rows)), np.full(len(rows), -1), written)
    row, item, _ = sold.match(rows, names)
    return Matches(row, item, sold.named(Matches(row, item, written.take(row))))


def _stock(
    rows: Rows, matches: Matches, cells: dict[str, Layers], context: ItemContext, faults: Faults
) -> dict[str, Array]:
    """Return per-row stock arrays by field name, with quantities in each item's unit of sale.

    The unit of sale is the unit in which the sales count the item. `cells` supplies the pack sizes
    for the conversion. Error messages for unreadable cells are added to `faults`.
    """
    quantities = stock_quantities(rows, context.clock, context.today, faults)
    if quantities.keys().isdisjoint(STOCK_QUANTITIES):
        return quantities
    sold = context.sold or ItemIndex(as_texts([]))
    sold.refuse_partial_key(rows, matches, "stock file")
    pack_size = plain_numbers(cells.get("pack_size"), len(rows))
    role = "on_hand" if rows.has("on_hand") else "available"
    factor, unsized = sold.in_units_sold(rows, role, matches.item, pack_size)
    rows.warn(
        unsized,
        "the stock is in packs of no known size, so each pack is counted as one unit; "
        "give the item a pack_size",
    )
    return {name: x * factor if name in STOCK_QUANTITIES else x for name, x in quantities.items()}


def _leave_out(
    rows: Rows, matches: Matches, quantities: dict[str, Array], with_stock: bool
) -> None:
    """Mark rows as excluded in `rows.kept`: those filtered out by value, such as by --drop.

    If `with_stock` is True, rows with no SKU are also excluded, with a warning if `quantities`
    shows that they hold stock. Raises `InputError` if that applies to every row.
    """
    nameless = np.zeros(len(rows), bool)
    nameless[matches.row] = pc.is_null(matches.written).to_numpy()
    if with_stock and rows.has("sku"):
        if len(rows) and nameless.all():
            header = rows.description.header("sku")
            raise InputError(
                f"{rows.name}: the item code column {header!r} is blank in every row; "
                "name another with --column sku=HEADER"
            )
        rows.warn(nameless & (quantities.get("on_hand", 0) > 0), "stock with no sku is left out")
        rows.leave_out(nameless, "with no sku")
    rows.leave_out_dropped()


def _all_lots_dropped(rows: Rows, matches: Matches) -> Array:
    """Return a mask of the rows of items whose stock lots were all dropped by filters.

    Such an item is kept, with zero stock. A filter applies to lots if its column is a location or
    varies between an item's rows: dropping "Damaged" removes stock. Any other filter applies to
    items: dropping "Services" removes the item.
    """
    item = coded(matches.written).codes
    emptied = (item >= 0) & ~np.isin(item, item[rows.kept])
    for header in rows.meanings:
        dropped = rows.meaning(DROP, header)
        varies = np.isin(item[dropped & (item >= 0)], item[~dropped]).any()
        if not (varies or header in rows.description.headers("place")):
            emptied &= ~dropped
    return emptied
