"""First-order approximations of the profit gain of joint over sequential optimisation.

The sequential method sets the price first and the (R, Q) policy second. The simplest formulas count
only the ordering and holding cost of the economic order quantity (EOQ). They are derived in
docs/methods/reproduction.md. Below, K is the order cost, h the holding cost, c the unit cost, β the
demand curve's price coefficient and ν the mean demand at the sequential price p.
"""

import pandas as pd


def approximate_gain(records: pd.DataFrame) -> pd.Series:
    """Approximate joint minus sequential profit per period for each scenario, from EOQ costs.

    The joint method optimises price and inventory policy together; the sequential method sets the
    price first, ignoring inventory costs. The first-order formula is βKh/(8ν) for the paper's
    additive demand, and βKh/(4c) for its multiplicative demand. Here β is `beta`, K the order cost,
    h the holding cost, c the unit cost and ν the mean demand per period at the sequential price.
    """
    divisor = (8 * _demand(records)).where(
        records["demand"] == "additive", 4 * records["unit_cost"]
    )
    return records["beta"] * records["order_cost"] * records["holding_cost"] / divisor


def gain_with_safety_stock(records: pd.DataFrame) -> pd.Series:
    """Approximate joint minus sequential profit per period, including safety-stock costs.

    The formula is βνm²/(2c), where m is the marginal inventory cost per unit of demand. It applies
    to multiplicative demand; other scenarios get NaN. Profit is (p − c)ν − S − D, where the EOQ
    cost S is proportional to √ν, and the cost D of safety stock and shortages is proportional to ν.
    So m = (S/2 + D)/ν = p − c − (S/2 + profit)/ν.

    Here β is `beta`, c the unit cost, p the price chosen without regard to inventory costs (the
    sequential price), and ν the mean demand per period at p.
    """
    demand = _demand(records)
    margin = records["sequential_price"] - records["unit_cost"]
    marginal_cost = (
        margin * (1 - eoq_cost_share(records) / 2) - records["sequential_profit"] / demand
    )
    gain = records["beta"] * demand * marginal_cost**2 / (2 * records["unit_cost"])
    return gain.where(records["demand"] == "multiplicative")


def eoq_cost_share(records: pd.DataFrame) -> pd.Series:
    """Each scenario's EOQ ordering and holding cost as a fraction of its gross margin.

    This is √(2Khν) / ((p − c)ν), where K, h and c are the order, holding and unit costs, p is the
    price chosen without regard to inventory costs (the sequential price), and ν is the mean demand
    per period at p.
    """
    cost_per_unit = (2 * records["order_cost"] * records["holding_cost"] / _demand(records)) ** 0.5
    return cost_per_unit / (records["sequential_price"] - records["unit_cost"])


def _demand(records: pd.DataFrame) -> pd.Series:
    """Each scenario's mean demand per period, ν, at the price set ignoring inventory costs."""
    alpha, beta, mu, price = (records[x] for x in ("alpha", "beta", "mu", "sequential_price"))
    additive = alpha - beta * price + mu
    return additive.where(records["demand"] == "additive", alpha * price**-beta * mu)
