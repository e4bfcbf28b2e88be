"""Keep a policy's stock within what sells before it spoils.

Just after a delivery, stock is R + Q less the demand of a lead time. With the demand rate ν,

    R + Q ≤ ν·(lead_time + shelf_life),   and Q ≤ ν·shelf_life.

The searches do not know this limit, so a policy that breaks it is moved onto it afterwards, at the
same price, with the division between R and Q that earns most.
"""

import numpy as np

from rqprice.inputs.fields import Model
from rqprice.model.grid import Grid
from rqprice.model.items import Items, Policy
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import copy, put, take

SHARES = np.geomspace(0.02, 1, 40)  # The values of Q that are tried, as shares of the largest.


def within_shelf_life(items: Items, model: Model, answer: Answer) -> Answer:
    """The answer, with the best policy on the limit in each row that passes it."""
    if not items.has_shelf_life:
        return answer
    rate = items.demand(answer.price).rate
    most_position = rate * (items.lead_time + items.shelf_life)
    over = answer.reorder_point + answer.order_quantity > most_position * (1 + 1e-9)
    rows = np.flatnonzero(over | (answer.order_quantity > rate * items.shelf_life * (1 + 1e-9)))
    if not rows.size:
        return answer

    each = rows.repeat(len(SHARES))
    tried = items.take(each)
    price, free_R, free_Q = take(answer, each).policy
    largest = np.minimum(free_Q, rate[each] * tried.shelf_life)
    Q = np.maximum(
        Grid(tried.order_step).floor(largest * np.tile(SHARES, len(rows))), tried.low_order
    )
    R = Grid(tried.reorder_step).floor(np.minimum(most_position[each], free_R + free_Q) - Q)
    R = np.maximum(R, tried.lowest_reorder_point)
    figures = performance(tried, Policy(price, R, Q))
    profit = figures["paper_profit" if model == "paper" else "profit"]
    # Meeting `min_fill_rate`, or coming nearest to it, goes before profit.
    unmet = np.fmax(tried.min_fill_rate - figures["fill_rate"], 0)
    ranks = np.lexsort((-np.nan_to_num(profit, nan=-np.inf), unmet, each))
    best = ranks[:: len(SHARES)]  # They are sorted by item, and this is the first of each.

    # Q has been cut, so its other upper limits no longer bind. Nor does a fill rate that is missed.
    lapsed = flag(True, Note.max_cover | Note.max_order) | flag(unmet > 0, Note.min_fill_rate)
    notes = answer.notes[each] & ~lapsed
    notes |= flag(True, Note.shelf_life) | flag(unmet > 0, Note.spoils_first)
    z = tried.z(tried.demand(price), R)
    candidates = Answer(price, R, Q, z, profit, answer.unrounded_price[each], notes)
    moved = copy(answer)
    put(moved, rows, take(candidates, best))
    return moved
