"""Price advice on the real histories: what it does, and whether later sales bear the fit out."""

import logging

import numpy as np
import pandas as pd

import rqprice
from benchmarks.histories import read_sales
from benchmarks.real import COSTS, DATA, PRICED, fitted_items
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.estimation.prices import SplitPrices

SIDE = 8  # Weeks on each side of a change, of which at least three must be ordinary.


def moves() -> pd.DataFrame:
    """The default plan's changes of price, by history."""
    plan = rqprice.plan(fitted_items(), **COSTS).dropna(subset="price")
    change = plan["price_change_pct"].abs()
    found = {
        "moved %": 100 * (change > 0),
        "held %": 100 * (change == 0),
        "at the cap %": 100 * plan["message"].str.contains("max_price_change"),
        "to test %": 100 * plan["test_price"].notna(),
    }
    table = pd.DataFrame(found).groupby(plan["history"]).mean()
    below = (change > 0) & (plan["price"] < plan["unit_cost"])
    return table.assign(
        largest=change.groupby(plan["history"]).max(),
        below_cost=below.groupby(plan["history"]).sum(),
    )


def later_changes(name: str, by_store: bool = False) -> pd.Series:
    """Fit on the first 60% of a history, and predict the effect of each later change of 3% or more.

    The effect is the log ratio of mean sales after and before, in weeks with no deal or flag.
    """
    path = DATA / f"{name}.csv"
    if by_store:  # A juice item's code starts with its store's.
        path = pd.read_csv(path).assign(category=lambda sales: sales["sku"].str[:4])
    history = read_sales(path, period="week").history
    split = int(np.quantile(np.unique(history.time), 0.6))
    days = np.arange(30_000.0)
    until = history.date_format.write(days[history.periods.index(days) == split].max())
    fits = {
        label: rqprice.fit(path, period="week", until=until, plain=plain).set_index("sku")
        for label, plain in (("default", False), ("plain", True))
    }
    panels, flags, rows = Panels(history), history.flags, []
    for item in panels.present:
        panel, sku = panels.cut(np.array([item])), history.items["sku"][item]
        prices = SplitPrices.of(panel, history, plain=False)
        flagged = sum(panel.controls[each][0] for each in flags)
        ordinary, price = panel.seen[0] & (prices.cut[0] == 0) & (flagged == 0), prices.regular[0]
        units, last = panel.units[0], 0
        for week in np.flatnonzero(np.abs(np.diff(np.log(price))) > 0.03) + 1:
            sides = [
                np.arange(max(week - SIDE, 0), week),
                np.arange(week, min(week + SIDE, len(price))),
            ]
            sides = [side[ordinary[side]] for side in sides]
            if panel.time[0, week] <= split or week < last + SIDE or min(map(len, sides)) < 3:
                continue
            step = np.log(price[sides[1]]).mean() - np.log(price[sides[0]]).mean()
            if abs(step) > 0.03 and min(units[side].sum() for side in sides) >= 20:
                actual, last = np.log(units[sides[1]].mean() / units[sides[0]].mean()), week
                guesses = {k: -step * np.nan_to_num(x["beta"].get(sku, 0)) for k, x in fits.items()}
                rows.append(guesses | {"no effect": 0.0, "actual": actual})
    found = pd.DataFrame(rows, columns=[*fits, "no effect", "actual"])
    errors = found.drop(columns="actual").sub(found["actual"], axis=0).abs().mean()
    slopes = {
        f"actual/{k}": (found[k] @ found["actual"]) / (found[k] @ found[k] or np.nan) for k in fits
    }
    return pd.Series({"changes": len(found), **errors.add_prefix("error, "), **slopes})


def main() -> None:
    """Run the benchmark and print its results."""
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    print(moves().round(1).to_string())
    errors = {name: later_changes(name) for name in PRICED}
    errors["juice-stores, grouped by store"] = later_changes("juice-stores", by_store=True)
    print(pd.DataFrame(errors).T.round(3).to_string())
