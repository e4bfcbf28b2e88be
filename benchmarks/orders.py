"""The order list on real weeks: by the VN2 competition's rules, and with the coming deals known.

In VN2 an order is placed each week, and can be sold two weeks later. A lost sale costs 1, and a
unit left at a week's end 0.2. Its benchmark orders up to four weeks of a seasonal 13-week mean.
"""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

import rqprice
from benchmarks.backtests import scored
from benchmarks.histories import history
from benchmarks.real import DATA
from benchmarks.timing import report, seconds

TERMS = {"current_price": 2, "unit_cost": 1, "holding_cost": 0.2, "order_cost": 0}
TERMS |= {"lead_time": 2, "review_period": 1}
Policy = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def vn2_cost(units: np.ndarray, start: np.ndarray, policy: Policy) -> float:
    """Over the last 52 weeks, less the first two. A policy sees stock, and what comes next week."""
    stock, coming, cost = start.copy(), np.zeros(len(start)), 0.0
    for week in range(units.shape[1] - 52, units.shape[1]):
        order = policy(week, stock, coming)
        left = stock - units[:, week]
        cost += (week >= units.shape[1] - 50) * np.maximum(-left, 0.2 * left).sum()
        stock, coming = left.clip(0) + coming, order
    return cost


def vn2() -> float:
    """Our cost over the benchmark's."""
    sales = pd.read_csv(DATA / "store-weeks.csv", parse_dates=["date"])
    units, present = (
        sales.pivot(index="sku", columns="date", values=x) for x in ("units", "in_stock")
    )
    seen, dates = units.where(present == 1), units.columns

    def level(week: int) -> np.ndarray:
        past = seen.iloc[:, :week]
        season = past.mean().groupby(past.columns.isocalendar().week.to_numpy()).mean()
        days = pd.date_range(dates[week - 13], periods=17, freq="7D")
        factors = season.reindex(days.isocalendar().week).fillna(season.mean()).to_numpy()
        recent = (past.iloc[:, -13:] / factors[:13]).mean(axis=1).fillna(0)
        return recent.to_numpy() * factors[13:].sum()

    def benchmark(week, stock, coming):
        return np.rint(level(week) - stock - coming).clip(0)

    def ours(week, stock, coming):
        waiting = pd.DataFrame(
            {"sku": units.index, "quantity": coming, "due": dates[week] + pd.Timedelta("7D")}
        )
        items = pd.DataFrame({"sku": units.index, "on_hand": stock, **TERMS})
        found = rqprice.order(items, sales=sales[sales["date"] < dates[week]], open_orders=waiting)
        return found["order_now"].fillna(0).to_numpy()

    demand, start = units.fillna(0).to_numpy(), np.rint(level(len(dates) - 52))
    return vn2_cost(demand, start, ours) / vn2_cost(demand, start, benchmark)


def on_steady_demand(items: int, seed: int) -> pd.Series:
    """Each item's cost under the list, less that under R and Q, over the mean of the latter."""
    rng = np.random.default_rng(seed)
    rate = np.exp(rng.uniform(0, np.log(200), (items, 1)))
    units = rng.negative_binomial(10, 10 / (10 + rate), (items, 156))
    sales = pd.DataFrame(units).stack().rename_axis(["sku", "week"]).rename("units").reset_index()
    costs = pd.DataFrame({"sku": range(items), "price": 1.0, "unit_cost": 0.6, "lead_time": 2})
    costs = costs.assign(holding_cost=0.005, order_cost=0.04 * rate[:, 0], review_period=1)
    rule, listed = (
        rqprice.backtest(costs, sales, every="26 weeks", calendar=x)["cost"] for x in (None, "none")
    )
    return (listed - rule) / rule.mean()


def main() -> None:
    """Run the benchmark and print its results."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    extra = on_steady_demand(400, seed=0)
    report("Steady demand, cost over that of R and Q", f"± {extra.sem():.3f}", 1 + extra.mean())
    sales, _ = history(10_000, 104, seed=0)
    items = pd.DataFrame({"sku": sales["sku"].unique(), "on_hand": 50, "on_order": 30})
    items = items.assign(unit_cost=2.5, order_cost=20, lead_time=2, holding_cost=0.01)
    listed, planned = (
        seconds(lambda f=f: f(items, sales=sales), 2) for f in (rqprice.order, rqprice.plan)
    )
    report(
        "10,000 items, time over that of their plan", f"{listed:.1f} s", listed / planned, most=2
    )
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    report("VN2, cost over the benchmark's", "599 items", vn2(), most=0.87)
    for name in ("juice-stores", "electronics", "tuna", "avocados"):
        cheap, dear = (
            scored(name, stock, calendar="history")["cost"] for stock in ("cheap", "dear")
        )
        most = 0.72 * (name in ("juice-stores", "electronics"))
        report(
            f"{name} with deals known, over the textbook rule",
            f"with high holding cost {dear:.3f}",
            cheap,
            most=most,
        )
