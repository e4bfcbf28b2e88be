"""Out-of-sample backtests of reorder policies on real sales, compared with the textbook rule.

Each history is summed to weeks and tested on its last 52, or its later half. The margin is 40% of
an item's median price before the test, the lead time is two weeks, and the economic order quantity
(EOQ) covers four weeks. The low holding cost ("cheap") is 25% of unit cost a year, and the high
holding cost ("dear") is 5% of the margin a week. A monthly history is replanned every month, with a
lead time of one month and an EOQ of three months.
"""

import logging
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import rqprice
from benchmarks.histories import read_sales
from benchmarks.real import DATA
from benchmarks.timing import report
from rqprice.api.shop.settings import CommandArguments
from rqprice.shop.backtesting.replay import Replay, best_orders
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.planning.pipeline import PlanOptions, make_plan
from rqprice.shop.reading.reader import Purpose

MAIN = ("juice-stores", "store-weeks", "electronics", "giftware-lines")
OTHERS = ("tuna", "m5", "avocados", "bakery-days", "beer-months", "car-parts")
MONTHLY = ("beer-months", "car-parts")
STOCK = ("cheap", "dear")
HOLDING_COST_LABELS = {"cheap": "low holding cost", "dear": "high holding cost"}


class Terms(NamedTuple):
    """How a history is tested, in its own periods."""

    period: str
    year: int
    lead_time: int
    order_lasts: int
    every: int


def terms_of(name: str) -> Terms:
    """By the month for a monthly history, and otherwise by the week."""
    return Terms("month", 12, 1, 3, 1) if name in MONTHLY else Terms("week", 52, 2, 4, 4)


@cache
def before_the_test(name: str) -> pd.DataFrame:
    """The median price and the last year's mean sales, of the items that sold by then."""
    period, year, *_ = terms_of(name)
    history = read_sales(DATA / f"{name}.csv", period=period).history
    half = (history.last_period - history.first_period + 1) // 2
    first = history.last_period + 1 - min(year, half)
    rows = pd.DataFrame({name: getattr(history, name) for name in ("time", "price", "units")})
    rows = rows.assign(sku=history.items["sku"].to_numpy()[history.item])[rows["time"] < first]
    items, sold = rows.groupby("sku"), rows[rows["time"] >= first - year].groupby("sku")["units"]
    periods = (first - items["time"].min()).clip(upper=year) if history.end else sold.count()
    found = pd.DataFrame({"price": items["price"].median(), "rate": sold.sum() / periods})
    return found[(found["rate"] > 0) & (items["time"].min() <= first - 8)]


def cost_sheet(name: str, stock: str) -> pd.DataFrame:
    """The made-up costs. The margin is fixed, so it takes no account of the prices paid."""
    (price, rate), terms = before_the_test(name).T.to_numpy(), terms_of(name)
    holding = (0.6 * 0.25 if stock == "cheap" else 0.05 * 0.4 * 52) * price / terms.year
    sheet = pd.DataFrame({"sku": before_the_test(name).index, "price": price, "paid_share": 1})
    return sheet.assign(
        unit_cost=0.6 * price,
        holding_cost=holding,
        order_cost=holding * rate * terms.order_lasts**2 / 2,
        lead_time=terms.lead_time,
    )


def scored(name: str, stock: str, **options: object) -> pd.Series:
    """Cost over the textbook rule's, and fill rates in percent, weighted by volume."""
    sheet, terms = cost_sheet(name, stock), terms_of(name)
    found = rqprice.backtest(
        sheet, DATA / f"{name}.csv", every=terms.every, period=terms.period, **options
    )
    fills = {
        label: 100 * (found[column] * found["demand"]).sum() / found["demand"].sum()
        for label, column in (("promised", "promised_fill_rate"), ("achieved", "fill_rate"))
    }
    return pd.Series({"cost": found["cost"].sum() / found["textbook_cost"].sum(), **fills})


def on_steady_demand(items: int = 300, seed: int = 0) -> float:
    """Cost on made-up steady sales, over that of the rule that knows their distribution."""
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
    ours = rqprice.backtest(costs, sales, every="4 weeks")
    truth = {"demand": "counts", "alpha": rate[:, 0], "beta": 0, "dispersion": dispersion[:, 0]}
    plan = rqprice.plan(costs.assign(fixed_price=1.0, **truth))
    shop, _ = CommandArguments.of("simulate", {}, items=plan).read(Purpose(policy="first"))
    rules = make_plan(shop.catalogue.whole(), PlanOptions(hold_price=True), None).rules
    knowing = Replay(units[:, -52:], np.arange(items), 0.5, best_orders)
    knowing.run(OrderPolicy(rules), 0, 52)
    return ours["cost"].sum(skipna=False) / knowing.cost(np.array(0.4)).sum()


def main() -> None:
    """Run the benchmark and print its results."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    report(
        "Steady demand, cost relative to knowing the distribution",
        "300 items",
        on_steady_demand(),
        most=1.03,
    )
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    table = pd.DataFrame(
        {name: pd.concat({x: scored(name, x) for x in STOCK}) for name in (*MAIN, *OTHERS)}
    ).T
    print(table.rename(columns=HOLDING_COST_LABELS, level=0).round(3).to_string())
    for stock, mean, worst in (("cheap", 0.88, 1.0), ("dear", 0.98, 1.03)):
        costs = table.loc[list(MAIN), (stock, "cost")]
        level = HOLDING_COST_LABELS[stock]
        report(f"Mean cost with {level}", "the first four", costs.mean(), most=mean)
        report("  the worst", costs.idxmax(), costs.max(), most=worst)
