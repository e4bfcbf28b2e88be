"""Sheets that were laid out for people, as a row for each sale or line."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.arrow_types import is_number, is_text
from rqprice.files.cells import concatenated, keys
from rqprice.files.sheets import Chunk
from rqprice.shop.reading.dates import periods_across
from rqprice.shop.reading.description import ColumnSpec, Description
from rqprice.shop.reading.opening import OpenFile

# The columns that a layout adds: the heading above a row, and a cell's header and its value.
HEADING, ITEM, UNITS = "(heading)", "(item)", "(units)"
_SUBTOTAL = r"(?i)^(grand |sub-? ?)?totals?\b|\b(sub-?)?total:?$|^(summe|gesamt)\b"
_WEEK_ENDING = re.compile(r"(?i)^(w/?e|w(ee)?k[ .-]*end(ing|ed)?)\b[\s.:]*")


class ReportRows(NamedTuple):
    """The rows of a grouped report that are no lines of its own."""

    heading: Array
    subtotal: Array
    label: pa.ChunkedArray  # Each row's first text.


def as_rows(file: OpenFile, description: Description, missing: str | None) -> OpenFile:
    """The file in the layout `rows`. The columns that this adds take their roles."""
    if description.layout == "grouped":
        return file.holding(_ungrouped(file.whole()))
    if description.layout == "periods_across":
        unit, labels = period_headers(file.headers) or ("", {})
        role = "date"
        name = f"({unit})"
    elif description.layout == "items_across":
        named = [*description.used_headers(), *(description.ignore or ())]
        others = {header for wanted in named for header in file.matching(wanted)}
        labels = {header: header for header in file.headers if header not in others}
        role = "sku"
        name = ITEM
    else:
        return file
    if not labels:
        raise InputError(f"{file.name}: no header fits the layout {description.layout}; correct it")
    description.columns |= {role: ColumnSpec((name,)), "units": ColumnSpec((UNITS,))}
    description.from_layout = [role, "units"]
    return file.holding(_lengthened(file.whole(), name, labels, missing))


def period_headers(headers: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """If some headers are periods: what to call them, and each one's date or number."""
    bare = {_WEEK_ENDING.sub("", header) or header: header for header in headers}
    if not (across := periods_across(list(bare))):
        return None
    unit, labels = across
    if unit == "date" and all(bare[header] != header for header in labels):
        unit = "week ending"
    return unit, {bare[header]: label for header, label in labels.items()}


def report_rows(chunk: Chunk) -> ReportRows:
    """Find the headings, which stand alone on their rows, and the subtotals."""
    cells = [keys(x) if is_text(x.type) else x for x in chunk.table.columns]
    filled = np.sum([pc.is_valid(column).to_numpy() for column in cells], axis=0)
    text = [column for column in cells if is_text(column.type)]
    label = pc.coalesce(*text) if text else pa.chunked_array([pa.nulls(len(chunk), pa.string())])
    total = np.zeros(len(chunk), bool)
    for column in text[:4]:
        total |= pc.match_substring_regex(column, _SUBTOTAL).fill_null(False).to_numpy()
    heading = (filled == 1) & pc.is_valid(label).to_numpy() & ~total & (len(cells) > 2)
    ordinary = filled[~heading & ~total]
    # A product can be called "Total Care" too, but its row is as full as any other.
    subtotal = total & (filled < (np.quantile(ordinary, 0.1) if ordinary.size else 0))
    return ReportRows(heading & heading[:1].any(), subtotal, label)


def _ungrouped(chunk: Chunk) -> Chunk:
    """A report's own lines, each with its `HEADING`.

    That is the last heading above it or, in a report with none, the last text in the first column.
    """
    heading, subtotal, label = report_rows(chunk)
    if heading.any():
        label = _distinct_headings(label, heading, subtotal)
        above = label.take(np.maximum.accumulate(np.where(heading, np.arange(len(chunk)), 0)))
    else:
        above = pc.fill_null_forward(pc.if_else(subtotal, None, keys(chunk.table.column(0))))
    chunk = replace(chunk, table=chunk.table.append_column(HEADING, above))
    return chunk.take(np.flatnonzero(~heading & ~subtotal))


def _distinct_headings(label: pa.ChunkedArray, heading: Array, subtotal: Array) -> pa.ChunkedArray:
    """The labels, with "Kitchen:Mug" for a heading "Mug" that also stands under another category.

    Headings nest in a report that closes each of them with a subtotal.
    """
    if subtotal.sum() < heading.sum():
        return label
    texts = label.to_pylist()
    open_headings: list[str] = []
    paths = {}
    for row in np.flatnonzero(heading | subtotal).tolist():
        open_headings = [*open_headings, texts[row]] if heading[row] else open_headings[:-1]
        if heading[row]:
            paths[row] = ":".join(open_headings)
    uses = Counter(name for name, _ in {(texts[row], path) for row, path in paths.items()})
    for row, path in paths.items():
        texts[row] = path if uses[texts[row]] > 1 else texts[row]
    return pa.chunked_array([pa.array(texts, pa.string())])


def _lengthened(chunk: Chunk, name: str, labels: Mapping[str, str], missing: str | None) -> Chunk:
    """A row for each cell under the headers in `labels`, with its label in the column `name`."""
    columns = [
        Chunk(
            pa.table({UNITS: _blank_as_number(chunk.table[header])}),
            chunk.lines,
            exact={UNITS: chunk.exact[header]} if header in chunk.exact else {},
        )
        for header in labels
    ]
    cells = concatenated(columns)
    units = cells.table[UNITS]
    units, zero = (units, 0) if is_number(units.type) else (keys(units), "0")
    # A pivot table leaves its zeros empty, so a sheet with no zeros at all is taken for one.
    if missing == "zero" or not (missing or pc.any(pc.equal(units, zero)).as_py()):
        units = units.fill_null(zero)

    others = chunk.select([header for header in chunk.table.column_names if header not in labels])
    long = others.take(np.tile(np.arange(len(chunk)), len(labels)))
    across = pa.array(labels.values()).take(np.repeat(np.arange(len(labels)), len(chunk)))
    table = long.table.append_column(name, across).append_column(UNITS, units)
    return replace(long, table=table, exact=long.exact | cells.exact)


def _blank_as_number(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A workbook's numbers, and its empty columns, under one type."""
    numeric = is_number(column.type) or column.null_count == len(column)
    return column.cast(pa.float64(), safe=False) if numeric else column
