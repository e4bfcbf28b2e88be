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

from rqprice.arrays import Array, Real
from rqprice.compiling import anywhere, by_kind, compilable, where
from rqprice.model.incomplete import lower_beta, lower_gamma, upper_gamma


class Tail(NamedTuple):
    """A distribution seen from the point z."""

    z: Real
    density: Real
    above: Real  # P(ε > z)


@dataclass
class Noise(ABC):
    """A distribution with the given mean and variance."""

    mean: Array
    variance: Array
    discrete: ClassVar[bool] = False
    signed: ClassVar[bool] = False

    @abstractmethod
    def tail(self, z: Real) -> Tail:
        """f(z) and P(ε > z), for z ≥ 0. Discrete families extend smoothly between whole z."""

    @abstractmethod
    def weight(self, z: Real) -> Real:
        """The weight w(z) of the density in the loss function, which differs by family."""

    def loss(self, z: Array, tail: Tail) -> Array:
        """The loss function S(z) = E[(ε − z)⁺], given the tail at or just below z."""
        return _loss(self.mean, z, tail, self.weight(tail.z))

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

    def tail(self, z: Real) -> Tail:
        log_mass = z * np.log(self.mean) - self.mean - special.gammaln(z + 1)
        if anywhere(z > 1e5):  # Those terms cancel, so go by Stirling's series.
            n = np.maximum(z, 1.0)
            gap = z - self.mean
            stirling = (
                gap - n * np.log1p(gap / self.mean) - np.log(2 * np.pi * n) / 2 - 1 / (12 * n)
            )
            log_mass = where(z > 1e5, stirling, log_mass)
        mass = np.exp(log_mass)
        return Tail(z, mass, lower_gamma(z + 1, self.mean, mass * self.mean / (z + 1)))

    def weight(self, z: Real) -> Real:
        return self.mean


class NegativeBinomial(Noise):
    """Arrivals that each take a logarithmically distributed number of units."""

    discrete = True

    def tail(self, z: Real) -> Tail:
        q = 1 - self.mean / self.variance
        r = self.mean * (1 - q) / q
        log_mass = r * np.log1p(-q) + z * np.log(q) - special.betaln(r, z + 1) - np.log(r + z)
        mass = np.exp(log_mass)
        return Tail(z, mass, lower_beta(z + 1, r, q, mass * q * (r + z) / (z + 1)))

    def weight(self, z: Real) -> Real:
        return self.mean + z * (self.variance / self.mean - 1)


class Gamma(Noise):
    """A gamma process: lumps of every size, most of them tiny."""

    def tail(self, z: Real) -> Tail:
        scale = self.variance / self.mean
        shape = self.mean / scale
        x = np.maximum(z / scale, 1e-200)
        density = np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)) / scale
        above = upper_gamma(shape, x, density * scale * x / shape)
        return Tail(z, density, where(z > 0, above, 1.0))

    def weight(self, z: Real) -> Real:
        return z * self.variance / self.mean


class Normal(Noise):
    """Brownian motion, which can go negative."""

    signed = True

    def tail(self, z: Real) -> Tail:
        sd = np.sqrt(self.variance)
        k = (z - self.mean) / sd
        return Tail(z, np.exp(-k * k / 2) / (sd * np.sqrt(2 * np.pi)), special.ndtr(-k))

    def weight(self, z: Real) -> Real:
        return self.variance


NOISES: dict[str, type[Noise]] = {
    "poisson": Poisson,
    "normal": Normal,
    "gamma": Gamma,
    "negative-binomial": NegativeBinomial,
}

DISCRETE = tuple(kind.discrete for kind in NOISES.values())
_SIGNED = tuple(kind.signed for kind in NOISES.values())
tail_of = by_kind([kind.tail for kind in NOISES.values()])
_weight = by_kind([kind.weight for kind in NOISES.values()])


class Moments(NamedTuple):
    """One item's noise, in place of a `Noise` where there are no classes."""

    mean: float
    variance: float


@compilable
def losses(kind: int, noise: Moments, z: float, smooth: bool, tails: Array) -> tuple[float, float]:
    """S(z) and, for the families that are never negative, S₂(z).

    Between whole z a discrete family's S is straight, unless `smooth` rounds off its corners.
    `tails` remembers the last few that were worked out.
    """
    point = np.floor(z + 1e-9) if DISCRETE[kind] and not smooth else z
    if point < 0 and not _SIGNED[kind]:
        tail = Tail(point, 0.0, 1.0)
    else:
        slot = int(point) & (len(tails) - 1) if abs(point) < 1e15 else 0
        if (tails[slot, 0], tails[slot, 1], tails[slot, 4]) != (point, noise.mean, noise.variance):
            tails[slot, 0], tails[slot, 2], tails[slot, 3] = tail_of(kind, noise, point)
            tails[slot, 1], tails[slot, 4] = noise
        tail = Tail(point, tails[slot, 2], tails[slot, 3])
    weight = _weight(kind, noise, point)
    gap = noise.mean - z
    lever = gap + point - z + noise.variance / noise.mean
    second = (gap * gap + noise.variance) * tail.above + lever * weight * tail.density
    return _loss(noise.mean, z, tail, weight), second / 2


@compilable
def _loss(mean: Real, z: Real, tail: Tail, weight: Real) -> Real:
    return (mean - z) * tail.above + weight * tail.density
