"""Write .xlsx workbooks with a frozen header, an autofilter, column widths and number formats."""

import datetime
import math
import re
import traceback
from contextlib import suppress
from itertools import accumulate, chain, count
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from rqprice.errors import InputError
from rqprice.files.arrow_types import is_text
from rqprice.files.writers import PAGE_HEADER, Writer

MAX_TEXT = 32_767
MAX_COLUMNS = 16_384
MAX_PAGE_HEADER = 255  # In UTF-16 units, with its formatting codes.
MAX_STREAMED_VIEWS = 2
SHARES = ("fill_rate", "Fill rate")
MONEY = ("price", "value", "unit cost", "cost_paid")
# Line breaks, tabs and all that XML 1.0 forbids. In a cell, XlsxWriter escapes these as _xHHHH_.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class WorkbookWriter(Writer):
    """Writes an .xlsx workbook, storing text as strings so that it never runs as a formula.

    Rows are streamed to disk through one open temporary file per worksheet. A workbook with many
    worksheets is built in memory instead, to avoid running out of file descriptors.
    """

    max_rows = 1_048_575

    def __init__(self, sink: IO[bytes]) -> None:
        super().__init__(sink)
        self._scratch = TemporaryDirectory(ignore_cleanup_errors=True)
        self._book: Any = None
        self._sheets: dict[str | None, _Sheet] = {}  # The main one is under None.

    def encode(self, table: pa.Table, first: bool) -> Any:
        return table

    def write(self, encoded: Any) -> None:
        views = self.views(encoded) if self.views else {}
        if self._book is None:
            options = {"remove_timezone": True, "tmpdir": self._scratch.name}
            streamed = len(views) <= MAX_STREAMED_VIEWS
            self._book = xlsxwriter.Workbook(self.sink, options | {"constant_memory": streamed})
        for name, rows in [(None, encoded), *views.items()]:
            if name not in self._sheets:
                taken = {each.get_name().lower() for each in self._book.worksheets()}
                title = "rqprice" if name is None else _sheet_name(name, taken)
                self._sheets[name] = _Sheet(self._book, title)
            self._sheets[name].append(rows)

    def close(self) -> None:
        for sheet in self._sheets.values():
            sheet.finish()
        for sheet in self._book.worksheets()[1:2]:
            sheet.activate()
        try:
            self._book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            # These frames hold XlsxWriter's unfinished archive, which must close before the sink.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from None

    def release(self) -> None:
        if self._book is not None and not self._book.fileclosed:
            with suppress(Exception):  # Only closing an unfinished workbook closes its files.
                self._book.close()
        self._scratch.cleanup()


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._book = book
        self._sheet = book.add_worksheet(name)
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._rows = self._columns = 0

    def append(self, table: pa.Table) -> None:
        WorkbookWriter.check_size(self._rows + len(table))
        if not self._columns:
            self._start(table)
        for row in zip(*table.to_pydict().values(), strict=True):
            self._rows += 1
            for column, value in enumerate(row):
                if value is not None:
                    self._cell(column, value)

    def finish(self) -> None:
        self._sheet.autofilter(0, 0, self._rows, self._columns - 1)

    def _start(self, table: pa.Table) -> None:
        if table.num_columns > MAX_COLUMNS:
            raise InputError(
                f"a workbook holds at most {MAX_COLUMNS:,} columns, and this table has more; "
                "write .csv or .parquet"
            )
        self._columns = table.num_columns
        look = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4"}
        left, centre = (self._book.add_format(look | {"align": x}) for x in ("left", "center"))
        for number, name in enumerate(table.column_names):
            sample = table[number].slice(0, 200).to_pylist()
            longest = max((len(x) for x in sample if isinstance(x, str)), default=10)
            style = self._book.add_format({"num_format": _number_format(name, table[number])})
            self._sheet.set_column(number, number, min(max(longest, len(name)) + 3, 60), style)
            self._sheet.write_string(
                0, number, name, left if is_text(table[number].type) else centre
            )
        self._sheet.freeze_panes(1, 1)
        if title := (table.schema.metadata or {}).get(PAGE_HEADER):
            self._sheet.set_header(_page_header(title.decode()))
            self._sheet.set_landscape()
            self._sheet.fit_to_pages(1, 0)
            self._sheet.repeat_rows(0)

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
                f"row {self._rows} has a cell longer than Excel's limit of {MAX_TEXT:,} "
                "characters; write .csv instead"
            )
        elif text:
            self._sheet.write_string(self._rows, column, text)


def _sheet_name(name: str, taken: set[str]) -> str:
    """Return a valid Excel worksheet name based on `name` and distinct from those in `taken`.

    Excel allows 31 characters, forbids some punctuation, and compares names case-insensitively.
    `taken` must be in lower case.
    """
    clean = re.sub(r"[\[\]:*?/\\]", " ", _UNPRINTABLE.sub(" ", name))
    clean = clean.encode("utf-16-le")[:62].decode("utf-16-le", "ignore").strip("' ") or "Sheet"
    numbered = (f"{clean[: 12 if max(clean) > chr(0xFFFF) else 24]} ({n})" for n in count(2))
    return next(x for x in chain([clean], numbered) if x.lower() not in {*taken, "history"})


def _page_header(title: str) -> str:
    """Return Excel's code for a centred page header that shows as much of the title as fits."""
    # An ampersand starts a code unless it is doubled. XlsxWriter still takes the end of "P&&G" for
    # the code of a picture, so bold is turned on and off between the two.
    escapes = {"&": "&&", "&G": "&&&B&BG"}
    pieces = ["&C", *(escapes.get(x, x) for x in re.findall("&G|.", _UNPRINTABLE.sub(" ", title)))]
    lengths = accumulate(len(piece.encode("utf-16-le")) // 2 for piece in pieces)
    return "".join(x for x, end in zip(pieces, lengths, strict=True) if end <= MAX_PAGE_HEADER)


def _number_format(name: str, column: pa.ChunkedArray) -> str:
    if not pa.types.is_floating(column.type):
        return "General"
    if name.endswith(SHARES):
        return "0.0%"
    if pc.all(pc.equal(pc.floor(column), column)).as_py() and not any(
        x in name.lower() for x in MONEY
    ):
        return "#,##0"
    typical = pc.approximate_median(pc.abs(column)).as_py() or 0
    return "0.0000" if 0 < typical < 0.1 else "#,##0.00"
