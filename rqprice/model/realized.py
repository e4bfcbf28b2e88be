"""The realized model: long-run average profit per period of a price and an (R, Q) policy.

    profit = (p − c)·units sold − b·units short − K·orders − h·mean stock

Backorders. The inventory position is uniform between R and R + Q, which gives exact results. Any
`backorder_cost` is charged on the mean backlog, and is part of the shortage charge.

Lost sales. A stock-out occurs only with m = ⌊R/Q⌋ + 1 orders outstanding, and the inventory
position then stays at mQ. If ℓ units are lost per order, the fill rate is Q/(Q + ℓ), and by
Little's law

    mean stock = (Q/2 + R − νL + mℓ)·Q/(Q + ℓ).

The module `lost_sales` approximates ℓ, and corrects mℓ for large demand sizes. `timing` handles
periodic review and stochastic lead times, and `capacity` a limit on the order per review.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.capacity import capped, is_capped, largest_order
from rqprice.model.demand import demand_at
from rqprice.model.exposure import POISSON, Exposure, Process, exposure, process_of
from rqprice.model.lost_sales import lost_per_order, max_outstanding_orders
from rqprice.model.noise import DISCRETE, IS_PROCESS
from rqprice.model.record import Decisions, Record
from rqprice.model.timing import has_review_or_random_lead_time, service


class Performance(NamedTuple):
    """A policy's long-run profit and its components per period, and its service measures."""

    profit: float
    sales_margin: float
    ordering_charge: float
    holding_charge: float
    shortage_charge: float
    fill_rate: float
    mean_stock: float
    orders_per_period: float


@compilable
def performance(item: Record, policy: Decisions) -> Performance:
    """Return the long-run profit, costs and service of one item under `policy` = (p, R, Q)."""
    p, R, Q = policy
    process = process_of(item, demand_at(item, p), Q, False)
    if process.unit:  # On a lattice, round R down to a lattice point.
        R = np.floor(R / process.unit + 1e-9) * process.unit
    return performance_given(
        item,
        process,
        exposure(item, process, R),
        (p, R, Q),
        max_outstanding_orders(R, Q, process.unit),
    )


@compilable
def performance_given(
    item: Record, process: Process, at_R: Exposure, policy: Decisions, open_orders: float
) -> Performance:
    """Return a policy's `Performance`, reusing intermediate results that the caller has.

    `at_R` is the `Exposure` at the reorder point, and `open_orders` is the maximum number of
    outstanding orders.
    """
    p, R, Q = policy
    rate = process.demand.rate
    net = (Q + process.unit) / 2 + R - rate * item.lead_time
    if has_review_or_random_lead_time(item):
        timed = service(item, process, R, Q)
        sold = rate
        if is_capped(item, process, Q):
            timed = capped(item, process, Q, timed)
            sold = min(rate, max(largest_order(item, process.demand), Q) / item.review_period)
        fill_rate, stock, orders, backlog = timed
        sold = rate * fill_rate if item.lost else sold
    elif item.lost:
        lost, raised = lost_per_order(item, process, at_R, R, Q, open_orders)
        fill_rate = Q / (Q + lost)
        stock = (net + raised) * fill_rate
        backlog = 0.0
        sold = rate * fill_rate
        orders = sold / Q
    else:
        at_top = exposure(item, process, R + Q)
        fill_rate = min(max(1 - (at_R.short - at_top.short) / Q, 0.0), 1.0)
        backlog = (at_R.backlog - at_top.backlog) / Q
        stock = net + backlog
        sold = rate
        orders = sold / Q
    stock = max(stock, 0.0)
    margin = (p - item.unit_cost) * sold
    ordering = item.order_cost * orders
    holding = item.holding_cost * stock
    shortage = item.shortage_cost * rate * (1 - fill_rate)
    if item.backorder_cost > 0:
        shortage += item.backorder_cost * backlog
    profit = margin - ordering - holding - shortage
    return Performance(profit, margin, ordering, holding, shortage, fill_rate, stock, orders)


@compilable
def is_exact(item: Record, policy: Decisions) -> bool:
    """Return whether `performance` is exact, not approximate, for this item and policy."""
    p, R, Q = policy
    process = process_of(item, demand_at(item, p), Q, False)
    _, demand, unit, _ = process
    if item.lead_time_sd > 0 or (item.lost and item.review_period > 0):
        return False
    if is_capped(item, process, Q):
        return False
    if item.lost:
        equal_demand_sizes = item.noise == POISSON and unit > 0
        one_demand_per_order = 1.5 * unit > Q  # Q is a whole number of demand units.
        return equal_demand_sizes and (R < Q or one_demand_per_order or item.lead_time == 0)
    # With a constant demand size in or near a simple ratio to Q, the inventory position is not
    # uniformly distributed.
    uniform = unit > 0 or not (DISCRETE[item.noise] and demand.steady == 0)
    return uniform and IS_PROCESS[item.noise]
