"""Input distributions for Monte Carlo experiments, sampled by the inverse-transform method.

`scipy.stats` is imported lazily, because importing it takes longer than solving the paper's whole
study.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.display.tables import setting
from rqprice.errors import InputError
from rqprice.inputs.fields import field_or_parameter
from rqprice.inputs.quantities import Unit, read_quantity
from rqprice.inputs.settings import checked

# For each distribution family: its accepted names, and an example for error messages.
FAMILIES = {
    "U": ("u uniform", "U(low, high), as U(2.5, 4.5)"),
    "N": ("n normal", "N(mean, sd) with sd above 0, as N(45, 5)"),
    "LogN": ("logn lognormal", "LogN(median, sigma) with both above 0, as LogN(45, 0.3)"),
    "Tri": ("tri triangular", "Tri(low, mode, high) in rising order, as Tri(35, 45, 60)"),
}
# A distribution with less probability than this on valid values is rejected as an input error.
MIN_VALID_PROBABILITY = 1e-3
_CALL = re.compile(r"\s*([a-z]+)\s*\((.*)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Parametric:
    """A uniform, normal, lognormal or triangular distribution, truncated to a field's range."""

    field: str
    family: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        text = f"{self.family}({', '.join(f'{value:g}' for value in self.parameters)})"
        if (cut := 1 - self.valid_probability()) < 0.005:
            return text
        return f"{text}, less the {cut:.0%} that is not {field_or_parameter(self.field).range}"

    def written(self) -> str:
        """The distribution in scenario-file syntax at full precision, such as "N(45.0, 5.0)"."""
        return f"{self.family}({', '.join(map(repr, self.parameters))})"

    def quantiles(self, shares: Array) -> Array:
        """The inverse CDF of the truncated distribution at the probabilities `shares`."""
        if self.family == "U":
            low, high = self.parameters
            return low + (high - low) * shares
        untruncated, limits = self._untruncated(), self._limits()
        start, end = untruncated.cdf(limits)
        return untruncated.ppf(start + (end - start) * shares.clip(1e-12, 1 - 1e-12)).clip(*limits)

    def valid_probability(self) -> float:
        """The probability, before truncation, that a draw lies in the field's valid range."""
        return 1.0 if self.family == "U" else float(np.ptp(self._untruncated().cdf(self._limits())))

    def _limits(self) -> tuple[float, float]:
        """The lower and upper bounds of the field's valid range, both inclusive."""
        spec = field_or_parameter(self.field)
        least = spec.at_least if spec.above is None else math.nextafter(spec.above, math.inf)
        most = math.inf if spec.below is None else math.nextafter(spec.below, -math.inf)
        return -math.inf if least is None else least, most

    def _untruncated(self) -> Any:
        from scipy import stats

        if self.family == "N":
            return stats.norm(*self.parameters)
        if self.family == "LogN":
            median, sigma = self.parameters
            return stats.lognorm(sigma, scale=median)
        low, mode, high = self.parameters
        return stats.triang((mode - low) / (high - low), low, high - low)


@dataclass(frozen=True)
class Choice:
    """A discrete uniform distribution over a list of numbers or strings."""

    values: tuple[Any, ...]

    def __str__(self) -> str:
        return f"one of {', '.join(map(setting, self.values))}"

    def written(self) -> list[Any]:
        """The possible values as a list, which is how a scenario file states this distribution."""
        return list(self.values)

    def quantiles(self, shares: Array) -> Any:
        """Map each probability in `shares` to a value; each value has an equal part of [0, 1]."""
        picks = (shares * len(self.values)).astype(int).clip(max=len(self.values) - 1)
        return pd.Series(self.values).array.take(picks)


Distribution = Parametric | Choice


def looks_like_a_distribution(given: Any) -> bool:
    """Whether `given` is a string in the syntax of a known distribution, such as "N(1, 2)"."""
    return _family(given) is not None


def read_distribution(name: str, given: Any) -> Distribution:
    """Parse the distribution of field `name` from a string such as "U(1, 2)" or a list of values.

    Raises `InputError` if the distribution is malformed or lies outside the field's valid range.
    """
    if isinstance(given, list) and given:
        return Choice(tuple(checked(name, given)))
    stated = f"{name} is {str(given)[:60]!r}"
    if not field_or_parameter(name).numeric:
        raise InputError(
            f"{stated}, but this field is not numeric; list the values to draw from, such as [a, b]"
        )
    if (family := _family(given)) is None:
        raise InputError(
            f"{stated}; write U(low, high), N(mean, sd), LogN(median, sigma), Tri(low, mode, high) "
            "or a list of values, as in U(2.5, 4.5) or [1, 2]"
        )
    numbers = tuple(
        map(_plain_number, re.split("[,;]", given[given.index("(") + 1 :].strip()[:-1]))
    )
    if family == "U" and len(numbers) == 2 and numbers[0] > numbers[1]:
        remedy = f"write U({numbers[1]:g}, {numbers[0]:g})"
        raise InputError(f"{name} is {given}, whose lower bound is above its upper bound; {remedy}")
    if not _are_valid(family, numbers):
        raise InputError(f"{stated}; write plain numbers in the form {FAMILIES[family][1]}")
    if family == "U":
        checked(name, [repr(end) for end in numbers])
    distribution = Parametric(name, family, numbers)
    if not distribution.valid_probability() >= MIN_VALID_PROBABILITY:
        raise InputError(
            f"{stated}, but must be {field_or_parameter(name).range}, which almost no draw "
            "would be; centre the distribution on a valid value"
        )
    return distribution


def _family(given: Any) -> str | None:
    call = _CALL.fullmatch(given) if isinstance(given, str) else None
    word = call[1].lower() if call else None
    return next((name for name, (words, _) in FAMILIES.items() if word in words.split()), None)


def _plain_number(text: str) -> float:
    """Parse `text` as a number. Returns NaN if it is not a number or includes a unit."""
    try:
        number, unit = read_quantity(text)
    except ValueError:
        return math.nan
    return number if unit == Unit() else math.nan


def _are_valid(family: str, numbers: tuple[float, ...]) -> bool:
    if len(numbers) != (3 if family == "Tri" else 2) or not all(map(math.isfinite, numbers)):
        return False
    if family == "Tri":
        low, mode, high = numbers
        return low <= mode <= high and low < high
    return {"U": True, "N": numbers[1] > 0, "LogN": min(numbers) > 0}[family]
