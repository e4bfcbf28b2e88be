"""The order list summed up by supplier, and what their terms or a budget add to its lines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.ordering.joint_orders import JointOrders, Verdict
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER, SupplierTerms


@dataclass(frozen=True)
class SupplierOrder:
    """Today's order from one supplier, beside its terms."""

    name: str
    rows: Array  # Of all its items in the list, whether ordered or not.
    value: float
    freight: float
    topped_up: float  # The value that is there only to reach a minimum or free freight.
    verdict: Verdict
    shared_cost: float
    minimum: float
    free_from: float


def supplier_orders(
    table: pd.DataFrame, terms: SupplierTerms, joint: JointOrders, days_to_spare: Array
) -> list[SupplierOrder]:
    """Each supplier's order. Those that order come first, by their fewest `days_to_spare`."""
    value, cost = (table[x].fillna(0).to_numpy() for x in ("order_value", "unit_cost_paid"))
    decided, ranked = (table["status"] != "invalid").to_numpy(), []
    for name, rows in table.groupby(table["supplier"].fillna(NO_SUPPLIER)).indices.items():
        own, total = terms.take(rows[:1]), round(value[rows].sum(), 8)
        known = decided[rows].any()  # Terms that disagree are no terms.
        order = SupplierOrder(
            name=str(name),
            rows=np.asarray(rows),
            value=total,
            freight=float(own.charge(np.array(total))[0]),
            topped_up=float(joint.topped_up[rows] @ cost[rows]),
            verdict=Verdict(int(joint.verdict[rows].max())),
            shared_cost=float(own.shared_cost[0] * known),
            minimum=float(own.minimum[0] * known),
            free_from=float(own.free_from[0]),
        )
        lines = rows[value[rows] > 0] if total else rows
        ranked.append((not total, np.fmin.reduce(days_to_spare[lines], initial=np.inf), order))
    return [order for *_, order in sorted(ranked, key=lambda each: each[:2])]


def joint_remarks(joint: JointOrders, order: Array) -> dict[str, Array]:
    """For each remark that a supplier's terms or a budget can earn, the rows that do."""

    def decided(verdict: Verdict) -> Array:
        return joint.verdict == verdict

    topped_up, beyond_budget = joint.topped_up > 0, decided(Verdict.beyond_budget)
    return {
        "it is raised to reach the supplier's minimum": topped_up
        & decided(Verdict.raised_to_minimum),
        "it is raised to reach free freight": topped_up & decided(Verdict.raised_to_free_freight),
        "it waits for the supplier's next order": decided(Verdict.wait),
        "no order within the items' limits reaches the supplier's min_order_value; relax "
        "max_order, shelf_life or max_cover (for a fit, a year by default)": decided(
            Verdict.out_of_reach
        ),
        "the budget covers only part of it": (joint.left_out > 0) & (order > 0),
        "the budget leaves it out": (joint.left_out > 0) & (order == 0) & ~beyond_budget,
        "the budget does not reach the supplier's minimum": (joint.left_out > 0) & beyond_budget,
        "the budget cannot cover its min_fill_rate": joint.promise_unfunded,
    }
