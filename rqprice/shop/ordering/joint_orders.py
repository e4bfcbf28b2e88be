"""Today's orders, where a supplier's terms or a budget tie the items together.

A supplier's best order, which `purchase` finds, is placed today if what it saves before the next
review's order could arrive outweighs what waiting for that review saves: a review's share of its
ordering costs, and of holding half of it. A budget then cuts the orders that would be placed.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.ordering.purchase import Purchase
from rqprice.shop.planning.plan import ReorderRules

MORE_MONEY = 0.1  # The share of the budget whose further gain is reported.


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
    spent: float
    wanted: float  # What would be spent with no budget.
    gain_forgone: float
    more_money: float
    more_gain: float  # What that much more would earn.

    @classmethod
    def unspent(cls, budget: float) -> "BudgetUse":
        """For a day on which nothing is needed."""
        return cls(budget, 0.0, 0.0, 0.0, MORE_MONEY * budget, 0.0)


@dataclass(frozen=True)
class JointOrders:
    """For each item of some `GainCurves`, what is ordered."""

    quantity: Array
    gain: Array  # After its part of the freight.
    verdict: Array  # Its supplier's `Verdict`.
    topped_up: Array  # The units that are there only to reach a minimum or free freight.
    left_out: Array  # The units that the budget could not buy.
    promise_unfunded: Array  # Whether for that reason it misses its `min_fill_rate`.
    budget: BudgetUse | None = None

    @classmethod
    def placed(cls, some: "JointOrders | None", rows: Array, size: int) -> "JointOrders":
        """The orders of `some` items in these rows of a longer list, with zeros in the others."""
        columns: dict[str, Array] = {
            each.name: np.zeros(size) for each in fields(cls) if each.name != "budget"
        }
        for name, column in columns.items() if some else ():
            column[rows] = getattr(some, name)
        columns["promise_unfunded"] = columns["promise_unfunded"] > 0
        return cls(**columns, budget=some.budget if some else None)


@np.errstate(all="ignore")
def joint_orders(curves: GainCurves, rules: ReorderRules, budget: float | None) -> JointOrders:
    """Decide for each supplier, and then keep to any budget."""
    terms, purchase = rules.terms, Purchase(curves, rules.terms)
    unforced = np.where(terms.joint, purchase.at_rate(0.0), curves.quantity[:, -1])
    wanted = np.where(terms.joint, _placed_today(purchase, rules), unforced)
    order, use = (wanted, None) if budget is None else _within(budget, purchase, wanted)

    own_value, value = (terms.total(purchase.value(x)).round(8) for x in (unforced, order))
    most = terms.total(curves.value.max(axis=1))
    money, topped_up = np.inf if budget is None else budget, (order - unforced).clip(0)
    verdicts = {  # The first that applies holds.
        Verdict.out_of_reach: (most < terms.minimum) & (own_value > 0),
        Verdict.wait: terms.joint & (terms.total(wanted) == 0),
        Verdict.beyond_budget: (terms.least_spent > money) & (terms.minimum > 0),
        Verdict.raised_to_free_freight: (terms.charge(own_value) > 0) & (value >= terms.free_from),
        Verdict.raised_to_minimum: (terms.total(topped_up) > 0) & (terms.minimum > 0),
    }
    kept, in_full = (curves.at(curves.kept_promise, x) for x in (order, wanted))
    return JointOrders(
        quantity=order,
        gain=purchase.net(curves.gain, order),
        verdict=np.select(list(verdicts.values()), list(verdicts), Verdict.order),
        topped_up=topped_up,
        left_out=(wanted - order).clip(0),
        promise_unfunded=kept < in_full - 1e-9,
        budget=use,
    )


def _placed_today(purchase: Purchase, rules: ReorderRules) -> Array:
    """The best order of each supplier that has terms, or nothing if it is better to wait."""
    curves, terms, order = purchase.curves, purchase.terms, np.zeros(len(rules.price))
    # Waiting saves at least this, so a supplier with less at stake need not be weighed.
    least_holding = terms.least(curves.holding / rules.items.unit_cost) * terms.minimum / 2
    freight = terms.shared_cost * np.isinf(terms.free_from) * curves.share_of_cycle
    weighed = terms.joint & (terms.total(curves.saved_soon[:, -1]) > least_holding + freight)
    if weighed.any():
        order[weighed] = purchase.take(weighed).best()
    ordering = rules.items.order_cost * (order > 0) + terms.charge_by_line(purchase.value(order))
    waiting_saves = ordering * curves.share_of_cycle + curves.holding * order / 2
    return order * (terms.total(curves.at(curves.saved_soon, order) - waiting_saves) > 0)


def _within(budget: float, whole: Purchase, wanted: Array) -> tuple[Array, BudgetUse]:
    """The best order that a budget allows from the suppliers whose orders are `wanted`."""
    terms, in_full, more_money = whole.terms, whole.spent(wanted), MORE_MONEY * budget
    lines = np.where(terms.joint, terms.total(wanted), wanted) > 0
    purchase = whole.take(lines)

    def best_for(money: float) -> tuple[Array, float]:
        order = wanted.copy()
        if money < in_full:
            order[lines] = purchase.within(money)
        return order, float(whole.net(whole.curves.gain, order).sum())

    order, gain = best_for(budget)
    forgone, more = (max(best_for(x)[1] - gain, 0) for x in (np.inf, budget + more_money))
    return order, BudgetUse(budget, whole.spent(order), in_full, forgone, more_money, more)
