"""Forecast demand by exponential smoothing, combined with gradient-boosted trees.

Rolling-origin evaluation on a sample of items selects the seasonal model and the smoothing weights,
provides training data for the trees, and measures forecast errors. The equations are in
docs/methods/forecast.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.parallel import batches, ordered_map
from rqprice.progress import tracked
from rqprice.shop.estimation.fit_status import STALE_DAYS, has_stopped
from rqprice.shop.estimation.fitting import DemandFit
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.errors import Errors, uncertainty_class
from rqprice.shop.forecasting.first_year import with_last_years_pattern
from rqprice.shop.forecasting.forecast import LASTING_SHARE, Forecast
from rqprice.shop.forecasting.known_deals import ComingDeals, DealsByStep, KnownDeals
from rqprice.shop.forecasting.persistence import Obsolescence, hazard_rate, shrink_to_long_run_level
from rqprice.shop.forecasting.seasons import Season, candidate_seasons, short_season
from rqprice.shop.forecasting.smoother import SMOOTHING_WEIGHTS, Smoother, deal_lift
from rqprice.shop.forecasting.steps import (
    AHEAD,
    steps_since_sale,
    sum_ahead,
    usual_variance,
)
from rqprice.shop.forecasting.trees import Trees
from rqprice.shop.forecasting.weekdays import weekday_factors
from rqprice.shop.per_item import gather
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.observations import History

# Maximum items in the training sample, and in one batch of forecasts.
SAMPLE_ITEMS, BATCH_ITEMS = 1500, 1000
FEW_STEPS = 6  # With fewer observed steps, integer demand gets at least the Poisson variance.
# An item gets a short season only if that multiplies its squared error by less than this.
SHORT_SEASON_HURDLE = 0.5
# The trees' weight in the combined forecast, and its half-life beyond their horizon. Both were
# tuned on real histories.
TREES_WEIGHT, TREES_HALF_LIFE_STEPS = 0.6, 8
LARGEST_CORRECTION = 5  # Upper bound on the ratio of the trees' forecast to the smoother's.
REVIVAL_PRIOR_COUNT = 30  # Pseudo-count that shrinks the revival rate towards zero.


@np.errstate(all="ignore")
def forecast_demand(
    history: History, fit: DemandFit, options: FitOptions, calendar: DealCalendar | None = None
) -> Forecast:
    """Forecast every item of a history at its current price, allowing for any known deals."""
    if level := fit.regression_level:
        return Forecast.steady(level.mean, level.variance, history.period_days)
    assert fit.weekly and fit.deals
    no_deals = DealsByStep.absent(len(history.items)) if options.promotions == "none" else None
    forecast = _forecast_steps(history, fit, options.season, no_deals)
    total = 2 * forecast.planning_mean
    few = (fit.weekly.exposure.sum(axis=1) < FEW_STEPS) & fit.sales.whole_units
    age = np.where(fit.sales.launched_late, fit.sales.periods * history.period_days, np.inf)
    forecast = replace(
        forecast,
        error_ratio=np.fmax(forecast.error_ratio, few * total / usual_variance(total)),
        weekdays=weekday_factors(history),
        days_since_launch=age,
    )
    if calendar is None:
        return forecast

    calendar = _in_forecast_days(calendar, history)
    deals = ComingDeals(calendar, fit.deals.coefficients, fit.prices.ordinary)
    ordinary = _forecast_steps(history, fit, options.season, deals.by_step(fit.weekly.step_days))
    # The past forecasts used deal effects fitted in-sample, which overstates the reduction in
    # variance. So only the square root of the variance ratio is applied.
    narrower = np.nan_to_num(ordinary.error_ratio / forecast.error_ratio, nan=1).clip(0.02, 2)
    known = KnownDeals(**vars(deals), without_deals=ordinary.by_step, error_factor=narrower**0.5)
    return replace(forecast, known_deals=known)


def _in_forecast_days(calendar: DealCalendar, history: History) -> DealCalendar:
    """Return the calendar with its dates as days since the end of the history.

    For monthly sales, dates are mapped onto the forecast's months of equal length.
    """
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
class _ForecastModel:
    """The forecasting model for a whole catalogue, selected and trained on a sample of items.

    Holds the seasonal model, the smoothing weights, the gradient-boosted trees, and the models of
    dormant items, obsolescence and forecast error.
    """

    season: Season
    weights: Sequence[float]
    seasonal: bool  # False if the user has ruled out a season.
    short_seasons: bool  # Whether to test for items that sell only in a few weeks a year.
    trees: Trees | None
    revival: float
    obsolescence: Obsolescence | None
    errors: Errors
    surge_shares: Array

    @classmethod
    def learn(
        cls, sample: WeeklySales, wanted: bool | None, coming: DealsByStep | None
    ) -> "_ForecastModel":
        """Return a model selected and trained on `sample`, the sales of a sample of items.

        The seasonal model and smoothing weights are selected by past forecast error. Seasonal
        models are not scored on the first year, where their factors are in-sample. `wanted` is the
        `--season` option, and `coming` holds the planned deals, if known.
        """
        seasons = candidate_seasons(sample, wanted)
        year = sample.steps_a_year
        tried = {
            (name, weights): Smoother.of(sample, factors, weights, coming is not None)
            for name, factors in {name: season(sample) for name, season in seasons.items()}.items()
            for weights in SMOOTHING_WEIGHTS
        }
        name, _ = min(tried, key=lambda key: tried[key].loss(year - 1).sum())
        log.debug(f"The forecast's season: {name}.")
        first_step = 0 if name == "none" else year - 1
        weights = min(
            SMOOTHING_WEIGHTS, key=lambda weights: tried[name, weights].loss(first_step).sum()
        )
        smoother = tried[name, weights]
        errors = Errors.learn(smoother, first_step)
        return cls(
            season=seasons[name],
            weights=weights,
            seasonal=wanted is not False,
            short_seasons=sample.steps >= 1.5 * year and wanted is not False,
            trees=Trees.learn(sample, smoother.past(), wanted is not False, coming),
            revival=_revival_rate(smoother),
            obsolescence=Obsolescence.learn(smoother),
            errors=errors,
            surge_shares=errors.surge_shares(smoother),
        )

    def forecast(self, sales: WeeklySales, stopped: Array, coming: DealsByStep | None) -> Forecast:
        """Return the `Forecast` for the batch of items in `sales`.

        `stopped` is a mask of the items that have not sold for longer than chance can explain.
        `coming` holds the planned promotions, or is None if they are unknown.
        """
        smoother, short = self._smoother(sales, coming is not None)
        by_step = smoother.coming
        level = smoother.level[:, -1]
        size = len(stopped)
        if self.trees:
            rows = ~(short | stopped) & (level > 0)
            by_step[rows] *= _blending_factors(self.trees, sales, by_step, coming)[rows]
        by_step = np.where(short[:, None], by_step, shrink_to_long_run_level(smoother, by_step))
        if self.seasonal:
            by_step = with_last_years_pattern(sales, by_step)
        # A dormant item's variance falls only in proportion to its mean, as a Poisson's would.
        share = np.where(stopped & ~short, self.revival * _dormancy_discount(sales)[:, -1], 1)
        variance = self.errors.item_ratios(smoother)[:, -1] * usual_variance(2 * level) * share
        error_ratio = variance / usual_variance(2 * level * share)
        collapse = self.obsolescence.probability(smoother) if self.obsolescence else 0
        return Forecast(
            by_step=by_step * share[:, None],
            step_days=np.full(size, sales.step_days),
            error_ratio=error_ratio,
            lasting_share=np.full(size, LASTING_SHARE),
            surge_share=self.surge_shares[uncertainty_class(level * share, error_ratio)],
            obsolescence_rate=hazard_rate(np.maximum(collapse, 1 - share), sales.step_days),
            deal_lift=np.ones(size) if coming else deal_lift(sales)[:, -1],
            short_season=short,
        )

    def _smoother(self, sales: WeeklySales, deals_known: bool) -> tuple[Smoother, Array]:
        """Return the fitted smoother, and a mask of the items given a short selling season.

        An item has a short season if it sells mainly in a small part of the year, and its own
        `short_season` indices forecast much better than the catalogue's seasonal model. If
        `deals_known`, the smoothed level excludes the effect of promotions.
        """
        usual = Smoother.of(sales, self.season(sales), self.weights, deals_known)
        if not self.short_seasons:
            return usual, np.zeros(len(sales.units), bool)
        sharp = short_season(sales)
        year = sales.steps_a_year
        short = np.median(sharp[:, sales.steps :], axis=1) < 0.5
        if not short.any():
            return usual, short
        loss = Smoother.of(sales, sharp, self.weights, deals_known).loss(year)
        short &= loss < SHORT_SEASON_HURDLE * usual.loss(year)
        season = np.where(short[:, None], sharp, usual.season)
        return Smoother.of(sales, season, self.weights, deals_known), short


def _forecast_steps(
    history: History, fit: DemandFit, season_wanted: bool | None, coming: DealsByStep | None
) -> Forecast:
    """Train the model on a sample of items, and return the `Forecast` of all items.

    If `coming` gives the planned deals, the result is the baseline forecast without deals.
    Otherwise the result includes deals at their recent frequency and depth.
    """
    assert fit.weekly
    sales = fit.weekly
    by_name = history.items_by_name
    selling = by_name[sales.units.sum(axis=1)[by_name] > 0]
    sample = selling[:: math.ceil(len(selling) / SAMPLE_ITEMS)] if selling.size else by_name[:1]
    method = _ForecastModel.learn(sales.take(sample), season_wanted, coming and coming.take(sample))

    def forecast(rows: Array) -> tuple[Array, Forecast]:
        with np.errstate(all="ignore"):
            deals = coming and coming.take(rows)
            return rows, method.forecast(sales.take(rows), fit.sales.stale[rows], deals)

    work = list(batches(by_name, BATCH_ITEMS))
    parts = tracked(ordered_map(forecast, work), len(work), "Forecasting")
    return gather(len(by_name), parts)


def _blending_factors(
    trees: Trees, sales: WeeklySales, by_step: Array, coming: DealsByStep | None
) -> Array:
    """Return item × step multipliers that move `by_step` towards the boosted trees' forecast.

    `by_step` is the exponential smoothing forecast. The difference between the two forecasts is
    attributed to the planned deals, `coming`, in proportion to the deals' share of sales. The
    remainder applies to all steps, and decays beyond the trees' horizon of `AHEAD` steps.
    """
    first = by_step[:, :AHEAD] * (coming.effect if coming else 1)
    total = first.sum(axis=1, keepdims=True)
    ratio = trees.forecast(sales, total, coming) / total
    change = TREES_WEIGHT * (ratio.clip(max=LARGEST_CORRECTION) - 1)
    from_deals = (first - by_step[:, :AHEAD]).clip(0)
    fading = 0.5 ** ((np.arange(by_step.shape[1]) + 1 - AHEAD).clip(0) / TREES_HALF_LIFE_STEPS)
    factor = 1 + change * (1 - from_deals.sum(axis=1, keepdims=True) / total) * fading
    factor[:, :AHEAD] += change * from_deals / first
    return factor.clip(0)


def _revival_rate(smoother: Smoother) -> float:
    """Estimate the revival rate: dormant items' actual sales divided by their forecast sales.

    The past forecasts are first discounted for the time since the last sale. The rate is shrunk
    towards 0 and capped at 1.

    An item is dormant once it has not sold for longer than chance can explain (`has_stopped`).
    """
    sales = smoother.sales
    forecast = smoother.past()
    quiet = steps_since_sale(sales.units)
    seen = np.cumsum(sales.exposure > 0, axis=1)
    chance_of_sale = np.cumsum(sales.units > 0, axis=1) / (seen - quiet).clip(1)
    tested = has_stopped(quiet, sales.step_days, chance_of_sale) & smoother.testable()
    # Weight forecasts equally, but downweight those below one unit, which are mostly noise.
    weight = tested / forecast.clip(1)
    sold, expected = (
        np.vdot(weight, x)
        for x in (sum_ahead(sales.units, AHEAD), forecast * _dormancy_discount(sales))
    )
    return min(sold / (expected + REVIVAL_PRIOR_COUNT), 1)


def _dormancy_discount(sales: WeeklySales) -> Array:
    """Return the item × step discount min(1, `STALE_DAYS` ÷ days since the last sale).

    The discount scales down the forecast of an item that has stopped selling.
    """
    return STALE_DAYS / (steps_since_sale(sales.units) * sales.step_days).clip(STALE_DAYS)
