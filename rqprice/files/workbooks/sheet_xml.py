"""Inspect .xlsx worksheet XML for number formats, errors, uncalculated formulae and sparsity."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from rqprice.files.sheets import TITLE_ROWS, is_mostly_empty
from rqprice.files.workbooks.number_formats import is_percentage, may_show_code

MAX_CELLS = 50_000_000  # In the rectangle that a sheet's cells span.
NOT_CALCULATED = "#NOT CALCULATED"
_BUILT_IN = {"9": "0%", "10": "0.00%"}


@dataclass(frozen=True)
class Packed:
    """Worksheet XML without empty rows and columns, and the original numbers of those kept."""

    xml: bytes
    rows: Sequence[int]
    columns: Sequence[int]
    whole: bool  # False if the sheet is too large; `xml` then holds only the header search rows.


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Map each worksheet's name to the path of its XML inside the .xlsx archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        [target] = (targets[value] for key, value in sheet.items() if key.endswith("}id"))
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def packed(xml: bytes) -> Packed | None:
    """Remove the empty rows and columns from a sparse worksheet's XML; return None if it is dense.

    Values are loaded into a dense grid, so a single distant cell could otherwise exhaust memory.
    """
    letters = re.findall(rb"""\sr=["']([A-Z]+)\d+["'][^>]*(?<!/)>""", xml)
    numbers = set(re.findall(rb"""\sr=["'][A-Z]*(\d+)["'][^>]*(?<!/)>""", xml))
    width = max((_column_number(each.decode()) for each in set(letters)), default=1)
    span = width * max(map(int, numbers), default=1)
    if span <= min(MAX_CELLS, 4 * len(letters) + 100_000):
        return None
    cells = [cell for cell in _cells(xml) if len(cell[2])]
    area = len({row for row, _, _ in cells}) * len({column for _, column, _ in cells})
    whole = span <= MAX_CELLS and not is_mostly_empty(area, len(cells))
    cells = cells if whole else [cell for cell in cells if cell[0] <= TITLE_ROWS]
    rows, columns = sorted({cell[0] for cell in cells}), sorted({cell[1] for cell in cells})
    sheet = Element("worksheet")
    data = ElementTree.SubElement(sheet, "sheetData")
    lines = {n: ElementTree.SubElement(data, "row", r=str(i)) for i, n in enumerate(rows, 1)}
    names = {n: _column_letters(i) for i, n in enumerate(columns, 1)}
    for row, column, cell in cells:
        for each in cell.iter():
            each.tag = each.tag.rpartition("}")[2]
        cell.set("r", names[column] + lines[row].attrib["r"])
        lines[row].append(cell)
    return Packed(ElementTree.tostring(sheet, "utf-8"), rows, columns, whole)


def as_shown(archive: ZipFile, xml: bytes) -> Iterator[tuple[int, int, str | None, str]]:
    """Yield the cells of a worksheet whose stored value may differ from the displayed value.

    Each is (row, column, text, number format), numbered from 1. Errors, uncalculated formulae and
    percentages have replacement text. A possible identifier has None and its number format.
    """
    formats, stale = _formats(archive), _awaits_calculation(archive)
    if not formats and not re.search(rb't="e"|<(\w+:)?f[ >/]', xml):
        return
    last_rows: dict[int, int] = {}  # By column: how far an uncalculated array formula reaches.
    for row, column, cell in _cells(xml):
        value = cell.findtext("{*}v")
        kind = cell.get("t", "n")
        formula = cell.find("{*}f")
        code = formats.get(cell.get("s", "0"), "")
        # A program that cannot calculate stores nothing, or 0 with a request to calculate.
        unset = (kind == "n" and not value) or (
            stale and kind in ("n", "str") and value in (None, "", "0")
        )
        array = (
            formula.get("ref", "") if formula is not None and formula.get("t") == "array" else ""
        )
        if unset and (corner := re.search(r":([A-Z]{1,3})(\d+)$", array)):
            last_rows |= dict.fromkeys(range(column, _column_number(corner[1]) + 1), int(corner[2]))
        if kind == "e":  # Some systems write a blank as an error with no value and no formula.
            yield row, column, value or ("" if formula is None else NOT_CALCULATED), ""
        elif unset and (formula is not None or (value and row <= last_rows.get(column, 0))):
            yield row, column, NOT_CALCULATED, ""
        elif code and not is_percentage(code) and len(cell):
            yield row, column, None, code
        elif code and kind == "n" and value:
            yield row, column, f"{100 * float(value):.15g}%", ""


def _cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    row = column = 0
    for event, element in ElementTree.iterparse(BytesIO(xml), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if tag == "row" and event == "start":
            row = int(element.get("r", row + 1))
            column = 0
        elif tag == "row":
            element.clear()
        elif tag == "c" and event == "end":
            column = _column_number(element.get("r", "").rstrip("0123456789")) or column + 1
            yield row, column, element


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + chr(65 + last)


def _awaits_calculation(archive: ZipFile) -> bool:
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    return settings is not None and (
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcCompleted") in ("0", "false")
    )


def _formats(archive: ZipFile) -> dict[str, str]:
    """Map style indices to number formats, for the styles that show percentages or identifiers."""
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
    return {
        str(i): code for i, code in enumerate(used) if is_percentage(code) or may_show_code(code)
    }
