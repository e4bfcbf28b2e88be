"""Simulate a lost-sales (R, Q) policy with Poisson demand and a stock-dependent price."""

import numpy as np
from numpy.random import Generator

from rqprice.arrays import Array
from rqprice.compiling.compiler import compiled
from rqprice.model.items import Items
from rqprice.simulation.runs import REPLICATIONS, Estimate, estimates, replicated


def measure(
    item: Items, policy: tuple[float, ...], rates: Array, cycles: int, seed: int
) -> dict[str, Estimate]:
    """Estimate profit per period, its components and service measures for a two-price policy.

    `policy` is (price above the threshold, price at or below it, stock threshold, R, Q). `rates`
    holds the Poisson demand rates at those two prices and during a stock-out. `cycles` is the total
    number of order cycles to simulate over all replications.
    """
    price, low_price, level, R, Q = policy
    run = compiled(_two_price_simulator)
    rule = (int(level), int(R), int(Q))
    orders = cycles // REPLICATIONS
    L = float(item.lead_time[0])
    high, low, lost, area, time = replicated(lambda rng: run(rng, rates, rule, L, orders), seed)
    parts = {
        "sales_margin": (high * price + low * low_price - (high + low) * item.unit_cost) / time,
        "ordering_charge": item.order_cost * orders / time,
        "holding_charge": item.holding_cost * area / time,
        "shortage_charge": item.shortage_cost * lost / time,
    }
    service = {"fill_rate": (high + low) / (high + low + lost), "mean_stock": area / time}
    return estimates(parts, service | {"orders_per_period": orders / time})


def _two_price_simulator(
    rng: Generator, rates: Array, rule: tuple[int, int, int], lead_time: float, orders: int
) -> Array:
    """Simulate `orders` regenerative order cycles, each starting with stock R, and return totals.

    `rule` is (stock threshold, R, Q). The five totals are units sold above the threshold, units
    sold at or below it, units lost, on-hand stock in unit-periods, and elapsed time.
    """
    (level, R, Q) = rule
    totals = np.zeros(5)
    for _ in range(orders):
        stock, due = R, lead_time
        while due < np.inf or stock > R:
            shelf = 0 if stock > level else 1 if stock > 0 else 2
            wait = rng.standard_exponential() / rates[shelf]
            totals[3] += stock * min(wait, due)
            totals[4] += min(wait, due)
            if wait >= due:
                stock += Q
                due = np.inf
            else:
                totals[shelf] += 1
                stock = max(stock - 1, 0)
                due -= wait
    return totals
