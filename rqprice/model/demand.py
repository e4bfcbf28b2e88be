"""Demand at a price, in the one shape that all three forms share."""

from typing import Any, NamedTuple

import numpy as np

from rqprice.arrays import Real
from rqprice.compiling import compilable
from rqprice.model.curves import curve_at
from rqprice.model.record import Record

FORMS = ("additive", "multiplicative", "counts")
ADDITIVE, MULTIPLICATIVE, COUNTS = range(len(FORMS))
TINY = 1e-30  # Stands in for a zero mean or lead time, where a formula divides by one.
LEAST_DEMAND = 1e-120  # Where a curve would underflow.
NO_DEMAND = 1e-100  # A rate at or below this counts as none.


class Demand(NamedTuple):
    """Demand per period: `steady` + `scale`·ε, with mean `rate` (the paper's ν)."""

    rate: Real
    steady: Real
    scale: Real
    mean: Real  # Of ε.
    variance: Real  # Of ε.


@compilable
def demand_of(form: int, item: Any, y: Real) -> Demand:
    """Demand where the curve stands at y, for one item or for columns of them."""
    if form == ADDITIVE:
        return Demand(y + item.mu, y, 1.0, item.mu, item.variance)
    y = np.maximum(y, LEAST_DEMAND)
    if form == MULTIPLICATIVE:
        return Demand(y * item.mu, 0.0, y, item.mu, item.variance)
    return Demand(y, 0.0, 1.0, y, y * item.dispersion)


@compilable
def demand_at(item: Record, price: float) -> Demand:
    """The rate and the noise of one item's demand at this price, for compiled code."""
    return demand_of(item.form, item, curve_at(item.curve, item, price))


@compilable
def demand_size_of(demand: Demand) -> Real:
    """Variance ÷ mean: the size of a typical lump of demand."""
    return demand.scale * (demand.scale * demand.variance / demand.rate)


@compilable
def spread_of(demand: Demand, lead_time: Real) -> Real:
    """The scale on which R matters: the s.d. of lead-time demand, or half a lump."""
    demand_size = demand_size_of(demand)
    return np.sqrt(demand_size * (demand.rate * lead_time + demand_size / 4))


@compilable
def z_of(demand: Demand, time: Real, level: Real) -> Real:
    """The part of a stock level that is there for the noise over some time, in the units of ε."""
    return (level - demand.steady * time) / demand.scale


@compilable
def reorder_point_of(demand: Demand, time: Real, z: Real) -> Real:
    """The reorder point that holds z units of noise above the steady demand in that `time`."""
    return demand.steady * time + demand.scale * z
