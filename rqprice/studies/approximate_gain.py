"""What choosing the price and the stock together gains, to first order.

docs/methods/reproduction.md derives the formulas.
The short ones count only the economic order's cost.
"""

import pandas as pd


def approximate_gain(records: pd.DataFrame) -> pd.Series:
    """βKh/(8ν) for the paper's additive demand, and βKh/(4c) for its multiplicative demand."""
    divisor = (8 * _demand(records)).where(
        records["demand"] == "additive", 4 * records["unit_cost"]
    )
    return records["beta"] * records["order_cost"] * records["holding_cost"] / divisor


def gain_with_safety_stock(records: pd.DataFrame) -> pd.Series:
    """βνm²/(2c) for multiplicative demand, where m is all that stocking for one more sale costs.

    Profit is (p − c)ν − S − D. The economic order's cost S grows with the root of ν, and that of
    safety stock and shortages, D, in step with ν. So m = (S/2 + D)/ν = p − c − (S/2 + profit)/ν.
    """
    demand = _demand(records)
    margin = records["sequential_price"] - records["unit_cost"]
    marginal_cost = (
        margin * (1 - stocking_share(records) / 2) - records["sequential_profit"] / demand
    )
    gain = records["beta"] * demand * marginal_cost**2 / (2 * records["unit_cost"])
    return gain.where(records["demand"] == "multiplicative")


def stocking_share(records: pd.DataFrame) -> pd.Series:
    """√(2Khν) over (p − c)ν: the share of the margin that ordering and holding take."""
    cost_per_unit = (2 * records["order_cost"] * records["holding_cost"] / _demand(records)) ** 0.5
    return cost_per_unit / (records["sequential_price"] - records["unit_cost"])


def _demand(records: pd.DataFrame) -> pd.Series:
    """ν: mean demand at the sequential price."""
    alpha, beta, mu, price = (records[x] for x in ("alpha", "beta", "mu", "sequential_price"))
    additive = alpha - beta * price + mu
    return additive.where(records["demand"] == "additive", alpha * price**-beta * mu)
