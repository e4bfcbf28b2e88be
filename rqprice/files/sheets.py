"""The format-independent form of a table: a `Sheet` of headers and `Chunk`s of numbered rows.

Also holds the steps that the readers share: locating the header row, making column names unique,
and dropping blank rows, page breaks and totals.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.arrow_types import is_number, is_text
from rqprice.files.options import Reading

TITLE_ROWS = 50  # Number of leading rows that are searched for the header.
SMALL_TABLE = 1_000_000  # A table of at most this many cells may be arbitrarily sparse.
CELLS_PER_VALUE = 50  # Maximum ratio of all cells to non-empty cells in a larger table.
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale)\b[\s:]*(\(.*\))?", re.I
)

_NUMBER = re.compile(r"-?\d[\d.,]*")
_AMOUNT = re.compile(r"\d+[.,]\d\d?")
_PAGE_NUMBER = r"(?i)^\W*(page|seite|p[aá]gina)\W*\d+(\W*(of|von|de|sur|/)\W*\d+)?\W*$"

# What the caller expects under a header: "codes", "amounts", or None for a header it does not know.
Recogniser = Callable[[str], str | None]


@dataclass(frozen=True)
class Chunk:
    """A batch of table rows, with each row's line number in the source file.

    Empty cells in text columns are null.
    """

    table: pa.Table
    lines: Array
    faults: dict[int, str] = field(default_factory=dict)  # Errors of malformed rows, by line.
    # For each column of mixed types: the cells stored as numbers, with NaN for the others.
    exact: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Array) -> "Chunk":
        """Return a chunk of the rows at positions `rows`; −1 gives a row of nulls on line 0."""
        absent = rows < 0
        lines = np.append(self.lines, 0)[rows]
        exact = {header: np.append(numbers, np.nan)[rows] for header, numbers in self.exact.items()}
        return replace(
            self, table=self.table.take(pa.array(rows, mask=absent)), lines=lines, exact=exact
        )

    def select(self, headers: Sequence[str]) -> "Chunk":
        """Return a chunk with only the columns named in `headers`."""
        exact = {header: x for header, x in self.exact.items() if header in headers}
        return replace(self, table=self.table.select(headers), exact=exact)

    def true_numbers(self, header: str) -> Array:
        """Return the column `header` as floats, with NaN for cells not stored as numbers.

        Text is not parsed, so the text "12" gives NaN.
        """
        if is_number(self.table[header].type):
            return self.table[header].cast(pa.float64(), safe=False).to_numpy()
        return self.exact.get(header, np.full(len(self), np.nan))

    def faulty(self) -> dict[int, str]:
        """Return the error message of each malformed row, keyed by its position in the chunk."""
        rows = np.flatnonzero(np.isin(self.lines, list(self.faults)))
        return {row: self.faults[self.lines[row]] for row in rows.tolist()}


@dataclass(frozen=True)
class Sheet:
    """An open table: its column headers, and a lazy iterator over its rows.

    Each element of `parts` is a function that returns a `Chunk` and may run on any thread.
    """

    name: str
    headers: list[str]
    parts: Iterator[Callable[[], Chunk]]
    rows: int  # For a text file, its lines below the header.
    place: str = "row"  # What messages call a position in `Chunk.lines`: row, line or record.
    streamed: bool = False  # Whether it is text that may come in several chunks.
    how: Reading = Reading()  # The format options, both given and auto-detected.
    positions: Sequence[int] = ()  # Each header's column from 1, where empty ones were skipped.

    def peek(self) -> tuple[Chunk, "Sheet"]:
        """Return the first chunk, and an equivalent sheet that will still yield that chunk."""
        if (part := next(self.parts, None)) is None:
            raise InputError(
                f"{self.name}: is damaged, and none of its rows can be read; export it again"
            )
        first = part()
        return first, replace(self, parts=chain([lambda: first], self.parts))


def header_row(rows: Sequence[Sequence[Any]], known: Recogniser) -> tuple[int, int]:
    """Locate the header among the first rows of a table, skipping any title rows above it.

    Returns the header's zero-based index, and the largest number of column names that `known`
    recognises in any candidate row.
    """
    rows = rows[:TITLE_ROWS]
    filled = [[cell for cell in row if cell not in ("", None)] for row in rows]
    scores = [len({c for c in row if isinstance(c, str) and known(c)}) for row in filled]
    for number, row in enumerate(filled):  # A row of amounts is data, even if it says "Total".
        if sum(bool(_AMOUNT.fullmatch(as_text(cell))) for cell in row) > len(row) / 3:
            scores[number] = 0
    widths = Counter(len(row) for row in filled if row).most_common(1)
    usual = widths[0][0] if widths else 0

    def is_wide(number: int) -> bool:
        """Return whether row `number` has enough non-empty cells to be the header."""
        width = len(filled[number])
        if scores[number] and width == usual - 1 and rows[number][0] in ("", None):
            return True
        return width > usual / 2 and (width > 1 or usual == 1)

    wide = list(filter(is_wide, range(len(rows))))
    candidates = _rows_unlike_the_data(rows, wide)
    best = max((scores[i] for i in candidates), default=0)
    # Data can look like a header too (an item called K), so take the first row that scores well.
    return next((i for i in candidates if scores[i] > best / 2), wide[0] if wide else 0), best


def _rows_unlike_the_data(rows: Sequence[Sequence[Any]], wide: list[int]) -> list[int]:
    """Return the row indices in `wide` that could be the header, by excluding data rows.

    `wide` indexes those `rows` that have enough non-empty cells to be a header. A row counts as
    data if it has numbers in the same columns as the last row in `wide`, and an earlier row with no
    numbers has text in all of those columns.
    """

    def numeric_columns(number: int) -> set[int]:
        cells = enumerate(map(as_text, rows[number]))
        return {column for column, cell in cells if _NUMBER.fullmatch(cell)}

    in_data = numeric_columns(wide[-1]) if wide else set()
    candidates = []
    below_a_header = False
    for number in wide:
        numeric = numeric_columns(number)
        if not (below_a_header and numeric == in_data):
            candidates.append(number)
        worded = {column for column, cell in enumerate(rows[number]) if cell not in ("", None)}
        below_a_header |= bool(in_data) and not numeric and in_data <= worded
    return candidates


def header_names(cells: Sequence[Any]) -> list[str]:
    """Turn the cells of a header row into unique, non-empty column names.

    Whitespace is normalised and trailing empty cells are dropped. Any other empty cell becomes
    "column N", and a duplicate name gets the suffix "(again)", "(again 3)" and so on.
    """
    names = [
        " ".join(str("" if cell is None else cell).replace("\ufeff", "").split()) for cell in cells
    ]
    while names and not names[-1]:
        names.pop()
    seen: Counter[str] = Counter()
    for number, name in enumerate(names):
        seen[name] += 1
        if not name:
            names[number] = f"column {number + 1}"
        elif seen[name] == 2:
            names[number] = f"{name} (again)"
        elif seen[name] > 2:
            names[number] = f"{name} (again {seen[name]})"
    return names


def is_mostly_empty(cells: int, values: int) -> bool:
    """Return whether a table of `cells` cells, `values` of them filled, is too sparse to load.

    A table of at most `SMALL_TABLE` cells is never too sparse.
    """
    return cells > max(SMALL_TABLE, CELLS_PER_VALUE * values)


def first_copy(header: str) -> str:
    """Return a column name without the "(again)" suffix that marks a duplicate header."""
    return header.partition(" (again")[0]


def tidy(chunk: Chunk, name: str, last: bool) -> Chunk:
    """Drop a chunk's blank rows, repeated page headers and page numbers.

    If `last` marks the file's final chunk, totals rows at its end are dropped too, with a warning
    that cites the file `name`.
    """
    kept = np.ones(len(chunk), bool)
    columns = chunk.table.columns
    if len(chunk) and pc.any(_blank(columns[0])).as_py():
        kept = ~reduce(pc.and_, map(_blank, columns)).to_numpy()
    if len(chunk) and is_text(columns[0].type):
        kept &= ~_page_breaks(chunk.table)
    if last:
        for row in np.flatnonzero(kept)[-3:].tolist():
            if word := _total_in(chunk.table, row, is_last=row == np.flatnonzero(kept)[-1]):
                log.warning(
                    f"{name}: {word!r} on line {chunk.lines[row]} looks like a row of totals, "
                    "so that row is left out."
                )
                kept[row] = False
    return chunk if kept.all() else chunk.take(np.flatnonzero(kept))


def _total_in(table: pa.Table, row: int, is_last: bool) -> str | None:
    """Return the label, such as "Total", that marks `row` as a totals row, or None.

    The label must be the only word in the row, and the row must be last or have empty cells.
    """
    cells = (column[row].as_py() for column in table.columns)
    words = [cell.strip() for cell in cells if isinstance(cell, str)]
    words = [word for word in words if re.match(r"[^\W\d]{4}|sum", word, re.I)]
    has_gaps = any(_blank(column[row : row + 1])[0].as_py() for column in table.columns)
    if len(words) == 1 and _TOTAL.fullmatch(words[0]) and (has_gaps or is_last):
        return words[0]
    return None


def _page_breaks(table: pa.Table) -> Array:
    """Return a Boolean mask of the repeated header rows and page numbers in a paginated report."""
    repeats = np.ones(len(table), bool)
    for header, column in zip(table.column_names, table.columns, strict=True):
        if not (is_text(column.type) and repeats.any()) or table.num_columns < 2:
            return np.zeros(len(table), bool)
        repeats &= pc.equal(column, header).fill_null(False).to_numpy()
    if not repeats.any():
        return repeats
    alone = sum(~_blank(column).to_numpy() for column in table.columns) == 1
    numbered = pc.match_substring_regex(pc.coalesce(*table.columns), _PAGE_NUMBER)
    return repeats | (alone & numbered.fill_null(False).to_numpy())


def _blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return (
        pc.fill_null(pc.utf8_is_space(column), True) if is_text(column.type) else pc.is_null(column)
    )


def typed_chunk(headers: list[str], columns: Sequence[Sequence[Any]], lines: Array) -> Chunk:
    """Build a `Chunk` from columns of Python values, as read from a workbook, JSON or DataFrame.

    `lines` gives each row's line number in the source. A column of mixed types becomes text, and
    its numeric values are kept in `Chunk.exact`.
    """
    arrays = []
    exact = {}
    for header, cells in zip(headers, columns, strict=True):
        values = [None if isinstance(cell, str) and not cell else cell for cell in cells]
        values = [_from_decimal(x) if type(x) is Decimal else x for x in values]
        kinds = {
            float if type(x) is int and abs(x) < 2**53 else type(x) for x in values if x is not None
        }
        if len(kinds) == 1 and kinds.isdisjoint({int, list, dict}):
            with suppress(pa.ArrowException):
                arrays.append(pa.array(values))
                continue
        arrays.append(pa.array([None if x is None else as_text(x) for x in values], pa.string()))
        exact[header] = np.array([x if _is_numeric_cell(x) else np.nan for x in values], float)
    return Chunk(pa.table(arrays, names=headers), lines, exact=exact)


def _is_numeric_cell(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300


def _from_decimal(number: Decimal) -> int | float:
    """Convert a Decimal to an int if whole, so that an identifier stays exact; else to a float."""
    return int(number) if number.is_finite() and number == int(number) else float(number)


def as_text(cell: object) -> str:
    """Format a cell as a spreadsheet would display it, so that 123.0 becomes "123"."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e21:
        return str(int(cell))
    return str(cell)
