"""Fit on the first three quarters of each real history, and replay the rest.

The histories are third-party data, not shipped here. `RQPRICE_DATA` names their folder.
"""

import logging
from unittest.mock import patch

import numpy as np
import pandas as pd

import rqprice
from benchmarks.real import DATA
from rqprice.estimation import level

DATED = {"tuna": "week", "electronics": "week", "m5": "ds", "avocados": "date"}


def costs(fitted: pd.DataFrame) -> pd.DataFrame:
    """The files have no costs, so these are made up: an economic order lasts about four weeks."""
    cost = fitted.get("unit_cost", 0.6 * fitted["current_price"])
    weekly = (
        fitted["alpha"]
        * fitted["current_price"] ** -fitted["beta"]
        * np.where(fitted["period"] == "day", 7, 1)
    )
    order_cost = cost * 0.25 / 52 * weekly * 4**2 / 2
    return fitted.assign(
        unit_cost=cost, order_cost=order_cost, holding_cost="25%/year", lead_time="2 weeks"
    )


def replayed(name: str) -> pd.DataFrame:
    """The backtest of a plan for a 95% fill rate or more, at the price last charged."""
    path = DATA / f"{name}.csv"
    column = pd.read_csv(path)[DATED[name]]
    dates = np.sort((column if name == "tuna" else pd.to_datetime(column, format="mixed")).unique())
    fitted = costs(rqprice.fit(path, until=str(dates[len(dates) * 3 // 4 - 1])[:10]))
    plan = rqprice.plan(fitted.assign(fixed_price=fitted["current_price"]), min_fill_rate=0.95)
    return rqprice.backtest(plan, path).dropna(subset="fill_rate").assign(planned=plan["fill_rate"])


def main() -> None:
    """Print the figures, as means over items."""
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    rows = {}
    for name in DATED:
        found = replayed(name)
        with patch.object(level, "WARM_UP", 10**9):
            plain = replayed(name)
        rows[name] = {
            "items": len(found),
            "planned fill": found["planned"].mean(),
            "predicted": found["predicted_fill_rate"].mean(),
            "achieved": found["fill_rate"].mean(),
            "below interval": (found["fill_rate"] < found["predicted_fill_rate_low"] - 1e-9).sum(),
            "plain residuals: predicted": plain["predicted_fill_rate"].mean(),
            "and achieved": plain["fill_rate"].mean(),
            "median forecast error %": found["forecast_error_pct"].median(),
            "no-price baseline %": found["baseline_error_pct"].median(),
        }
    print(pd.DataFrame(rows).to_string(float_format="{:.3f}".format))
