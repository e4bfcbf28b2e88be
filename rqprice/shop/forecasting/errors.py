"""The forecast's error, and what it does to the fill rate, from the smoother's past errors.

The variance over two steps is r·V(m), where V is `usual_variance`. An item's r comes from its own
squared errors, drawn towards the catalogue's. A few surges would decide it, so errors are capped.
What stock misses beyond that variance is counted apart, as the *surge share* of demand.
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

LARGEST_ERROR = 4  # In multiples of the forecast, or of a usual sale. Chosen on the real histories.
CATALOGUE_WORTH = 3  # The catalogue's r counts as so many of an item's own errors. Likewise.
SAFETY_FACTOR = 1.25  # In deviations over the mean: between what dear and cheap stock call for.
UNCERTAINTIES = (0.25, 0.5, 1, 2)  # Deviation ÷ mean, at the edges of the classes of like items.
HALF_TRUST = 30  # With so many past forecasts in a class, its surge share counts for half.


@dataclass(frozen=True)
class Errors:
    """What the catalogue as a whole shows about its forecasts' errors."""

    first_step: int  # Errors count from this step on.
    ratio: float  # Its r. NaN if the history is too short to tell.

    @classmethod
    def learn(cls, smoother: Smoother, first_step: int) -> "Errors":
        """Hold each past forecast against what then sold."""
        squares = _squares(smoother, first_step)
        forecast = smoother.past(2)
        weight = np.isfinite(squares) * error_weight(forecast)
        return cls(
            first_step, np.nansum(weight * squares) / np.vdot(weight, usual_variance(forecast))
        )

    def item_ratios(self, smoother: Smoother) -> Array:
        """Each item's r, as it would have been judged after each step.

        When an item's level changes, its own variance follows only the root of V. So `basis` is
        each past V over the root of that at the level then, and `own` scales that up to now.
        """
        sales = smoother.sales
        squares = _squares(smoother, self.first_step)
        tested = np.isfinite(squares)
        usual = usual_variance(2 * smoother.level)
        basis = tested * usual_variance(smoother.past(2)) / np.sqrt(usual)
        known = (lagged(x, 2) for x in (np.nan_to_num(squares), basis, tested))  # Two steps on.
        total, bases, count = (smoothed(x, sales.steps_a_year) for x in known)
        own = total / bases.clip(1e-300) / np.sqrt(usual)
        prior: Array | float = self.ratio
        if not np.isfinite(prior):  # Go by how sales differ from period to period.
            prior = 2 * smoother.level * sales.dispersion[:, None] / usual
        return (count * own + CATALOGUE_WORTH * prior) / (count + CATALOGUE_WORTH)

    def surge_shares(self, smoother: Smoother) -> Array:
        """For each `uncertainty_class`: Σ (units short − those expected) / Σ units sold.

        The sums are over the past forecasts, each stocked to the `SAFETY_FACTOR`.
        """
        units = smoother.sales.units
        forecast = smoother.past()
        tested = smoother.testable() & np.isfinite(_squares(smoother, self.first_step))
        mean, sold = forecast[tested], sum_ahead(units, AHEAD)[tested]
        ratio = self.item_ratios(smoother)[tested]
        passing, lasting = error_terms(mean / AHEAD, ratio, LASTING_SHARE)
        variance = passing * AHEAD + lasting * AHEAD**2
        whole = (np.all(units % 1 == 0, axis=1, keepdims=True) & tested)[tested]
        stock = mean + SAFETY_FACTOR * np.sqrt(variance)
        stock = np.where(whole, np.ceil(stock), stock)
        excess = (sold - stock).clip(0) - expected_shortage(mean, variance / mean, whole, stock)
        kind = uncertainty_class(mean / AHEAD, ratio)
        classes = len(UNCERTAINTIES) + 1
        count, excess, sold = (np.bincount(kind, x, classes) for x in (None, excess, sold))
        return np.nan_to_num(excess / sold * count / (count + HALF_TRUST)).clip(0, 0.9)


def uncertainty_class(level: Array, ratio: Array) -> Array:
    """The class of each forecast, from its mean per step and its r."""
    return np.digitize(np.sqrt(ratio * usual_variance(2 * level)) / (2 * level), UNCERTAINTIES)


def _squares(smoother: Smoother, first_step: int) -> Array:
    """The capped squared errors of the forecasts of two steps, or NaN where there is none."""
    units = smoother.sales.units
    forecast = smoother.past(2)
    tested = smoother.testable(2) & (forecast > 1e-9)
    tested[:, :first_step] = False
    usual_sale = np.cumsum(units, axis=1) / np.cumsum(units > 0, axis=1).clip(1)
    most = LARGEST_ERROR**2 * np.maximum(forecast**2 + 4 * forecast, usual_sale**2)
    return np.where(tested, np.minimum((sum_ahead(units, 2) - forecast) ** 2, most), np.nan)
