"""Many small regressions at once, with errors that allow for swings in demand that last.

Arrays run item × regressor × period. Each estimator is iterated weighted least squares: given the
linear predictor, it names weights and a working residual.

A coefficient is Σ aₜ·errorₜ, and the HC2 sandwich gives its variance if the errors are independent.
But demand also swings for weeks at a time, just as a price stays put for weeks. So each *spell* of
one price is given a random effect with the variance τ², which adds τ²·Σ aₜaₛ over the pairs of
periods in one spell. An item has too few spells to show its own τ², so the catalogue shares one.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.per_item import PerItem

CONSTANT, PRICE = 0, 1  # The first two regressors.
ITERATIONS = 60
TOLERANCE = 1e-5  # On the last step, whose square is about the error that it leaves.
PRICE_TOLERANCE = 1e-4  # A price's coefficient whose last step is smaller can be used.
LONGEST_STEP = 2  # In any period's predictor.
LINEAR_DAMPING = 0.7
LEAST_SCATTER = 0.02  # A noise of 14%. An item that is steadier has no more say in τ² for that.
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


@dataclass(frozen=True)
class Regression(PerItem):
    """The regressions of some items, ready to run.

    The residuals are made orthogonal to `Z`. Where that is not `X` itself, it holds an instrument
    in place of the price, and for least squares the result is the two-stage estimate.
    """

    estimator: Estimator
    X: Array
    Z: Array
    y: Array  # Units sold, over the item's mean.
    used: Array  # The periods that count.
    offset: Array  # A known part of the predictor.

    def trimmed(self) -> tuple["Regression", Array]:
        """The same without the regressors that no item has, to save time; and those it keeps."""
        live: Array = np.any(self.X, axis=(0, 2))
        live[[CONSTANT, PRICE]] = True
        X = self.X[:, live]
        return replace(self, X=X, Z=X if self.Z is self.X else self.Z[:, live]), live

    def working(self, coefficients: Array) -> tuple[Array, Array]:
        """Each period's weight and working residual."""
        predictor = predict(self.X, coefficients) + self.offset
        return self.estimator.working(predictor, self.y, self.used)

    def solve(self, tolerance: float = TOLERANCE) -> tuple[Array, Array]:
        """The coefficients, and whether that of the price settled."""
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
            if estimator.poisson:  # Newton's step overshoots a spike, and swings if linear.
                longest = LONGEST_STEP / np.maximum(change.max(axis=1), 1e-300)
                step *= np.minimum(longest, 1 if estimator.log else LINEAR_DAMPING)[:, None]
            coefficients[rows] += step
            # A flag that is only ever up on days with no sales runs to −∞, but with no weight.
            done = np.vecdot(change**2, weight) < tolerance**2 * weight.sum(axis=1)
            settled[rows] = done | (np.abs(step[:, PRICE]) < PRICE_TOLERANCE)
            if done.all():
                break
            if done.mean() > 0.3:  # Enough to repay copying the others.
                rows = rows[~done]
                unsettled = unsettled.take(~done)
        return coefficients, settled


