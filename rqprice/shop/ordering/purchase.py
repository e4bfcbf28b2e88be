"""The choice of all of today's orders, where suppliers' terms or a budget tie them together.

    Maximise   Σ gain(x) − (T/W)·freight,   over each line's allowed orders x,

where each supplier gets either no order or one of at least its minimum, freight is waived from its
level for that, and the orders and their freight cost at most the budget.

The method is marginal analysis. Money is given a price λ, and each line takes the order with the
most gain(x) − λ·value(x). For a supplier's minimum, or its free freight, its own λ is lowered until
its lines reach that. For a budget, the common λ is raised until the orders fit, and what is then
left goes to the lines that gain most by it. That is near the best where many lines are bought.
Where few are, whole packs and the costs of lines matter, so `knapsack` may improve on it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.ordering.knapsack import best_combination
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.supplier_terms import SupplierTerms

BISECTIONS = 24
LEAST_RATE, MOST_RATE = 1e-6, 1e5  # Of gain to money. λ is sought in proportion between these.
SUPPLIERS_TRIED = 4  # Of those at the margin of a budget.
CORE_LINES = 200  # The knapsack takes about a millisecond for each.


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

    def net(self, table: Array, order: Array) -> Array:
        """Each line's gain or merit, less its part of the freight."""
        freight = self.terms.charge_by_line(self.value(order)) * self.curves.share_of_cycle
        return self.curves.at(table, order) - freight

    def best(self) -> Array:
        """Each supplier's best order, were it to get one today and money were no object."""
        order = self._choose(0.0, forced=np.ones(len(self.terms.supplier), bool))[0]
        raised = self.terms.total(order > self.at_rate(0.0)) > 0  # The lines of such suppliers.
        if raised.sum() > CORE_LINES:  # Among so many, one pack's rounding matters little.
            return order
        for lines in pd.Series(order).groupby(self.terms.supplier).indices.values():
            if raised[lines[0]]:
                order[lines] = self.take(lines)._improved(order[lines], np.inf)
        return order

    def within(self, budget: float) -> Array:
        """The best order that a budget allows.

        At the λ where the money runs out, some supplier may be about to enter with more than is
        left. Both ways are tried: making room for it, and going on without it.
        """
        terms, nobody = self.terms, np.zeros(len(self.terms.supplier), bool)
        barred, found = terms.least_spent > budget, [np.zeros(len(nobody))]
        for _ in range(SUPPLIERS_TRIED):
            fitting, too_much = self._around(budget, nobody, barred)
            found.append(self._filled(fitting, budget))
            entering = terms.joint & (terms.total(fitting) == 0) & (too_much > 0)
            if not entering.any():
                break
            first = terms.supplier == terms.supplier[entering.argmax()]
            found.append(self._filled(self._around(budget, first, barred)[0], budget))
            barred |= first
        order = max((x for x in found if self.spent(x) <= budget), key=self._merit)
        return self._improved(order, budget)

    def at_rate(self, rate: Array | float) -> Array:
        """Each line's best order, where a unit of money costs this `rate`: the method's λ."""
        curves = self.curves
        column = (curves.merit - np.reshape(rate, (-1, 1)) * curves.value).argmax(axis=1)
        return curves.quantity[np.arange(len(column)), column]

    def _merit(self, order: Array) -> float:
        return self.net(self.curves.merit, order).sum()

    def _improved(self, order: Array, budget: float) -> Array:
        """An order, or else a better combination of the lines that gain most for their money."""
        curves, other = self.curves, np.zeros(len(order))
        most = budget if np.isfinite(budget) else 2 * self.spent(order)  # No better one is more.
        affordable = (curves.value > 0) & (curves.value <= most)
        rate = np.max(curves.merit / curves.value, axis=1, where=affordable, initial=-np.inf)
        core = np.sort(np.argsort(-rate, kind="stable")[:CORE_LINES])
        other[core] = best_combination(curves.take(core), self.terms.take(core), most)
        if len(core) < len(order) and self._merit(other) < self._merit(order):
            return order  # The money reaches beyond the core.
        return max(order, self._filled(other, budget), key=self._merit)

    @cached_property
    def _thresholds(self) -> list[tuple[Array, Array, Array]]:
        """The orders that just reach the minimums, and free freight, `_with_figures`."""
        free = np.where(np.isinf(self.terms.free_from), 0, self.terms.free_from)
        targets = (
            x
            for x in (self.terms.minimum, np.maximum(free, self.terms.minimum) * (free > 0))
            if x.any()
        )
        return [self._with_figures(self._reaching(target)) for target in targets]

    def _with_figures(self, order: Array) -> tuple[Array, Array, Array]:
        return order, self.value(order), self.curves.at(self.curves.merit, order)

    def _reaching(self, target: Array) -> Array:
        """The best order whose value just reaches each supplier's target.

        A lower rate buys more than that, and a higher one less. Lines move in turn from the smaller
        order to the larger, and the last only as far as it must.
        """
        total = self.terms.total
        rates = _bracket(lambda rate: total(self.value(self.at_rate(rate))) >= target, -MOST_RATE)
        over, under = map(self.at_rate, rates)
        value = self.value(under)
        extra = self.value(over) - value
        before = pd.Series(extra).groupby(self.terms.supplier).cumsum().to_numpy() - extra
        lacking = target - total(value) - before
        in_part = np.minimum(self.curves.least_for(value + lacking), over)
        return np.where(lacking > 1e-9, in_part, under)

    def _choose(
        self, rate: float, forced: Array, barred: Array | bool = False
    ) -> tuple[Array, float]:
        """Each supplier's best order at a rate, and what all of them cost.

        A supplier that is `forced` to order pays its freight whatever it gets.
        """
        terms, order = self.terms, np.zeros(len(forced))
        best, spent = np.where(forced, -np.inf, 0), np.zeros(len(forced))
        for quantity, value, merit in (self._with_figures(self.at_rate(rate)), *self._thresholds):
            whole = terms.total(value).round(8)
            freight = terms.shared_cost * (whole < terms.free_from)
            worth = (
                terms.total(merit) - freight * self.curves.share_of_cycle - rate * (whole + freight)
            )
            better = (worth > best) & (whole >= terms.minimum) & ~np.asarray(barred)
            order[better], best[better] = quantity[better], worth[better]
            spent[better] = (whole + freight)[better]
        return order, spent[self._first_lines].sum()

    @cached_property
    def _first_lines(self) -> Array:
        return np.unique(self.terms.supplier, return_index=True)[1]

    def _around(self, budget: float, forced: Array, barred: Array) -> tuple[Array, Array]:
        """The largest order at any rate that fits a budget, and the least that does not."""
        low, high = _bracket(lambda rate: self._choose(rate, forced, barred)[1] > budget, 0.0)
        return self._choose(high, forced, barred)[0], self._choose(low, forced, barred)[0]

    def _filled(self, order: Array, budget: float) -> Array:
        """Spend what is left on whichever line then gains most, until none does."""
        curves, terms, order = self.curves, self.terms, order.copy()
        while (left := min(budget - self.spent(order), 1e300)) > 0:
            value, merit = self.value(order), curves.at(curves.merit, order)
            whole = terms.total(value)
            freight = terms.shared_cost * (whole == 0)
            most = curves.most_for(value + left - freight)
            more = np.minimum(self._peak, most).clip(order)
            gain = curves.at(curves.merit, more) - merit - freight * curves.share_of_cycle
            grown = whole + self.value(more) - value
            gain[(grown < terms.minimum) | (grown < whole)] = 0
            if not gain.max() > 1e-9:
                break
            order[gain.argmax()] = more[gain.argmax()]
        return order

    @cached_property
    def _peak(self) -> Array:
        return self.at_rate(0.0)


def _bracket(too_low: Callable[[Any], Any], least: float) -> tuple[Any, Any]:
    """The highest rate that is `too_low`, and the next, by bisection in proportion to its size."""
    low, high = np.arcsinh(np.array([least, MOST_RATE]) / LEAST_RATE)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        below = too_low(LEAST_RATE * np.sinh(middle))
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return LEAST_RATE * np.sinh(low), LEAST_RATE * np.sinh(high)
