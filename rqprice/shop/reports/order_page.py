"""The order list as a self-contained HTML page, where a buyer can edit and download orders.

The page embeds its data as JSON, and renders a supplier's lines only when that section is opened.
"""

import hashlib
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from rqprice.display.tables import money, number, units
from rqprice.files.records import FORMULA
from rqprice.model.items import Items
from rqprice.shop.ordering.evidence import RecordedSales
from rqprice.shop.ordering.order_list import FAILED, OrderList
from rqprice.shop.ordering.outlook import Outlook
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reports.describe_tables import sources_of
from rqprice.shop.reports.explanations import explained_parts
from rqprice.shop.reports.order_tables import as_sentence, budget_sentence, day_text, terms_sentence
from rqprice.shop.reports.overstock_tables import (
    open_order_table,
    overstock_sentence,
    overstock_table,
)
from rqprice.shop.reports.web import render_page, rounded_for_drawing
from rqprice.version import __version__

# The page refuses a quantity above this multiple of a year's demand, or of the advised quantity.
MAX_QUANTITY_FACTOR = 50
LISTED_ROWS = 300  # The most rows shown of the overstock, and of the open orders to check.


def _roughly(value: float) -> str:
    return number(value, 1 if value < 10 and value % 1 else 0)


LINE_COLUMNS = [
    ("On hand", "on_hand", units),
    ("On order", "on_order", units),
    ("Sold in 4 weeks", "sold_4_weeks", _roughly),
    ("Sold in 13 weeks", "sold_13_weeks", _roughly),
    ("Same weeks last year", "sold_last_year", _roughly),
    ("Forecast a week", "forecast_per_week", _roughly),
    ("Runs out", "runs_out", day_text),
    ("Lasts until", "covers_until", day_text),
]


def order_page(listed: OrderList) -> bytes:
    """Render an order list as a self-contained, editable HTML page, encoded as UTF-8."""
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
    advice = json.dumps([table.attrs["today"], [(x["sku"], x["advised"]) for x in lines]])
    return render_page(
        "orders.html",
        today=table.attrs["today"],
        cautions=cautions,
        headings=[heading for heading, _, _ in LINE_COLUMNS],
        overstock=overstock_sentence(listed),
        checks={
            "Overstock: more than will sell in 26 weeks": _shown(overstock_table(listed)),
            "Open orders to cancel or chase": _shown(open_order_table(listed)),
        },
        version=__version__,
        sources=sources_of(listed.shop.accounts),
        data={
            "id": hashlib.sha256(advice.encode()).hexdigest()[:20],
            "today": table.attrs["today"],
            "budget": budget and budget.budget,
            "budgetAdvice": budget and budget_sentence(budget),
            "formula": FORMULA,
            "suppliers": suppliers,
        },
    )


def _shown(table: pd.DataFrame) -> dict[str, Any]:
    """Format a table for the page: its headings, its first rows as text, and the count left out."""
    table = table.dropna(axis=1, how="all")
    numeric = table.select_dtypes("number").columns

    def text(heading: str, cell: Any) -> str:
        if heading not in numeric:
            return cell if isinstance(cell, str) else ""
        return money(cell) if heading == "Excess value" else _roughly(cell)

    rows = table.head(LISTED_ROWS).to_dict("records")
    return {
        "headings": {heading: heading in numeric for heading in table},
        "rows": [{str(x): text(str(x), cell) for x, cell in row.items()} for row in rows],
        "more": len(table) - len(rows),
    }


def _lines(listed: OrderList) -> list[dict[str, Any]]:
    """Return a record per item, with the data that the page's script needs for costs and charts."""
    policy, stock, shop, coverage = listed.policy, listed.stock, listed.shop, listed.coverage
    outlook = Outlook.of(listed)
    items = policy.rules.items
    position = stock.position
    best_weeks = RecordedSales(shop, listed.plan.rows.history_item).best_week()
    cautioned = np.any([np.zeros(len(items), bool), *listed.cautions.values()], axis=0)

    def date(days_on: float) -> str:
        return shop.clock.label(shop.today + math.ceil(days_on - 1e-9))

    lines = []
    for row, record in enumerate(listed.table.to_dict("records")):
        line = {"sku": record["sku"], "advised": 0, "note": as_sentence(record["message"])}
        for key, column in (("name", "name"), ("code", "supplier_sku")):
            line[key] = text if isinstance(text := record.get(column), str) else ""
        line["flagged"] = bool(cautioned[row]) or record["status"] in FAILED
        line["figures"] = [write(record[key]) for _, key, write in LINE_COLUMNS]
        if stock.discontinued[row] and items.unit_cost[row] > 0:
            line |= _terms(items, row, 0) | {"discontinued": True, "arrives": ""}
        if outlook and outlook.step_days[row] > 0:
            deliveries = np.c_[position.due[row], position.on_order[row]]
            cycle_days = listed.decision.cycle_days[row]
            dates = outlook.lead[row], outlook.next_delivery[row], outlook.lead[row] + cycle_days
            if pd.isna(record["covers_until"]):
                line["figures"][-1] = "over a year"
            line |= _terms(items, row, max(outlook.yearly_demand[row], record["order_now"])) | {
                "advised": record["order_now"],
                "parts": explained_parts(record, listed, row, best_weeks[row], *map(date, dates)),
                "coverDays": round(float(coverage.end[row] - coverage.start[row])),
                "perWeek": record["forecast_per_week"],
                "mostInCover": min(float(outlook.most_in_cover[row]), 1e300),
                "arrives": date(outlook.lead[row]),
                "risk": round(float(outlook.risk_without[row]), 3),
                "lead": float(outlook.lead[row]),
                "lost": bool(policy.rules.lost[row]),
                "stock": float(position.on_hand[row] - position.owed[row]),
                "deliveries": deliveries[deliveries[:, 1] > 0].tolist(),
                "step": float(outlook.step_days[row]),
                "coming": rounded_for_drawing(outlook.coming[row]),
                "past": rounded_for_drawing(outlook.past[row]),
            }
        lines.append(line)
    return lines


def _terms(items: Items, row: int, usual_quantity: float) -> dict[str, Any]:
    """Return an item's unit cost, price breaks, pack size and order bounds, for the page's script.

    The entry "absurd" is the bound above which a quantity typed into the page is implausible. It is
    `MAX_QUANTITY_FACTOR` times the largest of `usual_quantity`, the smallest order, and 20 units.
    """
    breaks = np.zeros((0, 2))
    if items.has_breaks:
        breaks = np.c_[items.break_quantity[row], items.break_cost[row]]
    return {
        "cost": float(items.unit_cost[row]),
        "breaks": breaks[np.isfinite(breaks[:, 0])].tolist(),
        "pack": float(items.pack_size[row]),
        "least": float(items.least_order[row]),
        "most": min(float(items.high_order[row]), 1e300),
        "absurd": MAX_QUANTITY_FACTOR * math.ceil(max(usual_quantity, items.low_order[row], 20)),
    }
