"""Price advice on made-up histories whose true demand curves are known."""

import numpy as np
import pandas as pd

import rqprice
from benchmarks.timing import report

ITEMS, WEEKS = 400, 104
SEEDS = (101, 102, 103)  # The method was chosen on seeds under 10.
COSTS = {"order_cost": 1, "lead_time": 1, "holding_cost": 0.002}
# The least share won, the most harmed, and the range of the claim.
USUAL = (65, 5, 0.6, 1.4)
TARGETS = dict.fromkeys(("clean", "careless", "season", "drift", "deals"), USUAL) | {
    "reactive": (45, 10, 0.6, 2),
    "strongly reactive": (45, 10, 0.6, 2),
    "thin": (0, 5, 0.6, 2),
}


def spells(rng: np.random.Generator, items: int) -> np.ndarray:
    """The number of the spell that each item is in, each week. A spell lasts nine weeks or so."""
    return np.cumsum(rng.random((items, WEEKS)) < 1 / 9, axis=1)


def in_spells(rng: np.random.Generator, sd: float, spell: np.ndarray) -> np.ndarray:
    """A normal level that is drawn afresh for each spell."""
    return np.take_along_axis(rng.normal(0, sd, (len(spell), WEEKS + 1)), spell, axis=1)


def weekly_sales(names: list[str], **columns: np.ndarray) -> pd.DataFrame:
    """A table with a row per item and week, from columns that are item × week."""
    dates = pd.date_range("2023-01-02", periods=WEEKS, freq="7D")
    keys = {"sku": np.repeat(names, WEEKS), "date": np.tile(dates, len(names))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def world(name: str, seed: int, items: int = ITEMS) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Weekly sales with a cost column and no flags; and each item's truth in the last week."""
    rng, shape, week = np.random.default_rng(seed), (items, WEEKS), np.arange(WEEKS)

    def each(low, high):
        return rng.uniform(low, high, (items, 1))

    def steps(sd):
        return in_spells(rng, sd, spells(rng, items))

    elasticity = np.minimum(rng.normal(-2.4, 0.6, (items, 1)), -1.2)
    level, cost = np.exp(each(np.log(8), np.log(300))), each(2, 10)
    markup = rng.permutation(elasticity) if name == "careless" else elasticity
    usual = cost * markup / (markup + 1) * np.exp(rng.normal(0, 0.15, (items, 1)))
    moves, demand = steps(0.02 if name == "thin" else 0.07), np.zeros(shape)
    cost, cut = cost * np.exp(steps(0.07 if name == "reactive" else 0.02)), np.zeros(shape)
    if name == "season":
        cycle = np.sin(2 * np.pi * (week / 52 + each(0, 1)))
        demand, moves = 0.35 * cycle, moves + 0.05 * cycle
    elif name == "drift":
        years = (week - WEEKS + 1) / 52
        demand, moves = rng.normal(0.22, 0.1, (items, 1)) * years, moves + 0.06 * years
    elif name == "deals":
        cut = np.log(1 - rng.uniform(0.15, 0.35, shape)) * (rng.random(shape) < 1 / 7)
        demand = 2 * elasticity * cut - 0.2 * (np.roll(cut, 1, axis=1) < 0)
    elif name == "reactive":
        demand = steps(0.2)
        moves = np.log(cost / cost.mean(axis=1, keepdims=True)) + 0.25 * demand + steps(0.02)
    elif name == "strongly reactive":
        spell = spells(rng, items)
        dearer, demand, noise = (in_spells(rng, sd, spell) for sd in (0.08, 0.15, 0.02))
        cost, moves = cost[:, :1] * np.exp(dearer), 0.8 * dearer + 0.35 * demand + noise

    regular = np.round(usual * np.exp(moves), 2)
    mean = level * (regular / usual) ** elasticity * np.exp(demand)
    names = [f"S{i:04}" for i in range(items)]
    units = rng.poisson(mean * rng.gamma(25, 1 / 25, shape))
    price = np.round(regular * np.exp(cut), 2)
    sales = weekly_sales(names, price=price, units=units, cost=cost.round(2))
    now = level * (regular / usual) ** elasticity * np.exp(demand * (name != "deals"))
    truth = {"sku": names, "unit_cost": cost[:, -1].round(2), "regular": regular[:, -1]}
    truth |= {"true_elasticity": elasticity[:, 0], "true_rate": now[:, -1]}
    return sales, pd.DataFrame(truth)


def scores(name: str, seed: int, items: int = ITEMS, **options: object) -> pd.Series:
    """The share of the possible gain won, of items harmed, and of intervals that cover; and the
    stated gain over the true one. Gains are shares of each item's margin today.
    """
    sales, truth = world(name, seed, items)
    plan = rqprice.plan(truth, sales=sales, **COSTS, **options)
    today, cost, e = truth["regular"], truth["unit_cost"], truth["true_elasticity"]
    margin = (today - cost).clip(lower=0.05 * today)

    def gain(price):
        return ((price - cost) * (price / today) ** e - (today - cost)) / margin

    best, true = gain((cost * e / (e + 1)).clip(0.8 * today, 1.2 * today)), gain(plan["price"])
    claimed = plan["gain_over_current"] / (margin * truth["true_rate"])
    covered = e.between(plan["elasticity_low"], plan["elasticity_high"])
    found = [
        100 * true.mean() / best.mean(),
        100 * (true < -0.01).mean(),
        claimed.mean() / true.mean(),
    ]
    return pd.Series([*found, 100 * covered.mean()], ["won", "harmed", "claim", "cover"])


def main() -> None:
    """Print the figures, as means over the seeds."""
    for name, (won, harmed, low, high) in TARGETS.items():
        runs = pd.DataFrame([scores(name, seed) for seed in SEEDS])
        mean, span = runs.mean(), {k: f"{x.min():.3g} to {x.max():.3g}" for k, x in runs.items()}
        report(f"{name}: won, %", span["won"], mean["won"], least=won or 1e-9)
        report("  harmed, %", span["harmed"], mean["harmed"], most=harmed)
        report("  claim", f"{span['claim']}; at least {low}", mean["claim"], most=high)
        report("  cover, %", span["cover"], mean["cover"], least=85)
