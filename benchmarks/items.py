"""Seeded random items over wide ranges, for the benchmarks and the property tests."""

from itertools import product

import numpy as np
import pandas as pd

from rqprice.inputs.fields import FIELDS
from rqprice.studies.scenario_files import bundled, read_experiments

FORMS = [
    *product(("additive", "multiplicative"), FIELDS["noise"].choices),
    ("counts", "poisson"),
    ("counts", "negative-binomial"),
]
# The built-in curves and noise, as a user would write them.
FORMULAS = {
    "linear": "alpha - beta * p",
    "power": "α * p ** -β",
    "exponential": "alpha * exp(-beta * p)",
}
DISTRIBUTIONS = {
    "poisson": "poisson(mu * L)",
    "normal": "norm(mu * L, sigma * sqrt(L))",
    "gamma": "gamma(mu**2 * L / sigma**2, scale=sigma**2 / mu)",
    "negative-binomial": "nbinom(mu**2 * L / (sigma**2 - mu), mu / sigma**2)",
}


def table_viii(n: int) -> pd.DataFrame:
    """Draws from the paper's own ranges."""
    [experiment] = read_experiments(bundled("random.yaml"), n=n)
    return experiment.scenarios().drop(columns=["experiment", "scenario"])


def wide(
    n: int, seed: int, unmet: tuple[str, ...] = ("lost", "backordered"), most: float = 10_000
) -> pd.DataFrame:
    """Items that take every form, noise, curve and shortage rule in turn, in weeks.

    At the base price they sell 0.3 to `most` a week (counts: 0.1 to 50), at a markup of 30% to
    200%. An economic order lasts 0.3 to 20 weeks, and the lead time is 0.3 to 8 weeks.
    """
    rng = np.random.default_rng(seed)
    kinds = list(product(FIELDS["curve"].choices, unmet, FORMS))
    curve, rule, form = zip(*(kinds[i % len(kinds)] for i in range(n)), strict=True)
    (demand, noise), curve = np.array(form).T, np.array(curve)
    additive, counts, poisson = demand == "additive", demand == "counts", noise == "poisson"

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), n))

    cost = spread(0.5, 50)
    margin = cost * spread(0.3, 2)
    price = cost + margin
    rate = np.where(counts, spread(0.1, min(most, 50)), spread(0.3, most))
    mu = np.where(additive, rate * rng.uniform(0.1, 0.6, n), spread(1, 100))
    y = np.where(additive, rate - mu, np.where(counts, rate, rate / mu))
    slope = np.where(additive, rate, y) / margin  # −y′ at the base price.
    beta = np.select([curve == "linear", curve == "power"], [slope, slope * price / y], slope / y)
    with np.errstate(over="ignore"):
        shapes = [y + beta * price, y * price**beta]
        alpha = np.select([curve == "linear", curve == "power"], shapes, y * np.exp(beta * price))
    dispersion = spread(1.2, 6)
    sigma = np.where(noise == "negative-binomial", np.sqrt(mu * dispersion), mu * spread(0.1, 1))
    holding = cost * spread(0.002, 0.02)
    return pd.DataFrame(
        {
            "demand": demand,
            "curve": curve,
            "alpha": alpha,
            "beta": beta,
            "noise": np.where(counts, None, noise),
            "mu": np.where(counts, np.nan, mu),
            "sigma": np.where(counts | poisson, np.nan, sigma),
            "dispersion": np.where(counts & ~poisson, dispersion, np.nan),
            "order_cost": holding * rate * spread(0.3, 20) ** 2 / 2,
            "unit_cost": cost,
            "lead_time": spread(0.3, 8),
            "holding_cost": holding,
            "shortage_cost": margin
            * np.where(np.array(rule) == "lost", spread(0.02, 2), spread(0.3, 3)),
            "unmet": rule,
            # Under these curves μ keeps selling at any price, so the price needs an upper bound.
            "max_price": np.where(additive & (curve != "linear"), price * 1.3, np.nan),
        }
    )
