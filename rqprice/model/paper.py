"""The paper's profit: equation 1, the Hadley–Whitin approximation.

    Π = (p − c)ν − Kν/Q − h(Q/2 + R − νL) − E[S](bν/Q + h)

Under backorders the h·E[S] term is dropped.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, Real
from rqprice.compiling import compilable
from rqprice.model.demand import TINY, Demand, demand_at, z_of
from rqprice.model.items import Items, Policy
from rqprice.model.noise import Moments, losses
from rqprice.model.record import Decisions, Record


@compilable
def shortage(item: Record, demand: Demand, reorder_point: float, smooth: bool) -> float:
    """E[S], the expected shortage in a lead time."""
    L = max(item.lead_time, TINY)
    noise = Moments(demand.mean * L, demand.variance * L)
    z = z_of(demand, L, reorder_point)
    return (
        demand.scale * losses(item.noise, noise, z, smooth and item.lead_time > 0, item.tails[0])[0]
    )


@compilable
def profit_given(
    item: Record | Items, demand: Demand, policy: Decisions | Policy, short: Real
) -> Real:
    """Equation 1, with E[S] already known."""
    p, R, Q = policy
    K, c, L = item.order_cost, item.unit_cost, item.lead_time
    h = item.holding_cost
    b = item.shortage_cost
    nu = demand.rate
    stock = Q / 2 + R - nu * L + (short if item.lost else 0)
    return (p - c - (K + b * short) / Q) * nu - h * stock


@compilable
def profit(item: Record, policy: Decisions) -> float:
    """The paper's expected profit per period for a price, R and Q (its equation 1)."""
    demand = demand_at(item, policy[0])
    return profit_given(item, demand, policy, shortage(item, demand, policy[1], False))


@compilable
def best_quantity(item: Record | Items, demand: Demand, short: Real) -> Real:
    """Equations 6 and 11: the best Q for a given price and E[S]."""
    per_order = item.order_cost + item.shortage_cost * short
    return np.sqrt(2 * demand.rate * per_order / item.holding_cost)


@compilable
def safety_factor(odds: Real, lost: bool) -> Real:
    """Roughly the normal quantile of the critical ratio, given bν/(hQ), by a logistic stand-in."""
    k = np.log(np.fmax(np.fmin(odds, 1e12), 1e-12 if lost else 1.0)) / 1.7
    return k / np.sqrt(1 + 0.035 * k * k)


class Terms(NamedTuple):
    """The terms of equation 1. Profit is the first less the other three."""

    sales_margin: Array  # (p − c)ν
    ordering_charge: Array  # Kν/Q
    holding_charge: Array  # h(Q/2 + R − νL)
    shortage_charge: Array  # E[S](bν/Q + h), or E[S]·bν/Q under backorders.

    @property
    def profit(self) -> Array:
        """The paper's profit Π."""
        return self.sales_margin - self.ordering_charge - self.holding_charge - self.shortage_charge


def terms(items: Items, policy: Policy) -> Terms:
    """Equation 1 term by term, for a batch of items with any curve and noise."""
    p, R, Q = policy
    items = items.at_order_quantity(Q)
    demand = items.demand(p)
    nu, h = demand.rate, items.holding_cost
    short = demand.scale * items.loss(demand, items.z(demand, R))
    return Terms(
        items.margin(p),
        items.order_cost * nu / Q + items.shared_charge,
        h * (Q / 2 + R - nu * items.lead_time),
        short * (items.shortage_cost * nu / Q + h * items.lost),
    )


def backorder_ratio(items: Items, policy: Policy) -> Array:
    """hQ/(bν), the chance of a stock-out at the best R. From 1 on, there is no best R.

    It is 0 where R is settled otherwise: by a zero lead time, by `min_fill_rate` or by `fixed_z`.
    """
    rate = items.demand(policy.price).rate
    ratio = items.holding_cost * policy.order_quantity / (items.shortage_cost * rate)
    is_free = (items.lead_time > 0) & (items.min_fill_rate == 0) & np.isnan(items.fixed_z)
    return np.where(is_free, ratio, 0)
