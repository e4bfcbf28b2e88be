"""The best policy within the limits, if prices and quantities could take any value."""

from collections.abc import Callable

import numpy as np

from rqprice.model import paper
from rqprice.model.columns import Array
from rqprice.model.items import Items, Policy
from rqprice.model.pricing import best_price, concave_margin
from rqprice.solvers import chords
from rqprice.solvers.cliffs import with_cliffs
from rqprice.solvers.climbing import NEAR, better, climb
from rqprice.solvers.guesses import best_guess, guess, rough_price
from rqprice.solvers.rows import copy, put, take
from rqprice.solvers.surface import Axis, Point, Surface, grid, within

CONTENDER = 0.25  # Another start is climbed if it trails by less than this share of stocking cost.


def has_closed_form(surface: Surface, items: Items) -> bool:
    """Whether `chords` solves these items, so long as no limit on orders or service binds."""
    return surface.model == "paper" and items.family.demand != "counts"


def summit(surface: Surface, items: Items, price: Array) -> Point:
    """The highest of the peaks. `price` is the price if that is not free."""
    if not has_closed_form(surface, items):
        return with_cliffs(surface, items, _highest(surface, items, price))
    answer = chords.solve(items)[0] if Axis.p in surface.free else chords.at_price(items, price)
    peak = copy(Point(*answer.policy, answer.profit))
    outside = within(items, peak.order_quantity) != peak.order_quantity
    if (rows := np.flatnonzero(outside | np.isnan(peak.profit))).size:
        put(peak, rows, _highest(surface, items.take(rows), price[rows]))
    if Axis.p in surface.free and not chords.is_proved(items):
        rows = np.flatnonzero(
            chords.at_price(items, np.array(items.high_price)).reorder_point < 1e-9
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
    turn = np.clip(items.curve.inflection(items.unit_cost), items.low_price, items.high_price)
    inside = best_price(items, items.unit_cost, items.low_price, turn)
    price = np.where(peak.price < items.high_price, items.high_price, inside)
    return nearby(surface, items, guess(surface, items, price))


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

    def contend(chosen: Array, start: Callable[[Items, Array], Policy]) -> None:
        if not (rows := np.flatnonzero(chosen)).size:
            return
        some, known = items.take(rows), take(best, rows)
        point = surface.point(some, start(some, rows))
        cost = np.maximum(some.margin(known.price), some.margin(point.price)) - known.profit
        close = np.flatnonzero(point.profit > known.profit - CONTENDER * cost)
        peak = climb(surface, some.take(close), take(point, close))
        put(best, rows[close], better(take(known, close), peak))

    def at(prices: Array, empty: bool = False) -> Callable[[Items, Array], Policy]:
        return lambda some, rows: guess(surface, some, prices[rows], empty)

    # Where stock eats most of the margin, or μ sells at any price, another price may do better.
    poor = ~(best.profit > items.margin(price) / 4)
    if free_price:
        for other in (price, items.high_price):
            apart = np.abs(np.log(other / best.price)) > 0.1
            contend(apart & (poor | (not concave_margin(items))), at(other))
        contend(poor, lambda some, _: best_guess(surface, some, empty=False))
    if surface.model == "realized":  # So may ordering only once the shelf is empty.
        contend((best.reorder_point > 0) & (poor | (not items.lost)), at(best.price, empty=True))
        contend(poor & free_price, lambda some, _: best_guess(surface, some, empty=True))
    return best
