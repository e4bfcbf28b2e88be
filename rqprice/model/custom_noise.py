"""User-supplied distributions of the lead-time demand noise ε_L, and their loss tables.

The first-order loss function is integrated from the left: S(z) = S(z₀) − ∫ P(ε_L > x) dx from z₀ to
z, where S(z₀) follows from the mean. Truncating a heavy right tail therefore causes no error within
the table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from rqprice.arrays import Array
from rqprice.model.loss_table import LossTable

Arguments = Mapping[str, Array]  # Maps each name to an array with one element per item.

NEGLIGIBLE = 1e-12  # The probability that may lie beyond either end of a table.
MAX_VALUES = 65_536  # The most support points tabulated for a discrete distribution.
MAX_TRUNCATED = 1e-5  # The most probability allowed beyond the last tabulated point.

# The initial nodes for a continuous distribution are its quantiles at these standard normal scores,
# with `SUBDIVISIONS` equal segments between neighbours. The segments with the largest error bounds
# are then bisected adaptively.
SCORES = np.arange(0.5, 7.1, 0.5)
SUBDIVISIONS = 4
REFINEMENTS, SPLIT_AT_ONCE = 9, 32
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True, eq=False)
class ProbabilityTable:
    """A discrete distribution given by its values, in increasing order, and their probabilities."""

    name: str  # The table as text.
    values: Array
    probabilities: Array
    names: tuple[str, ...] = ()  # Always empty: a table depends on no field or parameter.

    def means(self, field_values: Arguments, size: int) -> tuple[Array, dict[str, Array]]:
        """Return each of `size` items' mean lead-time noise ε_L, and an empty map of errors.

        `field_values` is ignored, because every item has the same distribution.
        """
        return np.full(size, self.values @ self.probabilities), {}

    def tabulate(self, field_values: Arguments, size: int) -> tuple[LossTable, Array]:
        """Return a one-row loss table, and the row index (always 0) for each of `size` items."""
        survival = np.append(np.cumsum(self.probabilities[:0:-1])[::-1], 0.0)
        loss = np.append(np.cumsum((survival[:-1] * np.diff(self.values))[::-1])[::-1], 0.0)
        table = LossTable(self.values[None], loss[None], survival[None], discrete=True)
        return table, np.zeros(size, int)


@dataclass(frozen=True, eq=False)
class ScipyNoise:
    """Lead-time noise from a `scipy.stats` distribution, with item-dependent parameters."""

    name: str  # The distribution as text, or a description of the Python object.
    family: Any
    discrete: bool
    arguments: Mapping[str, Callable[[Arguments], Array]]  # Keyed by SciPy's parameter names.
    names: tuple[str, ...] = ()  # The fields and parameters that the arguments refer to.

    def means(self, field_values: Arguments, size: int) -> tuple[Array, dict[str, Array]]:
        """Return each item's mean lead-time noise ε_L, and a map from error text to item mask.

        `field_values` holds the columns, for `size` items, on which the distribution's parameters
        depend.
        """
        distinct, position = self._distinct(field_values, size)
        mean = np.atleast_1d(self.family.mean(**distinct))
        undefined = np.isnan(np.atleast_1d(self.family.support(**distinct)[0]))
        undefined |= ~np.isfinite([*distinct.values(), np.zeros(len(mean))]).all(axis=0)
        too_wide = np.zeros(len(mean), bool)
        if self.discrete:
            wide = np.isfinite(mean) & ~undefined & ~(self.family.std(**distinct) < MAX_VALUES / 64)
            if wide.any():
                shapes = _without_location(_select(distinct, wide))
                last = _first_value(self.family, shapes) + MAX_VALUES - 1
                too_wide[wide] = ~(self.family.sf(last, **shapes) <= MAX_TRUNCATED)
        errors = {
            "whose arguments are outside the range that SciPy allows for it": undefined,
            "which has no finite mean": ~np.isfinite(mean) & ~undefined,
            f"which spreads over more than {MAX_VALUES:,} values; use larger units, or a "
            "continuous distribution": too_wide,
        }
        return mean[position], {why: rows[position] for why, rows in errors.items()}

    def tabulate(self, field_values: Arguments, size: int) -> tuple[LossTable, Array]:
        """Return a loss table with a row per distinct parameter set, and each item's row index."""
        distinct, position = self._distinct(field_values, size)
        columns = {name: column[:, None] for name, column in distinct.items()}
        with np.errstate(all="ignore"):
            tabulate = _discrete_table if self.discrete else _continuous_table
            return tabulate(self.family, columns), position

    def _distinct(self, field_values: Arguments, size: int) -> tuple[Arguments, Array]:
        """Return the distinct sets of distribution parameters, and each item's index into them."""
        if not self.arguments:
            return {}, np.zeros(size, int)
        columns = [
            np.broadcast_to(formula(field_values), size) for formula in self.arguments.values()
        ]
        distinct, position = np.unique(np.transpose(columns), axis=0, return_inverse=True)
        return dict(zip(self.arguments, distinct.T, strict=True)), position


