"""The array types that every layer uses."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Real = Any  # A float in compiled code, and an array of them where NumPy works on a whole batch.
