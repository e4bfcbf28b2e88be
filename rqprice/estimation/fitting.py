"""From a history to a catalogue of demand curves: estimate, pool, then refit around the result."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.estimation.design import Design, flags_of
from rqprice.estimation.fitted_file import as_catalogue
from rqprice.estimation.level import level_and_noise
from rqprice.estimation.options import FitOptions
from rqprice.estimation.pooling import pooled
from rqprice.estimation.regression import Estimator, predict, regress, slope_error
from rqprice.history.observations import History
from rqprice.history.panels import Panel, Panels, median_of_last
from rqprice.inputs.quantities import read_quantity
from rqprice.parallel import ordered_map

SLOW = 20  # Whole units a period, below which demand is `counts`.
COST_PERIODS = 5  # The recent unit cost is their median.
STALE = 91  # Days with no sale.
KEPT_PANELS = 32
STEEPEST = 50  # An elasticity past this is an accident of the data.
Figures = dict[str, Array]


def fit_history(history: History, options: FitOptions) -> pd.DataFrame:
    """A row per item, in the order of first appearance."""
    widen = _share(options.widen)
    if (options.trend or options.season) and history.periods is None:
        raise InputError(
            f"{history.name}: --trend and --season need dates; name their column with --date"
        )
    if options.season and history.period in (None, "year"):
        raise InputError(
            f"{history.name}: --season needs a period shorter than a year; set --period"
        )
    if not history.item.size:
        raise InputError(
            f"{history.name}: no item has any sales; check the units column, or name it with "
            "--units"
        )
    fitter = _Fitter(history, options)
    found = fitter.each_panel(fitter.estimate)
    if skipped := np.nansum(found["skipped"]):
        log.info(
            f"{history.name}: {skipped:,.0f} periods with no sales have no logarithm, and so no "
            "part in the elasticity."
        )

    elasticity, margin = found["own_elasticity"], found["margin"]
    if options.pooling:
        groups = history.items.get("group", pd.Series(0, history.items.index))
        with np.errstate(all="ignore"):
            elasticity, margin = pooled(
                elasticity,
                found["own_elasticity_se"],
                margin,
                pd.factorize(groups, use_na_sentinel=False)[0],
            )
    found |= {
        "elasticity": elasticity,
        "elasticity_low": elasticity - margin,
        "elasticity_high": elasticity + margin,
    }
    # The curve that is handed on never rises, and is flat where the item's own sales rise.
    found["used"] = np.where((elasticity < 0) & ~(found["own_elasticity"] >= 0), elasticity, 0.0)
    found |= fitter.each_panel(lambda panel, design: fitter.refit(panel, design, found["used"]))
    return as_catalogue(history, options, found, widen)


class _Fitter:
    def __init__(self, history: History, options: FitOptions) -> None:
        self._history, self._options, self._flags = history, options, flags_of(history)
        self._estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        self._panels, self._last_period = Panels(history), history.time.max()
        self._kept: dict[int, tuple[Panel, Design]] = {}
        self._first: dict[int, Array] = {}  # Each item's own coefficients, to start its refit from.

    def each_panel(self, compute: Callable[[Panel, Design], Figures]) -> Figures:
        """Figures for all items, with NaN for those that have no observation."""

        def work(items: Array) -> tuple[Array, Figures]:
            with np.errstate(all="ignore"):
                return items, compute(*self._laid_out(items))

        found: Figures = {}
        for items, figures in ordered_map(work, self._panels.groups()):
            for name, values in figures.items():
                if name not in found:
                    found[name] = np.full(len(self._history.items), np.nan)
                found[name][items] = values
        return found

    def _laid_out(self, items: Array) -> tuple[Panel, Design]:
        """A panel and its regressors. The first few are kept for the second pass."""
        if kept := self._kept.pop(items[0], None):
            return kept
        panel = self._panels.cut(items)
        design = Design.of(panel, self._history, self._flags, self._estimator, self._options)
        if len(self._kept) < KEPT_PANELS:
            self._kept[items[0]] = panel, design
        return panel, design

    def estimate(self, panel: Panel, design: Design) -> Figures:
        """Each item's own elasticity."""
        data = self._estimator, design.X, design.y, design.used
        coefficients, settled = regress(*data, np.zeros(design.y.shape))
        se, margin = slope_error(*data, coefficients, self._history.periods is not None)
        constant = np.ones(len(se)) if self._estimator.log else coefficients[:, 0]
        elasticity = coefficients[:, 1] / constant
        sound = settled & (constant > 0) & (np.abs(elasticity) < STEEPEST) & np.isfinite(margin)
        plain = np.eye(1, coefficients.shape[1]) * (not self._estimator.log)
        self._first.update(
            zip(panel.items, np.where(sound[:, None], coefficients, plain), strict=True)
        )
        per = np.where(sound, constant, np.nan)
        prices = np.where(panel.seen, panel.price, np.nan)
        found = {
            "own_elasticity": coefficients[:, 1] / per,
            "own_elasticity_se": se / per,
            "margin": margin / per,
            "periods": panel.seen.sum(axis=1),
            "skipped": (panel.seen & ~design.used).sum(axis=1),
            "peak_units": panel.units.max(axis=1),
            "stale": self._stale(panel),
            "min_price": np.fmin.reduce(prices, axis=1),
            "max_price": np.fmax.reduce(prices, axis=1),
        }
        if panel.cost is not None:
            recent = COST_PERIODS if self._history.periods else panel.cost.shape[1]
            found["unit_cost"] = median_of_last(panel.cost, panel.cost > 0, recent)
        return found | {
            name: getattr(design, name) for name in ("current_price", "enough", "varied")
        }

    def _stale(self, panel: Panel) -> Array:
        """Whether an item's sales stopped for longer than chance can explain."""
        history = self._history
        if history.periods is None:
            return np.zeros(len(panel.items), bool)
        last = np.where(panel.units > 0, panel.time, -np.inf).max(axis=1)
        selling = (panel.units > 0).sum(axis=1) / (panel.seen & (panel.time <= last[:, None])).sum(
            axis=1
        )
        quiet = self._last_period - last
        return (quiet * history.period_days > STALE) & (quiet * selling > 10)

    def refit(self, panel: Panel, design: Design, elasticity: Array) -> Figures:
        """The level, the noise and the controls' effects, with the elasticity settled."""
        estimator, X = self._estimator, design.X
        first = np.array([self._first[item] for item in panel.items])
        spent = X.any(axis=2).sum(axis=1)
        offset = (
            X[:, 1] * (elasticity[panel.items] * (1 if estimator.log else first[:, 0]))[:, None]
        )
        X[:, 1] = 0
        coefficients, _ = regress(estimator, X, design.y, design.used, offset, first)
        fitted = (
            estimator.mean(predict(X, coefficients) + offset) * design.scale[:, None] * panel.seen
        )
        ordinary = estimator.mean(coefficients[:, 0])
        counts = (ordinary * design.scale < SLOW) & (panel.units % 1 == 0).all(axis=1)
        days = self._history.period_days if self._history.periods else None
        factor, variance = level_and_noise(panel.units, fitted, panel.seen, counts, days, spent)
        found = {"level": ordinary * design.scale * factor, "variance": variance, "counts": counts}
        for number, name in enumerate(panel.controls, 2):
            if name in self._flags:
                lift = estimator.mean(coefficients[:, 0] + coefficients[:, number]) / ordinary
                found[f"lift_{name}"] = np.where(X[:, number].any(axis=1), lift, np.nan)
        return found


def _share(given: float | str) -> float:
    try:
        value, unit = read_quantity(str(given))
    except ValueError as error:
        raise InputError(f"widen is {given!r}, {error}") from None
    if unit.days or not 0 <= value < (np.inf if unit.percent else 1):
        raise InputError(f"widen is {given!r}, but must be a share such as 10% or 0.1")
    return value / 100 if unit.percent else value
