"""The global optimum of the paper's model, by branch and bound on price.

Profit is the gross margin less C(ν), the minimum inventory cost at demand rate ν. C is concave, so
over any price interval it lies above its chord. Replacing C by the chord gives a pricing problem
with a closed-form solution, whose value is an upper bound on profit in the interval. An interval is
pruned when that bound does not exceed the incumbent's profit. With discrete noise, it is solved
exactly once it contains only a few integer values of the stocking factor z. docs/methods/model.md
gives the argument.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model import paper
from rqprice.model.items import Items, Policy
from rqprice.model.noise import Tail
from rqprice.model.pricing import best_price, concave_margin
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note
from rqprice.solvers.paper.stocking import Stock, best_stock
from rqprice.solvers.row_operations import choose, copy, put, stack, take, winners

ROUNDS = 200
SECANT_STEPS = 100
MAX_ENUMERATED_Z = (
    3  # Enumerate z in an interval if the optimal z at its ends differ by at most this number.
)
# Relative optimality gap: an interval is pruned if its upper bound is this close to the incumbent.
GAP = 1e-11


class _Incumbent(NamedTuple):
    price: Array
    z: Array
    loss: Array  # S(z)
    profit: Array


class _FixedZ(NamedTuple):
    """The loss S(z), safety stock and price bounds, which stay fixed while price is optimised.

    z is the stocking factor: the reorder point R on the scale of the lead-time noise.
    """

    loss: Array  # S(z)
    held: Array  # The safety stock, in the units of ε.
    low: Array  # `low` and `high` bound the price.
    high: Array


def is_proved(items: Items) -> bool:
    """Whether branch and bound is guaranteed to find the global optimum for these items.

    The guarantee needs the minimum inventory cost to be concave in the demand rate. With additive
    noise that can be negative, the constraint R ≥ 0 can break concavity.
    """
    family = items.family
    return family.is_proved and not (family.demand == "additive" and family.noise.signed)


def at_price(items: Items, price: Array) -> Answer:
    """Each item's optimal R and Q at a given price, under the paper's unconstrained model."""
    return _answer(items, _as_incumbent(items, best_stock(items, price)))


def solve(items: Items) -> tuple[Answer, Answer]:
    """The (joint, sequential) optimal policies under the paper's model, with only price bounds.

    The joint policy optimises price, R and Q together. The sequential policy sets the price to
    maximise gross margin, and then optimises R and Q.
    """
    base = best_price(items, items.unit_cost, items.low_price, items.high_price)
    left = best_stock(items, base)
    sequential = _as_incumbent(items, left)
    best = copy(sequential)

    # C increases with ν, so no price below the margin-maximising p⁰ can be optimal.
    rows = np.flatnonzero((base < items.high_price) & ~np.isnan(left.cost))
    some, left = (items, left) if len(rows) == len(items) else (items.take(rows), take(left, rows))
    right = _stock_at_highest_price(some, left)
    _update_incumbent(best, rows, _as_incumbent(some, right))
    searched = rows
    highest_price = right.price
    exact_z = items.noise().discrete and concave_margin(items)

    for _ in range(ROUNDS):
        if exact_z:
            few = left.z - right.z <= MAX_ENUMERATED_Z
            _try_each_z(items, best, rows, left, right, few)
            rest = np.flatnonzero(~few)
            rows = rows[rest]
            left = take(left, rest)
            right = take(right, rest)
        if not rows.size:
            break
        rows, left, right = _split(items, best, rows, left, right)

    if not items.noise().discrete and concave_margin(items):
        _polish(items, best)
    # There is no maximum if profit is still rising at the last price where the critical ratio has a
    # solution.
    if not items.lost:
        still_rising = (best.price[searched] >= highest_price) & (
            highest_price < items.high_price[searched]
        )
        best.profit[searched[still_rising]] = np.nan
    joint = _answer(items, best)
    joint.notes[rows] = Note.unfinished
    return joint, _answer(items, sequential)


def _as_incumbent(items: Items, stock: Stock) -> _Incumbent:
    profit = (stock.price - items.unit_cost) * stock.rate - stock.cost
    return _Incumbent(stock.price, stock.z, items.noise().loss(stock.z, stock.tail), profit)


def _update_incumbent(best: _Incumbent, rows: Array, offered: _Incumbent) -> None:
    """Update the incumbents `best` in place where a candidate for the items `rows` is better.

    An incumbent is an item's best solution so far. Row i of `offered` is a candidate for item
    `rows[i]`.
    """
    won = winners(best.profit, rows, offered.profit)
    put(best, rows[won], take(offered, won))


def _answer(items: Items, best: _Incumbent) -> Answer:
    demand = items.demand(best.price)
    quantity = paper.best_quantity(items, demand, demand.scale * best.loss)
    policy = Policy(best.price, items.reorder_point(demand, best.z), quantity)
    return Answer.of(policy, best.z, best.profit)


def _stock_at_highest_price(items: Items, left: Stock) -> Stock:
    """The optimal inventory decision at the upper end of each item's price search interval.

    That end is the upper bound on price or, if lower, the highest price at which the critical ratio
    has a solution, found by bisection. `left` is the solution at the lower end.
    """
    right = best_stock(items, np.array(items.high_price), left.tail)
    if (rows := np.flatnonzero(np.isnan(right.cost))).size:
        some = items.take(rows)
        good = take(left, rows)
        bad = right.price[rows]
        for _ in range(20):
            middle = best_stock(some, np.sqrt(good.price * bad))
            failed = np.isnan(middle.cost)
            good = choose(failed, good, middle)
            bad = np.where(failed, middle.price, bad)
        put(right, rows, good)
    return right


def _split(
    items: Items, best: _Incumbent, rows: Array, left: Stock, right: Stock
) -> tuple[Array, Stock, Stock]:
    """One round of branch and bound: prune price intervals by their upper bounds, split the rest.

    Interval i belongs to item `rows[i]`, and runs from `left` to `right`. It is split at the price
    that attains its bound, and the incumbents `best` are updated in place. Returns (rows, left,
    right) for the new intervals.
    """
    some = items.take(rows)
    slope = (left.cost - right.cost) / (left.rate - right.rate)
    price = best_price(some, some.unit_cost + slope, left.price, right.price)
    rate = some.demand(price).rate
    bound = (price - some.unit_cost) * rate - right.cost - slope * (rate - right.rate)
    known = best.profit[rows]
    inside = (price > left.price * (1 + 1e-12)) & (price < right.price * (1 - 1e-12))
    live = np.flatnonzero(inside & (bound > known + GAP * np.abs(known)))

    rows = rows[live]
    some = some.take(live)
    left = take(left, live)
    right = take(right, live)
    middle = best_stock(some, price[live], left.tail)
    _update_incumbent(best, rows, _as_incumbent(some, middle))
    return np.concatenate([rows, rows]), stack([left, middle]), stack([middle, right])


def _try_each_z(
    items: Items, best: _Incumbent, rows: Array, left: Stock, right: Stock, chosen: Array
) -> None:
    """Solve the price intervals in the mask `chosen` by enumerating the integer stocking factor z.

    The optimal z falls as price rises, so only the values from `left.z` down to `right.z` are
    tried. The incumbents `best` are updated in place.
    """
    tail = left.tail
    low = left.price
    high = right.price
    last = right.z
    for _ in range(MAX_ENUMERATED_Z + 1):
        if not (kept := np.flatnonzero(chosen)).size:
            return
        rows, low, high, last = (column[kept] for column in (rows, low, high, last))
        tail = take(tail, kept)
        some = items.take(rows)
        _update_incumbent(best, rows, _price_for(some, tail, low, high))
        if (twice := np.flatnonzero(some.curve.may_have_two_maxima())).size:
            offered = _price_for(some.take(twice), take(tail, twice), high[twice], low[twice])
            _update_incumbent(best, rows[twice], offered)
        tail = some.noise().down(tail)
        chosen = tail.z >= last


def _polish(items: Items, best: _Incumbent) -> None:
    """Refine the incumbents `best` in place, by alternately optimising z and the price.

    Branch and bound determines profit accurately. Two rounds of solving the first-order conditions
    make the price accurate too. An incumbent is an item's best solution so far. z is the stocking
    factor: the reorder point R on the scale of the lead-time noise.
    """
    for _ in range(2):
        stock = best_stock(items, best.price.copy())
        offered = _price_for(items, stock.tail, stock.price, items.high_price, items.low_price)
        settled = _as_incumbent(items, best_stock(items, offered.price))
        rows = np.flatnonzero(settled.profit >= best.profit)
        put(best, rows, take(settled, rows))


def _price_for(
    items: Items, tail: Tail, start: Array, end: Array, back: Array | None = None
) -> _Incumbent:
    """The first local maximum of profit in price at a fixed z, going from `start` towards `end`.

    `tail` holds z. If `back` is given, it replaces `start` as the bound on the opposite side.

    A local maximum is a fixed point of the map from p to the optimal price for a unit cost of c
    plus the marginal inventory cost at p. The map is convex from the left (and concave from the
    right if there is a second local maximum), so the secant method converges to the nearest fixed
    point without overshooting.
    """
    noise = items.noise()
    S = noise.loss(tail.z, tail)
    held = tail.z - noise.mean + (S if items.lost else 0)
    back = start if back is None else back
    low, high = np.minimum(back, end), np.maximum(back, end)

    def residual(some: Items, price: Array, fixed: _FixedZ) -> Array:
        """The residual of the fixed-point map at `price`: the mapped price minus `price`.

        `some` holds the items still being iterated, and `fixed` holds their values at the fixed z.
        """
        S, held, low, high = fixed
        demand = some.demand(price)
        penalty = some.shortage_cost * demand.scale * S
        Q = np.sqrt(2 * demand.rate * (some.order_cost + penalty) / some.holding_cost)
        marginal = (some.order_cost + penalty) / Q
        if some.family.demand == "multiplicative":  # Equation 13.
            marginal += penalty / Q + some.holding_cost * held / some.mu
        return best_price(some, some.unit_cost + marginal, low, high) - price

    some = items
    rows = np.arange(len(items))
    fixed = _FixedZ(S, held, low, high)
    step = current_residual = residual(some, start, fixed)
    price = start + step
    answer = price.copy()
    for _ in range(SECANT_STEPS):
        going = np.abs(step) > 1e-7 * price
        if not going.all():
            kept = np.flatnonzero(going)
            answer[rows] = price
            some = some.take(kept)
            fixed = take(fixed, kept)
            rows = rows[kept]
            price = price[kept]
            step = step[kept]
            current_residual = current_residual[kept]
            if not kept.size:
                break
        before = current_residual
        current_residual = residual(some, price, fixed)
        # If the residual is not shrinking, there is no fixed point ahead: step to the bound.
        stretch = 1 / np.maximum((before - current_residual) / step, 1e-9)
        step = (
            np.minimum(np.maximum(price + current_residual * stretch, fixed.low), fixed.high)
            - price
        )
        price = price + step
    answer[rows] = price
    answer = np.minimum(np.maximum(answer, low), high)

    demand = items.demand(answer)
    cost = items.holding_cost * (
        paper.best_quantity(items, demand, demand.scale * S) + demand.scale * held
    )
    return _Incumbent(answer, tail.z, S, (answer - items.unit_cost) * demand.rate - cost)
