"""The real histories, which the project does not ship, and items fitted from them."""

import os
from functools import cache
from pathlib import Path

import pandas as pd

import rqprice

DATA = Path(os.environ.get("RQPRICE_DATA", Path(__file__).parents[2] / "shared/data"))
PRICED = ("juice-stores", "giftware-lines", "superstore", "electronics", "tuna", "m5", "avocados")
COSTS = {"order_cost": 15, "lead_time": "14 days", "holding_cost": "25%/year"}


@cache
def fitted_items() -> pd.DataFrame:
    """Every item that has a curve. Where a history has no cost, it is 60% of today's price."""
    fits = [rqprice.fit(DATA / f"{name}.csv").assign(history=name) for name in PRICED]
    items = pd.concat(fits, ignore_index=True).dropna(subset="alpha")
    return items.assign(
        sku=items["history"] + " " + items["sku"].astype(str),
        unit_cost=items["unit_cost"].fillna(0.6 * items["current_price"]),
    )
