"""Write a workbook that is ready to use: frozen header, filter, widths and number formats."""

import datetime
import math
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from rqprice.errors import InputError
from rqprice.files.writers import Writer

MAX_TEXT = 32_767
MAX_COLUMNS = 16_384
SHARES = ("fill_rate",)


class WorkbookWriter(Writer):
    """Rows go straight to disk, and text is always written as text, never as a formula."""

    max_rows = 1_048_575

    def __init__(self, sink: IO[bytes]) -> None:
        super().__init__(sink)
        self._scratch = TemporaryDirectory()
        options = {"constant_memory": True, "remove_timezone": True, "tmpdir": self._scratch.name}
        self._book = xlsxwriter.Workbook(sink, options)
        self._sheet = self._book.add_worksheet("rqprice")
        self._date = self._book.add_format({"num_format": "yyyy-mm-dd"})
        self._rows = self._columns = 0

    def encode(self, table: pa.Table, first: bool) -> Any:
        return table

    def write(self, encoded: Any) -> None:
        if not self._columns:
            self._start(encoded)
        self.check_size(self._rows + len(encoded))
        for row in zip(*encoded.to_pydict().values(), strict=True):
            self._rows += 1
            for column, value in enumerate(row):
                if value is not None:
                    self._cell(column, value)

    def close(self) -> None:
        self._sheet.autofilter(0, 0, self._rows, self._columns - 1)
        with self._scratch:
            try:
                self._book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None

    def _start(self, table: pa.Table) -> None:
        if table.num_columns > MAX_COLUMNS:
            raise InputError(f"a workbook holds {MAX_COLUMNS:,} columns; write .csv or .parquet")
        self._columns = table.num_columns
        header = self._book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
        for number, name in enumerate(table.column_names):
            sample = table[number].slice(0, 200).to_pylist()
            longest = max((len(x) for x in sample if isinstance(x, str)), default=10)
            style = self._book.add_format({"num_format": _number_format(name, table[number])})
            self._sheet.set_column(number, number, min(max(longest, len(name)) + 3, 60), style)
            self._sheet.write_string(0, number, name, header)
        self._sheet.freeze_panes(1, 1)

    def _cell(self, column: int, value: object) -> None:
        if isinstance(value, bool):
            self._sheet.write_boolean(self._rows, column, value)
        elif (isinstance(value, float) and math.isfinite(value)) or (
            isinstance(value, int) and abs(value) < 1e15
        ):
            self._sheet.write_number(self._rows, column, value)
        elif isinstance(value, datetime.date):
            self._sheet.write_datetime(self._rows, column, value, self._date)
        elif len(text := str(value)) > MAX_TEXT:
            raise InputError(
                f"row {self._rows} has a cell past Excel's {MAX_TEXT:,} characters; write .csv"
            )
        elif text:
            self._sheet.write_string(self._rows, column, text)


def _number_format(name: str, column: pa.ChunkedArray) -> str:
    if not pa.types.is_floating(column.type):
        return "General"
    if name.endswith(SHARES):
        return "0.0%"
    if pc.all(pc.equal(pc.floor(column), column)).as_py() and "price" not in name:
        return "#,##0"
    typical = pc.approximate_median(pc.abs(column)).as_py() or 0
    return "0.0000" if 0 < typical < 0.1 else "#,##0.00"
