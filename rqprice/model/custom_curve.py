"""A demand curve y(p) that the user supplies: a formula, a table of points or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rqprice.arrays import Array


@dataclass(frozen=True, eq=False)
class CustomCurve:
    """A user-supplied demand curve, treated as a black box with no assumptions on its shape."""

    name: str  # The formula or table as text, or a description of the Python function.
    function: Callable[[Array, Mapping[str, Array]], Array]
    names: tuple[str, ...] = ()  # The fields and parameters that `function` needs besides price.
    knots: tuple[float, ...] = ()  # The prices of a table, which is undefined outside them.
    defaulted: tuple[str, ...] = ()  # The arguments of a Python function that keep their defaults.
    concave_margin: ClassVar[bool] = False
    linear: ClassVar[bool] = False

    def __call__(self, price: Array, arguments: Mapping[str, Array]) -> Array:
        """Evaluate y(p), broadcasting `price` with `arguments`. Values may be negative or NaN."""
        with np.errstate(all="ignore"):
            return np.broadcast_arrays(self.function(price, arguments), price)[0]
