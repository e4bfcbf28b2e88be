"""Compiled multi-start local search for the optimal (p, R, Q).

It is used for the realized model, for `counts` demand and for items with constraints.
docs/methods/model.md describes the method.
"""

from collections.abc import Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import Kernel, compilable
from rqprice.inputs.fields import Model
from rqprice.model import realized
from rqprice.model.demand import demand_at, reorder_point_scale
from rqprice.model.items import Items
from rqprice.model.pricing import concave_margin, starting_price
from rqprice.model.record import Record, with_tails
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag, rounding_notes
from rqprice.solvers.search.line_search import Point
from rqprice.solvers.search.optimum import optimum

# Estimated milliseconds per item without JIT compilation.
WORK = {"any price": 15.0, "one price": 3.0}


def solve(items: Items, model: Model, price: Array | None = None) -> Answer:
    """Each item's best feasible policy under `model`, by multi-start local search.

    If `price` is given, only R and Q are optimised. The policy and profit are NaN for an item with
    no feasible policy, or whose profit has no maximum.
    """
    low, high = (items.low_price, items.high_price) if price is None else (price, price)
    # Equation 1 with backorders has an optimal R only while hQ < bν, which is an upper bound on Q/ν
    # like `max_cover`.
    ratio_limits = (items.lead_time > 0) & (items.min_fill_rate == 0)
    ratio_limits &= model == "paper" and not items.lost
    cover = np.where(ratio_limits, items.shortage_cost / items.holding_cost * (1 - 1e-6), np.inf)
    records = items.records(
        paper=model == "paper",
        concave=concave_margin(items),
        price=starting_price(items) if price is None else price,
        low_price=low,
        high_price=high,
        max_cover=np.minimum(items.max_cover, cover),
        cover_floor=np.where(items.max_cover < cover, items.cover_floor, 0.0),
    )
    work = np.where(low < high, WORK["any price"], WORK["one price"])
    work *= np.where(items.review_period + items.lead_time_sd > 0, 4, 1)
    results = _KERNEL(records, work.mean() if len(low) else 1)
    profit, p, R, Q = results[:4]
    _, relaxed_p, _, relaxed_Q, unfinished, service_binds = results[4:]

    # If profit still rises at that bound, it has no maximum, unless the minimum order holds Q
    # there.
    most = cover * items.demand(relaxed_p).rate
    most_at_start = cover * items.demand(records["price"]).rate
    at_least_order = (relaxed_Q < 1.001 * items.low_order) & (items.low_order < most_at_start)
    unbounded = (relaxed_Q > 0.999 * most) & ~at_least_order
    p, R, Q, profit = (np.where(unbounded | np.isinf(profit), np.nan, x) for x in (p, R, Q, profit))
    notes = flag(unfinished == 1, Note.unfinished) | flag(service_binds == 1, Note.min_fill_rate)
    notes |= rounding_notes(items, p, Q, relaxed_p, relaxed_Q)
    longest = np.maximum(items.max_cover * items.demand(relaxed_p).rate, items.cover_floor)
    notes |= flag(relaxed_Q > longest * (1 - 1e-5), Note.max_cover)
    return Answer(p, R, Q, items.z(items.demand(p), R), profit, relaxed_p, notes)


def _search(items: Sequence[Record], results: Array) -> None:
    """Optimise each item, and write ten values to its row of `results`.

    They are (profit, p, R, Q) of the best feasible policy, the same four for the continuous
    relaxation, whether the search reached its step limit, and whether `min_fill_rate` binds.
    """
    for row in range(len(items)):
        allowed, relaxed = optimum(items[row])
        for column in range(4):
            results[row, column], results[row, 4 + column] = allowed[column], relaxed[column]
        results[row, 8] = items[row].unfinished
        results[row, 9] = _service_binds(items[row], relaxed)


@compilable
def _service_binds(item: Record, peak: Point) -> bool:
    """Whether `min_fill_rate` binds at `peak`: a slightly lower R and Q would violate it.

    `peak` is a policy at a local maximum of profit.
    """
    profit, price, level, quantity = peak
    if item.min_fill_rate == 0 or profit == -np.inf:
        return False
    level -= reorder_point_scale(demand_at(item, price), item.lead_time) / 1000
    level = max(level, item.low_reorder_point)
    served = realized.performance(item, (price, level, quantity * (1 - 1e-5))).fill_rate
    return served < item.min_fill_rate


_KERNEL = Kernel(_search, width=10, prepare=with_tails)
