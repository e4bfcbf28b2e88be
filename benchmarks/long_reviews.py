"""Long review periods and high holding costs, where `solve` falls back on simulation."""

import time

import numpy as np
import pandas as pd

import rqprice
from benchmarks.accuracy import POLICY
from benchmarks.items import wide
from benchmarks.timing import report
from rqprice.inputs.fields import BASES


def log_uniform(rng: np.random.Generator, low: float, high: float, n: int) -> np.ndarray:
    """Draws whose logarithm is uniform."""
    return np.exp(rng.uniform(np.log(low), np.log(high), n))


def against_simulation(name: str, items: pd.DataFrame, most: float) -> None:
    """Solve some items, and simulate their policies afresh."""
    start = time.perf_counter()
    solved = rqprice.solve_many(items, model="realized")
    each = (time.perf_counter() - start) / len(items)
    policies = items.join(solved[POLICY]).dropna(subset=POLICY)
    runs = rqprice.simulate_many(policies, cycles=20_000, seed=1)
    gross_margin = runs["sales_margin"] / runs["fill_rate"]
    errors = {
        "fill rate, in points": 100 * (solved["fill_rate"] - runs["fill_rate"]).abs(),
        "profit, % of gross margin": 100
        * ((solved["profit"] - runs["profit"]) / gross_margin).abs(),
    }
    simulated = solved["message"].str.contains("from simulation").sum()
    print(f"{name}: {simulated} of {len(items)} solved by simulation, {each:.2f} s an item overall")
    for measure, error in errors.items():
        detail = f"percentile 95 {error.quantile(0.95):.2f}; {(error > 2).sum()} over 2"
        report(f"  worst error in {measure}", detail, error.max(), most=most)


def main() -> None:
    """Print the results."""
    rng = np.random.default_rng(40)
    bases = pd.DataFrame(list(BASES.values()) * 60)
    terms = {
        "review_period": log_uniform(rng, 0.2, 300, len(bases)),
        "holding_cost": log_uniform(rng, 0.03, 1.5, len(bases)),
    }
    against_simulation("The two base cases", bases.assign(**terms), most=2)

    items = wide(150, seed=41, unmet=("lost",))
    items["review_period"] = items["lead_time"] * log_uniform(rng, 0.1, 50, len(items))
    items["holding_cost"] *= log_uniform(rng, 1, 15, len(items))
    against_simulation("Items of every kind", items, most=0)
