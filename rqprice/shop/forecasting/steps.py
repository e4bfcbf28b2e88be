"""Moving sums, lags and the variance function for forecasts. Arrays have a column per step.

A step is a week, or the history's period if that is longer.
"""

from functools import lru_cache

import numpy as np

from rqprice.arrays import Array

AHEAD = 3  # Horizon in steps for scoring forecasts: about a lead time plus a review period.


def usual_variance(mean: Array) -> Array:
    """Negative binomial variance function V(m) = m + 0.05·m², to which errors are scaled."""
    return mean + 0.05 * mean**2 + 1e-12


def error_weight(mean: Array) -> Array:
    """Return the weight (V(mean) + 1)^−0.75 for a squared forecast error.

    V is `usual_variance`. The exponent is a compromise between weighting all items equally and
    weighting all units equally.
    """
    return (usual_variance(mean) + 1) ** -0.75


def smoothed(values: Array, half_life: float) -> Array:
    """Return the exponentially weighted cumulative sum of `values`. `half_life` is in steps."""
    return values @ _decay(values.shape[-1], half_life)


def moving_ratio(values: Array, base: Array, half_life: float) -> Array:
    """Return the ratio of exponentially weighted sums of `values` and `base`, at each step."""
    return smoothed(values, half_life) / (smoothed(base, half_life) + 1e-300)


def sum_ahead(values: Array, steps: int) -> Array:
    """Return, at each step, the sum of the following `steps` values, truncated at the end."""
    sums = np.cumsum(values, axis=-1)
    now = np.arange(values.shape[-1])
    return sums[..., np.minimum(now + steps, now[-1])] - sums


def lagged(values: Array, steps: int, before: float = 0) -> Array:
    """Return item × step `values` lagged by `steps` columns, padding the start with `before`."""
    return np.pad(values, ((0, 0), (steps, 0)), constant_values=before)[:, : values.shape[1]]


def steps_since_sale(units: Array) -> Array:
    """Return, at each step, the number of steps since the last sale or the history's start."""
    now = np.arange(units.shape[1])
    return now - np.maximum.accumulate(np.where(units > 0, now, -1), axis=1)


@lru_cache(maxsize=32)
def _decay(size: int, half_life: float) -> Array:
    age = np.arange(size) - np.arange(size)[:, None]
    return np.triu(0.5 ** (age.clip(0) / half_life))
