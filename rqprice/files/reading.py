"""The one reader of tables: CSV, TSV, XLSX, Parquet, JSON, or a frame."""

import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.delimited import open_delimited
from rqprice.files.encoding import decode, reading
from rqprice.files.sheets import Chunk, Reading, Recogniser, Sheet, header_names, tidy, typed_chunk

Source = str | os.PathLike[str] | pd.DataFrame
FRAME = "the frame"  # In place of a file's name.
PARQUET_ROWS = 65_536


def open_sheet(source: Source, how: Reading, known: Recogniser) -> Sheet:
    """Open a table, going by what the file holds and not by its name."""
    if isinstance(source, pd.DataFrame):
        return _in_memory(FRAME, _from_frame(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a DataFrame or a file's path, not {type(source).__name__}")
    path = Path(source)
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: is not an ordinary file; save it as one first")
        with path.open("rb") as file:
            head = file.read(200)
        if head.startswith(b"PK\x03\x04"):
            from rqprice.files.workbook_reading import read_workbook

            return _in_memory(str(path), read_workbook(path, how.sheet, known))
        if head.startswith(b"PAR1"):
            return _open_parquet(path)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{path}: is an old or password-protected workbook; save it as plain .xlsx"
            )
        if path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
            return _in_memory(str(path), _from_json(path, how.encoding), "record")
        return open_delimited(path, how.encoding, known)


def _in_memory(name: str, chunk: Chunk, place: str = "row") -> Sheet:
    return Sheet(name, chunk.table.column_names, iter([lambda: chunk]), len(chunk), place)


def _plain(table: pa.Table) -> pa.Table:
    """Columns without the encodings that later steps would each have to allow for."""
    kinds = [
        kind.value_type if pa.types.is_dictionary(kind) else kind for kind in table.schema.types
    ]
    kinds = [
        pa.string() if kind in (pa.large_string(), pa.string_view(), pa.null()) else kind
        for kind in kinds
    ]
    columns = [column.cast(kind) for column, kind in zip(table.columns, kinds, strict=True)]
    return pa.table(columns, names=header_names([name or "unnamed" for name in table.column_names]))


def _from_frame(frame: pd.DataFrame) -> Chunk:
    frame = (
        frame.reset_index()
        if any(frame.index.names) and set(frame.columns).isdisjoint(frame.index.names)
        else frame
    )
    headers, lines = (
        header_names([str(name).strip() or "unnamed" for name in frame.columns]),
        np.arange(1, len(frame) + 1),
    )
    arrays = []
    exact: dict[str, Array] = {}
    for header, (_, series) in zip(headers, frame.items(), strict=True):
        if isinstance(series.dtype, pd.PeriodDtype):
            series = series.dt.start_time
        try:
            arrays.append(pa.array(series, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            mixed = typed_chunk(
                [header], [series.astype(object).where(series.notna(), None).tolist()], lines
            )
            arrays.append(mixed.table[header])
            exact |= mixed.exact
    return Chunk(_plain(pa.table(arrays, names=headers)), lines, exact=exact)


def _open_parquet(path: Path) -> Sheet:
    from pyarrow import parquet

    def parts() -> Iterator[Callable[[], Chunk]]:
        done = 0
        try:
            for batch in file.iter_batches(PARQUET_ROWS) if file.metadata.num_rows else [empty]:
                yield partial(Chunk, _plain(pa.table(batch)), done + 1 + np.arange(len(batch)))
                done += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{path}: is damaged after row {done} ({error}); export it again"
            ) from None

    try:
        file = parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20)
    except pa.ArrowException as error:
        raise InputError(
            f"{path}: is not a whole Parquet file ({error}); export it again"
        ) from None
    empty = file.schema_arrow.empty_table()
    return Sheet(str(path), _plain(empty).column_names, parts(), file.metadata.num_rows)


def _from_json(path: Path, encoding: str | None) -> Chunk:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(
                f"{path}: a record repeats the key {max(keys, key=keys.count)!r}; keep one"
            )
        return record

    data = path.read_bytes()
    text = (
        data.decode(encoding)
        if encoding
        else decode(data, path, "name the right one with --encoding")
    )
    load = partial(
        json.loads,
        object_pairs_hook=once_each,
        parse_constant=lambda word: None if word == "NaN" else word,
    )
    try:
        records = (
            load(text)
            if path.suffix.lower() == ".json"
            else [load(line) for line in text.split("\n") if line.strip()]
        )
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}); mend it there") from None
    if (
        not records
        or not isinstance(records, list)
        or not all(isinstance(r, dict) for r in records)
    ):
        raise InputError(
            f'{path}: must hold a list of records, as in [{{"sku": "A", "unit_cost": 3}}]'
        )
    keys = list(dict.fromkeys(key for record in records for key in record))
    columns = [[record.get(key) for record in records] for key in keys]
    try:
        chunk = typed_chunk(
            header_names([key.strip() or "unnamed" for key in keys]),
            columns,
            np.arange(1, len(records) + 1),
        )
    except UnicodeError:
        raise InputError(
            f"{path}: holds half of a Unicode pair, such as \\ud800; remove it"
        ) from None
    return tidy(chunk, str(path), False) if keys else chunk
