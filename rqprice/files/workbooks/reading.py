"""Read workbook cells as displayed: 25% stays a percentage, and 00123 keeps its zeros."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from lzma import LZMAError
from pathlib import Path
from struct import error as StructError
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rqprice.errors import InputError, log, suggestion
from rqprice.files.options import Reading
from rqprice.files.sheets import (
    TITLE_ROWS,
    Recogniser,
    Sheet,
    header_names,
    header_row,
    is_mostly_empty,
    tidy,
    typed_chunk,
)
from rqprice.files.workbooks.compound_file import SIGNATURE
from rqprice.files.workbooks.number_formats import as_code, is_percentage
from rqprice.files.workbooks.ods_survey import is_ods, survey_ods
from rqprice.files.workbooks.sheet_surveys import PasswordProtected, SheetSurvey, ShownCell
from rqprice.files.workbooks.sheet_xml import MAX_CELLS, Packed, as_shown, packed, sheet_parts
from rqprice.files.workbooks.xls_survey import survey_xls
from rqprice.wording import counted

MAX_UNPACKED = 1_000_000_000  # Bytes.
# A RuntimeError is how zipfile refuses a password, or a method of compression that it lacks.
_CORRUPT_FILE_ERRORS = (
    BadZipFile,
    CalamineError,
    EOFError,
    LookupError,
    LZMAError,
    ParseError,
    RuntimeError,
    StructError,
    ValueError,
    ZlibError,
)

Grid = list[list[Any]]


@dataclass(frozen=True)
class _Cells:
    """The raw cell values of one worksheet, with the information needed to apply its formats."""

    chosen: str | None  # Its name, if there were several to choose from.
    rows: Grid
    shown: Iterable[ShownCell] = ()  # The cells whose format matters.
    packing: Packed | None = None  # Original row and column numbers, if the sheet was compacted.


def read_workbook(path: Path, how: Reading, known: Recogniser) -> Sheet:
    """Read one worksheet of an .xlsx, .xls or .ods workbook as a `Sheet`.

    The worksheet is `how.sheet` if given, and otherwise the visible worksheet whose header has the
    most column names that `known` recognises.
    """
    with _as_input_errors(path):
        cells = _read_cells(path, how.sheet, known)
        formats = _apply_displayed_text(cells.rows, cells.shown, cells.packing)
    rows, packing = cells.rows, cells.packing
    if not any(cell != "" for row in rows for cell in row):
        raise InputError(f"{path}: is empty; it needs a header and a row per item")

    width = max(map(len, rows))
    for row in rows:
        row.extend([""] * (width - len(row)))
    lines = list(packing.rows if packing else range(1, len(rows) + 1))[: len(rows)]
    positions = packing.columns if packing else range(1, width + 1)
    header_line = how.header_row or lines[header_row(rows, known)[0]]
    if header_line != "none" and header_line not in lines:
        raise InputError(f"{path}: has no row {header_line} for its header; correct header_row")
    body = 0 if header_line == "none" else lines.index(header_line) + 1
    titles = [str(cell or "").strip() for cell in rows[body - 1]] if body else [""] * width
    _show_codes(rows, body, formats, [known(title) for title in titles] if formats else [])

    columns = [[row[i] for row in rows[body:]] for i in range(width)]
    used = [i for i in range(width) if titles[i] or any(cell != "" for cell in columns[i])]
    headers = header_names([titles[i] or f"column {positions[i]}" for i in used])
    chunk = typed_chunk(headers, [columns[i] for i in used], np.array(lines[body:], int))
    chunk = tidy(chunk, str(path), True) if used else chunk
    return Sheet(
        name=str(path),
        headers=headers,
        parts=iter([lambda: chunk]),
        rows=len(chunk),
        how=replace(how, sheet=how.sheet or cells.chosen, header_row=header_line),
        positions=[positions[i] for i in used],
    )


@contextmanager
def _as_input_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except PasswordProtected:
        raise InputError(
            f"{path}: is protected by a password; save a copy without one, as .xlsx or CSV"
        ) from None
    except BaseException as error:
        # Some damage makes calamine panic, with an exception that cannot be imported.
        if not isinstance(error, _CORRUPT_FILE_ERRORS) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path}: is not a workbook that can be read ({error}); save it again as .xlsx or CSV"
        ) from None


def _read_cells(path: Path, sheet: str | None, known: Recogniser) -> _Cells:
    with path.open("rb") as file:
        is_xls = file.read(len(SIGNATURE)) == SIGNATURE
    if is_xls:
        return _surveyed_sheet(path, survey_xls(path.read_bytes()), sheet, known)
    with ZipFile(path) as archive:
        if (size := sum(each.file_size for each in archive.infolist())) > MAX_UNPACKED:
            raise InputError(
                f"{path}: unpacks to {size:,} bytes, past the limit of {MAX_UNPACKED:,}; save "
                "it as CSV"
            )
        if is_ods(archive):
            return _surveyed_sheet(path, survey_ods(archive), sheet, known)
        return _xlsx_sheet(path, archive, sheet, known)


def _surveyed_sheet(
    path: Path, surveys: list[SheetSurvey], sheet: str | None, known: Recogniser
) -> _Cells:
    """Read one worksheet of an .xls or .ods workbook, after checking the workbook's size.

    The worksheet is `sheet` if given, and otherwise the one with the most headers that `known`
    recognises. `surveys` holds each worksheet's size. Opening these formats loads every worksheet,
    so the size limit applies to their total.
    """
    span, values = sum(each.span for each in surveys), sum(each.values for each in surveys)
    if span > MAX_CELLS or is_mostly_empty(span, values):
        raise InputError(
            f"{path}: its sheets span over {MAX_CELLS:,} cells, or are large and nearly empty; "
            "delete stray cells, or save it as .xlsx or CSV"
        )
    book = CalamineWorkbook.from_filelike(BytesIO(path.read_bytes()))
    name, cells = _best_sheet(path, book, _candidates(path, book, sheet), known)
    return replace(cells, shown=surveys[book.sheet_names.index(name)].shown)


def _best_sheet(
    path: Path, book: CalamineWorkbook, names: list[str], known: Recogniser
) -> tuple[str, _Cells]:
    """Return the name and cells of the worksheet in `names` with the most recognised headers.

    Logs a warning that lists any other non-empty worksheets in `names`.
    """
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    tops = {name: sheets[name].to_python(skip_empty_area=False, nrows=TITLE_ROWS) for name in names}
    name = max(names, key=lambda name: (header_row(tops[name], known)[1], bool(tops[name])))
    others = [f"{x!r} ({counted(sheets[x].height, 'row')})" for x in names if tops[x] and x != name]
    if others:
        log.warning(
            f"{path}: reading the sheet {name!r}; use --sheet to read another instead: "
            f"{', '.join(others)}."
        )
    return name, _Cells(name if others else None, sheets[name].to_python(skip_empty_area=False))


def _xlsx_sheet(path: Path, archive: ZipFile, sheet: str | None, known: Recogniser) -> _Cells:
    parts = sheet_parts(archive)
    book = CalamineWorkbook.from_filelike(BytesIO(path.read_bytes()))
    names = _candidates(path, book, sheet)
    packings = {name: packed(archive.read(parts[name])) for name in names}
    if sparse := {parts[name]: each.xml for name, each in packings.items() if each}:
        book = CalamineWorkbook.from_filelike(_with_parts(archive, sparse))
    name, cells = _best_sheet(path, book, names, known)
    if (packing := packings[name]) and not packing.whole:
        raise InputError(
            f"{path}: the sheet {name!r} spans over {MAX_CELLS:,} cells, or is large and nearly "
            "empty; delete stray cells, or save it as CSV"
        )
    shown = list(as_shown(archive, archive.read(parts[name])))
    return replace(cells, shown=shown, packing=packing)


def _with_parts(archive: ZipFile, parts: dict[str, bytes]) -> BytesIO:
    """Return an in-memory copy of a zip archive, with the members named in `parts` replaced."""
    sink = BytesIO()
    with ZipFile(sink, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, parts.get(name) or archive.read(name))
    sink.seek(0)
    return sink


def _apply_displayed_text(
    rows: Grid, cells: Iterable[ShownCell], packing: Packed | None
) -> list[tuple[int, int, str]]:
    """Write the displayed text of error and percentage cells into `rows`, in place.

    `cells` lists the specially formatted cells. `packing` gives the original row and column
    numbers, if empty rows and columns were removed. Returns the zero-based row, column and number
    format of each remaining cell in `cells`, whose format may make it an identifier.
    """

    def places(numbers: Sequence[int]) -> dict[int, int]:
        return {number: place for place, number in enumerate(numbers)}

    down, across = (places(packing.rows), places(packing.columns)) if packing else ({}, {})
    formats = []
    for line, number, shown, code in cells:
        row = down.get(line, line - 1)
        column = across.get(number, number - 1)
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        if shown is not None:
            rows[row][column] = shown
        elif not is_percentage(code):
            formats.append((row, column, code))
        elif type(share := rows[row][column]) in (int, float):
            rows[row][column] = f"{100 * share:.15g}%"
    return formats


def _show_codes(
    rows: Grid, body: int, formats: list[tuple[int, int, str]], expected: Sequence[str | None]
) -> None:
    """Replace identifier cells in `rows` with their displayed text, such as 00123, in place.

    `formats` lists the row, column and number format of each candidate cell. Data starts at row
    index `body`. `expected` gives each column's kind: "codes" are converted and "amounts" are not.
    In an unrecognised column, a cell is converted only if its format pads the number with zeros or
    splits it with separators.
    """
    for row, column, number_format in formats:
        code = as_code(rows[row][column], number_format) if row >= body else None
        if code and (expected[column] == "codes" if expected[column] else code.certain):
            rows[row][column] = code.shown


def _candidates(path: Path, book: CalamineWorkbook, sheet: str | None) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    else:
        names = [each.name for each in sheets if each.name.casefold() == sheet.casefold()]
    if not names:
        raise InputError(
            f"{path}: has no sheet {sheet or 'in view'!r}; "
            f"{suggestion(sheet or '', book.sheet_names)}"
        )
    return names
