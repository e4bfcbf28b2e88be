"""Fit a history: choose each item's regression, run it, pool the elasticities, measure deals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.estimation.deal_response import DealResponse, deal_response, regressors
from rqprice.shop.estimation.design import Design
from rqprice.shop.estimation.designs import Designs
from rqprice.shop.estimation.elasticity import OwnElasticity, RegressionLevel
from rqprice.shop.estimation.fit_status import SalesSummary, fit_statuses
from rqprice.shop.estimation.later_changes import LaterChanges
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import CELLS
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.estimation.price_response import PriceResponse
from rqprice.shop.estimation.prices import PriceSummary, SplitPrices
from rqprice.shop.estimation.switching import Diversion, Switching
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True)
class DemandFit:
    """What a history shows about each of its items, in the order of `History.items`.

    A fit has either `deals` and `weekly`, from which the level of demand is forecast, or else the
    `regression_level`. The latter is for a plain fit, a yearly history, and one with no dates.
    """

    status: Array  # A key of `fit_status.REASONS`.
    elasticity: ElasticityInterval  # To a lasting change from today's price, after pooling.
    curve_elasticity: Array  # That estimate, but 0 if sales seem to rise with the price.
    own: OwnElasticity
    instrumented: Array
    prices: PriceSummary
    sales: SalesSummary
    diversion: Diversion | None  # None unless items are seen to take sales from each other.
    later_changes: LaterChanges | None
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
    designs = Designs(history, options)
    with np.errstate(all="ignore"):
        response = PriceResponse.of(designs)
        own, elasticity, prices = response.own, response.elasticity, response.prices
        diversion = response.switching.diversion(elasticity) if response.switching else None
        testable = options.forecasts(history) and own.price_varied.any()
        if later := LaterChanges.test(designs, response) if testable else None:
            (log.warning if later.failed else log.debug)(f"{history.name}: {later}.")
            elasticity = later.widened(elasticity)
    [sales] = designs.gathered(lambda design: [SalesSummary.of(design.panel, history)])
    zeros = np.nansum(sales.periods - sales.selling_periods)
    if zeros and options.estimator == "ols" and options.curve != "linear":
        why = "periods with no sales have no logarithm, and so no part in the elasticity"
        log.info(f"{history.name}: {zeros:,.0f} {why}.")
    slope = response.curve_elasticity
    status = fit_statuses(sales, own, elasticity, prices.deal_share > 0, history.priced)
    fit = DemandFit(
        status, elasticity, slope, own, designs.instrumented, prices, sales, diversion, later
    )

    if not options.forecasts(history):

        def refit(design: Design) -> list[RegressionLevel]:
            items = design.panel.items
            start = response.coefficients[items[0]]
            return [RegressionLevel.of(design, history, slope[items], start)]

        return replace(fit, regression_level=designs.gathered(refit)[0])
    deals, weekly = _deals_and_weeks(history, designs, response.switching)
    return replace(fit, deals=deals, weekly=weekly)


def _deals_and_weeks(history: History, designs: Designs, switching: Switching | None) -> list[Any]:
    """The `DealResponse` and the `WeeklySales` of every item.

    Items are fitted a panel at a time, but share one response. So where there are several panels,
    that is first estimated from a sample that runs across the catalogue.
    """
    shared = None
    if len(designs.batches) > 1:
        with np.errstate(all="ignore"):
            sample = designs.panels.cut(designs.panels.sample(CELLS))
            X = regressors(sample, history, SplitPrices.of(sample, history, plain=False))
            _, shared = deal_response(sample, history, X, None)

    def respond(design: Design) -> list[Any]:
        X = regressors(design.panel, history, design.prices)
        response, _ = deal_response(design.panel, history, X, shared)
        by_rivals = switching.lasting_effect(design) if switching else 0.0
        return [response, WeeklySales.of(design.panel, history, X, response, by_rivals)]

    return designs.gathered(respond)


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
