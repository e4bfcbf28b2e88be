"""The one step that every order takes. `order` takes it once, and a backtest at every review.

There are two cases.

- An item whose supplier has no terms follows its own rule: see `policy.place_orders`.
- A supplier that has terms gets its best whole order, which `purchase` finds. That is placed today
  if what it saves before the next review's order could arrive outweighs what waiting for that
  review saves: a review's share of the order's fixed costs, and the cost of holding half of its
  units for a review.

If those orders, of both kinds, cost more than a budget, `purchase` chooses them again within it.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches, ordered_map
from rqprice.progress import tracked
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.breakdown import Breakdown
from rqprice.shop.ordering.gain_curves import GainCurves, breakdown_of_optimum, gain_curves
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition, place_orders
from rqprice.shop.ordering.purchase import Purchase
from rqprice.shop.per_item import gather
from rqprice.shop.planning.plan import ReorderRules
from rqprice.solvers.row_operations import put, take

EXTRA_BUDGET_SHARE = 0.1  # The share of the budget whose further gain is reported.


class Verdict(IntEnum):
    """What is decided for a supplier that has terms."""

    order = 0
    raised_to_minimum = 1
    raised_to_free_freight = 2
    wait = 3
    out_of_reach = 4  # It needs an order, and no allowed one reaches its minimum.
    beyond_budget = 5  # The whole budget does not reach its minimum.


class BudgetUse(NamedTuple):
    """What a budget did. Money includes freight."""

    budget: float
    spent: float = 0.0
    wanted: float = 0.0  # What would be spent with no budget.
    gain_forgone: float = 0.0
    more_money: float = 0.0
    more_gain: float = 0.0  # What that much more would earn.


class Decision(NamedTuple):
    """What to order of each item, and how its supplier's terms or a budget affected that."""

    quantity: Array
    cut_by: Array  # The `OrderLimit` that cut it short.
    gain: Array  # After its part of the freight.
    verdict: Array  # Its supplier's `Verdict`.
    cycle_days: Array  # Between its supplier's orders.
    topped_up: Array  # The units that are there only to reach a minimum or free freight.
    left_out: Array  # The units that the budget could not buy.
    promise_unfunded: Array  # 1 if for that reason it misses its `min_fill_rate`.
    parts: Array  # Those of the quantity's `Breakdown`.

    @classmethod
    def nothing(cls, size: int) -> "Decision":
        """No order for any of so many items."""
        return cls._make([*np.zeros((len(cls._fields) - 1, size)), Breakdown.empty(size).parts])


def decide(
    policy: OrderPolicy,
    position: StockPosition,
    today: Array,
    budget: float | None = None,
    observe: Callable[[Array, DailyDemand], None] | None = None,
) -> tuple[Decision, BudgetUse | None]:
    """Today's orders for a policy's items, all of which must have a Q above 0.

    The daily demand takes much memory, so it is shown to `observe` some rows at a time.
    """
    rules = policy.rules
    joint = rules.terms.joint
    decision = Decision.nothing(len(today))
    weighed = joint | (budget is not None)
    cycles = rules.cycles(rules.review_days) if weighed.any() else None

    @np.errstate(all="ignore")
    def work(rows: Array) -> tuple[Array, GainCurves] | None:
        """Take a batch of rows, in which either all or none have a supplier with terms."""
        some, stock = policy.take(rows), position.take(rows)
        demand = some.forecast.from_day(today[rows])
        if observe:
            observe(rows, demand)
        if not joint[rows[0]]:
            order, breakdown = place_orders(some, stock, demand)
            decision.quantity[rows], decision.cut_by[rows] = order
            decision.parts[rows] = breakdown.parts
        if cycles and weighed[rows[0]]:
            own = decision.quantity[rows]
            return rows, gain_curves(some.rules, stock, demand, cycles.take(rows), own)
        return None

    cases = np.flatnonzero(~joint), np.flatnonzero(joint)
    tasks = [rows for case in cases for rows in batches(case, policy.BATCH_ITEMS)]
    done = ordered_map(work, tasks)
    parts = list(filter(None, tracked(done, len(tasks), "Ordering") if observe else done))
    if not parts:
        unspent = (
            None if budget is None else BudgetUse(budget, more_money=EXTRA_BUDGET_SHARE * budget)
        )
        return decision, unspent
    rows = np.flatnonzero(weighed)
    purchase = Purchase(gather(len(today), parts), rules.terms).take(rows)
    together, use = _together(purchase, rules.take(rows), take(decision, rows), budget)
    put(decision, rows, together)
    return decision, use


