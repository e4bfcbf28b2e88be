"""How far demand overruns a level of the inventory position during a lead time.

Write D for the demand in a lead time. An order is placed when the position reaches R, or when a
lump carries it some undershoot U below. The expected shortage per order, E[(D + U − R)⁺], is then
exactly the rate at which E[((D − R)⁺)²]/2 grows with the lead time, divided by the demand rate.

That holds when the position moves continuously in the long run. When it stays on a lattice of
whole lumps, the sum over lattice points takes the place of the integral.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import TINY, Demand, Items
from rqprice.model.noise import Gamma, Noise, Poisson

NUDGE = 3e-4  # The step of a central difference in the mean, in standard deviations.


class Exposure(NamedTuple):
    """What lies beyond a level x."""

    short: Array  # E[(D + U − x)⁺]
    backlog: Array  # E[(D − y)⁺], summed over the positions y above x


class LeadTimeDemand:
    """Demand in a lead time as a process that never goes negative, seen under orders of size Q."""

    def __init__(self, items: Items, demand: Demand, quantity: Array) -> None:
        if items.family.noise == "normal":  # All of demand becomes a gamma process.
            demand = demand._replace(steady=0.0, mean=demand.mean + demand.steady / demand.scale)
            span = np.maximum(items.lead_time, TINY)
            self._noise: Noise = Gamma(demand.mean * span, demand.variance * span)
        else:
            self._noise = items.noise(demand)
        self._items, self._demand = items, demand
        self._counts = items.family.demand == "counts"
        self.lattice: Array | bool = self._counts
        if (
            self._noise.discrete
            and not self._counts
            and np.any(lumps_only := demand.steady < 1e-12)
        ):
            on_lattice = lumps_only & _is_whole(quantity / demand.scale)
            self.lattice = on_lattice if on_lattice.any() else False

    def position(self, reorder_point: Array) -> Array:
        """The level that acts as R. On a lattice, only the whole lumps in R count."""
        if self._counts or self.lattice is False:
            return reorder_point
        lump = self._demand.scale
        return np.where(self.lattice, np.floor(reorder_point / lump + 1e-9) * lump, reorder_point)

    def beyond(self, level: Array, backlog: bool = False) -> Exposure:
        """The exposure at a level. The backlog is left at 0 unless it is asked for."""
        demand, scale = self._demand, self._demand.scale
        z = self._items.z(demand, level)
        S, S2, dS, dS2 = self._losses(z, backlog)
        if self.lattice is not False:
            S2, dS2 = S2 - self.lattice * S / 2, dS2 - self.lattice * dS / 2
        lumpy_share = scale * demand.mean / demand.rate
        return Exposure(scale * (S + lumpy_share * (dS2 - S)), scale * scale * S2)

    def _losses(self, z: Array, second: bool) -> tuple[Array, Array, Array, Array]:
        """S(z) and S₂(z), and their derivatives in the mean at a constant dispersion."""
        noise = self._noise
        if isinstance(noise, Poisson):
            tail = noise.tail_at(z, smooth=self._counts)
            S, part = noise.loss(z, tail), (1 - z + tail.z) * tail.density
            S2 = noise.second_loss(z, tail) if second else np.zeros(1)
            return S, S2, tail.above + part, S + (tail.above + part * (1 - z + tail.z)) / 2

        step = NUDGE * np.minimum(noise.mean, np.sqrt(noise.variance))
        sides = []
        for ratio in (1 - step / noise.mean, 1 + step / noise.mean):
            nudged = type(noise)(noise.mean * ratio, noise.variance * ratio)
            tail = nudged.tail_at(z, smooth=self._counts)
            sides.append((nudged.loss(z, tail), nudged.second_loss(z, tail)))
        (low, low2), (high, high2) = sides
        # At or below 0 all of the noise lies beyond z, and the difference would only lose digits.
        dS = np.where(z > 0, (high - low) / (2 * step), 1)
        dS2 = np.where(
            z > 0, (high2 - low2) / (2 * step), noise.mean - z + noise.variance / noise.mean / 2
        )
        return (low + high) / 2, (low2 + high2) / 2, dS, dS2


def _is_whole(x: Array) -> Array:
    """Whether x is a positive whole number, but for rounding error."""
    return (np.abs(x - np.rint(x)) < 1e-10) & (x > 0.5)
