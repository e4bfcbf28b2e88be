"""Read a workbook as it looks to its owner: 25% stays a percentage, and 00123 keeps its zeros."""

import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rqprice.errors import InputError, log, suggestion
from rqprice.files.sheets import (
    TITLE_ROWS,
    Chunk,
    Recogniser,
    header_names,
    header_row,
    tidy,
    typed_chunk,
)

MAX_UNPACKED = 1_000_000_000  # Bytes.
MAX_CELLS = 50_000_000  # In the rectangle that a sheet's cells span.
_BUILT_IN = {"9": "0%", "10": "0.00%"}


def read_workbook(path: Path, sheet: str | None, known: Recogniser) -> Chunk:
    """The named sheet, or else the visible one with the best header."""
    try:
        with ZipFile(path) as archive, path.open("rb") as file:
            if (size := sum(each.file_size for each in archive.infolist())) > MAX_UNPACKED:
                raise InputError(
                    f"{path}: unpacks to {size:,} bytes, past the limit of {MAX_UNPACKED:,}; save "
                    "it as CSV"
                )
            parts = _sheet_parts(archive)
            book = CalamineWorkbook.from_filelike(file)
            grids = {}
            for name in _candidates(path, book, sheet):
                _check_span(path, archive.read(parts[name]))
                grids[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            name = max(grids, key=lambda name: header_row(grids[name][:TITLE_ROWS], known)[1])
            rows: list[list[Any]] = grids[name]
            for row, column, shown in _as_shown(archive, parts[name]):
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = shown
    except (BadZipFile, ZlibError, KeyError, CalamineError, ElementTree.ParseError) as error:
        raise InputError(
            f"{path}: is not a workbook that can be read ({error}); save it again as .xlsx or CSV"
        ) from None
    if sum(map(bool, grids.values())) > 1:
        log.warning(f"{path}: reading the sheet {name!r}; --sheet chooses another.")
    if not any(cell != "" for row in rows for cell in row):
        raise InputError(f"{path}: is empty; it needs a header and a row per item")

    top, _ = header_row(rows, known)
    width = max(map(len, rows))
    columns = zip(*(row + [""] * (width - len(row)) for row in rows[top:]), strict=True)
    used = [column for column in columns if any(cell != "" for cell in column)]
    headers = header_names([column[0] or f"column {i}" for i, column in enumerate(used, 1)])
    lines = np.arange(top + 2, len(rows) + 1)
    return tidy(typed_chunk(headers, [column[1:] for column in used], lines), str(path), True)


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


def _sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Where each sheet's XML is."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        [target] = (targets[value] for key, value in sheet.items() if key.endswith("}id"))
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_span(path: Path, xml: bytes) -> None:
    """One stray cell in a far corner would make a small file fill the memory."""
    letters = set(re.findall(rb' r="([A-Z]+)\d+"[^>]*(?<!/)>', xml)) or {b"A"}
    rows = max(map(int, re.findall(rb'row [^>]*?\br="(\d+)"[^>]*(?<!/)>', xml)), default=1)
    if rows * max(_column_number(each.decode()) for each in letters) > MAX_CELLS:
        raise InputError(
            f"{path}: a sheet spans over {MAX_CELLS:,} cells; delete stray cells, or save it as CSV"
        )


def _formats(archive: ZipFile) -> dict[str, str]:
    """The styles that change what a number says: percentages, and codes padded with zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        f.attrib["numFmtId"]: f.attrib["formatCode"]
        for f in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = [
        codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")
    ]
    bare = [re.sub(r'"[^"]*"|[\\_].', "", code) for code in used]
    return {str(i): code for i, code in enumerate(bare) if "%" in code or re.fullmatch("00+", code)}


def _as_shown(archive: ZipFile, part: str) -> Iterator[tuple[int, int, str]]:
    """The cells that a plain reading gets wrong, as text. It takes errors for empty cells."""
    formats, xml = _formats(archive), archive.read(part)
    if not formats and not re.search(rb't="e"|<(\w+:)?f[ >]', xml):
        return
    row = column = 0
    for event, element in ElementTree.iterparse(BytesIO(xml), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if tag == "row" and event == "start":
            row, column = int(element.get("r", row + 1)), 0
        elif tag == "row":
            element.clear()
        elif tag == "c" and event == "end":
            column = _column_number(element.get("r", "").rstrip("0123456789")) or column + 1
            value, kind, code = (
                element.findtext("{*}v"),
                element.get("t", "n"),
                formats.get(element.get("s", "0")),
            )
            if kind == "e" or (kind == "n" and not value and element.find("{*}f") is not None):
                yield row - 1, column - 1, value or "#NOT CALCULATED"
            elif kind == "n" and value and code and "%" in code:
                yield row - 1, column - 1, f"{100 * float(value):.15g}%"
            elif kind == "n" and value and code and value.isdecimal():
                yield row - 1, column - 1, value.zfill(len(code))
