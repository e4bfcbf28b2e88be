"""Read Parquet files in batches of rows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from rqprice.errors import InputError
from rqprice.files.plain_columns import FLOAT_DIGITS, is_long_code, plain_column
from rqprice.files.sheets import Chunk, Sheet, header_names

PARQUET_ROWS = 65_536


def open_parquet(path: Path) -> Sheet:
    """Open a Parquet file as a `Sheet`, reading the schema at once and the rows lazily."""

    def plain(table: pa.Table) -> pa.Table:
        table.validate(full=True)  # Arrow does not otherwise check that text is valid UTF-8.
        columns = [
            plain_column(column, field, field.name in codes)
            for column, field in zip(table.columns, schema, strict=True)
        ]
        return pa.table(columns, names=headers)

    def parts() -> Iterator[Callable[[], Chunk]]:
        done = 0
        with _as_input_errors(path, lambda: f"is damaged after row {done}"):
            for batch in file.iter_batches(PARQUET_ROWS):
                yield partial(Chunk, plain(pa.table(batch)), done + 1 + np.arange(len(batch)))
                done += len(batch)
            if done != rows:
                raise ValueError(f"the file's metadata says it has {rows:,} rows")
            if not done:
                yield partial(Chunk, plain(schema.empty_table()), np.arange(0))

    with _as_input_errors(path, lambda: "is an incomplete or damaged Parquet file"):
        file = parquet.ParquetFile(
            path, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True
        )
        schema = file.schema_arrow
        rows = file.metadata.num_rows
        codes = _long_codes(file)
        headers = header_names([name.strip() or "unnamed" for name in schema.names])
    return Sheet(str(path), headers, parts(), rows)


def _long_codes(file: parquet.ParquetFile) -> set[str]:
    """Return the names of decimal columns with values too long for a float, such as barcodes.

    Such columns are read as text. The whole file is scanned first, so that every batch gives the
    column the same type.
    """
    return {
        field.name
        for field in file.schema_arrow
        if pa.types.is_decimal(field.type)
        and field.type.precision - field.type.scale > FLOAT_DIGITS
        and any(is_long_code(batch[0]) for batch in file.iter_batches(columns=[field.name]))
    }


@contextmanager
def _as_input_errors(path: Path, describe_failure: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: {describe_failure()} ({error}); export it again") from None
