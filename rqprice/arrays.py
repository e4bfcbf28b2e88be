"""The array types that every layer uses, and one way of indexing them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = Any  # A float in compiled code, and an array of them where NumPy works on a whole batch.


def pick(table: Array, columns: Array) -> Array:
    """One figure from each row of a table: the one in that row's column."""
    return table[np.arange(len(columns)), columns]
