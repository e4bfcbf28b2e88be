"""Fit the constants of `model.overlap` to simulation, and compare the candidates for R ≥ Q."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import rqprice
from benchmarks.items import FORMS
from rqprice.files.frames import frame_inputs
from rqprice.inputs.checking import Checked
from rqprice.model.exposure import LeadTimeDemand
from rqprice.model.overlap import CONSTANTS, Overlap
from rqprice.model.realized import overlap_of

COSTS = {"beta": 0, "price": 2, "unit_cost": 1, "order_cost": 1, "holding_cost": 1, "lead_time": 1}


def policies(n: int, seed: int) -> pd.DataFrame:
    """Lost-sales policies of every form: 0.2 to 1,000 lumps in a lead time, R/Q from 1 to 50."""
    rng, rows = np.random.default_rng(seed), []
    while len(rows) < n:
        demand, noise = FORMS[len(rows) % len(FORMS)]
        dispersion = 1 if noise == "poisson" else np.exp(rng.uniform(np.log(1.2), np.log(8)))
        mean = dispersion * np.exp(rng.uniform(np.log(0.2), np.log(1000)))
        steady, sd = (
            mean * np.exp(rng.uniform(-2, 2)) * (demand == "additive"),
            (mean * dispersion) ** 0.5,
        )
        R = steady + mean + rng.uniform(-2, 2.7) * sd
        Q = R / 50 ** rng.random() ** 1.5
        if demand == "counts":
            row, R, Q = {"alpha": mean, "dispersion": dispersion}, np.rint(R), np.rint(Q)
        else:
            row = {
                "alpha": steady or 1,
                "noise": noise,
                "mu": mean,
                "sigma": None if noise == "poisson" else sd,
            }
        if R >= Q > 0:
            rows.append(COSTS | row | {"demand": demand, "reorder_point": R, "order_quantity": Q})
    return pd.DataFrame(rows)


def measured(frame: pd.DataFrame) -> pd.DataFrame:
    """Each policy's `Overlap`, with the share of demand that it loses in simulation."""
    checked, parts = (
        Checked(frame_inputs(frame, policy=True), len(frame), "realized", policy=True),
        [],
    )
    for rows, items in checked.blocks(len(frame)):
        policy = checked.policy(rows)
        demand = items.demand(policy.price)
        short = (
            LeadTimeDemand(items, demand, policy.order_quantity).beyond(policy.reorder_point).short
        )
        parts.append(pd.DataFrame(overlap_of(items, demand, policy, short)._asdict(), rows))
    runs = rqprice.simulate_many(frame, cycles=20_000)
    return pd.concat(parts).assign(
        lost=1 - runs["fill_rate"], se=runs["fill_rate_se"], shipped=1 - runs["predicted_fill_rate"]
    )


def lost_share(runs: pd.DataFrame, multiplier: np.ndarray) -> np.ndarray:
    """The share of demand lost, given M."""
    lost = runs["short"] * multiplier / (runs["reorder_point"] // runs["order_quantity"] + 1)
    return lost / (lost + runs["order_quantity"])


def main() -> None:
    """Print the figures. The candidates are compared on policies that the fit did not see."""
    fitted, fresh = (measured(policies(n, seed)) for n, seed in ((3000, 0), (1000, 1)))
    overlap = Overlap(*(fitted[name].to_numpy() for name in Overlap._fields))
    weight = 1 / np.sqrt((0.02 * fitted["lost"]) ** 2 + fitted["se"] ** 2 + 1e-8)
    fit = least_squares(
        lambda x: (lost_share(fitted, overlap.multiplier(x)) - fitted["lost"]) * weight,
        CONSTANTS,
        loss="soft_l1",
    )
    print(f"Constants fitted: {tuple(fit.x.round(3).tolist())}\nConstants in use: {CONSTANTS}")

    candidates = {
        "one order open": fresh["short"] / (fresh["short"] + fresh["order_quantity"]),
        "E[S]/m": lost_share(fresh, 1),
        "rqprice": fresh["shipped"],
    }
    for name, lost in candidates.items():
        error = (lost - fresh["lost"]).abs()
        for label, some in (("all", error), ("fill rate over 0.9", error[fresh["lost"] < 0.1])):
            print(
                f"Error in fill rate, {name}, {label}: median {some.median():.4f}, percentile 95 "
                f"{some.quantile(0.95):.4f}, worst {some.max():.3f}"
            )