@dataclass(frozen=True)
class Coefficients(PerItem):
    """Each item's coefficients, a column for each regressor, and what their errors depend on."""

    estimate: Array
    variance: Array  # By the HC2 sandwich. NaN where the data cannot single a coefficient out.
    per_spell_variance: Array  # What τ² is multiplied by, to add to that.
    freedom: Array  # The periods that inform the price's, after Bell and McCaffrey (2002).
    pass_through: Array  # The slope of the price on its instrument, or 1 if it has none.
    covariance_in_spells: Array  # The residuals' own, which should be τ² times the next.
    pairs_in_spells: Array

    @classmethod
    def of(
        cls, whole: Regression, new_spell: Array, tolerance: float = TOLERANCE
    ) -> "Coefficients":
        """Run some regressions. `new_spell` marks the first period of each spell."""
        regression, live = whole.trimmed()
        X, Z = regression.X, regression.Z
        estimate, settled = regression.solve(tolerance)
        weight, residual = regression.working(estimate)
        gram = gram_of(X, Z * weight[:, None])
        inverse = np.linalg.inv(gram)
        unweighted_influence = inverse @ Z
        influence = unweighted_influence * weight[:, None]  # The aₜ.
        leverage = (influence * X).sum(axis=1).clip(0, 1)
        residual_freedom = np.maximum(whole.used.sum(axis=1) - leverage.sum(axis=1), 1e-9)

        # HC2: each squared residual over 1 − leverage, times aₜ²/weight, summed over the periods.
        # A period that is fitted exactly has no residual to go by, and takes the average one.
        scatter = np.vecdot(weight, residual**2) / residual_freedom
        exact = leverage > 1 - 1e-6
        squares = np.where(exact, scatter[:, None], weight * residual**2 / (1 - leverage))
        variance_terms = influence * unweighted_influence
        variance = np.vecdot(variance_terms, squares[:, None])
        inflation = np.abs(np.einsum("nii,nii->ni", inverse, gram))  # Variance inflation factors.
        identified = (inflation < MAX_INFLATION) & X.any(axis=2) & settled[:, None]
        variance[~identified] = np.nan
        price_terms = variance_terms[:, PRICE]
        freedom = price_terms.sum(axis=1) ** 2 / np.vecdot(price_terms, price_terms)
        freedom = freedom.clip(1, residual_freedom.clip(1))

        spells = Spells(new_spell)
        per_spell_variance = spells.by_item(spells.sums(influence) ** 2)
        per_spell_variance -= np.vecdot(influence, influence)
        usable = np.isfinite(variance[:, CONSTANT]) & (residual_freedom > 1)
        item_weight = usable / (scatter + LEAST_SCATTER)
        covariance, pairs = _spell_moments(spells, X, weight, influence, residual, squares)

        pass_through = 1 / np.vecdot(influence[:, PRICE], Z[:, PRICE])

        def widened(values: Array, absent: float) -> Array:
            """With a column for each regressor that was trimmed, too."""
            columns = np.full(whole.X.shape[:2], absent)
            columns[:, live] = values
            return columns

        return cls(
            widened(estimate, 0.0),
            widened(variance, np.nan),
            widened(per_spell_variance.clip(0), 0.0),
            freedom,
            pass_through,
            covariance * item_weight,
            pairs * item_weight,
        )

    def whole_variance(self, spell_variance: float) -> Array:
        """Each coefficient's variance, with what the spells add at this τ²."""
        return self.variance + spell_variance * self.per_spell_variance

    @property
    def spell_variance(self) -> float:
        """τ², as all of these items together show it."""
        covariance, pairs = np.nansum([self.covariance_in_spells, self.pairs_in_spells], axis=1)
        return max(covariance / pairs, 0) if pairs > 1e-9 else 0


class Spells:
    """Sums over the runs of periods that make up some items' spells."""

    def __init__(self, new_spell: Array) -> None:
        self._starts = np.flatnonzero(new_spell)
        self._firsts = np.flatnonzero(self._starts % new_spell.shape[1] == 0)

    def sums(self, values: Array) -> Array:
        """A row for each spell of each item, from values whose last axis is the period."""
        by_period = np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])
        return np.add.reduceat(by_period, self._starts)

    def by_item(self, by_spell: Array) -> Array:
        """The total of each item's spells."""
        return np.add.reduceat(by_spell, self._firsts)


def _spell_moments(
    spells: Spells, X: Array, weight: Array, influence: Array, residual: Array, squares: Array
) -> tuple[Array, Array]:
    """For each item, two sums whose ratio estimates τ², by the method of moments.

    Over a spell with weights w and residuals r, of which the regression leaves the share k,

        E[(Σ w·r)²] = k·Σ w²·variance + τ²·k·((Σ w)² − Σ w²).

    `squares` estimates each w·variance, and k is 1 less the spell's leverage.
    """
    spell_weight = spells.sums(weight).clip(1e-300)
    fitted = (spells.sums(influence) * spells.sums(X * weight[:, None])).sum(axis=1)
    k = 1 - fitted / spell_weight
    covariance = spells.sums(weight * residual) ** 2 - k * spells.sums(weight * squares)
    pairs = k * (spell_weight**2 - spells.sums(weight**2))
    return spells.by_item(covariance / spell_weight), spells.by_item(pairs / spell_weight)


def predict(X: Array, coefficients: Array) -> Array:
    """The linear predictor of each item in each period."""
    return (coefficients[:, None] @ X)[:, 0]


def gram_of(X: Array, weighted: Array) -> Array:
    """The weighted cross-products of the regressors."""
    gram = weighted @ X.transpose(0, 2, 1)
    diagonal = np.einsum("nii->ni", gram)
    diagonal += RIDGE * diagonal + 1e-30
    return gram
