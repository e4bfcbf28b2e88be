"""Known answers, from scipy.stats and plain sums. It imports nothing from rqprice."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

ROOT = Path(__file__).parents[1]
P0 = {
    "demand": "additive",
    "alpha": 27,
    "beta": 3.5,
    "mu": 4.5,
    "order_cost": 45,
    "unit_cost": 3,
    "lead_time": 3,
    "holding_cost": 0.2,
    "shortage_cost": 3.5,
}
P0_MULTIPLICATIVE = P0 | {"demand": "multiplicative", "beta": 2, "mu": 35}
COUNTS = {name: value for name, value in P0.items() if name != "mu"} | {
    "demand": "counts",
    "alpha": 360,
    "beta": 2,
}
POLICY = ["price", "reorder_point", "order_quantity"]
HOSTILE = ["<script>alert(1)</script>", r"$\frac{"]


def reference(name):
    return pd.read_csv(ROOT / "tests/data" / f"{name}.csv")


def fields(row):
    return {name: value for name, value in dict(row).items() if not pd.isna(value)}


def curve(item, p):
    a, b = item["alpha"], item["beta"]
    name = item.get("curve", "linear" if item["demand"] == "additive" else "power")
    if name == "linear":
        return np.maximum(a - b * p, 0)
    return a * p**-b if name == "power" else a * np.exp(-np.minimum(b * p, 300))


def rate(item, p):
    y = curve(item, p)
    return y + item["mu"] if item["demand"] == "additive" else y * item.get("mu", 1)


def distribution(name, mean, variance):
    if name == "poisson":
        return stats.poisson(mean)
    if name == "normal":
        return stats.norm(mean, variance**0.5)
    if name == "gamma":
        return stats.gamma(mean**2 / variance, scale=variance / mean)
    return stats.nbinom(mean**2 / (variance - mean), mean / variance)


def losses(item):
    """A grid of z, and S(z) as the sum or the integral of the tail."""
    name, L = item.get("noise", "poisson"), item["lead_time"]
    law = distribution(name, item["mu"] * L, item.get("sigma", 0) ** 2 * L)
    low, high = max(law.ppf(1e-9), 0), law.isf(1e-14)
    if name in ("poisson", "negative-binomial"):
        z = np.arange(max(low - 1, 0), high + 2)
        return z, np.cumsum(law.sf(z)[::-1])[::-1]
    z = np.linspace(low, high, 1500)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = (z[1] - z[0]) / 2
    pieces = half * law.sf(z[:, None] + half * (nodes + 1)) @ weights
    return z, np.cumsum(pieces[::-1])[::-1]


def equation_1(item, p, z, S, Q=None):
    """Profit, with Q from equation 6 or 11 unless it is given."""
    K, c, L, h, b = (item[k] for k in list(P0)[4:])
    nu, s = rate(item, p), 1 if item["demand"] == "additive" else curve(item, p)
    Q = np.sqrt(2 * nu * (K + b * s * S) / h) if Q is None else Q
    held = s * (z - item["mu"] * L + (S if item.get("unmet", "lost") == "lost" else 0))
    return (p - c) * nu - nu * (K + b * s * S) / Q - h * (Q / 2 + held)


def top_price(item):
    linear = item.get("curve", "linear" if item["demand"] == "additive" else "power") == "linear"
    top = item["alpha"] / item["beta"] * (1 - 1e-9) if linear else 1000 * item["unit_cost"]
    return min(top, item.get("max_price", np.inf))


def brute_force(item):
    """The best profit over every z and a price grid that zooms in three times."""
    z, S = losses(item)
    prices = np.geomspace(item["unit_cost"], top_price(item), 200)
    for _ in range(4):
        profit = equation_1(item, prices[:, None], z, S).max(axis=1)
        i = profit.argmax()
        prices = np.linspace(prices[max(i - 2, 0)], prices[min(i + 2, len(prices) - 1)], 40)
    return profit.max()


def unit_poisson(rate, L, R, Q):
    """Fill rate and mean stock under lost sales: by Erlang's recursion, or by renewal reward."""
    if Q == 1:
        blocked = 1.0
        for servers in range(1, R + 2):
            blocked = rate * L * blocked / (servers + rate * L * blocked)
        return 1 - blocked, R + 1 - rate * L * (1 - blocked)
    short = stats.poisson(rate * L).sf(np.arange(R, R + 20 * (rate * L) ** 0.5 + 100)).sum()
    return Q / (Q + short), Q * ((Q + 1) / 2 + R - rate * L + short) / (Q + short)
