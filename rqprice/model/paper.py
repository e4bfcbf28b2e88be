"""The paper's profit: equation 1, the Hadley–Whitin approximation.

    Π = (p − c)ν − Kν/Q − h(Q/2 + R − νL) − E[S](bν/Q + h)

Under backorders the h·E[S] term is dropped.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Demand, Items, Policy


def shortage(items: Items, demand: Demand, reorder_point: Array) -> Array:
    """E[S], the expected shortage in a lead time."""
    noise, z = items.noise(demand), items.z(demand, reorder_point)
    tail = noise.tail_at(z, smooth=items.family.demand == "counts")
    return demand.scale * noise.loss(z, tail)


def profit_given(items: Items, demand: Demand, policy: Policy, short: Array) -> Array:
    """Equation 1, with E[S] already known."""
    p, R, Q = policy
    K, c, L = items.order_cost, items.unit_cost, items.lead_time
    h, b, nu = items.holding_cost, items.shortage_cost, demand.rate
    stock = Q / 2 + R - nu * L + (short if items.lost else 0)
    return (p - c - (K + b * short) / Q) * nu - h * stock


def profit(items: Items, policy: Policy) -> Array:
    """Equation 1."""
    demand = items.demand(policy.price)
    return profit_given(items, demand, policy, shortage(items, demand, policy.reorder_point))


def best_quantity(items: Items, demand: Demand, short: Array | float) -> Array:
    """Equations 6 and 11: the best Q for a given price and E[S]."""
    per_order = items.order_cost + items.shortage_cost * short
    return np.sqrt(2 * demand.rate * per_order / items.holding_cost)


def backorder_ratio(items: Items, policy: Policy) -> Array:
    """hQ/(bν), the chance of a stock-out at the best R. From 1 on, there is no best R.

    It is 0 where R is settled otherwise: by a zero lead time, or by `min_fill_rate`.
    """
    ratio = (
        items.holding_cost
        * policy.order_quantity
        / (items.shortage_cost * items.demand(policy.price).rate)
    )
    return np.where((items.lead_time > 0) & (items.min_fill_rate == 0), ratio, 0)
