"""The built-in demand curves y(p). docs/architecture.md has the steps for adding one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rqprice.arrays import Array, Real
from rqprice.compiling import by_kind, where


@dataclass
class Curve(ABC):
    """A family of decreasing demand curves y(p), with scale α and price sensitivity β.

    A subclass declares its properties as class keywords, and inherits none of them:

    - `name` is the value of the field `curve` that selects it.
    - `concave_margin` says that the margin (p − c)·y(p) is concave in y. The proof of a global
      optimum needs this. Without it, the price is found by search and the result says so.
    - `linear` says that y(p) = α − βp, so that adding a constant to y only changes α.

    `__call__`, `price_at` and `best_price` are also compiled, for all curves together. They may use
    only `alpha`, `beta`, and NumPy functions that numba supports, on numbers and arrays alike.
    """

    alpha: Array
    beta: Array
    name: ClassVar[str]
    concave_margin: ClassVar[bool]
    linear: ClassVar[bool]

    def __init_subclass__(cls, *, name: str, concave_margin: bool, linear: bool) -> None:
        cls.name, cls.concave_margin, cls.linear = name, concave_margin, linear

    @classmethod
    @abstractmethod
    def through(cls, price: Array, y: Array, elasticity: Array) -> "Curve":
        """Return the curve with demand `y` and `elasticity` at `price`. A flat curve has β = +0."""

    @abstractmethod
    def __call__(self, price: Real) -> Real:
        """Return y(p), the price-dependent component of demand per period."""

    @abstractmethod
    def price_at(self, y: Real) -> Real:
        """Return the inverse demand p(y). At y = 0 this is the choke price, possibly infinite."""

    @abstractmethod
    def best_price(self, cost: Array) -> Array:
        """The price that maximises (p − cost)·y(p)."""

    @abstractmethod
    def slope(self, price: Array) -> Array:
        """Return y′(p), the derivative of the demand curve with respect to price."""

    def with_scaled_elasticity(self, price: Array, factor: Array) -> "Curve":
        """Return the curve with the same demand at `price` and `factor` times the elasticity."""
        return self.through(price, self(price), factor * self.elasticity(price))

    def elasticity(self, price: Array) -> Array:
        """Return the price elasticity p·y′(p)/y(p), which is negative for a decreasing curve."""
        return self.slope(price) * price / np.maximum(self(price), 1e-300)

    def inflection(self, cost: Array) -> Array:
        """Return the price at which (p − cost)·y(p) turns from concave to convex, or infinity."""
        return np.full_like(cost, np.inf)

    def may_have_two_maxima(self) -> Array:
        """Return a mask of items whose profit at fixed z may have two local maxima in price.

        z is the stocking factor: the reorder point R on the scale of the lead-time noise.
        """
        return np.zeros(self.beta.shape, bool)

    def margin_has_no_maximum(self) -> Array:
        """Return a mask of items whose margin (p − c)·y(p) increases with price indefinitely."""
        return self.beta == 0

    def vanishing_price(self, cost: Array) -> Array:
        """Return the price above which demand is numerically negligible, or infinity."""
        return np.full_like(cost, np.inf)


class Linear(Curve, name="linear", concave_margin=True, linear=True):
    """Linear demand curve: y = max(α − βp, 0)."""

    @classmethod
    def through(cls, price: Array, y: Array, elasticity: Array) -> Curve:
        return cls(y * (1 - elasticity), 0 - elasticity * y / price)

    def __call__(self, price: Real) -> Real:
        return np.maximum(self.alpha - self.beta * price, 0.0)

    def price_at(self, y: Real) -> Real:
        return (self.alpha - y) / self.beta

    def best_price(self, cost: Array) -> Array:
        return (self.alpha / self.beta + cost) / 2

    def slope(self, price: Array) -> Array:
        return -self.beta


class Power(Curve, name="power", concave_margin=True, linear=False):
    """Constant-elasticity demand curve: y = αp^−β, with elasticity −β."""

    @classmethod
    def through(cls, price: Array, y: Array, elasticity: Array) -> Curve:
        return cls(y * price**-elasticity, 0 - elasticity)

    def __call__(self, price: Real) -> Real:
        return self.alpha * price**-self.beta

    def price_at(self, y: Real) -> Real:
        return (self.alpha / y) ** (1 / self.beta)

    def best_price(self, cost: Array) -> Array:
        return where(self.beta > 1, cost * self.beta / (self.beta - 1), np.inf)

    def slope(self, price: Array) -> Array:
        return -self.beta * self(price) / price

    def inflection(self, cost: Array) -> Array:
        return np.where(self.beta > 1, cost * (self.beta + 1) / (self.beta - 1), np.inf)

    def may_have_two_maxima(self) -> Array:
        return self.beta < 2

    def margin_has_no_maximum(self) -> Array:
        return self.beta <= 1


class Exponential(Curve, name="exponential", concave_margin=True, linear=False):
    """Exponential demand curve: y = α·exp(−βp)."""

    @classmethod
    def through(cls, price: Array, y: Array, elasticity: Array) -> Curve:
        return cls(y * np.exp(-elasticity), 0 - elasticity / price)

    def __call__(self, price: Real) -> Real:
        return self.alpha * np.exp(-self.beta * price)

    def price_at(self, y: Real) -> Real:
        return np.log(self.alpha / y) / self.beta

    def best_price(self, cost: Array) -> Array:
        return cost + 1 / self.beta

    def slope(self, price: Array) -> Array:
        return -self.beta * self(price)

    def inflection(self, cost: Array) -> Array:
        return cost + 2 / self.beta

    def vanishing_price(self, cost: Array) -> Array:
        return cost + 100 / self.beta


CURVES: dict[str, type[Curve]] = {kind.name: kind for kind in (Linear, Power, Exponential)}

# The curves' methods for compiled code, selected by the curve's index in `CURVES`.
curve_at = by_kind([kind.__call__ for kind in CURVES.values()])
price_at = by_kind([kind.price_at for kind in CURVES.values()])
best_price_at = by_kind([kind.best_price for kind in CURVES.values()])
