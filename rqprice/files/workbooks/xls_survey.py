"""Pre-scan an Excel 97–2003 workbook (.xls) for sheet sizes, percentages, codes and errors.

The workbook is a sequence of BIFF records, each with a type, a length and a body. The workbook's
global records come first, and give the offset of each worksheet's records.
"""

from collections.abc import Iterator
from struct import unpack_from

from rqprice.files.workbooks.compound_file import CompoundFile
from rqprice.files.workbooks.number_formats import is_percentage, may_show_code
from rqprice.files.workbooks.sheet_surveys import PasswordProtected, SheetSurvey
from rqprice.files.workbooks.sheet_xml import MAX_CELLS

_END, _PASSWORD, _SHEET, _STYLE, _FORMAT, _DIMENSIONS = 0x0A, 0x2F, 0x85, 0xE0, 0x41E, 0x200
_FORMULA, _NUMBERS, _FLAG_OR_ERROR = 0x06, 0xBD, 0x205
_ONE_VALUE = {_FORMULA, _FLAG_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def survey_xls(data: bytes) -> list[SheetSurvey]:
    """Return the size and specially formatted cells of each .xls sheet, in workbook order."""
    container = CompoundFile(data)
    if "EncryptedPackage" in container.streams:
        raise PasswordProtected
    if not (names := [name for name in ("Workbook", "Book") if name in container.streams]):
        raise ValueError("it is another kind of Office file")
    stream = container.read(names[0])
    starts = []
    styles = []
    codes = {9: "0%", 10: "0.00%"}
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise PasswordProtected
        if kind == _SHEET:
            starts.append(unpack_from("<I", body)[0])
        elif kind == _STYLE:
            styles.append(unpack_from("<H", body, 2)[0])
        elif kind == _FORMAT:
            codes[unpack_from("<H", body)[0]] = _format_code(body, names[0] == "Book")
    if len(set(starts)) < len(starts):
        raise ValueError("two of its sheets start at the same byte offset")
    used = {style: codes.get(number, "") for style, number in enumerate(styles)}
    formats = {style: x for style, x in used.items() if is_percentage(x) or may_show_code(x)}
    return [_survey_sheet(stream, start, formats) for start in starts]


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    while start < len(stream):
        kind, length = unpack_from("<2H", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : start + 4 + length]
        start += 4 + length


def _format_code(body: bytes, excel_95: bool) -> str:
    if excel_95:
        return body[3:].decode("latin-1")
    return body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")


def _survey_sheet(stream: bytes, start: int, formats: dict[int, str]) -> SheetSurvey:
    survey = SheetSurvey()
    for kind, body in _records(stream, start):
        if kind == _DIMENSIONS:  # Calamine allocates memory for the size declared here.
            top, bottom, left, right = unpack_from("<2I2H" if len(body) >= 14 else "<4H", body)
            if not (top <= bottom and left <= right and (bottom - top) * right <= MAX_CELLS):
                raise ValueError("a sheet claims an impossible size")
        elif kind in _ONE_VALUE or kind == _NUMBERS:
            row, first = unpack_from("<2H", body)
            places = range(4, len(body) - 2, 6) if kind == _NUMBERS else [4]
            survey.count(row + 1, first + len(places), len(places))
            for column, place in enumerate(places, first + 1):
                if error := _error(kind, body):
                    survey.shown.append((row + 1, column, error, ""))
                elif code := formats.get(unpack_from("<H", body, place)[0]):
                    survey.shown.append((row + 1, column, None, code))
    return survey


def _error(kind: int, body: bytes) -> str | None:
    """Return the error value, such as #REF!, in a BIFF cell record of type `kind`, or None."""
    if kind == _FLAG_OR_ERROR and body[7]:
        return _ERRORS.get(body[6], "#N/A")
    if kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
        return _ERRORS.get(body[8], "#N/A")
    return None
