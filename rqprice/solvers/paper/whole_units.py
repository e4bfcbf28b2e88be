"""Round the paper's proved continuous optimum to price points and whole units, by local search.

Price points are tried outwards from the continuous optimum. At each price, R starts from the
optimal stocking factor z and moves by one unit while profit improves, and Q is the better of the
two multiples next to equation 6's value. In each direction, the search stops at a price that cannot
beat the incumbent even with R and Q unrounded.
"""

from collections.abc import Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import Kernel, compilable
from rqprice.model import paper
from rqprice.model.demand import Demand, demand_at, reorder_point_of
from rqprice.model.items import Items
from rqprice.model.pricing import concave_margin
from rqprice.model.record import Record, with_tails
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import rounding_notes

MAX_STEPS = 100  # Per direction of search. An item that needs more goes to `solvers.search`.
WORK = 1.0  # Estimated milliseconds per item without JIT compilation.
Scored = tuple[float, float, float, float]  # Profit, p, R and Q.
NONE = (np.nan, np.nan, np.nan, np.nan)


def applies(items: Items) -> Array:
    """A mask of the items that `rounded` can solve.

    They have lost sales, a positive lead time, integer R and Q, price points or a fixed price, and
    no other constraint except price bounds. Profit must be unimodal in price, since rounding could
    otherwise favour a different local maximum.
    """
    stepped = (items.reorder_step == 1) & (items.low_order == items.order_step)
    stepped &= (items.price_step > 0) | (items.low_price == items.high_price)
    unlimited = (np.minimum(items.high_order, items.max_cover) == np.inf) & (
        items.min_fill_rate == 0
    )
    unimodal = concave_margin(items) & ~items.curve.may_have_two_maxima()
    return stepped & unlimited & unimodal & (items.lead_time > 0) & items.lost


def rounded(items: Items, proved: Answer, low: Array, high: Array) -> Answer:
    """The best policy in price points and whole units near the continuous optimum `proved`.

    Prices are restricted to [`low`, `high`]. The result is NaN for an item whose local search
    reaches the step limit.
    """
    records = items.records(
        price=proved.price, reorder_point=proved.z, low_price=low, high_price=high
    )
    profit, p, R, Q = _KERNEL(records, WORK)
    notes = proved.notes | rounding_notes(items, p, Q, proved.price, proved.order_quantity)
    return Answer(p, R, Q, items.z(items.demand(p), R), profit, proved.price, notes)


def _rounding(items: Sequence[Record], results: Array) -> None:
    for row in range(len(items)):
        for column, figure in enumerate(_best(items[row])):
            results[row, column] = figure


@compilable
def _best(item: Record) -> Scored:
    """One item's best rounded (profit, p, R, Q), or NaNs if the search reaches its step limit.

    The record's `price` holds the continuous optimum's price, and its `reorder_point` holds that
    optimum's stocking factor z.
    """
    if item.low_price == item.high_price:
        return _at_price(item, item.price)[0]
    best = NONE
    step = item.price_step
    offset = item.price_offset
    nearest = np.rint((item.price - offset) / step)
    for direction in (1, -1):
        for count in range(0 if direction > 0 else 1, MAX_STEPS + 1):
            price = np.rint((offset + (nearest + direction * count) * step) * 1e9) / 1e9
            if not item.low_price <= price <= item.high_price:
                break
            tried, unrounded = _at_price(item, price)
            if count == MAX_STEPS or np.isnan(tried[0]):
                return NONE
            if max(tried[0], unrounded) <= best[0]:
                break
            if np.isnan(best[0]) or tried[0] > best[0]:
                best = tried
    return best


@compilable
def _at_price(item: Record, price: float) -> tuple[Scored, float]:
    """The best (profit, p, R, Q) with integer R and Q at `price`, and the profit without rounding.

    The second value uses the continuous optimum's z and a continuous Q. The caller uses it to
    decide when to stop trying prices.
    """
    demand = demand_at(item, price)
    level = reorder_point_of(demand, item.lead_time, item.reorder_point)
    unrounded = _with_best_order(item, demand, price, level, 0.0)[0]
    best = start = _with_best_order(item, demand, price, max(np.rint(level), 0.0), item.order_step)
    for direction in (1, -1):
        last = start
        for count in range(1, MAX_STEPS + 1):
            tried = _with_best_order(item, demand, price, last[2] + direction, item.order_step)
            if not (tried[0] > last[0] and tried[2] >= 0):
                break
            if count == MAX_STEPS:
                return NONE, unrounded
            if tried[0] > best[0]:
                best = tried
            last = tried
    return best, unrounded


@compilable
def _with_best_order(
    item: Record, demand: Demand, price: float, level: float, step: float
) -> Scored:
    """(profit, p, R, Q) at `price` and reorder point `level`, with the best Q a multiple of `step`.

    A `step` of 0 allows any Q.
    """
    short = paper.shortage(item, demand, level, False)
    quantity = paper.best_quantity(item, demand, short)
    if step:
        # a/Q + bQ is lower at the next multiple if its minimiser exceeds the geometric mean of the
        # two multiples.
        below = np.floor(quantity / step) * step
        quantity = below + step * (quantity * quantity >= below * (below + step))
    return paper.profit_given(item, demand, (price, level, quantity), short), price, level, quantity


_KERNEL = Kernel(_rounding, width=4, prepare=with_tails)
