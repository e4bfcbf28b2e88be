"""Fit demand to a history: select regressors, estimate and pool elasticities, and fit deals."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.estimation.deal_response import DealResponse, deal_response, regressors
from rqprice.shop.estimation.design import TIME_TERMS, Design, Designs
from rqprice.shop.estimation.elasticity import RegressionLevel, UnpooledElasticity
from rqprice.shop.estimation.fit_status import SalesSummary, fit_statuses
from rqprice.shop.estimation.later_changes import LaterChanges
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import CELLS
from rqprice.shop.estimation.pooling import ElasticityInterval, pooled
from rqprice.shop.estimation.prices import PriceSummary, SplitPrices
from rqprice.shop.estimation.regression import CONSTANT, Coefficients
from rqprice.shop.estimation.selection import choose_terms
from rqprice.shop.estimation.substitutes import SubstituteIndices, group_numbers
from rqprice.shop.estimation.switching import Diversion, Switching
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True)
class DemandFit:
    """The fitted demand model of every item, in the order of `History.items`.

    A fit has either `deals` (promotion coefficients) and `weekly` (aggregated sales), from which
    demand is forecast, or a constant mean and variance of demand in `regression_level`. Constant
    demand is used with `--plain`, and for yearly or undated sales.
    """

    status: Array  # A key of `fit_status.REASONS`.
    elasticity: ElasticityInterval  # Pooled elasticity to a lasting change from today's price.
    curve_elasticity: Array  # The pooled estimate, or 0 if sales appear to rise with price.
    own: UnpooledElasticity
    allowed_for: dict[str, Array]  # For each named term, a mask of the items that include it.
    prices: PriceSummary
    sales: SalesSummary
    diversion: Diversion | None  # None unless substitution between items was detected.
    later_changes: LaterChanges | None
    deals: DealResponse | None = None
    weekly: WeeklySales | None = None
    regression_level: RegressionLevel | None = None

    @property
    def can_be_forecast(self) -> bool:
        """Whether the fit supports a time-varying forecast, rather than only constant demand."""
        return self.weekly is not None


@np.errstate(all="ignore")
def fit_demand(history: History, options: FitOptions) -> DemandFit:
    """Estimate each item's price elasticity and promotion effects. See docs/methods/fit.md."""
    _check_history_supports_options(history, options)
    designs = Designs(history, options)
    switching = _select_model(designs)

    def regress(design: Design) -> list[Any]:
        return [
            Coefficients.of(design.regression, design.new_spell),
            PriceSummary.of(design.panel, history, design.prices),
            SalesSummary.of(design, history),
        ]

    found, prices, sales = designs.gathered(regress)
    forecasts = options.forecasts(history)
    linear = options.curve == "linear"
    own = UnpooledElasticity.of(found, found.spell_variance if forecasts else 0, linear)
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
        why = (
            "periods with no sales were left out of the elasticity estimates, because "
            "--estimator ols takes the logarithm of sales; use --estimator ppml to include them"
        )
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


def _select_model(designs: Designs) -> Switching | None:
    """Select each item's regressors and instrument, and estimate cross-price effects.

    The choices are stored in `designs`. Returns the substitution model, or None if substitution was
    not tested for or not detected.
    """
    history, options = designs.history, designs.options
    if options.instrument or not options.plain:
        choose_terms(designs)
    if options.plain or not (options.pooling and history.periods and history.priced):
        return None
    substitutes = SubstituteIndices.of(designs)
    switching = Switching.estimate(designs, substitutes) if substitutes else None
    if switching:
        designs.cross_price_effect = switching.effect
        choose_terms(designs)  # An apparent trend may have been a cross-price effect.
    return switching


def _pooled(
    own: UnpooledElasticity,
    found: Coefficients,
    prices: PriceSummary,
    switching: Switching | None,
    designs: Designs,
) -> ElasticityInterval:
    """Return the elasticities after empirical Bayes shrinkage, or unshrunk if pooling is off.

    `own` holds the unpooled elasticities, and `found` holds the regression coefficients behind
    them. `switching` is the model of substitution between items, if any was detected.
    """
    if not designs.options.pooling:
        return ElasticityInterval.around(own.estimate, own.half_width)
    if (instrumented := designs.instrumented & np.isfinite(own.estimate)).any():
        usual = np.median(found.pass_through[instrumented])
        own = own.at_usual_pass_through(np.where(instrumented, found.pass_through / usual, 1))
    pull = switching.own_index_term if switching else 0.0  # Pool net of the group-index term.
    alike = replace(own, estimate=own.estimate - pull)
    group = group_numbers(designs.history) + 1
    shrunk = pooled(alike, group, np.nan if designs.options.plain else prices.usual_margin)
    return ElasticityInterval(shrunk.estimate + pull, shrunk.low + pull, shrunk.high + pull)


def _deals_and_weeks(history: History, designs: Designs, switching: Switching | None) -> list[Any]:
    """Fit the promotion model, and return `[DealResponse, WeeklySales]` for all items.

    Panels are fitted separately but share one prior mean. If there are several panels, that mean is
    first estimated from a systematic sample of the whole catalogue.
    """
    shared = None
    if len(designs.batches) > 1:
        sample = designs.panels.cut(designs.panels.sample(CELLS))
        X = regressors(sample, history, SplitPrices.of(sample, history, plain=False))
        _, shared = deal_response(sample, history, X, None)

    def respond(design: Design) -> list[Any]:
        X = regressors(design.panel, history, design.prices)
        response, _ = deal_response(design.panel, history, X, shared)
        cross_price_effect = switching.lasting_effect(design) if switching else 0.0
        return [response, WeeklySales.of(design.panel, history, X, response, cross_price_effect)]

    return designs.gathered(respond)


def _check_history_supports_options(history: History, options: FitOptions) -> None:
    """Raise `InputError` if the history has no sales, or lacks the dates that an option needs."""
    if (options.trend or options.season) and history.periods is None:
        why = "--trend and --season need dates; name their column with --date"
    elif options.season and history.period in (None, "year"):
        why = "--season needs a period shorter than a year; set --period"
    elif not history.item.size:
        why = "no item has any sales; check the units column, or name it with --units"
    else:
        return
    raise InputError(f"{history.name}: {why}")
