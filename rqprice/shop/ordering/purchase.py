"""The choice of all of today's orders, where suppliers' terms or a budget tie them together.

    Maximise   Σ merit(x) − (T/W)·freight,   over each line's allowed orders x,

where each supplier gets either no order or one of at least its minimum, freight is waived from its
level for that, and the orders and their freight cost at most the budget. A line's merit is its gain
with promises kept first, and T/W is one review's share of the supplier's cycle: see `gain_curves`.

This is a multiple-choice knapsack, and is solved in three steps.

1. Marginal analysis. A supplier's lines form a `_Pool`, whose packs are bought in the order of what
   they gain for their money. Each place at which to stop is an option.
2. Dynamic programming. Options are combined, first within each supplier and then across them. Of
   those that cost about the same, only the best is kept.
3. What is left of a budget goes, pack by pack, to the lines that gain most by it.

Marginal analysis misjudges a large pack, or a line's own cost, at the point where the money runs
out. That matters if few lines are bought, so each of the most promising has a pool to itself.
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

SEPARATE_POOLS = 50  # Each takes a few milliseconds.
BREAKPOINTS = (
    100  # A pool's options lie at so many even sums of money, and at as many ends of steps.
)
SPEND_BINS = 500  # So many sums are told apart when options are combined.
SHARED = -1  # The pool of the lines that are not alone, and the supplier of those with no terms.


@dataclass(frozen=True)
class _Pool(PerItem):
    """A row for each step from one size of a line to the next, the best for its money first.

    A *stop* counts the packs that have been bought in that order. A least order counts as one.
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
        """Stops up to the value `most`, with the best one and the first to reach each threshold."""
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
    """Some orders from the same pools, a row for each."""

    spent: Array
    objective: Array
    breakpoints: Array  # A column per pool.

    def where(self, kept: Array) -> "_Options":
        return _Options(self.spent[kept], self.objective[kept], self.breakpoints[kept])

    def or_nothing(self) -> "_Options":
        """No order at all, and those of these that gain more than any that cost less."""
        options = _Options(*(np.insert(column, 0, 0, axis=0) for column in self))
        options = options.where(np.lexsort((-options.objective, options.spent)))
        return options.where(np.diff(np.maximum.accumulate(options.objective), prepend=-np.inf) > 0)


def _combined(
    parts: list[_Options], most: float, accepted: Callable[[Array], Array] = np.isfinite
) -> _Options:
    """The best ways to take one option of each part, for each of `TOTALS` sums up to `most`.

    Only a sum that is `accepted` competes, so that one just under a minimum cannot displace one
    just over it.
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
    """The orders from one supplier's pools that meet its minimum and, with freight, the budget."""

    def accepted(value: Array) -> Array:
        value = value.round(8)
        return (value >= terms.minimum) & (value + terms.charge(value) <= budget)

    thresholds = [terms.minimum, terms.threshold]
    return _combined([pool.options(most, thresholds) for pool in pools], most, accepted)


def _buy(order: Array, pools: list[_Pool], options: _Options) -> None:
    """Add the best of some options to an order."""
    for pool, packs_bought in zip(
        pools, options.breakpoints[options.objective.argmax()], strict=True
    ):
        packs = (packs_bought - pool.packs.cumsum() + pool.packs).clip(0, pool.packs)
        np.add.at(order, pool.line, pool.quantity * packs / pool.packs)
    order.round(9, out=order)


@dataclass(frozen=True)
class Purchase(PerItem):
    """Some lines' curves and their suppliers' terms. An *order* is a quantity for each line."""

    curves: GainCurves
    terms: SupplierTerms

    def value(self, order: Array) -> Array:
        """Each line's value."""
        return self.curves.at(self.curves.value, order)

    def spent(self, order: Array) -> float:
        """What an order costs in all, with freight."""
        value = self.value(order)
        return round(float(value.sum() + self.terms.charge_by_line(value).sum()), 8)

    def gain(self, order: Array) -> Array:
        """Each line's gain, less its part of the freight."""
        freight = self.terms.charge_by_line(self.value(order)) * self.curves.share_of_cycle
        return self.curves.at(self.curves.gain, order) - freight

    def best(self) -> Array:
        """Each supplier's best order, were it to get one today and money were no object."""
        order = self.curves.unconstrained_optimum.copy()
        short = self.terms.total(self.value(order)) < self.terms.threshold
        order[short] = 0
        for pools, options in self._offers(np.inf, short):
            if options.objective.size:
                _buy(order, pools, options)
        return order

    def within(self, budget: float) -> Array:
        """The best order that a budget allows."""
        order = np.zeros(len(self.terms.supplier))
        if offers := self._offers(budget, order == 0):
            whole = _combined([options.or_nothing() for _, options in offers], budget)
            _buy(order, [pool for pools, _ in offers for pool in pools], whole)
        return self._filled(order, budget)

    def _offers(self, budget: float, lines: Array) -> list[tuple[list[_Pool], _Options]]:
        """For each supplier of some lines, its pools and the orders it accepts, with freight."""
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
        """Spend what is left on whichever line then gains most, until none does."""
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
