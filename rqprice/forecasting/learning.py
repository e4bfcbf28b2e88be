"""Make the forecast. Its season, its level and its error are all learned from the catalogue's past.

The history is replayed: from each past week every item is forecast as it would have been then, and
held against what followed. That chooses the season, weighs the levels and measures the errors.
"""

from dataclasses import replace

import numpy as np

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.deal_calendar import DealCalendar
from rqprice.errors import log
from rqprice.estimation.fitting import DemandFit
from rqprice.estimation.options import FitOptions
from rqprice.estimation.weekly_sales import WeeklySales
from rqprice.forecasting.errors import PooledErrors
from rqprice.forecasting.forecast import PLANNING_DAYS, Forecast
from rqprice.forecasting.known_deals import KnownDeals
from rqprice.forecasting.levels import CandidateLevels
from rqprice.forecasting.seasons import candidate_seasons
from rqprice.forecasting.smoothing import usual_variance
from rqprice.history.observations import History
from rqprice.parallel import batches, ordered_map
from rqprice.per_item import gather

SAMPLE_ITEMS = 1500  # The method's choices are learned from at most so many.
BATCH_ITEMS = 1000
LARGEST_SURGE_SHARE = 0.25
SEASON_HURDLE = 0.99  # To be used, a season must leave under this share of the squared error.


def forecast_demand(
    history: History, fit: DemandFit, options: FitOptions, calendar: DealCalendar | None = None
) -> Forecast:
    """Forecast every item of a history at its current price, allowing for any known deals."""
    if level := fit.regression_level:
        return Forecast.steady(level.mean, level.variance, history.period_days)
    assert fit.weekly and fit.deals
    sales = fit.weekly
    with np.errstate(all="ignore"):
        forecast, season = _learned(history, sales, options.promotions == "none", options.season)
        if season != "none":
            log.info(f"{history.name}: the forecast follows the season ({season}).")
        if calendar is not None:
            undealt, _ = _learned(history, sales, True, options.season)
            coming, slopes = calendar.since(Clock.of(history).end), fit.deals.coefficients
            deals = KnownDeals(undealt.by_step, slopes, fit.prices.ordinary, coming)
            forecast = replace(forecast, known_deals=deals)
    return forecast


def _learned(
    history: History, sales: WeeklySales, deals_known: bool, season_wanted: bool | None
) -> tuple[Forecast, str]:
    """The forecast, with no deals in it if they are to be known; and the kind of its season."""
    by_name, year = history.items_by_name, sales.steps_a_year
    selling = by_name[sales.units.sum(axis=1)[by_name] > 0]
    sample = sales.take(selling[:: -(-len(selling) // SAMPLE_ITEMS)] if selling.size else [0])
    any_effects = bool(((sales.price_effect * sales.deal_effect != 1) & (sales.exposure > 0)).any())
    seasons = candidate_seasons(sample, season_wanted)
    tried = [CandidateLevels(sample, x(sample), deals_known, any_effects) for x in seasons.values()]
    importance, horizon = tried[0].importance(), max(round(PLANNING_DAYS / sales.step_days), 1)
    weights, losses = zip(*(each.best_weights(importance, horizon) for each in tried), strict=True)
    best = int(np.argmin([losses[0] * SEASON_HURDLE, *losses[1:]]))
    kind, season = list(seasons.items())[best]
    # Errors in the year from which a season was measured would flatter it.
    first_step = year if kind != "none" and sample.steps >= 1.5 * year else 0
    errors = PooledErrors.estimate(tried[best], tried[best].blend(weights[best]), first_step)

    def forecast(rows: Array) -> tuple[Array, Forecast]:
        with np.errstate(all="ignore"):
            some = sales.take(rows)
            levels = CandidateLevels(some, season(some), deals_known, any_effects)
            past = levels.blend(weights[best])
            level, variance = past[:, -1], errors.variance(levels, past)
            surges = errors.surges * np.sqrt(variance) / (2 * level).clip(1e-9)
        return rows, Forecast(
            by_step=level[:, None] * levels.season[:, sales.steps :],
            step_days=np.full(len(rows), sales.step_days),
            error_ratio=variance / usual_variance(2 * level),
            lasting_share=np.full(len(rows), errors.lasting_share),
            deal_lift=np.ones(len(rows)) if deals_known else levels.deal_lift[:, -1],
            surge_share=np.minimum(surges, LARGEST_SURGE_SHARE),
        )

    return gather(len(by_name), ordered_map(forecast, batches(by_name, BATCH_ITEMS))), kind
