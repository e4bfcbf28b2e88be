"""Today's orders, where a supplier's terms or a budget tie the items together.

A supplier's best order is read off its items' `GainCurves`: the one that gains most after freight,
among those that reach its minimum. It is placed today if what it saves before the next review's
order could arrive outweighs what waiting for that review saves: a review's share of its ordering
costs, and of holding half of it. A budget then goes to the suppliers' orders where it gains most.
"""

from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.ordering.frontiers import (
    COARSEST,
    FINEST,
    Frontier,
    by_dynamic_programming,
    by_priority,
    upper_hulls,
)
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.planning.plan import ReorderRules

FEW_LINES = 24  # With no more than this in all, all the curves' orders are combined.
OPTIONS_IN_ALL = 6000  # The suppliers' orders among which a budget chooses.
MORE_MONEY = 0.1  # The share of the budget whose further gain is reported.


class Verdict(Enum):
    """What is decided for a supplier that has terms."""

    order = 0
    raised_to_minimum = 1
    raised_to_free_freight = 2
    wait = 3
    out_of_reach = 4  # It needs an order, and no allowed one reaches its minimum.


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
    verdict: Array  # The value of its supplier's `Verdict`.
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


def joint_orders(curves: GainCurves, rules: ReorderRules, budget: float | None) -> JointOrders:
    """Decide for each supplier, and then keep to any budget.

    A *choice* is a column of the curves' tables for each item.
    """
    terms, rows, merit = rules.terms, np.arange(len(curves.value)), curves.merit
    # Where there are no terms, an item's own order is made its best, so that only a budget cuts it.
    alone = np.flatnonzero(~terms.joint & (curves.quantity[:, -1] > 0))
    merit[alone, -1] = merit[alone].max(axis=1) + 1e-9 * curves.value[alone, -1]
    unforced = np.where(terms.joint, merit.argmax(axis=1), merit.shape[1] - 1)
    choice, verdict = unforced * ~terms.joint, np.where(terms.joint, Verdict.wait.value, 0)

    # Waiting saves at least this, so a supplier with less at stake need not be weighed.
    least_holding = terms.least(curves.holding / rules.items.unit_cost) * terms.minimum / 2
    freight = terms.shared_cost * np.isinf(terms.free_from) * curves.share_of_cycle
    at_stake = terms.total(curves.saved_soon[:, -1])
    weighed = np.flatnonzero(terms.joint & (at_stake > least_holding + freight))
    budgeted = alone[: len(alone) * (budget is not None)]
    frontier_of, offers = _Frontiers(curves.value, merit, np.r_[weighed, budgeted]), []
    for at in pd.Series(weighed).groupby(terms.supplier[weighed]).indices.values():
        lines = weighed[at]
        offer, verdict[lines] = _suppliers_offer(frontier_of(lines), lines, curves, rules, unforced)
        if offer:
            choice[lines] = offer.options(len(offer.gain) - 1)
            offers.append((lines, offer))
    needs_stock = terms.total(curves.quantity[rows, unforced]) > 0
    blocked = terms.total(curves.value.max(axis=1)) < terms.minimum
    verdict[blocked & needs_stock] = Verdict.out_of_reach.value

    wanted, use = choice, None
    if budget is not None:
        # Lines of like cost go together, so that a dear pack does not stand in the way of others.
        by_cost = alone[np.argsort(curves.value[alone, 1], kind="stable")]
        lots = np.array_split(by_cost, 1 if len(alone) <= FEW_LINES else FEW_LINES)
        offers += [(lines, frontier_of(lines)) for lines in lots if lines.size]
        choice, use = _within_budget(budget, offers, wanted, curves, rules)
    quantity, broken = curves.quantity[rows, choice], curves.broken_promise
    return JointOrders(
        quantity=quantity,
        gain=_gain_after_freight(curves, rules, choice),
        verdict=verdict,
        topped_up=(quantity - curves.quantity[rows, unforced]).clip(0),
        left_out=(curves.quantity[rows, wanted] - quantity).clip(0),
        promise_unfunded=broken[rows, choice] > broken[rows, wanted] + 1e-9,
        budget=use,
    )


