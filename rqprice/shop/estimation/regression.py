"""Many small regressions at once, with errors that hold up in short and uneven samples.

Arrays run item × regressor × period. Each estimator is iterated weighted least squares: given the
linear predictor, it names weights and a working response.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rqprice.arrays import Array
from rqprice.shop.estimation.drift import Drift

ITERATIONS = 60
TOLERANCE = 1e-5  # On the last step, whose square is about the error that it leaves.
ROUGH = 1e-2  # The tolerance of a regression that only serves to choose terms.
RIDGE = 1e-11  # Relative. It gives a regressor that never varies the coefficient 0.
MAX_INFLATION = 1e6  # Of the price's variance by the controls, past which the two are one.


@dataclass(frozen=True)
class Estimator:
    """Poisson pseudo-likelihood or least squares, for a mean that is log-linear or linear."""

    poisson: bool
    log: bool

    def usable(self, units: Array, seen: Array) -> Array:
        """The periods that the estimator can use. Least squares on logs cannot use a zero."""
        return seen & (units > 0) if self.log and not self.poisson else seen

    def mean(self, predictor: Array) -> Array:
        """Demand, where sales have been scaled to average 1."""
        return np.exp(predictor) if self.log else np.maximum(predictor, 0.02)

    def working(self, predictor: Array, y: Array, used: Array) -> tuple[Array, Array]:
        """The weights and the working residuals for the next step of least squares."""
        if not self.poisson:
            return used * 1.0, (np.log(np.where(used, y, 1)) if self.log else y) - predictor
        mean = self.mean(predictor)
        return (used * mean, y / mean - 1) if self.log else (used / mean, y - predictor)


class SlopeError(NamedTuple):
    """The error of the second coefficient. NaN where the data cannot single it out."""

    standard_error: Array  # By the HC2 sandwich.
    half_width: Array  # Of a 95% interval.


def regress(
    estimator: Estimator,
    X: Array,
    y: Array,
    used: Array,
    offset: Array,
    start: Array | None = None,
    *,
    Z: Array | None = None,
    rough: bool = False,
) -> tuple[Array, Array]:
    """Coefficients, and whether the second settled. The first regressor is the constant.

    With instruments Z, the residuals are made orthogonal to those in place of X. For least squares
    that is the two-stage estimate.
    """
    tolerance = ROUGH if rough else TOLERANCE
    coefficients = np.zeros(X.shape[:2]) if start is None else start
    if start is None and not estimator.log:
        coefficients[:, 0] = 1
    rows, settled = np.arange(len(X)), np.zeros(len(X), bool)
    for _ in range(ITERATIONS if estimator.poisson else 2):
        weight, residual = estimator.working(predict(X, coefficients[rows]) + offset, y, used)
        weighted = (X if Z is None else Z) * weight[:, None]
        step = np.linalg.solve(gram_of(X, weighted), weighted @ residual[..., None])[..., 0]
        change = np.abs(predict(X, step)) * used
        if estimator.poisson:  # Newton's step overshoots a spike, and swings under a linear mean.
            longest = 2 / np.maximum(change.max(axis=1), 1e-300)
            step *= np.minimum(longest, 1 if estimator.log else 0.7)[:, None]
        coefficients[rows] += step
        # A flag that is only ever up on days with no sales runs to −∞, but with no weight.
        done = (change * change * weight).sum(axis=1) < tolerance**2 * weight.sum(axis=1)
        settled[rows] = done | (np.abs(step[:, 1]) < 1e-4)
        if done.all():
            break
        if done.mean() > 0.3:
            rows, X, y, used, offset = (each[~done] for each in (rows, X, y, used, offset))
            Z = None if Z is None else Z[~done]
    return coefficients, settled


def predict(X: Array, coefficients: Array) -> Array:
    """The linear predictor of each item in each period."""
    return (coefficients[:, None] @ X)[:, 0]


def slope_error(
    estimator: Estimator,
    X: Array,
    y: Array,
    used: Array,
    predictor: Array,
    drift: Drift | None,
    Z: Array | None = None,
) -> SlopeError:
    """The HC2 sandwich, and an interval from Student's t.

    The degrees of freedom count only the periods that inform the slope, in the manner of Bell and
    McCaffrey (2002). Where periods are in order of time, the catalogue's `drift` adds to the
    error, and the interval widens further if the item's own errors run in streaks beyond that.
    """
    weight, residual = estimator.working(predictor, y, used)
    Z = X if Z is None else Z
    gram = gram_of(X, Z * weight[:, None])
    inverse = np.linalg.inv(gram)
    pull = inverse @ Z
    leverage, influence = ((pull * X).sum(axis=1) * weight).clip(0, 1), pull[:, 1] ** 2 * weight
    spare = np.maximum(used.sum(axis=1) - leverage.sum(axis=1), 1e-9)
    # A period that is fitted exactly has no residual to go by, and takes the average one.
    squares = weight * residual**2
    average = squares.sum(axis=1, keepdims=True) / spare[:, None]
    squares = np.where(leverage > 1 - 1e-6, average, squares / (1 - leverage))
    se = np.sqrt((influence * squares).sum(axis=1))
    freedom = (influence.sum(axis=1) ** 2 / (influence**2).sum(axis=1)).clip(1, spare.clip(1))
    half_width = se * stdtrit(freedom, 0.975)
    if drift:
        score = pull[:, 1] * weight * residual
        autocorrelation = (score[:, 1:] * score[:, :-1]).sum(axis=1) / (score**2).sum(axis=1)
        streak = np.nan_to_num(autocorrelation).clip(0, 0.9)
        own = np.where(streak > 2 / np.sqrt(spare), (1 + streak) / (1 - streak), 0)
        common = 1 + drift.share * (drift.share and drift.exposure(pull[:, 1] * np.sqrt(weight)))
        se, half_width = se * np.sqrt(common), half_width * np.sqrt(np.maximum(own, common))
    alone = (np.abs(inverse[:, 1, 1] * gram[:, 1, 1]) < MAX_INFLATION) & X[:, 1].any(axis=1)
    return SlopeError(np.where(alone, se, np.nan), np.where(alone, half_width, np.nan))


def gram_of(X: Array, weighted: Array) -> Array:
    """The weighted cross-products of the regressors."""
    gram = weighted @ X.transpose(0, 2, 1)
    diagonal = np.einsum("nii->ni", gram)
    diagonal += RIDGE * diagonal + 1e-30
    return gram
