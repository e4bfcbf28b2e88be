"""The peak of a function of one decision, and the edge of the values that a limit allows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.record import Record

STEPS = 80
TOLERANCE = 4e-6  # Of profit.
EDGE_TOLERANCE = 1e-7  # Of slack.


class Point(NamedTuple):
    """A policy and its profit, which is −∞ if there is none."""

    profit: float
    price: float
    reorder_point: float
    order_quantity: float


NOWHERE = Point(-np.inf, np.nan, np.nan, np.nan)


@compilable
def maximise(
    solve: Callable[[Record, Any, Point, float], Point],
    item: Record,
    given: Any,
    near: Point,
    start: float,
    step: float,
    limits: tuple[float, float],
) -> Point:
    """The best `solve(item, given, near, x)` within limits, where `near` is the best point so far.

    It strides uphill until the best x, b, lies between worse ones, a and c, and then closes in by
    parabolas. Where two limits meet, profit has a corner, at which a parabola would stall. So one
    is believed only after it has forecast a new point well.
    """
    low, high = limits
    b = min(max(start, low), high)
    best = solve(item, given, near, b)
    a = c = b
    fa = fc = behind = f_behind = np.nan  # `behind` is the point that last left the bracket.
    believed = stalled = False
    for _ in range(STEPS if low < high else 0):
        fb, forecast = best.profit, np.nan
        tolerance = TOLERANCE * abs(fb)
        if a < b < c:
            rise, fall = (fb - fa) / (b - a), (fc - fb) / (c - b)
            bend = (fall - rise) / (c - a)
            slope = rise + bend * (b - a)
            move = -slope / (2 * bend)
            if max(rise * (c - b), fall * (a - b)) <= tolerance or c - a < 1e-7 * step:
                break  # No concave function through these points gains more.
            if believed and slope * move / 2 <= tolerance:
                break
            if stalled or not a < b + move < c or move == 0:
                wide = c - b if c - b > b - a else a - b
                move = 0.38 * wide * np.sqrt(min(b - a, c - b) / abs(wide))
            x, forecast = b + move, fb + move * (slope + bend * move)
        elif b in (low, high) and a < c:  # The peak is at this end, unless it is just inside.
            if c - a < 0.03 * step:
                break
            x = b + (0.02 * step if b == low else -0.02 * step)
        else:
            other, f_other = (a, fa) if a < b else (c, fc)
            upwards = a < b or (c == b and b < high)
            stride = _stride(b, fb, other, f_other, behind, f_behind, step)
            x = b + stride if upwards else max(b - stride, b / 4 if low > 0 else low)
            x = min(max(x, low), high)
            if a == c and b in (low, high):
                x = min(max(b + (x - b) / 50, low), high)

        tried = solve(item, given, best if fb > -np.inf else near, x)
        f = tried.profit
        if a < b < c:
            telling = abs(x - b) > 0.1 * min(b - a, c - b)
            believed = telling and abs(f - forecast) <= 0.02 * (fb - max(fa, fc)) + tolerance
            stalled = not (believed or stalled)
        if f > fb:
            if x > b:
                behind, f_behind, a, fa, c = a, fa, b, fb, max(c, x)
            else:
                behind, f_behind, c, fc, a = c, fc, b, fb, min(a, x)
            b, best = x, tried
        elif x > b:
            c, fc = x, f
        else:
            a, fa = x, f
    return best


@compilable
def _stride(b: float, fb: float, a: float, fa: float, z: float, fz: float, step: float) -> float:
    """How far to go on from the rising points z, a and b: to their parabola's peak, if in reach."""
    rise = (fb - fa) / (b - a)
    bend = (rise - (fa - fz) / (a - z)) / (b - z)
    if np.isnan(bend):
        return max(step, abs(b - a))
    ahead = (-rise / (2 * bend) - (b - a) / 2) * np.sign(b - a) if bend < 0 else np.inf
    return max(min(ahead, 3 * abs(b - z)), step)


@compilable
def edge(
    slack: Callable[[Record, Any, float], float],
    item: Record,
    given: Any,
    start: float,
    step: float,
    ends: tuple[float, float],
) -> float:
    """The x nearest to the first end with slack ≥ 0, or NaN. Slack rises towards the second end.

    This is the secant method, which falls back on bisection once it has a bracket.
    """
    bad, good = ends
    low, high, rising = min(ends), max(ends), np.sign(good - bad)
    x, found, bracketed = min(max(start, low), high), np.nan, False
    last = f_last = np.nan
    for turn in range(STEPS):
        f = slack(item, given, x) - EDGE_TOLERANCE / 2
        if f >= -EDGE_TOLERANCE / 2:
            found = good = x
            if f <= EDGE_TOLERANCE / 2 or x == bad:
                break
        elif x == good:
            break
        else:
            bad, bracketed = x, True
        following = x - f * (x - last) / (f - f_last)
        if bracketed and found == good:
            if abs(good - bad) < 1e-9 * step:
                break
            if not (following - bad) * (good - following) > 0 or (turn > 7 and turn % 2 == 0):
                following = (bad + good) / 2
        else:
            onwards = rising if bracketed else -rising
            reach, stride = step * 4.0 ** (turn + 1), (following - x) * onwards
            following = x + onwards * (min(stride, reach) if stride > 0 else reach / 4)
        last, f_last, x = x, f, min(max(following, low), high)
    return found
