"""The ordering decision at one review. `order` makes it once, and a backtest at every review.

There are two cases.

- An item whose supplier has no terms (freight or a minimum order value) follows its own single-item
  policy: see `policy.place_orders`.

- The items of a supplier with terms are a joint replenishment problem, which `purchase` solves. The
  joint order is placed today if the shortage cost that it avoids before the next review's order
  could arrive exceeds the saving from waiting: one review period's share of the fixed ordering
  costs, plus the cost of holding half of the order for a review period.

If the orders of both kinds together exceed a budget, `purchase` solves again with the budget as a
constraint.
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

EXTRA_BUDGET_SHARE = 0.1  # The gain from raising the budget by this fraction is reported.


class Verdict(IntEnum):
    """The outcome for a supplier with freight or a minimum order value: order, top up, or wait."""

    order = 0
    raised_to_minimum = 1
    raised_to_free_freight = 2
    wait = 3
    out_of_reach = 4  # Stock is needed, but no feasible order reaches the supplier's minimum.
    beyond_budget = 5  # The supplier's minimum, with freight, exceeds the whole budget.


class BudgetUse(NamedTuple):
    """Spending under a budget, and the expected gain lost to it. Amounts include freight."""

    budget: float
    spent: float = 0.0
    wanted: float = 0.0  # What would be spent with no budget.
    gain_forgone: float = 0.0
    more_money: float = 0.0
    more_gain: float = 0.0  # The extra expected gain if the budget rose by `more_money`.


class Decision(NamedTuple):
    """Each item's order quantity, and how freight, a supplier's minimum or a budget affected it."""

    quantity: Array
    cut_by: Array  # The `OrderLimit` that capped the quantity.
    gain: Array  # Expected gain over not ordering, net of the item's share of freight.
    verdict: Array  # The `Verdict` for the item's supplier.
    cycle_days: Array  # Days between orders to the item's supplier.
    topped_up: Array  # The units that are there only to reach a minimum or free freight.
    left_out: Array  # The units that the budget could not buy.
    promise_unfunded: Array  # 1 if the budget keeps the item from its `min_fill_rate`.
    parts: Array  # `Breakdown.parts` of the quantity.

    @classmethod
    def nothing(cls, size: int) -> "Decision":
        """Return a decision to order nothing, for `size` items."""
        return cls._make([*np.zeros((len(cls._fields) - 1, size)), Breakdown.empty(size).parts])


def decide(
    policy: OrderPolicy,
    position: StockPosition,
    today: Array,
    budget: float | None = None,
    observe: Callable[[Array, DailyDemand], None] | None = None,
) -> tuple[Decision, BudgetUse | None]:
    """Decide today's orders under `policy`; return the decision and any budget's `BudgetUse`.

    Every item must have an order quantity Q > 0. `today` is each item's current time, in days since
    the end of the sales history. The daily demand forecast is too large to keep, so `observe(rows,
    demand)`, if given, is called with the forecast of each batch of items.
    """
    rules = policy.rules
    joint = rules.terms.joint
    decision = Decision.nothing(len(today))
    weighed = joint | (budget is not None)
    cycles = rules.cycles(rules.review_days) if weighed.any() else None

    @np.errstate(all="ignore")
    def work(rows: Array) -> tuple[Array, GainCurves] | None:
        """Decide the `rows` that are ordered independently, writing the results into `decision`.

        Returns (`rows`, their gain curves) if a joint order or a budget needs the curves, or else
        None. Either all of the `rows` are ordered jointly with their supplier's other items, or
        none are.
        """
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
    together, use = _decide_jointly(purchase, rules.take(rows), take(decision, rows), budget)
    put(decision, rows, together)
    return decision, use


@np.errstate(all="ignore")
def _decide_jointly(
    purchase: Purchase, rules: ReorderRules, own: Decision, budget: float | None
) -> tuple[Decision, BudgetUse | None]:
    """Choose each supplier's joint order, and then cut all orders to fit any budget.

    `own` holds the orders already decided for the items whose supplier has neither freight nor a
    minimum order value. Returns the final decision, with a row per item, and the use of the budget.
    """
    curves, terms = purchase.curves, purchase.terms
    unforced = np.where(terms.joint, curves.unconstrained_optimum, curves.quantity[:, -1])
    wanted = np.where(terms.joint, _orders_worth_placing_today(purchase, rules), unforced)
    order, use = (wanted, None) if budget is None else _fit_to_budget(budget, purchase, wanted)

    own_value, value = (terms.total(purchase.value(x)).round(8) for x in (unforced, order))
    topped_up = (order - unforced).clip(0)
    money = np.inf if budget is None else budget
    verdicts = {  # The first verdict that applies is used.
        Verdict.out_of_reach: (terms.total(curves.value.max(axis=1)) < terms.minimum)
        & (own_value > 0),
        Verdict.wait: terms.joint & (terms.total(wanted) == 0),
        Verdict.beyond_budget: (terms.min_order_spend > money) & (terms.minimum > 0),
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
    """Return each item's units in its supplier's best joint order, or 0 if waiting costs less.

    Waiting means postponing the supplier's whole order to the next review. Items whose supplier has
    neither freight nor a minimum order value get 0.
    """
    curves = purchase.curves
    terms = purchase.terms
    order = np.zeros(len(rules.price))
    # A lower bound on the saving from waiting: any order holds at least the minimum value, and pays
    # any freight that is never waived. Suppliers whose avoidable shortage cost is below this bound
    # are skipped.
    least_holding = terms.least(curves.holding / rules.items.unit_cost) * terms.minimum / 2
    freight = terms.shared_cost * np.isinf(terms.free_from) * curves.share_of_cycle
    weighed = terms.joint & (terms.total(curves.saved_soon[:, -1]) > least_holding + freight)
    if weighed.any():
        order[weighed] = purchase.take(weighed).best()
    ordering = rules.items.order_cost * (order > 0) + terms.charge_by_line(purchase.value(order))
    waiting_saves = ordering * curves.share_of_cycle + curves.holding * order / 2
    return order * (terms.total(curves.at(curves.saved_soon, order) - waiting_saves) > 0)


def _fit_to_budget(budget: float, whole: Purchase, wanted: Array) -> tuple[Array, BudgetUse]:
    """Return the best order quantities within `budget`, and a summary of the budget's use.

    `whole` is the purchasing problem for all items, and `wanted` holds their quantities with no
    budget. Only suppliers that have an order in `wanted` are considered.
    """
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
