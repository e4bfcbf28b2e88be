"""Sheets that were laid out for people, as a row per sale or period."""

import re
from dataclasses import replace
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.arrow_types import is_number, is_text
from rqprice.files.cells import keys, texts
from rqprice.files.headers import words
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.shop.reading.exports import first_of, usual
from rqprice.shop.reading.history.dates import periods_across
from rqprice.shop.reading.history.item_columns import HEADERS, items_across
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.sample import Sample

LOOKED_AT = 5000  # Rows.
_SUBTOTAL = r"(?i)^(grand |sub-? ?)?totals?\b|\b(sub-?)?total:?$|^(summe|gesamt)\b"
_WEEK_ENDING = re.compile(r"(?i)^(w/?e|w(ee)?k[ .-]*end(ing|ed)?)\b[\s.:]*")
_SUMMARY = {"total", "totals", "sum", "average", "avg", "ytd", "qty", "quantity", "units", "sales"}


def as_rows(sheet: Sheet, options: HistoryOptions, how: Reading) -> tuple[Chunk, Sheet]:
    """The first chunk and the sheet, once any headings are a column and each sale has a row."""
    first, sheet = sheet.peek()
    if len(first) and _is_report(first.take(np.arange(min(len(first), LOOKED_AT)))):
        first = _ungrouped(sheet, sheet.whole())
        sheet = sheet.holding(first)
    if len(first) and (items := items_across(Sample(sheet, first, how), options)):
        name = HEADERS if options.sku else "item"
        labels = {header: header for header in items[0]}
        first = _lengthened(sheet, "items", name, labels, items[1], options.missing)
    elif not (options.date or options.units) and (across := _periods_across(sheet.headers)):
        unit, labels = across
        others = [header for header in sheet.headers if header not in labels]
        kept = [h for h in others if not _SUMMARY & set(words(h)) or "price" in words(h)]
        name = unit if unit not in kept else f"{unit} number"
        first = _lengthened(sheet, "periods", name, labels, kept, options.missing)
    else:
        return first, sheet
    return first, sheet.holding(first)


def _periods_across(headers: list[str]) -> tuple[str, dict[str, str]] | None:
    """`periods_across`, for headers that may also be written as "W/E 5 Jan 2025"."""
    bare = {_WEEK_ENDING.sub("", header) or header: header for header in headers}
    if not (across := periods_across(list(bare))):
        return None
    unit, labels = across
    ending = unit == "date" and all(bare[header] != header for header in labels)
    return "week ending" if ending else unit, {bare[h]: label for h, label in labels.items()}


def _layout(chunk: Chunk) -> tuple[Array, Array, pa.ChunkedArray]:
    """Which rows are headings, which are subtotals, and each row's first text."""
    cells = [keys(x) if is_text(x.type) else x for x in chunk.table.columns]
    filled = sum(pc.is_valid(column).to_numpy() * 1 for column in cells)
    text = [column for column in cells if is_text(column.type)]
    label = pc.coalesce(*text) if text else pa.chunked_array([pa.nulls(len(chunk), pa.string())])

    def matches(pattern: str) -> Array:
        found = (pc.match_substring_regex(x, pattern).fill_null(False) for x in text[:4])
        return reduce(np.logical_or, (x.to_numpy() for x in found), np.zeros(len(chunk), bool))

    total = matches(_SUBTOTAL)
    heading = (filled == 1) & pc.is_valid(label).to_numpy() & ~total & (len(cells) > 2)
    plain = filled[~heading & ~total]
    # A product can be called "Total Care" too, but its row is as full as any other.
    return heading, total & (filled < (np.quantile(plain, 0.1) if plain.size else 0)), label


def _is_report(chunk: Chunk) -> bool:
    heading, total, _ = _layout(chunk)
    return bool(total.any() or (heading[0] and not heading.all()) or _named_once(chunk))


def _named_once(chunk: Chunk) -> bool:
    """Whether the first column names each item on its first row only, as a pivot table does."""
    header, names = chunk.table.column_names[0], keys(chunk.table.column(0))
    stated = names.drop_null()
    return (
        first_of([*usual()["sku"], *usual()["name"]], [header]) is not None
        and first_of(usual()["name"], chunk.table.column_names[1:]) is None
        and names[0].is_valid
        and len(pc.unique(stated)) == len(stated) < len(names) / 2
    )


def _ungrouped(sheet: Sheet, chunk: Chunk) -> Chunk:
    heading, total, label = _layout(chunk)
    table, headers = chunk.table, sheet.headers
    if heading[0]:
        above = np.maximum.accumulate(np.where(heading, np.arange(len(chunk)), 0))
        product = first_of([*usual()["sku"], *usual()["name"]], headers)
        # The headings name the items, unless a column does, as in a report by customer.
        if product is None or keys(table[product]).filter(~heading & ~total).null_count == (
            (~heading & ~total).sum()
        ):
            table = table.drop_columns([product] if product else [])
            table = table.append_column(product or "item", label.take(above))
    chunk = replace(chunk, table=table).take(np.flatnonzero(~total & ~(heading & heading[0])))
    if len(chunk) and _named_once(chunk):
        names = pc.fill_null_forward(keys(chunk.table.column(0)))
        chunk = replace(chunk, table=chunk.table.set_column(0, headers[0], names))
    log.info(
        f"{sheet.name}: is a report in groups; its {heading.sum() * heading[0]:,} headings and "
        f"{total.sum():,} subtotals are not sales."
    )
    return chunk


def _lengthened(
    sheet: Sheet, what: str, name: str, labels: dict[str, str], kept: list[str], missing: str | None
) -> Chunk:
    """A sheet with periods or items across the top, as a row per cell.

    `labels` has what each such header becomes in the new column `name`. The columns that are
    `kept` are repeated on every row.
    """
    chunk, others = sheet.whole(), [header for header in sheet.headers if header not in labels]
    columns, size = [chunk.table[header] for header in labels], len(chunk)
    numbers = all(is_number(x.type) or x.null_count == size for x in columns)
    cells = [x.cast(pa.float64()) if numbers else keys(texts(x)) for x in columns]
    units = pa.chunked_array([part for column in cells for part in column.chunks], cells[0].type)
    zeros = pc.any(pc.equal(units, 0 if numbers else "0")).as_py()
    if missing == "zero" or not (missing or zeros):  # A pivot table leaves its zeros empty.
        units = units.fill_null(0 if numbers else "0")

    long = replace(chunk, table=chunk.table.select(kept)).take(
        np.tile(np.arange(size), len(labels))
    )
    across = pa.array(labels.values()).take(np.repeat(np.arange(len(labels)), size))
    table = long.table.append_column(name, across).append_column("units", units)
    exact = {header: x for header, x in long.exact.items() if header in kept}
    if not numbers and any(h in chunk.exact or is_number(chunk.table[h].type) for h in labels):
        exact["units"] = np.concatenate([_true_numbers(chunk, header) for header in labels])
    dropped = ", ".join(repr(header) for header in others if header not in kept)
    log.info(
        f"{sheet.name}: its {len(labels):,} {what} run across the top, and their cells are taken "
        f"for units sold.{f' Not used: {dropped}.' * bool(dropped)}"
    )
    return replace(long, table=table, exact=exact)


def _true_numbers(chunk: Chunk, header: str) -> Array:
    if is_number(chunk.table[header].type):
        return chunk.table[header].cast(pa.float64()).to_numpy()
    return chunk.exact.get(header, np.full(len(chunk), np.nan))
