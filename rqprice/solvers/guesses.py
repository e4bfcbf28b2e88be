"""Where to start a climb."""

import numpy as np

from rqprice.arrays import Array
from rqprice.model import paper
from rqprice.model.items import Items, Policy
from rqprice.model.pricing import best_price
from rqprice.solvers.paper.row_operations import take
from rqprice.solvers.paper.stocking import safety_factor
from rqprice.solvers.surface import Surface, within

ROUGH_PRICES = np.linspace(0, 1, 13) ** 2  # From p⁰ to the top of the range, in logs.


def rough_price(items: Items) -> Array:
    """The best of a few prices, charging the cost of an economic order and some safety stock."""
    prices = _ladder(items)
    demand = items.demand(prices)
    Q = within(items, paper.best_quantity(items, demand, 0.0))
    cost = items.order_cost * demand.rate / Q + items.holding_cost * (Q / 2 + items.spread(demand))
    profit = np.nan_to_num((prices - items.unit_cost) * demand.rate - cost, nan=-np.inf)
    return prices[profit.argmax(axis=0), np.arange(len(items))]


def guess(surface: Surface, items: Items, price: Array, empty: bool = False) -> Policy:
    """R and Q from the economic order and the critical ratio; or, if `empty`, for R = 0."""
    demand = items.demand(price)
    Q, mean = paper.best_quantity(items, demand, 0.0), demand.rate * items.lead_time
    if empty:
        return Policy(
            price, np.zeros(len(items)), within(items, Q if items.lost else np.hypot(Q, mean))
        )
    sd, penalty = items.spread(demand), items.shortage_cost
    Q = within(items, Q + sd / 3)
    if items.lost and surface.model == "realized":
        penalty = penalty + np.maximum(price - items.unit_cost - items.order_cost / Q, 0)
    k = safety_factor(penalty * demand.rate / (items.holding_cost * Q), items.lost)
    return Policy(price, np.maximum(mean + k * sd, 0), Q)


def best_guess(surface: Surface, items: Items, empty: bool) -> Policy:
    """The best of the guesses at a few prices, by the model itself."""
    prices = _ladder(items)
    repeated = items.take(np.tile(np.arange(len(items)), len(prices)))
    tried = surface.point(repeated, guess(surface, repeated, prices.ravel(), empty))
    rung = tried.profit.reshape(prices.shape).argmax(axis=0)
    return take(tried.policy, rung * len(items) + np.arange(len(items)))


def _ladder(items: Items) -> Array:
    base = best_price(items, items.unit_cost, items.low_price, items.high_price)
    return np.minimum(base * (items.high_price / base) ** ROUGH_PRICES[:, None], items.high_price)
