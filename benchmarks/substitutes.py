"""Price advice on made-up shops whose items take sales from each other.

Groups of five share a `category`. With x the log of each price over its usual one, and s the usual
shares of the group's revenue, log demand moves by −e·x + θ·e·Σ s·x. The group's own elasticity,
e(1 − θ), is 2 ± 0.15. Usual prices lie about 14% either way from the best ones for the group.
"""

from itertools import product

import numpy as np
import pandas as pd

import rqprice
from benchmarks.timing import report, seconds
from benchmarks.worlds import COSTS, SEEDS, WEEKS, in_spells, spells, weekly_sales

GROUPS, SIZE = 80, 5
LEAST_WON = {0.5: 70, 0.0: 50}  # By θ, in percent.


class Shop:
    """A history, and the true demand behind it. Arrays are group × item."""

    def __init__(self, theta: float, seed: int, groups: int = GROUPS) -> None:
        rng, shape, items = np.random.default_rng(seed), (groups, SIZE), groups * SIZE
        whole = rng.normal(2, 0.15, (groups, 1))
        self.theta, self.e, self.cost = (
            theta,
            whole / (1 - theta),
            rng.uniform(2, 10, shape).round(2),
        )
        self.usual = self.cost * whole / (whole - 1) * np.exp(rng.normal(0, 0.14, shape))
        self.level = np.exp(rng.uniform(np.log(8), np.log(300), shape))
        self.share = self.level * self.usual / (self.level * self.usual).sum(axis=1, keepdims=True)
        moves = in_spells(rng, 0.07, spells(rng, items)).T.reshape(WEEKS, *shape)
        price = np.round(self.usual * np.exp(moves), 2)
        units = rng.poisson(self.demand(price) * rng.gamma(25, 1 / 25, price.shape))
        self.today, names = price[-1], [f"S{i:05}" for i in range(items)]
        by_item = {"price": price.reshape(WEEKS, -1).T, "units": units.reshape(WEEKS, -1).T}
        category = np.repeat([f"C{i:04}" for i in range(groups)], SIZE * WEEKS)
        self.sales = weekly_sales(names, **by_item, category=category)
        self.costs = pd.DataFrame({"sku": names, "unit_cost": self.cost.ravel()})

    def demand(self, price: np.ndarray) -> np.ndarray:
        """Mean weekly sales at these prices, which may have further leading axes."""
        x = np.log(price / self.usual)
        index = (self.share * x).sum(axis=-1, keepdims=True)
        return self.level * np.exp(self.e * (self.theta * index - x))

    def margin(self, price: np.ndarray) -> np.ndarray:
        """Each group's weekly margin."""
        return ((price - self.cost) * self.demand(price)).sum(axis=-1)

    def best_margin(self) -> np.ndarray:
        """The most that prices within 20% of today's bring: a coarse grid, and then a fine one."""
        coarse = (
            self.today * np.array(list(product(np.linspace(0.8, 1.2, 5), repeat=SIZE)))[:, None]
        )
        groups = np.arange(len(self.today))
        best = coarse[self.margin(coarse).argmax(axis=0), groups]
        for item in list(range(SIZE)) * 6:
            tried = np.tile(best, (81, 1, 1))
            tried[..., item] = np.outer(np.linspace(0.8, 1.2, 81), self.today[:, item])
            best = tried[self.margin(tried).argmax(axis=0), groups]
        return self.margin(best)


def scores(theta: float, seed: int, groups: int = GROUPS) -> pd.Series:
    """Percentages won and of groups harmed, and the gain claimed and got over today's margin."""
    shop = Shop(theta, seed, groups)
    plan = rqprice.plan(shop.costs, sales=shop.sales, **COSTS)
    price, stated = (plan[x].to_numpy().reshape(-1, SIZE) for x in ("price", "gain_over_current"))
    today = shop.margin(shop.today)
    true, best, claimed = (
        shop.margin(price) / today - 1,
        shop.best_margin() / today - 1,
        stated.sum(axis=1) / today,
    )
    found = {"won": true.mean() / best.mean(), "harmed": (true < -0.01).mean()}
    found |= {"claimed": claimed.mean(), "got": true.mean()}
    return pd.concat([100 * pd.Series(found), pd.Series({"claim": claimed.mean() / true.mean()})])


def main() -> None:
    """Print the results, as means over the seeds."""
    for theta, won in LEAST_WON.items():
        mean = pd.DataFrame([scores(theta, seed) for seed in SEEDS[:3]]).mean()
        gains = f"claims {mean['claimed']:.1f}% and gets {mean['got']:.1f}%"
        report(f"θ = {theta}: won, %", gains, mean["won"], least=won)
        report("  groups harmed, %", f"of {GROUPS}", mean["harmed"], most=5)
        report("  claim", "at least 0.6", mean["claim"], most=1.6)
    shop = Shop(0.5, SEEDS[0], groups=2000)
    grouped, alone = (
        seconds(lambda x=x: rqprice.plan(shop.costs, sales=shop.sales, group=x, **COSTS))
        for x in ("category", "none")
    )
    report(
        "10,000 items, time with groups over without", f"{grouped:.1f} s", grouped / alone, most=3
    )
