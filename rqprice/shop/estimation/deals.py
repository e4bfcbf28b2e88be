"""Separate the regular price from temporary price cuts (deals).

A deal is a dip in price that ends within a few weeks. Morphological closing of the log price
removes such dips and preserves lasting steps in either direction. Arrays are item × period, and
cuts are measured in log price.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.panels import forward_and_back_filled, row_quantile

LONGEST_DEAL_DAYS, LONGEST_FLAGGED_DEAL_DAYS = 42, 91
LEAST_CUT = 0.045  # Smallest cut that counts as a deal, when the price is free of noise.
EXTRA_CUT = 0.08  # Added to that threshold if the price does not return to its earlier level.
DEEP_CUT = 0.25  # With no precedent, an ongoing cut deeper than this is presumed a deal.
NORMAL_QUARTILE_STEP = 0.45  # The lower quartile of |x − y| for two standard normal draws.


def regular_prices(price: Array, seen: Array, flagged: Array, period_days: float) -> Array:
    """Return the regular price in each period: the `price` with temporary cuts removed.

    All arrays are item × period. `seen` marks the periods that have an observation, and `flagged`
    marks the periods with a promotion flag.
    """
    logs = np.log(_filled(price, seen))
    # An averaged price is noisy, so the threshold for a deal rises with a robust estimate of the
    # noise.
    steps = np.abs(np.diff(logs, axis=1, prepend=logs[:, :1]))
    noise_sd = (
        np.nan_to_num(row_quantile(np.where(seen, steps, np.nan), 0.25)) / NORMAL_QUARTILE_STEP
    )
    least_cut = (LEAST_CUT + 4 * noise_sd)[:, None]

    before, after = _periods_around(flagged)
    flagged = flagged & ((after - before - 1) * period_days <= LONGEST_FLAGGED_DEAL_DAYS)
    unflagged = np.log(_filled(price, seen & ~flagged))
    regular = np.where(flagged & (logs < unflagged - noise_sd[:, None] - 0.01), unflagged, logs)
    longest = max(round(LONGEST_DEAL_DAYS / period_days), 1)
    closed = _closing(regular, longest)
    # A shallow dip could be two changes of the regular price, unless it ends where it began.
    before, after = _periods_around(closed > regular)
    returns = np.take_along_axis(regular, before, 1) == np.take_along_axis(regular, after, 1)
    regular = np.where(closed - regular > least_cut + EXTRA_CUT * ~returns, closed, regular)
    regular = _without_price_spikes(regular, least_cut)
    regular = _with_unfinished_deal(regular, logs, least_cut, longest)
    return np.where(regular == logs, price, np.round(np.exp(regular), 10))


def _periods_around(runs: Array) -> tuple[Array, Array]:
    """Return the indices of the periods just before and just after each run of True.

    Both results have the shape of `runs`, item × period, and are clipped to the history.
    """
    place = np.arange(runs.shape[1])
    after = np.minimum.accumulate(np.where(runs, place[-1], place)[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate(np.where(runs, 0, place), axis=1), after


def _filled(price: Array, known: Array) -> Array:
    """Forward-fill and then back-fill the prices that are not marked as `known`."""
    return forward_and_back_filled(
        np.where(known | ~known.any(axis=1, keepdims=True), price, np.nan)
    )


def _closing(logs: Array, longest: int) -> Array:
    """Morphological closing of log prices: remove every dip of up to `longest` periods."""
    mirrored = np.pad(logs, ((0, 0), (longest, 0)), "symmetric")  # A history may open on a deal.
    highs = maximum_filter1d(np.pad(mirrored, ((0, 0), (0, longest)), "edge"), longest + 1, axis=1)
    return minimum_filter1d(highs, longest + 1, axis=1, origin=-(longest % 2))[:, longest:-longest]


def _without_price_spikes(logs: Array, least_cut: Array) -> Array:
    """Return the log prices `logs`, with each one-period spike lowered to its higher neighbour.

    A spike exceeds both neighbours by more than `DEEP_CUT` and by more than `least_cut`, the item's
    smallest fall in log price that counts as a promotion.
    """
    padded = np.pad(logs, ((0, 0), (1, 1)), "reflect" if logs.shape[1] > 1 else "edge")
    neighbours = np.maximum(padded[:, :-2], padded[:, 2:])
    return np.where(logs - neighbours > np.maximum(least_cut, DEEP_CUT), neighbours, logs)


def _with_unfinished_deal(regular: Array, logs: Array, least_cut: Array, longest: int) -> Array:
    """Return the log `regular` prices, with a probable deal at the end of the history removed.

    A cut that is still running counts as a deal if most of the item's past cuts of similar depth
    were deals. `logs` holds the log prices charged, `least_cut` is each item's threshold for a
    deal, and `longest` is the maximum length of a deal in periods.
    """
    recent = regular[:, -longest - 1 :]
    drops = recent[:, :-1] - recent[:, 1:]
    if not drops.size:
        return regular
    start = drops.argmax(axis=1)[:, None] + 1
    level = np.take_along_axis(recent, start - 1, axis=1)
    depth = drops.max(axis=1, keepdims=True)

    past_cuts = -np.diff(logs[:, : max(logs.shape[1] - longest, 1)], axis=1)
    alike = (past_cuts > depth / 1.5) & (past_cuts < depth * 1.5)
    were_deals = alike & (regular > logs)[:, 1 : past_cuts.shape[1] + 1]
    presumed = np.minimum(depth[:, 0] / DEEP_CUT / 2, 1)  # Prior, with a pseudo-count of 1.
    likely = (were_deals.sum(axis=1) + presumed) / (alike.sum(axis=1) + 1) > 0.5
    deal = (np.arange(recent.shape[1]) >= start) & (level - recent > least_cut) & likely[:, None]
    return np.c_[regular[:, : -recent.shape[1]], np.where(deal, level, recent)]
