"""The level and noise that the regression itself gives: in a plain fit, or with no dates."""

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.design import Design
from rqprice.estimation.regression import Estimator, predict, regress
from rqprice.history.panels import Panel


def plain_level(
    panel: Panel,
    design: Design,
    estimator: Estimator,
    first: Array,
    elasticity: Array,
    flags: list[str],
) -> dict[str, Array]:
    """Refit around a settled elasticity, from the item's own coefficients `first`."""
    X, spent = design.X.copy(), design.X.any(axis=2).sum(axis=1)
    offset = X[:, 1] * (elasticity * (1 if estimator.log else first[:, 0]))[:, None]
    X[:, 1] = 0
    coefficients, _ = regress(estimator, X, design.y, design.used, offset, first)
    fitted = estimator.mean(predict(X, coefficients) + offset) * panel.seen
    factor = panel.units.sum(axis=1) / fitted.sum(axis=1)
    fitted, ordinary = fitted * factor[:, None], estimator.mean(coefficients[:, 0])

    # Pearson's dispersion. With under three periods it says nothing: sales vary by their mean.
    size, level = panel.seen.sum(axis=1), ordinary * factor
    squares = ((panel.units - fitted) ** 2 / fitted.clip(1e-300) * panel.seen).sum(axis=1)
    dispersion = squares / np.maximum(size - spent, 1) * level * size / panel.units.sum(axis=1)
    found = {"level": level, "variance": level * np.where(size < 3, level, dispersion)}
    for name in flags:
        found[f"lift_{name}"] = np.full(len(X), np.nan)
        for number in design.columns(f"control {name}"):
            lift = estimator.mean(coefficients[:, 0] + coefficients[:, number]) / ordinary
            found[f"lift_{name}"] = np.where(X[:, number].any(axis=1), lift, np.nan)
    return found
