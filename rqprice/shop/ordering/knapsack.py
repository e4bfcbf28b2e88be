"""The best combination of a few lines' orders: a multiple-choice knapsack, by dynamic programming.

Lines are added to their supplier's order in turn, and then suppliers to the whole. Of the orders so
far that cost about the same, only the best is kept.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Grid
from rqprice.shop.ordering.gain_curves import GainCurves
from rqprice.shop.planning.supplier_terms import SupplierTerms

TOTALS = 2048  # So many are told apart within the budget.


class _Options(NamedTuple):
    """Some orders of the same lines, a row for each. The first is to order nothing."""

    spent: Array
    merit: Array
    quantity: Array  # A column per line.

    def where(self, kept: Array) -> "_Options":
        return _Options(self.spent[kept], self.merit[kept], self.quantity[kept])

    def rising(self) -> "_Options":
        """Those that gain more than any that cost less."""
        options = self.where(np.lexsort((-self.merit, self.spent)))
        return options.where(np.diff(np.maximum.accumulate(options.merit), prepend=-np.inf) > 0)


def best_combination(curves: GainCurves, terms: SupplierTerms, budget: float) -> Array:
    """The quantity of each line."""

    def combined(first: _Options, second: _Options) -> _Options:
        spent = np.add.outer(first.spent, second.spent).ravel()
        merit = np.add.outer(first.merit, second.merit).ravel()
        total = np.ceil(spent / max(budget, 1e-9) * TOTALS - 1e-9).clip(max=TOTALS + 1).astype(int)
        best, winner = np.full(TOTALS + 2, -np.inf), np.full(TOTALS + 2, -1)
        np.maximum.at(best, total, merit)
        winners = np.flatnonzero(merit == best[total])
        winner[total[winners]] = winners
        kept = winner[:-1][winner[:-1] >= 0]  # The last total is all that is over the budget.
        one, other = np.divmod(kept, len(second.spent))
        return _Options(
            spent[kept], merit[kept], np.c_[first.quantity[one], second.quantity[other]]
        )

    most = curves.most_for(np.full(len(terms.supplier), budget))

    def of_line(line: int) -> _Options:
        """Its curve's sizes that the budget allows and, where those are few, more between them."""
        listed, step = curves.quantity[line], curves.step[line]
        sizes = np.unique(listed[listed <= most[line]])
        if most[line] > 0:
            between = np.linspace(listed[1], most[line], max(len(listed) - len(sizes), 2))
            sizes = np.union1d(sizes, Grid(step).nearest(between))
        value, merit = (np.interp(sizes, listed, x[line]) for x in (curves.value, curves.merit))
        return _Options(value, merit, sizes[:, None])

    whole = nothing = _Options(np.zeros(1), np.zeros(1), np.zeros((1, 0)))
    for supplier in np.unique(terms.supplier):
        lines = np.flatnonzero(terms.supplier == supplier)
        value, merit, quantity = reduce(combined, map(of_line, lines.tolist()), nothing)
        own, value = terms.take(lines[:1]), value.round(8)
        freight = own.charge(value)
        orders = _Options(
            value + freight, merit - freight * curves.share_of_cycle[lines[0]], quantity
        )
        whole = combined(
            whole, orders.where((value == 0) | (value >= own.minimum)).rising()
        ).rising()
    order = np.zeros(len(terms.supplier))
    order[np.argsort(terms.supplier, kind="stable")] = whole.quantity[-1]
    return order
