"""Parquet, a batch of rows at a time."""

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
    """Read the schema, and be ready to read on."""

    def plain(table: pa.Table) -> pa.Table:
        table.validate(full=True)  # Arrow takes a file's word that its text is UTF-8.
        columns = [
            plain_column(column, field, field.name in codes)
            for column, field in zip(table.columns, schema, strict=True)
        ]
        return pa.table(columns, names=headers)

    def parts() -> Iterator[Callable[[], Chunk]]:
        done = 0
        with _refusing(path, lambda: f"is damaged after row {done}"):
            for batch in file.iter_batches(PARQUET_ROWS):
                yield partial(Chunk, plain(pa.table(batch)), done + 1 + np.arange(len(batch)))
                done += len(batch)
            if done != rows:
                raise ValueError(f"it declares {rows:,} rows")
            if not done:
                yield partial(Chunk, plain(schema.empty_table()), np.arange(0))

    with _refusing(path, lambda: "is not a whole Parquet file"):
        file = parquet.ParquetFile(
            path, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True
        )
        schema = file.schema_arrow
        rows = file.metadata.num_rows
        codes = _long_codes(file)
        headers = header_names([name.strip() or "unnamed" for name in schema.names])
    return Sheet(str(path), headers, parts(), rows)


def _long_codes(file: parquet.ParquetFile) -> set[str]:
    """The decimal columns that must be text. Every batch has to agree on that, so look ahead."""
    return {
        field.name
        for field in file.schema_arrow
        if pa.types.is_decimal(field.type)
        and field.type.precision - field.type.scale > FLOAT_DIGITS
        and any(is_long_code(batch[0]) for batch in file.iter_batches(columns=[field.name]))
    }


@contextmanager
def _refusing(path: Path, fault: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: {fault()} ({error}); export it again") from None
