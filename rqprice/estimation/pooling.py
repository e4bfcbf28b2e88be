"""Empirical Bayes: shrink each item's estimate towards its group's, after Morris (1983).

A price that someone chose is itself evidence, since items with thin margins tend to be the more
elastic. So the group's value can be a line in the margin, whose slope the group's estimates give.
"""

import numpy as np

from rqprice.arrays import Array

Z = 1.959964
LEAST = 4  # Items with an estimate that a group needs.
LEAST_FOR_LINE = 10
SLOPE = 5  # How steep the line may plausibly be: elasticity per unit of margin over price.
BISECTIONS = 30


def pooled(
    estimate: Array,
    se: Array,
    margin: Array,
    group: Array,
    covariate: Array | float = np.nan,
    least_spread: float = 0.0,
) -> tuple[Array, Array]:
    """Estimates and their 95% margins, pooled. An item with no estimate (NaN) gets its group's."""
    known = np.isfinite(estimate + margin)
    own = np.where(known, estimate, 0)
    variance = np.where(known, np.maximum(margin / Z, 1e-9) ** 2, np.inf)

    def total(values: Array) -> Array:
        return np.bincount(group, values)[group]

    def line(weight: Array) -> tuple[Array, Array]:
        """The weighted least-squares line at each item, and its variance there."""
        placed = np.isfinite(covariate + own) & sloped
        x = np.where(placed, covariate, 0)
        x = np.where(placed, x - total(weight * x) / total(weight * placed), 0)
        precision = total(weight * x * x) + SLOPE**-2
        centre = total(weight * own) / total(weight) + x * total(weight * x * own) / precision
        return centre, 1 / total(weight) + x * x / precision

    # Paule and Mandel's spread: the one under which the estimates scatter just as expected.
    count, sloped = (
        total(known * 1.0),
        total(known * np.isfinite(covariate + own)) >= LEAST_FOR_LINE,
    )
    freedom = count - 1 - sloped
    low, high = np.zeros(len(own)), np.sqrt(total(known * (own - total(own) / count) ** 2))
    for _ in range(BISECTIONS):
        spread = (low + high) / 2
        weight = 1 / (np.where(known, se**2 + 1e-18, np.inf) + spread**2)
        wider = total(weight * (own - line(weight)[0]) ** 2) > freedom
        low, high = np.where(wider, spread, low), np.where(wider, high, spread)

    spread = np.maximum(spread, least_spread)
    # The spread is itself estimated, so shrink a little less, and allow for that in the interval.
    weight = 1 / (variance + spread**2)
    centre, centre_variance = line(weight)
    shrink = (freedom - 2) / freedom * variance * weight
    spread_variance = np.sqrt(2 / total(weight**2))  # The standard error of spread².
    doubt = np.minimum(2 / (freedom - 2), (spread_variance * weight) ** 2)
    posterior = variance * (1 - shrink) + shrink**2 * (
        centre_variance + doubt * (own - centre) ** 2
    )
    unseen = spread**2 + spread_variance + centre_variance
    value, error = (
        np.where(known, own + shrink * (centre - own), centre),
        np.where(known, posterior, unseen),
    )
    enough = count >= LEAST
    return np.where(enough, value, estimate), np.where(enough, Z * np.sqrt(error), margin)
