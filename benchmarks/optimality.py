"""Plans under random limits, against brute force over every allowed price, R and Q."""

import numpy as np
import pandas as pd

import rqprice
from benchmarks.items import wide
from benchmarks.timing import report

MAX_POLICIES = 100_000


def limited(n: int, seed: int, dear: float = 1) -> pd.DataFrame:
    """Items that are small enough to enumerate, each with a random set of limits.

    Holding and ordering cost up to `dear` times the usual.
    """
    items = wide(n, seed, most=30)
    rng = np.random.default_rng(seed + 1)
    free = rqprice.solve_many(items, model="realized")
    p, Q = free["price"].to_numpy(), free["order_quantity"].to_numpy()

    def sometimes(share, values):
        return np.where(rng.random(n) < share, values, np.nan)

    ending = sometimes(0.4, rng.choice([0.99, 0.49, 0.95], n))
    limited = items.assign(
        current_price=np.round(p * rng.uniform(0.85, 1.15, n), 2),
        max_price_change=sometimes(0.3, rng.uniform(0.02, 0.3, n)),
        min_price=np.round(p * rng.uniform(0.6, 1.03, n), 2),
        max_price=np.fmin(items["max_price"], np.round(p * rng.uniform(0.97, 1.5, n), 2)),
        fixed_price=np.where(np.isnan(ending), sometimes(0.05, np.round(p)), np.nan),
        price_ending=ending,
        price_step=np.where(
            np.isnan(ending), sometimes(0.5, rng.choice([0.05, 0.1, 0.5], n)), np.nan
        ),
        min_order=sometimes(0.25, np.ceil(Q * rng.uniform(0.5, 2, n))),
        max_order=sometimes(0.25, np.ceil(Q * rng.uniform(0.4, 2, n))),
        pack_size=sometimes(0.5, rng.choice([2, 3, 6, 12, 24], n)),
        min_fill_rate=sometimes(0.4, rng.choice([0.9, 0.98, 0.995, 0.999], n)),
    )
    limited[["holding_cost", "order_cost"]] *= dear ** rng.random((n, 1))
    return limited.query("fixed_price != 0")


def allowed_prices(item: pd.Series) -> np.ndarray:
    """Every price in cents that meets the item's limits."""
    cents = np.arange(np.rint(100 * item.min_price), np.floor(100 * item.max_price + 1e-6) + 1)
    broken = (
        (cents % np.rint(100 * item.price_step) > 0)
        | (abs(cents % 100 - 100 * item.price_ending) > 0.1)
        | (abs(cents - 100 * item.fixed_price) > 0.1)
        | (abs(cents / 100 / item.current_price - 1) > item.max_price_change + 1e-12)
    )
    return cents[~broken] / 100


def allowed_orders(item: pd.Series, most: float) -> np.ndarray:
    """Every whole order up to `most` that meets the item's limits."""
    Q = np.arange(1.0, most + 1)
    return Q[~((Q % item.pack_size > 0) | (item.min_order > Q) | (item.max_order < Q))]


def shortfall(item: pd.Series, plan: pd.Series, model: str) -> float:
    """The share of profit that brute force adds. Infinite if the plan breaks a limit.

    The search covers R and Q to about twice the plan's. Where that comes to too many policies, it
    keeps the prices nearest the plan's and an even sample of the others.
    """
    prices, Q = allowed_prices(item), allowed_orders(item, 2 * plan.order_quantity + 24)
    R = np.arange(2 * plan.reorder_point + 10)
    meets = np.isclose(prices, plan.price).any() and plan.order_quantity in Q
    if not meets or plan.reorder_point % 1 or plan.fill_rate < item.min_fill_rate:
        return np.inf
    if len(prices) > (room := max(MAX_POLICIES // (len(R) * len(Q)) // 2, 3)) * 2:
        nearest = prices[np.argsort(abs(prices - plan.price))[:room]]
        prices = np.union1d(nearest, prices[:: len(prices) // room])
    policies = pd.MultiIndex.from_product(
        [prices, R, Q], names=["price", "reorder_point", "order_quantity"]
    ).to_frame(index=False)
    tried = rqprice.evaluate_many(policies.assign(**item.dropna()), model=model)
    best = tried["profit"][~(tried["fill_rate"] < item.min_fill_rate)].max()
    return (best - plan.profit) / abs(best)


def shortfalls(items: pd.DataFrame, model: str) -> pd.Series:
    """The shortfall of each item that has a plan."""
    plans = rqprice.plan(items, model=model).dropna(subset="profit")
    return pd.Series({i: shortfall(items.loc[i], plan, model) for i, plan in plans.iterrows()})


def main() -> None:
    """Print the figures."""
    for dear, which in ((1, "usual costs"), (30, "stock up to 30 times as dear")):
        items = limited(600, seed=0, dear=dear)
        for model, some in (("realized", items), ("paper", items.query("unmet == 'lost'"))):
            gaps = 100 * shortfalls(some, model)
            detail = f"{len(gaps)} items; {(gaps >= 0.01).sum()} at or over 0.01%"
            report(
                f"Most that brute force adds, %, {model} model, {which}",
                detail,
                gaps.max(),
                most=0.01,
            )