@np.errstate(all="ignore")
def _together(
    purchase: Purchase, rules: ReorderRules, own: Decision, budget: float | None
) -> tuple[Decision, BudgetUse | None]:
    """Decide for each supplier, and then keep to any budget. Every array has a row per line.

    `own` has the orders of the lines whose suppliers have no terms.
    """
    curves, terms = purchase.curves, purchase.terms
    unforced = np.where(terms.joint, curves.unconstrained_optimum, curves.quantity[:, -1])
    wanted = np.where(terms.joint, _orders_worth_placing_today(purchase, rules), unforced)
    order, use = (wanted, None) if budget is None else _fit_to_budget(budget, purchase, wanted)

    own_value, value = (terms.total(purchase.value(x)).round(8) for x in (unforced, order))
    topped_up = (order - unforced).clip(0)
    money = np.inf if budget is None else budget
    verdicts = {  # The first that applies holds.
        Verdict.out_of_reach: (terms.total(curves.value.max(axis=1)) < terms.minimum)
        & (own_value > 0),
        Verdict.wait: terms.joint & (terms.total(wanted) == 0),
        Verdict.beyond_budget: (terms.least_spent > money) & (terms.minimum > 0),
        Verdict.raised_to_free_freight: (terms.charge(np.maximum(own_value, terms.minimum)) > 0)
        & (value >= terms.free_from),
        Verdict.raised_to_minimum: (terms.total(topped_up) > 0) & (terms.minimum > 0),
    }
    kept, in_full = (curves.at(curves.fill_rate_reward, x) for x in (order, wanted))
    breakdown = breakdown_of_optimum(curves, rules.items).where(terms.joint, Breakdown(own.parts))
    decision = Decision(
        quantity=order,
        cut_by=np.where(terms.joint, curves.cut_by, own.cut_by),
        gain=purchase.gain(order),
        verdict=np.select(list(verdicts.values()), list(verdicts), Verdict.order),
        cycle_days=rules.review_days / curves.share_of_cycle,
        topped_up=topped_up,
        left_out=(wanted - order).clip(0),
        promise_unfunded=kept < in_full - 1e-9,
        parts=breakdown.adjust_total("supplier", wanted).adjust_total("budget", order).parts,
    )
    return decision, use


def _orders_worth_placing_today(purchase: Purchase, rules: ReorderRules) -> Array:
    """The best order of each supplier that has terms, or nothing if it is better to wait."""
    curves = purchase.curves
    terms = purchase.terms
    order = np.zeros(len(rules.price))
    # Any order is at least the minimum, and pays any freight that is never waived. Waiting saves
    # the costs of those two, so a supplier with less at stake need not be weighed.
    least_holding = terms.least(curves.holding / rules.items.unit_cost) * terms.minimum / 2
    freight = terms.shared_cost * np.isinf(terms.free_from) * curves.share_of_cycle
    weighed = terms.joint & (terms.total(curves.saved_soon[:, -1]) > least_holding + freight)
    if weighed.any():
        order[weighed] = purchase.take(weighed).best()
    ordering = rules.items.order_cost * (order > 0) + terms.charge_by_line(purchase.value(order))
    waiting_saves = ordering * curves.share_of_cycle + curves.holding * order / 2
    return order * (terms.total(curves.at(curves.saved_soon, order) - waiting_saves) > 0)


def _fit_to_budget(budget: float, whole: Purchase, wanted: Array) -> tuple[Array, BudgetUse]:
    """The best order that a budget allows from the suppliers whose orders are `wanted`."""
    terms = whole.terms
    in_full = whole.spent(wanted)
    more_money = EXTRA_BUDGET_SHARE * budget
    lines = np.where(terms.joint, terms.total(wanted), wanted) > 0
    purchase = whole.take(lines)

    def best_for(money: float) -> tuple[Array, float]:
        order = wanted.copy()
        if money < in_full:
            order[lines] = purchase.within(money)
        return order, float(whole.gain(order).sum())

    order, gain = best_for(budget)
    forgone, more = (max(best_for(x)[1] - gain, 0) for x in (np.inf, budget + more_money))
    return order, BudgetUse(budget, whole.spent(order), in_full, forgone, more_money, more)
