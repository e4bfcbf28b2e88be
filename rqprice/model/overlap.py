"""Lost sales with several orders open (R ≥ Q), for which no general formula is known.

Let E[S] be the shortage past R that one lead time would bring, and m the most orders that can be
open. If every stock-out were shared by all m orders, E[S]/m would be lost per order: a lower
bound. If none were shared, E[S] would. The truth is M·E[S]/m for some M from about 1 to m, and M
is fitted to simulation by `benchmarks/calibration.py`. docs/performance.md has the errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.noise import Noise

CONSTANTS = (1.236, -0.088, -2.329, -0.173, -1.006, 0.784, -1.001, 3.825, -0.378, -2.485)


class Overlap(NamedTuple):
    """A policy with R ≥ Q, in units of the standard deviation of lead-time demand."""

    short: Array  # E[S]
    reorder_point: Array
    order_quantity: Array
    lump: Array  # Variance ÷ mean of demand.
    steady_share: Array | float  # Of demand, the part that does not come in lumps.

    def multiplier(self, constants: Sequence[float] = CONSTANTS) -> Array:
        """M, which nears m as stock-outs grow rare and 1 as they grow long."""
        a, b, c, d, e, f, g, sharpness, coarse, steady = constants
        u = np.maximum(self.short, 1e-300)
        ratio, lumps = self.reorder_point / self.order_quantity, self.lump / self.order_quantity
        others = np.floor(ratio + 1e-9)
        depth, x = np.sqrt(u), 1 / np.sqrt(ratio * (1 + lumps))
        log_limit = a + b * np.log(u) + c * depth + d * self.lump + (e + f * depth) * x
        log_limit += g * (ratio - others) / others
        # A smooth minimum of that limit and m − 1.
        extra = np.exp(
            -np.logaddexp(-sharpness * np.log(others), -sharpness * log_limit) / sharpness
        )
        # A lump that outweighs an order sets off several at once.
        weight = self.lump * lumps / (1 + lumps) * u / (1 + u)
        return (1 + extra) * np.exp(weight * (coarse + steady * self.steady_share))


def erlang(noise: Noise, z: Array) -> Array:
    """Units lost per order when each arrival takes a whole order: Erlang's, for z + 1 servers."""
    tail = noise.tail(z + 1)
    within = 1 - tail.above - tail.density
    if (within > 1e-4).all():
        return tail.density / within
    # Far below the mean that difference has no digits left, and a continued fraction takes over.
    gap, denominator = noise.mean - z, noise.mean - z + 60
    for k in range(30, 0, -1):
        denominator = gap + 2 * (k - 1) + k * np.maximum(z - k + 1, 0) / denominator
    return np.where(within > 1e-4, tail.density / within, denominator / (z + 1))
