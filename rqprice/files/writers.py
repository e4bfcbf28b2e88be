"""Streaming table writers for CSV, TSV, JSON, Markdown and Parquet.

To add a format, subclass `Writer` and register the class in `writing.WRITERS`.
"""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from rqprice.errors import InputError
from rqprice.files.arrow_types import is_key, is_text
from rqprice.files.markdown import escaped
from rqprice.files.records import FORMULA, SIGNED_NUMBER

Views = Callable[
    [pa.Table], dict[str, pa.Table]
]  # Maps a chunk to extra worksheets' rows, by name.
PAGE_HEADER = b"page_header"  # Schema metadata key for a worksheet's printed page header.


class Writer(ABC):
    """Base class for writing a table to a binary stream, one chunk of rows at a time.

    `encode` may be called from any thread. `write` must receive the encoded chunks in row order.
    """

    max_rows = math.inf
    typed = True  # Whether the format tells numbers from text.
    views: Views | None = None  # Extra worksheets; only the workbook writer uses them.
    one_schema = False  # Whether every chunk must have the first one's types.

    def __init__(self, sink: IO[bytes]) -> None:
        self.sink = sink

    @classmethod
    def check_size(cls, rows: int) -> None:
        """Raise InputError if `rows` exceeds the format's maximum number of rows."""
        if rows > cls.max_rows:
            raise InputError(
                f"a workbook holds at most {cls.max_rows:,} rows, and this table has more; "
                "write .csv or .parquet"
            )

    @abstractmethod
    def encode(self, table: pa.Table, first: bool) -> Any:
        """Encode a chunk of rows for `write`. `first` marks the table's first chunk."""

    def write(self, encoded: Any) -> None:
        """Append a chunk, as returned by `encode`, to the output."""
        self.sink.write(encoded)

    def close(self) -> None:
        """Finish the output after the last chunk, leaving the underlying stream open."""
        self.sink.flush()

    def release(self) -> None:  # noqa: B027
        """Delete the writer's temporary files, whether or not the output was completed."""

    def write_whole(self, table: pa.Table) -> None:
        """Write an entire table as a single chunk, and finish the output."""
        self.write(self.encode(table, True))
        self.close()


def _has_any(text: Any, characters: str) -> bool:
    """Return whether the raw buffers of a string column contain any of the ASCII `characters`.

    This is a fast filter to apply before a regular expression.
    """
    chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
    buffers = (chunk.buffers()[2].to_pybytes() for chunk in chunks if chunk.buffers()[2])
    return any(mark in each for each in buffers for mark in characters.encode())


class CsvWriter(Writer):
    """Writes CSV at full precision, escaping text that a spreadsheet would run as a formula."""

    delimiter = ","
    typed = False

    def encode(self, table: pa.Table, first: bool) -> Any:
        cells = [self._cells(table[name], is_key(table, name)) for name in table.column_names]
        ending = pc.binary_join_element_wise(cells.pop(), "\n", "", null_handling="replace")
        lines = pc.binary_join_element_wise(*cells, ending, self.delimiter, null_handling="replace")
        header = self.delimiter.join(
            self._cells(pa.array(table.column_names, pa.string()), True).to_pylist()
        )
        body = lines.combine_chunks()
        whole = pc.binary_join(pa.ListArray.from_arrays([0, len(body)], body), "")[0]
        return [f"{header}\n".encode() if first else b"", whole.as_buffer()]

    def write(self, encoded: Any) -> None:
        self.sink.writelines(encoded)

    def _cells(self, column: Any, key: bool) -> Any:
        """Convert a column to CSV fields, escaping formulae and quoting only where necessary.

        Text that is a signed number, such as -5, is escaped only in an identifier column (`key`).
        """
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            column = pa.array(
                [None if x is None else json.dumps(x, default=str) for x in column.to_pylist()],
                pa.string(),
            )
        text = column.cast(pa.string())
        special = f'["\\r\\n{self.delimiter}]'
        if (
            not is_text(column.type)
            or not _has_any(text, f'=+-@\t\r\n"{self.delimiter}')
            or not pc.any(pc.match_substring_regex(text, f"{FORMULA}|{special}")).as_py()
        ):
            return text
        guarded = pc.replace_substring_regex(text, FORMULA, r"'\1", max_replacements=1)
        text = (
            guarded
            if key
            else pc.if_else(pc.match_substring_regex(text, SIGNED_NUMBER), text, guarded)
        )
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        return pc.if_else(pc.match_substring_regex(text, special), quoted, text)


class TsvWriter(CsvWriter):
    """Writes tab-separated values, with the same quoting and escaping as `CsvWriter`."""

    delimiter = "\t"


class JsonWriter(Writer):
    """Writes a JSON array with an object per row; missing and non-finite values become null."""

    def __init__(self, sink: IO[bytes]) -> None:
        super().__init__(sink)
        self._opening = b"[\n"

    def encode(self, table: pa.Table, first: bool) -> Any:
        encoder = json.JSONEncoder(ensure_ascii=False, default=str)
        finite = [
            pc.if_else(pc.is_finite(column), column, None)
            if pa.types.is_floating(column.type)
            else column
            for column in table.columns
        ]
        records = pa.table(finite, names=table.column_names).to_pylist()
        return ",\n".join(map(encoder.encode, records)).encode()

    def write(self, encoded: Any) -> None:
        if encoded:
            self.sink.write(self._opening + encoded)
            self._opening = b",\n"

    def close(self) -> None:
        self.sink.write(b"\n]\n" if self._opening == b",\n" else b"[]\n")
        super().close()


class MarkdownWriter(Writer):
    """Writes a Markdown pipe table, with numbers rounded for display."""

    def encode(self, table: pa.Table, first: bool) -> Any:
        rows = zip(*table.to_pydict().values(), strict=True)
        lines = list(map(self._line, rows))
        if first:
            lines = [self._line(table.column_names), "|---" * table.num_columns + "|\n", *lines]
        return "".join(lines).encode()

    def _line(self, cells: Iterable[object]) -> str:
        return f"| {' | '.join(map(self._cell, cells))} |\n"

    @staticmethod
    def _cell(value: object) -> str:
        if isinstance(value, float):
            return f"{round(value, 4 if abs(value) < 100 else 2):.15g}"
        return "" if value is None else escaped(str(value))


class ParquetWriter(Writer):
    """Writes a Parquet file, starting a new row group for each chunk."""

    one_schema = True
    _file: Any = None

    def encode(self, table: pa.Table, first: bool) -> Any:
        return table

    def write(self, encoded: Any) -> None:
        from pyarrow import parquet

        self._file = self._file or parquet.ParquetWriter(self.sink, encoded.schema)
        self._file.write_table(encoded)

    def close(self) -> None:
        self._file.close()
