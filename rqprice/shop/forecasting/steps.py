"""Sums along time, and the shape of a forecast's variance. Arrays have a column per step."""

from functools import lru_cache

import numpy as np

from rqprice.arrays import Array

AHEAD = 3  # The steps over which a past forecast is judged: about a lead time and a review.


def usual_variance(mean: Array) -> Array:
    """V(m): the Poisson's variance, plus that of a swing of 22%. Each item's r rescales it."""
    return mean + 0.05 * mean**2 + 1e-12


def error_weight(mean: Array) -> Array:
    """For a squared error: about midway between counting all items alike, and all units alike."""
    return (usual_variance(mean) + 1) ** -0.75


def smoothed(values: Array, half_life: float) -> Array:
    """In each step, the sum so far, with weights that halve every `half_life` steps back."""
    return values @ _decay(values.shape[-1], half_life)


def moving_ratio(values: Array, base: Array, half_life: float) -> Array:
    """In each step, the `smoothed` values over the `smoothed` base."""
    return smoothed(values, half_life) / (smoothed(base, half_life) + 1e-300)


def sum_ahead(values: Array, steps: int) -> Array:
    """In each step, the sum over the next so many, as far as the history goes."""
    sums = np.cumsum(values, axis=-1)
    now = np.arange(values.shape[-1])
    return sums[..., np.minimum(now + steps, now[-1])] - sums


def lagged(values: Array, steps: int, before: float = 0) -> Array:
    """In each step, the value of so many steps earlier, or else the one `before` the history."""
    return np.pad(values, ((0, 0), (steps, 0)), constant_values=before)[:, : values.shape[1]]


def steps_since_sale(units: Array) -> Array:
    """In each step, how many have passed since the last with a sale, or since the start."""
    now = np.arange(units.shape[1])
    return now - np.maximum.accumulate(np.where(units > 0, now, -1), axis=1)


@lru_cache(maxsize=32)
def _decay(size: int, half_life: float) -> Array:
    age = np.arange(size) - np.arange(size)[:, None]
    return np.triu(0.5 ** (age.clip(0) / half_life))
