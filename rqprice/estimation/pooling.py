"""Empirical Bayes: shrink each item's estimate towards its group's, after Morris (1983).

Items with higher margins tend to be less price-sensitive, since someone chose their prices. So the
group's mean can be a regression on the margin, whose slope the group's own estimates give.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.elasticity import OwnElasticity
from rqprice.per_item import PerItem

Z_975 = 1.959964  # Standard errors to each end of a 95% interval.
LEAST_TO_POOL, LEAST_TO_REGRESS = 4, 10  # Items with an estimate that a group needs.
SLOPE_PRIOR_SD = 5  # Of the elasticity on the margin as a share of the price.
BISECTIONS = 30


@dataclass(frozen=True)
class ElasticityInterval(PerItem):
    """Each item's elasticity and the ends of its 95% interval. NaN where there is none."""

    estimate: Array
    low: Array
    high: Array

    @classmethod
    def around(cls, estimate: Array, half_width: Array) -> "ElasticityInterval":
        """The interval that reaches so far to either side."""
        return cls(estimate, estimate - half_width, estimate + half_width)

    @property
    def standard_error(self) -> Array:
        """The standard error that the interval implies."""
        return (self.high - self.low) / (2 * Z_975)


def pooled(
    own: OwnElasticity, group: Array, margin_share: Array | float, least_spread: float
) -> ElasticityInterval:
    """Shrink the estimates within each numbered group. An item that has none gets its group's.

    `margin_share` is NaN where it is not to be used. True elasticities within a group are taken to
    have a standard deviation of at least `least_spread`.
    """
    known = np.isfinite(own.estimate + own.half_width)
    y = np.where(known, own.estimate, 0)
    variance = np.where(known, np.maximum(own.half_width / Z_975, 1e-9) ** 2, np.inf)

    def total(values: Array) -> Array:
        return np.bincount(group, values)[group]

    count, has_margin = total(known * 1.0), np.isfinite(margin_share + y)
    regressed = total(known * has_margin) >= LEAST_TO_REGRESS
    has_margin, freedom = has_margin & regressed, count - 1 - regressed

    def group_mean(weight: Array) -> tuple[Array, Array]:
        """The weighted least-squares line at each item's margin, and its variance there."""
        x = np.where(has_margin, margin_share, 0)
        x = np.where(has_margin, x - total(weight * x) / total(weight * has_margin), 0)
        precision = total(weight * x * x) + SLOPE_PRIOR_SD**-2
        mean = total(weight * y) / total(weight) + x * total(weight * x * y) / precision
        return mean, 1 / total(weight) + x * x / precision

    # Paule and Mandel's spread: the one under which the estimates scatter just as expected.
    low, high = np.zeros(len(y)), np.sqrt(total(known * (y - total(y) / count) ** 2))
    for _ in range(BISECTIONS):
        spread = (low + high) / 2
        weight = 1 / (np.where(known, own.standard_error**2 + 1e-18, np.inf) + spread**2)
        wider = total(weight * (y - group_mean(weight)[0]) ** 2) > freedom
        low, high = np.where(wider, spread, low), np.where(wider, high, spread)
    spread = np.maximum(spread, least_spread)

    # The spread is itself estimated, so shrink a little less, and allow for that in the interval.
    weight = 1 / (variance + spread**2)
    mean, mean_variance = group_mean(weight)
    shrinkage = (freedom - 2) / freedom * variance * weight
    spread_error = np.sqrt(2 / total(weight**2))  # The standard error of spread².
    shrinkage_doubt = np.minimum(2 / (freedom - 2), (spread_error * weight) ** 2) * (y - mean) ** 2
    posterior = variance * (1 - shrinkage) + shrinkage**2 * (mean_variance + shrinkage_doubt)
    posterior = np.where(known, posterior, spread**2 + spread_error + mean_variance)
    estimate = np.where(known, y + shrinkage * (mean - y), mean)
    return ElasticityInterval.around(
        np.where(count >= LEAST_TO_POOL, estimate, own.estimate),
        np.where(count >= LEAST_TO_POOL, Z_975 * np.sqrt(posterior), own.half_width),
    )
