"""Stock projected to the day of delivery, over a fixed set of demand paths.

Each stretch of time takes evenly spaced quantiles of its demand, in an order of its own. So the
same inputs give the same paths, and more stock is never worse on any of them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from rqprice.arrays import Array

PATHS = 1024
SHAPES = np.geomspace(1e-3, 1e4, 240)
WHOLE = 64  # Units. Demand that stays below this is drawn in whole ones.


class Stretches(NamedTuple):
    """The time until an order's successor can arrive, cut where deliveries come. A column each."""

    arriving: Array  # At its start. The first holds today's stock.
    mean: Array  # Its demand.


def shortfalls(stretches: Stretches, dispersion: Array, whole: Array, lost: Array) -> Array:
    """What the last stretch would lack with no order today: a row of paths, from worst to best."""
    stock = np.zeros((len(lost), PATHS), np.float32)
    floor = np.where(lost, 0, -np.inf).astype(np.float32)[:, None]
    for number, (arriving, mean) in enumerate(zip(*(x.T for x in stretches), strict=True)):
        np.maximum(stock, floor, out=stock)
        stock += arriving[:, None]
        if (rows := np.flatnonzero(mean > 0)).size:
            drawn = _quantiles(mean[rows], dispersion[rows], whole[rows])
            stock[rows] -= drawn[:, _order(stretches.mean.shape[1] - 1 - number)]
    return -np.sort(stock, axis=1).astype(float)


def cover_for(short: Array, risk: Array) -> Array:
    """The least order that leaves a mean shortfall of at most `risk`."""
    counts = np.arange(1, PATHS + 1)
    return ((np.cumsum(short, axis=1) - PATHS * risk[:, None]) / counts).max(axis=1)


def _quantiles(mean: Array, dispersion: Array, whole: Array) -> Array:
    """Of a gamma or, for a few whole units, a negative binomial."""
    found = _gamma(mean / dispersion) * mean[:, None].astype(np.float32)
    few = np.flatnonzero(whole & (mean + 4 * np.sqrt(mean * dispersion) + 2 * dispersion < WHOLE))
    excess, k = (dispersion[few, None] - 1).clip(1e-6), np.arange(1, WHOLE)
    size = mean[few, None] / excess
    ratios = np.c_[np.exp(-size * np.log1p(excess)), (size + k - 1) / k * excess / (1 + excess)]
    within = np.rint(np.cumsum(np.cumprod(ratios, axis=1), axis=1) * PATHS).astype(int)
    cells = (np.arange(len(few))[:, None] * (PATHS + 1) + within.clip(0, PATHS)).ravel()
    steps = np.bincount(cells, minlength=len(few) * (PATHS + 1)).reshape(-1, PATHS + 1)
    found[few] = np.cumsum(steps[:, :-1], axis=1)
    return found


def _gamma(shape: Array) -> Array:
    index = np.interp(np.log(shape.clip(1e-300)), np.log(SHAPES), np.arange(len(SHAPES)))
    return _gamma_table()[np.rint(np.nan_to_num(index)).astype(int)]


@cache
def _gamma_table() -> Array:
    """For each shape, quantiles with a mean of 1."""
    table = gammaincinv(SHAPES[:, None], (np.arange(PATHS) + 0.5) / PATHS)
    return (table / table.mean(axis=1, keepdims=True)).astype(np.float32)


@cache
def _order(from_last: int) -> Array:
    """A coordinate of a lattice, which pairs quantiles more evenly than chance would."""
    return np.arange(PATHS) * pow(275, from_last, PATHS) % PATHS
