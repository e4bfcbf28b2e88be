"""Tell the regular price from temporary cuts.

A deal is a dip in price that is over within a few weeks. Filling in every such dip, which image
processing calls a closing, leaves each lasting step as it was, whether up or down.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rqprice.arrays import Array
from rqprice.history.panels import carried, row_quantile

LONGEST, LONGEST_FLAGGED = 42, 91  # Days that a deal may last.
LEAST_CUT = 0.045  # In logs, for a price that otherwise stands still.
SHALLOW = 0.08  # More than that, for a dip that ends at another price.
DEEP = 0.25  # A cut that is presumed a deal until it has lasted.


def regular_prices(price: Array, seen: Array, flagged: Array, days: float) -> Array:
    """The price that an ordinary purchase would have paid in each period, a row per item."""
    logs = np.log(_filled(price, seen))
    # Where a price wobbles all the time, as an average does, only a cut beyond that is a deal.
    steps = np.abs(np.diff(logs, axis=1, prepend=logs[:, :1]))
    wobble = np.nan_to_num(row_quantile(np.where(seen, steps, np.nan), 0.25)) / 0.45
    least = (LEAST_CUT + 4 * wobble)[:, None]

    before, after = _around(flagged)
    flagged = flagged & ((after - before - 1) * days <= LONGEST_FLAGGED)
    unflagged = np.log(_filled(price, seen & ~flagged))
    regular = np.where(flagged & (logs < unflagged - wobble[:, None] - 0.01), unflagged, logs)
    longest = max(round(LONGEST / days), 1)
    closed = _closing(regular, longest)
    # A shallow dip could be two changes of the regular price, unless it ends where it began.
    before, after = _around(closed > regular)
    returns = np.take_along_axis(regular, before, 1) == np.take_along_axis(regular, after, 1)
    regular = np.where(closed - regular > least + SHALLOW * ~returns, closed, regular)
    regular = _without_odd_highs(regular, least)
    regular = _with_unfinished_deal(regular, logs, least, longest)
    return np.where(regular == logs, price, np.round(np.exp(regular), 10))


def _around(runs: Array) -> tuple[Array, Array]:
    """For each period in a run, the periods just before and after it, within the history."""
    place = np.arange(runs.shape[1])
    after = np.minimum.accumulate(np.where(runs, place[-1], place)[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate(np.where(runs, 0, place), axis=1), after


def _filled(price: Array, known: Array) -> Array:
    """Each price that is not known replaced by the last that is, or else the first."""
    known = known | ~known.any(axis=1, keepdims=True)
    return carried(carried(np.where(known, price, np.nan))[:, ::-1])[:, ::-1]


def _closing(logs: Array, longest: int) -> Array:
    # Mirrored at the start, so that a history may open on a deal.
    padded = np.pad(
        np.pad(logs, ((0, 0), (longest, 0)), "symmetric"), ((0, 0), (0, longest)), "edge"
    )
    highs = maximum_filter1d(padded, longest + 1, axis=1)
    return minimum_filter1d(highs, longest + 1, axis=1, origin=-(longest % 2))[:, longest:-longest]


def _without_odd_highs(logs: Array, least: Array) -> Array:
    """One period far above both of its neighbours is an odd sale. The last has only one."""
    padded = np.pad(logs, ((0, 0), (1, 1)), "reflect" if logs.shape[1] > 1 else "edge")
    beside = np.maximum(padded[:, :-2], padded[:, 2:])
    return np.where(logs - beside > np.maximum(least, DEEP), beside, logs)


def _with_unfinished_deal(regular: Array, logs: Array, least: Array, longest: int) -> Array:
    """A cut that is still on is a deal if the item's past cuts of about that depth mostly were."""
    before = regular[:, -longest - 1 :]
    drops = before[:, :-1] - before[:, 1:]
    if not drops.size:
        return regular
    start = drops.argmax(axis=1)[:, None] + 1
    level, depth = np.take_along_axis(before, start - 1, axis=1), drops.max(axis=1, keepdims=True)
    since = np.arange(before.shape[1]) >= start

    past = np.diff(logs[:, : max(logs.shape[1] - longest, 1)], axis=1)
    alike = (-past > depth / 1.5) & (-past < depth * 1.5)
    ended = alike & (regular > logs)[:, 1 : past.shape[1] + 1]
    odds = (ended.sum(axis=1) + np.minimum(depth[:, 0] / DEEP / 2, 1)) / (alike.sum(axis=1) + 1)
    deal = since & (level - before > least) & (odds > 0.5)[:, None]
    return np.c_[regular[:, : -before.shape[1]], np.where(deal, level, before)]
