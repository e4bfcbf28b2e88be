"""Rounding of prices and quantities to a regular grid, such as whole cents or whole packs."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array

SLACK = 1e-9  # Rounding tolerance, in steps, so that 6.3 counts as a multiple of 0.1.


@dataclass(frozen=True)
class Grid:
    """The allowed values offset + i·step for integer i. A step of 0 allows every real value."""

    step: Array
    offset: Array | float = 0.0

    def floor(self, x: Array) -> Array:
        """The largest allowed value that is at most x."""
        return self._at(np.floor((x - self.offset) / self.step + SLACK), x)

    def ceil(self, x: Array) -> Array:
        """The smallest allowed value that is at least x."""
        return self._at(np.ceil((x - self.offset) / self.step - SLACK), x)

    def nearest(self, x: Array) -> Array:
        """The allowed value nearest to x."""
        return self._at(np.rint((x - self.offset) / self.step), x)

    def _at(self, index: Array, x: Array) -> Array:
        return np.where(self.step > 0, np.round(self.offset + index * self.step, 9), x)
