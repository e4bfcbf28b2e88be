"""Make the forecast. Its season, its level and its error are all learned from the catalogue's past.

The history is replayed: from each past week a sample of the items is forecast as it would have been
then, and held against what followed. That chooses the season, weighs the levels and the boosted
trees, and measures the errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.parallel import batches, ordered_map
from rqprice.progress import tracked
from rqprice.shop.estimation.fitting import DemandFit
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.boosting import Trees
from rqprice.shop.forecasting.dormancy import dormant_factor, revival_share
from rqprice.shop.forecasting.errors import PooledErrors
from rqprice.shop.forecasting.forecast import PLANNING_DAYS, Forecast
from rqprice.shop.forecasting.known_deals import ComingDeals, DealsByStep, KnownDeals
from rqprice.shop.forecasting.levels import CandidateLevels
from rqprice.shop.forecasting.seasons import Season, candidate_seasons, short_season
from rqprice.shop.forecasting.smoothing import AHEAD, sum_ahead, usual_variance
from rqprice.shop.forecasting.weekdays import weekday_factors
from rqprice.shop.per_item import gather
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.observations import History

SAMPLE_ITEMS = 1500  # The method's choices are learned from at most so many.
BATCH_ITEMS = 1000
FEW_STEPS = 6
SEASON_HURDLE = 0.99  # To be used, a season must leave under this share of the squared error.
SHORT_SEASON_HURDLE = 0.5  # The same for one item's short season, on that item's errors alone.
LARGEST_CORRECTION = 5  # The trees' forecast counts as at most so many times the smoother's.
TREES_HALF_LIFE_STEPS = 8  # Beyond the steps that they forecast, their correction fades.


def forecast_demand(
    history: History, fit: DemandFit, options: FitOptions, calendar: DealCalendar | None = None
) -> Forecast:
    """Forecast every item of a history at its current price, allowing for any known deals."""
    if level := fit.regression_level:
        return Forecast.steady(level.mean, level.variance, history.period_days)
    assert fit.weekly and fit.deals
    with np.errstate(all="ignore"):
        no_deals = DealsByStep.absent(len(history.items)) if options.promotions == "none" else None
        forecast, season = _forecast_steps(history, fit, options.season, no_deals)
        if season != "none":
            log.debug(f"{history.name}: the forecast follows the season ({season}).")
        # A few periods may agree by chance, so whole units are then at least as noisy as a Poisson.
        total = 2 * forecast.planning_mean
        poisson = total / usual_variance(total) * fit.sales.whole_units
        few = fit.weekly.exposure.sum(axis=1) < FEW_STEPS
        age = np.where(fit.sales.launched_late, fit.sales.periods * history.period_days, np.inf)
        forecast = replace(
            forecast,
            error_ratio=np.fmax(forecast.error_ratio, poisson * few),
            weekdays=weekday_factors(history),
            days_since_launch=age,
        )
        if calendar is None:
            return forecast

        calendar = _in_forecast_days(calendar, history)
        deals = ComingDeals(calendar, fit.deals.coefficients, fit.prices.ordinary)
        coming = deals.by_step(fit.weekly.step_days)
        without_deals, _ = _forecast_steps(history, fit, options.season, coming)
        # The replay knew the deals' effect in hindsight, so only the root of its gain counts.
        narrower = np.nan_to_num(without_deals.error_ratio / forecast.error_ratio, nan=1)
        known = KnownDeals(
            **vars(deals),
            without_deals=without_deals.by_step,
            error_factor=narrower.clip(0.02, 2) ** 0.5,
        )
    return replace(forecast, known_deals=known)


def _in_forecast_days(calendar: DealCalendar, history: History) -> DealCalendar:
    """The calendar from the history's end on. A forecast's months are all equally long."""
    end = Clock.of(history).end
    calendar = calendar.since(end)
    if history.period != "month" or calendar.recorded or Clock.of(history).date_format.numbered:
        return calendar
    months = np.arange(-1, 14)
    real = (history.last_period + 1 + months).astype("M8[M]").astype("M8[D]").astype(float) - end
    even = real[1] + months * history.period_days
    return replace(
        calendar,
        start=np.interp(calendar.start, real, even),
        end=np.interp(calendar.end, real, even),
    )


@dataclass(frozen=True)
class _Method:
    """What the replay of a sample of the catalogue has settled, for all of its items."""

    season_name: str
    season: Season
    weights: Array  # Of the candidate levels.
    errors: PooledErrors
    trees: Trees | None
    revival: float  # As `revival_share` gives it.
    any_effects: bool  # Whether a price or a deal has moved any item's sales.
    short_seasons: bool  # Whether to look for them.

    @classmethod
    def learn(
        cls,
        sample: WeeklySales,
        season_wanted: bool | None,
        coming: DealsByStep | None,
        any_effects: bool,
    ) -> "_Method":
        """Replay the sample under each candidate season, and learn the rest under the best."""
        seasons, known = candidate_seasons(sample, season_wanted), coming is not None
        tried = [CandidateLevels(sample, x(sample), known, any_effects) for x in seasons.values()]
        importance, horizon = tried[0].importance(), max(round(PLANNING_DAYS / sample.step_days), 1)
        blends, losses = zip(*(x.best_weights(importance, horizon) for x in tried), strict=True)
        best = int(np.argmin([losses[0] * SEASON_HURDLE, *losses[1:]]))
        (name, season), levels, weights = list(seasons.items())[best], tried[best], blends[best]

        # Errors in the year from which a season was measured would flatter it.
        year, seasonal = sample.steps_a_year, season_wanted is not False
        has_later_year = sample.steps >= 1.5 * year
        past = levels.blend(weights)
        first_error_step = year if name != "none" and has_later_year else 0
        errors = PooledErrors.estimate(levels, past, first_error_step)
        replayed = past * sum_ahead(levels.per_unit_level, AHEAD)
        trees = Trees.learn(sample, replayed, seasonal, coming)
        revival, short_seasons = revival_share(sample, replayed), seasonal and has_later_year
        return cls(name, season, weights, errors, trees, revival, any_effects, short_seasons)

    def forecast(self, sales: WeeklySales, stopped: Array, coming: DealsByStep | None) -> Forecast:
        """Forecast some items, of which those marked have `stopped` selling."""
        known, size = coming is not None, len(stopped)
        levels = CandidateLevels(sales, self.season(sales), known, self.any_effects)
        short = np.zeros(size, bool)
        if self.short_seasons:
            levels, short = _with_short_seasons(levels, self.weights, known, self.any_effects)
        past = levels.blend(self.weights)
        level = past[:, -1]
        by_step = level[:, None] * levels.season[:, sales.steps :]
        error_ratio = self.errors.variance(levels, past) / usual_variance(2 * level)
        if self.trees:
            as_it_is = short | stopped | (level == 0)
            by_step *= np.where(np.c_[as_it_is], 1, _correction(self.trees, sales, by_step, coming))
        # A dormant item sells as it used to or not at all, so its variance falls as its mean does.
        dormant = np.where(stopped & ~short, dormant_factor(sales, self.revival), 1)
        ratio_change = usual_variance(2 * level) * dormant / usual_variance(2 * level * dormant)
        return Forecast(
            by_step=by_step * dormant[:, None],
            step_days=np.full(size, sales.step_days),
            error_ratio=error_ratio * np.where(dormant > 0, ratio_change, 1),
            lasting_share=np.full(size, self.errors.lasting_share),
            deal_lift=np.ones(size) if known else levels.deal_lift[:, -1],
            short_season=short,
        )


def _forecast_steps(
    history: History, fit: DemandFit, season_wanted: bool | None, coming: DealsByStep | None
) -> tuple[Forecast, str]:
    """The forecast, with no deals in it if the `coming` ones are known; and its season's name."""
    assert fit.weekly
    sales, by_name = fit.weekly, history.items_by_name
    selling = by_name[sales.units.sum(axis=1)[by_name] > 0]
    sample = selling[:: -(-len(selling) // SAMPLE_ITEMS)] if selling.size else np.zeros(1, int)
    any_effects = bool(((sales.price_effect * sales.deal_effect != 1) & (sales.exposure > 0)).any())
    method = _Method.learn(
        sales.take(sample), season_wanted, coming and coming.take(sample), any_effects
    )

    def forecast(rows: Array) -> tuple[Array, Forecast]:
        with np.errstate(all="ignore"):
            deals = coming and coming.take(rows)
            return rows, method.forecast(sales.take(rows), fit.sales.stale[rows], deals)

    work = list(batches(by_name, BATCH_ITEMS))
    parts = tracked(ordered_map(forecast, work), len(work), "Forecasting")
    return gather(len(by_name), parts), method.season_name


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


def _correction(
    trees: Trees, sales: WeeklySales, by_step: Array, coming: DealsByStep | None
) -> Array:
    """The factor on each coming step that blends the trees' forecast with the smoother's.

    The more of the first steps' sales are due to known deals, the more of the gap between the two
    is put down to those deals, and not to the ordinary weeks around them.
    """
    effect = coming.effect if coming else np.ones((len(by_step), AHEAD))
    smoother = by_step[:, :AHEAD] * effect
    from_deals, total = by_step[:, :AHEAD] * (effect - 1).clip(0), smoother.sum(axis=1).clip(1e-9)
    ratio = (trees.forecast(sales, total, coming) / total).clip(max=LARGEST_CORRECTION)
    change, deal_share = trees.weight * (ratio - 1), from_deals.sum(axis=1) / total
    of_ordinary, of_deals = change * (1 - deal_share), change * (2 - deal_share)  # These add up.
    fading = 0.5 ** ((np.arange(by_step.shape[1]) + 1 - AHEAD).clip(0) / TREES_HALF_LIFE_STEPS)
    factor = 1 + of_ordinary[:, None] * fading
    factor[:, :AHEAD] += (of_deals - of_ordinary)[:, None] * from_deals / smoother.clip(1e-9)
    return factor.clip(0)
