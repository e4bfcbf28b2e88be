"""Supplier terms that apply to a whole order: shared cost, minimum value and free freight."""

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
    """Each item's supplier and that supplier's order terms, with one row per item.

    The terms are a fixed cost per order that the supplier's items share (such as freight), a
    minimum order value, and the order value from which the fixed cost is waived. Items with no
    named supplier are treated as having one common supplier.
    """

    supplier: Array  # Supplier index, from 0.
    shared_cost: Array
    minimum: Array
    free_from: Array  # Order value at which the shared cost is waived, or ∞ if never.

    @classmethod
    def of(cls, rows: CatalogueRows, parsed: ParsedColumns) -> "SupplierTerms":
        """Read the supplier terms, applying a term given for any item to all its supplier's items.

        If a supplier's items give conflicting or invalid values, an error is appended to
        `parsed.problems` for every item of that supplier.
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
                text = (
                    f"the {name} of {names[supplier[row]]!r} {why}; "
                    "enter the same amount for all of this supplier's items"
                )
                parsed.problems[row].append(Problem(text))
            terms.append(np.nan_to_num(high, posinf=0, neginf=0))
        shared_cost, minimum, free_from = terms
        return cls(supplier, shared_cost, minimum, np.where(free_from > 0, free_from, np.inf))

    @property
    def joint(self) -> Array:
        """Mask of the items ordered jointly: their supplier has a shared cost or minimum value."""
        return (self.shared_cost > 0) | (self.minimum > 0)

    @property
    def threshold(self) -> Array:
        """The smallest order value that meets the supplier's minimum and earns any free freight."""
        return np.maximum(self.minimum, np.nan_to_num(self.free_from, posinf=0))

    @property
    def min_order_spend(self) -> Array:
        """The lowest cost, including freight, of an order that meets the supplier's minimum."""
        return np.minimum(self.minimum + self.shared_cost, np.maximum(self.minimum, self.free_from))

    def total(self, values: Array) -> Array:
        """Return, for each item, the sum of `values` over its supplier's items, ignoring NaN."""
        return np.bincount(self.supplier, np.where(np.isnan(values), 0, values))[self.supplier]

    def least(self, values: Array) -> Array:
        """Return each item's minimum of `values` over its supplier's items, ignoring NaN."""
        return pd.Series(values).groupby(self.supplier).transform("min").to_numpy()

    def charge(self, order_value: Array | float) -> Array:
        """Return the supplier's fixed cost (freight) on an order worth `order_value`.

        The cost is 0 if the order is empty, or large enough to ship free.
        """
        return self.shared_cost * (order_value > 0) * (order_value < self.free_from)

    def charge_by_line(self, line_value: Array) -> Array:
        """Allocate each supplier's shared order cost to its items in proportion to `line_value`."""
        whole = self.total(line_value)
        return self.charge(whole.round(8)) * np.nan_to_num(line_value) / whole.clip(1e-300)
