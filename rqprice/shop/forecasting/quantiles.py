"""Quantiles and expected shortages of gamma and negative binomial demand."""

import numpy as np
from scipy.special import gammaincinv

from rqprice.arrays import Array
from rqprice.model.noise import Gamma, NegativeBinomial

FEW_UNITS = 64  # Integer demand that stays below this is modelled as negative binomial.


def is_a_few_units(mean: Array, dispersion: Array) -> Array:
    """Return whether demand is almost surely below `FEW_UNITS`. `dispersion` is variance ÷ mean."""
    return mean + 4 * np.sqrt(mean * dispersion) + 2 * dispersion < FEW_UNITS


def expected_shortage(mean: Array, dispersion: Array, whole: Array, stock: Array) -> Array:
    """Return the first-order loss function E[(D − stock)⁺] of demand D, in units.

    D is negative binomial where it is small and integer (`whole`), and gamma otherwise.
    `dispersion` is the variance-to-mean ratio.
    """
    few = whole & is_a_few_units(mean, dispersion)
    short = np.zeros(len(mean))
    for rows, family, least in ((~few, Gamma, 0), (few, NegativeBinomial, 1 + 1e-6)):
        demand = family(mean[rows], mean[rows] * dispersion[rows].clip(least))
        short[rows] = demand.loss(stock[rows], demand.tail(stock[rows]))
    return short


def demand_quantile(mean: Array, dispersion: Array, whole: Array, share: float) -> Array:
    """Return the quantile of demand at probability `share`.

    Demand is negative binomial where it is small and integer (`whole`), and gamma otherwise.
    `dispersion` is the variance-to-mean ratio. The three arrays have the same shape.
    """
    with np.errstate(all="ignore"):
        quantile = np.nan_to_num(gammaincinv(mean / dispersion, share) * dispersion)
    few = whole & is_a_few_units(mean, dispersion)
    if few.any():
        from scipy.stats import nbinom  # Slow to import, and not needed by `order`.

        excess = (dispersion[few] - 1).clip(1e-6)
        quantile[few] = np.nan_to_num(nbinom.ppf(share, mean[few] / excess, 1 / (1 + excess)))
    return np.where(whole, np.rint(quantile), quantile)
