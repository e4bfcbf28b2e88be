"""Each item's elasticity by its own regression, and the level of sales that goes with one."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import TIME_TERMS, Design
from rqprice.shop.estimation.regression import predict, regress, slope_error
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

STEEPEST = 50  # An elasticity past this is an accident of the data.


@dataclass(frozen=True)
class OwnElasticity(PerItem):
    """The elasticity at today's price, from the item's sales alone. NaN if they cannot tell."""

    estimate: Array
    standard_error: Array
    half_width: Array  # Of its 95% interval.
    long_enough: Array  # Whether the item had enough periods for a regression.
    price_varied: Array
    time_terms: Array  # Which of the `TIME_TERMS` the regression had, a column for each.


def own_elasticity(design: Design, dated: bool) -> tuple[OwnElasticity, Array]:
    """Regress each item of a panel. Also gives the coefficients, from which a refit can start."""
    estimator, Z = design.estimator, design.instruments
    data = estimator, design.X, design.y, design.used
    coefficients, settled = regress(*data, design.offset, Z=Z)
    error, half_width = slope_error(
        *data, predict(design.X, coefficients) + design.offset, design.drift if dated else None, Z
    )
    # A linear curve's slope is an elasticity once it is divided by the level.
    level = np.ones(len(error)) if estimator.log else coefficients[:, 0]
    sound = settled & (level > 0) & np.isfinite(half_width)
    sound &= np.abs(coefficients[:, 1] / level) < STEEPEST
    figures = np.array([coefficients[:, 1], error, half_width]) / np.where(sound, level, np.nan)
    terms = np.transpose([design.X[:, design.columns(x)].any(axis=(1, 2)) for x in TIME_TERMS])
    flat = np.eye(1, coefficients.shape[1]) * (not estimator.log)
    own = OwnElasticity(*figures, design.long_enough, design.price_varied, terms)  # type: ignore[call-arg]
    return own, np.where(sound[:, None], coefficients, flat)


@dataclass(frozen=True)
class RegressionLevel(PerItem):
    """Demand in an ordinary period at today's price, by the regression alone."""

    mean: Array
    variance: Array
    flag_lifts: Array  # The factor on sales of each of the history's flags, a column for each.

    @classmethod
    def of(
        cls, design: Design, history: History, elasticity: Array, start: Array
    ) -> "RegressionLevel":
        """Regress again from the coefficients `start`, with the elasticity held as given."""
        panel, estimator, X = design.panel, design.estimator, design.X.copy()
        offset = X[:, 1] * (elasticity * (1 if estimator.log else start[:, 0]))[:, None]
        offset += design.offset
        X[:, 1] = 0
        coefficients, _ = regress(estimator, X, design.y, design.used, offset, start)
        fitted = estimator.mean(predict(X, coefficients) + offset) * panel.seen
        total, periods = panel.units.sum(axis=1), panel.seen.sum(axis=1)
        to_units, ordinary = total / fitted.sum(axis=1), estimator.mean(coefficients[:, 0])
        fitted, mean = fitted * to_units[:, None], ordinary * to_units

        # Pearson's dispersion. With under three periods it says nothing: sales vary by their mean.
        squares = ((panel.units - fitted) ** 2 / fitted.clip(1e-300) * panel.seen).sum(axis=1)
        spare = np.maximum(periods - design.X.any(axis=2).sum(axis=1), 1)
        dispersion = np.where(periods < 3, mean, squares / spare * mean * periods / total)
        lifts = np.full((len(X), len(history.flags)), np.nan)
        for flag, name in enumerate(history.flags):
            for column in design.columns(f"control {name}"):
                lift = estimator.mean(coefficients[:, 0] + coefficients[:, column]) / ordinary
                lifts[:, flag] = np.where(X[:, column].any(axis=1), lift, np.nan)
        return cls(mean, mean * dispersion, lifts)
