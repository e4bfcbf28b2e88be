"""Read CSV and TSV files in blocks of lines.

Arrow parses the blocks in which each line is a complete row. The standard library's slower parser
handles blocks with ragged rows or multi-line cells.
"""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec, module_from_spec
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rqprice.errors import InputError
from rqprice.files.options import Reading
from rqprice.files.records import GUARDED
from rqprice.files.sheets import (
    TITLE_ROWS,
    Chunk,
    Recogniser,
    Sheet,
    header_names,
    header_row,
    tidy,
)
from rqprice.files.text.encoding import legacy_encoding, utf8_blocks

DELIMITERS = ",;\t|"
BLOCK_BYTES = 4_000_000
MAX_QUOTED_LINES = 1000
MAX_CELL = 2**31 - 1  # Characters: as many as Arrow holds.
_NUMBER = re.compile(r"\s*-?\d[\d.,]*\s*")


def _private_csv_module() -> Any:
    """Load a private instance of the `_csv` module, with its field size limit raised.

    The default limit of 128 KB is module-wide, so raising it in the shared module would affect
    other code in the process.
    """
    spec = find_spec("_csv")
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_CELL)
    return module


csv = _private_csv_module()


class _Header(NamedTuple):
    delimiter: str
    row: int  # From 1, or 0 if there is none.
    cells: list[str]
    last_line: int


def open_delimited(path: Path, how: Reading, known: Recogniser) -> Sheet:
    """Open a delimited text file as a `Sheet` whose rows are parsed lazily.

    The encoding, delimiter and header row are detected unless `how` specifies them.
    """
    encoding = how.encoding or legacy_encoding(path, BLOCK_BYTES)
    blocks = utf8_blocks(path, encoding, BLOCK_BYTES)
    first = next(blocks, b"")
    searched = max(TITLE_ROWS, how.header_row if isinstance(how.header_row, int) else 0)
    top = [line.decode() for line in islice(io.BytesIO(first), 4 * searched)]
    if any("\0" in line for line in top):
        raise InputError(f"{path}: is not a text file; name a CSV, workbook, Parquet or JSON file")
    delimiter, row, cells, line = _header(path, top, searched, how, known)
    if not (headers := header_names([re.sub(GUARDED, r"\1", cell) for cell in cells])):
        raise InputError(f"{path}: is empty; it needs a header and a row per item")
    body = first[len("".join(top[:line]).encode()) :]
    with path.open("rb") as file:
        lines = sum(map(_count_lines, iter(partial(file.read, BLOCK_BYTES), b"")))
    parser = _Parser(str(path), delimiter, headers, len(cells))
    return Sheet(
        name=str(path),
        headers=headers,
        parts=parser.parts(chain([body], blocks), line + 1),
        rows=max(lines - line, 0),
        place="line",
        streamed=len(first) >= BLOCK_BYTES / 2,
        how=replace(how, encoding=encoding, delimiter=delimiter, header_row=row or "none"),
    )


