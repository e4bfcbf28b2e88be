"""The noise ε_L, summed over a lead time. To add a family, subclass `Noise` and register it.

All four families share an identity: E[(ε − m); ε > z] = w(z)·f(z), where m is the mean, f the
density or mass, and w is linear. So a family gives f, P(ε > z) and w, and both loss functions

    S(z) = E[(ε − z)⁺]        S₂(z) = E[((ε − z)⁺)²] / 2

follow from one evaluation of its tail.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from rqprice.arrays import Array


class Tail(NamedTuple):
    """A distribution seen from the point z."""

    z: Array
    density: Array
    above: Array  # P(ε > z)


@dataclass
class Noise(ABC):
    """A distribution with the given mean and variance."""

    mean: Array
    variance: Array
    discrete: ClassVar[bool] = False
    signed: ClassVar[bool] = False

    @abstractmethod
    def tail(self, z: Array) -> Tail:
        """f(z) and P(ε > z), for z ≥ 0. Discrete families extend smoothly between whole z."""

    @abstractmethod
    def weight(self, z: Array) -> Array:
        """w(z)."""

    def tail_at(self, z: Array, smooth: bool = False) -> Tail:
        """The tail at any z. If discrete, at the whole number below it, unless `smooth`."""
        point = np.floor(z + 1e-9) if self.discrete and not smooth else z
        if self.signed or not (negative := point < 0).any():
            return self.tail(point)
        _, density, above = self.tail(np.maximum(point, 0))
        return Tail(point, np.where(negative, 0, density), np.where(negative, 1, above))

    def loss(self, z: Array, tail: Tail) -> Array:
        """S(z)."""
        return (self.mean - z) * tail.above + self.weight(tail.z) * tail.density

    def second_loss(self, z: Array, tail: Tail) -> Array:
        """S₂(z), for the families that are never negative."""
        gap = self.mean - z
        lever = gap + tail.z - z + self.variance / self.mean
        edge = self.weight(tail.z) * tail.density
        return ((gap * gap + self.variance) * tail.above + lever * edge) / 2

    def up(self, tail: Tail) -> Tail:
        """The tail of a discrete family at z + 1, by recurrence."""
        z = tail.z + 1
        density = tail.density * self.weight(tail.z) / z * (self.mean / self.variance)
        return Tail(z, density, tail.above - density)

    def down(self, tail: Tail) -> Tail:
        """The tail of a discrete family at z − 1, by recurrence."""
        z = tail.z - 1
        density = tail.density * tail.z / self.weight(z) * (self.variance / self.mean)
        return Tail(z, density, tail.above + tail.density)


class Poisson(Noise):
    """Unit arrivals. The variance equals the mean."""

    discrete = True

    def tail(self, z: Array) -> Tail:
        log_mass = z * np.log(self.mean) - self.mean - special.gammaln(z + 1)
        if (large := z > 1e5).any():  # Those terms cancel, so go by Stirling's series.
            n, gap = np.maximum(z, 1), z - self.mean
            stirling = (
                gap - n * np.log1p(gap / self.mean) - np.log(2 * np.pi * n) / 2 - 1 / (12 * n)
            )
            log_mass = np.where(large, stirling, log_mass)
        return Tail(z, np.exp(log_mass), special.gammainc(z + 1, self.mean))

    def weight(self, z: Array) -> Array:
        return self.mean


class NegativeBinomial(Noise):
    """Arrivals that each take a logarithmically distributed number of units."""

    discrete = True

    def tail(self, z: Array) -> Tail:
        q = 1 - self.mean / self.variance
        r = self.mean * (1 - q) / q
        log_mass = r * np.log1p(-q) + z * np.log(q) - special.betaln(r, z + 1) - np.log(r + z)
        return Tail(z, np.exp(log_mass), special.betainc(z + 1, r, q))

    def weight(self, z: Array) -> Array:
        return self.mean + z * (self.variance / self.mean - 1)


class Gamma(Noise):
    """A gamma process: lumps of every size, most of them tiny."""

    def tail(self, z: Array) -> Tail:
        scale = self.variance / self.mean
        shape, x = self.mean / scale, np.maximum(z / scale, 1e-200)
        density = np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)) / scale
        return Tail(z, density, np.where(z > 0, special.gammaincc(shape, x), 1.0))

    def weight(self, z: Array) -> Array:
        return z * self.variance / self.mean


class Normal(Noise):
    """Brownian motion, which can go negative."""

    signed = True

    def tail(self, z: Array) -> Tail:
        sd = np.sqrt(self.variance)
        k = (z - self.mean) / sd
        return Tail(z, np.exp(-k * k / 2) / (sd * np.sqrt(2 * np.pi)), special.ndtr(-k))

    def weight(self, z: Array) -> Array:
        return self.variance


NOISES: dict[str, type[Noise]] = {
    "poisson": Poisson,
    "normal": Normal,
    "gamma": Gamma,
    "negative-binomial": NegativeBinomial,
}
