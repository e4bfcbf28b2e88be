"""The peak of a function of one decision, and the edge of the values that a limit allows.

Both methods are from Brent, *Algorithms for Minimization without Derivatives* (1973), chapters 5
and 4. SciPy's versions cannot be called from compiled code, nor start from a good guess. A search
that runs out of steps sets its item's `unfinished`, which the result's message reports.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.record import Record

MOST_STEPS = 80
TOLERANCE = 4e-6  # Of profit.
ROUGHNESS = 0.05  # A peak that is behind another is found only to this share of the gap.
EDGE_TOLERANCE = 1e-7  # Of slack.
GOLDEN_SECTION = (3 - np.sqrt(5)) / 2
PROBE = 0.02  # Of a step: a limit is the peak if profit is lower so far inside it.
AGREEMENT = 0.02  # A parabola is trusted if it is off by under this share of the bracket's depth.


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

    It strides uphill until the best x, b, lies between worse ones, a and c. It then closes in by
    parabolas through those three, or by a golden section where they stop halving their steps. It
    stops on profit and not on x: once no concave function through the points could gain more than
    the `TOLERANCE`. A parabola's own peak is enough only if the last one predicted its point well,
    since profit has a corner where two limits meet, which no parabola fits.

    Until a side has been tried, its end equals b and its profit is NaN, which fails every test.
    """
    low, high = limits
    a = b = c = min(max(start, low), high)
    best, fa, fc = solve(item, given, near, b), np.nan, np.nan
    trusted, last_move, move_before = False, np.inf, np.inf
    for _ in range(MOST_STEPS):
        fb, predicted = best.profit, np.nan
        tolerance = max(TOLERANCE * abs(fb), ROUGHNESS * (item.to_beat - fb))
        if a < b < c:
            rise, fall = (fb - fa) / (b - a), (fc - fb) / (c - b)
            bend = (fall - rise) / (c - a)
            slope = rise + bend * (b - a)
            move = -slope / (2 * bend)
            at_most = slope * move / 2 if trusted else max(rise * (c - b), fall * (a - b))
            if at_most <= tolerance or c - a < 1e-7 * step:
                return best
            if not (a < b + move < c and 0 < abs(move) < move_before / 2):
                move = GOLDEN_SECTION * (c - b if c - b > b - a else a - b)
            x, predicted = b + move, fb + move * (slope + bend * move)
            move_before, last_move = last_move, abs(move)
        elif b in (low, high):
            if low == high or 0 < c - a < 1.5 * PROBE * step:
                return best
            x = min(max(b + PROBE * step * (1 if b == low else -1), low), high)
            if not a < x < c and a < c:
                return best
        else:
            # A positive quantity falls to a quarter at most, since profit plunges near 0.
            stride, floor = max(2 * (c - a), step), max(b / 4, low) if low > 0 else low
            x = min(b + stride, high) if b == c else max(b - stride, floor)

        tried = solve(item, given, best if fb > -np.inf else near, x)
        trusted = abs(tried.profit - predicted) <= AGREEMENT * (fb - max(fa, fc)) + tolerance
        trusted &= abs(x - b) > 0.1 * min(b - a, c - b)  # A point right beside b proves nothing.
        if tried.profit > fb:
            a, fa, c, fc = (b, fb, max(c, x), fc) if x > b else (min(a, x), fa, b, fb)
            b, best = x, tried
        else:
            a, fa, c, fc = (a, fa, x, tried.profit) if x > b else (x, tried.profit, c, fc)
    item.unfinished |= best.profit > -np.inf
    return best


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

    It takes secant steps, which grow at most fourfold until they bracket the root. It then bisects
    wherever one would leave the bracket, or fails to halve the step before last.
    """
    bad, good = ends
    low, high, rising = min(ends), max(ends), np.sign(good - bad)
    x, allowed, refused = min(max(start, low), high), np.nan, False
    last, f_last, move_before = np.nan, np.nan, np.inf
    for turn in range(MOST_STEPS):
        f = slack(item, given, x) - EDGE_TOLERANCE / 2
        if f >= -EDGE_TOLERANCE / 2:
            allowed = good = x
            if f <= EDGE_TOLERANCE / 2 or x == bad:
                return allowed
        elif x == good:
            return allowed
        else:
            bad, refused = x, True
        move = -f * (x - last) / (f - f_last)
        if not (refused and allowed == good):
            onwards, reach = rising if refused else -rising, step * 4.0 ** (turn + 1)
            move = onwards * (min(move * onwards, reach) if move * onwards > 0 else reach / 4)
        elif abs(good - bad) < 1e-9 * step:
            return allowed
        elif not ((x + move - bad) * (good - x - move) > 0 and not abs(move) > move_before / 2):
            move = (bad + good) / 2 - x
        last, f_last, x, move_before = x, f, min(max(x + move, low), high), abs(x - last)
    item.unfinished |= allowed == good
    return allowed
