"""Labels that explain to a buyer each part of an order quantity, such as safety stock."""

from collections.abc import Mapping
from typing import Any

from rqprice.display.tables import units
from rqprice.inputs.order_limits import OrderLimit
from rqprice.shop.ordering.breakdown import CAUSES
from rqprice.shop.ordering.decisions import Verdict
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.reports.plan_tables import interval

LIMITS = {
    OrderLimit.max_order: "Cut to the largest order allowed",
    OrderLimit.max_cover: "Cut, since a larger order would take too long to sell",
    OrderLimit.shelf_life: "Cut to what will sell within its shelf life",
}


def explained_parts(
    line: Mapping[Any, Any],
    listed: OrderList,
    row: int,
    best_week: float,
    arrives: str,
    next_delivery: str,
    cycle_end: str,
) -> list[tuple[str, float]]:
    """Return (label, units) for each cause of an order line's quantity. The units sum to it.

    `arrives`, `next_delivery` and `cycle_end` are the delivery dates of today's order, of the next
    review's order, and of the supplier's next expected order. `best_week` is the item's highest
    weekly sales in the last year.
    """
    decision, items = listed.decision, listed.plan.rules.items
    held_back = listed.stock.reserved[row] + listed.stock.expiring[row]
    pack = items.pack_size[row]
    to_free_freight = decision.verdict[row] == Verdict.raised_to_free_freight
    labels = {
        "demand": f"Forecast sales until {next_delivery}, when your next order could arrive",
        "cycle": f"Further sales until {cycle_end}, since this supplier is worth an order about "
        f"every {interval(decision.cycle_days[row])}",
        "promotion": "Effect of the promotions in your calendar",
        "safety": _safety_label(line, best_week),
        "stock": "Stock on hand"
        + (f", not counting {units(held_back)} reserved or expiring" if held_back else ""),
        "on_order": "Already on order",
        "lost_sales": f"Allowance for the chance of selling out before this arrives on {arrives}",
        "wait": "Stock to spare, so it needs no order of its own"
        if line["qty_wait"] > 0
        else "Not yet worth an order of its own",
        "batch": "Extra, since ordering it less often saves more than holding the stock costs",
        "rounding": f"Rounded to packs of {units(pack)}" if pack > 1 else "Rounded",
        "minimum": f"Raised to its minimum order of {units(items.least_order[row])}",
        "price_break": "Raised to reach a price break",
        "limit": LIMITS.get(
            OrderLimit(int(decision.cut_by[row])), "Cut, since its demand is uncertain"
        ),
        "supplier": "Put off until this supplier's next order"
        if line["qty_supplier"] < 0
        else f"Added to reach {'free freight' if to_free_freight else 'the minimum order value'}",
        "budget": "Cut by the budget"
        if line["qty_budget"] < 0
        else "Added to keep to the supplier's terms",
    }
    parts = ((cause, line[f"qty_{cause}"]) for cause in CAUSES)
    return [(labels[cause], x) for cause, x in parts if x or cause in ("demand", "stock")]


def _safety_label(line: Mapping[Any, Any], best_week: float) -> str:
    """Label a line's safety stock, citing peak weekly sales if it exceeds the forecast."""
    if line["qty_safety"] <= 0:
        return "Left uncovered, since a small shortage costs less than the stock would"
    if line["qty_safety"] > line["qty_demand"] and best_week > 2 * line["forecast_per_week"]:
        best = units(best_week)
        return f"Safety stock, since sales vary widely: its best week in the last year sold {best}"
    return "Safety stock, in case more sells"
