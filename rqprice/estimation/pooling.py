"""Empirical Bayes: shrink each item's elasticity towards its group's, after Morris (1983)."""

import numpy as np

from rqprice.arrays import Array

Z = 1.959964
LEAST = 4  # Items with an estimate that a group needs.
BISECTIONS = 50


def pooled(estimate: Array, se: Array, margin: Array, group: Array) -> tuple[Array, Array]:
    """Estimates and their 95% margins, pooled. An item with no estimate (NaN) gets its group's."""
    known = np.isfinite(estimate + margin)
    own, variance = (
        np.where(known, estimate, 0),
        np.where(known, np.maximum(margin / Z, 1e-9) ** 2, np.inf),
    )

    def total(values: Array) -> Array:
        return np.bincount(group, values)[group]

    # Paule and Mandel's spread: the one under which the estimates scatter just as expected.
    count = total(known * 1.0)
    low, high = np.zeros(len(own)), np.sqrt(total(known * (own - total(own) / count) ** 2))
    for _ in range(BISECTIONS):
        spread = (low + high) / 2
        weight = 1 / (np.where(known, se**2 + 1e-18, np.inf) + spread**2)
        centre = total(weight * own) / total(weight)
        wider = total(weight * (own - centre) ** 2) > count - 1
        low, high = np.where(wider, spread, low), np.where(wider, high, spread)

    # The spread is itself estimated, so shrink a little less, and allow for that in the interval.
    weight = 1 / (variance + spread**2)
    centre = total(weight * own) / total(weight)
    shrink = (count - 3) / (count - 1) * variance * weight
    centre_variance = 1 / total(weight)
    spread_variance = np.sqrt(2 / total(weight**2))  # The standard error of spread².
    doubt = (
        np.minimum(2 / (count - 3), (spread_variance * weight) ** 2)
        * (shrink * (own - centre)) ** 2
    )
    posterior = variance * (1 - shrink) + shrink**2 * centre_variance + doubt
    unseen = spread**2 + spread_variance + centre_variance
    value, error = (
        np.where(known, own + shrink * (centre - own), centre),
        np.where(known, posterior, unseen),
    )
    return np.where(count >= LEAST, value, estimate), np.where(
        count >= LEAST, Z * np.sqrt(error), margin
    )
