"""The level of sales, as a blend of exponential moving averages that forget at different speeds.

Each average is units sold over what a level of 1 would have sold, so that a season or a stock-out
does not move it. The constants were chosen on the histories that docs/performance.md names.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.smoothing import lagged, smoothed, sum_ahead, usual_variance

# Each average's half-life in days, and its weight until the catalogue shows otherwise.
AS_SOLD = {14: 0.05, 42: 0.15, 126: 0.3, 7000: 0.35}
DEALS_AVERAGED_APART = {21: 0.05, 84: 0.1}
WITH_DEALS_KNOWN = {14: 0.2, 42: 0.35, 126: 0.3, 7000: 0.15}
PRIOR_WORTH = 750  # Those weights count for as much as this many replayed forecasts.
DAMPING = 0.5  # Of the gap between a quick average and a slow one, the share that goes on growing.
SPIKE = 2.5  # Sales above this many times the typical level count only as a yearly average.
ERROR_HALF_LIFE_DAYS = 546
WARM_UP_STEPS = 6  # An item's forecasts are put to the test only once it has so much history.
LEAST_VARIANCE = 0.25  # Or the first sale of an idle item would outweigh all else.


class CandidateLevels:
    """Every candidate for the level of each item, as it stood after each step of the history.

    If `deals_known`, a level is that of a week with no deal. Otherwise it includes deals as they
    have lately been. `any_effects` says whether a price or a deal moved any item of the catalogue.
    """

    def __init__(
        self, sales: WeeklySales, season: Array, deals_known: bool, any_effects: bool
    ) -> None:
        self.sales, self.season = sales, season
        days, exposure = sales.step_days, sales.exposure
        seasonal = exposure * season[:, : sales.steps]
        with_effects = seasonal * sales.price_effect * sales.deal_effect
        self.per_unit_level = base = with_effects if deals_known else seasonal
        lately = [smoothed(x, 182 / days) + 1e-9 for x in (exposure * sales.deal_effect, exposure)]
        self.deal_lift = lately[0] / lately[1]

        prior, ordinary = WITH_DEALS_KNOWN if deals_known else AS_SOLD, _without_spikes(sales, base)
        trust = 1 / sales.deal_effect.clip(1) if deals_known else 1.0  # A deal's sales are noisy.
        spikes = _average((sales.units - ordinary) * trust, base * trust, 364 / days)
        levels = [_average(ordinary * trust, base * trust, x / days) + spikes for x in prior]
        quick, slow = levels[1:3]
        levels.append(quick + DAMPING * (quick - slow).clip(-quick, quick))  # A damped trend.
        if not deals_known:
            now = self.deal_lift * sales.price_effect
            apart = (_average(sales.units, with_effects, x / days) for x in DEALS_AVERAGED_APART)
            levels += [now * level for level in apart] if any_effects else levels[:2]
        self._levels = np.array(levels)
        trend_prior = 0
        self._prior = np.r_[[*prior.values(), trend_prior, *DEALS_AVERAGED_APART.values()]][
            : len(levels)
        ]
        self.recency = 0.5 ** (np.arange(sales.steps)[::-1] * days / ERROR_HALF_LIFE_DAYS)
        self.warmed_up = np.cumsum(exposure, axis=1) >= min(WARM_UP_STEPS, sales.steps_a_year / 3)

    def blend(self, weights: Array) -> Array:
        """The weighted sum of the candidates, for each item after each step."""
        return np.tensordot(weights, self._levels, 1)

    def importance(self) -> Array:
        """How much each past forecast counts: between all items alike, and all units alike."""
        sales, level = self.sales, self.blend(self._prior)
        errors = (sales.units - lagged(level, 1) * self.per_unit_level) * lagged(self.warmed_up, 1)
        variance = _average(errors**2, sales.exposure, 182 / sales.step_days)
        variance += usual_variance(level)
        return self.warmed_up * self.recency / (variance + LEAST_VARIANCE) ** 0.75

    def best_weights(self, importance: Array, horizon: int) -> tuple[Array, float]:
        """The blend that best forecast the next `horizon` steps, and its error after a year.

        This is non-negative least squares, drawn towards the prior weights and to a sum of 1. The
        squared error leaves out the first year, from which any season was measured.
        """
        from scipy.optimize import nnls  # It is slow to import, and many plans make no forecast.

        sold, weight = sum_ahead(self.sales.units, horizon).ravel(), importance.ravel()
        X = (self._levels * sum_ahead(self.per_unit_level, horizon)).reshape(len(self._prior), -1)
        best = prior = self._prior
        weighted, by_prior = X * weight, prior @ X
        gram = weighted @ X.T
        if (size := np.trace(gram) / len(prior)) > 0:
            information = weight * by_prior**2
            noise = information @ (weight * (sold - by_prior) ** 2) / information.sum()
            ridge = PRIOR_WORTH * noise + 1e-3 * size
            # Adding `size` to every cell is a penalty on weights that do not sum to 1.
            root = np.linalg.cholesky(gram + ridge * np.eye(len(prior)) + size)
            best = nnls(root.T, np.linalg.solve(root, weighted @ sold + ridge * prior + size))[0]
        later = importance * (np.arange(self.sales.steps) >= self.sales.steps_a_year - 1)
        return best, float(later.ravel() @ (sold - best @ X) ** 2)


def _average(units: Array, base: Array, half_life: float) -> Array:
    return smoothed(units, half_life) / (smoothed(base, half_life) + 1e-300)


def _without_spikes(sales: WeeklySales, base: Array) -> Array:
    """Units sold, cut to a few times the recent geometric mean."""
    logs = np.log1p(sales.units / base.clip(1e-9)) * sales.exposure
    typical = lagged(np.expm1(_average(logs, sales.exposure, 63 / sales.step_days)), 1)
    most = (SPIKE * typical + 3 * np.sqrt(typical + 1)) * base
    begun = lagged(np.cumsum(sales.exposure, axis=1), 1) > 0
    return np.where(begun, np.minimum(sales.units, most), sales.units)
