"""Order totals by supplier, and the item messages that explain supplier's terms and budget cuts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.ordering.decisions import Decision, Verdict
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER, SupplierTerms

OUT_OF_REACH = (
    "no allowed order reaches the supplier's min_order_value; order by hand, or "
    "raise any max_order, shelf_life or max_cover that you set (without max_cover, an order "
    "based on past sales is capped at one year of forecast sales)"
)


@dataclass(frozen=True)
class SupplierOrder:
    """Today's order from one supplier: value, freight, and the supplier's order thresholds.

    The thresholds are the minimum order value and the value from which freight is free.
    """

    name: str
    rows: Array  # Row numbers of all the supplier's items, whether ordered or not.
    value: float
    freight: float
    topped_up: float  # The value that is there only to reach a minimum or free freight.
    verdict: Verdict
    cut_by_budget: bool
    shared_cost: float
    minimum: float
    free_from: float


def supplier_orders(
    table: pd.DataFrame, terms: SupplierTerms, decision: Decision, days_to_spare: Array
) -> list[SupplierOrder]:
    """Total the order list by supplier. Suppliers with an order come first, most urgent first.

    `days_to_spare` is each item's days of stock minus its lead time; the smallest sets the urgency.
    """
    value, cost = (table[x].fillna(0).to_numpy() for x in ("order_value", "unit_cost_paid"))
    decided = (table["status"] != "invalid").to_numpy()
    ranked = []
    for name, rows in table.groupby(table["supplier"].fillna(NO_SUPPLIER)).indices.items():
        own = terms.take(rows[0])
        total = round(value[rows].sum(), 8)
        known = decided[rows].any()  # Conflicting terms make every row invalid, and are not shown.
        order = SupplierOrder(
            name=str(name),
            rows=np.asarray(rows),
            value=total,
            freight=float(own.charge(total)),
            topped_up=float(decision.topped_up[rows] @ cost[rows]),
            verdict=Verdict(int(decision.verdict[rows].max())),
            cut_by_budget=bool((decision.left_out[rows] > 0).any()),
            shared_cost=float(own.shared_cost if known else 0),
            minimum=float(own.minimum if known else 0),
            free_from=float(own.free_from),
        )
        lines = rows[value[rows] > 0] if total else rows
        ranked.append((not total, np.fmin.reduce(days_to_spare[lines], initial=np.inf), order))
    return [order for *_, order in sorted(ranked, key=lambda each: each[:2])]


def joint_remarks(decision: Decision) -> dict[str, Array]:
    """Map each message about freight, a supplier's minimum or the budget to a mask of its items."""
    verdict = decision.verdict
    ordered = decision.quantity > 0
    raised = np.where(decision.topped_up > 0, verdict, Verdict.order)
    cut = decision.left_out > 0
    beyond_budget = verdict == Verdict.beyond_budget
    return {
        "the order is raised to reach the supplier's minimum": raised == Verdict.raised_to_minimum,
        "the order is raised to reach free freight": raised == Verdict.raised_to_free_freight,
        "this item can wait for the supplier's next order": verdict == Verdict.wait,
        OUT_OF_REACH: verdict == Verdict.out_of_reach,
        "the budget covers only part of the quantity needed": cut & ordered,
        "nothing is ordered, since the budget is too small to include this item": cut
        & ~ordered
        & ~beyond_budget,
        "the budget does not reach the supplier's minimum": cut & beyond_budget,
        "the budget cannot cover its min_fill_rate": decision.promise_unfunded > 0,
    }
