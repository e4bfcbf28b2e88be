"""The variance that stock must cover, from the errors of the replayed forecasts.

An item's own squared errors tell how noisy it is beside others, but a few spikes would decide them.
So they are capped, and drawn towards those of items of its size. One factor for the whole catalogue
then restores the tails: the one whose gamma quantiles would have served it best. What still
sold beyond them, more than the gamma expects, is the surges that no sensible stock would meet.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtri

from rqprice.arrays import Array
from rqprice.estimation.weekly_sales import ahead, earlier, smoothed

if TYPE_CHECKING:
    from rqprice.forecasting.levels import Replay

CAP = 3  # Times the forecast, or a usual sale.
MEMORY = 364  # Days: the half-life of an item's own errors.
ALIKE, UNTESTED = 3, 1  # The steps that like items, and an item's plain noise, count for.
FOLLOWING = 0.6  # The power by which the variance follows a change in an item's level.
QUANTILES = (0.85, 0.97)  # About what dear stock and cheap stock call for.
FACTORS = 2 ** np.arange(-1, 2.01, 0.25)
ENOUGH = 300  # Errors, at which what the catalogue shows counts for half.
USUALLY_LASTING = 0.15


def usual_variance(mean: Array) -> Array:
    """The shape of the variance, from Poisson's in small numbers to a constant share in large."""
    return mean + 0.05 * mean**2 + 1e-12


class _Errors(NamedTuple):
    """The forecasts made after each step, of the next few."""

    sold: Array
    forecast: Array
    squares: Array
    tested: Array


@dataclass(frozen=True)
class Pooled:
    """What the catalogue as a whole shows."""

    first: int  # The first step whose errors count.
    typical: float  # Variance over `usual_variance`. NaN if the history is too short to tell.
    lasting: float
    factor: float
    surge: float = 0.0  # Sales in surges, in standard deviations of the error.

    @classmethod
    def of(cls, replay: "Replay", level: Array, first: int) -> "Pooled":
        """Measure it."""
        one, two, four = (_errors(replay, level, steps, first) for steps in (1, 2, 4))
        weight = replay.age * two.tested / usual_variance(two.forecast) ** 0.75
        typical = (weight * two.squares).sum() / (weight * usual_variance(two.forecast)).sum()
        trust = two.tested.sum() / (two.tested.sum() + ENOUGH)

        # With variance at + bt², the errors over one step and over four give b's share at two.
        weight = weight * four.tested
        growth = np.clip((weight * four.squares).sum() / (weight * one.squares).sum(), 4, 12)
        lasting = np.nan_to_num((growth - 4) / (growth / 2 + 4), nan=USUALLY_LASTING)
        pooled = cls(first, typical, trust * lasting + (1 - trust) * USUALLY_LASTING, 1.0)
        if not two.tested.any():
            return pooled

        sold, mean, variance = (x[two.tested] for x in (*two[:2], pooled._past(replay, level, two)))
        variance = variance * usual_variance(mean) / usual_variance(2 * level[two.tested])
        age = np.broadcast_to(replay.age, level.shape)[two.tested]
        losses = [age @ _pinball(sold, mean, factor * variance) for factor in FACTORS]
        factor = FACTORS[np.argmin(losses)] ** trust
        surge = age @ _surges(sold, mean, factor * variance) / (age @ np.sqrt(factor * variance))
        return replace(pooled, factor=factor, surge=trust * max(surge, 0))

    def variance(self, replay: "Replay", level: Array) -> Array:
        """Each item's, for a forecast of twice its level over the next two steps."""
        return self.factor * self._past(replay, level, _errors(replay, level, 2, self.first))[:, -1]

    def _past(self, replay: "Replay", level: Array, two: _Errors) -> Array:
        """The variance as it would have been judged after each step."""
        usual, half_life = usual_variance(2 * level), MEMORY / replay.weeks.days
        basis = usual_variance(two.forecast) / usual ** (1 - FOLLOWING) * two.tested
        squares, bases, count = (
            smoothed(earlier(x, 2), half_life) for x in (two.squares, basis, two.tested)
        )
        own = squares / bases.clip(1e-300) * usual**FOLLOWING
        alike = ALIKE * np.isfinite(self.typical)
        plain = 2 * level * replay.weeks.noise[:, None] / (1 + count)
        total = count * own + alike * np.nan_to_num(self.typical) * usual + UNTESTED * plain
        return total / (count + alike + UNTESTED / (1 + count))


def _errors(replay: "Replay", level: Array, steps: int, first: int) -> _Errors:
    weeks = replay.weeks
    sold, forecast = ahead(weeks.units, steps), level * ahead(replay.due, steps)
    tested = replay.ready & (ahead(weeks.exposure, steps) > steps - 0.5) & (forecast > 1e-9)
    tested[:, : max(first - 1, 0)] = False
    sale = np.cumsum(weeks.units, axis=1) / np.cumsum(weeks.units > 0, axis=1).clip(1)
    most = CAP**2 * np.maximum(forecast**2 + 4 * forecast, sale**2)
    return _Errors(sold, forecast, np.minimum((sold - forecast) ** 2, most) * tested, tested)


def _quantile(mean: Array, variance: Array, share: float) -> Array:
    """The gamma's, by Wilson and Hilferty's formula."""
    ninth = variance / mean**2 / 9
    return mean * (1 - ninth + ndtri(share) * np.sqrt(ninth)).clip(0) ** 3


def _pinball(sold: Array, mean: Array, variance: Array) -> Array:
    """What stocking to the gamma's quantiles would have cost."""
    cost = np.zeros(len(sold))
    for share in QUANTILES:
        short = sold - _quantile(mean, variance, share)
        cost += np.maximum(share * short, (share - 1) * short) / np.sqrt(share * (1 - share))
    return cost


def _surges(sold: Array, mean: Array, variance: Array) -> Array:
    """Sales above the higher quantile, less what the gamma expects there."""
    stock, shape = _quantile(mean, variance, QUANTILES[-1]), mean**2 / variance
    x = stock * mean / variance
    return (sold - stock).clip(0) - mean * gammaincc(shape + 1, x) + stock * gammaincc(shape, x)
