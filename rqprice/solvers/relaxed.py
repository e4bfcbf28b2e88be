"""The best policy within the limits, if prices and quantities could take any value."""

import numpy as np

from rqprice.arrays import Array
from rqprice.model import paper
from rqprice.model.items import Items, Policy
from rqprice.model.pricing import best_price, concave_margin
from rqprice.solvers.cliffs import with_cliffs
from rqprice.solvers.climbing import NEAR, better, climb
from rqprice.solvers.guesses import best_guess, guess, rough_price
from rqprice.solvers.paper import branch_and_bound
from rqprice.solvers.paper.row_operations import copy, put, take
from rqprice.solvers.surface import Axis, Point, Surface, grid, within

CONTENDER = 0.25  # Another start is climbed if it trails by less than this share of stocking cost.


def has_closed_form(surface: Surface, items: Items) -> bool:
    """Whether `chords` solves these items, so long as no limit on orders or service binds."""
    return surface.model == "paper" and items.family.demand != "counts"


def summit(surface: Surface, items: Items, price: Array) -> Point:
    """The highest of the peaks. `price` is the price if that is not free."""
    if not has_closed_form(surface, items):
        return with_cliffs(surface, items, _highest(surface, items, price))
    answer = (
        branch_and_bound.solve(items)[0]
        if Axis.p in surface.free
        else branch_and_bound.at_price(items, price)
    )
    peak = copy(Point(*answer.policy, answer.profit))
    outside = within(items, peak.order_quantity) != peak.order_quantity
    if (rows := np.flatnonzero(outside | np.isnan(peak.profit))).size:
        put(peak, rows, _highest(surface, items.take(rows), price[rows]))
    if Axis.p in surface.free and not branch_and_bound.is_proved(items):
        rows = np.flatnonzero(
            branch_and_bound.at_price(items, np.array(items.high_price)).reorder_point < 1e-9
        )
        put(peak, rows, better(take(peak, rows), _highest(surface, items.take(rows), price[rows])))
    return with_cliffs(surface, items, peak)


def nearby(surface: Surface, items: Items, start: Policy) -> Point:
    """The highest peak around a good start."""
    if has_closed_form(surface, items) and set(surface.free) == {Axis.R, Axis.Q}:
        return summit(surface, items, start.price)
    if surface.model == "paper" and surface.free == (Axis.Q,) and items.lost:
        peak = _best_order(items, start)
    else:
        peak = climb(surface, items, surface.point(items, start), NEAR)
    return with_cliffs(surface, items, peak)


def rival(surface: Surface, items: Items, peak: Point) -> Point:
    """Where μ sells at any price, the other of two peaks: the top price, or the one inside."""
    price = np.where(peak.price < items.high_price, items.high_price, _inner_price(items))
    return nearby(surface, items, guess(surface, items, price))


def _inner_price(items: Items) -> Array:
    """The best price for margin, among those below where it turns convex."""
    turn = np.clip(items.curve.inflection(items.unit_cost), items.low_price, items.high_price)
    return best_price(items, items.unit_cost, items.low_price, turn)


def _best_order(items: Items, start: Policy) -> Point:
    """The best allowed Q under the paper's model, with p and R fixed."""
    demand = items.demand(start.price)
    short = paper.shortage(items, demand, start.reorder_point)
    Q, allowed = paper.best_quantity(items, demand, short), grid(items, Axis.Q)
    below, above = allowed.floor(Q), allowed.ceil(Q)
    # The two tie where the free Q is their geometric mean.
    Q = within(items, np.where(below * above > Q * Q, below, above))
    policy = start._replace(order_quantity=Q)
    return Point(*policy, paper.profit_given(items, demand, policy, short))


def _highest(surface: Surface, items: Items, price: Array) -> Point:
    """Climb from a rough optimum, and then from each other place where a peak can hide."""
    free_price = Axis.p in surface.free
    first = rough_price(items) if free_price else price
    best = copy(climb(surface, items, surface.point(items, guess(surface, items, first))))

    def contend(chosen: Array, prices: Array | None, empty: bool = False) -> None:
        """Climb from these prices, or else from the best of a ladder of them."""
        if not (rows := np.flatnonzero(chosen)).size:
            return
        some, known = items.take(rows), take(best, rows)
        start = (
            best_guess(surface, some, empty)
            if prices is None
            else guess(surface, some, prices[rows], empty)
        )
        point = surface.point(some, start)
        cost = np.maximum(some.margin(known.price), some.margin(point.price)) - known.profit
        close = np.flatnonzero(point.profit > known.profit - CONTENDER * cost)
        rows, some, point = rows[close], some.take(close), take(point, close)
        if empty and not items.lost:  # Most would climb back to the known peak, so R is held.
            point = climb(surface.without(Axis.R), some, point)
            close = np.flatnonzero(point.profit > best.profit[rows])
            rows, some, point = rows[close], some.take(close), take(point, close)
        put(best, rows, better(take(best, rows), climb(surface, some, point)))

    # Where stock eats most of the margin, or μ sells at any price, another price may do better.
    poor = ~(best.profit > items.margin(price) / 4)
    if free_price:
        for other in (price if concave_margin(items) else _inner_price(items), items.high_price):
            apart = np.abs(np.log(other / best.price)) > 0.03
            contend(apart & (poor | (not concave_margin(items))), other)
        contend(poor, None)
    if surface.model == "realized":  # So may ordering only once the shelf is empty.
        contend((best.reorder_point > 0) & (poor | (not items.lost)), best.price, empty=True)
        contend(poor & free_price, None, empty=True)
    return best
