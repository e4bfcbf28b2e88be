"""Predicates on Arrow column types, and conversion of a DataFrame to an Arrow table."""

import pandas as pd
import pyarrow as pa

from rqprice.files.plain_columns import plain_column


def is_text(kind: pa.DataType) -> bool:
    """Return whether an Arrow type is `string` or `large_string`."""
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_number(kind: pa.DataType) -> bool:
    """Return whether an Arrow type is an integer or floating-point type."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def is_key(table: pa.Table, name: str) -> bool:
    """Return whether the column `name` holds item identifiers.

    The identifier column is `sku`, or the column that the schema's `key` metadata names. Its values
    are always text, even when they look like numbers, as `-5` does.
    """
    return name == "sku" or (table.schema.metadata or {}).get(b"key") == name.encode()


def frame_table(frame: pd.DataFrame) -> pa.Table:
    """Convert a DataFrame to an Arrow table, without its index.

    A column that Arrow cannot convert, such as one that mixes numbers and text, becomes strings.
    """
    columns = []
    for _, series in frame.items():
        try:
            columns.append(plain_column(pa.array(series, from_pandas=True)))
        except (pa.ArrowException, OverflowError):
            texts = [
                None if gone else str(x) for x, gone in zip(series, series.isna(), strict=True)
            ]
            columns.append(pa.array(texts, pa.string()))
    return pa.table(columns, names=[str(name) for name in frame.columns])
