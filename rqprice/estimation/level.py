"""Today's level of sales, and the noise around it that stock must cover.

Residuals understate that noise: the level drifts while a plan is in use, and errors come in runs.
So the history is replayed. From each past period the level is estimated as it would have been then,
and held against the sales of a span of periods some way ahead. Those errors give the variance.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array

HALF_LIVES = (np.inf, 182, 56, 21)  # Days, of the weights in the level.
SPAN = 14  # Days: a usual lead time.
LAGS = (0, 28, 56, 84)  # Days from an estimate to the span: a plan is in use for about a quarter.
MEMORY = 365  # Days: the half-life of the weight given to past errors.
WARM_UP = 8  # Periods before the first estimate that is put to the test.
SPIKE = 3  # Times the fitted mean.
PRIOR = 4  # The plain residuals count for this many spans.


class Level(NamedTuple):
    """A factor on the fitted mean, and the variance per period that goes with it."""

    factor: Array
    variance: Array  # Over the mean, for counts; otherwise over its square.


def level_and_noise(
    units: Array, fitted: Array, seen: Array, counts: Array, days: float | None, spent: Array
) -> Level:
    """A period has `days`, or None in no order of time. `spent` counts the coefficients."""
    factor = units.sum(axis=1) / fitted.sum(axis=1)
    fitted, size = fitted * factor[:, None], seen.sum(axis=1)
    unit = np.where(counts[:, None], fitted, fitted**2)  # What the variance is a multiple of.
    # Weighted by volume, so that neither the quietest periods nor the busiest decide it.
    weight = np.where(counts[:, None], 1, 1 / np.maximum(fitted, 1e-300)) * seen
    plain = (
        ((units - fitted) ** 2 * weight).sum(axis=1)
        / (unit * weight).sum(axis=1)
        * size
        / np.maximum(size - spent, 1)
    )
    if not days or seen.shape[1] <= WARM_UP:
        return Level(factor, plain)

    span, lags = max(round(SPAN / days), 1), sorted({round(lag / days) for lag in LAGS})
    sold, due, units_due, present = (_windows(x, span) for x in (units, fitted, unit, seen * 1.0))
    age = 0.5 ** (np.arange(sold.shape[1])[::-1] * days / MEMORY)
    worth = (present > span - 0.5) * age * np.where(counts[:, None], 1, 1 / np.maximum(due, 1e-300))
    ready = (np.cumsum(seen, axis=1) >= WARM_UP) * 1.0

    # The squared error of level × due against sold is a quadratic in the level.
    terms = worth * np.stack([sold * sold, -2 * sold * due, due * due, units_due])
    ahead = np.zeros((4, *units.shape))
    for lag in lags:
        ahead[..., : max(sold.shape[1] - lag - 1, 0)] += terms[..., lag + 1 :]
    ahead *= ready
    constant, expected = ahead[0].sum(axis=1), ahead[3].sum(axis=1)
    levels, errors, steady = [], [], _without_spikes(units, fitted)
    for half_life in HALF_LIVES:
        keep = 0.5 ** (days / half_life)
        level = _smoothed(steady, keep) / np.maximum(_smoothed(fitted, keep), 1e-300)
        missed = constant + np.einsum("ij,ij->i", level, ahead[1] + level * ahead[2])
        levels.append(level[:, -1])
        errors.append(np.where(expected > 0, np.maximum(missed, 0) / expected, plain))
    best, rows = np.argmin(errors, axis=0), np.arange(len(units))
    tested = np.maximum(size - WARM_UP, 0) / span
    variance = (tested * np.array(errors)[best, rows] + PRIOR * plain) / (tested + PRIOR)
    return Level(factor * np.array(levels)[best, rows], variance)


def _without_spikes(units: Array, fitted: Array) -> Array:
    """Sales with any spike spread over the whole history, so that a late one is not the new level.

    A rise counts in full once it has lasted for two periods.
    """
    ratio = np.pad(units / np.maximum(fitted, 1e-300), ((0, 0), (2, 0)))
    lasting = np.maximum(np.minimum(ratio[:, :-2], ratio[:, 1:-1]), 1)
    capped = np.minimum(units, SPIKE * (lasting * fitted + (units == np.floor(units))))
    return capped * (units.sum(axis=1) / capped.sum(axis=1))[:, None]


def _windows(values: Array, span: int) -> Array:
    """The sum over each run of `span` periods."""
    sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    return sums[:, span:] - sums[:, :-span]


def _smoothed(values: Array, keep: float) -> Array:
    """The sum so far, with each period's weight `keep` times the next one's."""
    sums = np.empty(values.shape)
    run = int(100 / max(-np.log(keep), 1e-4))  # Periods over which the weights stay in range.
    for start in range(0, values.shape[1], run):
        part = np.s_[:, start : start + run]
        decay = keep ** np.arange(1.0, sums[part].shape[1] + 1)
        np.cumsum(values[part] / decay, axis=1, out=sums[part])
        if start:
            sums[part] += sums[:, [start - 1]]
        sums[part] *= decay
    return sums
