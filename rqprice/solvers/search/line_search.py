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
ROUGHNESS = 0.05  # A peak that earns less than `to_beat` is found only to this share of the gap.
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
    best = solve(item, given, near, b)
    fa = np.nan
    fc = np.nan
    trusted = False
    last_move = np.inf
    move_before = np.inf
    for _ in range(MOST_STEPS):
        fb = best.profit
        predicted = np.nan
        tolerance = max(TOLERANCE * abs(fb), ROUGHNESS * (item.to_beat - fb))
        if a < b < c:  # The peak is bracketed.
            rise = (fb - fa) / (b - a)
            fall = (fc - fb) / (c - b)
            bend = (fall - rise) / (c - a)
            slope = rise + bend * (b - a)
            move = -slope / (2 * bend)
            at_most = slope * move / 2 if trusted else max(rise * (c - b), fall * (a - b))
            if at_most <= tolerance or c - a < 1e-7 * step:
                return best
            if not (a < b + move < c and 0 < abs(move) < move_before / 2):
                move = GOLDEN_SECTION * (c - b if c - b > b - a else a - b)
            x = b + move
            predicted = fb + move * (slope + bend * move)
            move_before = last_move
            last_move = abs(move)
        elif b in (low, high):  # A limit is best so far: probe just inside it.
            if low == high or 0 < c - a < 1.5 * PROBE * step:
                return best
            x = min(max(b + PROBE * step * (1 if b == low else -1), low), high)
            if not a < x < c and a < c:
                return best
        else:  # Stride on. A positive x falls to a quarter at most, as profit plunges near 0.
            stride = max(2 * (c - a), step)
            floor = max(b / 4, low) if low > 0 else low
            x = min(b + stride, high) if b == c else max(b - stride, floor)

        tried = solve(item, given, best if fb > -np.inf else near, x)
        trusted = abs(tried.profit - predicted) <= AGREEMENT * (fb - max(fa, fc)) + tolerance
        trusted &= abs(x - b) > 0.1 * min(b - a, c - b)  # A point right beside b proves nothing.
        if tried.profit > fb:  # The old best becomes the end that x has left behind.
            if x > b:
                a, fa = b, fb
                c = max(c, x)
            else:
                c, fc = b, fb
                a = min(a, x)
            b, best = x, tried
        elif x > b:
            c = x
            fc = tried.profit
        else:
            a = x
            fa = tried.profit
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

    The edge lies between `bad` and `good`, which start as the two ends and close in as values are
    tried. The search has two phases. Until it has seen both a refused value and an allowed one, it
    strides towards the kind that it lacks. After that it takes secant steps, and bisects wherever
    one would leave the bracket, or fails to halve the step before last.
    """
    bad, good = ends
    low, high = min(ends), max(ends)
    towards_good = np.sign(good - bad)
    x = min(max(start, low), high)
    allowed = np.nan  # The allowed value that is nearest to the edge so far.
    any_refused = False
    last_x = last_miss = np.nan
    move_before = np.inf
    for turn in range(MOST_STEPS):
        room = slack(item, given, x)
        if room >= 0:
            allowed = good = x
            if room <= EDGE_TOLERANCE or x == bad:  # On the edge, or every value is allowed.
                return allowed
        elif x == good:  # Even the most generous value is refused.
            return allowed
        else:
            bad = x
            any_refused = True

        # Aim at the middle of the tolerance, so that a near miss on either side is still allowed.
        miss = room - EDGE_TOLERANCE / 2
        move = -miss * (x - last_x) / (miss - last_miss)  # The secant step. The first is NaN.
        if not (any_refused and allowed == good):
            onwards = towards_good if any_refused else -towards_good
            move = _stride(move, onwards, step * 4.0**turn)
        elif abs(good - bad) < 1e-9 * step:  # Slack jumps here, and never comes near 0.
            return allowed
        else:
            stays_inside = (x + move - bad) * (good - x - move) > 0
            if not stays_inside or abs(move) > move_before / 2:
                move = (bad + good) / 2 - x
        if turn:
            move_before = abs(x - last_x)
        last_x, last_miss = x, miss
        x = min(max(x + move, low), high)
    item.unfinished |= allowed == good
    return allowed


@compilable
def _stride(secant: float, onwards: float, usual: float) -> float:
    """The secant step, up to four `usual` strides; or one of those if it points the wrong way."""
    return onwards * (min(secant * onwards, 4 * usual) if secant * onwards > 0 else usual)
