"""From a history to a catalogue of demand curves: estimate, pool, then forecast the level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.estimation import deal_response as deals
from rqprice.estimation.design import TERMS, Design, flags_of
from rqprice.estimation.options import FitOptions
from rqprice.estimation.plain_level import plain_level
from rqprice.estimation.pooling import pooled
from rqprice.estimation.regression import Estimator, regress, slope_error
from rqprice.estimation.selection import chosen, evidence
from rqprice.estimation.weekly_sales import Weeks
from rqprice.forecasting.forecast import Forecast, forecast
from rqprice.history.observations import History
from rqprice.history.panels import Panel, Panels, median_of_last
from rqprice.inputs.quantities import read_quantity
from rqprice.parallel import ordered_map
from rqprice.planning.fitted_demand import as_catalogue

COST_PERIODS = 5  # The recent unit cost is their median.
STALE = 91  # Days with no sale.
LEAST_SPREAD = 0.4
IN_USE = 35  # Days.
WIDEN = 0.1
KEPT_PANELS = 32
STEEPEST = 50  # An elasticity past this is an accident of the data.
Figures = dict[str, Array]


@dataclass(frozen=True)
class Fitted:
    """The fitted file, and what a forecast of particular days needs besides."""

    table: pd.DataFrame  # A row per item, in the order of first appearance.
    rate: Array  # Demand per period at today's price.
    weeks: Weeks | None  # None in a plain fit, or with no dates.
    coming: Forecast | None
    # To the log of the "regular" price and of a "cut", the week "after" one, and each "flag X".
    response: dict[str, Array]


def fit_history(history: History, options: FitOptions) -> Fitted:
    """Fit every item."""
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
    weeks = coming = None
    if options.plain or history.periods is None or history.period == "year":
        found |= fitter.each_panel(lambda panel, design: fitter.refit(panel, design, found["used"]))
    else:
        weeks = Weeks.empty(history)
        found |= fitter.each_panel(lambda panel, design: fitter.respond(panel, design, weeks))
        with np.errstate(all="ignore"):
            coming = forecast(weeks, IN_USE, options.promotions == "none", options.season)
        found |= _coming_weeks(history, coming, weeks, found["mean"])
        found["deal_lift"] = np.where(options.promotions == "none", 1, coming.deal_lift)
    found["method"] = fitter.describe(found)
    response = {
        k.removeprefix("to "): np.nan_to_num(x) for k, x in found.items() if k.startswith("to ")
    }
    return Fitted(
        as_catalogue(history, options, found, widen), found["level"], weeks, coming, response
    )


def _coming_weeks(history: History, coming: Forecast, weeks: Weeks, mean: Array) -> Figures:
    """Demand per period and its error, over the weeks in which a plan will be used."""
    with np.errstate(all="ignore"):
        rate = coming.level * coming.season[:, : max(round(IN_USE / weeks.days), 1)].mean(axis=1)
        noise, lasting = coming.variance(rate)
        steps = history.period_days / weeks.days
        if coming.season_kind != "none":
            log.info(f"{history.name}: the forecast follows the season ({coming.season_kind}).")
        # An item that has sold nothing for years keeps a trace of its old rate.
        return {
            "level": np.where(rate > 0, rate * steps, mean / 100),
            "variance": np.where(rate > 0, noise * steps, mean / 100),
            "forecast_sd": np.where(rate > 0, np.sqrt(lasting) / rate, 0),
            "surge_share": coming.surge_share,
        }


class _Fitter:
    def __init__(self, history: History, options: FitOptions) -> None:
        self._history, self._options, self._flags = history, options, flags_of(history)
        self._estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        self._panels, self._last_period = Panels(history), history.last_period
        self._first_period = history.time.min()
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
            "mean": panel.units.sum(axis=1) / panel.seen.sum(axis=1),
            "sales": (panel.units > 0).sum(axis=1),
            "launched": np.where(panel.seen, panel.time, np.inf).min(axis=1) > self._first_period,
            "whole": (panel.units % 1 == 0).all(axis=1),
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
        return (quiet * history.period_days > STALE) & (quiet * selling > 6)

    def refit(self, panel: Panel, design: Design, elasticity: Array) -> Figures:
        """The level, the noise and the flags' effects by the regression alone."""
        first = np.array([self._first[item] for item in panel.items])
        return plain_level(
            panel, design, self._estimator, first, elasticity[panel.items], self._flags
        )

    def respond(self, panel: Panel, design: Design, weeks: Weeks) -> Figures:
        """The effects of deals and flags. The panel is entered in `weeks`, along with them."""
        prices, flags = design.prices, self._flags
        b, *effects = deals.deal_response(panel, prices, flags, self._history.period_days)
        weeks.fill(self._history, panel, *effects)
        depth = -prices.cut.clip(max=0).sum(axis=1) / (prices.cut < 0).sum(axis=1)
        found = {
            "deal_elasticity": np.where(depth > 0, b[:, deals.CUT], np.nan),
            "after_deal": np.exp(b[:, deals.AFTER] * depth),
            "to regular": b[:, deals.REGULAR],
            "to cut": b[:, deals.CUT],
            "to after": b[:, deals.AFTER],
        }
        for name, slope in zip(flags, b[:, deals.CONTROLS :].T, strict=True):
            found[f"to flag {name}"] = slope
            found[f"lift_{name}"] = np.where(
                panel.controls[name].any(axis=1), np.exp(slope), np.nan
            )
        return found


def _share(given: float | str) -> float:
    try:
        value, unit = read_quantity(str(given))
    except ValueError as error:
        raise InputError(f"widen is {given!r}, {error}") from None
    if unit.days or not 0 <= value < (np.inf if unit.percent else 1):
        raise InputError(f"widen is {given!r}, but must be a share such as 10% or 0.1")
    return value / 100 if unit.percent else value
