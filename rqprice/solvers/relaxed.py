"""The best policy within the limits, if prices and quantities could take any value."""

import numpy as np

from rqprice.model import paper
from rqprice.model.columns import Array
from rqprice.model.items import Items, Policy
from rqprice.model.pricing import best_price, concave_margin
from rqprice.solvers import chords
from rqprice.solvers.climbing import better, climb
from rqprice.solvers.rows import copy, put, take, winners
from rqprice.solvers.service import within_limit
from rqprice.solvers.stocking import safety_factor
from rqprice.solvers.surface import Axis, Point, Surface, grid, within

ROUGH_PRICES = np.linspace(0, 1, 13) ** 2  # From p⁰ to the top of the range, in logs.
CONTENDER = 0.25  # Another start is climbed if it trails by less than this share of stocking cost.
FAR = 0.02  # And a cliff, if by less than this share.
NEAR = 0.2  # The stride of a climb that starts beside a known peak.


def has_closed_form(surface: Surface, items: Items) -> bool:
    """Whether `chords` solves these items, so long as no limit on orders or service binds."""
    return surface.model == "paper" and items.family.demand != "counts"


def summit(surface: Surface, items: Items, price: Array) -> Point:
    """The highest of the peaks. `price` is the price if that is not free."""
    if not has_closed_form(surface, items):
        return _with_cliffs(surface, items, _highest(surface, items, price))
    answer = chords.solve(items)[0] if Axis.p in surface.free else chords.at_price(items, price)
    peak = copy(Point(*answer.policy, answer.profit))
    Q = answer.order_quantity
    if (
        rows := np.flatnonzero(
            ~((items.low_order <= Q) & (items.high_order >= Q)) | np.isnan(peak.profit)
        )
    ).size:
        put(peak, rows, _highest(surface, items.take(rows), price[rows]))
    return _with_cliffs(surface, items, peak)


def nearby(surface: Surface, items: Items, start: Policy) -> Point:
    """The highest peak around a good start."""
    if has_closed_form(surface, items) and set(surface.free) == {Axis.R, Axis.Q}:
        return summit(surface, items, start.price)
    if surface.model == "paper" and surface.free == (Axis.Q,) and items.lost:
        demand = items.demand(start.price)
        short = paper.shortage(items, demand, start.reorder_point)
        Q, allowed = paper.best_quantity(items, demand, short), grid(items, Axis.Q)
        below, above = (
            allowed.floor(Q),
            allowed.ceil(Q),
        )  # They tie where Q is their geometric mean.
        Q = within(items, np.where(below * above > Q * Q, below, above))
        policy = start._replace(order_quantity=Q)
        peak = Point(*policy, paper.profit_given(items, demand, policy, short))
    else:
        peak = climb(surface, items, surface.point(items, start), NEAR)
    return _with_cliffs(surface, items, peak)


def rival(surface: Surface, items: Items, peak: Point) -> Point:
    """Where μ sells at any price, the other of two peaks: the top price, or the one inside."""
    turn = np.clip(items.curve.inflection(items.unit_cost), items.low_price, items.high_price)
    inside = best_price(items, items.unit_cost, items.low_price, turn)
    price = np.where(peak.price < items.high_price, items.high_price, inside)
    return nearby(surface, items, _guess(surface, items, price))


def _highest(surface: Surface, items: Items, price: Array) -> Point:
    """Climb from a rough optimum, and then from each other place where a peak can hide."""
    free_price = Axis.p in surface.free
    first = _rough_price(items) if free_price else price
    best = copy(climb(surface, items, surface.point(items, _guess(surface, items, first))))

    def contend(start: Policy, apart: Array) -> None:
        rows = np.flatnonzero(apart)
        some = items.take(rows)
        point, known = surface.point(some, take(start, rows)), take(best, rows)
        cost = np.maximum(some.margin(known.price), some.margin(point.price)) - known.profit
        if (close := np.flatnonzero(point.profit > known.profit - CONTENDER * cost)).size:
            peak = climb(surface, some.take(close), take(point, close))
            put(best, rows[close], better(take(known, close), peak))

    # Where stock eats most of the margin, or μ sells at any price, another price may do better.
    poor = ~(best.profit > items.margin(best.price) / 4)
    if free_price:
        for other in (price, items.high_price):
            apart = np.abs(np.log(other / best.price)) > 0.1
            contend(_guess(surface, items, other), apart & (poor | (not concave_margin(items))))
    if surface.model == "realized":  # So may ordering only once the shelf is empty.
        contend(
            _guess(surface, items, best.price.copy(), empty=True),
            (best.reorder_point > 0) & (poor | (not items.lost)),
        )
    return best


