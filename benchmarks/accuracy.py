"""The realized model and its optimum, against the simulator."""

from itertools import product

import numpy as np
import pandas as pd

import rqprice
from benchmarks.items import wide
from benchmarks.real import COSTS, DATA, fitted_items
from benchmarks.timing import report

ITEMS, SEED = 420, 0
CYCLES = 4000, 100_000  # To search, and then to check.
POLICY = ["price", "reorder_point", "order_quantity"]


def neighbours(item: pd.Series, here: pd.Series) -> pd.DataFrame:
    """Policies around `here`: R and Q moved singly and together, and the cliffs beside them."""
    p, R, Q = here[POLICY]
    whole = item.demand == "counts"
    rate = rqprice.evaluate(as_item(item), p, R, Q, model="realized")
    demand = (
        rate.sales_margin / (p - item.unit_cost) / (rate.fill_rate if item.unmet == "lost" else 1)
    )
    step = max(
        abs(R - demand * (item.lead_time + item.get("review_period", 0) / 2)) / 4,
        0.02 * R,
        0.02 * Q,
        whole,
    )
    tried = [(p, R + i * step, Q * f) for i, f in product((-2, -1, 0, 1, 2), (0.8, 1, 1.25))]
    tried += [(p, R, Q + i) for i in (-1, 1) if whole]
    tried += [(p, R, R / j * (1 - 1e-12)) for j in (R // Q, R // Q + 1) if j > 0 and R > Q / 2]
    policies = pd.DataFrame(tried, columns=POLICY).clip(lower=0)
    if whole:
        policies[POLICY[1:]] = policies[POLICY[1:]].round()
    return policies.query("order_quantity > 0").drop_duplicates()


def as_item(item: pd.Series) -> rqprice.Item:
    """A row as an item."""
    return rqprice.Item(**item.dropna())


def trial(
    item: pd.Series, best: pd.Series, repriced: pd.DataFrame, cycles: tuple[int, int]
) -> dict[str, float]:
    """Errors in percent and points. The search's winner is judged afresh, on another seed."""
    here = best
    for _ in range(3):
        policies = pd.concat([neighbours(item, here), repriced], ignore_index=True)
        tried = rqprice.simulate_many(policies.assign(**item.dropna()), cycles=cycles[0])
        winner = tried.loc[tried["profit"].idxmax()]
        if (winner[POLICY] == here[POLICY]).all():
            break
        here = winner
    ours, theirs = (
        rqprice.simulate(as_item(item), *each[POLICY], cycles=cycles[1], seed=1)
        for each in (best, here)
    )
    return {
        "R/Q": best.reorder_point / best.order_quantity,
        "kept": ours.profit / ours.sales_margin * (ours.fill_rate if item.unmet == "lost" else 1),
        "profit": 100 * abs(ours.predicted_profit / ours.profit - 1),
        "fill rate": abs(ours.predicted_fill_rate - ours.fill_rate),
        "left": 100 * max(theirs.profit - ours.profit, 0) / abs(ours.profit),
    }


def on_real_items() -> None:
    """Plans for a sample of the fitted items that keep a fifth of their margin."""
    plan = rqprice.plan(fitted_items(), **COSTS).dropna(subset="profit")
    figures = rqprice.evaluate_many(plan, model="realized")
    kept = plan[plan["profit"] >= figures["sales_margin"] / figures["fill_rate"] / 5]
    runs = rqprice.simulate_many(kept.sample(800, random_state=1), cycles=40_000)
    error = 100 * (runs["predicted_profit"] / runs["profit"] - 1).abs()
    detail = f"{len(runs)} of {len(kept):,}; median {error.median():.2g}%, worst {error.max():.2g}%"
    report("Fitted items whose profit is within 1%, %", detail, 100 * (error < 1).mean(), least=99)


def main() -> None:
    """Run the benchmark and print its results."""
    if DATA.exists():
        on_real_items()
    against_simulation(wide(ITEMS, SEED), CYCLES)


def against_simulation(items: pd.DataFrame, cycles: tuple[int, int]) -> None:
    """Each item's optimum, beside a search by simulation."""
    solved = rqprice.solve_many(items, model="realized")
    nearby = pd.concat([items.assign(fixed_price=solved["price"] * f) for f in (0.98, 1.02)])
    repriced = rqprice.solve_many(nearby, model="realized")[POLICY]
    found = pd.DataFrame(
        [trial(items.loc[i], solved.loc[i], repriced.loc[i].dropna(), cycles) for i in items.index]
    )
    found = (
        items[["demand", "noise", "dispersion", "unmet"]].join(solved["order_quantity"]).join(found)
    )
    counted = found.query("kept >= 0.2")
    print(
        f"{len(found)} items, {(found['R/Q'] >= 1).mean():.0%} with R ≥ Q; {len(counted)} keep a "
        "fifth of their margin."
    )
    for name, label, most in (
        ("profit", "Error in profit, %", 1),
        ("fill rate", "Error in fill rate", 0.01),
        ("left", "Profit that a simulation search adds, %", 0.5),
    ):
        error = counted[name]
        detail = (
            f"median {error.median():.2g}, worst {error.max():.2g}; {(error < most).mean():.1%} "
            f"within {most:g}"
        )
        report(f"{label}, percentile 95", detail, np.percentile(error, 95), most=most)
    worst = pd.concat([counted.nlargest(3, name) for name in ("profit", "fill rate", "left")])
    print(
        "The worst cases:",
        worst.drop_duplicates().to_string(float_format="{:.3g}".format),
        sep="\n",
    )
