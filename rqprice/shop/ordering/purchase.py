"""Joint replenishment: choose all order quantities under suppliers' terms and a budget.

    Maximise   Σ objective(x) − (T/W)·freight,   over each line's feasible quantities x,

subject to two constraints: each supplier's order is either empty or at least its minimum value, and
goods plus freight cost at most the budget. Freight is waived from the free-freight threshold. A
line's objective is its expected gain plus a reward for meeting `min_fill_rate`, and T/W is the
review period over the supplier's order cycle: see `gain_curves`.

This is a multiple-choice knapsack problem, and is solved heuristically in three steps.

1. Marginal analysis. A supplier's lines form a `_Pool`, whose packs are ranked by gain per unit of
   money. Each breakpoint, at which buying down the ranking could stop, is a candidate order.

2. Dynamic programming over discretised spending. Candidates are combined, first within each
   supplier and then across suppliers, and only the best in each spending bin is kept.

3. Greedy completion. Any remaining budget goes to the lines that gain most from it.

Marginal analysis misjudges a large pack, or a line's fixed cost, at the point where the budget runs
out. That matters if few lines are bought, so each of the most promising lines has its own pool.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from rqprice.arrays import Array, Real
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.supplier_terms import SupplierTerms

SEPARATE_POOLS = 50  # The number of lines given their own pool. Each takes a few milliseconds.
BREAKPOINTS = 100  # Candidates per pool at evenly spaced values, and again at ends of steps.
SPEND_BINS = 500  # The number of spending bins in the dynamic programme.
SHARED = -1  # The pool of the lines that are not alone, and the supplier of those with no terms.


@dataclass(frozen=True)
class _Pool(PerItem):
    """The linear segments (steps) of some items' gain curves, ranked by gain per unit of money.

    A *line* is one item of an order. Packs are bought down the ranking, and a *breakpoint* is the
    number of packs after which buying stops. An item's minimum order counts as one pack.
    """

    line: Array
    start: Array  # The line's quantity before the step.
    packs: Array
    quantity: Array  # This and the next two are what the step adds.
    value: Array
    objective: Array

    @classmethod
    def of(cls, curves: GainCurves) -> "_Pool":
        quantity, value, objective = map(np.diff, (curves.quantity, curves.value, curves.objective))
        packs = np.rint(quantity / curves.step[:, None])
        packs[:, 0] = 1
        # A step that leads to a better one, such as a price break, is ranked with it. These rates
        # are the slopes of the curve's concave hull, so they fall along each line.
        money = value.clip(1e-9)
        rates = [
            isotonic_regression(gain / cost, weights=cost, increasing=False).x
            for gain, cost in zip(objective, money, strict=True)
        ]
        line, column = np.nonzero(quantity > 0)
        tables = curves.quantity, packs, quantity, value, objective
        steps = cls(line, *(table[line, column] for table in tables))
        return steps.take(np.argsort(-np.array(rates)[line, column], kind="stable"))

    def options(self, most: float, thresholds: list[Real]) -> "_Options":
        """Return candidate orders that cost at most `most`, each buying the top-ranked packs.

        The candidates include the number of packs with the highest objective, and the fewest packs
        whose cost reaches each amount in `thresholds`.
        """
        # What has been bought by the end of each step.
        packs, value, objective = (
            np.r_[0, x.cumsum()] for x in (self.packs, self.value, self.objective)
        )
        sums = np.r_[np.linspace(0, most, BREAKPOINTS), thresholds]
        reaching = np.ceil(np.interp(sums - 1e-9, np.maximum.accumulate(value), packs))
        breakpoints = np.unique(
            np.r_[reaching, packs[:: len(packs) // BREAKPOINTS + 1], packs[objective.argmax()]]
        )
        spent = np.interp(breakpoints, packs, value)
        options = _Options(spent, np.interp(breakpoints, packs, objective), breakpoints[:, None])
        return options.where(spent <= most + 1e-9)


class _Options(NamedTuple):
    """Candidate orders, one per row: the cost, the objective, and the packs from each `_Pool`."""

    spent: Array
    objective: Array
    breakpoints: Array  # A column per pool.

    def where(self, kept: Array) -> "_Options":
        return _Options(self.spent[kept], self.objective[kept], self.breakpoints[kept])

    def or_nothing(self) -> "_Options":
        """Add the empty order, and keep the candidates on the cost–objective Pareto frontier."""
        options = _Options(*(np.insert(column, 0, 0, axis=0) for column in self))
        options = options.where(np.lexsort((-options.objective, options.spent)))
        return options.where(np.diff(np.maximum.accumulate(options.objective), prepend=-np.inf) > 0)


def _combined(
    parts: list[_Options], most: float, accepted: Callable[[Array], Array] = np.isfinite
) -> _Options:
    """Knapsack dynamic programme: the best choice of one candidate per part, in each spending bin.

    Total spending is at most `most`. Only totals that pass `accepted` compete, so that a total just
    under a supplier's minimum cannot displace one just over it.
    """
    if len(parts) == 1:
        return parts[0].where(accepted(parts[0].spent))
    first = _combined(parts[: len(parts) // 2], most)
    second = _combined(parts[len(parts) // 2 :], most)
    sums = np.add.outer(first.spent, second.spent)
    one, other = np.nonzero((sums <= most + 1e-9) & accepted(sums))
    spent = sums[one, other]
    objective = first.objective[one] + second.objective[other]

    total = np.ceil(SPEND_BINS * (spent / spent.max(initial=1e-9))).astype(int)
    best = np.full(SPEND_BINS + 1, -np.inf)
    np.maximum.at(best, total, objective)
    winners = np.flatnonzero(objective == best[total])
    kept = winners[np.unique(total[winners], return_index=True)[1]]
    breakpoints = np.c_[first.breakpoints[one[kept]], second.breakpoints[other[kept]]]
    return _Options(spent[kept], objective[kept], breakpoints)


def _offer(pools: list[_Pool], terms: SupplierTerms, most: float, budget: float) -> _Options:
    """Return a supplier's candidate orders that meet its minimum order value and fit the budget.

    `pools` holds the supplier's ranked packs. The goods may cost at most `most`, and goods plus
    freight at most `budget`. The returned costs and objectives exclude freight.
    """

    def accepted(value: Array) -> Array:
        value = value.round(8)
        return (value >= terms.minimum) & (value + terms.charge(value) <= budget)

    thresholds = [terms.minimum, terms.threshold]
    return _combined([pool.options(most, thresholds) for pool in pools], most, accepted)


def _buy(order: Array, pools: list[_Pool], options: _Options) -> None:
    """Add the quantities of the candidate with the highest objective to `order`, in place."""
    for pool, packs_bought in zip(
        pools, options.breakpoints[options.objective.argmax()], strict=True
    ):
        packs = (packs_bought - pool.packs.cumsum() + pool.packs).clip(0, pool.packs)
        np.add.at(order, pool.line, pool.quantity * packs / pool.packs)
    order.round(9, out=order)


@dataclass(frozen=True)
class Purchase(PerItem):
    """A joint replenishment problem: items' gain curves, and suppliers' freight and minimums.

    A *line* is one item. In the methods, an `order` is an array with a quantity for each line.
    """

    curves: GainCurves
    terms: SupplierTerms

    def value(self, order: Array) -> Array:
        """Return each line's purchase cost at the quantities in `order`, without freight."""
        return self.curves.at(self.curves.value, order)

    def spent(self, order: Array) -> float:
        """Return the total cost of the quantities in `order`, including freight."""
        value = self.value(order)
        return round(float(value.sum() + self.terms.charge_by_line(value).sum()), 8)

    def gain(self, order: Array) -> Array:
        """Return each line's expected gain from `order`, less its share of the freight."""
        freight = self.terms.charge_by_line(self.value(order)) * self.curves.share_of_cycle
        return self.curves.at(self.curves.gain, order) - freight

    def best(self) -> Array:
        """Return the best quantities given freight and minimum order values, with no budget."""
        order = self.curves.unconstrained_optimum.copy()
        short = self.terms.total(self.value(order)) < self.terms.threshold
        order[short] = 0
        for pools, options in self._offers(np.inf, short):
            if options.objective.size:
                _buy(order, pools, options)
        return order

    def within(self, budget: float) -> Array:
        """Return the best order quantities found that cost at most `budget`, including freight."""
        order = np.zeros(len(self.terms.supplier))
        if offers := self._offers(budget, order == 0):
            whole = _combined([options.or_nothing() for _, options in offers], budget)
            _buy(order, [pool for pools, _ in offers for pool in pools], whole)
        return self._filled(order, budget)

    def _offers(self, budget: float, lines: Array) -> list[tuple[list[_Pool], _Options]]:
        """Return (ranked packs, candidate orders) for each supplier of the items in mask `lines`.

        Each candidate meets the supplier's minimum order value and fits `budget`. The candidates'
        costs and objectives include freight.
        """
        curves, terms = self.curves, self.terms
        affordable = curves.most_for(np.where(lines, budget, 0))
        steps = self._all_steps.take(self._all_steps.start < affordable[self._all_steps.line])
        alone = pd.unique(steps.line)[:SEPARATE_POOLS]
        pool_of_step = np.where(np.isin(steps.line, alone), steps.line, SHARED)
        supplier = np.where(terms.joint, terms.supplier, SHARED)
        wanted = self.value(curves.unconstrained_optimum) + curves.value[:, 1]

        offers = []
        for number, rows in pd.Series(pool_of_step).groupby(supplier[steps.line]).indices.items():
            pools = [
                steps.take(rows[pool_of_step[rows] == x]) for x in np.unique(pool_of_step[rows])
            ]
            line = steps.line[rows[0]]
            own = terms.take(line)
            # No good order is far beyond both what the lines want and what the terms ask for.
            most = min(budget, 2 * max(wanted[supplier == number].sum(), own.threshold))
            goods = _offer(pools, own, most, budget)
            value = goods.spent.round(8)
            freight = own.charge(value)
            objective = goods.objective - freight * curves.share_of_cycle[line]
            offers.append((pools, _Options(value + freight, objective, goods.breakpoints)))
        return offers

    @cached_property
    def _all_steps(self) -> _Pool:
        return _Pool.of(self.curves)

    def _filled(self, order: Array, budget: float) -> Array:
        """Spend what is left of `budget` greedily, each time on the item that gains most.

        Modifies `order` in place, and returns it.
        """
        curves, terms = self.curves, self.terms
        while (left := budget - self.spent(order)) > 0:
            value = self.value(order)
            whole = terms.total(value)
            freight = terms.shared_cost * (whole == 0)
            more = np.minimum(
                curves.unconstrained_optimum, curves.most_for(value + left - freight)
            ).clip(order)
            gain = curves.at(curves.objective, more) - curves.at(curves.objective, order)
            gain -= freight * curves.share_of_cycle
            grown = whole + self.value(more) - value
            gain[grown < np.maximum(whole, terms.minimum)] = 0
            if not gain.max() > 1e-9:
                break
            order[gain.argmax()] = more[gain.argmax()]
        return order
