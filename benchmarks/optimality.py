"""Plans under random constraints, compared with brute force over all feasible prices, R and Q."""

import numpy as np
import pandas as pd

import rqprice
from benchmarks.calibration import records
from benchmarks.items import wide
from benchmarks.timing import report
from rqprice.compiling.compiler import compiled
from rqprice.model import paper, realized
from rqprice.model.demand import demand_at
from rqprice.model.exposure import exposure, process_of
from rqprice.model.lost_sales import max_outstanding_orders
from rqprice.parallel import ordered_map

SEED = 107  # Not one that the search was developed on.
MAX_POLICIES = 200_000


def limited(n: int, seed: int, dear: float = 1) -> pd.DataFrame:
    """Draw `n` items that are small enough to enumerate, each with random constraints.

    Holding and ordering costs are scaled up by a random factor of at most `dear`.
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
    """Return every price in whole cents that satisfies the item's constraints."""
    cents = np.arange(np.rint(100 * item.min_price), np.floor(100 * item.max_price + 1e-6) + 1)
    end = item.alpha / item.beta if item.curve == "linear" else np.inf
    broken = (
        (cents / 100 > end)
        | (cents % np.rint(100 * item.price_step) > 0)
        | (abs(cents % 100 - 100 * item.price_ending) > 0.1)
        | (abs(cents - 100 * item.fixed_price) > 0.1)
        | (abs(cents / 100 / item.current_price - 1) > item.max_price_change + 1e-12)
    )
    return cents[~broken] / 100


def allowed_orders(item: pd.Series, most: float) -> np.ndarray:
    """Return every integer order quantity up to `most` that satisfies the item's constraints."""
    Q = np.arange(1.0, most + 1)
    return Q[~((Q % item.pack_size > 0) | (item.min_order > Q) | (item.max_order < Q))]


def brute_force(items, prices, levels, orders, floor):
    """The best of every policy, for the first item. A margin under `floor` cannot win."""
    item, best = items[0], (-np.inf, np.nan, np.nan, np.nan)
    for p in prices:
        demand = demand_at(item, p)
        for R in levels if (p - item.unit_cost) * demand.rate >= floor else levels[:0]:
            short = paper.shortage(item, demand, R, False)
            process = process_of(item, demand, 1.0, False)
            low = exposure(item, process, R)
            for Q in orders:
                if item.max_cover * demand.rate < Q:
                    break
                profit = paper.profit_given(item, demand, (p, R, Q), short)
                if profit > best[0] or not item.paper:
                    real = realized.performance_given(
                        item, process, low, (p, R, Q), max_outstanding_orders(R, Q, process.unit)
                    )
                    profit = profit if item.paper else real.profit
                    if profit > best[0] and real.fill_rate >= item.min_fill_rate:
                        best = profit, p, R, Q
    return best


def shortfall(item: pd.Series, plan: pd.Series, record: np.ndarray) -> tuple[float, ...]:
    """The share of profit that brute force adds, and its policy. Infinite if a limit is broken.

    The search covers R and Q to about twice the plan's. Where that comes to too many policies, it
    keeps the prices nearest the plan's and an even sample of the others.
    """
    prices, Q = allowed_prices(item), allowed_orders(item, 2 * plan.order_quantity + 24)
    R = np.arange(2 * plan.reorder_point + 10)
    meets = np.isclose(prices, plan.price).any() and plan.order_quantity in Q
    if not meets or plan.reorder_point % 1 or plan.fill_rate < item.min_fill_rate:
        return np.inf, np.nan, np.nan, np.nan
    if len(prices) > (room := max(MAX_POLICIES // (len(R) * len(Q)) // 2, 3)) * 2:
        nearest = prices[np.argsort(abs(prices - plan.price))[:room]]
        prices = np.union1d(nearest, prices[:: len(prices) // room])
    best, *policy = compiled(brute_force)(record, prices, R, Q, plan.profit)
    return max(best - plan.profit, 0) / abs(plan.profit), *policy


def shortfalls(items: pd.DataFrame, model: str) -> pd.DataFrame:
    """Each plan, beside what brute force finds.

    Under backorders, equation 1 rises without end as R falls once hQ ≥ bν, so brute force stays
    below that unless a fill rate settles R.
    """
    plans = rqprice.plan(items, model=model, method="joint").dropna(subset="profit")
    items = items.loc[plans.index]
    found = np.asarray(records(items.join(plans[["price", "reorder_point", "order_quantity"]])))
    bounded = (model == "paper") & ~found["lost"] & (found["min_fill_rate"] == 0)
    found["max_cover"] = np.where(bounded, found["shortage_cost"] / found["holding_cost"], np.inf)
    found["paper"] = model == "paper"
    tasks = [(items.iloc[i], plans.iloc[i], found[i : i + 1]) for i in range(len(items))]
    gaps = list(ordered_map(lambda task: shortfall(*task), tasks))
    return plans.join(pd.DataFrame(gaps, plans.index, ["gap", "best p", "best R", "best Q"]))


def main() -> None:
    """Run the benchmark and print its results."""
    for dear, which in (
        (1, "usual costs"),
        (30, "holding and ordering costs up to 30 times higher"),
    ):
        items = limited(2400, SEED, dear)
        for model in ("realized", "paper"):
            gaps = 100 * shortfalls(items, model)["gap"]
            name, close = f"{model} model, {which}", 100 * (gaps < 0.01).mean()
            report(
                f"Most that brute force adds, %, {name}", f"{len(gaps)} items", gaps.max(), most=0.1
            )
            report(
                "  % of items to which it adds under 0.01%",
                f"all but {(gaps >= 0.01).sum()}",
                close,
                least=99.9,
            )
