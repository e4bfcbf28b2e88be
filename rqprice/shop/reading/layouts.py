"""Reshape grouped reports and wide (pivot) tables to long format, with one record per row."""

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

# Columns added by reshaping: a row's group heading, and a wide cell's header and value.
HEADING, ITEM, UNITS = "(heading)", "(item)", "(units)"
_SUBTOTAL = r"(?i)^(grand |sub-? ?)?totals?\b|\b(sub-?)?total:?$|^(summe|gesamt)\b"
_WEEK_ENDING = re.compile(r"(?i)^(w/?e|w(ee)?k[ .-]*end(ing|ed)?)\b[\s.:]*")


class ReportRows(NamedTuple):
    """Boolean masks of a grouped report's heading and subtotal rows, with each row's label.

    A grouped report lists its data rows under heading rows, such as one per product, often with a
    subtotal row after each group.
    """

    heading: Array
    subtotal: Array
    label: pa.ChunkedArray  # The first non-blank text cell of each row.


def as_rows(file: OpenFile, description: Description, missing: str | None) -> OpenFile:
    """Return `file` reshaped from `description.layout` to long format, one record per row.

    For a wide table, `description` is updated with the roles of the added columns. `missing` says
    whether an empty cell of a wide table is "zero" or "unknown"; None infers it.
    """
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
        raise InputError(
            f"{file.name}: no column header fits the layout {description.layout}; "
            "correct `layout` in the shop file"
        )
    description.columns |= {role: ColumnSpec((name,)), "units": ColumnSpec((UNITS,))}
    description.from_layout = [role, "units"]
    return file.holding(_unpivoted(file.whole(), name, labels, missing))


def period_headers(headers: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """Detect headers that are dates or period numbers, allowing a "week ending" prefix.

    Returns the name of the time unit and a mapping from each such header to its date or period
    number, or None if there are fewer than three.
    """
    bare = {_WEEK_ENDING.sub("", header) or header: header for header in headers}
    if not (across := periods_across(list(bare))):
        return None
    unit, labels = across
    if unit == "date" and all(bare[header] != header for header in labels):
        unit = "week ending"
    return unit, {bare[header]: label for header, label in labels.items()}


def report_rows(chunk: Chunk) -> ReportRows:
    """Find a grouped report's heading rows (a single filled text cell) and subtotal rows."""
    cells = [keys(x) if is_text(x.type) else x for x in chunk.table.columns]
    filled = np.sum([pc.is_valid(column).to_numpy() for column in cells], axis=0)
    text = [column for column in cells if is_text(column.type)]
    label = pc.coalesce(*text) if text else pa.chunked_array([pa.nulls(len(chunk), pa.string())])
    total = np.zeros(len(chunk), bool)
    for column in text[:4]:
        total |= pc.match_substring_regex(column, _SUBTOTAL).fill_null(False).to_numpy()
    heading = (filled == 1) & pc.is_valid(label).to_numpy() & ~total & (len(cells) > 2)
    ordinary = filled[~heading & ~total]
    # A product may be named "Total Care", so a subtotal must also have unusually few cells.
    subtotal = total & (filled < (np.quantile(ordinary, 0.1) if ordinary.size else 0))
    return ReportRows(heading & heading[:1].any(), subtotal, label)


def _ungrouped(chunk: Chunk) -> Chunk:
    """Return a grouped report's data rows, with each row's group in a new `HEADING` column.

    The group is the nearest heading above the row. In a report with no heading rows, it is the
    first column, forward-filled.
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
    """Return `label` with ambiguous nested headings replaced by their full paths.

    For example, "Mug" becomes "Kitchen:Mug" if it also appears under another category. Headings are
    treated as nested only if there are at least as many subtotals as headings.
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


def _unpivoted(chunk: Chunk, name: str, labels: Mapping[str, str], missing: str | None) -> Chunk:
    """Unpivot (melt) the columns whose headers are the keys of `labels`.

    Each cell becomes a row, with its column's label in the column `name` and its value in `UNITS`.
    Empty cells become 0 if `missing` is "zero", or if it is None and the table has no zeros.
    """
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
    # Pivot tables leave zeros empty, so in a sheet with no zeros a blank is read as zero.
    if missing == "zero" or not (missing or pc.any(pc.equal(units, zero)).as_py()):
        units = units.fill_null(zero)

    others = chunk.select([header for header in chunk.table.column_names if header not in labels])
    long = others.take(np.tile(np.arange(len(chunk)), len(labels)))
    across = pa.array(labels.values()).take(np.repeat(np.arange(len(labels)), len(chunk)))
    table = long.table.append_column(name, across).append_column(UNITS, units)
    return replace(long, table=table, exact=long.exact | cells.exact)


def _blank_as_number(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cast a numeric or entirely empty column to float64; return other columns unchanged."""
    numeric = is_number(column.type) or column.null_count == len(column)
    return column.cast(pa.float64(), safe=False) if numeric else column