def _count_lines(block: bytes) -> int:
    """Count the line feeds in `block`, using NumPy because it is faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _header(path: Path, top: list[str], searched: int, how: Reading, known: Recogniser) -> _Header:
    """Detect the delimiter and header row from `top`, the first lines of the file.

    Each candidate delimiter is tried on the first `searched` rows. Candidates are ranked by the
    number of recognised column names, then by the number of rows as wide as the header.
    """
    declared = re.fullmatch(r'"?sep=(.)"?\s*', top[0], re.I | re.A) if top else None
    lines = ["\n", *top[1:]] if declared else top or [""]  # Excel's sep= line counts as a blank.
    options = []
    for delimiter in how.delimiter or (declared[1] if declared else DELIMITERS):
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            records = [(row, reader.line_num) for row in islice(reader, searched)]
        except csv.Error:
            continue
        number, score = header_row([row for row, _ in records], known)
        if isinstance(how.header_row, int):
            number = how.header_row - 1
        if number >= len(records):
            raise InputError(f"{path}: has no row {number + 1} for its header; correct header_row")
        header = _Header(delimiter, number + 1, *records[number])
        if how.header_row == "none":
            numbered = [f"column {i + 1}" for i in range(len(header.cells))]
            header = _Header(delimiter, 0, numbered, 1 if declared else 0)
        regular = sum(len(row) == len(header.cells) > 1 for row, _ in records)
        options.append(((score if regular else 0, regular, len(header.cells)), header))
    if not options:
        raise InputError(
            f"{path}: cannot be read as a table; check its first lines for an unclosed quote"
        )
    return max(options, key=lambda option: option[0])[1]


@dataclass(frozen=True)
class _Parser:
    name: str
    delimiter: str
    headers: list[str]
    width: int  # With any unnamed columns at the end.

    def parts(self, blocks: Iterator[bytes], line: int) -> Iterator[Callable[[], Chunk]]:
        """Yield, for each block of whole lines in `blocks`, a function that parses it to a `Chunk`.

        Block boundaries are moved so that no quoted cell is split. `line` is the line number at
        which the first block starts.
        """
        block = next(blocks)
        for following in chain(blocks, [b""]):
            for _ in range(MAX_QUOTED_LINES):  # Extend the block until the quoted cell closes.
                if (start := self._open_quote(block)) is None or b'"' not in following:
                    break
                end = following.index(b"\n", following.index(b'"')) + 1
                block = block + following[:end]
                following = following[end:]
            if start is not None:
                raise self._unclosed(line + block.count(b"\n", 0, start))
            yield partial(self._parse, block, line, not following.strip())
            block, line = following, line + _count_lines(block)

    def _open_quote(self, block: bytes) -> int | None:
        """Return the byte offset of a quoted cell left unclosed at the end of `block`, or None.

        Counting quotes is not enough, because a quote inside a cell, as in 12" pipe, is literal.
        """
        if b'"' not in block:
            return None
        mark = re.escape(self.delimiter)
        closed_cell = rf'(?: *+"(?:[^"]++|"")*+"|(?! *"))[^{mark}\n]*+[{mark}\n]?'
        closed = re.match(f"(?:{closed_cell})*+".encode(), block)
        return closed.end() if closed and closed.end() < len(block) else None

    def _unclosed(self, line: int) -> InputError:
        return InputError(
            f"{self.name}: line {line}: a quote is not closed, so later rows would be read as "
            "part of one cell; add the closing quote or remove the opening one"
        )

    def _merges_rows(self, lines: list[str], cells: int) -> bool:
        """Return whether a multi-line record is really several rows merged by stray quotes.

        `lines` are the record's physical lines, and `cells` is its number of parsed cells.
        """
        mark = re.escape(self.delimiter)
        cell = rf'(?: *+"(?:[^"]++|"")*+" *+|(?! *")[^{mark}\n]*+)'
        if not re.fullmatch(rf"{cell}(?:{mark}{cell})*+\n?", "".join(lines)):
            return True
        # The quotes pair up, as an opening one does with the inch mark of a later 12" pipe. So see
        # whether each line would be a row by itself, with a number where the others have one.
        rows = [line.split(self.delimiter) for line in lines if line.strip()]
        if any(len(row) < len(self.headers) for row in rows):
            return False
        if not len(self.headers) <= cells <= self.width:
            return True
        columns = zip(*rows, strict=False)
        has_numeric_column = any(all(map(_NUMBER.fullmatch, column)) for column in columns)
        return len(self.headers) > 1 and has_numeric_column

    def _parse(self, block: bytes, line: int, last: bool) -> Chunk:
        chunk = self._regular(block, line) or self._irregular(block, line)
        if b"'" in block:
            columns = [
                pc.replace_substring_regex(c, GUARDED, r"\1", max_replacements=1)
                if pc.any(pc.starts_with(c, "'")).as_py()
                else c
                for c in chunk.table.columns
            ]
            chunk = Chunk(pa.table(columns, names=self.headers), chunk.lines, chunk.faults)
        return tidy(chunk, self.name, last)

    def _regular(self, block: bytes, line: int) -> Chunk | None:
        """Parse the lines in `block` with Arrow; return None unless each is one complete row.

        `line` is the line number in the file at which `block` starts.
        """
        if b'"' in block and f'{self.delimiter} "'.encode() in block:
            return None
        names = [str(number) for number in range(self.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        named = len(self.headers)
        if len(table) != block.count(b"\n") or any(
            c.null_count < len(c) for c in table.columns[named:]
        ):
            return None
        return Chunk(
            pa.table(table.columns[:named], names=self.headers), line + np.arange(len(table))
        )

    def _irregular(self, block: bytes, first: int) -> Chunk:
        """Parse the lines in `block` with the standard library's CSV reader.

        `first` is the line number in the file at which `block` starts. Each row with too few or too
        many cells gets an error message in `Chunk.faults`.
        """
        text = io.StringIO(block.decode()).readlines()
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
        named = len(self.headers)
        rows = []
        lines = []
        faults = {}
        line = first
        try:
            for row in reader:
                spanned = text[line - first : reader.line_num]
                if len(spanned) > 1 and self._merges_rows(spanned, len(row)):
                    raise self._unclosed(line)
                if len(row) < named or any(cell.strip() for cell in row[named:]):
                    remedy = (
                        f"quote any cell that holds {self.delimiter!r}"
                        if len(row) > named
                        else "add the missing cells"
                    )
                    faults[line] = f"has {len(row)} cells where the header has {named}; {remedy}"
                    row[named - 1 :] = [self.delimiter.join(row[named - 1 :])]
                rows.append([cell or None for cell in row[:named]] + [None] * (named - len(row)))
                lines.append(line)
                line = first + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self.name}: line {line}: cannot be read ({error}); check its quotes"
            ) from None
        columns = [pa.array([row[i] for row in rows], pa.string()) for i in range(named)]
        return Chunk(pa.table(columns, names=self.headers), np.array(lines, int), faults)
