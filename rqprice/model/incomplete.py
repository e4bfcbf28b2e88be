"""Fast regularised incomplete gamma and beta functions, which dominate the optimiser's run time.

Callers always need the density as well as the tail probability, and the density gives the first
term of the function's hypergeometric series (DLMF 8.7.1 and 8.17.8). Compiled code sums that series
where it converges quickly, at a third of SciPy's cost, and calls SciPy elsewhere. The absolute
difference from SciPy is at most about 10⁻¹³; the relative error in a small tail can be larger.
"""

import numpy as np
from scipy import special

from rqprice.arrays import Real
from rqprice.compiling import compilable, compiled_as

LARGEST_SHAPE = 150  # Beyond this the series is long, and SciPy's asymptotic formulae are quick.
NEGLIGIBLE = 1e-17  # The series stops when a term is this fraction of the sum.


@compilable
def _series(x: float, above: float, growth: float, below: float) -> float:
    """Sum the series with t₀ = 1 and tₙ₊₁ = tₙ·x·(above + n·growth)/(below + n)."""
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
    # Further out, 1 − P loses precision to cancellation.
    if 1e-4 < a < LARGEST_SHAPE and x < a + 4 * np.sqrt(a) + 8:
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
    """Return the regularised lower incomplete gamma function P(a, x).

    `first_term` must be xᵃe⁻ˣ/Γ(a + 1), the first term of its series.
    """
    return special.gammainc(a, x)


@compiled_as(_upper_gamma)
def upper_gamma(a: Real, x: Real, first_term: Real) -> Real:
    """Return the regularised upper incomplete gamma function 1 − P(a, x).

    `first_term` must be xᵃe⁻ˣ/Γ(a + 1), the first term of the series for P.
    """
    return special.gammaincc(a, x)


@compiled_as(_lower_beta)
def lower_beta(a: Real, b: Real, x: Real, first_term: Real) -> Real:
    """Return the regularised incomplete beta function Iₓ(a, b).

    `first_term` must be xᵃ(1 − x)ᵇ/(a·B(a, b)), the first term of its series.
    """
    return special.betainc(a, b, x)
