"""What the planner decides: a price and a reorder rule for each row of a catalogue."""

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

CYCLE_DAYS = np.geomspace(1, 365, 60)  # The times between orders that are tried.


@dataclass(frozen=True)
class Cycles(PerItem):
    """The days between orders."""

    of_supplier: Array
    of_item: Array  # No shorter than its supplier's.
    daily_cost: Array  # About what the supplier's orders cost a day, which equals their holding.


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
    def daily_rate(self) -> Array:
        """Mean demand a day."""
        return self.rate / self.period_days

    @property
    def lead_days(self) -> Array:
        """The lead time in days."""
        return self.items.lead_time * self.period_days

    @property
    def review_days(self) -> Array:
        """The days until an item is next looked at. With no review period, that is tomorrow.

        The items of a supplier that has terms are looked at together.
        """
        review = self.items.review_period
        days = np.where(review > 0, review * self.period_days, np.nan)
        if self.terms.joint.any():
            soonest = self.terms.least(np.where(self.order_quantity > 0, days, np.nan))
            days = np.where(self.terms.joint, soonest, days)
        return np.nan_to_num(days, nan=1)

    @property
    def at_order_quantity(self) -> Items:
        """The items at the costs that an order of Q brings."""
        return self.items.at_order_quantity(self.order_quantity)

    @np.errstate(all="ignore")
    def cycles(self, review_days: Array) -> Cycles:
        """The cycles that would cost least, were demand certain: Roundy's relaxation.

        A supplier's cycle is a multiple of its reviews, and long enough to sell its minimum. Each
        item is ordered on that cycle, or else as seldom as its own economic or least order has it.
        """
        items, terms = self.items, self.terms
        holding = items.holding_cost / self.period_days * self.daily_rate
        own = np.fmax(np.sqrt(2 * items.order_cost / holding), items.low_order / self.daily_rate)
        own = np.nan_to_num(own).clip(max=CYCLE_DAYS[-1])
        spending = terms.total(items.unit_cost * self.daily_rate)
        to_free_freight = terms.free_from / spending

        # From here on, arrays are cycle × item. The candidates are a fixed grid, and the cycle that
        # just earns free freight. Each is raised to sell the minimum, and to whole reviews.
        days = np.vstack(np.broadcast_arrays(*CYCLE_DAYS, to_free_freight))
        days = np.nan_to_num(days.clip(terms.minimum / spending, CYCLE_DAYS[-1]), nan=1)
        review = terms.least(review_days)
        days = np.ceil(days / review - 1e-9).clip(1) * review
        of_item = np.maximum(days, own)
        of_lines = items.order_cost / of_item + holding * of_item / 2
        freight = terms.shared_cost / days * (days < to_free_freight * (1 - 1e-9))
        cost = np.array([terms.total(each) for each in of_lines]) + freight
        best = pick(days.T, (cost * (1 + 1e-9 * days)).argmin(axis=0))  # Of equals, the shortest.
        of_supplier = np.where(terms.joint, best, review_days)
        daily_cost = terms.total(holding) * of_supplier / 2
        return Cycles(of_supplier, np.maximum(of_supplier, own), daily_cost)

    def shortage_penalty(self, price_paid: Array, unit_cost: Array) -> Array:
        """The cost of a unit short: `shortage_cost`, and also the margin if the sale is lost."""
        return self.items.shortage_cost + self.lost * (price_paid - unit_cost).clip(0)

    @property
    def penalty(self) -> Array:
        """That cost at the planned price, and at the unit cost of an order of Q."""
        return self.shortage_penalty(
            self.items.price_paid(self.price), self.at_order_quantity.unit_cost
        )


@dataclass(frozen=True)
class Plan:
    """The plan for some rows of a catalogue, with what it was made from."""

    rows: CatalogueRows
    estimates: Estimates | None  # Those of a history that was fitted for this plan.
    estimated: FittedDemand | None  # Their demand row by row, in the catalogue's prices.
    checked: ValidatedItems  # The rows' fields, as they were used.
    terms: SupplierTerms
    results: Results  # The columns that the user sees, `status` and `message` first.
    rate: Array
    dispersion: Array
    needs_a_look: Array  # The planned rows that have a caution on which the user must decide.
    groups: list[GroupAdvice]  # How the rows that compete were priced.
    too_risky: Array  # The rows that are not stocked, because of the risk of a write-off.
    default_price_change: Array  # The limit that applies without a `max_price_change`, or NaN.

    @cached_property
    def rules(self) -> ReorderRules:
        """What it takes to order by this plan."""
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
        """The rows that have no sales, and no demand curve in their place."""
        unsold = self.rows.never_sold | self.has_status("no-sales")
        return unsold & ~self.checked.parsed.given("alpha")

    def has_status(self, status: str) -> Array | bool:
        """The rows to which a fit that was made for this plan gave that `fit_status`."""
        return self.estimated.has_status(status) if self.estimated else False
