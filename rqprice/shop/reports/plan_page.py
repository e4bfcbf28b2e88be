"""A price and reorder plan as a self-contained HTML page."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.display.tables import number, percent, price, units
from rqprice.files.markdown import printable
from rqprice.inputs.fields import Model
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.summary import PlanSummary, Row
from rqprice.shop.reports import plan_tables
from rqprice.shop.reports.buyer_view import plainly
from rqprice.shop.reports.order_tables import as_sentence
from rqprice.shop.reports.web import render_page, rounded_for_drawing
from rqprice.solvers.profit_curves import profit_curves
from rqprice.wording import shortened

CURVE_POINTS = 15
SALES_POINTS = 52  # The latest observations that an item's chart shows.
STATUS_WORDS = {
    "optimal": "Check",
    "unprofitable": "Makes a loss",
    "infeasible": "Limits conflict",
    "invalid": "Needs correcting",
}
NO_SALES = "it has no sales yet; set its first price and order by hand"


def plan_page(
    summary: PlanSummary, estimates: Estimates | None, model: Model, record: Mapping[str, str]
) -> bytes:
    """Render a plan as a self-contained HTML page. `record` lists the run's inputs and options."""
    return render_page(
        "plan.html",
        {"cut": _cut, "note": _note},
        summary=summary,
        totals=list(plan_tables.totals(summary).items()),
        gain_range=plan_tables.gain_range(summary),
        counts=plan_tables.counts(summary),
        columns=plan_tables.columns(summary),
        status_words=STATUS_WORDS,
        order=plan_tables.GAINS[summary.gain].lower(),
        tests=plan_tables.tests_table(summary),
        groups=list(map(plan_tables.group_table, summary.groups)),
        later_changes=estimates and estimates.fit.later_changes,
        details={
            "act": _details(summary.leading, estimates, model),
            "look": _details(summary.flagged, estimates, model),
        },
        record=record,
    )


def _cut(text: object, length: int = 38) -> str:
    return shortened(printable(str(text)), length)


def _note(row: Row) -> str:
    return NO_SALES if row["never_sold"] else plainly(row["message"])


def _details(rows: list[Row], estimates: Estimates | None, model: Model) -> list[dict[str, Any]]:
    """Return each row's expandable details: its reorder rule in words, reasons, and chart data."""
    planned = [row for row in rows if row["order_quantity"]]
    marks = [[row["price"], _compared_with(row)[1]] for row in planned]
    items = [row["item"] for row in planned]
    curves = iter(profit_curves(items, marks, model, points=CURVE_POINTS) if planned else [])
    details: list[dict[str, Any]] = []
    for row in rows:
        if not row["order_quantity"]:
            why = as_sentence(_note(row))
            details.append({"rule": "No price or reorder rule is advised.", "reasons": why})
            continue
        prices, profits = next(curves)
        name, other_price, other_profit = _compared_with(row)
        details.append(
            {
                "rule": _rule(row),
                "reasons": " ".join(_reasons(row)),
                # The plan's profits are after the item's share of freight, so the curve's are too.
                "profit": _points(prices, profits - (row.get("shared_charge") or 0.0)),
                "marks": [["Plan", row["price"], row["profit"]], [name, other_price, other_profit]],
                "limits": _price_limits(row),
                **(_sales_and_demand(row["sku"], estimates) if estimates else {}),
            }
        )
    return details


def _compared_with(row: Row) -> tuple[str, float | None, float | None]:
    """Return the label, price and profit of the baseline with which a plan's row is compared.

    The baseline is the current price if there is one. Otherwise it is the sequential method, which
    sets the price first, and then R and Q.
    """
    if "current_price" in row["item"]:
        return "Today", row["item"]["current_price"], row.get("current_profit")
    return "Sequential", row.get("sequential_price"), row.get("sequential_profit")


def _price_limits(row: Row) -> list[float]:
    """Return the lower and upper bounds on an item's planned price, including any default bound."""
    item = row["item"]
    if "fixed_price" in item:
        return [item["fixed_price"]] * 2
    today = item.get("current_price", np.nan)
    change = item.get("max_price_change", row["default_price_change"]) * today
    low = np.fmax(item.get("min_price", 0), today - change)
    return [float(low), float(np.fmin(item.get("max_price", 1e300), today + change))]


def _points(x: Array, y: Array) -> list[tuple[float | None, float | None]]:
    return list(zip(rounded_for_drawing(x, 5), rounded_for_drawing(y, 5), strict=True))


def _sales_and_demand(sku: str, estimates: Estimates) -> dict[str, Any]:
    """Return chart points for an item's recent sales against price, and its fitted demand curve.

    The result is empty if the item has no sales, or its price did not vary.
    """
    history = estimates.history
    item = estimates.item_numbers.get(sku)
    if item is None or not history.priced:
        return {}
    rows = np.arange(*np.searchsorted(history.item, [item, item + 1]))
    rows = rows[np.isfinite(history.price[rows] + history.units[rows])][-SALES_POINTS:]
    if not rows.size or np.ptp(history.price[rows]) == 0:
        return {}
    prices = np.linspace(history.price[rows].min(), history.price[rows].max(), CURVE_POINTS)
    with np.errstate(all="ignore"):
        demand = estimates.demand.take(np.full(CURVE_POINTS, item)).rate_at(prices)
    return {
        "sales": _points(history.price[rows], history.units[rows]),
        "demand": _points(prices, demand),
    }


def _rule(row: Row) -> str:
    quantity, point = units(row["order_quantity"]), units(row["reorder_point"])
    if not row["review_days"] > 0:
        return (
            f"At {price(row['price'])}, order {quantity} when stock plus open orders is {point} "
            "or fewer."
        )
    interval = plan_tables.interval(row["review_days"]).removeprefix("1 ")
    return (
        f"At {price(row['price'])}, check the stock every {interval}. "
        f"If stock plus open orders is {point} or fewer, order enough lots of {quantity} to lift "
        "it above that."
    )


def _reasons(row: Row) -> list[str]:
    period = row["item"].get("period", "period")
    reasons = [
        f"That meets {percent(row['fill_rate'])} of demand from stock, and earns "
        f"{number(row['profit'])} per {period}."
    ]
    if today := row["item"].get("current_price"):
        reasons.append(f"Today's price is {price(today)}.")
    if gain := row.get("gain_over_current"):
        more = f"{number(abs(gain))} {'more' if gain > 0 else 'less'}"
        reasons.append(f"The plan earns {more} than the best reorder rule at today's price.")
    if row.get("gain_low") is not None and row["gain_low"] != row["gain_high"]:
        best = f"the best price from {price(row['price_low'])} to {price(row['price_high'])}"
        if row["price_low"] == row["price_high"]:
            best = "the best price stays the same"
        reasons.append(
            "How sales respond to price is uncertain, so the gain may be from "
            f"{number(row['gain_low'])} to {number(row['gain_high'])}, and {best}."
        )
    if note := _note(row):
        reasons.append(f"Note: {note}.")
    return reasons
