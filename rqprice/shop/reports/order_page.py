"""The order list as one page that works offline, where a buyer can change and download orders.

The page holds its figures as data, and draws a supplier's lines only once that section is opened.
"""

import math
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.display.tables import number
from rqprice.files.records import FORMULA
from rqprice.model.items import Items
from rqprice.shop.ordering.order_list import FAILED, OrderList
from rqprice.shop.ordering.outlook import Outlook
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reports.describe_tables import sources_of
from rqprice.shop.reports.order_tables import (
    STOCK_COLUMNS,
    as_sentence,
    budget_sentence,
    terms_sentence,
)
from rqprice.shop.reports.web import render_page
from rqprice.version import __version__


def order_page(listed: OrderList) -> bytes:
    """The page."""
    lines = _lines(listed)
    table = listed.table
    suppliers = [
        {
            "name": each.name,
            "advice": terms_sentence(each) if each.topped_up or not each.value else "",
            "minimum": each.minimum,
            "sharedCost": each.shared_cost,
            "freeFrom": each.free_from if math.isfinite(each.free_from) else None,
            "lines": [lines[row] for row in each.rows.tolist()],
        }
        for each in listed.suppliers
    ]
    cautions = [said[0].upper() + said[1:] for said in listed.caution_sentences()]
    if undecided := table["sku"][table["status"].isin(FAILED)].tolist():
        cautions.append(f"{items_are(undecided)} not decided. Their suppliers' sections say why.")
    budget = listed.budget
    return render_page(
        "orders.html",
        today=table.attrs["today"],
        cautions=cautions,
        budget=budget and budget_sentence(budget),
        version=__version__,
        sources=sources_of(listed.shop.accounts),
        data={
            "today": table.attrs["today"],
            "budget": budget and budget.budget,
            "formula": FORMULA,
            "suppliers": suppliers,
        },
    )


def _lines(listed: OrderList) -> list[dict[str, Any]]:
    """Each row of the list, with what the page's script needs to explain, price and draw it."""
    policy, stock, shop = listed.policy, listed.stock, listed.shop
    outlook = Outlook.of(listed)
    items = policy.rules.items
    position = stock.position

    def date(days_on: float) -> str:
        return shop.clock.label(shop.today + math.ceil(days_on - 1e-9))

    lines = []
    for row, record in enumerate(listed.table.to_dict("records")):
        line = {"sku": record["sku"], "advised": 0, "reason": as_sentence(record["message"])}
        line["name"] = name if isinstance(name := record.get("name"), str) else ""
        line["flagged"] = "caution: " in record["message"] or record["status"] in FAILED
        line["figures"] = _figures(record, outlook.weekly[row] if outlook else math.nan)
        if stock.discontinued[row] and items.unit_cost[row] > 0:
            line |= _terms(items, row) | {"discontinued": True, "arrives": ""}
        if outlook and outlook.step_days[row] > 0:
            deliveries = np.c_[position.due[row], position.on_order[row]]
            why = _reason(record, outlook, row, date(outlook.next_delivery[row]))
            line |= _terms(items, row) | {
                "advised": record["order_now"],
                "reason": " ".join(filter(None, [why, line["reason"]])),
                "mostInCover": min(float(outlook.most_in_cover[row]), 1e300),
                "arrives": date(outlook.lead[row]),
                "risk": round(float(outlook.risk_without[row]), 3),
                "lead": float(outlook.lead[row]),
                "lost": bool(policy.rules.lost[row]),
                "stock": float(position.on_hand[row] - position.owed[row]),
                "deliveries": deliveries[deliveries[:, 1] > 0].tolist(),
                "step": float(outlook.step_days[row]),
                "coming": _rounded(outlook.coming[row]),
                "past": _rounded(outlook.past[row]),
            }
        lines.append(line)
    return lines


def _terms(items: Items, row: int) -> dict[str, Any]:
    """What an item costs, and its pack, its least order and its largest."""
    breaks = np.zeros((0, 2))
    if items.has_breaks:
        breaks = np.c_[items.break_quantity[row], items.break_cost[row]]
    limits = items.pack_size[row], items.least_order[row], items.high_order[row]
    return {
        "cost": float(items.unit_cost[row]),
        "breaks": breaks[np.isfinite(breaks[:, 0])].tolist(),
        "limits": [float(x) if x < 1e300 else None for x in limits],
    }


def _figures(record: dict[Any, Any], weekly: float) -> list[str]:
    """On hand, coming, sales a week, weeks of cover, and the day on which it runs out."""
    on_hand, coming, runs_out = (write(record[key]) for _, key, write in STOCK_COLUMNS)
    weeks = (record["on_hand"] + record["on_order"]) / weekly if weekly > 0 else math.nan
    return [on_hand, coming, _roughly(weekly), _roughly(max(weeks, 0)), runs_out]


def _roughly(value: float) -> str:
    return number(value, 1 if value < 10 else 0)


def _reason(record: dict[Any, Any], outlook: Outlook, row: int, until: str) -> str:
    """What there is, what should sell, and the chance of running short."""
    demand = outlook.demand_until_then[row]
    coming = f"{record['on_order']:,.10g}" if record["on_order"] else "none"
    reserved = (
        f", {record['reserved']:,.10g} of them reserved," if record.get("reserved", 0) > 0 else ""
    )
    said = (
        f"With {record['on_hand']:,.10g} on hand{reserved} and {coming} coming, about "
        f"{_roughly(demand)} should sell until {until}, when the next order could "
        "arrive. Between today's delivery and that one, the chance that a customer finds none is "
        f"{_chance(outlook.risk_without[row])}"
    )
    if not record["order_now"]:
        return f"{said}."
    said += f" without this order, and {_chance(outlook.risk_with[row])} with it."
    weeks = record["order_now"] / (outlook.coming[row].mean() + 1e-9) * outlook.step_days[row] / 7
    return f"{said} It is about {weeks:,.0f} weeks’ sales." if 1.5 <= weeks < 520 else said


def _chance(share: float) -> str:
    if share < 0.005:
        return "under 1%"
    return "over 99%" if share > 0.995 else f"{share:.0%}"


def _rounded(values: Array) -> list[float | None]:
    """Three significant digits, which is enough to draw by, and None for what is unknown."""
    return [float(f"{x:.3g}") if math.isfinite(x) else None for x in values.tolist()]
