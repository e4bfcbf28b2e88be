"""Decide which of a trend, a season and the cost as an instrument each item's regression gets.

One item's history seldom settles it, but a catalogue's does: what most items show is allowed for in
all. Otherwise an item must show it plainly by itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from rqprice.arrays import Array
from rqprice.shop.estimation.design import TIME_TERMS, Design, Designs
from rqprice.shop.estimation.regression import PRICE, Coefficients, gram_of
from rqprice.shop.per_item import PerItem

ROUGH = 1e-2  # The tolerance of a regression that only serves to choose terms.
COMMON_WALD = 1.15  # Wald's statistic per coefficient averages this in worlds with no such term.
PLAIN_ALONE = 1e-3  # The chance that one item shows a term that it does not have.
STRONG_CORRELATION = 0.5  # Of cost with price, once the other regressors are taken out of both.
MATERIAL_BIAS = 0.75  # In the standard errors of one item's test for it.
MANY_ITEMS = 30  # From so many on, the catalogue can show whether an instrument is needed.


def choose_terms(designs: Designs) -> None:
    """Settle the terms in time and the instruments, on regressions that have every term."""
    options = designs.options
    designs.instrumented[:] = False
    for has_term in designs.has_term.values():
        has_term[:] = True

    def tests(design: Design) -> list[PerItem]:
        found = Coefficients.of(design.regression, design.new_spell, ROUGH)
        return [found, InstrumentTests.of(design, found.estimate)]

    found, instrument = designs.gathered(tests)
    squares = found.estimate**2 / found.whole_variance(found.spell_variance)
    for term, columns in TIME_TERMS.items():
        if not getattr(options, term):
            designs.has_term[term] = _shown(squares[:, columns].mean(axis=1), len(columns))
    forced = np.isfinite(instrument.correlation)
    designs.instrumented = forced if options.instrument else instrument.needed()


def _shown(wald: Array, coefficients: int) -> Array:
    """The items that keep a term, given Wald's statistic for it, per coefficient."""
    tested = np.minimum(wald[np.isfinite(wald)], 10)  # No one item may decide for the rest.
    if tested.size and tested.mean() > COMMON_WALD + 2 * np.sqrt(2 / coefficients / tested.size):
        return np.isfinite(wald)
    return wald > chdtri(coefficients, PLAIN_ALONE) / coefficients


@dataclass(frozen=True)
class InstrumentTests(PerItem):
    """Whether each item's instrument moves its price, and whether its price followed demand."""

    correlation: Array  # Of the instrument with the price. NaN if there is none.
    steps_in_common: Array  # The t statistic of that correlation between their changes.
    bias: Array  # Hausman's z statistic.

    @classmethod
    def of(cls, design: Design, coefficients: Array) -> "InstrumentTests":
        """Run the tests, given the coefficients of a regression with no instrument."""
        X, used = design.regression.X, design.regression.used
        if design.instrument is None:
            return cls(*np.full((3, len(X)), np.nan))
        others = np.delete(X, PRICE, axis=1) * used[:, None]
        pair = np.stack([X[:, PRICE], design.instrument], 2) * used[..., None]
        pair -= others.transpose(0, 2, 1) @ np.linalg.solve(gram_of(others, others), others @ pair)
        # Two slow series can agree by chance, but their steps do not.
        steps = np.diff(pair, axis=1) * (used[:, 1:] & used[:, :-1])[..., None]
        # Were the price blind to demand, the rest of the instrument would explain no residual.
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
        """The items whose price is instrumented. That costs precision, so it needs a reason."""
        tested = np.isfinite(self.correlation + self.bias)
        if tested.sum() < MANY_ITEMS:
            return (self.correlation > STRONG_CORRELATION) & (self.steps_in_common > 4)
        bias = self.bias[tested]
        biased = abs(bias.mean()) > max(2.5 * bias.std() / np.sqrt(len(bias)), MATERIAL_BIAS)
        return tested & (biased and np.median(self.correlation[tested]) > STRONG_CORRELATION / 2)


def _correlation(pairs: Array) -> Array:
    moments = pairs.transpose(0, 2, 1) @ pairs
    product = moments[:, 0, 0] * moments[:, 1, 1]
    return np.where(moments[:, 1, 1] > 1e-12, moments[:, 0, 1] / np.sqrt(product), np.nan)
