"""Which of trend, season and the cost as an instrument the data call for.

One item's history seldom settles it, but a catalogue's does: what most items show is allowed for in
all. Otherwise an item must show it plainly by itself.
"""

import numpy as np
from scipy.special import chdtri

from rqprice.arrays import Array
from rqprice.estimation.design import TERMS, Design
from rqprice.estimation.options import FitOptions
from rqprice.estimation.regression import Estimator, gram_of, predict, regress

STRONG = 0.5  # The correlation of cost with price, once the other regressors are taken out of both.
MATERIAL = 0.75  # A bias, in the standard errors of the test for it.
MANY = 30  # Items.
Figures = dict[str, Array]


def evidence(design: Design, estimator: Estimator) -> Figures:
    """Each term's Wald statistic per coefficient, and the instrument's hold on the price."""
    X, y, used = design.X, design.y, design.used
    found = {}
    terms = [name for name in TERMS if name in design.names]
    if terms or design.instrument is not None:
        coefficients, _ = regress(estimator, X, y, used, np.zeros(y.shape), rough=True)
        weight, residual = estimator.working(predict(X, coefficients), y, used)
        spare = used.sum(axis=1) - X.any(axis=2).sum(axis=1)
        scatter = (weight * residual**2).sum(axis=1) / np.maximum(spare, 1)
        inverse = np.linalg.inv(gram_of(X, X * weight[:, None]))
    for name in terms:
        own = design.columns(name)
        b, covariance = coefficients[:, own], inverse[:, own][:, :, own]
        wald = (b * np.linalg.solve(covariance, b[..., None])[..., 0]).sum(axis=1) / scatter
        found[name] = np.where(X[:, own[0]].any(axis=1), wald / len(own), np.nan)
    if design.instrument is not None:
        others, pair = (
            np.delete(X, 1, axis=1) * used[:, None],
            np.stack([X[:, 1], design.instrument], 2),
        )
        pair = pair * used[..., None]
        pair -= others.transpose(0, 2, 1) @ np.linalg.solve(gram_of(others, others), others @ pair)
        # Two slow series can agree by chance, but their steps do not.
        steps = np.diff(pair, axis=1) * (used[:, 1:] & used[:, :-1])[..., None]
        found["correlation"] = np.where(design.varied, _correlation(pair), np.nan)
        found["in step"] = _correlation(steps) * np.sqrt(used.sum(axis=1))
        # Hausman's test: were the price blind to demand, the instrument would explain no residual.
        rest = pair[..., 1] - pair[..., 0] * _slope(pair)[:, None]
        score = rest * weight * residual
        found["bias"] = score.sum(axis=1) / np.sqrt((score**2).sum(axis=1))
    return found


def chosen(found: Figures, options: FitOptions, size: int) -> Figures:
    """For each term and for `instrument`, the items that get it."""
    kept = {}
    for name in found.keys() & TERMS:
        wald, count = found[name], 1 if name == "trend" else 2
        tested = np.minimum(wald[np.isfinite(wald)], 10)
        shared = tested.size and tested.mean() > 1.3 + 2 * np.sqrt(2 / (count * tested.size))
        asked = options.trend if name == "trend" else options.season
        kept[name] = np.isfinite(wald) & (
            (wald > chdtri(count, 1e-3) / count) | bool(shared or asked)
        )
    kept["instrument"] = np.zeros(size, bool)
    if "correlation" in found:
        correlation = found["correlation"]
        tested = np.isfinite(correlation + found["bias"])
        if options.instrument:
            kept["instrument"] = np.isfinite(correlation)
        elif tested.sum() < MANY:
            kept["instrument"] = (correlation > STRONG) & (found["in step"] > 4)
        else:  # An instrument costs precision, which a catalogue can show to be wasted.
            bias = found["bias"][tested]
            biased = abs(bias.mean()) > max(2.5 * bias.std() / np.sqrt(len(bias)), MATERIAL)
            kept["instrument"] = tested & (biased and np.median(correlation[tested]) > STRONG / 2)
    return kept


def _correlation(pairs: Array) -> Array:
    moments = pairs.transpose(0, 2, 1) @ pairs
    product = moments[:, 0, 0] * moments[:, 1, 1]
    return np.where(moments[:, 1, 1] > 1e-12, moments[:, 0, 1] / np.sqrt(product), np.nan)


def _slope(pairs: Array) -> Array:
    return (pairs[..., 0] * pairs[..., 1]).sum(axis=1) / (pairs[..., 0] ** 2).sum(axis=1)
