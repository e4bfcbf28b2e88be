"""Unpooled estimates of each item's price elasticity, and of its demand at today's price."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from rqprice.arrays import Array
from rqprice.shop.estimation.design import FIRST_CONTROL, Design
from rqprice.shop.estimation.regression import CONSTANT, PRICE, Coefficients, predict
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

STEEPEST = 50  # An estimate of greater magnitude is discarded as spurious.
Z_975 = float(ndtri(0.975))  # Half-width of a 95% normal interval, in standard errors.


@dataclass(frozen=True)
class UnpooledElasticity(PerItem):
    """Each item's elasticity at today's price, with its standard error and 95% half-width.

    The estimate uses only the item's own sales, with no shrinkage, and is NaN if unidentified.
    """

    estimate: Array
    standard_error: Array
    half_width: Array  # Half-width of the 95% confidence interval.

    @classmethod
    def of(cls, found: Coefficients, spell_variance: float, linear: bool) -> "UnpooledElasticity":
        """Convert the regressions' price coefficients to elasticities with 95% intervals.

        `spell_variance` is the variance τ² of the demand shock shared by a price spell, which is a
        run of periods at one regular price. For a `linear` demand curve, the slope is divided by
        the intercept to give an elasticity.
        """
        slope, independent = found.estimate[:, PRICE], found.variance[:, PRICE]
        lasting = spell_variance * found.per_spell_variance[:, PRICE]
        half_width = np.sqrt(
            independent * stdtrit(found.degrees_of_freedom, 0.975) ** 2 + lasting * Z_975**2
        )
        level = found.estimate[:, CONSTANT] if linear else 1
        sound = np.isfinite(half_width) & (np.abs(slope) < STEEPEST * level)
        level = np.where(sound, level, np.nan)
        return cls(slope / level, np.sqrt(independent + lasting) / level, half_width / level)

    def at_usual_pass_through(self, relative: Array) -> "UnpooledElasticity":
        """Linearise instrumental-variable estimates about the catalogue mean, for pooling.

        Each estimate is a ratio whose denominator is the first-stage slope (pass-through). Noise
        that raises the denominator both lowers the standard error and pulls the estimate towards
        the uninstrumented estimate, which would bias a precision-weighted mean. `relative` is each
        item's first-stage slope divided by the catalogue's median.
        """
        weight = 1 / (relative * self.half_width**2)
        mean = np.nansum(weight * self.estimate) / np.nansum(weight)
        errors = np.abs(relative) * [self.standard_error, self.half_width]
        return UnpooledElasticity(mean + relative * (self.estimate - mean), *errors)


@dataclass(frozen=True)
class RegressionLevel(PerItem):
    """Each item's mean and variance of demand per period, and its promotion multipliers.

    The mean and variance are regression estimates at today's price, with no promotion.
    """

    mean: Array
    variance: Array
    flag_lifts: Array  # Item × flag: the factor by which each promotion flag multiplies sales.

    @classmethod
    def of(cls, design: Design, history: History, slope: Array) -> "RegressionLevel":
        """Estimate demand by refitting each regression with its price coefficient at `slope`."""
        panel, whole = design.panel, design.regression
        estimator = whole.estimator
        X = whole.X.copy()
        offset = whole.offset + X[:, PRICE] * slope[:, None]
        X[:, PRICE] = 0
        held, live = replace(whole, X=X, Z=X, offset=offset).trimmed()
        coefficients = np.zeros(X.shape[:2])
        coefficients[:, live] = held.solve()[0]
        fitted = estimator.mean(predict(X, coefficients) + offset) * panel.seen
        total, periods = panel.units.sum(axis=1), panel.seen.sum(axis=1)
        to_units = total / fitted.sum(axis=1)
        constant = coefficients[:, [CONSTANT]]
        fitted = fitted * to_units[:, None]
        mean = estimator.mean(constant[:, 0]) * to_units

        # Pearson's dispersion estimate. With under three periods, assume a coefficient of variation
        # of 1.
        squares = ((panel.units - fitted) ** 2 / fitted.clip(1e-300) * panel.seen).sum(axis=1)
        spare = np.maximum(periods - whole.X.any(axis=2).sum(axis=1), 1)
        dispersion = np.where(periods < 3, mean, squares / spare * mean * periods / total)
        flags = [FIRST_CONTROL + list(history.controls).index(name) for name in history.flags]
        lifts = estimator.mean(constant + coefficients[:, flags]) / estimator.mean(constant)
        return cls(mean, mean * dispersion, np.where(X[:, flags].any(axis=2), lifts, np.nan))
