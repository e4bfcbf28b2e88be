"""Model selection: whether each item's regression has a trend, a season and an instrument.

Trend and season are chosen by Wald tests, and the instrument by its relevance and a Hausman test.
One item's history has little power, so a term that is significant across the catalogue is kept for
all items. Otherwise an item keeps the term only if its own test is highly significant.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from rqprice.arrays import Array
from rqprice.shop.estimation.design import TIME_TERMS, Design, Designs
from rqprice.shop.estimation.regression import PRICE, Coefficients, gram_of
from rqprice.shop.per_item import PerItem

LOOSE_TOLERANCE = 1e-2  # Loose convergence tolerance, for auxiliary regressions.
NULL_MEAN_WALD = 1.15  # Mean Wald statistic per coefficient in simulations without the term.
ITEM_SIGNIFICANCE = 1e-3  # Significance level of the test on a single item.
STRONG_CORRELATION = 0.5  # Partial correlation of instrument and price that counts as strong.
MATERIAL_BIAS = 0.75  # Smallest mean Hausman z statistic that justifies an instrument.
MANY_ITEMS = 30  # Minimum number of items for the catalogue-wide Hausman test.


def choose_terms(designs: Designs) -> None:
    """Choose each item's trend, seasonal term and instrument, and store them in `designs`.

    The tests use regressions that have every candidate term and no instrument.
    """
    options = designs.options
    designs.instrumented[:] = False
    for has_term in designs.has_term.values():
        has_term[:] = True

    def tests(design: Design) -> list[PerItem]:
        found = Coefficients.of(design.regression, design.new_spell, LOOSE_TOLERANCE)
        return [found, InstrumentTests.of(design, found.estimate)]

    found, instrument = designs.gathered(tests)
    squares = found.estimate**2 / found.whole_variance(found.spell_variance)
    for term, columns in TIME_TERMS.items():
        if not getattr(options, term):
            designs.has_term[term] = _keeps_term(squares[:, columns].mean(axis=1), len(columns))
    forced = np.isfinite(instrument.correlation)
    designs.instrumented = forced if options.instrument else instrument.needed()


def _keeps_term(wald: Array, coefficients: int) -> Array:
    """Return a mask of the items whose regression keeps a trend, or keeps a seasonal term.

    `wald` is each item's Wald statistic for the term, divided by `coefficients`, the term's degrees
    of freedom. If the mean statistic is significant, all tested items keep the term. Otherwise only
    the items that are individually significant keep it.
    """
    tested = np.minimum(wald[np.isfinite(wald)], 10)  # Cap the influence of any one item.
    if tested.size and tested.mean() > NULL_MEAN_WALD + 2 * np.sqrt(2 / coefficients / tested.size):
        return np.isfinite(wald)
    return wald > chdtri(coefficients, ITEM_SIGNIFICANCE) / coefficients


@dataclass(frozen=True)
class InstrumentTests(PerItem):
    """Per-item statistics for the relevance of the instrument and the endogeneity of price."""

    correlation: Array  # Partial correlation of instrument and price. NaN with no instrument.
    steps_in_common: Array  # The t statistic of the correlation of their first differences.
    bias: Array  # Hausman's z statistic.

    @classmethod
    def of(cls, design: Design, coefficients: Array) -> "InstrumentTests":
        """Compute the statistics, given the `coefficients` of the uninstrumented regressions."""
        X, used = design.regression.X, design.regression.used
        if design.instrument is None:
            return cls(*np.full((3, len(X)), np.nan))
        others = np.delete(X, PRICE, axis=1) * used[:, None]
        pair = np.stack([X[:, PRICE], design.instrument], 2) * used[..., None]
        pair -= others.transpose(0, 2, 1) @ np.linalg.solve(gram_of(others, others), others @ pair)
        # Use first differences, since persistent series can be spuriously correlated.
        steps = np.diff(pair, axis=1) * (used[:, 1:] & used[:, :-1])[..., None]
        # If price is exogenous, the part of the instrument orthogonal to price is uncorrelated with
        # the residuals.
        price, instrument = pair[..., 0], pair[..., 1]
        slope = np.vecdot(price, instrument) / np.vecdot(price, price)
        weight, residual = design.regression.working(coefficients)
        score = (instrument - price * slope[:, None]) * weight * residual
        return cls(
            correlation=np.where(design.price_varied, _correlation(pair), np.nan),
            steps_in_common=_correlation(steps) * np.sqrt(used.sum(axis=1)),
            bias=score.sum(axis=1) / np.linalg.norm(score, axis=1),
        )

    def needed(self) -> Array:
        """Return a mask of the items whose price should be instrumented.

        An instrument costs precision. In a small catalogue, an item is instrumented if its
        instrument is strong. From `MANY_ITEMS` items on, all the tested items are instrumented if
        the mean Hausman statistic shows a bias and the median instrument is relevant.
        """
        tested = np.isfinite(self.correlation + self.bias)
        if tested.sum() < MANY_ITEMS:
            return (self.correlation > STRONG_CORRELATION) & (self.steps_in_common > 4)
        bias = self.bias[tested]
        biased = abs(bias.mean()) > max(2.5 * bias.std() / np.sqrt(len(bias)), MATERIAL_BIAS)
        return tested & (biased and np.median(self.correlation[tested]) > STRONG_CORRELATION / 2)


def _correlation(pairs: Array) -> Array:
    """Return each item's uncentred correlation of two series, given as item × period × 2."""
    moments = pairs.transpose(0, 2, 1) @ pairs
    product = moments[:, 0, 0] * moments[:, 1, 1]
    return np.where(moments[:, 1, 1] > 1e-12, moments[:, 0, 1] / np.sqrt(product), np.nan)