CustomNoise = ProbabilityTable | ScipyNoise


def _select(arguments: Arguments, rows: Array) -> Arguments:
    return {name: column[rows] for name, column in arguments.items()}


def _without_location(arguments: Arguments) -> Arguments:
    """Return `arguments` without `loc`. SciPy's pmf is 0 if x − loc has any rounding error."""
    return {name: column for name, column in arguments.items() if name != "loc"}


def _first_value(family: Any, shapes: Arguments) -> Array:
    """Return the first support point to tabulate, below which the probability is negligible.

    `family` is a discrete `scipy.stats` distribution, and `shapes` holds its shape parameters.
    """
    lowest = family.support(**shapes)[0]
    if np.all(family.mean(**shapes) - lowest < 100):  # This avoids `ppf`, which can be slow.
        return np.asarray(lowest, float)
    return family.ppf(NEGLIGIBLE / 100, **shapes)


def _discrete_table(family: Any, arguments: Arguments) -> LossTable:
    """Return the loss table of a discrete distribution, truncated where its tail is negligible."""
    shapes = _without_location(arguments)
    first = np.atleast_2d(_first_value(family, shapes))
    count = 32
    while True:
        z = first + np.arange(count)
        survival = np.maximum(1 - np.cumsum(family.pmf(z, **shapes), axis=1), 0.0)
        # Rounding error in the sum can keep it a little short of 1.
        if count >= MAX_VALUES or (survival[:, -1] < NEGLIGIBLE * count).all():
            break
        count *= 2
    loss = family.mean(**shapes) - first - (np.cumsum(survival, axis=1) - survival)
    z = np.broadcast_to(z + arguments.get("loc", 0.0), survival.shape)
    return LossTable(z, np.maximum(loss, 0.0), survival, discrete=True)


def _continuous_table(family: Any, arguments: Arguments) -> LossTable:
    """Return the loss table of a continuous distribution, by Gauss–Legendre quadrature."""
    z, survival = _nodes(family, arguments)
    half_width = np.diff(z) / 2
    integrals = half_width * sum(
        weight * family.sf(z[:, :-1] + half_width * (node + 1), **arguments)
        for node, weight in zip(GAUSS_NODES, GAUSS_WEIGHTS, strict=True)
    )
    first_loss = family.mean(**arguments) - z[:, :1] + _left_tail(family, arguments, z)
    loss = first_loss - np.pad(np.cumsum(integrals, axis=1), ((0, 0), (1, 0)))
    return LossTable(z, np.maximum(loss, 0.0), survival, discrete=False)


def _nodes(family: Any, arguments: Arguments) -> tuple[Array, Array]:
    """Return adaptive quadrature nodes for a distribution, and its survival function at each.

    The survival function is monotone, so a segment's width times its probability bounds the
    integration error on that segment, even where the density has gaps or jumps.
    """
    tails = ndtr(-SCORES)
    lower = np.atleast_2d(family.ppf(np.append(tails[::-1], 0.5), **arguments))
    quantiles = np.hstack([lower, np.atleast_2d(family.isf(tails, **arguments))])
    # Some families cannot compute their extreme quantiles. The median takes the place of those.
    quantiles = np.sort(np.where(np.isfinite(quantiles), quantiles, lower[:, -1:]))
    steps = np.diff(quantiles)[:, :, None] * np.arange(SUBDIVISIONS) / SUBDIVISIONS
    z = np.hstack([(quantiles[:, :-1, None] + steps).reshape(len(lower), -1), quantiles[:, -1:]])
    survival = family.sf(z, **arguments)
    for _ in range(REFINEMENTS):
        error_bound = np.diff(z) * -np.diff(survival)
        worst = np.argpartition(-error_bound, SPLIT_AT_ONCE, axis=1)[:, :SPLIT_AT_ONCE]
        middle = (np.take_along_axis(z, worst, 1) + np.take_along_axis(z, worst + 1, 1)) / 2
        z, survival = np.hstack([z, middle]), np.hstack([survival, family.sf(middle, **arguments)])
        order = np.argsort(z, axis=1, kind="stable")
        z, survival = np.take_along_axis(z, order, 1), np.take_along_axis(survival, order, 1)
    return z, survival


def _left_tail(family: Any, arguments: Arguments, z: Array) -> Array:
    """Estimate E[(z₀ − ε_L)⁺] at the first node z₀, which matters only for a heavy left tail.

    The tail is extrapolated as a power law in the distance from the middle node. `family` is a
    `scipy.stats` distribution with the parameters `arguments`. `z` has a row of quadrature nodes
    for each parameter set.
    """
    ends = z[:, [0, SUBDIVISIONS]]
    distance, below = z[:, [z.shape[1] // 2]] - ends, family.cdf(ends, **arguments)
    power = -np.diff(np.log(below)) / np.diff(np.log(distance))
    return np.where(power > 1, below[:, :1] * distance[:, :1] / (power - 1), 0.0)
