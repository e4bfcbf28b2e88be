"""The user's columns beside our results, such that the file reads back as it was used."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.catalogue.catalogue import Catalogue
from rqprice.catalogue.item_tables import ItemTable, is_fit, is_plan
from rqprice.catalogue.rows import CatalogueRows
from rqprice.files.arrow_types import is_number
from rqprice.files.cells import holds_numbers, texts, with_points
from rqprice.files.frames import arrow_column
from rqprice.files.headers import Meaning
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Results
from rqprice.inputs.fields import INPUTS
from rqprice.inputs.parsing import Parsed
from rqprice.planning.figures import ALL_FIGURES
from rqprice.solvers.batches import PAID


def assemble(
    catalogue: Catalogue, rows: CatalogueRows, parsed: Parsed, results: Results, typed: bool
) -> pa.Table:
    """Every input column, then the fields that only flags gave, then the results.

    Where several places give a field, its first column shows the values used. The others, and any
    column whose header is taken, get a prefix. An earlier run's results are replaced.
    """
    columns: dict[str, pa.ChunkedArray | pa.Array] = {}
    for header, column in _kept(catalogue, rows, parsed, {*results, *ALL_FIGURES, PAID}, typed):
        while header in results or header in columns:
            header = f"input_{header}"
        columns[header] = column
    for name, value in catalogue.layout.defaults.items():
        if catalogue.sources[name][0] is None and name not in results:
            columns[name] = pa.repeat(value, len(rows))
    columns |= {name: arrow_column(column) for name, column in results.items()}
    key = catalogue.tables[0].key
    return pa.table(columns, metadata={"key": key} if key else None)


def _kept(
    catalogue: Catalogue, rows: CatalogueRows, parsed: Parsed, stale: set[str], typed: bool
) -> Iterator[tuple[str, pa.ChunkedArray]]:
    for table, chunk in rows.parts:
        leading, earlier = table is catalogue.tables[0], is_plan(table.sheet.headers)
        # A column's type goes by its table's own rows, so that a join cannot change it.
        own = None if table.sheet.streamed else table.first
        if leading and chunk.lines.any():
            own = chunk
        for header in table.sheet.headers:
            meant = table.meanings.get(header)
            if header == table.key and leading:
                yield header, pc.coalesce(texts(chunk.table[header]), rows.names)
            elif header != table.key and not (earlier and header in stale):
                column = _cells(table, chunk, header, own if typed else None)
                sources = catalogue.sources[meant.name] if meant else [table]
                if sources[0] is not table:
                    yield (
                        f"{'fitted' if is_fit(table.sheet.headers) else 'input'}_{header}",
                        column,
                    )
                else:
                    yield (
                        header,
                        _filled(column, meant, parsed) if meant and sources[1:] else column,
                    )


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
