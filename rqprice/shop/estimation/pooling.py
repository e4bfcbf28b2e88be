"""Empirical Bayes shrinkage of elasticities towards group means (the Fay–Herriot model).

Items with higher margins tend to be less price-sensitive, so the prior mean may include a
regression on the margin. That slope and the between-item variance are common to all groups. The
group means are in turn shrunk towards the catalogue mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.elasticity import Z_975, UnpooledElasticity
from rqprice.shop.per_item import PerItem

# Minimum number of estimates (or groups) for pooling, and for the regression on margin.
LEAST_TO_POOL, LEAST_TO_REGRESS = 4, 10
SLOPE_PRIOR_SD = 5  # Prior SD of the slope of elasticity on margin ÷ price.
# Prior between-item standard deviation of elasticities. Its square has a relative error of 100%.
PRIOR_BETWEEN_SD = 0.5
VARIANCE_ERROR = 0.2  # Relative error assumed common to all estimated sampling variances.
BISECTIONS = 30


@dataclass(frozen=True)
class ElasticityInterval(PerItem):
    """Each item's elasticity and the limits of its 95% interval, or NaN if not estimated."""

    estimate: Array
    low: Array
    high: Array

    @classmethod
    def around(cls, estimate: Array, half_width: Array) -> "ElasticityInterval":
        """Build the symmetric interval `estimate` ± `half_width`."""
        return cls(estimate, estimate - half_width, estimate + half_width)

    @property
    def standard_error(self) -> Array:
        """The standard error implied by the 95% interval, assuming a normal distribution."""
        return (self.high - self.low) / (2 * Z_975)


def pooled(
    own: UnpooledElasticity, group: Array, margin_share: Array | float
) -> ElasticityInterval:
    """Shrink each item's elasticity towards its group mean, and return posterior intervals.

    `group` holds non-negative group numbers. `margin_share` is the covariate margin ÷ price, or NaN
    to omit it. An item with no estimate gets the prior mean of its group. If there are too few
    estimates to pool, the unpooled estimates are returned.
    """
    known = np.isfinite(own.estimate + own.half_width)
    y = np.where(known, own.estimate, 0)
    variance = np.where(known, np.maximum(own.half_width / Z_975, 1e-9) ** 2, np.inf)

    def total(values: Array) -> Array:
        return np.bincount(group, values)[group]

    count = total(known * 1.0)
    has_margin = np.isfinite(margin_share + y)
    regressed = (known & has_margin).sum() >= LEAST_TO_REGRESS
    groups = len(np.unique(group[known]))
    has_margin = has_margin & regressed
    dof = known.sum() - groups - regressed
    if dof < LEAST_TO_POOL - 1:  # Too few to estimate the between-item variance.
        if groups > 1:
            return pooled(own, np.zeros_like(group), margin_share)
        return ElasticityInterval.around(own.estimate, own.half_width)

    def group_mean(weight: Array, borrowing: bool) -> tuple[Array, Array]:
        """Return each item's prior mean, by weighted least squares, and that mean's variance.

        With `borrowing`, the group intercepts are shrunk towards their overall mean.
        """
        # x is the margin less the catalogue's mean. The slope is from differences within groups.
        x = np.where(has_margin, margin_share, 0)
        x = np.where(has_margin, x - np.nan_to_num(weight @ x / (weight @ has_margin)), 0)
        within = np.nan_to_num(x - total(weight * x) / total(weight))
        precision = weight @ within**2 + SLOPE_PRIOR_SD**-2
        slope = weight @ (within * y) / precision
        mass = np.bincount(group, weight)
        level = np.bincount(group, weight * (y - slope * x)) / mass
        level_variance = 1 / mass
        if borrowing:
            level, level_variance = shrunk_to_their_mean(level, level_variance)
        return level[group] + slope * x, level_variance[group] + within**2 / precision

    def q_ratio(between_sd: float) -> float:
        """Return Cochran's Q ÷ degrees of freedom, at a between-item SD of `between_sd`.

        The weights use the standard errors, without the Student's t inflation in `variance`.
        """
        weight = 1 / (np.where(known, own.standard_error**2 + 1e-18, np.inf) + between_sd**2)
        return np.nansum(weight * (y - group_mean(weight, borrowing=False)[0]) ** 2) / dof

    between_sd = _shrunk_between_sd(_paule_mandel(q_ratio, np.ptp(y[known])), variance[known], dof)
    weight = 1 / (variance + between_sd**2)
    mean, mean_variance = group_mean(weight, borrowing=groups >= LEAST_TO_POOL)
    shrinkage = 1 - between_sd**2 * weight
    posterior = shrinkage * between_sd**2 + shrinkage**2 * mean_variance
    estimate = y + shrinkage * (mean - y)
    enough = (count >= LEAST_TO_POOL) | (groups >= LEAST_TO_POOL)
    return ElasticityInterval.around(
        np.where(enough, estimate, own.estimate),
        np.where(enough, Z_975 * np.sqrt(posterior), own.half_width),
    )


def _shrunk_between_sd(measured: float, variances: Array, dof: int) -> float:
    """Return the between-item standard deviation, shrunk from `measured` towards its prior.

    The weight on `measured` falls as the items' sampling `variances` grow, and rises with the
    degrees of freedom. The weight stays below 1 in any sample, since the sampling variances are
    themselves estimates.
    """
    typical = 1 / np.mean(1 / (variances + measured**2))
    error_variance = 2 * typical**2 / dof + (VARIANCE_ERROR * np.median(variances)) ** 2
    data_weight = PRIOR_BETWEEN_SD**4 / (PRIOR_BETWEEN_SD**4 + error_variance)
    return np.sqrt(data_weight * measured**2 + (1 - data_weight) * PRIOR_BETWEEN_SD**2)


def shrunk_to_their_mean(
    estimates: Array, variances: Array, q_margin: float = 0.0
) -> tuple[Array, Array]:
    """Return posterior means and variances under a normal random-effects model.

    `variances` are the sampling variances of the `estimates`. A NaN estimate gets the prior. The
    between-estimate variance is the Paule–Mandel estimate, with the target for Cochran's Q raised
    by `q_margin` standard deviations, so that a positive margin gives more shrinkage.
    """
    known = np.isfinite(estimates + variances)
    y, variances = np.where(known, estimates, 0), np.where(known, variances + 1e-18, np.inf)
    dof = max(known.sum() - 1, 1)
    by_chance = dof + q_margin * np.sqrt(2 * dof)

    def q_ratio(between_sd: float) -> float:
        weight = 1 / (variances + between_sd**2)
        return weight @ (y - np.average(y, weights=weight)) ** 2 / by_chance

    between_sd = _paule_mandel(q_ratio, np.ptp(y[known]))
    weight = 1 / (variances + between_sd**2)
    mean = np.average(y, weights=weight)
    kept = between_sd**2 * weight
    return mean + kept * (y - mean), (1 - kept) * between_sd**2 + (1 - kept) ** 2 / weight.sum()


def _paule_mandel(q_ratio: Callable[[float], float], widest: float) -> float:
    """Paule–Mandel estimate of the between-item standard deviation, by bisection.

    Returns the value in [0, `widest`] at which `q_ratio`, Cochran's Q divided by its target, is 1.
    """
    low = 0.0
    high = widest
    for _ in range(BISECTIONS):
        between_sd = (low + high) / 2
        if q_ratio(between_sd) > 1:
            low = between_sd
        else:
            high = between_sd
    return between_sd