def _rough_price(items: Items) -> Array:
    """The best of a few prices, charging the cost of an economic order and some safety stock."""
    base = best_price(items, items.unit_cost, items.low_price, items.high_price)
    prices = np.minimum(base * (items.high_price / base) ** ROUGH_PRICES[:, None], items.high_price)
    demand = items.demand(prices)
    Q = within(items, paper.best_quantity(items, demand, 0.0))
    cost = items.order_cost * demand.rate / Q + items.holding_cost * (Q / 2 + items.spread(demand))
    profit = np.nan_to_num((prices - items.unit_cost) * demand.rate - cost, nan=-np.inf)
    return prices[profit.argmax(axis=0), np.arange(len(items))]


def _guess(surface: Surface, items: Items, price: Array, empty: bool = False) -> Policy:
    """R and Q from the economic order and the critical ratio; or, if `empty`, for R = 0."""
    demand = items.demand(price)
    Q, mean = paper.best_quantity(items, demand, 0.0), demand.rate * items.lead_time
    if empty:
        return Policy(
            price, np.zeros(len(items)), within(items, Q if items.lost else np.hypot(Q, mean))
        )
    sd, penalty = items.spread(demand), items.shortage_cost
    Q = within(items, Q + sd / 3)
    if items.lost and surface.model == "realized":
        penalty = penalty + np.maximum(price - items.unit_cost - items.order_cost / Q, 0)
    k = safety_factor(penalty * demand.rate / (items.holding_cost * Q), items.lost)
    return Policy(price, np.maximum(mean + k * sd, 0), Q)


def _with_cliffs(surface: Surface, items: Items, peak: Point) -> Point:
    """Apply `min_fill_rate`, and try the cliffs on either side of the peak, and under it."""
    peak = within_limit(surface, items, peak)
    if not items.lost or not {Axis.R, Axis.Q} & set(surface.free):
        return peak
    ratio = peak.reorder_point / peak.order_quantity
    jumps = (ratio > 0.5) & ((items.min_fill_rate > 0) | (surface.model == "realized"))
    if not jumps.any():
        return peak

    multiples = np.stack([np.ceil(ratio - 1e-6) - 1, np.rint(ratio), np.floor(ratio + 1e-6) + 1])
    multiples[1] *= np.abs(ratio - multiples[1]) <= 1e-6
    side, rows = np.nonzero(jumps & (multiples > 0))
    multiple = multiples[side, rows]
    best, edge = copy(peak), _on_cliff(surface, items.take(rows), take(peak, rows), multiple)
    if (won := winners(best.profit, rows, edge.profit)).size:
        some, edge = items.take(rows[won]), take(edge, won)
        inland = within_limit(surface, some, climb(surface, some, edge, NEAR))
        put(best, rows[won], better(edge, inland))
    return best


def _on_cliff(surface: Surface, items: Items, peak: Point, multiple: Array) -> Point:
    p, R, Q = peak.policy
    if Axis.Q in surface.free:
        Q = within(items, R / multiple)
    if Axis.R in surface.free:
        R = multiple * Q
    both = {Axis.R, Axis.Q} <= set(surface.free)
    along = (
        Surface(surface.model, surface.free, cliff=True)
        if both
        else surface.without(Axis.R, Axis.Q)
    )
    edge = along.point(items, Policy(p, R, Q))
    # With R or Q fixed, the price alone cannot make up for a cliff that is far off.
    hopeful = both | (edge.profit > peak.profit - FAR * (items.margin(p) - peak.profit))
    edge = copy(edge._replace(profit=np.where(hopeful, edge.profit, -np.inf)))
    if (rows := np.flatnonzero(hopeful)).size:
        some = items.take(rows)
        put(edge, rows, within_limit(along, some, climb(along, some, take(edge, rows), NEAR)))
    return edge
