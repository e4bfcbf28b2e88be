"""Orders that share a supplier or a budget, beside the rules that a buyer would otherwise use."""

import logging
import math
from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import poisson

import rqprice
from benchmarks.backtests import HOLDING_COST_LABELS, before_the_test, cost_sheet
from benchmarks.histories import history
from benchmarks.real import DATA
from benchmarks.timing import report, seconds
from rqprice.shop.backtesting import rolling
from rqprice.shop.backtesting.textbook import topped_up_evenly
from rqprice.shop.ordering.policy import place_orders

SEEDS = (101, 102, 103)  # The method was chosen on seeds under 10.
# After Atkins and Iyogun (1988). By exact sums, the best (R, nQ) rules cost 2,282 a year.
TWELVE_ITEMS = pd.DataFrame(
    {
        "alpha": [40, 35, 40, 40, 40, 20, 20, 20, 28, 20, 20, 20],
        "order_cost": [10, 10, 20, 20, 40, 20, 40, 40, 60, 60, 80, 80],
        "lead_time": [0.2, 0.5, 0.2, 0.1, 0.2, 1.5, 1, 1, 1, 1, 1, 1],
    }
).assign(
    demand="counts", beta=0, period="year", unmet="backordered", holding_cost=6, shortage_cost=30,
    unit_cost=10, fixed_price=200, shared_order_cost=150,
)  # fmt: skip


def poisson_items(size: int, seed: int) -> pd.DataFrame:
    """Items with markups of 15% to 200%, a weekly review and a week's lead time."""
    rng = np.random.default_rng(seed)
    cost, rate = rng.uniform(2, 30, size).round(2), np.exp(rng.uniform(0, np.log(40), size))
    price = (cost * (1 + np.exp(rng.uniform(np.log(0.15), np.log(2), size)))).round(2)
    items = pd.DataFrame(
        {"sku": range(size), "alpha": rate, "unit_cost": cost, "current_price": price}
    )
    items = items.assign(demand="counts", beta=0, period="week", lead_time=1, review_period=1)
    return items.assign(order_cost=0, holding_cost=cost * 0.5 / 52, on_hand=0)


def budget_share(seed: int) -> float:
    """With half the money wanted: the first week's expected margin, over a bound on the most."""
    items = poisson_items(60, seed)
    budget = rqprice.order(items)["order_value"].sum() / 2
    ordered = rqprice.order(items, budget=budget)["order_now"].to_numpy()
    rate, cost, price = items[["alpha", "unit_cost", "current_price"]].to_numpy().T[..., None]
    unit = np.arange(200)
    margins, costs = (price - cost) * poisson.sf(unit, rate), np.repeat(cost, len(unit))
    order = np.argsort(-margins.ravel() / costs)
    most = np.interp(budget, np.cumsum(costs[order]), np.cumsum(margins.ravel()[order]))
    return margins[unit < ordered[:, None]].sum() / most


def tight_budget_share(lines: int, with_minimum: bool, seed: int) -> float:
    """Of what a budget leaves after freight, the share that is spent on some fast sellers.

    The budget is under a week's purchases, freight takes 30% of it, and a minimum is just in reach.
    """
    rng, items = np.random.default_rng(seed), poisson_items(lines, seed)
    rate = rng.uniform(500, 5000, lines).round()
    items = items.assign(alpha=rate, on_hand=rate, current_price=2.5 * items["unit_cost"])
    budget = rng.uniform(0.1, 0.9) * rate @ items["unit_cost"]
    terms = {"shared_order_cost": 0.3 * budget, "min_order_value": 0.68 * budget * with_minimum}
    listed = rqprice.order(items, budget=budget, order_cost=5, **terms)
    return listed["order_value"].sum() / (0.7 * budget)


def minimum_value_ratio(seed: int, weeks: int = 40) -> float:
    """Return the order list's lost margin plus holding cost, divided by a baseline rule's.

    The supplier's minimum order value is three weeks' purchases.
    """
    items = poisson_items(25, seed)
    rate, cost, price, holding = (
        items[name].to_numpy() for name in ("alpha", "unit_cost", "current_price", "holding_cost")
    )
    minimum, demand = 3 * rate @ cost, np.random.default_rng(seed).poisson(rate, (weeks, len(rate)))

    def ours(stock):
        listed = rqprice.order(items.assign(on_hand=stock), min_order_value=minimum)
        return listed["order_now"].to_numpy()

    def baseline(stock):
        """Once an item has under 2.5 weeks' stock, add equal cover up to the minimum."""
        needed = (2.5 * rate - stock).clip(0)
        more = (np.ceil(needed + cover * rate) for cover in np.arange(0, 4, 0.02))
        return next(x for x in more if x @ cost >= minimum) if needed.any() else needed

    def total_cost(policy):
        stock, total = np.ceil(3 * rate), 0.0
        for sales in demand:
            order, left = policy(stock), stock - sales
            total += (price - cost) @ (-left).clip(0) + holding @ (stock + left.clip(0)) / 2
            stock = left.clip(0) + order
        return total

    return total_cost(ours) / total_cost(baseline)


