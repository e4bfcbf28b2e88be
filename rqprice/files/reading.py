"""Entry point for reading a table from CSV, TSV, XLSX, XLS, ODS, Parquet, JSON or a DataFrame."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.options import Reading
from rqprice.files.plain_columns import plain_column
from rqprice.files.sheets import Chunk, Recogniser, Sheet, header_names, typed_chunk
from rqprice.files.text.delimited import open_delimited
from rqprice.files.text.encoding import reading
from rqprice.files.text.json_reading import read_json
from rqprice.files.workbooks.compound_file import SIGNATURE

Source = str | os.PathLike[str] | pd.DataFrame
FRAME = "the frame"  # What messages call a DataFrame, in place of a file name.
_BEFORE_EXCEL_5 = re.compile(rb"\x09[\x00\x02\x04][\x04\x06]\x00")  # The BOF record of BIFF2 to 4.


def open_sheet(source: Source, how: Reading, known: Recogniser) -> Sheet:
    """Open a file or DataFrame as a `Sheet`, a header with an iterator over chunks of rows.

    Binary formats are detected from the file's first bytes, and JSON from its suffix. Any other
    file is read as delimited text. `how` holds the format options, and `known` recognises column
    names, which helps to locate the header row.
    """
    if isinstance(source, pd.DataFrame):
        return _in_memory(FRAME, _from_frame(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a DataFrame or a file's path, not {type(source).__name__}")
    path = Path(source)
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(
                f"{path}: is a pipe or device, not an ordinary file; save the data to a file first"
            )
        with path.open("rb") as file:
            head = file.read(200)
        if head.startswith((b"PK\x03\x04", SIGNATURE)):
            from rqprice.files.workbooks.reading import read_workbook

            return read_workbook(path, how, known)
        if _BEFORE_EXCEL_5.match(head):
            raise InputError(
                f"{path}: is in the format of Excel 4 or earlier, which cannot be read; open it in "
                "Excel or LibreOffice, and save it as .xlsx"
            )
        if head.startswith(b"PAR1"):
            from rqprice.files.parquet_reading import open_parquet

            return open_parquet(path)
        if path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
            return _in_memory(str(path), read_json(path, how.encoding), "record")
        return open_delimited(path, how, known)


def _in_memory(name: str, chunk: Chunk, place: str = "row") -> Sheet:
    return Sheet(name, chunk.table.column_names, iter([lambda: chunk]), len(chunk), place)


def _from_frame(frame: pd.DataFrame) -> Chunk:
    if any(frame.index.names) and set(frame.columns).isdisjoint(frame.index.names):
        frame = frame.reset_index()
    headers = header_names([str(name).strip() or "unnamed" for name in frame.columns])
    lines = np.arange(1, len(frame) + 1)
    arrays = []
    exact: dict[str, Array] = {}
    for header, (_, series) in zip(headers, frame.items(), strict=True):
        if isinstance(getattr(series.dtype, "categories", None), pd.PeriodIndex):
            series = series.astype(object).astype(series.cat.categories.dtype)  # For pandas 2.2.
        try:
            arrays.append(plain_column(pa.array(series, from_pandas=True)))
        except (pa.ArrowException, OverflowError):
            mixed = typed_chunk(
                [header], [series.astype(object).where(series.notna(), None).tolist()], lines
            )
            arrays.append(plain_column(mixed.table[header]))
            exact |= mixed.exact
    return Chunk(pa.table(arrays, names=headers), lines, exact=exact)
