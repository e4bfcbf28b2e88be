"""What a deal, a flag or a change of price does to sales within weeks.

The log of sales is linear in four kinds of regressor, and each period is set against the weeks
around it, so that no trend or season is taken for a deal's effect. The coefficients come by
quasi-likelihood, with a variance between the Poisson's and the gamma's. Each item's are drawn
towards a response that the whole catalogue shares.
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

WINDOW_DAYS = 119  # A period is compared with those in a window of this length around it.
ITERATIONS, TOLERANCE = 7, 1e-3  # The tolerance is on the mean change of a coefficient.
LARGEST_RESIDUAL = 4  # In multiples of the expected sales.
# The regressors: the log of the regular price, the cut, the cut of the week before, and the flags.
REGULAR, CUT, CUT_BEFORE, FLAGS = range(4)
ITEM_SD = (0.5, 1.0, 0.3, 0.3)  # How far items differ from the shared response to each.
PRIOR_MEAN, PRIOR_SD = (-1.5, -2.0, 0.0, 0.0), 2.0  # Of the shared response, before any sales.
# A log shows a price only when something sells, so a slow mover seems to sell just when its price
# changes, and its response would run away. These bound each kind of coefficient, and any lift.
LOWEST, HIGHEST, LARGEST_LIFT = (-10, -10, -3, -np.inf), (0, 0, 1, np.inf), 200


@dataclass(frozen=True)
class DealResponse(PerItem):
    """How the log of each item's sales responds to each regressor."""

    coefficients: Array  # A column per regressor, with one for each flag from `FLAGS` on.
    mean_cut: Array  # The mean depth of the item's deals, or NaN if it had none.
    flag_was_up: Array  # Whether the item ever had each flag.


def regressors(panel: Panel, history: History, prices: SplitPrices) -> Array:
    """The regressors of a panel, as item × regressor × period."""
    regular = np.where(panel.seen, np.log(prices.regular / prices.current[:, None]), 0)
    flags = [panel.controls[name] for name in history.flags]
    return np.stack([regular, prices.cut, prices.cut_before, *flags], axis=1)


def deal_response(
    panel: Panel, history: History, X: Array, shared: Array | None
) -> tuple[DealResponse, Array]:
    """Each item's response, and the shared one, which is estimated too unless it is given."""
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
        # A step of weighted least squares, on regressors and sales less their means nearby.
        effect = np.exp(predict(X, coefficients)) * seen
        mean = effect * nearby_units / window_mean(effect).clip(1e-12)
        weight = mean / (1 + 0.1 * mean * 7 / days)
        residual = np.minimum(units / mean.clip(1e-12) - 1, LARGEST_RESIDUAL)
        centred = X - window_mean(X * weight[:, None]) / window_mean(weight).clip(1e-12)[:, None]
        scatter = (weight * residual**2).sum(axis=1) / seen.sum(axis=1).clip(1) + 1e-3
        weighted = centred * (weight / scatter[:, None])[:, None]
        gram = weighted @ centred.transpose(0, 2, 1)
        score = weighted @ residual[..., None] + gram @ coefficients[..., None]
        inverse = np.linalg.inv(gram + np.diag(item_precision))
        if shared is None:  # Estimate it with each item's own response integrated out.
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
