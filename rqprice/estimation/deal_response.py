"""What a deal, a flag or a change of price does to sales within weeks.

Each period is set against the weeks around it, so that no trend or season is taken for a deal's
effect. Items are fitted together: each is drawn towards the response that they share.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from rqprice.arrays import Array
from rqprice.estimation.design import Prices
from rqprice.history.panels import Panel

AROUND = 119  # Days.
ROUNDS = 7
SPIKE = 4  # A residual counts for at most this many times the expected sales.
REGULAR, CUT, AFTER, CONTROLS = range(4)  # The regressors.
# For each of those: how far items differ, and what to expect of them all before seeing any sales.
SPREAD, EXPECTED, UNSURE = (0.5, 1.0, 0.3, 0.3), (-1.5, -2.0, 0.0, 0.0), 2.0


class Response(NamedTuple):
    """Coefficients on the logs of sales, and the factors that they give each period."""

    coefficients: Array
    price_effect: Array  # Of the regular price, beside today's.
    deal_effect: Array  # Of cuts, the dip after them, and flags.


def deal_response(panel: Panel, prices: Prices, flags: list[str], days: float) -> Response:
    """By quasi-likelihood, with a variance between Poisson's and the gamma's."""
    seen, units = panel.seen, panel.units
    regular = np.where(seen, np.log(prices.regular / prices.current[:, None]), 0)
    X = np.stack([regular, prices.cut, prices.after, *(panel.controls[x] for x in flags)], axis=1)
    kinds = np.minimum(np.arange(X.shape[1]), CONTROLS)
    size = np.where(kinds == CONTROLS, np.abs(X).max(axis=(0, 2)).clip(1), 1)
    precision, expected = (size / np.take(SPREAD, kinds)) ** 2, np.take(EXPECTED, kinds)
    coefficients = np.tile(expected, (len(X), 1))

    def around(values: Array) -> Array:
        return uniform_filter1d(values, round(AROUND / days) | 1, mode="constant").clip(1e-12)

    for _ in range(ROUNDS if X.any() else 0):
        effect = np.exp((coefficients[:, None] @ X)[:, 0]) * seen
        mean = effect * around(units) / around(effect)
        weight = mean / (1 + 0.1 * mean * 7 / days)
        residual = np.minimum(units / mean.clip(1e-12) - 1, SPIKE)
        local = uniform_filter1d(X * weight[:, None], round(AROUND / days) | 1, mode="constant")
        moved = X - local / around(weight)[:, None]
        scatter = (weight * residual**2).sum(axis=1) / seen.sum(axis=1).clip(1) + 1e-3
        weighted = moved * (weight / scatter[:, None])[:, None]
        gram = weighted @ moved.transpose(0, 2, 1)
        score = weighted @ residual[..., None] + gram @ coefficients[..., None]

        # The shared response, with each item's own integrated out; then each item's, given it.
        inverse = np.linalg.inv(gram + np.diag(precision))
        pull, prior = precision[:, None] * inverse, (size / UNSURE) ** 2
        shared = np.linalg.solve(
            (pull @ gram).sum(axis=0) + np.diag(prior),
            (pull @ score).sum(axis=0)[:, 0] + prior * expected,
        )
        coefficients = (inverse @ (score + (precision * shared)[:, None]))[..., 0]
        coefficients[:, :AFTER] = coefficients[:, :AFTER].clip(-10, 0)
    parts = coefficients[..., None] * X
    return Response(coefficients, np.exp(parts[:, REGULAR]), np.exp(parts[:, CUT:].sum(axis=1)))