def once_they_reach_the_minimum(policy, position, today):
    """Our own item-by-item orders, which are held back while they are under the minimum."""
    rules = policy.rules
    with np.errstate(all="ignore"):
        order = place_orders(policy, position, policy.forecast.from_day(today)).quantity
    return order * (rules.terms.total(order * rules.items.unit_cost) >= rules.terms.minimum)


def on_real_history(name: str, stock: str) -> pd.Series:
    """Return the order list's cost divided by each baseline rule's, on a real history.

    Items are assigned to suppliers in groups of about 20. Three quarters of the usual order costs
    become freight, and the minimum order value is three weeks' purchases.
    """
    sheet = cost_sheet(name, stock).assign(review_period=1)
    supplier = np.arange(len(sheet)) % math.ceil(len(sheet) / 20)
    weekly = sheet["unit_cost"] * before_the_test(name)["rate"].to_numpy()
    sheet = sheet.assign(
        supplier=supplier,
        shared_order_cost=0.75 * sheet["order_cost"].groupby(supplier).transform("sum"),
        min_order_value=3 * weekly.groupby(supplier).transform("sum"),
        order_cost=sheet["order_cost"] / 4,
    )

    def costs():
        options = {"every": 4, "period": "week", "calendar": "none"}
        return rqprice.backtest(sheet, DATA / f"{name}.csv", **options)[
            ["cost", "textbook_cost"]
        ].sum()

    ours, textbook = costs()
    baselines = {"textbook": textbook}
    others = {"item by item": once_they_reach_the_minimum, "topped up evenly": topped_up_evenly}
    for label, ordering in others.items():
        with mock.patch.object(rolling, "best_orders", ordering):
            baselines[label] = costs()["cost"]
    return ours / pd.Series(baselines)


def large_catalogue() -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """10,000 items of 200 suppliers, their sales, and the suppliers' terms."""
    sales, _ = history(10_000, 104, seed=0)
    weekly = sales.groupby("sku")["units"].mean()
    stock = (weekly * np.random.default_rng(0).uniform(1, 8, len(weekly))).round()
    items = stock.rename("on_hand").reset_index().assign(supplier=np.arange(len(stock)) % 200)
    items = items.assign(
        unit_cost=2.5, order_cost=2, lead_time=2, review_period=1, holding_cost=0.01
    )
    return (
        items,
        sales,
        {"shared_order_cost": 150, "min_order_value": 30_000, "free_freight_value": 60_000},
    )


def main() -> None:
    """Run the benchmark and print its results."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    plan = rqprice.plan(TWELVE_ITEMS)
    margin = 190 * TWELVE_ITEMS["alpha"].sum()
    planned, simulated = (margin - x["profit"].sum() for x in (plan, rqprice.simulate_many(plan)))
    detail = f"simulated {simulated:,.0f}, every {plan['review_period'][0]:.2f} years"
    report("Twelve items, cost a year", detail, planned, most=2282 * 1.01)
    report(
        "A budget, margin over the most",
        "60 items",
        np.mean([*map(budget_share, SEEDS)]),
        least=0.97,
    )
    cases = product((1, 2, 40), (False, True), SEEDS)
    least = min(tight_budget_share(*case) for case in cases)
    report("Tight budgets, the least share spent", "18 cases", least, least=0.96)
    ratio = np.mean([*map(minimum_value_ratio, SEEDS)])
    report("A minimum value, cost over the baseline's", "25 items", ratio, most=0.9)

    items, sales, terms = large_catalogue()
    budget = rqprice.order(items, sales=sales, **terms)["order_value"].sum() / 2
    plain, joint = (
        seconds(lambda x=x: rqprice.order(items, sales=sales, **x))
        for x in ({}, terms | {"budget": budget})
    )
    report(
        "10,000 items, time with terms and a budget over without",
        f"{joint:.1f} s",
        joint / plain,
        most=1.5,
    )
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    names = ("store-weeks", "bakery-days", "juice-stores", "giftware-lines", "electronics")
    ratios = {
        (x, label): on_real_history(x, stock)
        for x in names
        for stock, label in HOLDING_COST_LABELS.items()
    }
    print("Our cost over each baseline's:", pd.DataFrame(ratios).T.round(3).to_string(), sep="\n")
