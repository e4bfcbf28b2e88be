"""Short-run response of sales to temporary price cuts, promotion flags and price changes.

Log expected sales are linear in four kinds of regressor. The baseline is a centred moving average,
so that trend and seasonality are not mistaken for promotion effects. The model is fitted by
quasi-likelihood (iteratively reweighted least squares), with a negative binomial variance function.
A hierarchical normal prior shrinks each item's coefficients towards a catalogue mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.panels import Panel
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.estimation.regression import predict
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

WINDOW_DAYS = 119  # Width of the centred moving average that gives the baseline.
ITERATIONS, TOLERANCE = 7, 1e-3  # The tolerance is on the mean change of a coefficient.
LARGEST_RESIDUAL = 4  # Cap on a residual, in multiples of the expected sales.
# Regressor positions: log regular price, log price cut, the previous week's cut, and the first
# flag.
REGULAR, CUT, CUT_BEFORE, FLAGS = range(4)
ITEM_SD = (0.5, 1.0, 0.3, 0.3)  # Between-item standard deviation of each kind of coefficient.
# Normal prior on the catalogue's mean coefficients.
PRIOR_MEAN, PRIOR_SD = (-1.5, -2.0, 0.0, 0.0), 2.0
# Bounds on each kind of coefficient, and on the multiplicative uplift. A transaction log records a
# price only when something sells, so a slow mover appears to sell exactly when its price changes,
# and its unbounded estimate would diverge.
LOWEST, HIGHEST, LARGEST_LIFT = (-10, -10, -3, -np.inf), (0, 0, 1, np.inf), 200


@dataclass(frozen=True)
class DealResponse(PerItem):
    """Each item's short-run coefficients of log sales on price, price cuts and flags.

    A flag is a column of the sales history that marks a promotion, such as a display.
    """

    coefficients: Array  # A column per regressor, with one for each flag from `FLAGS` on.
    mean_cut: Array  # Mean depth of the item's cuts in log price, or NaN if it had none.
    flag_was_up: Array  # Item × flag: whether the promotion flag was ever set.


def regressors(panel: Panel, history: History, prices: SplitPrices) -> Array:
    """Return the design matrix of the promotion model, as item × regressor × period.

    The regressors are the log of the regular price relative to today's, the log price cut, the
    depth of the previous week's cut, and each promotion flag.
    """
    regular = np.where(panel.seen, np.log(prices.regular / prices.current[:, None]), 0)
    flags = [panel.controls[name] for name in history.flags]
    return np.stack([regular, prices.cut, prices.cut_before, *flags], axis=1)


def deal_response(
    panel: Panel, history: History, X: Array, shared: Array | None
) -> tuple[DealResponse, Array]:
    """Fit the promotion model, and return the items' coefficients and the catalogue mean.

    `X` comes from `regressors`. `shared` is the catalogue's mean coefficient vector, towards which
    the items are shrunk. If `shared` is None, the mean is estimated from this panel.
    """
    seen = panel.seen
    units = panel.units
    days = history.period_days
    kinds = np.minimum(np.arange(X.shape[1]), FLAGS)
    flag_sizes = [history.controls[name].max(initial=1) for name in history.flags]
    sizes = np.r_[np.ones(FLAGS), flag_sizes]
    item_precision = (sizes / np.take(ITEM_SD, kinds)) ** 2
    prior_mean = np.take(PRIOR_MEAN, kinds)
    prior_precision = (sizes / PRIOR_SD) ** 2
    centre = prior_mean if shared is None else shared
    lowest, highest = np.take(LOWEST, kinds), np.take(HIGHEST, kinds)
    coefficients = np.tile(centre.clip(lowest, highest), (len(X), 1))

    def window_mean(values: Array) -> Array:
        return uniform_filter1d(values, round(WINDOW_DAYS / days) | 1, mode="constant")

    nearby_units = window_mean(units).clip(1e-12)
    iterations = ITERATIONS if X.any() else 0
    for _ in range(iterations):
        # One step of reweighted least squares, after subtracting local moving averages.
        effect = np.exp(predict(X, coefficients)) * seen
        mean = effect * nearby_units / window_mean(effect).clip(1e-12)
        weight = mean / (1 + 0.1 * mean * 7 / days)
        residual = np.minimum(units / mean.clip(1e-12) - 1, LARGEST_RESIDUAL)
        centred = X - window_mean(X * weight[:, None]) / window_mean(weight).clip(1e-12)[:, None]
        residual_variance = (weight * residual**2).sum(axis=1) / seen.sum(axis=1).clip(1) + 1e-3
        weighted = centred * (weight / residual_variance[:, None])[:, None]
        gram = weighted @ centred.transpose(0, 2, 1)
        score = weighted @ residual[..., None] + gram @ coefficients[..., None]
        inverse = np.linalg.inv(gram + np.diag(item_precision))
        if shared is None:  # Estimate the mean with the item effects integrated out.
            pull = item_precision[:, None] * inverse
            precision = (pull @ gram).sum(axis=0) + np.diag(prior_precision)
            evidence = (pull @ score).sum(axis=0)[:, 0] + prior_precision * prior_mean
            centre = np.linalg.solve(precision, evidence)
        better = (inverse @ (score + (item_precision * centre)[:, None]))[..., 0]
        last = coefficients
        coefficients = better.clip(lowest, highest)
        if np.mean(np.abs(coefficients - last) * sizes) < TOLERANCE:
            break
    mean_cut = -X[:, CUT].clip(max=0).sum(axis=1) / (X[:, CUT] < 0).sum(axis=1)
    return DealResponse(coefficients, mean_cut, np.abs(X[:, FLAGS:]).sum(axis=2) > 0), centre
