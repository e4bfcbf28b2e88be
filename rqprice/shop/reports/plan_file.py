"""The plan file: the user's input columns followed by the results.

Columns are named and filled so that reading the file back gives the inputs that were used.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.files.arrow_types import frame_table, is_number
from rqprice.files.cells import holds_numbers, texts, with_points
from rqprice.files.frames import arrow_column
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Results
from rqprice.inputs.fields import LABELS, PLANNER_INPUTS
from rqprice.inputs.headers import meaning
from rqprice.inputs.parsing import ParsedColumns
from rqprice.inputs.quantities import Unit
from rqprice.shop.planning.figures import plan_column_names
from rqprice.shop.planning.fitted_demand import RESTATED
from rqprice.shop.planning.plan import Plan
from rqprice.shop.reading.description import ColumnSpec
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.items.item_rows import ItemRows
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES
from rqprice.solvers.batches import PAID
from rqprice.solvers.engine import Options

EARLIER_RESULTS = {
    PAID,
    "switching_factor",
    "shared_charge",
    *plan_column_names(Options("realized", "both"), True, True),
}


def plan_table(plan: Plan, typed: bool) -> pa.Table:
    """Build the plan file's table: the inputs, the columns of any demand fit, and the results.

    If `typed`, text columns that hold numbers become numeric.
    """
    rows = plan.rows
    if plan.estimates and rows.sold is not None:
        fit = frame_table(plan.estimates.table())
        chunk = Chunk(fit, np.arange(1, len(fit) + 1)).take(rows.history_item)
        restated = {name: getattr(plan.estimated, name) for name in RESTATED}
        rows = replace(rows, sold=replace(rows.sold, chunk=chunk).with_fit_numbers(restated))
    return beside_inputs(rows, plan.checked.parsed, plan.results, typed)


def beside_inputs(
    rows: CatalogueRows, parsed: ParsedColumns, results: Results, typed: bool
) -> pa.Table:
    """Return a table of every input column, then the fields given only by flags, then the results.

    Where several sources give a field, its first column shows the values used. Its other columns,
    and any column whose header is taken, get a prefix. An earlier run's results are replaced. If
    `typed`, text columns that hold numbers become numeric.
    """
    columns: dict[str, pa.ChunkedArray | pa.Array] = {}
    for header, column in _input_columns(rows, parsed, {*results, *EARLIER_RESULTS}, typed):
        meant = meaning(header)
        if meant and meant.name == "review_period" and meant.name in results:
            header = f"input_{header}"
        while header in results or header in columns:
            header = f"input_{header}"
        columns[header] = column
    for name, value in rows.flags.items():
        if rows.sources(name)[0] is None and name not in results:
            columns[name] = pa.repeat(value, len(rows))
    columns |= {name: arrow_column(column) for name, column in results.items()}
    key = rows.parts[0].file.fields.get("sku")
    return pa.table(columns, metadata=key and {"key": key.header if key.usual else "sku"})


def _input_columns(
    rows: CatalogueRows, parsed: ParsedColumns, stale: set[str], typed: bool
) -> Iterator[tuple[str, pa.ChunkedArray]]:
    """Yield (header, column) for the columns of every input file, as the plan file shows them.

    The item code is yielded only once. `stale` holds the headers of result columns, which are
    skipped in an input that is itself an earlier plan.
    """
    for part in rows.parts:
        is_first = part is rows.parts[0]
        fields = part.file.fields
        usual = {x.header: name for name, x in fields.items() if x.usual and name != "name"}
        if is_first and "sku" in fields and not fields["sku"].usual:
            yield "sku", rows.keys
        # A column's type goes by its file's own rows, so that a join cannot change it.
        sample = part.chunk if is_first and part.chunk.lines.any() else part.file.sample
        if not typed or part is rows.sold:
            sample = None
        for header in part.chunk.table.column_names:
            name = usual.get(header)
            if name == "sku":
                if is_first:
                    own = texts(part.chunk.table[header]).cast(pa.string())
                    yield header, pc.coalesce(own, rows.keys)
            elif not (header in stale and part.file.is_plan):
                column = _cells(part, header, name, sample)
                yield _headed(rows, part, parsed, header, name, column)
        yield from _restated_fields(rows, part, parsed)


def _headed(
    rows: CatalogueRows,
    part: ItemRows,
    parsed: ParsedColumns,
    header: str,
    name: str | None,
    column: pa.ChunkedArray,
) -> tuple[str, pa.ChunkedArray]:
    """Return (header, column) for one column of the input file `part`, as written to the plan file.

    The header gets the prefix `input_` or `fitted_` if a later run that reads the plan file must
    not take the column as an input field. `name` is the field that `header` denotes without a
    column mapping, or None.
    """
    if name is None:
        return f"input_{header}" if _would_mislead(part, header) else header, column
    first, *others = rows.sources(name)
    if first is not part:
        return f"fitted_{header}" if part.file.from_fit else f"input_{header}", column
    if others and name in parsed:
        return header, _filled(column, name, part.file.fields[name].unit, parsed)
    return header, column


def _restated_fields(
    rows: CatalogueRows, part: ItemRows, parsed: ParsedColumns
) -> Iterator[tuple[str, pa.ChunkedArray]]:
    """Yield (field name, values used) for each field whose column needed an explicit mapping."""
    for name, field in part.file.fields.items():
        if field.usual or name in LABELS or rows.sources(name)[0] is not part:
            continue
        if name in parsed:
            blank = pa.chunked_array([pa.nulls(len(rows), pa.float64())])
            yield name, _filled(blank, name, Unit(), parsed)
        elif name in part.labels:
            yield name, part.labels[name]


def _would_mislead(part: ItemRows, header: str) -> bool:
    """Whether a later run would misread the column `header`, if copied to the plan file as it is.

    That happens if the column was read through a mapping or conversion in the description of the
    input file `part`, since the plan file carries no such description.
    """
    description = part.file.description
    for role, spec in description.columns.items():
        if header in spec.headers and role in (*STOCK_QUANTITIES, "available"):
            return bool(description.repeated or description.values or spec != ColumnSpec((header,)))
        if header in spec.headers and role in part.file.fields and role not in LABELS:
            return meaning(header) is not None
    return False


def _cells(part: ItemRows, header: str, name: str | None, sample: Chunk | None) -> pa.ChunkedArray:
    """Return an input column, with decimal commas changed to points if it gives a numeric field.

    The column is cast to float if a `sample` is given and all of the sample's cells are numbers.
    """
    numeric = name in PLANNER_INPUTS and PLANNER_INPUTS[name].numeric
    decimal = part.file.description.decimal(name or "")

    def plain(some: Chunk) -> pa.ChunkedArray:
        return with_points(some, header, decimal) if numeric else some.table[header]

    column = plain(part.chunk)
    if sample is None:
        return column
    typed = holds_numbers(column if sample is part.chunk else plain(sample), numeric, decimal)
    return column.cast(pa.float64()) if typed else column


def _filled(
    column: pa.ChunkedArray, name: str, unit: Unit, parsed: ParsedColumns
) -> pa.ChunkedArray:
    """Fill a column's empty cells with the values used for the field `name`, in `unit`."""
    used = parsed.restated(name, unit)
    choices = parsed.labels(name)
    values = pa.array(used, mask=~np.isfinite(used))
    if choices:
        values = pa.array(choices).take(values.cast(pa.int64()))
    elif is_number(column.type):
        return pc.coalesce(column.cast(pa.float64(), safe=False), values)
    return pc.coalesce(texts(column), values.cast(pa.string()))
