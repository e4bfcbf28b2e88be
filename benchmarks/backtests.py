"""Reorder rules on real weeks that they have not seen, beside the textbook rule.

Each history is summed to weeks and tested on its last 52, or its later half. The margin is 40% of
an item's median price before the test, the lead time is two weeks, and the economic order lasts
four. Cheap stock costs 25% a year to hold, and dear stock 5% of the margin a week.
"""

import logging
from functools import cache

import numpy as np
import pandas as pd

import rqprice
from benchmarks.real import DATA
from benchmarks.timing import report
from rqprice.files.sheets import Reading
from rqprice.history.observations import read_history
from rqprice.history.options import HistoryOptions

MAIN = ("juice-stores", "store-weeks", "electronics", "giftware-lines")
OTHERS = ("tuna", "m5", "avocados")
STOCK = ("cheap", "dear")


@cache
def before_the_test(name: str) -> pd.DataFrame:
    """The median price and the last year's mean sales, of the items that sold by then."""
    history = read_history(DATA / f"{name}.csv", HistoryOptions(period="week"), Reading())
    first = history.last_period + 1 - min(52, (history.last_period - history.time.min() + 1) // 2)
    rows = pd.DataFrame({name: getattr(history, name) for name in ("time", "price", "units")})
    rows = rows.assign(sku=history.items["sku"].to_numpy()[history.item])[rows["time"] < first]
    items, year = rows.groupby("sku"), rows[rows["time"] >= first - 52].groupby("sku")["units"]
    weeks = (first - items["time"].min()).clip(upper=52) if history.end else year.count()
    found = pd.DataFrame({"price": items["price"].median(), "rate": year.sum() / weeks})
    return found[(found["rate"] > 0) & (items["time"].min() <= first - 8)]


def cost_sheet(name: str, stock: str) -> pd.DataFrame:
    """The made-up costs."""
    price, rate = before_the_test(name).T.to_numpy()
    holding = 0.6 * price * 0.25 / 52 if stock == "cheap" else 0.05 * 0.4 * price
    costs = {"unit_cost": 0.6 * price, "holding_cost": holding, "order_cost": holding * rate * 8}
    return pd.DataFrame(
        {"sku": before_the_test(name).index, "price": price, "lead_time": 2, **costs}
    )


def scored(name: str, stock: str, every: str = "4 weeks", **options: object) -> pd.Series:
    """Cost over the textbook rule's, and fill rates in percent, weighted by volume."""
    found = rqprice.backtest(
        cost_sheet(name, stock), DATA / f"{name}.csv", every=every, period="week", **options
    )
    fills = {
        label: 100 * (found[column] * found["demand"]).sum() / found["demand"].sum()
        for label, column in (("promised", "promised_fill_rate"), ("achieved", "fill_rate"))
    }
    return pd.Series({"cost": found["cost"].sum() / found["textbook_cost"].sum(), **fills})


def on_steady_demand(items: int = 300, seed: int = 0) -> float:
    """Cost on made-up steady sales, over that of the rule that knows their distribution."""
    from rqprice.backtesting.replay import Terms, replay

    rng = np.random.default_rng(seed)
    rate, dispersion = (
        np.exp(rng.uniform(0, np.log(300), (items, 1))),
        rng.uniform(1.1, 4, (items, 1)),
    )
    dispersion += 0.03 * rate
    units = rng.negative_binomial(rate / (dispersion - 1), 1 / dispersion, (items, 156))
    sales = pd.DataFrame(units).stack().rename_axis(["sku", "week"]).rename("units").reset_index()
    costs = pd.DataFrame({"sku": range(items), "price": 1.0, "unit_cost": 0.6, "lead_time": 2})
    costs = costs.assign(holding_cost=0.003, order_cost=0.003 * 8 * rate[:, 0])
    ours = rqprice.backtest(costs, sales, every="4 weeks")["cost"].sum()
    truth = {"demand": "counts", "alpha": rate[:, 0], "beta": 0, "dispersion": dispersion[:, 0]}
    best = rqprice.solve_many(costs.assign(fixed_price=1.0, **truth), model="realized")
    R, Q = best[["reorder_point", "order_quantity"]].to_numpy().T
    run = replay(units[:, -52:], R[:, None], Q[:, None], Terms(R + Q / 2, 2, 0, 0, 1))
    return ours / (
        0.4 * run.short.sum() + costs["order_cost"] @ run.orders.sum(1) + 0.003 * run.stock.sum()
    )


def main() -> None:
    """Print the figures."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    report(
        "Steady demand, cost over that of knowing it", "300 items", on_steady_demand(), most=1.03
    )
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    table = pd.DataFrame(
        {name: pd.concat({x: scored(name, x) for x in STOCK}) for name in (*MAIN, *OTHERS)}
    ).T
    print(table.round(3).to_string())
    for stock, mean, worst in (("cheap", 0.88, 1.0), ("dear", 0.98, 1.03)):
        costs = table.loc[list(MAIN), (stock, "cost")]
        report(f"Mean cost with {stock} stock", "the first four", costs.mean(), most=mean)
        report("  the worst", costs.idxmax(), costs.max(), most=worst)
