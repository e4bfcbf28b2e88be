"""The one step that every order takes. `order` takes it once, and a backtest at every review."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches, ordered_map
from rqprice.progress import tracked
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.gain_curves import GainCurves, gain_curves
from rqprice.shop.ordering.joint_orders import JointOrders, joint_orders
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition, place_orders
from rqprice.shop.ordering.textbook import topped_up_evenly
from rqprice.shop.per_item import gather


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
    budget: float | None = None,
    observe: Callable[[Array, DailyDemand], None] | None = None,
) -> Decision:
    """Today's orders for a policy's items, all of which must have a Q above 0.

    There are two cases. An item whose supplier has no terms follows its own rule, though a budget
    may cut that. A supplier that has terms gets the order that `joint_orders` finds for it. The
    daily demand takes much memory, so it is shown to `observe` some rows at a time.
    """
    rules, size = policy.rules, len(today)
    quantity, cut_by = np.zeros(size), np.zeros(size, int)
    together = rules.terms.joint & (not policy.tops_up_evenly)
    cycles = rules.cycles if together.any() or budget is not None else None

    @np.errstate(all="ignore")
    def work(rows: Array) -> tuple[Array, GainCurves] | None:
        some, stock = policy if len(rows) == size else policy.take(rows), position.take(rows)
        demand = some.forecast.from_day(today[rows])
        if not together[rows[0]]:
            quantity[rows], cut_by[rows] = place_orders(some, stock, demand)
        if observe:
            observe(rows, demand)
        weighed = together[rows] | ((quantity[rows] > 0) & (budget is not None))
        if cycles is None or not weighed.any():
            return None
        rows, stock, demand = rows[weighed], stock.take(weighed), demand.take(weighed)
        return rows, gain_curves(rules.take(rows), stock, demand, cycles.take(rows), quantity[rows])

    tasks = [
        x
        for case in (~together, together)
        for x in batches(np.flatnonzero(case), policy.BATCH_ITEMS)
    ]
    done = ordered_map(work, tasks)
    parts = list(filter(None, tracked(done, len(tasks), "Ordering") if observe else done))
    if policy.tops_up_evenly and rules.terms.minimum.any():
        quantity = topped_up_evenly(policy, position, today, quantity)
    if not parts:
        return Decision(quantity, cut_by, np.zeros(0, int), None)

    rows = np.sort(np.concatenate([rows for rows, _ in parts]))
    curves = gather(len(rows), ((np.searchsorted(rows, at), part) for at, part in parts))
    joint = joint_orders(curves, rules.take(rows), budget)
    quantity[rows] = joint.quantity
    cut_by[rows] = np.where(together[rows], curves.cut_by, cut_by[rows])
    return Decision(quantity, cut_by, rows, joint)
