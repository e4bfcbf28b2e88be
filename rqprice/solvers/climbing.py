"""Climb to the nearest peak, one axis at a time, by parabolas through three points.

Only a better point is ever accepted, so kinks and jumps slow the climb but cannot mislead it.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items
from rqprice.model.noise import NOISES
from rqprice.solvers.paper.row_operations import FEW, choose, copy, put, take
from rqprice.solvers.surface import Axis, Point, Ruler, Surface

SWEEPS = 30
FIRST_STEP = {Axis.p: 0.02, Axis.R: 0.25, Axis.Q: 0.1}
NEAR = 0.2  # The stride of a climb that starts beside a known peak.
FINE = 0.06  # A step below this stops at a cliff.
REACH = 6.0  # How many steps ahead a parabola is trusted.
# A climb ends when a sweep gains less than GAIN of profit, and the points on either side lie
# within DROP of it. On a concave surface DROP bounds what is left, even at a kink.
GAIN, DROP = 1e-7, 1e-5


def better(first: Point, second: Point) -> Point:
    """Row by row, the more profitable point."""
    return choose(second.profit > first.profit, second, first)


def climb(surface: Surface, items: Items, start: Point, stride: float = 1.0) -> Point:
    """The peak above `start`. A small `stride` suits a start that is known to be close."""
    if not surface.axes or not len(items):
        return start
    peak, point, rows = copy(start), start, np.arange(len(items))
    steps = {axis: np.full(len(items), stride * FIRST_STEP[axis]) for axis in surface.axes}
    for _ in range(SWEEPS):
        before, unsure = point.profit, np.zeros(len(rows), bool)
        for axis in surface.axes:
            point, steps[axis], rough = _search_line(surface, items, point, axis, steps[axis])
            unsure |= rough
        put(peak, rows, point)
        going = np.flatnonzero(unsure | (point.profit - before > GAIN * np.abs(point.profit)))
        if not going.size:
            break
        if len(going) < len(rows):
            items, point, rows = items.take(going), take(point, going), rows[going]
            steps = {axis: step[going] for axis, step in steps.items()}
    return peak


def _search_line(
    surface: Surface, items: Items, point: Point, axis: Axis, step: Array
) -> tuple[Point, Array, Array]:
    """The best point found along an axis, the next step, and whether that step was too coarse."""
    ruler = Ruler.at(items, point.policy, axis)
    if axis != Axis.p and surface.has_cliffs(items):
        ruler = _fenced(ruler, point, axis, step)
    up, down = ruler.distance(ruler.value(step)), ruler.distance(ruler.value(-step))
    top, bottom = up < step / 100, down > -step / 100  # At an end, both probes go to one side.
    a, b = np.where(top, down / 2, up), np.where(bottom, up / 2, down)
    first, second = _steps(surface, items, point, axis, [ruler.value(a), ruler.value(b)])

    slope_a, slope_b = (first.profit - point.profit) / a, (second.profit - point.profit) / b
    bend = (slope_a - slope_b) / (a - b)
    probed = better(better(point, first), second)
    onwards = REACH * ruler.distance(probed[axis])
    vertex = np.where((bend < 0) & np.isfinite(bend), (a - slope_a / bend) / 2, onwards)
    values = [ruler.value(np.minimum(np.maximum(vertex, -REACH * step), REACH * step))]
    if axis == Axis.R and items.family.demand != "counts" and NOISES[items.family.noise].discrete:
        demand = items.demand(point.price)  # Profit has a kink at each whole z.
        values.append(
            np.maximum(items.reorder_point(demand, np.rint(items.z(demand, values[0]))), 0)
        )
    best = reduce(better, _steps(surface, items, point, axis, values), probed)

    drop = (point.profit - np.minimum(first.profit, second.profit)) / np.abs(point.profit)
    shrink = np.fmax(np.fmin(np.sqrt(DROP / 4 / drop), 1), 0.05)
    following = np.minimum(np.maximum(np.abs(ruler.distance(best[axis])) / 2, step * shrink), 1)
    pinned = (top | bottom) & (best.profit == point.profit) & ~(vertex * a > 0)
    return best, following, (drop > DROP) & (step > 1e-5) & ~pinned


def _steps(
    surface: Surface, items: Items, point: Point, axis: Axis, values: list[Array]
) -> list[Point]:
    """A step to each value. For a few rows, one call for all is cheaper than one for each."""
    if len(values) == 1 or (size := len(items)) > FEW:
        return [surface.step(items, point, axis, value) for value in values]
    rows = np.arange(size * len(values)) % size
    found = surface.step(items.take(rows), take(point, rows), axis, np.concatenate(values))
    return [take(found, slice(start, start + size)) for start in range(0, len(rows), size)]


def _fenced(ruler: Ruler, point: Point, axis: Axis, step: Array) -> Ruler:
    """Once steps are fine, cliffs end the range, so a climb lands on an edge, not near it."""
    _, R, Q = point.policy
    multiple = np.floor(R / Q + 1e-9)
    spacing = 1 / multiple if ruler.unit is None else Q / ruler.unit
    fine = step < np.minimum(FINE, spacing / 4)
    least = np.where(fine, multiple, 0)  # Of R/Q.
    most = np.where(fine, multiple + 1 - 1e-8, np.inf)
    low, high = (least * Q, most * Q) if axis == Axis.R else (R / most, R / least)
    low, high = np.fmax(low, ruler.low), np.fmin(high, ruler.high)
    return replace(ruler, low=np.minimum(low, point[axis]), high=np.maximum(high, point[axis]))
