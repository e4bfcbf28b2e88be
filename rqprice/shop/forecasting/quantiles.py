"""Quantiles and shortages of demand, from the distributions that orders are sized by."""

import numpy as np
from scipy.special import gammaincinv

from rqprice.arrays import Array
from rqprice.model.noise import Gamma, NegativeBinomial

FEW_UNITS = 64  # Whole demand that stays below this is taken in whole units.


def is_a_few_units(mean: Array, dispersion: Array) -> Array:
    """Whether demand with this mean, and this variance ÷ mean, stays below `FEW_UNITS`."""
    return mean + 4 * np.sqrt(mean * dispersion) + 2 * dispersion < FEW_UNITS


def expected_shortage(mean: Array, dispersion: Array, whole: Array, stock: Array) -> Array:
    """E[(D − stock)⁺], for the distribution of `demand_quantile`."""
    few = whole & is_a_few_units(mean, dispersion)
    short = np.zeros(len(mean))
    for rows, family, least in ((~few, Gamma, 0), (few, NegativeBinomial, 1 + 1e-6)):
        demand = family(mean[rows], mean[rows] * dispersion[rows].clip(least))
        short[rows] = demand.loss(stock[rows], demand.tail(stock[rows]))
    return short


def demand_quantile(mean: Array, dispersion: Array, whole: Array, share: float) -> Array:
    """The quantile of a gamma or, for a few `whole` units, of a negative binomial.

    `dispersion` is the variance ÷ mean. All three arrays have the same shape.
    """
    with np.errstate(all="ignore"):
        quantile = np.nan_to_num(gammaincinv(mean / dispersion, share) * dispersion)
    few = whole & is_a_few_units(mean, dispersion)
    if few.any():
        from scipy.stats import nbinom  # It is slow to import, and an order has no use for it.

        excess = (dispersion[few] - 1).clip(1e-6)
        quantile[few] = np.nan_to_num(nbinom.ppf(share, mean[few] / excess, 1 / (1 + excess)))
    return np.where(whole, np.rint(quantile), quantile)
