"""Persistence of demand: obsolescence risk, and mean reversion after a burst of sales.

Demand has *collapsed* if the next half-year sells under half of what the recent rate implies. A
logistic regression on the catalogue's history gives each item's probability p of a collapse. The
obsolescence rate is the equivalent constant hazard, −log(1 − p) per half-year.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.shop.forecasting.smoother import Smoother
from rqprice.shop.forecasting.steps import moving_ratio, sum_ahead

HORIZON_DAYS = DAYS["year"] / 2
LEAST_HORIZON_DAYS = 56  # Obsolescence is estimated only from a history at least twice this long.
COLLAPSE = 0.5  # Collapse threshold, as a share of the sales that the recent rate implies.
QUICK_DAYS, RECENT_DAYS, LONG_DAYS = 28, 91, 364  # Half-lives of moving averages.
LARGEST_PROBABILITY = 0.95
PRIOR_MEAN = (-3, 0, 0, 0, 0)  # Normal prior on the coefficients, each with variance 1.
NEWTON_STEPS = 12
BURST_REVERSION = 0.7  # Largest share of the excess over the long-run level that is removed.


@dataclass(frozen=True)
class Obsolescence:
    """The coefficients of a logistic regression that predicts a collapse in an item's demand.

    Demand has collapsed if sales in the next half-year are below the share `COLLAPSE` of what the
    recent sales rate implies.
    """

    coefficients: Array

    @classmethod
    def learn(cls, smoother: Smoother) -> "Obsolescence | None":
        """Fit the logistic regression by Newton's method, to the posterior mode.

        Returns None if the history is too short or contains no collapse in demand.
        """
        sales = smoother.sales
        horizon = min(round(HORIZON_DAYS / sales.step_days), sales.steps // 2)
        if horizon * sales.step_days < LEAST_HORIZON_DAYS:
            return None
        base = _sales_per_unit_level(smoother)
        recent_level = moving_ratio(sales.units, base, RECENT_DAYS / sales.step_days)
        expected = recent_level * sum_ahead(base, horizon)
        usable = (expected > 0) & (sum_ahead(sales.exposure, horizon) >= 0.75 * horizon)
        usable[:, sales.steps - horizon :] = False
        collapsed = (sum_ahead(sales.units, horizon) < COLLAPSE * expected)[usable]
        if not collapsed.any():
            return None
        X = np.column_stack([feature[usable] for feature in _features(smoother)])
        coefficients = np.zeros(len(PRIOR_MEAN))
        for _ in range(NEWTON_STEPS):
            p = expit(X @ coefficients)
            gradient = X.T @ (collapsed - p) - (coefficients - PRIOR_MEAN)
            hessian = (X.T * (p * (1 - p))) @ X + np.eye(len(coefficients))
            coefficients += np.linalg.solve(hessian, gradient)
        return cls(coefficients)

    def probability(self, smoother: Smoother) -> Array:
        """Return each item's probability that demand collapses after the end of the history."""
        X = np.column_stack([feature[:, -1] for feature in _features(smoother)])
        return expit(X @ self.coefficients)


def hazard_rate(probability: Array, step_days: float) -> Array:
    """The constant hazard per step that gives this probability of a collapse in half a year."""
    return -np.log1p(-probability.clip(max=LARGEST_PROBABILITY)) * step_days / HORIZON_DAYS


def _sales_per_unit_level(smoother: Smoother) -> Array:
    """Return the item × step multiplier that converts a baseline sales level to expected sales.

    The multiplier is the product of the share of the step that was observed, the seasonal index,
    and the effects of price and promotions.
    """
    sales = smoother.sales
    return (
        sales.exposure * smoother.season[:, : sales.steps] * sales.price_effect * sales.deal_effect
    )


def _features(smoother: Smoother) -> list[Array]:
    """Return the features of the obsolescence model, each as item × step.

    They are a constant, and the logarithms of the recent and the long-run frequency of sales, of
    the number of steps with a sale, and of the ratio of short-run to recent sales.
    """
    sales = smoother.sales
    sold = (sales.units > 0).astype(float)
    frequencies = (
        moving_ratio(sold, sales.exposure, days / sales.step_days)
        for days in (RECENT_DAYS, LONG_DAYS)
    )
    quick, recent = (
        moving_ratio(sales.units, _sales_per_unit_level(smoother), days / sales.step_days) + 1e-12
        for days in (QUICK_DAYS, RECENT_DAYS)
    )
    return [
        np.ones(sold.shape),
        *(np.log(frequency + 0.02) for frequency in frequencies),
        np.log1p(np.cumsum(sold, axis=1)),
        np.log(quick / recent + 0.2),
    ]


def shrink_to_long_run_level(smoother: Smoother, by_step: Array) -> Array:
    """Return the item × step forecast `by_step`, shrunk down towards the long-run sales level.

    A short burst of sales is weak evidence of a higher rate, and stock bought for a burst cannot be
    returned. The shrinkage is proportional to the share of steps with no sale. A forecast below the
    long-run level is unchanged.

    Items that sell in every step are therefore unaffected.
    """
    sales = smoother.sales
    half_life = LONG_DAYS / sales.step_days
    frequency = moving_ratio(sales.units > 0, sales.exposure, half_life)[:, -1:].clip(max=1)
    level = moving_ratio(sales.units, smoother.base, half_life)[:, -1:]
    excess = (by_step - level * smoother.season[:, sales.steps :]).clip(0)
    return by_step - BURST_REVERSION * (1 - frequency) * excess
