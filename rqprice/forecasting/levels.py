"""The level of sales, as a blend of moving averages that forget at different speeds."""

import numpy as np
from scipy.optimize import nnls

from rqprice.arrays import Array
from rqprice.estimation.weekly_sales import Weeks, ahead, earlier, smoothed
from rqprice.forecasting.errors import usual_variance

# Each average's half-life in days, and its weight until the catalogue shows otherwise.
AS_SOLD = {14: 0.05, 42: 0.15, 126: 0.3, 7000: 0.35}
APART_FROM_DEALS = {21: 0.05, 84: 0.1}
WITH_DEALS_KNOWN = {14: 0.2, 42: 0.35, 126: 0.3, 7000: 0.15}
TREND = 0.5  # Of the gap between a quick average and a slow one, the share that goes on growing.
DEAL_NOISE = 1  # A week counts for less by this power of its deal's effect.
SPIKE = 2.5  # Times the typical level.
MEMORY = 546  # Days: the half-life of the weight given to past errors.
WARM_UP = 6  # Steps before the first forecast that is put to the test.
LEAST_VARIANCE = 0.25  # Or the first sale of an idle item would outweigh all else.
FIRMNESS = 750  # How many errors the prior weights count for.


class Replay:
    """Each candidate level, as it stood after each step."""

    def __init__(self, weeks: Weeks, season: Array, horizon: int, deals_known: bool) -> None:
        self.weeks, self.season, self._horizon = weeks, season, horizon
        days, exposure = weeks.days, weeks.exposure
        open_ = exposure * season[:, : weeks.size]
        adjusted = open_ * weeks.price_effect * weeks.deal_effect
        self.due = adjusted if deals_known else open_  # What a level of 1 would have sold.
        lately = [smoothed(x, 182 / days) + 1e-9 for x in (exposure * weeks.deal_effect, exposure)]
        self.deal_lift = lately[0] / lately[1]

        prior = WITH_DEALS_KNOWN if deals_known else AS_SOLD
        usual = _without_spikes(weeks, self.due)
        trust = weeks.deal_effect.clip(1) ** -DEAL_NOISE if deals_known else 1.0
        spikes = _average((weeks.units - usual) * trust, self.due * trust, 364 / days)
        found = [_average(usual * trust, self.due * trust, x / days) + spikes for x in prior]
        found.append(found[1] + TREND * (found[1] - found[2]).clip(-found[1], found[1]))
        self._prior = [*prior.values(), 0.0]
        if not deals_known and np.ptp(weeks.price_effect * weeks.deal_effect) > 0:
            now = self.deal_lift * weeks.price_effect
            found += [now * _average(weeks.units, adjusted, x / days) for x in APART_FROM_DEALS]
        elif not deals_known:
            found += found[:2]
        self._prior += [] if deals_known else APART_FROM_DEALS.values()
        self._levels = np.array(found)
        self.age = 0.5 ** (np.arange(weeks.size)[::-1] * days / MEMORY)
        self.ready = np.cumsum(exposure, axis=1) >= min(WARM_UP, weeks.year / 3)

    def level(self, weights: Array) -> Array:
        """The blend."""
        return np.tensordot(weights, self._levels, 1)

    def scale(self) -> Array:
        """How much each forecast counts: between all items alike, and all units alike."""
        weeks, level = self.weeks, self.level(np.array(self._prior))
        squares = (weeks.units - earlier(level, 1) * self.due) ** 2 * earlier(self.ready, 1)
        variance = _average(squares, weeks.exposure, 182 / weeks.days) + usual_variance(level)
        return self.ready * self.age / (variance + LEAST_VARIANCE) ** 0.75

    def best_weights(self, scale: Array) -> Array:
        """Least squares over the replay, with weights of 0 or more that add up to about 1."""
        sold, X = self._outcomes()
        prior, weighted = np.array(self._prior), X * scale.ravel()
        gram, usual = weighted @ X.T, prior @ X
        if not (size := np.trace(gram) / len(prior)) > 0:
            return prior
        information = scale.ravel() * usual**2
        noise = information @ (scale.ravel() * (sold - usual) ** 2) / information.sum()
        pull = FIRMNESS * noise + 1e-3 * size
        root = np.linalg.cholesky(gram + pull * np.eye(len(prior)) + size)
        return nnls(root.T, np.linalg.solve(root, weighted @ sold + pull * prior + size))[0]

    def loss(self, weights: Array, scale: Array, first: int) -> float:
        """The squared error of the forecasts of the steps from `first` on."""
        sold, X = self._outcomes()
        counted = scale * (np.arange(self.weeks.size) >= first - 1)
        return float(counted.ravel() @ (sold - weights @ X) ** 2)

    def _outcomes(self) -> tuple[Array, Array]:
        """What sold over the horizon after each step, and each candidate's forecast of it."""
        X = self._levels * ahead(self.due, self._horizon)
        return ahead(self.weeks.units, self._horizon).ravel(), X.reshape(len(X), -1)


def _average(units: Array, due: Array, half_life: float) -> Array:
    return smoothed(units, half_life) / (smoothed(due, half_life) + 1e-300)


def _without_spikes(weeks: Weeks, due: Array) -> Array:
    """Sales up to a few times the typical level. What lies above counts as a yearly average."""
    rates = np.log1p(weeks.units / due.clip(1e-9)) * weeks.exposure
    typical = earlier(np.expm1(_average(rates, weeks.exposure, 63 / weeks.days)), 1)
    most = (SPIKE * typical + 3 * np.sqrt(typical + 1)) * due
    begun = earlier(np.cumsum(weeks.exposure, axis=1), 1) > 0
    return np.where(begun, np.minimum(weeks.units, most), weeks.units)
