"""Fit a history: choose each item's regression, run it, pool the elasticities, measure deals."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.estimation.deal_response import DealResponse, deal_response, regressors
from rqprice.shop.estimation.design import TIME_TERMS, Design, Designs
from rqprice.shop.estimation.elasticity import OwnElasticity, RegressionLevel
from rqprice.shop.estimation.fit_status import SalesSummary, fit_statuses
from rqprice.shop.estimation.later_changes import LaterChanges
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import CELLS
from rqprice.shop.estimation.pooling import ElasticityInterval, pooled
from rqprice.shop.estimation.prices import PriceSummary, SplitPrices
from rqprice.shop.estimation.regression import CONSTANT, Coefficients
from rqprice.shop.estimation.rivals import Rivals, group_numbers
from rqprice.shop.estimation.selection import choose_terms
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
    allowed_for: dict[str, Array]  # By the name of a term, the items whose regression has it.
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


@np.errstate(all="ignore")
def fit_demand(history: History, options: FitOptions) -> DemandFit:
    """Estimate how every item's sales respond to its price. docs/methods/fit.md has the method."""
    _refuse_unfit(history, options)
    designs = Designs(history, options)
    switching = _settle(designs)

    def regress(design: Design) -> list[Any]:
        return [
            Coefficients.of(design.regression, design.new_spell),
            PriceSummary.of(design.panel, history, design.prices),
            SalesSummary.of(design, history),
        ]

    found, prices, sales = designs.gathered(regress)
    forecasts = options.forecasts(history)
    linear = options.curve == "linear"
    own = OwnElasticity.of(found, found.spell_variance if forecasts else 0, linear)
    elasticity = _pooled(own, found, prices, switching, designs)
    # The curve is flat where sales seem to rise with the price.
    rises = (own.estimate > own.half_width) | ~(elasticity.estimate < 0)
    slope = np.where(rises, 0.0, elasticity.estimate)
    later = None
    if forecasts and sales.price_varied.any():
        later = LaterChanges.test(designs, found)
    if later:
        log.log(logging.WARNING if later.failed else logging.DEBUG, f"{history.name}: {later}.")
    zeros = np.nansum(sales.periods - sales.selling_periods)
    if zeros and options.estimator == "ols" and not linear:
        why = "periods with no sales have no logarithm, and so no part in the elasticity"
        log.info(f"{history.name}: {zeros:,.0f} {why}.")

    allowed_for = {"deals": prices.deal_share > 0}
    for term, columns in TIME_TERMS.items():
        allowed_for[term] = np.abs(found.estimate[:, columns[0]]) > 0
    allowed_for[f"{options.instrument or 'cost'} as instrument"] = designs.instrumented
    status = fit_statuses(sales, own, elasticity, allowed_for["deals"], history.priced)
    diversion = switching.diversion(elasticity) if switching else None
    fit = DemandFit(status, elasticity, slope, own, allowed_for, prices, sales, diversion, later)
    if forecasts:
        deals, weekly = _deals_and_weeks(history, designs, switching)
        return replace(fit, deals=deals, weekly=weekly)
    if linear:
        slope = slope * np.where(np.isnan(own.estimate), 1, found.estimate[:, CONSTANT])
    [level] = designs.gathered(lambda x: [RegressionLevel.of(x, history, slope[x.panel.items])])
    return replace(fit, regression_level=level)


def _settle(designs: Designs) -> Switching | None:
    """Settle each regression's terms, and what its rivals did to its sales if items compete."""
    history, options = designs.history, designs.options
    if options.instrument or not options.plain:
        choose_terms(designs)
    if options.plain or not (options.pooling and history.periods and history.priced):
        return None
    rivals = Rivals.of(designs)
    switching = Switching.estimate(designs, rivals) if rivals else None
    if switching:
        designs.rivals_effect = switching.effect
        choose_terms(designs)  # What looked like a trend may have been the rivals.
    return switching


def _pooled(
    own: OwnElasticity,
    found: Coefficients,
    prices: PriceSummary,
    switching: Switching | None,
    designs: Designs,
) -> ElasticityInterval:
    """The elasticities, shrunk towards those of like items unless that is turned off."""
    if not designs.options.pooling:
        return ElasticityInterval.around(own.estimate, own.half_width)
    if (instrumented := designs.instrumented & np.isfinite(own.estimate)).any():
        usual = np.median(found.pass_through[instrumented])
        own = own.at_usual_pass_through(np.where(instrumented, found.pass_through / usual, 1))
    pull = switching.own_pull if switching else 0.0  # Items are alike only without it.
    alike = replace(own, estimate=own.estimate - pull)
    group = group_numbers(designs.history) + 1
    shrunk = pooled(alike, group, np.nan if designs.options.plain else prices.usual_margin)
    return ElasticityInterval(shrunk.estimate + pull, shrunk.low + pull, shrunk.high + pull)


def _deals_and_weeks(history: History, designs: Designs, switching: Switching | None) -> list[Any]:
    """The `DealResponse` and the `WeeklySales` of every item.

    Items are fitted a panel at a time, but share one response. So where there are several panels,
    that is first estimated from a sample that runs across the catalogue.
    """
    shared = None
    if len(designs.batches) > 1:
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
