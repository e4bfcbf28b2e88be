"""The array types that every layer uses, and a few ways of indexing them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = Any  # A float in compiled code, and an array of them where NumPy works on a whole batch.


def pick(table: Array, columns: Array) -> Array:
    """One figure from each row of a table: the one in that row's column."""
    return table[np.arange(len(columns)), columns]


def mask(rows: Array, size: int) -> Array:
    """A Boolean array of this size that is true at these positions."""
    chosen = np.zeros(size, bool)
    chosen[rows] = True
    return chosen


def groups(codes: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct code that is at least 0, in increasing order, with its positions."""
    positions = np.flatnonzero(codes >= 0)
    positions = positions[np.argsort(codes[positions], kind="stable")]
    for members in np.split(positions, np.flatnonzero(np.diff(codes[positions])) + 1):
        if members.size:
            yield int(codes[members[0]]), members


def repeated(value: Any, size: int) -> Array:
    """A column that must not be written to, from one value or from a column of that size.

    It takes no memory for each row. For a single row, making a real array is several times quicker.
    """
    return np.array(value, ndmin=1, copy=None) if size == 1 else np.broadcast_to(value, size)
