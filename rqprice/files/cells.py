"""Column operations on table chunks: detect the decimal mark, and parse numbers and item keys."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.files.arrow_types import is_number, is_text
from rqprice.files.sheets import Chunk, as_text
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.quantities import (
    BLANKS,
    Decimal,
    decimal_marks,
    read_quantity,
    with_point,
)

SAMPLE = 2000  # Maximum distinct cells per column that are examined for the decimal mark.
# By decimal mark: the unambiguous numbers, which Arrow parses once a comma is changed to a point.
_PLAIN = {
    "point": r"^-?\d{1,99}(\.\d+)?([eE][+-]?\d\d?)?$",
    "comma": r"^-?\d{1,99}(,\d+)?([eE][+-]?\d\d?)?$",
    "unknown": r"^-?\d{1,99}$",
}
_SAFE_NUMBER = (
    r"^-?(0|[1-9]\d{0,10})(\.\d{1,17})?$"  # Not a code with leading zeros, nor a barcode.
)


def decimal_mark(chunk: Chunk, headers: Iterable[str]) -> Decimal | None:
    """Infer the decimal mark of the columns `headers` by majority vote over a sample of cells.

    Only unambiguous text cells, such as 3,5 or 1,234.5, have a vote. Returns "comma" or "point", or
    None if there is no such cell.
    """
    votes: Counter[str] = Counter()
    for header in headers:
        if is_text((column := chunk.table[header]).type):
            if header in chunk.exact:  # Skip text generated from numeric and percentage cells.
                column = column.filter(np.isnan(chunk.exact[header]))
                column = column.filter(pc.invert(pc.ends_with(column, "%")))
            marked = pc.unique(
                column.filter(pc.match_substring_regex(column, "[.,]"))[: 10 * SAMPLE]
            )[:SAMPLE]
            votes.update(
                marks[0] for text in marked.to_pylist() if len(marks := decimal_marks(text)) == 1
            )
    if votes:
        return "comma" if votes["comma"] > votes["point"] else "point"
    return None


def concatenated(chunks: Sequence[Chunk]) -> Chunk:
    """Concatenate the rows of chunks that have the same headers into a single chunk.

    A column whose type differs between chunks is converted to text.
    """
    if len(chunks) == 1:
        return chunks[0]
    columns, exact = {}, {}
    for header in chunks[0].table.column_names:
        parts = [chunk.table[header] for chunk in chunks]
        mixed = len({part.type for part in parts}) > 1
        if mixed:
            parts = [texts(part).cast(pa.string()) for part in parts]
        if mixed or any(header in chunk.exact for chunk in chunks):
            exact[header] = np.concatenate([chunk.true_numbers(header) for chunk in chunks])
        columns[header] = pa.chunked_array(
            [x for part in parts for x in part.chunks], parts[0].type
        )
    faults = {line: why for chunk in chunks for line, why in chunk.faults.items()}
    return Chunk(pa.table(columns), np.concatenate([x.lines for x in chunks]), faults, exact)


def coded(column: pa.ChunkedArray) -> CategoricalColumn:
    """Dictionary-encode an Arrow column as a categorical column of integer codes and labels."""
    if pa.types.is_nested(column.type):
        return CategoricalColumn(np.arange(len(column)), column.to_pylist())
    encoded = column.combine_chunks().dictionary_encode()
    return CategoricalColumn(
        encoded.indices.fill_null(-1).to_numpy(), [*encoded.dictionary.to_pylist(), None]
    )


def split_numbers(
    chunk: Chunk, header: str, decimal: Decimal
) -> tuple[Array, CategoricalColumn | None]:
    """Split the column `header` into cells that parse directly as numbers and all the rest.

    Returns a float array with NaN for each unparsed cell, and a categorical column of the unparsed
    cells (such as "25%"). The second value is None if the whole column converts directly.
    """
    column = chunk.table[header]
    if pa.types.is_float32(column.type):  # Cast through a string, so that 0.99 stays 0.99.
        column = column.cast(pa.string()).cast(pa.float64())
    if is_number(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(), None
    if not is_text(column.type):
        return np.full(len(column), np.nan), coded(column)
    if header in chunk.exact:
        return chunk.exact[header], coded(pc.if_else(np.isnan(chunk.exact[header]), column, None))
    if decimal in ("point", "auto"):
        with suppress(pa.ArrowInvalid):
            if pc.all(pc.is_finite(numbers := column.cast(pa.float64()))).as_py():
                return numbers.to_numpy(), None
    plain = pc.match_substring_regex(column, _PLAIN.get(decimal, _PLAIN["point"]))
    numbers = pc.replace_substring(pc.if_else(plain, column, None), ",", ".").cast(pa.float64())
    return numbers.to_numpy(), coded(pc.if_else(plain, None, column))


def texts(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Convert a column to strings as a spreadsheet would display them: 123.0 becomes "123"."""
    if is_text(column.type):
        return column
    cells = coded(column)
    labels = pa.array(
        [None if x is None or x != x else as_text(x) for x in cells.labels], pa.string()
    )
    return pa.chunked_array([labels.take(cells.codes % len(labels))])


def keys(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column's values as join keys: strings trimmed of whitespace, null where blank."""
    trimmed = pc.utf8_trim_whitespace(texts(column))
    blank = pc.equal(trimmed, "")
    return pc.if_else(blank, None, trimmed) if pc.any(blank).as_py() else trimmed


def with_points(chunk: Chunk, header: str, decimal: Decimal) -> pa.ChunkedArray:
    """Return the column `header` with the decimal commas in its text changed to points.

    Input columns that are copied to the output then use the same decimal mark as the results.
    """
    column = chunk.table[header]
    if not is_text(column.type) or (
        decimal != "comma" and not pc.any(pc.match_substring(column, ",")).as_py()
    ):
        return column
    plain = pc.match_substring_regex(column, _PLAIN["comma" if decimal == "comma" else "unknown"])
    if header in chunk.exact:
        plain = pc.or_(plain, ~np.isnan(chunk.exact[header]))
    rest = coded(pc.if_else(plain, None, column))
    labels = pa.array([text and with_point(text, decimal) for text in rest.labels], pa.string())
    return pc.if_else(
        plain, pc.replace_substring(column, ",", "."), labels.take(rest.codes % len(labels))
    )


def holds_numbers(column: pa.ChunkedArray, known: bool, decimal: Decimal) -> bool:
    """Return whether every cell of a text column can safely be converted to a number.

    `known` says that the column is a recognised numeric field. Any other column qualifies only if
    the conversion loses nothing, which excludes barcodes and codes with leading zeros.
    """
    if not is_text(column.type):
        return False
    point_is_ambiguous = decimal == "unknown" or (decimal == "comma" and not known)
    if point_is_ambiguous and pc.any(pc.match_substring(column, ".")).as_py():
        return False
    return bool(
        pc.all(pc.match_substring_regex(column, _PLAIN["point"] if known else _SAFE_NUMBER)).as_py()
    )


def number_in(label: object, decimal: Decimal) -> float:
    """Parse one cell as a float, reading a percentage as a fraction and a blank cell as NaN.

    Raises ValueError, with the reason, for other text, including a number with a time unit.
    """
    if label is None or str(label).strip().lower() in BLANKS:
        return np.nan
    value, unit = read_quantity(str(label), decimal if isinstance(label, str) else "point")
    if unit.days:
        raise ValueError("which is not a number")
    return value / 100 if unit.percent else value
