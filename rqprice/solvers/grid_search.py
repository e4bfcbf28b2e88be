"""Global maximisation over one variable for many items at once, by adaptive grid refinement.

The function is sampled on a grid. For each interval between two samples, the secants of the two
neighbouring intervals are extended across it, and the highest value that either reaches is taken as
an upper bound. That is a true bound where the function is concave, or has one corner or jump
between two concave pieces. Every interval whose bound exceeds the best value so far is bisected,
until none is left. So all promising local maxima are refined together. This is a heuristic and not
a proof: a maximum that leaves no trace on the initial grid is missed.
"""

from collections.abc import Callable

import numpy as np

from rqprice.arrays import Array, pick
from rqprice.model.grid import Grid
from rqprice.solvers.row_operations import winners

MAX_ROUNDS = 50
MAX_INTERVALS = 32  # For each item in a round. Those with the highest bounds are kept.

# The value for the items at some positions, each at its own point. It is NaN where infeasible.
Objective = Callable[[Array, Array], Array]


def maximise(objective: Objective, samples: Array, allowed: Grid, tolerance: float) -> Array:
    """Each item's best point, which is NaN if no point is feasible.

    `samples` has a row of allowed positive points for each item, in any order, which includes both
    ends of its range. `tolerance` is relative to the best value, and must exceed any noise in it.
    """
    x = np.sort(samples)
    f = _values_on_grid(objective, x)
    column = np.nan_to_num(f, nan=-np.inf).argmax(axis=1)
    best_x, best = pick(x, column), pick(f, column)
    low, high = x[:, 0], x[:, -1]

    # An interval is held as four points: its two ends, and the neighbour beyond each.
    x, f = (_with_neighbours(each) for each in (x, f))
    rows, intervals = np.nonzero(_upper_bound(x, f) > (best + tolerance * np.abs(best))[:, None])
    x, f = x[:, rows, intervals], f[:, rows, intervals]
    steps, offsets = np.broadcast_arrays(allowed.step, allowed.offset)
    for _ in range(MAX_ROUNDS):
        middle = Grid(steps[rows], offsets[rows]).nearest((x[1] + x[2]) / 2)
        divisible = (x[1] < middle) & (middle < x[2]) & (x[2] - x[1] > tolerance / 10 * middle)
        bound = _upper_bound(x, f)
        live = np.flatnonzero(divisible & (bound > best[rows] + tolerance * np.abs(best[rows])))
        if not live.size:
            break
        live = live[_most_promising(rows[live], bound[live])]
        rows, middle = rows[live], middle[live]
        value = objective(rows, middle)
        won = winners(best, rows, value)
        best_x[rows[won]] = middle[won]
        x, f = _bisected(x[:, live], middle), _bisected(f[:, live], value)
        rows = np.tile(rows, 2)

    step = np.sqrt(tolerance) * best_x
    rows = np.flatnonzero((steps == 0) & (low < best_x - step) & (best_x + step < high))
    if rows.size:
        best_x[rows] = _polished(objective, rows, best_x[rows], best[rows], step[rows])
    return np.where(np.isnan(best), np.nan, best_x)


def _values_on_grid(objective: Objective, x: Array) -> Array:
    """The objective at a sorted row of points for each item. A repeated point is evaluated once."""
    is_new = np.diff(x, prepend=-np.inf) > 0
    values = objective(np.nonzero(is_new)[0], x[is_new])
    return values[np.cumsum(is_new) - 1].reshape(x.shape)


def _with_neighbours(samples: Array) -> Array:
    """The four points of every interval, as an array of 4 × items × intervals."""
    padded = np.pad(samples, ((0, 0), (1, 1)), constant_values=np.nan)
    return np.moveaxis(np.lib.stride_tricks.sliding_window_view(padded, 4, axis=1), 2, 0)


def _upper_bound(x: Array, f: Array) -> Array:
    """The highest value that either neighbouring secant reaches within each interval.

    It is ∞ if neither secant exists but an end is feasible, and NaN if neither end is feasible.
    """
    width = x[2] - x[1]
    from_left = f[1] + (f[1] - f[0]) / (x[1] - x[0]) * width
    from_right = f[2] + (f[2] - f[3]) / (x[3] - x[2]) * width
    bound = np.fmax(from_left, from_right)
    return np.where(np.isnan(bound), np.fmax(f[1], f[2]) + np.inf, bound)


def _most_promising(rows: Array, bound: Array) -> Array | slice:
    """The positions of up to `MAX_INTERVALS` intervals for each item."""
    if np.bincount(rows).max() <= MAX_INTERVALS:
        return slice(None)
    order = np.lexsort((-bound, rows))
    rank = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    return order[rank < MAX_INTERVALS]


def _bisected(points: Array, middle: Array) -> Array:
    """The four points of every left half, followed by those of every right half."""
    five = np.insert(points, 2, middle, axis=0)
    return np.hstack([five[:4], five[1:]])


def _polished(objective: Objective, rows: Array, x: Array, value: Array, step: Array) -> Array:
    """One step of parabolic interpolation, which locates a smooth maximum to many more digits."""
    below, above = objective(np.tile(rows, 2), np.concatenate([x - step, x + step])).reshape(2, -1)
    move = step * (above - below) / (2 * (2 * value - below - above))
    vertex = np.where(np.abs(move) < step, x + move, x)
    return np.where(objective(rows, vertex) >= value - 1e-14 * np.abs(value), vertex, x)
