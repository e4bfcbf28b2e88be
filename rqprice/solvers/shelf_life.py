"""The shelf-life constraint: limit stock to the amount that sells before it spoils.

Just after a delivery, mean stock is R + Q less the lead-time demand. With demand rate ν,

    R + Q ≤ ν·(lead_time + shelf_life),   and Q ≤ ν·shelf_life.

The solvers ignore this constraint. A policy that violates it is repaired afterwards at the same
price, by a grid search for the most profitable split between R and Q on the boundary.
"""

import numpy as np

from rqprice.inputs.fields import Model
from rqprice.model.grid import Grid
from rqprice.model.items import Items, Policy
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import copy, put, take

SHARES = np.geomspace(0.02, 1, 40)  # Trial values of Q, as shares of its upper bound.


def within_shelf_life(items: Items, model: Model, answer: Answer) -> Answer:
    """`answer`, with each policy that violates the shelf-life constraint moved to its boundary.

    The price is kept. R and Q are chosen by grid search, first to meet `min_fill_rate` as nearly as
    possible and then to maximise profit under `model`.
    """
    if not items.has_shelf_life:
        return answer
    rate = items.demand(answer.price).rate
    max_position = rate * (items.lead_time + items.shelf_life)
    over = answer.reorder_point + answer.order_quantity > max_position * (1 + 1e-9)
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
    R = Grid(tried.reorder_step).floor(np.minimum(max_position[each], free_R + free_Q) - Q)
    R = np.maximum(R, tried.lowest_reorder_point)
    figures = performance(tried, Policy(price, R, Q))
    profit = figures["paper_profit" if model == "paper" else "profit"]
    # Rank the candidates by their shortfall from `min_fill_rate`, and then by profit.
    unmet = np.fmax(tried.min_fill_rate - figures["fill_rate"], 0)
    ranks = np.lexsort((-np.nan_to_num(profit, nan=-np.inf), unmet, each))
    best = ranks[:: len(SHARES)]  # `ranks` is grouped by item, with the best candidate first.

    # After the repair, the other upper bounds on Q do not bind. Neither does a fill-rate constraint
    # that is not met.
    lapsed = flag(True, Note.max_cover | Note.max_order) | flag(unmet > 0, Note.min_fill_rate)
    notes = answer.notes[each] & ~lapsed
    notes |= flag(True, Note.shelf_life) | flag(unmet > 0, Note.shelf_life_limits_fill_rate)
    z = tried.z(tried.demand(price), R)
    candidates = Answer(price, R, Q, z, profit, answer.unrounded_price[each], notes)
    moved = copy(answer)
    put(moved, rows, take(candidates, best))
    return moved
