"""Each item's elasticity by its own regression, and the level of sales that goes with one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from rqprice.arrays import Array
from rqprice.shop.estimation.design import FIRST_CONTROL, Design
from rqprice.shop.estimation.regression import CONSTANT, PRICE, Coefficients, predict
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

STEEPEST = 50  # An elasticity past this is an accident of the data.
Z_975 = float(ndtri(0.975))  # Standard errors to each end of a 95% interval.


@dataclass(frozen=True)
class OwnElasticity(PerItem):
    """The elasticity at today's price, from the item's sales alone. NaN if they cannot tell."""

    estimate: Array
    standard_error: Array
    half_width: Array  # Of its 95% interval.

    @classmethod
    def of(cls, found: Coefficients, spell_variance: float, linear: bool) -> "OwnElasticity":
        """The coefficient of the price. A `linear` curve's is divided by the level of sales."""
        slope, passing = found.estimate[:, PRICE], found.variance[:, PRICE]
        lasting = spell_variance * found.per_spell_variance[:, PRICE]
        half_width = np.sqrt(passing * stdtrit(found.freedom, 0.975) ** 2 + lasting * Z_975**2)
        level = found.estimate[:, CONSTANT] if linear else 1
        sound = np.isfinite(half_width) & (np.abs(slope) < STEEPEST * level)
        level = np.where(sound, level, np.nan)
        return cls(slope / level, np.sqrt(passing + lasting) / level, half_width / level)

    def at_usual_pass_through(self, relative: Array) -> "OwnElasticity":
        """Instrumented estimates in a form that can be pooled, given their `relative` pass-through.

        Each is a ratio, and chance in its denominator makes it both more precise and more like
        the estimate with no instrument. So each is linearised about the catalogue's estimate.
        """
        weight = 1 / (relative * self.half_width**2)
        mean = np.nansum(weight * self.estimate) / np.nansum(weight)
        errors = np.abs(relative) * [self.standard_error, self.half_width]
        return OwnElasticity(mean + relative * (self.estimate - mean), *errors)


@dataclass(frozen=True)
class RegressionLevel(PerItem):
    """Demand in an ordinary period at today's price, by the regression alone."""

    mean: Array
    variance: Array
    flag_lifts: Array  # The factor on sales of each of the history's flags, a column for each.

    @classmethod
    def of(cls, design: Design, history: History, slope: Array) -> "RegressionLevel":
        """Regress again, with the coefficient of the price held at `slope`."""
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

        # Pearson's dispersion. With under three periods it says nothing: sales vary by their mean.
        squares = ((panel.units - fitted) ** 2 / fitted.clip(1e-300) * panel.seen).sum(axis=1)
        spare = np.maximum(periods - whole.X.any(axis=2).sum(axis=1), 1)
        dispersion = np.where(periods < 3, mean, squares / spare * mean * periods / total)
        flags = [FIRST_CONTROL + list(history.controls).index(name) for name in history.flags]
        lifts = estimator.mean(constant + coefficients[:, flags]) / estimator.mean(constant)
        return cls(mean, mean * dispersion, np.where(X[:, flags].any(axis=2), lifts, np.nan))
