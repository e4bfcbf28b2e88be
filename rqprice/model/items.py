"""Checked items of one family, as columns, and the demand that they see at a price."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.curves import CURVES, Curve
from rqprice.model.noise import NOISES, Noise

TINY = 1e-30  # Stands in for a zero mean or lead time, where a formula divides by one.
LEAST_DEMAND = 1e-120  # Where a curve would underflow.
NO_DEMAND = 1e-100  # A rate at or below this counts as none.


class Family(NamedTuple):
    """The choices that items must share to go through the same formulae together."""

    demand: str
    curve: str
    noise: str
    unmet: str


class Policy(NamedTuple):
    """The decisions p, R and Q."""

    price: Array
    reorder_point: Array
    order_quantity: Array


class Demand(NamedTuple):
    """Demand per period at some price: `steady` + `scale`·ε, with mean `rate` (the paper's ν)."""

    rate: Array
    steady: Array | float
    scale: Array | float
    mean: Array  # Of ε.
    variance: Array  # Of ε.

    @property
    def sd(self) -> Array:
        """The standard deviation of a period's demand."""
        return self.scale * np.sqrt(self.variance)

    @property
    def lump(self) -> Array:
        """Variance ÷ mean: the size of a typical lump of demand."""
        return self.sd**2 / self.rate


class Items:
    """Columns of valid items. A subset gathers a column only when it is first used."""

    alpha: Array
    beta: Array
    mu: Array
    variance: Array  # Of ε per period.
    dispersion: Array
    order_cost: Array
    unit_cost: Array
    lead_time: Array
    holding_cost: Array
    shortage_cost: Array
    # Limits, resolved by model.limits. A step of 0 allows any value.
    low_price: Array
    high_price: Array
    low_cause: Array
    high_cause: Array
    price_step: Array
    price_offset: Array
    low_order: Array
    high_order: Array
    order_step: Array
    reorder_step: Array
    min_fill_rate: Array

    def __init__(self, family: Family, columns: Mapping[str, Array], rows: Array | slice) -> None:
        self.family = family
        self.lost = family.unmet == "lost"
        self._columns = columns
        self._rows = rows

    def _gather(self, name: str) -> Array:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(name)
        column = vars(self)[name] = self._columns[name][self._rows]
        return column

    if not TYPE_CHECKING:
        __getattr__ = _gather

    def __len__(self) -> int:
        return len(self.alpha)

    def take(self, rows: Array) -> "Items":
        """The items at these positions, which may repeat."""
        own = self._rows
        chosen = rows + own.start if isinstance(own, slice) else own[rows]
        return Items(self.family, self._columns, chosen)

    def having(self, **columns: Array) -> "Items":
        """The same items with some columns replaced."""
        kept = {name: getattr(self, name) for name in self._columns if name not in columns}
        return Items(self.family, kept | columns, slice(0, len(self)))

    @cached_property
    def curve(self) -> Curve:
        """y(p)."""
        return CURVES[self.family.curve](self.alpha, self.beta)

    def demand(self, price: Array) -> Demand:
        """Demand at a price."""
        y = self.curve(price)
        if self.family.demand != "additive":
            y = np.maximum(y, LEAST_DEMAND)
        if self.family.demand == "additive":
            return Demand(y + self.mu, y, 1.0, self.mu, self.variance)
        if self.family.demand == "multiplicative":
            return Demand(y * self.mu, 0.0, y, self.mu, self.variance)
        return Demand(y, 0.0, 1.0, y, y * self.dispersion)

    def noise(self, demand: Demand | None = None) -> Noise:
        """ε_L. Only under `counts` does it depend on the price, through `demand`."""
        mean, variance = (demand.mean, demand.variance) if demand else (self.mu, self.variance)
        span = np.maximum(self.lead_time, TINY)
        return NOISES[self.family.noise](mean * span, variance * span)

    def spread(self, demand: Demand) -> Array:
        """The scale on which R matters: the s.d. of lead-time demand, or half a lump."""
        return np.sqrt(demand.sd**2 * self.lead_time + demand.lump**2 / 4)

    def z(self, demand: Demand, reorder_point: Array) -> Array:
        """The part of R that is there for ε_L, in the units of ε."""
        return (reorder_point - demand.steady * self.lead_time) / demand.scale

    def reorder_point(self, demand: Demand, z: Array) -> Array:
        """The inverse of `z`."""
        return demand.steady * self.lead_time + demand.scale * z

    def margin(self, price: Array) -> Array:
        """(p − c)·ν(p)."""
        return (price - self.unit_cost) * self.demand(price).rate
