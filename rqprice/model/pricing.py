"""The riskless price, which maximises the margin (p − cost)·ν(p): the paper's p⁰ at cost c."""

from functools import partial

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items

BISECTIONS = 60
COARSE_BISECTIONS = (
    16  # Bisection steps when the price is only the starting point of a local search.
)


def concave_margin(items: Items) -> bool:
    """Return whether the margin is a concave function of the demand rate for these items.

    It is not for additive demand with a nonlinear curve, where the mean noise μ sells at any price.
    """
    demand, curve, _, _ = items.family
    return curve.concave_margin and (demand != "additive" or curve.linear)


def best_price(items: Items, cost: Array, low: Array, high: Array) -> Array:
    """Return each item's price in [low, high] that maximises (price − cost) × mean demand."""
    if not concave_margin(items):
        return _local_maximum_or_upper_bound(items, cost, low, high)
    if items.family.demand == "additive":
        cost = cost + items.mu / items.beta  # Equivalent to adding μ to the intercept α.
    return np.minimum(np.maximum(items.curve.best_price(cost), low), high)


def starting_price(items: Items) -> Array:
    """Return a starting price for local search: the margin's first local maximum in price.

    The unit cost is first increased by the ordering cost per unit at the economic order quantity.
    """
    peak = (
        best_price if concave_margin(items) else partial(_interior_maximum, steps=COARSE_BISECTIONS)
    )
    base = peak(items, items.unit_cost, items.low_price, items.high_price)
    ordering = np.sqrt(items.order_cost * items.holding_cost / (2 * items.demand(base).rate))
    cost = items.unit_cost + np.minimum(ordering, np.maximum(base - items.unit_cost, 0) / 4)
    start = peak(items, cost, base, items.high_price)
    if concave_margin(items):
        return start
    # Even if the margin is increasing, profit may have a local maximum at a lower price.
    at_top = start > 0.999 * np.minimum(items.high_price, items.curve.inflection(cost))
    return np.where(at_top | (base < 1.001 * items.low_price), items.low_price, start)


def _local_maximum_or_upper_bound(items: Items, cost: Array, low: Array, high: Array) -> Array:
    """Return the margin's interior local maximiser or the price `high`, whichever earns more."""
    peak = _interior_maximum(items, cost, low, high)
    at_peak, at_upper_bound = ((p - cost) * items.demand(p).rate for p in (peak, high))
    return np.where(at_peak > at_upper_bound, peak, high)


def _interior_maximum(
    items: Items, cost: Array, low: Array, high: Array, steps: int = BISECTIONS
) -> Array:
    """Return the price in [low, high] at the margin's first local maximum, by bisection.

    The margin is concave below its inflection point and convex above, so it has at most one
    interior local maximum.
    """
    curve = items.curve
    left = low
    right = np.clip(curve.inflection(cost), low, high)
    for _ in range(steps):
        middle = np.sqrt(left * right)
        rising = items.mu + curve(middle) + (middle - cost) * curve.slope(middle) > 0
        left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    return left
