"""Rounding to price points, packs and whole units, by depth-first branch and bound.

Fixing one variable at a discrete value and relaxing the others gives an upper bound on the profit
of every feasible policy with that value. The bound decreases with distance from the relaxed
optimum. So the search steps outwards from that optimum until the bound falls to the incumbent's
profit, and branches on the next variable at each value on the way.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper, realized
from rqprice.model.demand import COUNTS, demand_at, reorder_point_of, reorder_point_scale, z_of
from rqprice.model.noise import DISCRETE
from rqprice.model.record import Decisions, Record
from rqprice.solvers.search.line_search import NOWHERE, Point
from rqprice.solvers.search.region import P, Q, R, Region
from rqprice.solvers.search.relaxation import relax

# Relative optimality gap: a branch is pruned if its upper bound is this close to the incumbent.
GAP = 2e-5
MAX_BRANCHES = 5000


class Branch(NamedTuple):
    """An unexplored branch-and-bound node, which fixes one of p, R and Q at a discrete value.

    `decision` is the index of that variable. `low` and `high` are the parent's bounds on (p, R, Q).
    """

    low: Decisions
    high: Decisions
    decision: int
    value: float
    onwards: float  # The step to the next value on this side.
    bound: Point  # A relaxed optimum whose profit is an upper bound for this node.


@compilable
def promising(bound: Point, best: Point) -> bool:
    """Whether a branch with the profit upper bound `bound.profit` is worth exploring.

    The bound must exceed the profit of `best`, the best policy so far, by over the relative
    tolerance `GAP`.
    """
    return bound.profit - GAP * abs(bound.profit) > best.profit


@compilable
def best_allowed(item: Record, region: Region, peak: Point, best: Point) -> Point:
    """The best policy in `region` on the grid of price points, packs and whole units.

    Branch and bound starts from `peak`, the optimum of the continuous relaxation. The incumbent
    `best` is returned if no policy in the region improves on it.
    """
    _, _, orders, start, _ = region
    steps = item.price_step, item.reorder_step, item.order_step
    stack = [Branch(region.low, region.high, P, peak.price, 0.0, peak)]  # The region itself.
    for _ in range(MAX_BRANCHES):
        if not stack:
            return best
        low, high, decision, value, onwards, point = stack.pop()
        if not (low[decision] <= value <= high[decision] and promising(point, best)):
            continue
        if onwards:
            smooth = low[R] < high[R]
            fixed = Region(
                _with(low, decision, value), _with(high, decision, value), orders, start, smooth
            )
            if point[1 + decision] != value:
                point = relax(item, fixed, point)
            if not promising(point, best):
                continue
            stack.append(
                Branch(low, high, decision, _round_float_error(value + onwards), onwards, point)
            )
            low, high = fixed.low, fixed.high
            if decision == R and item.paper and _has_breakpoints(item):
                # With R fixed, solve again on the unsmoothed loss function.
                point = relax(item, Region(low, high, orders, start, False), point)
                if not promising(point, best):
                    continue

        decision = _branching_variable(item, low, high, point)
        if decision < 0:
            point = _evaluate_unsmoothed(item, Region(low, high, orders, np.nan, False), point)
            best = point if point.profit > best.profit else best
            continue
        step = steps[decision]
        offset = item.price_offset if decision == P else 0.0
        nearest = _round_float_error(offset + np.rint((point[1 + decision] - offset) / step) * step)
        across = step if point[1 + decision] >= nearest else -step
        stack.append(
            Branch(low, high, decision, _round_float_error(nearest + across), across, point)
        )
        stack.append(Branch(low, high, decision, nearest, -across, point))
    item.unfinished = True
    return best


@compilable
def _branching_variable(item: Record, low: Decisions, high: Decisions, point: Point) -> int:
    """The index of the variable to branch on (P, R or Q), or −1 if none needs rounding.

    It is the unfixed variable for which one grid step loses the most profit, as estimated from the
    curvature of profit at `point`.
    """
    demand = demand_at(item, point.price)
    h = item.holding_cost
    markup = max(point.price - item.unit_cost, point.price / 20)
    costs = (
        item.price_step**2 * demand.rate / markup,
        item.reorder_step**2
        * h
        / (reorder_point_scale(demand, item.lead_time) + item.reorder_step + 1e-300),
        item.order_step**2 * h / point.order_quantity,
    )
    chosen, most = -1, 0.0
    for decision in (P, R, Q):
        if low[decision] < high[decision] and costs[decision] > most:
            chosen = decision
            most = costs[decision]
    return chosen


@compilable
def _evaluate_unsmoothed(item: Record, region: Region, point: Point) -> Point:
    """Re-evaluate the relaxed policy `point` with the exact, unsmoothed discrete loss function.

    In the paper's model a continuous R is also re-optimised, and is moved to the nearest breakpoint
    of the loss function if profit there is no lower.
    """
    if not _has_breakpoints(item):
        return point
    if item.paper and not item.reorder_step:
        point = relax(item, region, point)
        demand = demand_at(item, point.price)
        corner = reorder_point_of(
            demand, item.lead_time, np.rint(z_of(demand, item.lead_time, point.reorder_point))
        )
        cornered = _evaluate(item, (point.price, corner, point.order_quantity))
        return cornered if cornered.profit >= point.profit else point
    return _evaluate(item, (point.price, point.reorder_point, point.order_quantity))


@compilable
def _has_breakpoints(item: Record) -> bool:
    """Whether the item's loss function is piecewise linear, with z free to lie between integers."""
    return DISCRETE[item.noise] and item.form != COUNTS


@compilable
def _evaluate(item: Record, policy: Decisions) -> Point:
    """`policy` with its unsmoothed profit, or `NOWHERE` if it violates `min_fill_rate`."""
    if item.paper and item.min_fill_rate == 0:
        return Point(paper.profit(item, policy), *policy)
    real = realized.performance(item, policy)
    if real.fill_rate < item.min_fill_rate:
        return NOWHERE
    return Point(paper.profit(item, policy) if item.paper else real.profit, *policy)


@compilable
def _with(values: Decisions, decision: int, value: float) -> Decisions:
    """A copy of the (p, R, Q) tuple `values`, with element number `decision` set to `value`."""
    p, r, q = values
    return (
        value if decision == P else p,
        value if decision == R else r,
        value if decision == Q else q,
    )


@compilable
def _round_float_error(value: float) -> float:
    """Round to nine decimals to remove floating-point error, as in 6.300000000000001 → 6.3."""
    return np.rint(value * 1e9) / 1e9 if abs(value) < 1e6 else np.round(value, 9)
