"""Lost-sales approximations against simulation, on policies good and bad.

`python -m benchmarks.calibration` fits `model/lost_sales.csv` afresh, on other policies.
"""

import numpy as np
import pandas as pd

import rqprice
from benchmarks import metamodel
from benchmarks.items import FORMS
from rqprice.files.frames import frame_inputs
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model import lost_sales
from rqprice.model.demand import demand_at
from rqprice.model.exposure import exposure, process_of
from rqprice.model.record import with_tails

COSTS = {"beta": 0, "price": 2, "unit_cost": 1, "order_cost": 1, "holding_cost": 1, "lead_time": 1}
KINDS = [*FORMS, *[FORMS[-1]] * 4, FORMS[-2]]  # Most fitted items are counts.


ORIGIN = """Trained by `python -m benchmarks.calibration`, on {:,} made-up lost-sales policies under
continuous review (seed 0), each simulated for 10,000 orders. """


def policies(n: int, seed: int) -> pd.DataFrame:
    """Draw random policies for every demand form, with R/Q from 0 to 40.

    The mean number of customer arrivals in a lead time ranges from 0.01 to 1,000.
    """
    rng, rows = np.random.default_rng(seed), []

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    while len(rows) < n:
        demand, noise = KINDS[len(rows) % len(KINDS)]
        demand_size = 1 if noise == "poisson" else between(1.2, 200)
        mean = demand_size * (between(0.01, 3) if rng.random() < 0.5 else between(1, 1000))
        steady = mean * between(0.1, 8) * (demand == "additive")
        R = max(
            steady + mean + rng.uniform(-2, 3.5) * np.sqrt(demand_size * (mean + demand_size / 2)),
            0,
        )
        Q = (
            demand_size * between(0.03, 20)
            if rng.random() < 0.4
            else max(R, demand_size / 10) / between(0.5, 20)
        )
        if demand == "counts":
            row, R, Q = {"alpha": mean, "dispersion": demand_size}, np.rint(R), max(np.rint(Q), 1)
        else:
            sigma = None if noise == "poisson" else np.sqrt(mean * demand_size)
            row = {"alpha": steady or 1, "noise": noise, "mu": mean, "sigma": sigma}
        if R < 40 * Q:
            rows.append(COSTS | row | {"demand": demand, "reorder_point": R, "order_quantity": Q})
    return pd.DataFrame(rows)


def slow_movers(n: int, seed: int) -> pd.DataFrame:
    """Draw random policies for slow movers with discrete demand.

    Each has under one customer arrival per lead time, and R and Q near the mean demand size.
    """
    spans = np.log([(1.5, 300), (0.003, 0.5), (0.15, 6)])
    rng = np.random.default_rng(seed)
    demand_size, demand_sizes, order = np.exp(rng.uniform(*spans.T, (n, 3))).T
    Q = np.ceil(order * demand_size)
    policy = {"reorder_point": np.floor(Q * 2.5 * rng.random(n) ** 2), "order_quantity": Q}
    return pd.DataFrame(
        COSTS
        | policy
        | {"demand": "counts", "alpha": demand_sizes * demand_size, "dispersion": demand_size}
    )


def records(frame: pd.DataFrame) -> np.recarray:
    """Each row as the formulae see it."""
    checked = ValidatedItems(
        ParsedColumns(frame_inputs(frame, policy=True), len(frame)), "realized", policy=True
    )
    blocks = [(rows, items) for rows, items in checked.blocks(len(frame))]
    found = np.concatenate(
        [each.records(**checked.policy(rows)._asdict()) for rows, each in blocks]
    )
    order = np.concatenate([np.arange(len(frame))[rows] for rows, _ in blocks])
    return with_tails(found[np.argsort(order)]).view(np.recarray)


def described(frame: pd.DataFrame) -> tuple[lost_sales.Situation, np.ndarray, np.ndarray]:
    """Return each policy's situation, surrogate features and mean stock under backorders."""
    rows = []
    for item in records(frame):
        R, Q = item.reorder_point, item.order_quantity
        process = process_of(item, demand_at(item, item.price), Q, False)
        low, most = (
            exposure(item, process, R),
            lost_sales.max_outstanding_orders(R, Q, process.unit),
        )
        low = low._replace(short=max(low.short, 1e-12))
        net = R + (Q + process.unit) / 2 - process.demand.rate * item.lead_time
        rows.append((*lost_sales.surrogate_features(item, process, low, R, Q, most), net))
    situations, inputs, net = map(np.array, zip(*rows, strict=True))
    return lost_sales.Situation(*situations.T), inputs, net


def misses(runs: pd.DataFrame, fill_rate: np.ndarray, stock: np.ndarray) -> np.ndarray:
    """Errors, over the simulation's own and a tolerance of a few parts in a thousand."""
    allowed = np.hypot(runs["fill_rate_se"], 0.004 * (1 - runs["fill_rate"])) + 1e-5
    allowed_stock = np.hypot(runs["mean_stock_se"], 0.003 * runs["mean_stock"])
    return np.array(
        [(fill_rate - runs["fill_rate"]) / allowed, (stock - runs["mean_stock"]) / allowed_stock]
    )


def refit(frame: pd.DataFrame, runs: pd.DataFrame) -> None:
    """Write the weights. Policies that lose most of their demand play no part."""
    kept = runs["fill_rate"] > 0.25
    frame, runs = frame[kept], runs[kept]
    (situation, inputs, net), Q = described(frame), frame["order_quantity"].to_numpy()

    def errors(outputs):
        lost, raised = lost_sales.corrected(situation, outputs.T)
        return misses(runs, Q / (Q + lost), (net + raised) * Q / (Q + lost))

    weights = metamodel.fit(inputs, errors, units=24)
    lost, _ = lost_sales.corrected(situation, metamodel.outputs(weights, inputs).T)
    origin = ORIGIN.format(len(frame)) + metamodel.errors_in_words(runs, Q / (Q + lost))
    metamodel.save(weights, lost_sales, origin)


def main() -> None:
    """Run the benchmark and print its results."""
    frame = policies(1000, seed=1)
    runs, Q = rqprice.simulate_many(frame, cycles=10_000), frame["order_quantity"]
    loss, undershoot, most, *_ = described(frame)[0]
    candidates = {
        "one order open": Q / (Q + loss + undershoot),
        "shared by all m": Q / (Q + (loss + undershoot) / most),
        "rqprice": runs["predicted_fill_rate"],
    }
    for name, fill_rate in candidates.items():
        error = (fill_rate - runs["fill_rate"]).abs()
        for label, some in (("all", error), ("fill rate over 0.9", error[runs["fill_rate"] > 0.9])):
            print(
                f"Error in fill rate, {name}, {label}: median {some.median():.4f}, percentile 95 "
                f"{some.quantile(0.95):.4f}, worst {some.max():.3f}"
            )


if __name__ == "__main__":
    training = pd.concat([policies(7000, seed=0), slow_movers(2000, seed=0)], ignore_index=True)
    refit(training, rqprice.simulate_many(training, cycles=10_000))
