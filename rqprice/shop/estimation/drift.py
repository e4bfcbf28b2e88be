"""Drift: swings in an item's demand that last for weeks, and that no regressor explains.

A regression's errors are modelled as fresh noise in each period, plus a first-order autoregression
with a half-life of six weeks. The drift's share of their variance is estimated for the catalogue as
a whole. It does not average out as noise does, and a price stays put for weeks too, so
the drift widens the elasticity's interval.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array

HALF_LIFE_DAYS = 42
SHORT_LAG_DAYS, LONG_LAG_DAYS = 7, 56
HALF_TRUST = 200  # With so many pairs of periods, the share that they show counts for half.
LARGEST_SHARE = 0.9


@dataclass(frozen=True)
class Drift:
    """The drift's `share` of the errors' variance, in a history whose periods are so long."""

    period_days: float
    share: float = 0.0

    @property
    def persistence(self) -> float:
        """φ, the correlation of the drift from one period to the next."""
        return 0.5 ** (self.period_days / HALF_LIFE_DAYS)

    @property
    def lags(self) -> tuple[int, int]:
        """The short and the long lag, in periods, at which errors are compared."""
        short = max(round(SHORT_LAG_DAYS / self.period_days), 1)
        return short, max(round(LONG_LAG_DAYS / self.period_days), short + 1)

    def variogram(self, errors: Array, used: Array) -> Array:
        """For each item and each of the `lags`: the sum of squared differences, and their count."""
        sums = []
        for lag in self.lags:
            pairs = used[:, lag:] & used[:, :-lag]
            squares = np.where(pairs, (errors[:, lag:] - errors[:, :-lag]) ** 2, 0)
            sums.append(np.c_[squares.sum(axis=1), pairs.sum(axis=1)])
        return np.stack(sums, axis=1)

    def fitted_to(self, variogram: Array) -> "Drift":
        """The share a at which the mean squared difference grows with the lag as 1 − a·φ^lag."""
        (short, long), (pairs, far_pairs) = np.nansum(variogram, axis=0).T
        if not (short > 0 and far_pairs > 0):
            return Drift(self.period_days)
        growth, (near, far) = (
            long / far_pairs / (short / pairs),
            self.persistence ** np.r_[self.lags],
        )
        share = max(growth - 1, 0) / (max(growth, 1) * near - far)
        trust = far_pairs / (far_pairs + HALF_TRUST)
        return Drift(self.period_days, float(min(share, LARGEST_SHARE) * trust))

    def exposure(self, influence: Array) -> Array:
        """Σ aₜaₛφ^|t−s| over t ≠ s, divided by Σ aₜ², for an estimate that is Σ aₜ·errorₜ.

        The drift multiplies that estimate's variance by 1 + `share` × this.
        """
        nearby = _two_sided_sum(influence, self.persistence) - influence
        return np.nan_to_num((influence * nearby).sum(axis=-1) / (influence**2).sum(axis=-1))


def _two_sided_sum(values: Array, decay: float) -> Array:
    """In each period, the sum over all periods with the weights decay^|distance|."""
    forward, backward = (np.array(np.moveaxis(values, -1, 0), float, order="C") for _ in range(2))
    for period in range(1, len(forward)):
        forward[period] += decay * forward[period - 1]
        backward[-1 - period] += decay * backward[-period]
    return np.moveaxis(forward + backward, 0, -1) - values
