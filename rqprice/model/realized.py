"""The profit that a policy really earns: (p − c)·sold − b·short − K·orders − h·mean stock.

Backorders. The position is uniform between R and R + Q, which gives every figure exactly.

Lost sales. Stock runs out only with m = ⌊R/Q⌋ + 1 orders open, and the position then rests at mQ.
If ℓ units are lost per order, a share Q/(Q + ℓ) of demand is met, and by Little's law

    mean stock = (Q/2 + R − νL + mℓ)·Q/(Q + ℓ).

With one order open, ℓ is the shortage past R, undershoot included. With more, see `overlap`.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.exposure import LeadTimeDemand
from rqprice.model.items import Demand, Items, Policy
from rqprice.model.overlap import Overlap, erlang


class Performance(NamedTuple):
    """What a policy earns and serves, per period."""

    profit: Array
    sales_margin: Array
    ordering_charge: Array
    holding_charge: Array
    shortage_charge: Array
    fill_rate: Array
    mean_stock: Array
    orders_per_period: Array


def performance(items: Items, policy: Policy) -> Performance:
    """Profit, its parts and the service given."""
    p, R, Q = policy
    demand = items.demand(p)
    lead = LeadTimeDemand(items, demand, Q)
    R = lead.position(R)
    net = Q / 2 + R - demand.rate * items.lead_time + lead.lattice * demand.scale / 2
    if items.lost:
        most = np.floor(R / Q + 1e-9) + 1
        lost = _lost_per_order(items, demand, lead, Policy(p, R, Q), most)
        if (items.family.demand, items.family.noise) == (
            "multiplicative",
            "poisson",
        ):  # No lump finds more than mQ.
            lost = np.maximum(lost, demand.scale / most - Q)
        fill_rate = Q / (Q + lost)
        stock, sold = (net + most * lost) * fill_rate, demand.rate * fill_rate
    else:
        low, high = lead.beyond(R, backlog=True), lead.beyond(R + Q, backlog=True)
        fill_rate = np.clip(1 - (low.short - high.short) / Q, 0, 1)
        stock, sold = net + (low.backlog - high.backlog) / Q, demand.rate

    stock, orders = np.maximum(stock, 0), sold / Q
    margin, ordering, holding = (
        (p - items.unit_cost) * sold,
        items.order_cost * orders,
        items.holding_cost * stock,
    )
    shortage = items.shortage_cost * demand.rate * (1 - fill_rate)
    profit = margin - ordering - holding - shortage
    return Performance(profit, margin, ordering, holding, shortage, fill_rate, stock, orders)


def profit(items: Items, policy: Policy) -> Array:
    """Profit alone."""
    return performance(items, policy).profit


def is_exact(items: Items, policy: Policy) -> Array:
    """Where `performance` is exact for the process that the item describes."""
    p, R, Q = policy
    demand = items.demand(p)
    lead = LeadTimeDemand(items, demand, Q)
    if items.lost:
        unit_lumps = items.family.noise == "poisson" and lead.lattice
        return unit_lumps & ((R < Q) | (1.5 * demand.scale > Q) | (items.lead_time == 0))
    # Lumps of one size, if in or near a simple ratio to Q, keep the position from being uniform.
    finer = items.noise(demand).discrete & np.equal(demand.steady, 0)
    return np.broadcast_to((lead.lattice | ~finer) & (items.family.noise != "normal"), Q.shape)


def overlap_of(items: Items, demand: Demand, policy: Policy, short: Array) -> Overlap:
    """What the approximation for R ≥ Q depends on."""
    sd, lump = items.spread(demand), demand.lump
    steady = 0.0 if items.family.noise == "normal" else demand.steady / demand.rate
    return Overlap(
        short / sd, policy.reorder_point / sd, policy.order_quantity / sd, lump / sd, steady
    )


def _lost_per_order(
    items: Items, demand: Demand, lead: LeadTimeDemand, policy: Policy, most: Array
) -> Array:
    _, R, Q = policy
    short = np.maximum(lead.beyond(R).short, 0)
    if not (several := most > 1).any():
        return short
    shared = short * overlap_of(items, demand, policy, short).multiplier()
    lost = np.maximum(shared, demand.rate * items.lead_time - R) / most
    if items.family.noise == "poisson" and np.any(
        single := lead.lattice & (1.000001 * demand.scale > Q)
    ):
        lost = np.where(single, erlang(items.noise(demand), R / demand.scale) * demand.scale, lost)
    return np.where(several, lost, short)
