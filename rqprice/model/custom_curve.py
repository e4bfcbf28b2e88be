"""A demand curve y(p) that the user supplies: a formula, a table of points or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rqprice.arrays import Array


@dataclass(frozen=True, eq=False)
class CustomCurve:
    """A curve that can only be evaluated. Nothing is assumed about its shape."""

    name: str  # The formula or table as text, or a description of the Python function.
    function: Callable[[Array, Mapping[str, Array]], Array]
    names: tuple[str, ...] = ()  # The fields and parameters that `function` needs besides price.
    knots: tuple[float, ...] = ()  # The prices of a table, which is undefined outside them.
    defaulted: tuple[str, ...] = ()  # The arguments of a Python function that keep their defaults.
    concave_margin: ClassVar[bool] = False
    linear: ClassVar[bool] = False

    def __call__(self, price: Array, arguments: Mapping[str, Array]) -> Array:
        """y(p) as the user defined it, so perhaps negative or NaN. The arrays are broadcast."""
        with np.errstate(all="ignore"):
            return np.broadcast_arrays(self.function(price, arguments), price)[0]
