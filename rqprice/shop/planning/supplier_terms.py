"""The terms that a supplier sets on a whole order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.fields import SUPPLIER_TERMS
from rqprice.inputs.parsing import ParsedColumns, Problem
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows

NO_SUPPLIER = "No supplier named"


@dataclass(frozen=True)
class SupplierTerms(PerItem):
    """Each item's supplier, and that supplier's terms. Items with no supplier share one."""

    supplier: Array  # A number from 0.
    shared_cost: Array
    minimum: Array
    free_from: Array  # The value from which the shared cost is waived, or ∞.

    @classmethod
    def of(cls, rows: CatalogueRows, parsed: ParsedColumns) -> "SupplierTerms":
        """A term that some of a supplier's items give holds for all of them.

        Where they disagree, or one's cannot be read, each of them gets a problem in `parsed`.
        """
        if not any(name in parsed for name in SUPPLIER_TERMS):
            zeros = np.zeros(len(rows))
            return cls(zeros.astype(int), zeros, zeros, zeros + np.inf)
        supplier, names = pd.factorize(rows.suppliers.fillna(NO_SUPPLIER), sort=True)
        terms = []
        for name in SUPPLIER_TERMS:
            by_supplier = pd.Series(parsed[name]).groupby(supplier)
            low, high = (by_supplier.transform(end).to_numpy() for end in ("min", "max"))
            unread = np.isin(supplier, supplier[(parsed[name] < 0) | np.isinf(parsed[name])])
            for row in np.flatnonzero((low < high) | unread).tolist():
                why = "cannot be read" if unread[row] else f"is both {low[row]:g} and {high[row]:g}"
                text = f"the {name} of {names[supplier[row]]!r} {why}; give all its items the same"
                parsed.problems[row].append(Problem(text))
            terms.append(np.nan_to_num(high, posinf=0, neginf=0))
        shared_cost, minimum, free_from = terms
        return cls(supplier, shared_cost, minimum, np.where(free_from > 0, free_from, np.inf))

    @property
    def joint(self) -> Array:
        """The items whose orders cannot be decided one by one."""
        return (self.shared_cost > 0) | (self.minimum > 0)

    @property
    def threshold(self) -> Array:
        """The value from which an order meets the minimum and has any free freight."""
        return np.maximum(self.minimum, np.nan_to_num(self.free_from, posinf=0))

    @property
    def least_spent(self) -> Array:
        """What the supplier's smallest order comes to, with freight."""
        return np.minimum(self.minimum + self.shared_cost, np.maximum(self.minimum, self.free_from))

    def total(self, values: Array) -> Array:
        """For each item, the sum over its supplier's items."""
        return np.bincount(self.supplier, np.where(np.isnan(values), 0, values))[self.supplier]

    def least(self, values: Array) -> Array:
        """For each item, the least value among its supplier's items."""
        return pd.Series(values).groupby(self.supplier).transform("min").to_numpy()

    def charge(self, order_value: Array | float) -> Array:
        """The shared cost of an order of this value."""
        return self.shared_cost * (order_value > 0) * (order_value < self.free_from)

    def charge_by_line(self, line_value: Array) -> Array:
        """The shared cost of the orders with these lines, divided among them by value."""
        whole = self.total(line_value)
        return self.charge(whole.round(8)) * np.nan_to_num(line_value) / whole.clip(1e-300)
