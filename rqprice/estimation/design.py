"""The regressors, each arranged to be 0 in an ordinary period now.

The constant is then today's level of sales, and the slope on price is in units of elasticity.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.options import FitOptions
from rqprice.estimation.regression import Estimator
from rqprice.history.observations import History
from rqprice.history.panels import Panel, median_of_last
from rqprice.inputs.fields import DAYS

RECENT = 13  # Periods in which to look for a price with no promotion.
HARMONICS = 2
SPARE = 3  # Periods beyond its coefficients that an item needs.


def flags_of(history: History) -> list[str]:
    """The controls that are ordinarily 0. Any other, such as a temperature, is held at its mean."""
    return [name for name, values in history.controls.items() if values.min(initial=1) == 0]


@dataclass(frozen=True)
class Design:
    """A panel, ready to regress."""

    X: Array  # The constant, the price, the controls, and any trend and season.
    y: Array  # Units ÷ `scale`.
    used: Array
    scale: Array
    current_price: Array
    enough: Array  # Periods, for this many coefficients.
    varied: Array  # Whether it sold at more than one price.

    @classmethod
    def of(
        cls,
        panel: Panel,
        history: History,
        flags: list[str],
        estimator: Estimator,
        options: FitOptions,
    ) -> "Design":
        """Lay a panel out."""
        seen, dated = panel.seen, history.periods is not None
        used, count = estimator.usable(panel.units, seen), np.maximum(seen.sum(axis=1), 1)
        ordinary = seen & (sum(panel.controls[name] for name in flags) == 0)
        if dated:
            ordinary &= np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] <= RECENT
        ordinary = np.where(ordinary.any(axis=1, keepdims=True), ordinary, seen)
        current = median_of_last(panel.price, ordinary, 1 if dated else seen.shape[1])
        relative = np.where(seen, panel.price / current[:, None], 1)

        others = [
            x if name in flags else x - (x.sum(axis=1) / count)[:, None]
            for name, x in panel.controls.items()
        ]
        years = (panel.time - panel.time[:, -1:]) * history.period_days / DAYS["year"]
        if options.trend:
            others.append(years)
        if options.season:
            whole_year = (years * seen).min(axis=1, keepdims=True) <= -0.9
            for angle in (2 * np.pi * k * years for k in range(1, HARMONICS + 1)):
                others += [np.sin(angle) * whole_year, (np.cos(angle) - 1) * whole_year]
        X = np.stack(
            [
                np.ones(seen.shape),
                np.log(relative) if options.curve == "power" else relative - 1,
                *others,
            ],
            axis=1,
        )

        # A control that never changes says nothing, and must not take a share of the constant.
        high, low = (
            f(X, axis=2, where=used[:, None], initial=x)
            for f, x in ((np.max, -np.inf), (np.min, np.inf))
        )
        active = high > low
        sold = np.where(panel.units > 0, relative, np.nan)
        varied = np.fmax.reduce(sold, axis=1) > np.fmin.reduce(sold, axis=1) * (1 + 1e-4)
        enough = used.sum(axis=1) >= 2 + active[:, 2:].sum(axis=1) + SPARE
        active &= enough[:, None]
        active[:, 0] = True
        active[:, 1] &= varied
        scale = np.maximum(panel.units.sum(axis=1) / count, 1e-300)
        X *= active[..., None] & seen[:, None]
        return cls(X, panel.units / scale[:, None], used, scale, current, enough, varied)
