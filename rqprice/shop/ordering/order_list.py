"""The order list: a row per item, with what to order today and why."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.order_limits import OrderLimit
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.breakdown import Breakdown
from rqprice.shop.ordering.cautions import (
    Cautions,
    PastSales,
    cautions_on,
    cautions_on_history,
    cautions_on_sales,
)
from rqprice.shop.ordering.decisions import BudgetUse, Decision, Verdict, decide
from rqprice.shop.ordering.evidence import Coverage, RecordedSales
from rqprice.shop.ordering.forecast_policy import policy_of
from rqprice.shop.ordering.overstock import Overstock
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.stock import Stock, days_until_empty, read_stock
from rqprice.shop.ordering.supplier_orders import SupplierOrder, joint_remarks, supplier_orders
from rqprice.shop.per_item import joined
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.remarks import NO_ORDER, TOO_RISKY
from rqprice.shop.reading.items.catalogue_rows import NEVER_SOLD
from rqprice.shop.reading.items.item_rows import REMARK
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reading.shop import Shop
from rqprice.solvers.row_operations import put

FAILED = ("invalid", "infeasible")
CUT_SHORT = {
    OrderLimit.conflict: "min_order or pack_size conflicts with max_cover: stock is needed, but "
    "the smallest order would last longer than max_cover; raise max_cover or order by hand",
    OrderLimit.max_order: "the order is capped at max_order, but more is needed; raise max_order "
    "if you can",
    OrderLimit.max_cover: "the order is capped at the forecast sales within max_cover; raise "
    "max_cover to order more",
    OrderLimit.shelf_life: "the order is capped at what will sell within the item's shelf_life",
}
CAPPED_AT_A_YEAR = "the order is capped at one year of forecast sales"
EXPIRING = "some of the stock will expire before it sells, and is not counted as available"
STOPPED = "nothing is ordered, since it has stopped selling or has sold only once"
NO_SALES = "not ordered, for having no sales; order any new item's first stock by hand"
OTHER_CODES = (
    "most listed items have no sales, while many items that sell are not listed; "
    "check their codes, which must be the same in every file"
)


@dataclass(frozen=True)
class OrderList:
    """Today's orders for a shop under a plan, with the stock, evidence and cautions behind them."""

    shop: Shop
    plan: Plan
    policy: OrderPolicy
    stock: Stock
    decision: Decision  # Its quantity is NaN where there is no policy, or the stock is not known.
    budget: BudgetUse | None
    lasts: Array  # The days until each item runs out, with no order today.
    coverage: Coverage
    sold_last_year: Array  # Units sold a year before the days that each order covers.
    never_sold: Array
    stopped: Array  # The items that the plan does not restock.
    cautions: Cautions
    general_cautions: list[str]  # Cautions about the input files as a whole.
    unlisted: list[str]  # The items that have lately sold, but that the catalogue does not have.

    @classmethod
    def of(cls, plan: Plan, shop: Shop, budget: float | None = None) -> "OrderList":
        """Decide today's order for every stocked item, and check the orders against past sales."""
        policy = policy_of(plan)
        stock = read_stock(plan, policy.forecast, shop)
        past = PastSales.of(shop.history, plan.rows.history_item)
        stocked = (plan.rules.order_quantity > 0) & ~stock.discontinued
        stocked[list(stock.faults)] = False
        rows = np.flatnonzero(stocked)
        rows = rows[plan.rows.names[rows].argsort()]  # Break ties by SKU, not by row order.
        position = stock.position.take(rows)
        lasts, coming = np.full((2, len(stocked)), np.nan)

        def observe(some: Array, demand: DailyDemand) -> None:
            lasts[rows[some]] = days_until_empty(position.take(some), demand.mean)
            coming[rows[some]] = demand.mean[:, : round(past.block_days)].mean(axis=1)

        today = np.full(len(rows), shop.days_since_sales)
        decided, use = decide(policy.take(rows), position, today, budget, observe)
        decision = Decision.nothing(len(stocked))
        put(decision, rows, decided)

        never_sold = plan.never_sold & ~stock.discontinued
        stopped = (plan.rules.order_quantity == 0) & ~stock.discontinued
        decision.quantity[~stocked] = np.nan
        decision.quantity[never_sold | stopped | stock.discontinued] = 0
        coverage = Coverage.of(
            policy, stock.position, decision.quantity, rows, shop.days_since_sales
        )
        last_year = RecordedSales(shop, plan.rows.history_item).a_year_before(coverage)
        cautions, general = cautions_on(plan, policy.forecast, stock, decision, past, coming)
        cautions |= cautions_on_sales(plan, shop, policy.forecast, decision, last_year)
        general += cautions_on_history(plan)
        unlisted = _unlisted(plan)
        if never_sold.sum() > len(stocked) / 2 and len(unlisted) > (~never_sold).sum():
            general.append(OTHER_CODES)
        return cls(
            shop, plan, policy, stock, decision, use, lasts, coverage, last_year, never_sold,
            stopped, cautions, [*shop.cautions, *general], unlisted,
        )  # fmt: skip

    @property
    def too_late(self) -> Array:
        """Mask of the items that will run out before an order placed today can arrive."""
        return self.lasts < np.floor(self.plan.rules.lead_days + 1e-9)

    @property
    def in_conflict(self) -> Array:
        """Mask of the items that need stock, but whose constraints allow no feasible order."""
        out_of_reach = self.decision.verdict == Verdict.out_of_reach
        return out_of_reach | (self.decision.cut_by == OrderLimit.conflict)

    @property
    def cut_short(self) -> Array:
        """Mask of the items whose order is capped by a constraint, except those `in_conflict`."""
        return (self.decision.cut_by != OrderLimit.none) & ~self.in_conflict

    @property
    def not_stocked(self) -> dict[str, list[str]]:
        """Map each reason for not restocking, such as "discontinued", to its item codes."""
        rows = self.plan.rows
        reasons = {
            "discontinued": self.stock.discontinued,
            "not ordered, for having stopped selling or sold only once": self.stopped
            & ~self.plan.too_risky,
            "not ordered, for selling too rarely to cover the risk of a write-off": self.stopped
            & self.plan.too_risky,
            NO_SALES: self.never_sold,
        }
        names = {reason: rows.names[chosen].tolist() for reason, chosen in reasons.items()}
        return names | {f"selling, but not listed in {rows.name}": self.unlisted}

    @cached_property
    def overstock(self) -> Overstock:
        """Each item's stock and open orders that are not expected to sell within 26 weeks."""
        return Overstock.of(self.policy, self.stock, self.never_sold, self.shop.days_since_sales)

    @property
    def arriving_after_stockout(self) -> Array:
        """Each item's units on order that are due only after its stock runs out."""
        position = self.stock.position
        return (position.on_order * (position.due > self.lasts[:, None])).sum(axis=1)

    @cached_property
    def suppliers(self) -> list[SupplierOrder]:
        """Today's order totals for each supplier, the most urgent supplier first."""
        days_to_spare = self.lasts - self.plan.rules.lead_days
        return supplier_orders(self._lines, self.plan.terms, self.decision, days_to_spare)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The order list as returned to the user, with the date, freight and budget in `attrs`."""
        table = self._lines.assign(**self._evidence())
        table.attrs["today"] = self.shop.clock.label(self.shop.today)
        table.attrs["freight"] = {
            each.name: each.freight for each in self.suppliers if each.freight
        }
        if self.budget:
            table.attrs["budget"] = self.budget._asdict()
        return table

    def caution_sentences(self) -> list[str]:
        """Return the cautions as sentences: those on the whole list, then those that name items."""
        names = self.plan.rows.names
        of_items = [
            f"{items_are(names[rows].tolist())} marked for checking: {why}."
            for why, rows in self.cautions.items()
        ]
        return [*(f"{why}." for why in self.general_cautions), *of_items]

    @cached_property
    def _lines(self) -> pd.DataFrame:
        """The order list's main columns: quantity, cost, dates, stock, status and message."""
        rows = self.plan.rows
        rules = self.plan.rules
        shop = self.shop
        order = np.where(self.in_conflict, np.nan, self.decision.quantity)
        paid = rules.items.unit_cost_at(np.nan_to_num(order))
        paid = np.where(np.isfinite(order + paid), paid, np.nan)
        arrives = np.where(order > 0, shop.today + np.ceil(rules.lead_days - 1e-9), np.nan)
        status, message = self._outcomes()
        table = pd.DataFrame({"sku": rows.names, "supplier": rows.suppliers}).assign(
            order_now=order,
            unit_cost_paid=paid,
            order_value=np.where(order == 0, 0, np.round(order * paid, 8)),
            arrives=shop.clock.dates(arrives),
            runs_out=shop.clock.dates(shop.today + self.lasts),
            on_hand=self.stock.on_hand,
            on_order=self.stock.on_order,
            reorder_point=rules.reorder_point,
            order_quantity=rules.order_quantity,
            status=pd.array(status, "str"),
            message=pd.array(message, "str"),
        )
        if rows.gives("reserved"):
            table["reserved"] = self.stock.reserved
        if rows.gives("name"):
            table["name"] = rows.labels("name")
        if self.budget:
            table["expected_gain"] = np.where(np.isnan(order), np.nan, self.decision.gain)
            table["left_out"] = np.where(np.isnan(order), np.nan, self.decision.left_out)
        return table

    def _evidence(self) -> dict[str, Any]:
        """Return the columns for checking a line: past sales, forecast, breakdown, overstock."""
        rows, shop, coverage = self.plan.rows, self.shop, self.coverage
        sold = RecordedSales(shop, rows.history_item)
        decided = self._lines["order_now"].notna().to_numpy()
        parts = Breakdown(self.decision.parts).rounded()
        columns: dict[str, Any] = {}
        if "name" not in self._lines and self.plan.item_names.notna().any():
            columns["name"] = self.plan.item_names
        if rows.gives("supplier_sku"):
            columns["supplier_sku"] = rows.labels("supplier_sku")
        if rows.gives("pack_size"):
            columns["packs"] = self._lines["order_now"] / self.plan.checked.parsed["pack_size"]
        return columns | {
            "sold_4_weeks": sold.in_last(28),
            "sold_13_weeks": sold.in_last(91),
            "sold_last_year": self.sold_last_year,
            "forecast_per_week": (7 * coverage.demand / (coverage.end - coverage.start)).round(6),
            "covers_until": shop.clock.dates(shop.today + coverage.days_until_stockout),
            **{f"qty_{cause}": np.where(decided, x, np.nan) for cause, x in parts.items()},
            "excess_units": self.overstock.units,
            "excess_value": self.overstock.value,
        }

    def _outcomes(self) -> tuple[Array, Array]:
        """Return two arrays: each item's `status`, and its `message` for the buyer."""
        plan, stock, decision = self.plan, self.stock, self.decision
        ordered = decision.quantity > 0
        idle = self.never_sold | self.stopped | stock.discontinued
        status = np.select(
            [self.in_conflict, ordered, idle], ["infeasible", "order", NO_ORDER], "wait"
        )
        # The default cover is described in words, since the user never set `max_cover`.
        cover_is_set = plan.checked.parsed.given("max_cover")
        by_default_cover = (decision.cut_by == OrderLimit.max_cover) & ~cover_is_set
        cut_by = np.where(by_default_cover, OrderLimit.none, decision.cut_by)
        noted = plan.rows.labels(REMARK)
        message = joined(
            {
                "it will run out before an order placed today can arrive": self.too_late,
                EXPIRING: stock.expiring > 0,
                **{words: cut_by == limit for limit, words in CUT_SHORT.items()},
                CAPPED_AT_A_YEAR: by_default_cover,
                "nothing is ordered, since it is discontinued": stock.discontinued,
                STOPPED: self.stopped & ~plan.too_risky,
                f"nothing is ordered, since {TOO_RISKY}": self.stopped & plan.too_risky,
                **joint_remarks(decision),
                NEVER_SOLD.format(plan.estimates and plan.estimates.history.name): self.never_sold,
                **{text: (noted == text).to_numpy() for text in noted.dropna().unique()},
                **{f"caution: {why}": rows for why, rows in self.cautions.items()},
            }
        )
        for row in np.flatnonzero(np.isnan(decision.quantity)).tolist():
            planned = plan.results["status"][row]
            status[row] = planned if planned in FAILED else "invalid"
            message[row] = stock.faults.get(row) or plan.results["message"][row]
        return status, message


def _unlisted(plan: Plan) -> list[str]:
    """Return the codes of items that sold in about the last four weeks but are not in the
    catalogue.
    """
    if not plan.estimates:
        return []
    history = plan.estimates.history
    others = np.setdiff1d(np.arange(len(history.items)), plan.rows.history_item)
    return sorted(history.items["sku"].iloc[others[PastSales.of(history, others).lately > 0]])
