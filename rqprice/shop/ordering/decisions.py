"""The one step that every order takes. `order` takes it once, and a backtest at every review."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches
from rqprice.progress import tracked
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.ordering.joint_orders import JointOrders, joint_orders
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition, place_orders
from rqprice.shop.ordering.textbook import topped_up_evenly

BATCH_ITEMS = 4000  # Their daily forecasts take much memory.


class Decision(NamedTuple):
    """What to order of each item."""

    quantity: Array
    cut_by: Array  # The `OrderLimit` that cut it short.
    joint_rows: Array  # The items that were decided together, for a supplier's terms or a budget.
    joint: JointOrders | None  # What was decided for those.


def decide(
    policy: OrderPolicy,
    position: StockPosition,
    today: Array,
    owed: Array,
    budget: float | None = None,
) -> Decision:
    """Today's orders for a policy's items, all of which must have a Q above 0.

    An item whose supplier has no terms follows its own rule. `owed` is as for `place_orders`.
    """
    quantity, cut_by = np.zeros(len(today)), np.zeros(len(today), int)
    together = policy.rules.terms.joint & (not policy.tops_up_evenly)
    work = list(batches(np.flatnonzero(~together), BATCH_ITEMS))
    for rows in tracked(work, len(work), "Ordering") if work[1:] else work:
        some = policy if len(rows) == len(today) else policy.take(rows)
        placed = place_orders(some, position.take(rows), today[rows], owed[rows])
        quantity[rows], cut_by[rows] = placed
    if policy.tops_up_evenly and policy.rules.terms.minimum.any():
        quantity = topped_up_evenly(policy, position, today, quantity)
    rows = np.flatnonzero(together | ((quantity > 0) & (budget is not None)))
    if not rows.size:
        return Decision(quantity, cut_by, rows, None)

    some = policy.take(rows)
    curves = GainCurves.of(some, position.take(rows), today[rows], owed[rows], quantity[rows])
    with np.errstate(all="ignore"):
        joint = joint_orders(curves, some.rules, budget)
    quantity[rows] = joint.quantity
    cut_by[rows] = np.where(together[rows], curves.cut_by, cut_by[rows])
    return Decision(quantity, cut_by, rows, joint)
