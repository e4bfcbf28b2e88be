"""What an Arrow column holds, and frames as Arrow tables."""

import pandas as pd
import pyarrow as pa

from rqprice.files.plain_columns import plain_column


def is_text(kind: pa.DataType) -> bool:
    """Whether an Arrow type holds text."""
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_number(kind: pa.DataType) -> bool:
    """Whether an Arrow type holds plain numbers."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def is_key(table: pa.Table, name: str) -> bool:
    """Whether a column names the items, so that even `-5` in it is text."""
    return name == "sku" or (table.schema.metadata or {}).get(b"key") == name.encode()


def frame_table(frame: pd.DataFrame) -> pa.Table:
    """A frame in Arrow. A column of mixed numbers and text becomes text."""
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
