"""Fit a history: choose each item's regression, run it, pool the elasticities, measure deals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.estimation.deal_response import DealResponse, deal_response, regressors
from rqprice.estimation.design import TIME_TERMS, Design
from rqprice.estimation.elasticity import OwnElasticity, RegressionLevel, own_elasticity
from rqprice.estimation.fit_status import SalesSummary, fit_statuses
from rqprice.estimation.options import FitOptions
from rqprice.estimation.pooling import ElasticityInterval, pooled
from rqprice.estimation.prices import PriceSummary, SplitPrices
from rqprice.estimation.selection import TermTests
from rqprice.estimation.weekly_sales import WeeklySales
from rqprice.history.observations import History
from rqprice.history.panels import CELLS, Panels
from rqprice.parallel import ordered_map
from rqprice.per_item import gather
from rqprice.progress import tracked

LEAST_INSTRUMENTED_SPREAD = 0.4  # Such estimates are too rough to show how little items differ.
DESIGNS_KEPT = 32  # So many panels stay laid out from one pass to the next.


@dataclass(frozen=True)
class DemandFit:
    """What a history shows about each of its items, in the order of `History.items`.

    A fit has either `deals` and `weekly`, from which the level of demand is forecast, or else the
    `regression_level`. The latter is for a plain fit, a yearly history, and one with no dates.
    """

    status: Array  # A key of `fit_status.REASONS`.
    elasticity: ElasticityInterval  # To a lasting change from today's price, after pooling.
    curve_elasticity: Array  # That estimate, but 0 unless both it and the item's own are negative.
    own: OwnElasticity
    instrumented: Array
    prices: PriceSummary
    sales: SalesSummary
    deals: DealResponse | None = None
    weekly: WeeklySales | None = None
    regression_level: RegressionLevel | None = None

    @property
    def can_be_forecast(self) -> bool:
        """Whether coming demand is forecast week by week, and not taken to be steady."""
        return self.weekly is not None


def fit_demand(history: History, options: FitOptions) -> DemandFit:
    """Estimate how every item's sales respond to its price. docs/fitting.md has the method."""
    _refuse_unfit(history, options)
    designs, size, dated = _Designs(history, options), len(history.items), bool(history.periods)
    instrumented = np.zeros(size, bool)
    if options.instrument or not options.plain:
        [tests] = designs.gathered(lambda design: [TermTests.of(design)])
        designs.time_terms, instrumented = tests.time_terms(options), tests.instrumented(options)

    starts: dict[int, Array] = {}  # Each panel's coefficients, under its first item.

    def estimate(design: Design) -> list[Any]:
        panel, items = design.panel, design.panel.items
        own, starts[items[0]] = own_elasticity(design, instrumented[items], dated)
        prices = PriceSummary.of(panel, history, design.prices)
        return [own, prices, SalesSummary.of(panel, history)]

    own, prices, sales = designs.gathered(estimate)
    zeros = np.nansum(sales.periods - sales.selling_periods)
    if zeros and options.estimator == "ols" and options.curve != "linear":
        why = "periods with no sales have no logarithm, and so no part in the elasticity"
        log.info(f"{history.name}: {zeros:,.0f} {why}.")
    elasticity = ElasticityInterval.around(own.estimate, own.half_width)
    if options.pooling:
        groups = history.items.get("group", pd.Series(0, history.items.index))
        margin = np.nan if options.plain else (1 - prices.unit_cost / prices.ordinary).clip(0, 1)
        least_spread = LEAST_INSTRUMENTED_SPREAD * (instrumented.mean() > 0.5)
        with np.errstate(all="ignore"):
            numbers = pd.factorize(groups, use_na_sentinel=False)[0]
            elasticity = pooled(own, numbers, margin, least_spread)
    slope = np.where((elasticity.estimate < 0) & ~(own.estimate >= 0), elasticity.estimate, 0.0)
    status = fit_statuses(sales, own, elasticity, prices.deal_share > 0, history.priced)
    response = status, elasticity, slope, own, instrumented, prices, sales

    if not options.forecasts(history):

        def refit(design: Design) -> list[RegressionLevel]:
            items = design.panel.items
            return [RegressionLevel.of(design, history, slope[items], starts[items[0]])]

        return DemandFit(*response, regression_level=designs.gathered(refit)[0])
    return DemandFit(*response, *_deals_and_weeks(history, designs))


def _deals_and_weeks(history: History, designs: "_Designs") -> list[Any]:
    """The `DealResponse` and the `WeeklySales` of every item.

    Items are fitted a panel at a time, but share one response. So where there are several panels,
    that is first estimated from a sample that runs across the catalogue.
    """
    shared = None
    if len(designs.groups) > 1:
        with np.errstate(all="ignore"):
            sample = designs.panels.cut(designs.panels.sample(CELLS))
            X = regressors(sample, history, SplitPrices.of(sample, history, plain=False))
            _, shared = deal_response(sample, history, X, None)

    def respond(design: Design) -> list[Any]:
        X = regressors(design.panel, history, design.prices)
        response, _ = deal_response(design.panel, history, X, shared)
        return [response, WeeklySales.of(design.panel, history, X, response)]

    return designs.gathered(respond)


class _Designs:
    """A history's panels, laid out for regression, to be worked through on all cores."""

    def __init__(self, history: History, options: FitOptions) -> None:
        self._history, self._options, self.panels = history, options, Panels(history)
        self.groups = list(self.panels.groups())
        self.time_terms = np.ones((len(history.items), len(TIME_TERMS)), bool)
        self._kept: dict[int, Design] = {}

    def gathered(self, compute: Callable[[Design], list[Any]]) -> list[Any]:
        """Each of the `PerItem` results that `compute` gives for a panel, for all the items."""

        def work(number: int) -> list[Any]:
            items = self.groups[number]
            with np.errstate(all="ignore"):
                if not (design := self._kept.get(number)):
                    design = Design.of(self.panels.cut(items), self._history, self._options)
                if number < DESIGNS_KEPT:
                    self._kept[number] = design
                return compute(design.keeping(self.time_terms[items]))

        panels = len(self.groups)
        results = zip(*tracked(ordered_map(work, range(panels)), panels, "Fitting"), strict=True)
        return [gather(len(self.time_terms), zip(self.groups, x, strict=True)) for x in results]


def _refuse_unfit(history: History, options: FitOptions) -> None:
    """Stop where the options ask for more than the history has."""
    if (options.trend or options.season) and history.periods is None:
        why = "--trend and --season need dates; name their column with --date"
    elif options.season and history.period in (None, "year"):
        why = "--season needs a period shorter than a year; set --period"
    elif not history.item.size:
        why = "no item has any sales; check the units column, or name it with --units"
    else:
        return
    raise InputError(f"{history.name}: {why}")
