"""Make the forecast. Its season, its level and its error are all learned from the catalogue's past.

The history is replayed: from each past week every item is forecast as it would have been then, and
held against what followed. That chooses the season, weighs the levels and the boosted trees, and
measures the errors.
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
from rqprice.forecasting.boosting import AHEAD, Trees
from rqprice.forecasting.errors import PooledErrors
from rqprice.forecasting.forecast import PLANNING_DAYS, Forecast
from rqprice.forecasting.known_deals import KnownDeals
from rqprice.forecasting.levels import CandidateLevels
from rqprice.forecasting.seasons import candidate_seasons, short_season
from rqprice.forecasting.smoothing import sum_ahead, usual_variance
from rqprice.forecasting.weekdays import weekday_factors
from rqprice.history.observations import History
from rqprice.parallel import batches, ordered_map
from rqprice.per_item import gather

SAMPLE_ITEMS = 1500  # The method's choices are learned from at most so many.
BATCH_ITEMS = 1000
FEW_STEPS = 6
LARGEST_SURGE_SHARE = 0.25
SEASON_HURDLE = 0.99  # To be used, a season must leave under this share of the squared error.
SHORT_SEASON_HURDLE = 0.5  # The same for one item's short season, on that item's errors alone.
TREES_HALF_LIFE_STEPS = 8  # Beyond the steps that they forecast, their correction fades.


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
        # A few periods may agree by chance, so whole units are then at least as noisy as a Poisson.
        total = 2 * forecast.planning_mean
        poisson = total / usual_variance(total) * fit.sales.whole_units
        few = sales.exposure.sum(axis=1) < FEW_STEPS
        forecast = replace(forecast, error_ratio=np.fmax(forecast.error_ratio, poisson * few))
        age = np.where(fit.sales.launched_late, fit.sales.periods * history.period_days, np.inf)
        forecast = replace(forecast, weekdays=weekday_factors(history), days_since_launch=age)
        if season != "none":
            log.info(f"{history.name}: the forecast follows the season ({season}).")
        if calendar is not None:
            undealt, _ = _learned(history, sales, True, options.season)
            coming, slopes = calendar.since(Clock.of(history).end), fit.deals.coefficients
            # The replay knew the deals' effect in hindsight, so only the root of its gain counts.
            narrower = np.sqrt(
                np.nan_to_num(undealt.error_ratio / forecast.error_ratio, nan=1).clip(0.02, 2)
            )
            deals = KnownDeals(undealt.by_step, slopes, fit.prices.ordinary, narrower, coming)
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
    past_levels = tried[best].blend(weights[best])
    errors, trees = PooledErrors.estimate(tried[best], past_levels, first_step), None
    if not deals_known:
        replayed = past_levels * sum_ahead(tried[best].per_unit_level, AHEAD)
        trees = Trees.learn(sample, replayed, season_wanted is not False)

    def forecast(rows: Array) -> tuple[Array, Forecast]:
        with np.errstate(all="ignore"):
            some = sales.take(rows)
            levels = CandidateLevels(some, season(some), deals_known, any_effects)
            short = np.zeros(len(rows), bool)
            if season_wanted is not False and sales.steps >= 1.5 * year:
                levels, short = _with_short_seasons(levels, weights[best], deals_known, any_effects)
            past = levels.blend(weights[best])
            level, variance = past[:, -1], errors.variance(levels, past)
            surges = errors.surges * np.sqrt(variance) / (2 * level).clip(1e-9)
            by_step = level[:, None] * levels.season[:, sales.steps :]
            if trees:
                by_step *= np.where(
                    np.c_[short | (level == 0)], 1, _correction(trees, some, by_step)
                )
        return rows, Forecast(
            by_step=by_step,
            step_days=np.full(len(rows), sales.step_days),
            error_ratio=variance / usual_variance(2 * level),
            lasting_share=np.full(len(rows), errors.lasting_share),
            deal_lift=np.ones(len(rows)) if deals_known else levels.deal_lift[:, -1],
            surge_share=np.minimum(surges, LARGEST_SURGE_SHARE),
            short_season=short,
        )

    return gather(len(by_name), ordered_map(forecast, batches(by_name, BATCH_ITEMS))), kind


def _with_short_seasons(
    usual: CandidateLevels, weights: Array, deals_known: bool, any_effects: bool
) -> tuple[CandidateLevels, Array]:
    """The levels, with a short season for each item that it forecast far better; and those."""
    sales = usual.sales
    sharp = CandidateLevels(sales, short_season(sales), deals_known, any_effects)
    sold, after_a_year = sum_ahead(sales.units, AHEAD), np.arange(sales.steps) >= sales.steps_a_year
    forecasts = (x.blend(weights) * sum_ahead(x.per_unit_level, AHEAD) for x in (usual, sharp))
    before, after = (((sold - x) ** 2 * after_a_year).sum(axis=1) for x in forecasts)
    mostly_idle = np.median(sharp.season[:, sales.steps :], axis=1) < 0.5
    if not (short := (after < SHORT_SEASON_HURDLE * before) & mostly_idle).any():
        return usual, short
    season = np.where(short[:, None], sharp.season, usual.season)
    return CandidateLevels(sales, season, deals_known, any_effects), short


def _correction(trees: Trees, sales: WeeklySales, by_step: Array) -> Array:
    """The factor on each coming step that blends the trees' forecast with the smoother's."""
    ratio = (trees.forecast(sales) / by_step[:, :AHEAD].sum(axis=1).clip(1e-9)).clip(max=5)
    fading = 0.5 ** ((np.arange(by_step.shape[1]) + 1 - AHEAD).clip(0) / TREES_HALF_LIFE_STEPS)
    return 1 + trees.weight * (ratio[:, None] - 1) * fading
