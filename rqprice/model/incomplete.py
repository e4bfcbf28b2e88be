"""The incomplete gamma and beta functions, on which a search spends most of its time.

SciPy computes each from nothing. But a tail is always wanted beside its density, which is the first
term of the function's hypergeometric series (DLMF 8.7.1 and 8.17.8). So compiled code sums that
series wherever it is short, at a third of the cost. The two differ by about 10⁻¹³
at most, as a probability and not as a share of a small tail.
"""

import numpy as np
from scipy import special

from rqprice.arrays import Real
from rqprice.compiling import compilable, compiled_as

LARGEST_SHAPE = 150  # Beyond this the series is long, and SciPy's asymptotic formulae are quick.
NEGLIGIBLE = 1e-17  # A term's share of the sum.


@compilable
def _series(x: float, above: float, growth: float, below: float) -> float:
    """The sum of terms from 1 on, where the nth ratio is x·(above + n·growth)/(below + n)."""
    term = total = 1.0
    while term > NEGLIGIBLE * total:
        term *= x * above / below
        total += term
        above += growth
        below += 1
    return total


def _lower_gamma(a: float, x: float, first_term: float) -> float:
    if a < LARGEST_SHAPE and x < a + 5 * np.sqrt(a) + 15:
        return min(first_term * _series(x, 1.0, 0.0, a + 1), 1.0)
    return special.gammainc(a, x)


def _upper_gamma(a: float, x: float, first_term: float) -> float:
    if 1e-4 < a < LARGEST_SHAPE and x < a + 4 * np.sqrt(a) + 8:  # Or it would be lost beside 1.
        return max(1 - first_term * _series(x, 1.0, 0.0, a + 1), 0.0)
    return special.gammaincc(a, x)


def _lower_beta(a: float, b: float, x: float, first_term: float) -> float:
    if a + b < LARGEST_SHAPE and x < 0.6:
        return min(first_term * _series(x, a + b, 1.0, a + 1), 1.0)
    if a + b < LARGEST_SHAPE and first_term > 1e-9:  # By I(a, b, x) = 1 − I(b, a, 1 − x).
        return max(1 - first_term * a / b * _series(1 - x, a + b, 1.0, b + 1), 0.0)
    return special.betainc(a, b, x)


@compiled_as(_lower_gamma)
def lower_gamma(a: Real, x: Real, first_term: Real) -> Real:
    """P(a, x), the regularised function, given xᵃe⁻ˣ/Γ(a + 1)."""
    return special.gammainc(a, x)


@compiled_as(_upper_gamma)
def upper_gamma(a: Real, x: Real, first_term: Real) -> Real:
    """The upper tail 1 − P(a, x) of the gamma distribution, from the same arguments."""
    return special.gammaincc(a, x)


@compiled_as(_lower_beta)
def lower_beta(a: Real, b: Real, x: Real, first_term: Real) -> Real:
    """Iₓ(a, b), the regularised function, given xᵃ(1 − x)ᵇ/(a·B(a, b))."""
    return special.betainc(a, b, x)
