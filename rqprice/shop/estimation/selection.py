"""Decide which of a trend, a season and the cost as an instrument each item's regression gets.

One item's history seldom settles it, but a catalogue's does: what most items show is allowed for in
all. Otherwise an item must show it plainly by itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from rqprice.arrays import Array
from rqprice.shop.estimation.design import TIME_TERMS, Design
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.regression import gram_of, predict, regress
from rqprice.shop.per_item import PerItem

STRONG_CORRELATION = 0.5  # Of cost with price, once the other regressors are taken out of both.
MATERIAL_BIAS = 0.75  # In the standard errors of one item's test for it.
MANY_ITEMS = 30  # From so many on, the catalogue can show whether an instrument is needed.


@dataclass(frozen=True)
class TermTests(PerItem):
    """Each item's test statistics. They are NaN where it does not have the term."""

    wald: Array  # Wald's statistic per coefficient, with a column for each of the `TIME_TERMS`.
    variogram: Array  # Of the residuals, as `Drift.variogram` gives it.
    correlation: Array  # Of the instrument with the price.
    steps_in_common: Array  # The t statistic of that correlation between their changes.
    bias: Array  # Hausman's z statistic, for a price that followed demand.

    @classmethod
    def of(cls, design: Design) -> "TermTests":
        """Run the tests on a rough regression that has every term."""
        X, y, used = design.X, design.y, design.used
        wald, untested = np.full((len(X), len(TIME_TERMS)), np.nan), np.full(len(X), np.nan)
        offset = design.offset
        coefficients, _ = regress(design.estimator, X, y, used, offset, rough=True)
        weight, residual = design.estimator.working(predict(X, coefficients) + offset, y, used)
        spare = used.sum(axis=1) - X.any(axis=2).sum(axis=1)
        scatter = (weight * residual**2).sum(axis=1) / np.maximum(spare, 1)
        inverse = np.linalg.inv(gram_of(X, X * weight[:, None]))
        for number, term in enumerate(TIME_TERMS):
            if own := design.columns(term):
                b, covariance = coefficients[:, own], inverse[:, own][:, :, own]
                square = (b * np.linalg.solve(covariance, b[..., None])[..., 0]).sum(axis=1)
                has_term = X[:, own[0]].any(axis=1)
                wald[:, number] = np.where(has_term, square / scatter / len(own), np.nan)
        errors = (residual * np.sqrt(weight / scatter[:, None])).clip(-3, 3)
        in_time = wald, design.drift.variogram(errors, used & (spare > 0)[:, None])
        if design.instrument is None:
            return cls(*in_time, untested, untested, untested)

        others = np.delete(X, 1, axis=1) * used[:, None]
        pair = np.stack([X[:, 1], design.instrument], 2) * used[..., None]
        pair -= others.transpose(0, 2, 1) @ np.linalg.solve(gram_of(others, others), others @ pair)
        # Two slow series can agree by chance, but their steps do not.
        steps = np.diff(pair, axis=1) * (used[:, 1:] & used[:, :-1])[..., None]
        # Were the price blind to demand, the rest of the instrument would explain no residual.
        price, instrument = pair[..., 0], pair[..., 1]
        slope = (price * instrument).sum(axis=1) / (price**2).sum(axis=1)
        score = (instrument - price * slope[:, None]) * weight * residual
        correlation = np.where(design.price_varied, _correlation(pair), np.nan)
        bias = score.sum(axis=1) / np.sqrt((score**2).sum(axis=1))
        return cls(*in_time, correlation, _correlation(steps) * np.sqrt(used.sum(axis=1)), bias)

    def time_terms(self, options: FitOptions) -> Array:
        """For each item and each of the `TIME_TERMS`, whether its regression keeps the term."""
        kept = []
        for term, wald in zip(TIME_TERMS, self.wald.T, strict=True):
            count, asked = (1, options.trend) if term == "trend" else (2, options.season)
            tested = np.minimum(wald[np.isfinite(wald)], 10)
            common = tested.size and tested.mean() > 1.3 + 2 * np.sqrt(2 / (count * tested.size))
            plain_alone = wald > chdtri(count, 1e-3) / count
            kept.append(np.isfinite(wald) & (plain_alone | bool(common or asked)))
        return np.transpose(kept)

    def instrumented(self, options: FitOptions) -> Array:
        """The items whose price is instrumented. That costs precision, so it needs a reason."""
        tested = np.isfinite(self.correlation + self.bias)
        if options.instrument:
            return np.isfinite(self.correlation)
        if tested.sum() < MANY_ITEMS:
            return (self.correlation > STRONG_CORRELATION) & (self.steps_in_common > 4)
        bias = self.bias[tested]
        biased = abs(bias.mean()) > max(2.5 * bias.std() / np.sqrt(len(bias)), MATERIAL_BIAS)
        return tested & (biased and np.median(self.correlation[tested]) > STRONG_CORRELATION / 2)


def _correlation(pairs: Array) -> Array:
    moments = pairs.transpose(0, 2, 1) @ pairs
    product = moments[:, 0, 0] * moments[:, 1, 1]
    return np.where(moments[:, 1, 1] > 1e-12, moments[:, 0, 1] / np.sqrt(product), np.nan)
