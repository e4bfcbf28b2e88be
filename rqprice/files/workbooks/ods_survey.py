"""Pre-scan an OpenDocument workbook (.ods) for sheet sizes, percentages, codes and errors.

The format run-length encodes repeated cells and rows, so a tiny file can represent billions of
cells. The repeat counts are summed here, and at most `MAX_SHOWN` cells per sheet are expanded.
"""

import re
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from rqprice.files.workbooks.sheet_surveys import PasswordProtected, SheetSurvey
from rqprice.files.workbooks.sheet_xml import NOT_CALCULATED

MAX_SHOWN = 5_000_000  # Cells of one sheet whose format matters.
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_PADDED = re.compile(r"0\d[\d-]*|\d+(-\d+)+")


def is_ods(archive: ZipFile) -> bool:
    """Whether a zip archive is an OpenDocument file."""
    return "content.xml" in archive.namelist() or "encrypted-package" in archive.namelist()


def survey_ods(archive: ZipFile) -> list[SheetSurvey]:
    """Return the size and specially formatted cells of each .ods sheet, in workbook order."""
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise PasswordProtected
    surveys = []
    survey = SheetSurvey()
    above = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = range(above + 1, above + 1 + _repeats(element, "rows"))
                _survey_row(survey, element, rows)
                above = rows[-1]
                element.clear()
            elif element.tag == f"{_TABLE}table":
                surveys.append(survey)
                survey = SheetSurvey()
                above = 0
    return surveys


def _repeats(element: Element, direction: str) -> int:
    count = int(element.get(f"{_TABLE}number-{direction}-repeated", 1))
    if not 0 < count < 2**31:
        raise ValueError(f"it has an invalid repeat count of {count:,} {direction}")
    return count


def _survey_row(survey: SheetSurvey, row: Element, rows: range) -> None:
    before = 0
    for cell in (each for each in row if each.tag in _CELLS):
        columns = range(before + 1, before + 1 + _repeats(cell, "columns"))
        before = columns[-1]
        size = len(rows) * len(columns)
        if not (
            len(cell) or any(key.endswith(("value", "type", "formula")) for key in cell.attrib)
        ):
            continue
        survey.count(rows[-1], columns[-1], size)
        if shown := _as_shown(cell):
            if len(survey.shown) + size > MAX_SHOWN:
                raise ValueError(f"it has over {MAX_SHOWN:,} percentages, codes or errors")
            survey.shown += [(*place, *shown) for place in product(rows, columns)]


def _as_shown(cell: Element) -> tuple[str | None, str] | None:
    """Return how to correct a cell whose stored value differs from what the spreadsheet shows.

    The result is (replacement text, "") for an error or uncalculated formula, (None, number format)
    for a percentage or an identifier such as 00123 or 12-34, and None for an ordinary
    cell.
    """
    kind = cell.get(f"{_OFFICE}value-type")
    text = cell.findtext("{*}p") or ""
    if cell.get(f"{_CALC}value-type") == "error":
        return text or NOT_CALCULATED, ""
    if kind is None and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return NOT_CALCULATED, ""
    if kind == "percentage":
        return None, "0%"
    if kind == "float" and _PADDED.fullmatch(text):
        return None, re.sub(r"\d", "0", text)
    return None
