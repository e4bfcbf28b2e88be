"""The loss function S(z) = E[(ε_L − z)⁺] of any distribution, tabulated at nodes.

The slope of S is −P(ε_L > z). For a discrete distribution the nodes are its values, and S is linear
between them. For a continuous one, S is the cubic Hermite interpolant of its values and slopes.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rqprice.arrays import Array


class LossSegment(NamedTuple):
    """The loss function S(z) between two adjacent nodes, as a cubic polynomial in z − `start`."""

    start: Array
    end: Array
    constant: Array
    linear: Array
    quadratic: Array
    cubic: Array

    def loss(self, z: Array) -> Array:
        """Return the loss function S(z) = E[(ε_L − z)⁺], for z within the segment."""
        x = z - self.start
        return np.maximum(
            self.constant + x * (self.linear + x * (self.quadratic + x * self.cubic)), 0
        )

    def survival(self, z: Array) -> Array:
        """Return the survival function P(ε_L > z), for z within the segment."""
        x = z - self.start
        return -(self.linear + x * (2 * self.quadratic + 3 * x * self.cubic))


@dataclass(frozen=True, eq=False)
class LossTable:
    """Tabulated loss and survival functions of lead-time noise distributions.

    Each array has shape (distributions, nodes), with the nodes `z` in increasing order. A table
    replaces a `Noise` class in a `Family`, and declares the same properties.
    """

    z: Array
    loss: Array
    survival: Array  # P(ε_L > z)
    discrete: bool
    name: ClassVar[str] = "lead_time_noise"
    signed: ClassVar[bool] = True  # The noise may be negative.
    process: ClassVar[None] = None  # A lead-time distribution defines no demand process.
    single_minimum: ClassVar[bool] = False  # The cost may have several local minima in z.

    def segment(self, rows: Array, node: Array) -> LossSegment:
        """Return, for each table row in `rows`, the interpolating polynomial from index `node`."""
        following = np.minimum(node + 1, self.z.shape[1] - 1)
        start, end = self.z[rows, node], self.z[rows, following]
        loss, slope = self.loss[rows, node], -self.survival[rows, node]
        if self.discrete:
            return LossSegment(start, end, loss, slope, *np.zeros((2, len(rows))))
        width = np.where(end > start, end - start, np.inf)
        secant = (self.loss[rows, following] - loss) / width
        end_slope = -self.survival[rows, following]
        quadratic = (3 * secant - 2 * slope - end_slope) / width
        cubic = (slope + end_slope - 2 * secant) / width**2
        return LossSegment(start, end, loss, slope, quadratic, cubic)

    def loss_at(self, rows: Array, z: Array) -> Array:
        """Interpolate S(z) for each table row in `rows`. Below the first node, S has slope −1."""
        node = np.maximum((self.z[rows] <= z[:, None]).sum(axis=1) - 1, 0)
        segment = self.segment(rows, node)
        inside = np.clip(z, segment.start, segment.end)
        return segment.loss(inside) + np.maximum(inside - z, 0)
