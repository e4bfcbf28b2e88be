"""From a history to a catalogue of demand curves: estimate, pool, then refit around the result."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.estimation.design import TERMS, Design, flags_of
from rqprice.estimation.fitted_file import as_catalogue
from rqprice.estimation.level import level_and_noise
from rqprice.estimation.options import FitOptions
from rqprice.estimation.pooling import pooled
from rqprice.estimation.regression import Estimator, predict, regress, slope_error
from rqprice.estimation.selection import chosen, evidence
from rqprice.history.observations import History
from rqprice.history.panels import Panel, Panels, median_of_last
from rqprice.inputs.quantities import read_quantity
from rqprice.parallel import ordered_map

SLOW = 20  # Whole units a period, below which demand is `counts`.
COST_PERIODS = 5  # The recent unit cost is their median.
STALE = 91  # Days with no sale.
LEAST_SPREAD = 0.4
WIDEN = 0.1
KEPT_PANELS = 32
STEEPEST = 50  # An elasticity past this is an accident of the data.
Figures = dict[str, Array]


def fit_history(history: History, options: FitOptions) -> pd.DataFrame:
    """A row per item, in the order of first appearance."""
    widen = WIDEN * (not options.plain) if options.widen is None else _share(options.widen)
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
    fitter.select()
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
                np.nan
                if options.plain
                else (1 - found.get("unit_cost", np.nan) / found["current_price"]).clip(0, 1),
                # Instrumented estimates are too rough to show how little items differ.
                LEAST_SPREAD * fitter.instrumented,
            )
    found |= {
        "elasticity": elasticity,
        "elasticity_low": elasticity - margin,
        "elasticity_high": elasticity + margin,
    }
    # The curve that is handed on never rises, and is flat where the item's own sales rise.
    found["used"] = np.where((elasticity < 0) & ~(found["own_elasticity"] >= 0), elasticity, 0.0)
    found |= fitter.each_panel(lambda panel, design: fitter.refit(panel, design, found["used"]))
    found["method"] = fitter.describe(found)
    return as_catalogue(history, options, found, widen)


class _Fitter:
    def __init__(self, history: History, options: FitOptions) -> None:
        self._history, self._options, self._flags = history, options, flags_of(history)
        self._estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        self._panels, self._last_period = Panels(history), history.time.max()
        self._kept: dict[int, tuple[Panel, Design]] = {}
        self._chosen: Figures = {}
        self._first: dict[int, Array] = {}  # Each item's own coefficients, to start its refit from.

    def select(self) -> None:
        """Let the data decide whatever the options leave open."""
        options, found = self._options, {}
        if options.instrument or not options.plain:
            found = self.each_panel(lambda _, design: evidence(design, self._estimator))
        self._chosen = chosen(found, options, len(self._history.items))

    @property
    def instrumented(self) -> bool:
        """Whether most items are."""
        return bool(self._chosen["instrument"].mean() > 0.5)

    def describe(self, found: Figures) -> Array:
        """Say what was allowed for, and give it for each item in a few words."""
        options, chosen = self._options, self._chosen
        instrument = f"{options.instrument or 'cost'} as instrument"
        done = {"deals": found["deal_share"] > 0} | {x: found[f"with {x}"] == 1 for x in TERMS[:2]}
        done[instrument] = chosen["instrument"]
        if said := [f"{name} ({rows.sum():,})" for name, rows in done.items() if rows.any()]:
            log.info(
                f"{self._history.name}: allowed for, in so many of its "
                f"{len(self._history.items):,} items: {', '.join(said)}."
            )
        bits = np.packbits(list(done.values()), axis=0, bitorder="little")[0]
        texts = [", ".join(x for i, x in enumerate(done) if code >> i & 1) for code in range(16)]
        return np.array(texts)[bits]

    def each_panel(self, compute: Callable[[Panel, Design], Figures]) -> Figures:
        """Figures for all items, with NaN for those that have no observation."""

        def work(items: Array) -> tuple[Array, Figures]:
            with np.errstate(all="ignore"):
                panel, design = self._laid_out(items)
                terms = {name: kept[items] for name, kept in self._chosen.items() if name in TERMS}
                return items, compute(panel, design.keeping(terms))

        found: Figures = {}
        for items, figures in ordered_map(work, self._panels.groups()):
            for name, values in figures.items():
                if name not in found:
                    found[name] = np.full(len(self._history.items), np.nan)
                found[name][items] = values
        return found

    def _laid_out(self, items: Array) -> tuple[Panel, Design]:
        """A panel and its regressors. The first few are kept for the later passes."""
        if kept := self._kept.get(items[0]):
            return kept
        panel = self._panels.cut(items)
        design = Design.of(panel, self._history, self._flags, self._estimator, self._options)
        if len(self._kept) < KEPT_PANELS:
            self._kept[items[0]] = panel, design
        return panel, design

    def estimate(self, panel: Panel, design: Design) -> Figures:
        """Each item's own elasticity."""
        data = self._estimator, design.X, design.y, design.used
        Z = design.instruments(self._chosen["instrument"][panel.items])
        coefficients, settled = regress(*data, np.zeros(design.y.shape), Z=Z)
        se, margin = slope_error(*data, coefficients, self._history.periods is not None, Z)
        constant = np.ones(len(se)) if self._estimator.log else coefficients[:, 0]
        elasticity = coefficients[:, 1] / constant
        sound = settled & (constant > 0) & (np.abs(elasticity) < STEEPEST) & np.isfinite(margin)
        plain = np.eye(1, coefficients.shape[1]) * (not self._estimator.log)
        self._first.update(
            zip(panel.items, np.where(sound[:, None], coefficients, plain), strict=True)
        )
        per = np.where(sound, constant, np.nan)
        prices = np.where(panel.seen, panel.price if self._options.plain else panel.shelf, np.nan)
        found = {
            "own_elasticity": coefficients[:, 1] / per,
            "own_elasticity_se": se / per,
            "margin": margin / per,
            "periods": panel.seen.sum(axis=1),
            "skipped": (panel.seen & ~self._estimator.usable(panel.units, panel.seen)).sum(axis=1),
            "peak_units": panel.units.max(axis=1),
            "stale": self._stale(panel),
            "min_price": np.fmin.reduce(prices, axis=1),
            "max_price": np.fmax.reduce(prices, axis=1),
        }
        if panel.cost is not None:
            recent = COST_PERIODS if self._history.periods else panel.cost.shape[1]
            found["unit_cost"] = median_of_last(panel.cost, panel.cost > 0, recent)
        found |= {
            f"with {name}": design.X[:, design.columns(name)].any(axis=(1, 2)) for name in TERMS
        }
        found["deal_share"] = (design.prices.cut < 0).sum(axis=1) / panel.seen.sum(axis=1)
        found["current_price"] = design.prices.current
        return found | {"enough": design.enough, "varied": design.varied}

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
        estimator, X = self._estimator, design.X.copy()
        first = np.array([self._first[item] for item in panel.items])
        spent = X.any(axis=2).sum(axis=1)
        offset = (
            X[:, 1] * (elasticity[panel.items] * (1 if estimator.log else first[:, 0]))[:, None]
        )
        X[:, 1], first[:, 1] = design.prices.cut, 0  # The regular price's place goes to the deals.
        used = estimator.usable(panel.units, panel.seen)
        coefficients, _ = regress(estimator, X, design.y, used, offset, first)
        fitted = (
            estimator.mean(predict(X, coefficients) + offset) * design.scale[:, None] * panel.seen
        )
        ordinary = estimator.mean(coefficients[:, 0])
        counts = (ordinary * design.scale < SLOW) & (panel.units % 1 == 0).all(axis=1)
        days = self._history.period_days if self._history.periods else None
        factor, variance = level_and_noise(panel.units, fitted, panel.seen, counts, days, spent)
        found = {"level": ordinary * design.scale * factor, "variance": variance, "counts": counts}
        dealt = (design.prices.cut < 0).any(axis=1)
        found["deal_elasticity"] = np.where(dealt, coefficients[:, 1], np.nan)
        depth = -design.prices.cut.sum(axis=1) / (design.prices.cut < 0).sum(axis=1)
        steps = {"after_deal": ("after", depth)} | {
            f"lift_{x}": (f"control {x}", 1) for x in self._flags
        }
        for figure, (name, step) in steps.items():
            found[figure] = np.full(len(X), np.nan)
            for number in design.columns(name):
                lift = (
                    estimator.mean(coefficients[:, 0] + step * coefficients[:, number]) / ordinary
                )
                found[figure] = np.where(X[:, number].any(axis=1), lift, np.nan)
        return found


def _share(given: float | str) -> float:
    try:
        value, unit = read_quantity(str(given))
    except ValueError as error:
        raise InputError(f"widen is {given!r}, {error}") from None
    if unit.days or not 0 <= value < (np.inf if unit.percent else 1):
        raise InputError(f"widen is {given!r}, but must be a share such as 10% or 0.1")
    return value / 100 if unit.percent else value
