"""Review periods, varying lead times and price breaks: accuracy against simulation, and speed.

`python -m benchmarks.supply` fits `model/timing.csv` afresh, on other policies.
"""

import numpy as np
import pandas as pd

import rqprice
from benchmarks import accuracy, calibration, metamodel
from benchmarks.items import wide
from benchmarks.real import COSTS, DATA, fitted_items
from benchmarks.timing import against_stockpyl, seconds
from rqprice.model import timing
from rqprice.model.demand import demand_at
from rqprice.model.exposure import process_of

ORIGIN = """Trained by `python -m benchmarks.supply`, on {:,} made-up lost-sales policies with a
review period or a varying lead time (seeds 0 and 20), each simulated for 4,000 orders. """


def with_timing(items: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A review of 0.1 to 4 lead times, a deviation of 5% to 60% of one, or both."""
    rng, size = np.random.default_rng(seed), len(items)
    which = rng.integers(3, size=size)
    review = np.exp(rng.uniform(np.log(0.1), np.log(4), size)) * (which != 0)
    sd = rng.uniform(0.05, 0.6, size) * (which != 1)
    L = items["lead_time"]
    return items.assign(review_period=review * L, lead_time_sd=sd * L)


def policies(n: int, seed: int) -> pd.DataFrame:
    """Lost-sales policies, good and bad, with R set about the demand that it must cover."""
    rng = np.random.default_rng(seed + 1)
    frame = with_timing(calibration.policies(n, seed), seed)
    counts, T, sd = frame["demand"] == "counts", frame["review_period"], frame["lead_time_sd"]
    rate = frame["mu"].fillna(0) + frame["alpha"] * (frame["demand"] != "multiplicative")
    variance = (frame["sigma"] ** 2).fillna(frame["mu"]).fillna(rate * frame["dispersion"])
    spread = np.sqrt(variance * (1 + T) + (rate * sd) ** 2 / 2 + (rate * T) ** 2 / 20)
    Q = (rate * np.sqrt(1 + T) + spread) * np.exp(rng.uniform(np.log(0.02), np.log(8), n))
    Q = np.where(counts, np.ceil(Q), Q)
    R = rate * (1 + 0.7 * T) + rng.uniform(-1.5, 2.5, n) * spread - np.minimum(Q, spread) / 2
    return frame.assign(reorder_point=np.where(counts, R.round(), R).clip(0), order_quantity=Q)


def starved(n: int, seed: int) -> pd.DataFrame:
    """Policies with steadier demand, half of them with an R that is far too low."""
    rng, frame = np.random.default_rng(seed + 2), policies(n, seed)
    grown = np.rint(np.exp(rng.uniform(0, 5, n)))
    share = np.where(rng.random(n) < 0.5, rng.uniform(-0.3, 1, n).clip(0), rng.uniform(0.7, 1, n))
    return frame.assign(
        alpha=frame["alpha"] * np.where(frame["demand"] == "multiplicative", 1, grown),
        mu=frame["mu"] * grown,
        sigma=frame["sigma"] * np.sqrt(grown),
        reorder_point=np.rint(frame["reorder_point"] * grown * share),
        order_quantity=frame["order_quantity"] * grown,
    )


def described(frame: pd.DataFrame) -> tuple[timing.Bounds, np.ndarray]:
    """Each policy's bounds, and the network's inputs."""
    rows = []
    for item in calibration.records(frame):
        process = process_of(item, demand_at(item, item.price), item.order_quantity, False)
        rows.append(
            timing.surrogate_features(item, process, item.reorder_point, item.order_quantity)[:2]
        )
    bounds, inputs = map(np.array, zip(*rows, strict=True))
    return timing.Bounds(*bounds.T), inputs


def refit(frame: pd.DataFrame, runs: pd.DataFrame) -> None:
    """Write the weights. Policies that lose nearly all of their demand, or none, play no part."""
    kept = (runs["fill_rate"] > 0.15) & (described(frame)[0].most > 1e-5)
    (bounds, inputs), runs = described(frame[kept]), runs[kept]

    def errors(outputs):
        lost, stock = timing.corrected(bounds, outputs.T)
        return calibration.misses(runs, 1 - lost, stock)

    weights = metamodel.fit(inputs, errors, units=28)
    lost, _ = timing.corrected(bounds, metamodel.outputs(weights, inputs).T)
    origin = ORIGIN.format(len(runs)) + metamodel.errors_in_words(runs, 1 - lost)
    metamodel.save(weights, timing, origin)


def candidates() -> None:
    """Lost-sales approximations, on policies that the network has not seen."""
    frame = policies(500, seed=10)
    runs, bounds = rqprice.simulate_many(frame, cycles=5000), described(frame)[0]
    backordered = rqprice.evaluate_many(frame.assign(unmet="backordered"), model="realized")
    for name, fill_rate in {
        "as under backorders": backordered["fill_rate"],
        "the backlog over the demand in transit": 1 - bounds.least,
        "rqprice": runs["predicted_fill_rate"],
    }.items():
        error = (fill_rate - runs["fill_rate"]).abs()
        median, high = error.quantile([0.5, 0.95])
        print(f"Error in fill rate, {name}: median {median:.4f}, percentile 95 {high:.4f}")


def capped(n: int = 700, seed: int = 2) -> None:
    """The best policies under a `max_order` of 0.4 to 3 times the demand between reviews."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), n))

    rate, holding, lost = between(0.7, 500), between(0.01, 0.4), rng.random(n) < 0.75
    demand_sizes = (rng.random(n) < 0.6) * (between(0.2, 3) + rate * rng.uniform(0, 0.15, n))
    items = pd.DataFrame(
        {"demand": "counts", "alpha": rate, "beta": 0, "dispersion": 1 + demand_sizes}
    )
    items = items.assign(
        fixed_price=10,
        unit_cost=6,
        holding_cost=holding,
        order_cost=holding * rate * between(0.01, 8),
        lead_time=between(0.2, 4),
        review_period=1,
        unmet=np.where(lost, "lost", "backordered"),
        shortage_cost=4 * ~lost,
        max_order=np.ceil(rate * between(0.4, 3)),
    )
    runs = rqprice.simulate_many(items, model="realized", cycles=20_000)
    error = (runs["predicted_fill_rate"] - runs["fill_rate"]).abs().quantile([0.5, 0.95, 1])
    print("Error in fill rate under max_order, median, percentile 95, worst:", *error.round(4))


def marked(n: int = 1500, seed: int = 12) -> None:
    """The error in profit at the best policies, by whether their message says that it is rough."""
    items = with_timing(wide(n, seed), seed)
    solved = rqprice.solve_many(items, model="realized").dropna(subset="profit")
    runs = rqprice.simulate_many(items.join(solved[accuracy.POLICY], how="inner"), cycles=20_000)
    error = 100 * (runs["predicted_profit"] / runs["profit"] - 1).abs()
    rough = solved["message"].str.contains("simulat")  # Each such warning mentions simulation.
    for name, some in (("marked as rough", error[rough]), ("not marked", error[~rough])):
        print(
            f"Error in profit, {name}: {len(some)} items, {(some > 1).sum()} over 1%, "
            f"worst {some.max():.2g}%"
        )


def speed() -> None:
    """Fitted items with all three fields."""
    items = fitted_items()
    cost = items["unit_cost"]
    breaks = [f"100: {0.95 * x:.4g}; 500: {0.9 * x:.4g}" for x in cost.fillna(1)]
    terms = COSTS | {"review_period": "1 week", "lead_time_sd": "3 days"}
    taken = seconds(lambda: rqprice.plan(items.assign(price_breaks=breaks), **terms), 10)
    against_stockpyl("Fitted items with all three fields", taken / len(items), least=15)


def main() -> None:
    """Run the benchmark and print its results."""
    candidates()
    capped()
    marked()
    if DATA.exists():
        speed()
    accuracy.against_simulation(with_timing(wide(300, seed=1), seed=1), cycles=(1500, 30_000))


if __name__ == "__main__":
    training = pd.concat([policies(6000, seed=0), starved(3000, seed=20)], ignore_index=True)
    refit(training, rqprice.simulate_many(training, cycles=4000))
