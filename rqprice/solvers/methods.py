"""The joint and sequential methods, and which solver each kind of item goes to."""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Algorithm, Method, Model
from rqprice.model.items import Items
from rqprice.model.pricing import best_price
from rqprice.solvers import search
from rqprice.solvers.answer import Answer
from rqprice.solvers.paper import branch_and_bound, published
from rqprice.solvers.paper.row_operations import choose, copy, put
from rqprice.solvers.surface import Axis, grid


def solve(
    items: Items, model: Model, method: Method, algorithm: Algorithm = "fast"
) -> tuple[Answer, Answer | None]:
    """The answer that the method asks for and, under `both`, the sequential one."""
    if (
        method != "sequential"
        and algorithm == "fast"
        and _unrestricted(items, model)
        and branch_and_bound.is_proved(items)
    ):
        return branch_and_bound.solve(items)
    base = base_price(items)
    if method == "sequential":
        return at_price(items, model, base), None
    sequential = at_price(items, model, base) if method == "both" else None
    if algorithm == "paper":
        return published.solve(items), sequential

    held = items.low_price >= items.high_price
    if not held.any():
        joint = search.solve(items, model, base, hold_price=False)
    else:
        joint = copy(sequential or at_price(items, model, base))
        if (rows := np.flatnonzero(~held)).size:
            put(joint, rows, search.solve(items.take(rows), model, base[rows], hold_price=False))
    return (best_of(joint, sequential) if sequential else joint), sequential


def at_price(items: Items, model: Model, price: Array) -> Answer:
    """The best allowed R and Q at a given price."""
    if _unrestricted(items, model):
        return branch_and_bound.at_price(items, price)
    return search.solve(items, model, price, hold_price=True)


def best_of(searched: Answer, known: Answer) -> Answer:
    """A search stops within a tolerance, so it may trail an allowed policy already known."""
    return choose(known.profit > searched.profit, known, searched)._replace(notes=searched.notes)


def base_price(items: Items) -> Array:
    """The allowed price with the highest margin: the paper's p⁰."""
    price = best_price(items, items.unit_cost, items.low_price, items.high_price)
    if not items.price_step.any():
        return price
    allowed = grid(items, Axis.p)
    below, above = (
        np.clip(f(price), items.low_price, items.high_price) for f in (allowed.floor, allowed.ceil)
    )
    return np.where(items.margin(above) > items.margin(below), above, below)


def _unrestricted(items: Items, model: Model) -> bool:
    """Whether these are the paper's items, with no limit but a range of prices."""
    limits = (items.price_step, items.order_step, items.low_order, items.min_fill_rate)
    return (
        model == "paper"
        and not any(each.any() for each in limits)
        and items.high_order.min() == np.inf
    )
