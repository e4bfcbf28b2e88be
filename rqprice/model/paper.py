"""Expected profit per period by the Hadley–Whitin approximation (the paper's equation 1).

    Π = (p − c)ν − Kν/Q − h(Q/2 + R − νL) − E[S](bν/Q + h)

Here ν is the demand rate, L the lead time and E[S] the expected shortage per cycle, and c, K, h and
b are the unit, order, holding and shortage costs. Under backorders the h·E[S] term is dropped.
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
    """Return E[S], the expected units by which lead-time demand exceeds `reorder_point`.

    For discrete noise, `smooth` interpolates smoothly between whole units instead of linearly.
    """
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
    """Return the Hadley–Whitin profit per period, given the expected shortage per cycle `short`."""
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
    """Return the EOQ with shortage costs, √(2ν(K + b·short)/h): the paper's equations 6 and 11.

    `short` is the expected shortage per cycle, in units.
    """
    per_order = item.order_cost + item.shortage_cost * short
    return np.sqrt(2 * demand.rate * per_order / item.holding_cost)


@compilable
def safety_factor(odds: Real, lost: bool) -> Real:
    """Approximate the standard normal quantile of the critical ratio, given `odds` = bν/(hQ).

    The approximation is a rescaled logit. Under backorders (`lost` false) the result is at least 0.
    """
    k = np.log(np.fmax(np.fmin(odds, 1e12), 1e-12 if lost else 1.0)) / 1.7
    return k / np.sqrt(1 + 0.035 * k * k)


class Terms(NamedTuple):
    """The terms of the Hadley–Whitin profit per period: the sales margin and three costs."""

    sales_margin: Array  # (p − c)ν
    ordering_charge: Array  # Kν/Q
    holding_charge: Array  # h(Q/2 + R − νL)
    shortage_charge: Array  # E[S](bν/Q + h), or E[S]·bν/Q under backorders.

    @property
    def profit(self) -> Array:
        """The profit per period Π: sales margin less ordering, holding and shortage costs."""
        return self.sales_margin - self.ordering_charge - self.holding_charge - self.shortage_charge


def terms(items: Items, policy: Policy) -> Terms:
    """Return the terms of each item's Hadley–Whitin profit, for any demand curve and noise."""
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
    """Return hQ/(bν), the stock-out probability per cycle at the optimal R under backorders.

    A ratio of 1 or more means that no optimal R exists. The result is 0 for items whose R is
    determined by a zero lead time, by `min_fill_rate` or by `fixed_z`.
    """
    rate = items.demand(policy.price).rate
    ratio = items.holding_cost * policy.order_quantity / (items.shortage_cost * rate)
    is_free = (items.lead_time > 0) & (items.min_fill_rate == 0) & np.isnan(items.fixed_z)
    return np.where(is_free, ratio, 0)
