"""All-units quantity discounts: solve an item once per price tier, and keep the best policy.

Each tier is solved with only a lower bound on Q, because an order that reaches the next breakpoint
does better in the next tier. The tier with the lowest unit cost is solved first. If its optimal Q
is well above its breakpoint and profitable, the more expensive tiers are skipped.
"""

from collections.abc import Callable

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Items
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.row_operations import put, take


def lowest_price(items: Items) -> Array:
    """Each item's lower bound for the price search: the unit cost, within the price bounds.

    The unit cost is first rounded down to a price point.
    """
    floor = items.price_grid.floor(items.unit_cost)
    return np.maximum(items.low_price, np.minimum(floor, items.high_price))


def best_tier(items: Items, solve: Callable[[Items, Array], Answer]) -> Answer:
    """Each item's most profitable answer over the tiers of its quantity discounts (price breaks).

    `solve(tier, rows)` optimises one tier. It receives items with that tier's unit cost and minimum
    order, and their positions in `items`.
    """
    best = Answer.blank(len(items))
    undecided = np.ones(len(items), bool)
    for start in (*items.break_quantity.T[::-1], np.zeros(len(items))):
        least = np.maximum(items.order_grid.ceil(start), items.low_order)
        rows = np.flatnonzero(undecided & np.isfinite(start) & (least <= items.high_order))
        if not rows.size:
            continue
        tier = items.take(rows).at_order_quantity(least[rows])
        answer = solve(tier.replace(low_order=least[rows], low_price=lowest_price(tier)), rows)
        raised = (least[rows] > tier.low_order) & (answer.notes & Note.min_order.value > 0)
        answer = answer._replace(
            notes=answer.notes ^ flag(raised, Note.min_order | Note.price_break)
        )
        well_above_break = answer.order_quantity > 1.1 * least[rows] + 2 * tier.order_step
        undecided[rows] = ~(well_above_break & (answer.profit > 0))
        ahead = np.flatnonzero((answer.profit >= best.profit[rows]) | np.isnan(best.profit[rows]))
        put(best, rows[ahead], take(answer, ahead))
    return best
