"""The planner's result: a price and an (R, Q) reorder policy for each row of a catalogue."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rqprice.arrays import Array, pick
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Results
from rqprice.model.items import Items
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.planning.groups.advice import GroupAdvice
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows

CYCLE_DAYS = np.geomspace(1, 365, 60)  # Candidate order cycles, in days.


@dataclass(frozen=True)
class Cycles(PerItem):
    """Order cycles (days between orders) for each item and for the item's supplier."""

    of_supplier: Array
    of_item: Array  # At least the supplier's cycle.
    # The supplier's ordering cost per day, approximated by its cycle-stock holding cost, as at the
    # EOQ.
    daily_cost: Array


@dataclass(frozen=True)
class ReorderRules(PerItem):
    """Each item's reorder point R and order quantity Q, and the stationary demand they assume.

    Time is measured in each item's own period. R and Q are NaN for an item that could not be
    planned, and 0 for an item that is not restocked.
    """

    items: Items  # Costs, lead times and constraints.
    price: Array
    reorder_point: Array
    order_quantity: Array
    fill_rate: Array  # The fill rate that the plan predicts.
    rate: Array  # Mean demand per period.
    dispersion: Array  # Variance-to-mean ratio of demand.
    lost: Array  # Whether demand that finds no stock is lost, and not backordered.
    whole_units: Array  # Whether demand comes in whole units.
    period_days: Array
    terms: SupplierTerms

    @property
    def daily_rate(self) -> Array:
        """Each item's mean demand, in units per day."""
        return self.rate / self.period_days

    @property
    def lead_days(self) -> Array:
        """The lead time in days."""
        return self.items.lead_time * self.period_days

    @property
    def review_days(self) -> Array:
        """Each item's review period in days, or 1 for an item with no review period.

        Items whose supplier has a shared order cost or minimum order value all take the shortest
        review period among that supplier's stocked items.
        """
        review = self.items.review_period
        days = np.where(review > 0, review * self.period_days, np.nan)
        if self.terms.joint.any():
            soonest = self.terms.least(np.where(self.order_quantity > 0, days, np.nan))
            days = np.where(self.terms.joint, soonest, days)
        return np.nan_to_num(days, nan=1)

    @property
    def at_order_quantity(self) -> Items:
        """The items, with their costs at the price break that `order_quantity` reaches."""
        return self.items.at_order_quantity(self.order_quantity)

    @np.errstate(all="ignore")
    def cycles(self, review_days: Array) -> Cycles:
        """Return the least-cost order cycles for deterministic demand, by Roundy's relaxation.

        This is a joint replenishment problem. A supplier's cycle is a multiple of its shortest
        `review_days`, and long enough for purchases to reach its minimum order value. Each item's
        cycle is the longest of the supplier's cycle, its own EOQ cycle, and the time to sell its
        minimum order quantity.
        """
        items, terms = self.items, self.terms
        holding = items.holding_cost / self.period_days * self.daily_rate
        own = np.fmax(np.sqrt(2 * items.order_cost / holding), items.low_order / self.daily_rate)
        own = np.nan_to_num(own).clip(max=CYCLE_DAYS[-1])
        spending = terms.total(items.unit_cost * self.daily_rate)
        to_free_freight = terms.free_from / spending

        # The arrays below have shape (candidates, items). The candidates are a fixed grid and the
        # cycle that just earns free freight. Each is raised to reach the minimum order value, then
        # rounded up to a multiple of the review period.
        days = np.vstack(np.broadcast_arrays(*CYCLE_DAYS, to_free_freight))
        days = np.nan_to_num(days.clip(terms.minimum / spending, CYCLE_DAYS[-1]), nan=1)
        review = terms.least(review_days)
        days = np.ceil(days / review - 1e-9).clip(1) * review
        of_item = np.maximum(days, own)
        of_lines = items.order_cost / of_item + holding * of_item / 2
        freight = terms.shared_cost / days * (days < to_free_freight * (1 - 1e-9))
        cost = np.array([terms.total(each) for each in of_lines]) + freight
        best = pick(days.T, (cost * (1 + 1e-9 * days)).argmin(axis=0))  # Ties go to the shortest.
        of_supplier = np.where(terms.joint, best, review_days)
        daily_cost = terms.total(holding) * of_supplier / 2
        return Cycles(of_supplier, np.maximum(of_supplier, own), daily_cost)

    def shortage_penalty(self, price_paid: Array, unit_cost: Array) -> Array:
        """Return the cost per unit short: `shortage_cost`, plus the margin if the sale is lost."""
        return self.items.shortage_cost + self.lost * (price_paid - unit_cost).clip(0)

    @property
    def penalty(self) -> Array:
        """Each item's cost per unit short, at its planned price and the unit cost for its Q."""
        return self.shortage_penalty(
            self.items.price_paid(self.price), self.at_order_quantity.unit_cost
        )


@dataclass(frozen=True)
class Plan:
    """The prices and reorder policies for some catalogue rows, with the inputs behind them."""

    rows: CatalogueRows
    estimates: Estimates | None  # Set if a sales history was fitted for this plan.
    estimated: FittedDemand | None  # Estimated demand per row, on the catalogue's price basis.
    checked: ValidatedItems  # The validated inputs that were solved.
    terms: SupplierTerms
    results: Results  # The columns that the user sees, `status` and `message` first.
    rate: Array
    dispersion: Array
    needs_decision: Array  # Mask of the planned rows with a caution that needs the user's decision.
    groups: list[GroupAdvice]  # Joint pricing results for groups of substitutes.
    too_risky: Array  # Mask of the rows left unstocked because of the risk of a write-off.
    # Largest relative price change allowed when `max_price_change` is blank, or NaN for no limit.
    default_price_change: Array

    @cached_property
    def rules(self) -> ReorderRules:
        """The plan's reorder policies, with the demand, costs and supplier terms for ordering."""
        parsed = self.checked.parsed
        return ReorderRules(
            self.checked.all_rows(),
            price=self.results["price"],
            reorder_point=self.results["reorder_point"],
            order_quantity=self.results["order_quantity"],
            fill_rate=self.results["fill_rate"],
            rate=self.rate,
            dispersion=self.dispersion,
            lost=~parsed.chose("unmet", "backordered"),
            whole_units=parsed.chose("demand", "counts"),
            period_days=parsed.period_days(),
            terms=self.terms,
        )

    @cached_property
    def item_names(self) -> pd.Series:
        """Each row's product name, from the tables of items or else from the sales."""
        names = self.rows.labels("name")
        if self.estimates and "name" in (sold := self.estimates.history.items):
            in_sales = sold["name"].reindex(self.rows.history_item).to_numpy()
            names = names.fillna(pd.Series(in_sales, dtype="str"))
        return names

    @property
    def never_sold(self) -> Array:
        """Mask of the rows that have neither sales nor a user-supplied demand curve."""
        unsold = self.rows.never_sold | self.has_status("no-sales")
        return unsold & ~self.checked.parsed.given("alpha")

    def has_status(self, status: str) -> Array | bool:
        """Return a mask of the rows whose demand fit in this run has the `fit_status` `status`.

        Returns False if this run fitted no demand.
        """
        return self.estimated.has_status(status) if self.estimated else False
