"""A common representation of additive, multiplicative and count demand at a given price."""

from typing import Any, NamedTuple

import numpy as np

from rqprice.arrays import Real
from rqprice.compiling import compilable
from rqprice.model.curves import curve_at
from rqprice.model.record import Record

FORMS = ("additive", "multiplicative", "counts")
ADDITIVE, MULTIPLICATIVE, COUNTS = range(len(FORMS))
TINY = 1e-30  # Replaces a zero mean or lead time, to avoid division by zero.
LEAST_DEMAND = 1e-120  # Lower bound on y(p), to avoid underflow.
NO_DEMAND = 1e-100  # A demand rate at or below this is treated as zero.


class Demand(NamedTuple):
    """Demand per period, `steady` + `scale`·ε for random noise ε, with mean `rate` (ν)."""

    rate: Real
    steady: Real
    scale: Real
    mean: Real  # Of ε.
    variance: Real  # Of ε.


@compilable
def demand_of(form: int, item: Any, y: Real) -> Demand:
    """Return the `Demand` for demand-curve value `y`, for one item or an array of items.

    `form` is `ADDITIVE` (y + ε), `MULTIPLICATIVE` (y·ε) or `COUNTS` (a count with mean y). `item`
    supplies the parameters of the noise ε.
    """
    if form == ADDITIVE:
        return Demand(y + item.mu, y, 1.0, item.mu, item.variance)
    y = np.maximum(y, LEAST_DEMAND)
    if form == MULTIPLICATIVE:
        return Demand(y * item.mu, 0.0, y, item.mu, item.variance)
    return Demand(y, 0.0, 1.0, y, y * item.dispersion)


@compilable
def demand_at(item: Record, price: float) -> Demand:
    """Return the `Demand` per period of one item at `price`. Callable from compiled code."""
    return demand_of(item.form, item, curve_at(item.curve, item, price))


@compilable
def demand_size_of(demand: Demand) -> Real:
    """Return the variance-to-mean ratio of demand, in units: a measure of typical demand size."""
    return demand.scale * (demand.scale * demand.variance / demand.rate)


@compilable
def reorder_point_scale(demand: Demand, lead_time: Real) -> Real:
    """Return a scale for R, in units: √(variance of lead-time demand + (demand size / 2)²)."""
    demand_size = demand_size_of(demand)
    return np.sqrt(demand_size * (demand.rate * lead_time + demand_size / 4))


@compilable
def z_of(demand: Demand, time: Real, level: Real) -> Real:
    """Standardise a stock level: z = (level − deterministic demand over `time`) / noise scale."""
    return (level - demand.steady * time) / demand.scale


@compilable
def reorder_point_of(demand: Demand, time: Real, z: Real) -> Real:
    """Return the reorder point: deterministic demand over `time`, plus z times the noise scale."""
    return demand.steady * time + demand.scale * z
