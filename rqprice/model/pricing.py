"""The price that maximises the margin (p − cost)·ν(p): the paper's p⁰ when the cost is c."""

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items

BISECTIONS = 60


def concave_margin(items: Items) -> bool:
    """Whether margin is concave in demand. If not, μ keeps selling at any price, however high."""
    return items.family.demand != "additive" or items.family.curve == "linear"


def best_price(items: Items, cost: Array, low: Array, high: Array) -> Array:
    """The best price between `low` and `high`, were each unit to cost `cost`."""
    if not concave_margin(items):
        return _peak_or_ceiling(items, cost, low, high)
    if items.family.demand == "additive":
        cost = cost + items.mu / items.beta  # Adding μ to α moves the best price just as this does.
    return np.minimum(np.maximum(items.curve.best_price(cost), low), high)


def _peak_or_ceiling(items: Items, cost: Array, low: Array, high: Array) -> Array:
    """The margin is concave up to the inflection and convex beyond, so it has one peak at most."""
    curve = items.curve
    left, right = low, np.clip(curve.inflection(cost), low, high)
    for _ in range(BISECTIONS):
        middle = np.sqrt(left * right)
        rising = items.mu + curve(middle) + (middle - cost) * curve.slope(middle) > 0
        left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    at_peak, at_ceiling = ((p - cost) * items.demand(p).rate for p in (left, high))
    return np.where(at_peak > at_ceiling, left, high)
