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
MAX_INTERVALS = 32  # Per item and round. The intervals with the highest bounds are kept.

# objective(rows, x) is the value for item rows[i] at the point x[i], or NaN if that is infeasible.
Objective = Callable[[Array, Array], Array]


def maximise(objective: Objective, samples: Array, allowed: Grid, tolerance: float) -> Array:
    """Maximise `objective` for each item by adaptive grid refinement, and return the maximisers.

    `samples` is the initial grid, with shape (items, points). Each row holds positive points of the
    grid `allowed`, in any order, and includes both ends of the item's search interval. `tolerance`
    is relative to the best objective value, and must exceed the objective's numerical noise. The
    result is NaN for an item with no feasible point.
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
        best_x[rows] = _parabolic_step(objective, rows, best_x[rows], best[rows], step[rows])
    return np.where(np.isnan(best), np.nan, best_x)


def _values_on_grid(objective: Objective, x: Array) -> Array:
    """The objective at each point of `x`, which has shape (items, points) and sorted rows.

    A point that is repeated within a row is evaluated only once.
    """
    is_new = np.diff(x, prepend=-np.inf) > 0
    values = objective(np.nonzero(is_new)[0], x[is_new])
    return values[np.cumsum(is_new) - 1].reshape(x.shape)


def _with_neighbours(samples: Array) -> Array:
    """For each interval between samples, its two ends and the neighbouring sample on each side.

    The result has shape (4, items, intervals), in left-to-right order. Missing neighbours are NaN.
    """
    padded = np.pad(samples, ((0, 0), (1, 1)), constant_values=np.nan)
    return np.moveaxis(np.lib.stride_tricks.sliding_window_view(padded, 4, axis=1), 2, 0)


def _upper_bound(x: Array, f: Array) -> Array:
    """An upper bound on the objective in each interval, by extrapolating the adjacent secants.

    `x` and `f` hold the four points around each interval and their objective values. The bound is ∞
    if neither secant exists but an end is feasible, and NaN if neither end is feasible.
    """
    width = x[2] - x[1]
    from_left = f[1] + (f[1] - f[0]) / (x[1] - x[0]) * width
    from_right = f[2] + (f[2] - f[3]) / (x[3] - x[2]) * width
    bound = np.fmax(from_left, from_right)
    return np.where(np.isnan(bound), np.fmax(f[1], f[2]) + np.inf, bound)


def _most_promising(rows: Array, bound: Array) -> Array | slice:
    """An index that selects each item's `MAX_INTERVALS` intervals with the highest upper bounds.

    `rows` gives the item that each interval belongs to.
    """
    if np.bincount(rows).max() <= MAX_INTERVALS:
        return slice(None)
    order = np.lexsort((-bound, rows))
    rank = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    return order[rank < MAX_INTERVALS]


def _bisected(points: Array, middle: Array) -> Array:
    """Split intervals at `middle`, and return all the left halves followed by all the right halves.

    Each interval is a column of four points: its two ends and a neighbour on each side.
    """
    five = np.insert(points, 2, middle, axis=0)
    return np.hstack([five[:4], five[1:]])


def _parabolic_step(
    objective: Objective, rows: Array, x: Array, value: Array, step: Array
) -> Array:
    """Refine the maximisers `x` by one step of parabolic interpolation through x and x ± `step`.

    `value` is the objective at `x`. A point is returned unchanged if the step would be worse.
    """
    below, above = objective(np.tile(rows, 2), np.concatenate([x - step, x + step])).reshape(2, -1)
    move = step * (above - below) / (2 * (2 * value - below - above))
    vertex = np.where(np.abs(move) < step, x + move, x)
    return np.where(objective(rows, vertex) >= value - 1e-14 * np.abs(value), vertex, x)
