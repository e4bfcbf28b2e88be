"""Put the user's columns and our results side by side."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from rqprice.files.cells import holds_numbers, texts, with_points
from rqprice.files.frames import arrow_column
from rqprice.model.columns import Results
from rqprice.model.fields import INPUTS
from rqprice.planning.catalogue import Catalogue, Rows
from rqprice.planning.columns import is_plan


def assemble(
    catalogue: Catalogue, rows: Rows, results: Results, typed: bool, stale: Collection[str] = ()
) -> pa.Table:
    """Every input column, then the fields that only flags gave, then the results.

    A column whose header is taken becomes `input_<header>`, unless it is an earlier run's result:
    one of ours now, or one of the `stale` ones.
    """
    columns: dict[str, pa.ChunkedArray | pa.Array] = {}
    key = catalogue.tables[0].key
    for number, (table, chunk) in enumerate(rows.parts):
        for header in table.sheet.headers:
            if is_plan(table.sheet.headers) and (header in results or header in stale):
                continue
            column, meant = chunk.table[header], table.meanings.get(header)
            if header == table.key:
                if number:
                    continue
                column = pc.coalesce(texts(column), rows.names)
            else:
                numeric = meant is not None and not INPUTS[meant.name].choices
                column = with_points(chunk, header, table.decimal) if numeric else column
                # Judged by the table's own rows, so that a join cannot change a column's type.
                own = table.first if number or not chunk.lines.any() else chunk
                if typed and (own is chunk or not table.sheet.streamed):
                    sample = (
                        with_points(own, header, table.decimal) if numeric else own.table[header]
                    )
                    column = (
                        column.cast(pa.float64())
                        if holds_numbers(sample, numeric, table.decimal)
                        else column
                    )
            name = header
            while name in results or name in columns:
                name = f"input_{name}"
            columns[name] = column

    in_files = {each.name for table in catalogue.tables for each in table.meanings.values()}
    for name, value in catalogue.layout.defaults.items():
        if name not in in_files and name not in results:
            columns[name] = pa.repeat(value, len(rows))
    columns |= {name: arrow_column(column) for name, column in results.items()}
    return pa.table(columns, metadata={"key": key} if key else None)
