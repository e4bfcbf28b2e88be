"""Price points, packs and whole units, by branch and bound.

Fix one decision at an allowed value and relax the others: that bounds every allowed policy with
this value. The bound only falls with distance from the relaxed optimum. So the search walks
outwards from there until the bound drops to the best policy known, and treats each value on the way
likewise with the next decision.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper, realized
from rqprice.model.demand import COUNTS, demand_at, reorder_point_of, spread_of, z_of
from rqprice.model.noise import DISCRETE
from rqprice.model.record import Decisions, Record
from rqprice.solvers.search.line_search import NOWHERE, Point
from rqprice.solvers.search.region import P, Q, R, Region
from rqprice.solvers.search.relaxation import relax

GAP = 2e-5  # Of profit: a bound that is closer than this to the best known ends its branch.
MAX_BRANCHES = 5000


class Branch(NamedTuple):
    """One decision fixed at a value, which is yet to be tried."""

    low: Decisions
    high: Decisions
    decision: int
    value: float
    onwards: float  # The step to the next value on this side.
    bound: Point  # The optimum of a relaxation that earns no less.


@compilable
def promising(bound: Point, best: Point) -> bool:
    """Whether a bound leaves room to improve on the best policy known."""
    return bound.profit - GAP * abs(bound.profit) > best.profit


@compilable
def best_allowed(item: Record, region: Region, peak: Point, best: Point) -> Point:
    """Improve on `best` around a region's relaxed peak."""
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
            stack.append(Branch(low, high, decision, _tidy(value + onwards), onwards, point))
            low, high = fixed.low, fixed.high
            if decision == R and item.paper and _has_corners(item):
                # With R fixed, solve again on the unsmoothed loss function.
                point = relax(item, Region(low, high, orders, start, False), point)
                if not promising(point, best):
                    continue

        decision = _coarsest(item, low, high, point)
        if decision < 0:
            point = _exact(item, Region(low, high, orders, np.nan, False), point)
            best = point if point.profit > best.profit else best
            continue
        step = steps[decision]
        offset = item.price_offset if decision == P else 0.0
        nearest = _tidy(offset + np.rint((point[1 + decision] - offset) / step) * step)
        across = step if point[1 + decision] >= nearest else -step
        stack.append(Branch(low, high, decision, _tidy(nearest + across), across, point))
        stack.append(Branch(low, high, decision, nearest, -across, point))
    item.unfinished = True
    return best


@compilable
def _coarsest(item: Record, low: Decisions, high: Decisions, point: Point) -> int:
    """The open decision in which a step costs most, going by the curvature of profit; or −1."""
    demand = demand_at(item, point.price)
    h = item.holding_cost
    markup = max(point.price - item.unit_cost, point.price / 20)
    costs = (
        item.price_step**2 * demand.rate / markup,
        item.reorder_step**2 * h / (spread_of(demand, item.lead_time) + item.reorder_step + 1e-300),
        item.order_step**2 * h / point.order_quantity,
    )
    chosen, most = -1, 0.0
    for decision in (P, R, Q):
        if low[decision] < high[decision] and costs[decision] > most:
            chosen = decision
            most = costs[decision]
    return chosen


@compilable
def _exact(item: Record, region: Region, point: Point) -> Point:
    """What a relaxed policy earns once its loss function has its corners back."""
    if not _has_corners(item):
        return point
    if item.paper and not item.reorder_step:
        point = relax(item, region, point)
        demand = demand_at(item, point.price)
        corner = reorder_point_of(
            demand, item.lead_time, np.rint(z_of(demand, item.lead_time, point.reorder_point))
        )
        cornered = _judged(item, (point.price, corner, point.order_quantity))
        return cornered if cornered.profit >= point.profit else point
    return _judged(item, (point.price, point.reorder_point, point.order_quantity))


@compilable
def _has_corners(item: Record) -> bool:
    """Whether z can lie between the whole numbers at which a discrete loss function bends."""
    return DISCRETE[item.noise] and item.form != COUNTS


@compilable
def _judged(item: Record, policy: Decisions) -> Point:
    """A policy with its unsmoothed profit, or `NOWHERE` if it misses `min_fill_rate`."""
    if item.paper and item.min_fill_rate == 0:
        return Point(paper.profit(item, policy), *policy)
    real = realized.performance(item, policy)
    if real.fill_rate < item.min_fill_rate:
        return NOWHERE
    return Point(paper.profit(item, policy) if item.paper else real.profit, *policy)


@compilable
def _with(values: Decisions, decision: int, value: float) -> Decisions:
    """The same three decisions, with one of them set to this value."""
    p, r, q = values
    return (
        value if decision == P else p,
        value if decision == R else r,
        value if decision == Q else q,
    )


@compilable
def _tidy(value: float) -> float:
    """6.3, and not the 6.300000000000001 that 63 steps of 0.1 come to."""
    return np.rint(value * 1e9) / 1e9 if abs(value) < 1e6 else np.round(value, 9)
