"""Columns of flags, numbers or words that bear on sales, as numbers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.arrow_types import is_number
from rqprice.files.cells import coded, number_in
from rqprice.files.sheets import Sheet
from rqprice.inputs.quantities import BLANKS, Decimal

MAX_LEVELS = 12  # Of a control that holds words.
FLAGS = dict.fromkeys(("true", "t", "yes", "y", "x", "on"), 1.0) | dict.fromkeys(
    ("false", "f", "no", "n", "off"), 0.0
)


def _levels(
    table: pa.Table, header: str, decimal: Decimal
) -> tuple[Array, Array | None, list[str]]:
    """A column's codes, and its distinct values as numbers (if they all are) and as words."""
    column = table[header]
    if is_number(column.type):
        return np.arange(len(column)), column.cast(pa.float64(), safe=False).to_numpy(), []
    cells = coded(column)
    names = [
        "" if (word := str(label).strip().lower()) in BLANKS | {"nan"} else word
        for label in cells.labels
    ]
    try:
        return (
            cells.codes,
            np.array([FLAGS[w] if w in FLAGS else number_in(w, decimal) for w in names]),
            names,
        )
    except ValueError:
        return cells.codes, None, names


def read_flag(sheet: Sheet, table: pa.Table, header: str, decimal: Decimal) -> Array:
    """A column of yes and no."""
    codes, values, names = _levels(table, header, decimal)
    if values is None:
        raise InputError(
            f"{sheet.name}: column {header!r} must hold 1 and 0, or yes and no, but has {names[:4]}"
        )
    return values[codes]


def read_control(
    sheet: Sheet, table: pa.Table, header: str, decimal: Decimal
) -> Iterator[tuple[str, Array]]:
    """A number or a flag as it is. Words become a flag each, but for the commonest."""
    codes, values, names = _levels(table, header, decimal)
    if values is not None:
        known = values[np.isfinite(values)]
        blank = 0 if not known.size or known.min() == 0 or known.max() <= 1 else known.mean()
        yield header, np.where(np.isfinite(values), values, blank)[codes]
        return
    levels, which = np.unique(names, return_inverse=True)
    counts = np.bincount(which[codes], minlength=len(levels))
    if np.count_nonzero(counts) > MAX_LEVELS or (
        np.count_nonzero(counts) > 3 and any(map(str.isdecimal, levels))
    ):
        odd = next(name for name in levels if not name.replace(".", "").isdecimal() and name)
        raise InputError(
            f"{sheet.name}: the control {header!r} must hold numbers, or at most {MAX_LEVELS} "
            "kinds of word, but has "
            f"{np.count_nonzero(counts)} values such as {str(odd)!r}; mend it, or say --control "
            "none"
        )
    for level in np.flatnonzero((counts > 0) & (np.arange(len(levels)) != counts.argmax())):
        yield f"{header} {levels[level] or 'blank'}", (which[codes] == level).astype(float)
