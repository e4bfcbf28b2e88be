"""The joint and sequential methods, and which solver each kind of item goes to."""

from rqprice.model.fields import Algorithm, Method, Model
from rqprice.model.items import Items
from rqprice.model.pricing import best_price
from rqprice.solvers import chords, published
from rqprice.solvers.answer import Answer


def solve(
    items: Items, model: Model, method: Method, algorithm: Algorithm
) -> tuple[Answer, Answer]:
    """The answer that the method asks for, and the sequential one."""
    if method == "sequential" or algorithm == "paper":
        base = best_price(items, items.unit_cost, items.low_price, items.high_price)
        sequential = chords.at_price(items, base)
        return sequential if method == "sequential" else published.solve(items), sequential
    return chords.solve(items)
