"""A plan as one page that works offline."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rqprice.display.figures import label, picture, styled
from rqprice.display.item_plots import profit_figure
from rqprice.display.tables import number, percent, price, units
from rqprice.inputs.fields import Model
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.summary import PlanSummary, Row
from rqprice.shop.reports import plan_tables
from rqprice.shop.reports.buyer_view import plainly
from rqprice.shop.reports.demand_plots import fit_figure
from rqprice.shop.reports.web import render_page
from rqprice.solvers.profit_curves import profit_curves

EXPLAINED = 6
SIZE = (4.3, 3.1)


@dataclass(frozen=True)
class Card:
    """One recommendation, explained."""

    sku: str
    rule: str
    reasons: list[str]
    pictures: dict[str, str]  # By description.


def plan_page(
    summary: PlanSummary, estimates: Estimates | None, model: Model, record: Mapping[str, str]
) -> bytes:
    """The page. `record` lists the inputs and options."""
    rows = summary.leading or [row for row in summary.flagged if row["price"] is not None]
    with styled(users_settings=False):
        cards = _cards(rows[:EXPLAINED], estimates, model)
    totals = plan_tables.totals(summary)
    return render_page(
        "plan.html",
        {"cut": label, "plainly": plainly},
        summary=summary,
        totals=list(totals.items()),
        gain_range=plan_tables.gain_range(summary),
        counts=plan_tables.counts(summary),
        columns=plan_tables.columns(summary),
        order=plan_tables.GAINS[summary.gain].lower(),
        tests=plan_tables.tests_table(summary),
        groups=list(map(plan_tables.group_table, summary.groups)),
        later_changes=estimates and estimates.fit.later_changes,
        cards=cards,
        record=record,
    )


def _cards(rows: list[Row], estimates: Estimates | None, model: Model) -> list[Card]:
    marks = [
        [row["price"], row["item"].get("current_price", row.get("sequential_price"))]
        for row in rows
    ]
    curves = profit_curves([row["item"] for row in rows], marks, model) if rows else []
    cards = []
    for row, (prices, profits), (_, other) in zip(rows, curves, marks, strict=True):
        # The plan's profits are after the item's share of freight, so the curve's must be too.
        curve = prices, profits - (row.get("shared_charge") or 0.0)
        points = {"Plan": (row["price"], row["profit"])}
        if "current_price" in row["item"]:
            points["Today"] = (other, row.get("current_profit"))
        else:
            points["Sequential"] = (other, row.get("sequential_profit"))
        figures = {"Profit against price": profit_figure(curve, row["item"], points, SIZE)}
        if estimates:
            history, demand = estimates.history, estimates.demand
            for item in np.flatnonzero((history.items["sku"] == row["sku"]) & (demand.alpha > 0)):
                fitted = fit_figure(history, int(item), vars(demand.take(item)), SIZE)
                figures = {"Sales against price, and the fitted curve": fitted} | figures
        rule = (
            f"At {price(row['price'])}, order {units(row['order_quantity'])} when stock plus open "
            f"orders is {units(row['reorder_point'])} or fewer."
        )
        pictures = {text: _embedded(figure) for text, figure in figures.items()}
        cards.append(Card(row["sku"], rule, _reasons(row), pictures))
    return cards


def _reasons(row: Mapping[str, Any]) -> list[str]:
    period = row["item"].get("period", "period")
    reasons = [
        f"That meets {percent(row['fill_rate'])} of demand from stock, and earns "
        f"{number(row['profit'])} per {period}."
    ]
    if row.get("gain_over_current"):
        gain = row["gain_over_current"]
        reasons.append(
            f"It is {number(abs(gain))} {'more' if gain > 0 else 'less'} than the best that "
            f"today's price of {price(row['item']['current_price'])} allows."
        )
    if row.get("gain_low") is not None and row["gain_low"] != row["gain_high"]:
        best = f"the best price runs from {price(row['price_low'])} to {price(row['price_high'])}"
        if row["price_low"] == row["price_high"]:
            best = "the best price stays the same"
        reasons.append(
            f"Across the elasticity's interval the gain runs from {number(row['gain_low'])} to "
            f"{number(row['gain_high'])}, and {best}."
        )
    if note := plainly(row["message"]):
        reasons.append(f"Note: {note}.")
    return reasons


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