class _Frontiers:
    """Gives the frontier of any of the `lines` that are to be weighed."""

    def __init__(self, value: Array, merit: Array, lines: Array) -> None:
        self._value, self._merit, self._exact = value, merit, len(lines) <= FEW_LINES
        self._hull = np.zeros(value.shape, int)
        if not self._exact:
            self._hull[lines] = upper_hulls(value[lines], merit[lines])

    def __call__(self, lines: Array) -> Frontier:
        value, merit = self._value[lines], self._merit[lines]
        if not self._exact:
            return by_priority(value, merit, self._hull[lines])
        # Of the columns that repeat an order, the last is kept.
        distinct = [np.flatnonzero(np.diff(row, append=-1) != 0) for row in value]
        parts = [(v[at], m[at]) for v, m, at in zip(value, merit, distinct, strict=True)]
        exact = by_dynamic_programming(parts, FINEST * max(len(lines) / 3, 1))
        return replace(
            exact,
            options=lambda at: np.array(
                [x[k] for x, k in zip(distinct, exact.options(at), strict=True)]
            ),
        )


def _suppliers_offer(
    frontier: Frontier, lines: Array, curves: GainCurves, rules: ReorderRules, unforced: Array
) -> tuple[Frontier | None, int]:
    """The orders that a supplier would accept, with freight, up to its best; and the verdict."""
    terms, share_of_cycle = rules.terms.take(lines[:1]), curves.share_of_cycle[lines[0]]
    freight, value = terms.charge(frontier.spent.round(8)), frontier.spent.round(8)
    accepted = np.flatnonzero((value == 0) | (value >= terms.minimum))
    net = replace(frontier, spent=value + freight, gain=frontier.gain - freight * share_of_cycle)
    offer = net.among(accepted).rising(len(accepted))
    best = offer.options(len(offer.gain) - 1)
    quantity, value = curves.quantity[lines, best], curves.value[lines, best].sum().round(8)
    ordering = (rules.items.order_cost[lines] * (quantity > 0)).sum() + terms.charge(value)[0]
    waiting_saves = ordering * share_of_cycle + curves.holding[lines] @ quantity / 2
    if not curves.saved_soon[lines, best].sum() > waiting_saves:
        return None, Verdict.wait.value
    own_value = curves.value[lines, unforced[lines]].sum()
    if own_value < terms.free_from[0] <= value and terms.shared_cost[0] > 0:
        return offer, Verdict.raised_to_free_freight.value
    return offer, (
        Verdict.raised_to_minimum if own_value < terms.minimum[0] else Verdict.order
    ).value


def _within_budget(
    budget: float,
    offers: list[tuple[Array, Frontier]],
    wanted: Array,
    curves: GainCurves,
    rules: ReorderRules,
) -> tuple[Array, BudgetUse]:
    """The best choice among the suppliers' offers that the budget allows."""
    rows, terms, more_money = np.arange(len(wanted)), rules.terms, MORE_MONEY * budget

    def spent_and_gain(choice: Array) -> tuple[float, float]:
        value = curves.value[rows, choice]
        spent = value.sum() + terms.charge_by_line(value).sum()
        return round(float(spent), 8), float(_gain_after_freight(curves, rules, choice).sum())

    in_full, full_gain = spent_and_gain(wanted)
    if in_full <= budget:
        return wanted, BudgetUse(budget, in_full, in_full, 0.0, more_money, 0.0)
    sizes = np.array([len(lines) for lines, _ in offers])
    kept = [
        x.rising(max(OPTIONS_IN_ALL * n // sizes.sum(), 8))
        for n, (_, x) in zip(sizes, offers, strict=True)
    ]
    resolution = min(FINEST * len(offers), COARSEST)
    together = by_dynamic_programming([(x.spent, x.gain) for x in kept], resolution)

    def best_for(money: float) -> Array:
        choice = 0 * wanted
        best = np.where(together.spent.round(8) <= money, together.gain, -np.inf).argmax()
        for (lines, _), offer, at in zip(offers, kept, together.options(int(best)), strict=True):
            choice[lines] = offer.options(at)
        return choice

    chosen = best_for(budget)
    (spent, gain), (_, with_more) = (
        spent_and_gain(chosen),
        spent_and_gain(best_for(budget + more_money)),
    )
    return chosen, BudgetUse(
        budget, spent, in_full, max(full_gain - gain, 0), more_money, max(with_more - gain, 0)
    )


def _gain_after_freight(curves: GainCurves, rules: ReorderRules, choice: Array) -> Array:
    """Each item's gain. An order by an item's own rule gains no less than any part of it."""
    chosen = np.arange(len(choice)), choice
    freight = rules.terms.charge_by_line(curves.value[chosen]) * curves.share_of_cycle
    whole = ~rules.terms.joint & (choice == curves.gain.shape[1] - 1)
    return np.where(whole, curves.gain.max(axis=1), curves.gain[chosen]) - freight
