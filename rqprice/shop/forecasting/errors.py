"""The variance that stock must cover, from the errors that past forecasts made.

An item's own squared errors tell how noisy it is beside others, but a few spikes would decide them.
So they are capped, and drawn towards those of items of its size. A factor then restores the tails:
the one at which the forecast's distribution expects as many units short as the replay shows.
The constants were chosen on the histories that docs/performance.md names.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.levels import CandidateLevels
from rqprice.shop.forecasting.quantiles import expected_shortage
from rqprice.shop.forecasting.smoothing import lagged, smoothed, sum_ahead, usual_variance

LARGEST_ERROR = 3  # In multiples of the forecast, or of a usual sale.
OWN_HALF_LIFE_DAYS = 364
LIKE_ITEMS_WORTH = 3  # The errors of like items count for as much as so many of an item's own.
LEVEL_POWER = 0.6  # When an item's level changes, its variance follows `usual_variance` to this.
SAFETY_FACTOR = 1.25  # In deviations over the mean: between what dear and cheap stock call for.
TAIL_FACTORS = 2.0 ** np.arange(-1, 4.1)
MOST_TRIALS = 20_000  # The tail factor is learned from at most so many past forecasts.
HALF_TRUST = 300  # With so many past errors, what the catalogue shows counts for half.
USUAL_LASTING_SHARE = 0.15


@dataclass(frozen=True)
class _PastErrors:
    """The forecast of the next few steps that was made after each step, and what then sold."""

    sold: Array
    forecast: Array
    squares: Array
    tested: Array  # Whether the forecast had enough history, and all of its steps were seen.

    @classmethod
    def of(cls, levels: CandidateLevels, level: Array, steps: int, first: int) -> "_PastErrors":
        sales = levels.sales
        sold, forecast = sum_ahead(sales.units, steps), sum_ahead(levels.per_unit_level, steps)
        forecast = level * forecast
        tested = levels.warmed_up & (sum_ahead(sales.exposure, steps) > steps - 0.5)
        tested &= (forecast > 1e-9) & (np.arange(sales.steps) >= first - 1)
        usual_sale = np.cumsum(sales.units, axis=1) / np.cumsum(sales.units > 0, axis=1).clip(1)
        most = LARGEST_ERROR**2 * np.maximum(forecast**2 + 4 * forecast, usual_sale**2)
        return cls(sold, forecast, np.minimum((sold - forecast) ** 2, most) * tested, tested)


@dataclass(frozen=True)
class PooledErrors:
    """What the catalogue as a whole shows about the errors of forecasts of two steps."""

    first_step: int  # Errors count from this step on.
    typical: float  # Their variance over `usual_variance`. NaN if the history is too short to tell.
    lasting_share: float  # The share of that which lies in the level, and so does not average out.
    tail_factor: float = 1.0

    @classmethod
    def estimate(cls, levels: CandidateLevels, level: Array, first_step: int) -> "PooledErrors":
        """Estimate the pooled variance of forecast errors, given the blended `level`."""
        one, two, four = (_PastErrors.of(levels, level, steps, first_step) for steps in (1, 2, 4))
        weight = levels.recency * two.tested / usual_variance(two.forecast) ** 0.75
        typical = (weight * two.squares).sum() / (weight * usual_variance(two.forecast)).sum()
        trust = two.tested.sum() / (two.tested.sum() + HALF_TRUST)

        # With variance at + bt², errors grow from one step to four by (4a + 16b)/(a + b).
        # That gives b's share of the variance at two steps.
        weight = weight * four.tested
        growth = np.clip((weight * four.squares).sum() / (weight * one.squares).sum(), 4, 12)
        lasting = np.nan_to_num((growth - 4) / (growth / 2 + 4), nan=USUAL_LASTING_SHARE)
        pooled = cls(first_step, typical, trust * lasting + (1 - trust) * USUAL_LASTING_SHARE)
        if not two.tested.any():
            return pooled

        sold, mean = two.sold[two.tested], two.forecast[two.tested]
        variance = (pooled._as_judged(levels, level, two) / usual_variance(2 * level))[two.tested]
        variance *= usual_variance(mean)
        recency = np.broadcast_to(levels.recency, level.shape)[two.tested]
        whole = np.broadcast_to((levels.sales.units % 1 == 0).all(axis=1)[:, None], level.shape)
        trials = np.array([sold, mean, variance, whole[two.tested], recency])
        if trials.shape[1] > MOST_TRIALS:
            trials = trials[:, np.random.default_rng(0).permutation(trials.shape[1])[:MOST_TRIALS]]
        return replace(pooled, tail_factor=_tail_factor(*trials) ** trust)

    def variance(self, levels: CandidateLevels, level: Array) -> Array:
        """Each item's variance of error now, for a forecast of twice its level over two steps."""
        errors = _PastErrors.of(levels, level, 2, self.first_step)
        return self.tail_factor * self._as_judged(levels, level, errors)[:, -1]

    def _as_judged(self, levels: CandidateLevels, level: Array, two: _PastErrors) -> Array:
        """That variance as it would have been judged after each step, less the `tail_factor`.

        It is a weighted mean of three: the item's own errors, those of items like it, and the
        plain noise of its sales, which counts only while it has few errors of its own.
        """
        usual, half_life = usual_variance(2 * level), OWN_HALF_LIFE_DAYS / levels.sales.step_days
        basis = usual_variance(two.forecast) / usual ** (1 - LEVEL_POWER) * two.tested
        known = (lagged(x, 2) for x in (two.squares, basis, two.tested))  # Two steps on.
        squares, bases, count = (smoothed(x, half_life) for x in known)
        own = squares / bases.clip(1e-300) * usual**LEVEL_POWER
        alike = np.nan_to_num(self.typical) * usual
        noise = 2 * level * levels.sales.dispersion[:, None]
        alike_worth, noise_worth = LIKE_ITEMS_WORTH * np.isfinite(self.typical), 1 / (1 + count)
        total = count * own + alike_worth * alike + noise_worth * noise
        return total / (count + alike_worth + noise_worth)


def _tail_factor(sold: Array, mean: Array, variance: Array, whole: Array, weight: Array) -> float:
    """The factor on the variances at which the units expected short equal those that were.

    Each past forecast is stocked to the `SAFETY_FACTOR`. A larger variance both raises the
    expected shortage and, by raising the stock, lowers the real one, so there is one such factor.
    """

    def log_expected_over_real(factor: float) -> float:
        stock = mean + SAFETY_FACTOR * np.sqrt(factor * variance)
        stock = np.where(whole > 0, np.rint(stock), stock)
        expected = weight @ expected_shortage(mean, factor * variance / mean, whole > 0, stock)
        return np.log(expected / (weight @ (sold - stock).clip(0) + 1e-3 * expected))

    gaps = np.nan_to_num([log_expected_over_real(x) for x in TAIL_FACTORS])
    return float(np.exp(np.interp(0, np.maximum.accumulate(gaps), np.log(TAIL_FACTORS))))
