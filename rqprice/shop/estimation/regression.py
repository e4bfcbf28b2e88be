"""Batched per-item regressions, with standard errors robust to persistent demand shocks.

Design matrices are item × regressor × period. Every estimator is fitted by iteratively reweighted
least squares (IRLS).

A coefficient's error is Σ aₜ·errorₜ, and the HC2 sandwich estimator gives its variance if the
errors are independent. But demand shocks last for weeks, as prices do. So each *price spell*, a run
of periods at one regular price, has a random effect with variance τ², which adds τ²·Σ aₜaₛ over the
pairs of distinct periods in a spell. One item has too few spells to estimate τ², so a single τ² is
estimated for the catalogue.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.per_item import PerItem

CONSTANT, PRICE = 0, 1  # The first two regressors.
ITERATIONS = 60
TOLERANCE = 1e-5  # Convergence tolerance on the last Newton step; the error is about its square.
PRICE_TOLERANCE = 1e-4  # The price coefficient has converged if its last step is smaller.
LONGEST_STEP = 2  # Largest change that one step may make in any period's linear predictor.
LINEAR_DAMPING = 0.7
# Added to each item's residual variance when weighting its evidence on τ², so that very steady
# items do not dominate. It corresponds to noise of 14%.
RESIDUAL_VARIANCE_OFFSET = 0.02
RIDGE = 1e-11  # Relative ridge penalty. An all-zero regressor gets the coefficient 0.
MAX_INFLATION = 1e6  # A larger variance inflation factor counts as perfect collinearity.


@dataclass(frozen=True)
class Estimator:
    """Poisson pseudo-maximum likelihood or least squares, with a log or an identity link."""

    poisson: bool
    log: bool

    def usable(self, units: Array, seen: Array) -> Array:
        """Return the mask of usable periods: all those `seen`, less zeros for OLS on log sales."""
        return seen & (units > 0) if self.log and not self.poisson else seen

    def mean(self, predictor: Array) -> Array:
        """Inverse link: return expected sales ÷ the item's mean, given the linear `predictor`."""
        return np.exp(predictor) if self.log else np.maximum(predictor, 0.02)

    def working(self, predictor: Array, y: Array, used: Array) -> tuple[Array, Array]:
        """Return the IRLS weights and working residuals, each as item × period.

        IRLS is iteratively reweighted least squares. `predictor` is the linear predictor, `y` is
        sales divided by the item's mean, and periods outside the mask `used` get no weight.
        """
        if not self.poisson:
            return used * 1.0, (np.log(np.where(used, y, 1)) if self.log else y) - predictor
        mean = self.mean(predictor)
        return (used * mean, y / mean - 1) if self.log else (used / mean, y - predictor)


