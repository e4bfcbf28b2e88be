"""Array type aliases and NumPy indexing helpers shared by the whole package."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = Any  # A float in compiled code, and an array of them where NumPy works on a whole batch.


def pick(table: Array, columns: Array) -> Array:
    """Return `table[i, columns[i]]` for every row i, as a one-dimensional array."""
    return table[np.arange(len(columns)), columns]


def mask(rows: Array, size: int) -> Array:
    """Return a Boolean array of length `size` that is True at the indices in `rows`."""
    chosen = np.zeros(size, bool)
    chosen[rows] = True
    return chosen


def groups(codes: Array) -> Iterator[tuple[int, Array]]:
    """Yield (code, indices with that code) for each non-negative code, in increasing order."""
    positions = np.flatnonzero(codes >= 0)
    positions = positions[np.argsort(codes[positions], kind="stable")]
    for members in np.split(positions, np.flatnonzero(np.diff(codes[positions])) + 1):
        if members.size:
            yield int(codes[members[0]]), members


def repeated(value: Any, size: int) -> Array:
    """Broadcast a scalar, or an array of length `size`, to an array of length `size`.

    Callers must not write to the result, which is normally a view that uses no memory per row. For
    `size` 1 an ordinary array is returned, because that is several times faster to create.
    """
    return np.array(value, ndmin=1, copy=None) if size == 1 else np.broadcast_to(value, size)
