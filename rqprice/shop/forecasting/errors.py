"""Forecast error variance and its effect on the fill rate, estimated from past forecast errors.

A step is a week, or the history's period if longer. The error of a two-step forecast m has the
variance r·V(m), where V is the variance function `usual_variance`. Each item's *error ratio* r is
estimated from its winsorised squared errors and shrunk towards the catalogue's. Shortages in excess
of what that variance predicts are measured separately, as the *surge share* of demand.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.forecast import LASTING_SHARE, error_terms
from rqprice.shop.forecasting.quantiles import expected_shortage
from rqprice.shop.forecasting.smoother import Smoother
from rqprice.shop.forecasting.steps import (
    AHEAD,
    error_weight,
    lagged,
    smoothed,
    sum_ahead,
    usual_variance,
)

# Errors are winsorised at about this multiple of the forecast, or of the mean non-zero sale if that
# is larger. Tuned on the real histories.
LARGEST_ERROR = 4
# Prior weight of the catalogue's r, as a pseudo-count of errors. Tuned on the real histories.
RATIO_PRIOR_COUNT = 3
SAFETY_FACTOR = 1.25  # In standard deviations: typical between high and low holding costs.
# Class boundaries for the forecast error's coefficient of variation.
UNCERTAINTIES = (0.25, 0.5, 1, 2)
SURGE_PRIOR_COUNT = 30  # Pseudo-count of forecasts that shrinks a class's surge share towards 0.


@dataclass(frozen=True)
class Errors:
    """The catalogue's error ratio r: forecast error variance divided by `usual_variance`."""

    first_step: int  # Forecasts made before this step are ignored.
    ratio: float  # The catalogue's r, or NaN if the history is too short to estimate it.

    @classmethod
    def learn(cls, smoother: Smoother, first_step: int) -> "Errors":
        """Estimate the catalogue's error ratio from the smoother's past forecasts.

        Each forecast is of total sales in the next two steps (weeks, or longer periods). Forecasts
        made before step `first_step` are ignored.
        """
        squares = _squared_errors(smoother, first_step)
        forecast = smoother.past(2)
        weight = np.isfinite(squares) * error_weight(forecast)
        return cls(
            first_step, np.nansum(weight * squares) / np.vdot(weight, usual_variance(forecast))
        )

    def item_ratios(self, smoother: Smoother) -> Array:
        """Return each item's error ratio r as estimated after each step, as item × step.

        The item's exponentially weighted estimate is shrunk towards the catalogue's ratio. When an
        item's level changes, its own variance is assumed to scale with √V rather than V, where V is
        `usual_variance`.

        r is the variance of the two-step forecast error, divided by V at the forecast mean.
        """
        sales = smoother.sales
        squares = _squared_errors(smoother, self.first_step)
        tested = np.isfinite(squares)
        usual = usual_variance(2 * smoother.level)
        basis = tested * usual_variance(smoother.past(2)) / np.sqrt(usual)
        # Known 2 steps later.
        known = (lagged(x, 2) for x in (np.nan_to_num(squares), basis, tested))
        total, bases, count = (smoothed(x, sales.steps_a_year) for x in known)
        own = total / bases.clip(1e-300) / np.sqrt(usual)
        prior: Array | float = self.ratio
        if not np.isfinite(prior):  # Fall back on the dispersion of first differences.
            prior = 2 * smoother.level * sales.dispersion[:, None] / usual
        return (count * own + RATIO_PRIOR_COUNT * prior) / (count + RATIO_PRIOR_COUNT)

    def surge_shares(self, smoother: Smoother) -> Array:
        """Return the share of demand lost to unmodelled surges, for each `uncertainty_class`.

        Each past forecast is stocked to its mean plus `SAFETY_FACTOR` standard deviations. The
        share is Σ (actual shortage − expected shortage) / Σ units sold, shrunk towards 0.

        A surge is demand above the stock more often, or by more, than the error variance predicts.
        """
        units = smoother.sales.units
        forecast = smoother.past()
        tested = smoother.testable() & np.isfinite(_squared_errors(smoother, self.first_step))
        mean, sold = forecast[tested], sum_ahead(units, AHEAD)[tested]
        ratio = self.item_ratios(smoother)[tested]
        independent, lasting = error_terms(mean / AHEAD, ratio, LASTING_SHARE)
        variance = independent * AHEAD + lasting * AHEAD**2
        whole = (np.all(units % 1 == 0, axis=1, keepdims=True) & tested)[tested]
        stock = mean + SAFETY_FACTOR * np.sqrt(variance)
        stock = np.where(whole, np.ceil(stock), stock)
        excess = (sold - stock).clip(0) - expected_shortage(mean, variance / mean, whole, stock)
        kind = uncertainty_class(mean / AHEAD, ratio)
        classes = len(UNCERTAINTIES) + 1
        count, excess, sold = (np.bincount(kind, x, classes) for x in (None, excess, sold))
        return np.nan_to_num(excess / sold * count / (count + SURGE_PRIOR_COUNT)).clip(0, 0.9)


def uncertainty_class(level: Array, ratio: Array) -> Array:
    """Return the class number of each forecast, by its error's coefficient of variation.

    `level` is the mean demand per step. `ratio` is the variance of the two-step forecast error,
    divided by `usual_variance`. Class 0 is the least uncertain, and the boundaries of the classes
    are `UNCERTAINTIES`.
    """
    return np.digitize(np.sqrt(ratio * usual_variance(2 * level)) / (2 * level), UNCERTAINTIES)


def _squared_errors(smoother: Smoother, first_step: int) -> Array:
    """Return winsorised squared errors of two-step forecasts, as item × step.

    The value is NaN for a forecast that is zero, is made before `first_step`, or is not marked by
    `Smoother.testable`.
    """
    units = smoother.sales.units
    forecast = smoother.past(2)
    tested = smoother.testable(2) & (forecast > 1e-9)
    tested[:, :first_step] = False
    usual_sale = np.cumsum(units, axis=1) / np.cumsum(units > 0, axis=1).clip(1)
    most = LARGEST_ERROR**2 * np.maximum(forecast**2 + 4 * forecast, usual_sale**2)
    return np.where(tested, np.minimum((sum_ahead(units, 2) - forecast) ** 2, most), np.nan)