@dataclass(frozen=True)
class Regression(PerItem):
    """The data for a batch of independent regressions, one per item.

    The estimating equations make the residuals orthogonal to `Z`. Without an instrument, `Z` equals
    the design matrix `X`. Otherwise `Z` has the instrument in place of the price, which for least
    squares gives the two-stage least squares estimate.
    """

    estimator: Estimator
    X: Array
    Z: Array
    y: Array  # Units sold, over the item's mean.
    used: Array  # Mask of the periods included in the fit.
    offset: Array  # A term of the linear predictor whose coefficient is fixed at 1.

    def trimmed(self) -> tuple["Regression", Array]:
        """Return the regression without its all-zero regressors, and a mask of the columns kept."""
        live: Array = np.any(self.X, axis=(0, 2))
        live[[CONSTANT, PRICE]] = True
        X = self.X[:, live]
        return replace(self, X=X, Z=X if self.Z is self.X else self.Z[:, live]), live

    def working(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the IRLS weights and working residuals at `coefficients`, as item × period."""
        predictor = predict(self.X, coefficients) + self.offset
        return self.estimator.working(predictor, self.y, self.used)

    def solve(self, tolerance: float = TOLERANCE) -> tuple[Array, Array]:
        """Fit by IRLS, and return the item × regressor coefficients and a convergence mask.

        The mask marks the items whose price coefficient converged.
        """
        estimator = self.estimator
        unsettled = self
        coefficients = np.zeros(self.X.shape[:2])
        coefficients[:, CONSTANT] = 0 if estimator.log else 1
        rows = np.arange(len(self.y))
        settled = np.zeros(len(self.y), bool)
        for _ in range(ITERATIONS if estimator.poisson else 2):
            weight, residual = unsettled.working(coefficients[rows])
            weighted = unsettled.Z * weight[:, None]
            score = weighted @ residual[..., None]
            step = np.linalg.solve(gram_of(unsettled.X, weighted), score)[..., 0]
            change = np.abs(predict(unsettled.X, step)) * unsettled.used
            if estimator.poisson:  # Damp: Newton steps can overshoot or oscillate.
                longest = LONGEST_STEP / np.maximum(change.max(axis=1), 1e-300)
                step *= np.minimum(longest, 1 if estimator.log else LINEAR_DAMPING)[:, None]
            coefficients[rows] += step
            # Under separation (a flag set only in periods with no sales) a coefficient diverges to
            # −∞. Those periods' weights vanish, so the weighted test still converges.
            done = np.vecdot(change**2, weight) < tolerance**2 * weight.sum(axis=1)
            settled[rows] = done | (np.abs(step[:, PRICE]) < PRICE_TOLERANCE)
            if done.all():
                break
            if done.mean() > 0.3:  # Enough items have converged to make dropping them worthwhile.
                rows = rows[~done]
                unsettled = unsettled.take(~done)
        return coefficients, settled


@dataclass(frozen=True)
class Coefficients(PerItem):
    """Estimated coefficients, as item × regressor, with the components of their variances."""

    estimate: Array
    variance: Array  # HC2 sandwich variance, or NaN if the coefficient is not identified.
    per_spell_variance: Array  # Multiplied by τ², this gives the variance added by price spells.
    # Effective degrees of freedom of the price coefficient, after Bell and McCaffrey (2002).
    degrees_of_freedom: Array
    pass_through: Array  # First-stage slope of price on the instrument, or 1 with no instrument.
    # Within-spell residual covariance, with expectation τ² × `pairs_in_spells`.
    covariance_in_spells: Array
    pairs_in_spells: Array

    @classmethod
    def of(
        cls, whole: Regression, new_spell: Array, tolerance: float = TOLERANCE
    ) -> "Coefficients":
        """Fit a batch of regressions, and compute their robust variances.

        `whole` holds the regressions, including any all-zero regressors. `new_spell` is an item ×
        period mask of the first period of each price spell (a run of periods at one regular price).
        """
        regression, live = whole.trimmed()
        X, Z = regression.X, regression.Z
        estimate, settled = regression.solve(tolerance)
        weight, residual = regression.working(estimate)
        gram = gram_of(X, Z * weight[:, None])
        inverse = np.linalg.inv(gram)
        unweighted_influence = inverse @ Z
        influence = unweighted_influence * weight[:, None]  # The aₜ.
        leverage = (influence * X).sum(axis=1).clip(0, 1)
        residual_dof = np.maximum(whole.used.sum(axis=1) - leverage.sum(axis=1), 1e-9)

        # HC2: each squared residual over 1 − leverage, times aₜ²/weight, summed over the periods. A
        # period with a leverage of 1 has no informative residual, and uses the residual variance.
        residual_variance = np.vecdot(weight, residual**2) / residual_dof
        exact = leverage > 1 - 1e-6
        squares = np.where(exact, residual_variance[:, None], weight * residual**2 / (1 - leverage))
        variance_terms = influence * unweighted_influence
        variance = np.vecdot(variance_terms, squares[:, None])
        inflation = np.abs(np.einsum("nii,nii->ni", inverse, gram))  # Variance inflation factors.
        identified = (inflation < MAX_INFLATION) & X.any(axis=2) & settled[:, None]
        variance[~identified] = np.nan
        price_terms = variance_terms[:, PRICE]
        degrees_of_freedom = price_terms.sum(axis=1) ** 2 / np.vecdot(price_terms, price_terms)
        degrees_of_freedom = degrees_of_freedom.clip(1, residual_dof.clip(1))

        spells = Spells(new_spell)
        per_spell_variance = spells.by_item(spells.sums(influence) ** 2)
        per_spell_variance -= np.vecdot(influence, influence)
        usable = np.isfinite(variance[:, CONSTANT]) & (residual_dof > 1)
        item_weight = usable / (residual_variance + RESIDUAL_VARIANCE_OFFSET)
        covariance, pairs = _spell_moments(spells, X, weight, influence, residual, squares)

        pass_through = 1 / np.vecdot(influence[:, PRICE], Z[:, PRICE])

        def widened(values: Array, absent: float) -> Array:
            """Return `values` with a column of `absent` for each all-zero regressor dropped."""
            columns = np.full(whole.X.shape[:2], absent)
            columns[:, live] = values
            return columns

        return cls(
            widened(estimate, 0.0),
            widened(variance, np.nan),
            widened(per_spell_variance.clip(0), 0.0),
            degrees_of_freedom,
            pass_through,
            covariance * item_weight,
            pairs * item_weight,
        )

    def whole_variance(self, spell_variance: float) -> Array:
        """Return each coefficient's total variance, allowing for persistent demand shocks.

        The total is the heteroskedasticity-robust (HC2) variance, plus a term for the random effect
        shared by each run of periods at one regular price. `spell_variance` is that random effect's
        variance, τ².
        """
        return self.variance + spell_variance * self.per_spell_variance

    @property
    def spell_variance(self) -> float:
        """Pooled method-of-moments estimate of τ², the variance of a spell's random effect.

        A spell is a run of periods at one regular price. One τ² is estimated for all the items.
        """
        covariance, pairs = np.nansum([self.covariance_in_spells, self.pairs_in_spells], axis=1)
        return max(covariance / pairs, 0) if pairs > 1e-9 else 0


class Spells:
    """Grouped sums over price spells, which are runs of periods at one regular price."""

    def __init__(self, new_spell: Array) -> None:
        self._starts = np.flatnonzero(new_spell)
        self._firsts = np.flatnonzero(self._starts % new_spell.shape[1] == 0)

    def sums(self, values: Array) -> Array:
        """Sum item × … × period `values` within spells, giving one row per spell of each item."""
        by_period = np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])
        return np.add.reduceat(by_period, self._starts)

    def by_item(self, by_spell: Array) -> Array:
        """Sum an array with one row per price spell to an array with one row per item."""
        return np.add.reduceat(by_spell, self._firsts)


def _spell_moments(
    spells: Spells, X: Array, weight: Array, influence: Array, residual: Array, squares: Array
) -> tuple[Array, Array]:
    """Return each item's numerator and denominator of the moment estimator of τ².

    τ² is the variance of a price spell's random effect. For a spell with weights w, residuals r and
    leverage 1 − k,

        E[(Σ w·r)²] = k·Σ w²·variance + τ²·k·((Σ w)² − Σ w²).

    `squares` estimates w·variance in each period.

    A price spell is a run of periods at one regular price. `influence` holds the weight of each
    period's error in each coefficient, as item × regressor × period.
    """
    spell_weight = spells.sums(weight).clip(1e-300)
    fitted = (spells.sums(influence) * spells.sums(X * weight[:, None])).sum(axis=1)
    k = 1 - fitted / spell_weight
    covariance = spells.sums(weight * residual) ** 2 - k * spells.sums(weight * squares)
    pairs = k * (spell_weight**2 - spells.sums(weight**2))
    return spells.by_item(covariance / spell_weight), spells.by_item(pairs / spell_weight)


def predict(X: Array, coefficients: Array) -> Array:
    """Return the linear predictor Xβ of each item, as item × period."""
    return (coefficients[:, None] @ X)[:, 0]


def gram_of(X: Array, weighted: Array) -> Array:
    """Return each item's Gram matrix `weighted` · Xᵀ, with a small ridge on the diagonal."""
    gram = weighted @ X.transpose(0, 2, 1)
    diagonal = np.einsum("nii->ni", gram)
    diagonal += RIDGE * diagonal + 1e-30
    return gram
