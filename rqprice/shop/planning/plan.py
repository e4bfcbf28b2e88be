"""What the planner decides: a price and a reorder rule for each row of a catalogue."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Results
from rqprice.model.items import Items, Policy
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.planning.groups.advice import GroupAdvice
from rqprice.shop.planning.supplier_terms import Cycles, SupplierTerms, economic_cycles
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows


@dataclass(frozen=True)
class ReorderRules(PerItem):
    """Each item's R and Q, and the steady demand that they are for. Time is in its own periods.

    R and Q are NaN where an item could not be planned, and 0 where it is not to be restocked.
    """

    items: Items  # Their costs, lead times and limits.
    price: Array
    reorder_point: Array
    order_quantity: Array
    fill_rate: Array  # As promised.
    rate: Array  # Mean demand per period.
    dispersion: Array  # Its variance ÷ mean.
    lost: Array  # Whether demand that finds no stock is lost, and not backordered.
    whole_units: Array  # Whether demand comes in whole units.
    period_days: Array
    terms: SupplierTerms

    @property
    def review_days(self) -> Array:
        """The days until an item is next looked at. With no review period, that is tomorrow.

        The items of a supplier that has terms are looked at together.
        """
        own = np.where(
            self.items.review_period > 0, self.items.review_period * self.period_days, np.nan
        )
        if self.terms.joint.any():
            soonest = self.terms.least(np.where(self.order_quantity > 0, own, np.nan))
            own = np.where(self.terms.joint, soonest, own)
        return np.nan_to_num(own, nan=1)

    @property
    @np.errstate(all="ignore")
    def cycles(self) -> Cycles:
        """The days between each item's orders, and its supplier's, were demand certain."""
        daily = self.rate / self.period_days
        return economic_cycles(self.terms, self.items, daily, self.period_days, self.review_days)

    def shortage_penalty(self, price_paid: Array, unit_cost: Array) -> Array:
        """The cost of a unit short: `shortage_cost`, and also the margin if the sale is lost."""
        return self.items.shortage_cost + self.lost * (price_paid - unit_cost).clip(0)


@dataclass(frozen=True)
class Plan:
    """The plan for some rows of a catalogue, with what it was made from."""

    rows: CatalogueRows
    estimates: Estimates | None  # Those of a history that was fitted for this plan.
    estimated: FittedDemand | None  # Their demand row by row, in the catalogue's prices.
    checked: Checked  # The rows' fields, as they were used.
    terms: SupplierTerms
    results: Results  # The columns that the user sees, `status` and `message` first.
    rate: Array
    dispersion: Array
    needs_a_look: Array  # The rows that are planned, but held by their fit or under a caution.
    groups: list[GroupAdvice]  # How the rows that compete were priced.

    @cached_property
    def rules(self) -> ReorderRules:
        """What it takes to order by this plan."""
        parsed, names = self.checked.parsed, (*Policy._fields, "fill_rate")
        price, R, Q, fill_rate = (np.asarray(self.results[name]) for name in names)
        lost, whole = ~parsed.chose("unmet", "backordered"), parsed.chose("demand", "counts")
        demand = self.rate, self.dispersion, lost, whole, parsed.period_days()
        return ReorderRules(self.checked.all_rows(), price, R, Q, fill_rate, *demand, self.terms)
