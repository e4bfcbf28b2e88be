"""The user's columns beside our results, such that the file reads back as it was used."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.files.arrow_types import frame_table, is_number
from rqprice.files.cells import holds_numbers, texts, with_points
from rqprice.files.frames import arrow_column
from rqprice.files.headers import Meaning, is_plan, meaning
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Results
from rqprice.inputs.fields import INPUTS
from rqprice.inputs.parsing import Parsed
from rqprice.shop.planning.figures import figure_names
from rqprice.shop.planning.fitted_demand import RESTATED
from rqprice.shop.planning.plan import Plan
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.rows import CatalogueRows
from rqprice.solvers.batches import PAID
from rqprice.solvers.engine import Options

EARLIER_RESULTS = {
    PAID,
    "switching_factor",
    "shared_charge",
    *figure_names(Options("realized", "both"), True, True),
}


def plan_table(plan: Plan, typed: bool) -> pa.Table:
    """A plan as it is written, with the columns of any fit that was made for it."""
    rows = plan.rows
    if plan.estimates:
        fit = frame_table(plan.estimates.table())
        chunk = Chunk(fit, np.arange(1, len(fit) + 1)).take(rows.history_item)
        chunk = chunk.having({name: getattr(plan.estimated, name) for name in RESTATED})
        rows = replace(rows, parts=[*rows.parts[:-1], (rows.parts[-1][0], chunk)])
    return beside_inputs(rows, plan.checked.parsed, plan.results, typed)


def beside_inputs(rows: CatalogueRows, parsed: Parsed, results: Results, typed: bool) -> pa.Table:
    """Every input column, then the fields that only flags gave, then the results.

    Where several places give a field, its first column shows the values used. The others, and any
    column whose header is taken, get a prefix. An earlier run's results are replaced. If `typed`,
    text that holds numbers becomes numbers.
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
        if rows.sources[name][0] is None and name not in results:
            columns[name] = pa.repeat(value, len(rows))
    columns |= {name: arrow_column(column) for name, column in results.items()}
    key = rows.parts[0][0].key
    return pa.table(columns, metadata={"key": key} if key else None)


def _input_columns(
    rows: CatalogueRows, parsed: Parsed, stale: set[str], typed: bool
) -> Iterator[tuple[str, pa.ChunkedArray]]:
    """Each table's columns, less the `stale` ones of an earlier plan, and with just one key."""
    for number, (table, chunk) in enumerate(rows.parts):
        # A column's type goes by its table's own rows, so that a join cannot change it.
        sample = None if table.sheet.streamed else table.first
        sample = chunk if number == 0 and chunk.lines.any() else sample
        is_history = rows.has_history and number == len(rows.parts) - 1
        for header in chunk.table.column_names:
            meant = table.meanings.get(header)
            meant = None if meant and meant.name == "name" else meant  # Each file keeps its own.
            if header == table.key and number == 0:
                yield header, pc.coalesce(texts(chunk.table[header]).cast(pa.string()), rows.keys)
            elif header != table.key and not (header in stale and is_plan(table.sheet.headers)):
                column = _cells(table, chunk, header, sample if typed and not is_history else None)
                first, *others = rows.sources[meant.name] if meant else [table]
                if header == "group" and table.from_fit:  # A cost sheet may have groups of its own.
                    first = next(x for x, cells in rows.parts if header in cells.table.column_names)
                if first is not table:
                    yield f"{'fitted' if table.from_fit else 'input'}_{header}", column
                else:
                    yield header, _filled(column, meant, parsed) if meant and others else column


def _cells(table: ItemTable, chunk: Chunk, header: str, sample: Chunk | None) -> pa.ChunkedArray:
    """A column with decimal points, and as numbers if all of the `sample`'s are."""
    numeric = header in table.meanings and INPUTS[table.meanings[header].name].numeric

    def plain(some: Chunk) -> pa.ChunkedArray:
        return with_points(some, header, table.decimal) if numeric else some.table[header]

    column = plain(chunk)
    if sample is None:
        return column
    typed = holds_numbers(column if sample is chunk else plain(sample), numeric, table.decimal)
    return column.cast(pa.float64()) if typed else column


def _filled(column: pa.ChunkedArray, meant: Meaning, parsed: Parsed) -> pa.ChunkedArray:
    """A column with its empty cells filled by what was used, in the unit of its header."""
    used, choices = parsed.restated(meant.name, meant.unit), parsed.labels(meant.name)
    values = pa.array(used, mask=~np.isfinite(used))
    if choices:
        values = pa.array(choices).take(values.cast(pa.int64()))
    elif is_number(column.type):
        return pc.coalesce(column.cast(pa.float64(), safe=False), values)
    return pc.coalesce(texts(column), values.cast(pa.string()))
