"""One-dimensional maximisation, and root finding for the boundary of a constraint.

Both methods are from Brent, *Algorithms for Minimization without Derivatives* (1973), chapters 5
and 4. SciPy's versions cannot be called from compiled code, nor start from a good guess. A search
that reaches its step limit sets the item's `unfinished` flag, which the result's message reports.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.record import Record

MOST_STEPS = 80
TOLERANCE = 4e-6  # Relative to profit.
# A local maximum below the incumbent's profit, `to_beat`, is located only to within this share of
# the gap.
ROUGHNESS = 0.05
BOUNDARY_TOLERANCE = 1e-7  # A point whose slack is at most this is on the constraint's boundary.
GOLDEN_SECTION = (3 - np.sqrt(5)) / 2
# A bound is accepted as the maximum if profit is lower at this fraction of a step inside it.
PROBE = 0.02
# A parabola is trusted if its prediction error is under this share of the bracket's depth.
AGREEMENT = 0.02


class Point(NamedTuple):
    """A policy (p, R, Q) and its profit per period. Profit is −∞ if no policy is feasible."""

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
    """Find a local maximum of profit over a scalar x within the bounds `limits`, by Brent's method.

    The objective is the profit of `solve(item, given, near, x)`, and the best `Point` is returned.
    `given` is passed through unchanged. `near` is a warm start, which is updated to the best point
    so far. `start` is the initial x, and `step` is the initial step size.

    The search steps uphill until the best x, b, is bracketed by worse points a and c. It then uses
    successive parabolic interpolation, with a golden-section step whenever the parabolic steps fail
    to halve. The stopping rule is on profit rather than x: no concave function through the three
    points could gain more than `TOLERANCE`. The parabola's predicted gain is used instead only if
    the previous parabola predicted well, since profit has a kink where two constraints meet.

    Until a side has been evaluated, its end equals b and its profit is NaN.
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
        if a < b < c:  # The maximum is bracketed.
            rise = (fb - fa) / (b - a)
            fall = (fc - fb) / (c - b)
            curvature = (fall - rise) / (c - a)
            slope = rise + curvature * (b - a)
            move = -slope / (2 * curvature)
            at_most = slope * move / 2 if trusted else max(rise * (c - b), fall * (a - b))
            if at_most <= tolerance or c - a < 1e-7 * step:
                return best
            if not (a < b + move < c and 0 < abs(move) < move_before / 2):
                move = GOLDEN_SECTION * (c - b if c - b > b - a else a - b)
            x = b + move
            predicted = fb + move * (slope + curvature * move)
            move_before = last_move
            last_move = abs(move)
        elif b in (low, high):  # The best point so far is on a bound: probe just inside it.
            if low == high or 0 < c - a < 1.5 * PROBE * step:
                return best
            x = min(max(b + PROBE * step * (1 if b == low else -1), low), high)
            if not a < x < c and a < c:
                return best
        else:
            # Expand the bracket. A positive x shrinks at most fourfold, as profit plunges near 0.
            stride = max(2 * (c - a), step)
            floor = max(b / 4, low) if low > 0 else low
            x = min(b + stride, high) if b == c else max(b - stride, floor)

        tried = solve(item, given, best if fb > -np.inf else near, x)
        trusted = abs(tried.profit - predicted) <= AGREEMENT * (fb - max(fa, fc)) + tolerance
        # A point very close to b does not test the parabola.
        trusted &= abs(x - b) > 0.1 * min(b - a, c - b)
        if tried.profit > fb:  # The previous best point becomes an end of the bracket.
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
def constraint_boundary(
    slack: Callable[[Record, Any, float], float],
    item: Record,
    given: Any,
    start: float,
    step: float,
    ends: tuple[float, float],
) -> float:
    """Find a constraint's boundary: the x nearest `ends[0]` with `slack(item, given, x)` ≥ 0.

    Slack must increase from `ends[0]` to `ends[1]`. The result is NaN if no x between them is
    feasible. `start` is the initial x, and `step` is the initial step size.

    The search first takes growing steps until a feasible and an infeasible point bracket the
    boundary. It then takes secant steps, and bisects whenever a secant step would leave the bracket
    or fails to halve the step before last.
    """
    bad, good = ends
    low, high = min(ends), max(ends)
    towards_good = np.sign(good - bad)
    x = min(max(start, low), high)
    allowed = np.nan  # The feasible value nearest to the boundary so far.
    any_infeasible = False
    last_x = last_miss = np.nan
    move_before = np.inf
    for turn in range(MOST_STEPS):
        room = slack(item, given, x)
        if room >= 0:
            allowed = good = x
            if room <= BOUNDARY_TOLERANCE or x == bad:  # On the boundary, or every x is feasible.
                return allowed
        elif x == good:  # Even the end with the most slack is infeasible.
            return allowed
        else:
            bad = x
            any_infeasible = True

        # Aim at the middle of the tolerance, so that a small error on either side is still
        # feasible.
        miss = room - BOUNDARY_TOLERANCE / 2
        move = -miss * (x - last_x) / (miss - last_miss)  # The secant step. The first is NaN.
        if not (any_infeasible and allowed == good):
            direction = towards_good if any_infeasible else -towards_good
            move = _bracketing_step(move, direction, step * 4.0**turn)
        elif abs(good - bad) < 1e-9 * step:  # Slack is discontinuous here, and has no root.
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
def _bracketing_step(secant: float, direction: float, usual: float) -> float:
    """A signed step towards `direction` (±1): the secant step `secant`, capped at 4 × `usual`.

    If `secant` is NaN or points the other way, the step has the length `usual`.
    """
    return direction * (min(secant * direction, 4 * usual) if secant * direction > 0 else usual)
