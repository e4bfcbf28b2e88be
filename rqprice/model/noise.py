"""Built-in distributions of the lead-time demand noise ε_L, and their loss functions.

All four families satisfy the identity E[(ε − m); ε > z] = w(z)·f(z), where m is the mean, f is the
density or probability mass function, and w is linear. Each family supplies f, the survival function
P(ε > z) and w. The first- and second-order loss functions

    S(z) = E[(ε − z)⁺]        S₂(z) = E[((ε − z)⁺)²] / 2

then follow from one evaluation of f and the survival function. Any other distribution is given as
`lead_time_noise`, whose loss function is tabulated in `loss_table.py`.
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
    """The density (or probability mass) and the survival function of a distribution at z."""

    z: Real
    density: Real
    survival: Real  # P(ε > z)


class Moments(NamedTuple):
    """The mean and variance of one item's noise. Compiled code uses this in place of `Noise`."""

    mean: float
    variance: float


# The demand processes that the realized model has formulae for, and that the simulator can draw.
PROCESSES = ("poisson", "negative-binomial", "gamma")


@dataclass
class Noise(ABC):
    """A family of demand-noise distributions, parameterised by mean and variance.

    A subclass declares its properties as class keywords, and inherits none of them:

    - `name` is the value of the field `noise` that selects it.
    - `discrete` says that it takes whole values, and `signed` that it can be negative.
    - `process` is the one of `PROCESSES` that the realized model and the simulator use for it.
      Only those three are processes themselves. Any other family must name "gamma", and its
      realized results are then marked as an approximation with the same mean and variance.
    - `single_minimum` says that the paper's inventory cost has one local minimum in z. The proof
      of a global optimum needs this. Without it, the result says that it comes from a search.
    """

    mean: Array
    variance: Array
    name: ClassVar[str]
    discrete: ClassVar[bool]
    signed: ClassVar[bool]
    process: ClassVar[str]
    single_minimum: ClassVar[bool]

    def __init_subclass__(
        cls, *, name: str, discrete: bool, signed: bool, process: str, single_minimum: bool
    ) -> None:
        if process != (name if name in PROCESSES else "gamma"):
            raise TypeError(
                f"{name} noise cannot be simulated as {process!r}: a family that is not one of "
                f"{', '.join(PROCESSES)} must declare process='gamma'"
            )
        low, middle, high = (cls.weight(Moments(7.0, 19.0), z) for z in (2.0, 7.0, 12.0))  # type: ignore[arg-type]
        if not abs(low + high - 2 * middle) <= 1e-9 * abs(middle):
            raise TypeError(
                f"the weight w(z) of {name} noise is not linear, so the loss functions of `Noise` "
                "would be wrong for it; give the distribution as lead_time_noise instead"
            )
        cls.name, cls.discrete, cls.signed = name, discrete, signed
        cls.process, cls.single_minimum = process, single_minimum

    @abstractmethod
    def tail(self, z: Real) -> Tail:
        """Return the density and survival function at z ≥ 0, smooth in z even if discrete."""

    @abstractmethod
    def weight(self, z: Real) -> Real:
        """Return w(z), the linear function for which E[(ε − mean); ε > z] = w(z)·density(z)."""

    def loss(self, z: Array, tail: Tail) -> Array:
        """The loss function S(z) = E[(ε − z)⁺], given the tail at or just below z."""
        return _loss(self.mean, z, tail, self.weight(tail.z))

    def up(self, tail: Tail) -> Tail:
        """Return the mass and survival function at `tail.z` + 1, by recurrence (discrete only)."""
        z = tail.z + 1
        density = tail.density * self.weight(tail.z) / z * (self.mean / self.variance)
        return Tail(z, density, tail.survival - density)

    def down(self, tail: Tail) -> Tail:
        """Return the mass and survival function at `tail.z` − 1, by recurrence (discrete only)."""
        z = tail.z - 1
        density = tail.density * tail.z / self.weight(z) * (self.variance / self.mean)
        return Tail(z, density, tail.survival + tail.density)


class Poisson(
    Noise, name="poisson", discrete=True, signed=False, process="poisson", single_minimum=True
):
    """Poisson noise: demands of one unit each, so the variance equals the mean."""

    def tail(self, z: Real) -> Tail:
        log_mass = z * np.log(self.mean) - self.mean - special.gammaln(z + 1)
        if anywhere(z > 1e5):  # Avoid cancellation by using Stirling's series.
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


class NegativeBinomial(
    Noise,
    name="negative-binomial",
    discrete=True,
    signed=False,
    process="negative-binomial",
    single_minimum=True,
):
    """Negative binomial noise: compound Poisson demand with logarithmic demand sizes."""

    def tail(self, z: Real) -> Tail:
        q = 1 - self.mean / self.variance
        r = self.mean * (1 - q) / q
        log_mass = r * np.log1p(-q) + z * np.log(q) - special.betaln(r, z + 1) - np.log(r + z)
        mass = np.exp(log_mass)
        return Tail(z, mass, lower_beta(z + 1, r, q, mass * q * (r + z) / (z + 1)))

    def weight(self, z: Real) -> Real:
        return self.mean + z * (self.variance / self.mean - 1)


class Gamma(
    Noise, name="gamma", discrete=False, signed=False, process="gamma", single_minimum=True
):
    """Gamma noise: the increment of a gamma process, whose jumps are mostly very small."""

    def tail(self, z: Real) -> Tail:
        scale = self.variance / self.mean
        shape = self.mean / scale
        x = np.maximum(z / scale, 1e-200)
        density = np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)) / scale
        survival = upper_gamma(shape, x, density * scale * x / shape)
        return Tail(z, density, where(z > 0, survival, 1.0))

    def weight(self, z: Real) -> Real:
        return z * self.variance / self.mean


class Normal(
    Noise, name="normal", discrete=False, signed=True, process="gamma", single_minimum=True
):
    """Normal noise: the increment of a Brownian motion with drift, which can be negative."""

    def tail(self, z: Real) -> Tail:
        sd = np.sqrt(self.variance)
        k = (z - self.mean) / sd
        return Tail(z, np.exp(-k * k / 2) / (sd * np.sqrt(2 * np.pi)), special.ndtr(-k))

    def weight(self, z: Real) -> Real:
        return self.variance


NOISES: dict[str, type[Noise]] = {
    kind.name: kind for kind in (Poisson, Normal, Gamma, NegativeBinomial)
}

DISCRETE = tuple(kind.discrete for kind in NOISES.values())
IS_PROCESS = tuple(kind.process == kind.name for kind in NOISES.values())
_SIGNED = tuple(kind.signed for kind in NOISES.values())
tail_of = by_kind([kind.tail for kind in NOISES.values()])
_weight = by_kind([kind.weight for kind in NOISES.values()])


@compilable
def losses(kind: int, noise: Moments, z: float, smooth: bool, tails: Array) -> tuple[float, float]:
    """Return the first- and second-order loss functions, S(z) and S₂(z), of one item's noise.

    `kind` is an index into `NOISES`. S₂ is valid only for the families in `PROCESSES`. For a
    discrete family S is linear between integers, unless `smooth` selects a smooth interpolation.
    `tails` is a cache of recent densities and survival probabilities, which is updated in place.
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
    second = (gap * gap + noise.variance) * tail.survival + lever * weight * tail.density
    return _loss(noise.mean, z, tail, weight), second / 2


@compilable
def _loss(mean: Real, z: Real, tail: Tail, weight: Real) -> Real:
    return (mean - z) * tail.survival + weight * tail.density
