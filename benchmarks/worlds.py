"""Price advice on made-up histories whose true demand curves are known, scored in money."""

from functools import partial

import numpy as np
import pandas as pd

import rqprice
from benchmarks.timing import report

ITEMS, WEEKS = 400, 104
SEEDS = range(101, 113)  # The method was chosen on seeds under 100.
COSTS = {"order_cost": 1, "lead_time": 1, "holding_cost": "10%/year"}
# The least share won and the most harmed, in percent, and the largest claim.
TARGETS = {
    "clean": (58, 3, 1.4),
    "careless": (73, 3, 1.4),
    "season": (53, 3, 1.4),
    "drift": (54, 3, 1.4),
    "deals": (50, 6, 1.4),
    "reactive": (20, 8, 2),
    "thin": (15, 3, 2),
}
DEAL_WEEKS, DEEPEST, SHALLOWEST = (
    0.15,
    0.65,
    0.85,
)  # Their share, and their prices over the regular.


def spells(rng: np.random.Generator, items: int) -> np.ndarray:
    """The number of the spell that each item is in, each week. A spell lasts nine weeks or so."""
    return np.cumsum(rng.random((items, WEEKS)) < 1 / 9, axis=1)


def in_spells(rng: np.random.Generator, sd: float, spell: np.ndarray) -> np.ndarray:
    """A normal level that is drawn afresh for each spell."""
    return np.take_along_axis(rng.normal(0, sd, (len(spell), WEEKS + 1)), spell, axis=1)


def weekly_sales(names: list[str], **columns: np.ndarray) -> pd.DataFrame:
    """A table with a row per item and week, from columns that are item × week."""
    dates = pd.date_range("2024-01-01", periods=WEEKS, freq="7D")
    keys = {"sku": np.repeat(names, WEEKS), "date": np.tile(dates, len(names))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def world(name: str, seed: int, items: int = ITEMS) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Weekly sales with a cost column and no flags; and each item's truth in the last week.

    Prices are set near their best and then wander. Each world but the clean one adds a habit.
    """
    rng, shape, week = np.random.default_rng(seed), (items, WEEKS), np.arange(WEEKS)
    each = (items, 1)
    elasticity = -rng.normal(2.4, 0.6, each).clip(1.2)
    cost = rng.uniform(2, 20, each)
    level = np.exp(rng.uniform(np.log(8), np.log(300), each))
    markup = (elasticity / (elasticity + 1)).clip(max=3) * np.exp(rng.normal(0, 0.15, each))
    usual = cost * (rng.uniform(1.3, 2.6, each) if name == "careless" else markup.clip(1.15))
    spell = spells(rng, items)
    moves = in_spells(rng, 0.02 if name == "thin" else 0.07, spell)
    demand, dearer, cut = np.zeros((3, *shape))
    if name == "season":  # Prices are higher in the busy months.
        cycle = np.sin(2 * np.pi * (week / 52.18 + rng.random(each)))
        demand = 0.35 * cycle
        moves += 0.025 * np.round(2 * cycle)
    elif name == "drift":  # Sales grow, and prices creep up each quarter.
        demand = rng.normal(0.25, 0.15, each) * (week - WEEKS) / 52
        moves += 0.06 * (week - week % 13 - WEEKS) / 52
    elif name == "deals":  # A cut has twice the usual effect, and the next week is quiet.
        running = (rng.random(shape) < DEAL_WEEKS) & (week < WEEKS - 2)
        cut = running * np.log(rng.uniform(DEEPEST, SHALLOWEST, shape))
        demand = elasticity * cut + np.roll(cut, 1, axis=1) / 2
    elif name == "reactive":  # Prices follow both the cost and demand.
        dearer, demand, whim = (in_spells(rng, sd, spell) for sd in (0.08, 0.15, 0.02))
        moves = 0.8 * dearer + 0.35 * demand + whim

    price, cost = np.round(usual * np.exp(moves + cut), 2), cost * np.exp(dearer)
    rate = level * (price / usual) ** elasticity
    units = rng.poisson(rate * np.exp(demand) * rng.gamma(25, 1 / 25, shape))
    names = [f"S{i:04}" for i in range(items)]
    truth = {"sku": names, "unit_cost": cost[:, -1], "regular": price[:, -1]}
    truth |= {"true_elasticity": elasticity[:, 0], "true_rate": rate[:, -1]}
    return weekly_sales(names, price=price, units=units, cost=cost.round(3)), pd.DataFrame(truth)


def true_margin(truth: pd.DataFrame, price: pd.Series, with_deals: bool) -> pd.Series:
    """Each item's mean weekly margin. Deals take the same share off any regular price."""
    elasticity = truth["true_elasticity"]

    def in_a_week(share: float) -> pd.Series:
        rate = truth["true_rate"] * (price / truth["regular"] * share**2) ** elasticity
        return (price * share - truth["unit_cost"]) * rate

    if not with_deals:
        return in_a_week(1)
    on_a_deal = sum(map(in_a_week, np.linspace(DEEPEST, SHALLOWEST, 15))) / 15
    return (1 - DEAL_WEEKS) * in_a_week(1) + DEAL_WEEKS * on_a_deal


def scores(name: str, *seeds: int, items: int = ITEMS, **options: object) -> pd.Series:
    """The percentage of the possible gain won, of items harmed, and of intervals that cover; and
    the stated gain over the true one. Gains are summed over the items of all the seeds.
    """
    found = []
    for seed in seeds:
        sales, truth = world(name, seed, items)
        sheet = truth[["sku", "unit_cost"]].assign(current_price=truth["regular"])
        plan = rqprice.plan(sheet, sales=sales, **COSTS, **options)
        margin = partial(true_margin, truth, with_deals=name == "deals")
        today, got = margin(truth["regular"]), margin(plan["price"])
        best = np.max([margin(truth["regular"] * x) for x in np.linspace(0.8, 1.2, 81)], axis=0)
        covered = truth["true_elasticity"].between(plan["elasticity_low"], plan["elasticity_high"])
        columns = {"got": got - today, "best": best - today, "claimed": plan["gain_over_current"]}
        columns |= {"harmed": got < today - 0.01 * today.abs(), "covered": covered}
        found.append(pd.DataFrame(columns))
    mean = pd.concat(found).mean()
    shares = {"won": mean["got"] / mean["best"], "harmed": mean["harmed"], "cover": mean["covered"]}
    return pd.concat([100 * pd.Series(shares), pd.Series({"claim": mean["claimed"] / mean["got"]})])


def main() -> None:
    """Run the benchmark and print its results."""
    for name, (won, harmed, claim) in TARGETS.items():
        found = scores(name, *SEEDS)
        report(f"{name}: won, %", f"{len(SEEDS) * ITEMS:,} items", found["won"], least=won)
        report("  harmed, %", "they lose over 1%", found["harmed"], most=harmed)
        report("  claim", "at least 0.5", found["claim"], most=claim)
        report("  cover, %", "of 95% intervals", found["cover"], least=85)
