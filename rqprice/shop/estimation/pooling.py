"""Empirical Bayes: shrink each item's estimate towards its group's, after Fay and Herriot (1979).

Items with higher margins tend to be less price-sensitive, since someone chose their prices. So the
group's mean can be a regression on the margin. That slope, and the spread of items around their
group, are the same in all groups. The groups' means are in turn shrunk towards the catalogue's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.elasticity import Z_975, OwnElasticity
from rqprice.shop.per_item import PerItem

LEAST_TO_POOL, LEAST_TO_REGRESS = 4, 10  # Items with an estimate, or groups, that it takes.
SLOPE_PRIOR_SD = 5  # Of the elasticity on the margin as a share of the price.
USUAL_SPREAD = 0.5  # Of like items' elasticities, before any are seen. Its square may be 100% off.
VARIANCE_ERROR = 0.2  # The share by which a catalogue's estimated variances may all be off.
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


def pooled(own: OwnElasticity, group: Array, margin_share: Array | float) -> ElasticityInterval:
    """Shrink the estimates within each numbered group. An item that has none gets its group's.

    `margin_share` is NaN where it is not to be used.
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
    freedom = known.sum() - groups - regressed
    if freedom < LEAST_TO_POOL - 1:  # Too few items share a group to show how they differ.
        if groups > 1:
            return pooled(own, np.zeros_like(group), margin_share)
        return ElasticityInterval.around(own.estimate, own.half_width)

    def group_mean(weight: Array, borrowing: bool) -> tuple[Array, Array]:
        """The weighted least-squares line at each item's margin, and its variance there."""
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

    def scatter(spread: float) -> float:
        """This goes by plain standard errors, where `variance` is widened by Student's t."""
        weight = 1 / (np.where(known, own.standard_error**2 + 1e-18, np.inf) + spread**2)
        return np.nansum(weight * (y - group_mean(weight, borrowing=False)[0]) ** 2) / freedom

    spread = _believed_spread(_paule_mandel(scatter, np.ptp(y[known])), variance[known], freedom)
    weight = 1 / (variance + spread**2)
    mean, mean_variance = group_mean(weight, borrowing=groups >= LEAST_TO_POOL)
    shrinkage = 1 - spread**2 * weight
    posterior = shrinkage * spread**2 + shrinkage**2 * mean_variance
    estimate = y + shrinkage * (mean - y)
    enough = (count >= LEAST_TO_POOL) | (groups >= LEAST_TO_POOL)
    return ElasticityInterval.around(
        np.where(enough, estimate, own.estimate),
        np.where(enough, Z_975 * np.sqrt(posterior), own.half_width),
    )


def _believed_spread(measured: float, variances: Array, freedom: int) -> float:
    """The items' spread, weighed against the usual one by how well such estimates can show it.

    Rough estimates show it badly, however many there are, since their own variances are in doubt.
    """
    typical = 1 / np.mean(1 / (variances + measured**2))
    doubt = 2 * typical**2 / freedom + (VARIANCE_ERROR * np.median(variances)) ** 2
    trust = USUAL_SPREAD**4 / (USUAL_SPREAD**4 + doubt)
    return np.sqrt(trust * measured**2 + (1 - trust) * USUAL_SPREAD**2)


def shrunk_to_their_mean(
    estimates: Array, variances: Array, doubt: float = 0.0
) -> tuple[Array, Array]:
    """The posterior mean and variance of each of some estimates. One that is NaN gets the prior.

    They are taken to differ only as far as they scatter beyond chance by `doubt` standard errors.
    """
    known = np.isfinite(estimates + variances)
    y, variances = np.where(known, estimates, 0), np.where(known, variances + 1e-18, np.inf)
    freedom = max(known.sum() - 1, 1)
    by_chance = freedom + doubt * np.sqrt(2 * freedom)

    def scatter(spread: float) -> float:
        weight = 1 / (variances + spread**2)
        return weight @ (y - np.average(y, weights=weight)) ** 2 / by_chance

    spread = _paule_mandel(scatter, np.ptp(y[known]))
    weight = 1 / (variances + spread**2)
    mean = np.average(y, weights=weight)
    kept = spread**2 * weight
    return mean + kept * (y - mean), (1 - kept) * spread**2 + (1 - kept) ** 2 / weight.sum()


def _paule_mandel(scatter: Callable[[float], float], widest: float) -> float:
    """The spread of true values under which estimates `scatter` just as expected, which is by 1."""
    low = 0.0
    high = widest
    for _ in range(BISECTIONS):
        spread = (low + high) / 2
        if scatter(spread) > 1:
            low = spread
        else:
            high = spread
    return spread
