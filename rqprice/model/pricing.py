"""The price that maximises the margin (p − cost)·ν(p): the paper's p⁰ when the cost is c."""

from functools import partial

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items

BISECTIONS = 60
ROUGH = 16  # Bisections, for a price that only starts a climb.


def concave_margin(items: Items) -> bool:
    """Whether margin is concave in demand. If not, μ keeps selling at any price, however high."""
    demand, curve, _, _ = items.family
    return curve.concave_margin and (demand != "additive" or curve.linear)


def best_price(items: Items, cost: Array, low: Array, high: Array) -> Array:
    """The best price between `low` and `high`, were each unit to cost `cost`."""
    if not concave_margin(items):
        return _peak_or_ceiling(items, cost, low, high)
    if items.family.demand == "additive":
        cost = cost + items.mu / items.beta  # Adding μ to α moves the best price just as this does.
    return np.minimum(np.maximum(items.curve.best_price(cost), low), high)


def starting_price(items: Items) -> Array:
    """The first peak of the margin, once each unit also bears the cost of an economic order."""
    peak = best_price if concave_margin(items) else partial(_inner_peak, steps=ROUGH)
    base = peak(items, items.unit_cost, items.low_price, items.high_price)
    ordering = np.sqrt(items.order_cost * items.holding_cost / (2 * items.demand(base).rate))
    cost = items.unit_cost + np.minimum(ordering, np.maximum(base - items.unit_cost, 0) / 4)
    start = peak(items, cost, base, items.high_price)
    if concave_margin(items):
        return start
    # A margin that only rises can still leave profit a peak lower down.
    at_top = start > 0.999 * np.minimum(items.high_price, items.curve.inflection(cost))
    return np.where(at_top | (base < 1.001 * items.low_price), items.low_price, start)


def _peak_or_ceiling(items: Items, cost: Array, low: Array, high: Array) -> Array:
    peak = _inner_peak(items, cost, low, high)
    at_peak, at_ceiling = ((p - cost) * items.demand(p).rate for p in (peak, high))
    return np.where(at_peak > at_ceiling, peak, high)


def _inner_peak(
    items: Items, cost: Array, low: Array, high: Array, steps: int = BISECTIONS
) -> Array:
    """The margin is concave up to the inflection and convex beyond, so it has one peak at most."""
    curve = items.curve
    left = low
    right = np.clip(curve.inflection(cost), low, high)
    for _ in range(steps):
        middle = np.sqrt(left * right)
        rising = items.mu + curve(middle) + (middle - cost) * curve.slope(middle) > 0
        left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    return left
