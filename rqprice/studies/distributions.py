"""The distributions that a field can be drawn from, each given by its quantile function.

Only those that need it import `scipy.stats`, which takes longer than the paper's whole study.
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

# Each family's spellings, and a valid form to show in an error.
FAMILIES = {
    "U": ("u uniform", "U(low, high), as U(2.5, 4.5)"),
    "N": ("n normal", "N(mean, sd) with sd above 0, as N(45, 5)"),
    "LogN": ("logn lognormal", "LogN(median, sigma) with both above 0, as LogN(45, 0.3)"),
    "Tri": ("tri triangular", "Tri(low, mode, high) in rising order, as Tri(35, 45, 60)"),
}
LEAST_IN_RANGE = 1e-3  # A distribution with less of its mass on valid values is surely a slip.
_CALL = re.compile(r"\s*([a-z]+)\s*\((.*)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Parametric:
    """One of the `FAMILIES`, cut to the values that its field allows."""

    field: str
    family: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        text = f"{self.family}({', '.join(f'{value:g}' for value in self.parameters)})"
        if (cut := 1 - self.share_in_range()) < 0.005:
            return text
        return f"{text}, less the {cut:.0%} that is not {field_or_parameter(self.field).range}"

    def written(self) -> str:
        """The distribution as a scenario file has it, with every digit."""
        return f"{self.family}({', '.join(map(repr, self.parameters))})"

    def quantiles(self, shares: Array) -> Array:
        """The values below which these shares of the distribution lie."""
        if self.family == "U":
            low, high = self.parameters
            return low + (high - low) * shares
        uncut, limits = self._uncut(), self._limits()
        start, end = uncut.cdf(limits)
        return uncut.ppf(start + (end - start) * shares.clip(1e-12, 1 - 1e-12)).clip(*limits)

    def share_in_range(self) -> float:
        """The share of the uncut distribution that the field allows."""
        return 1.0 if self.family == "U" else float(np.ptp(self._uncut().cdf(self._limits())))

    def _limits(self) -> tuple[float, float]:
        """The least and the greatest valid value."""
        spec = field_or_parameter(self.field)
        least = spec.at_least if spec.above is None else math.nextafter(spec.above, math.inf)
        most = math.inf if spec.below is None else math.nextafter(spec.below, -math.inf)
        return -math.inf if least is None else least, most

    def _uncut(self) -> Any:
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
    """Values that are all equally likely. They may be text, such as "lost" and "backordered"."""

    values: tuple[Any, ...]

    def __str__(self) -> str:
        return f"one of {', '.join(map(setting, self.values))}"

    def written(self) -> list[Any]:
        """The list as a scenario file has it."""
        return list(self.values)

    def quantiles(self, shares: Array) -> Any:
        """The value that each share falls on, when the list is laid out from 0 to 1."""
        picks = (shares * len(self.values)).astype(int).clip(max=len(self.values) - 1)
        return pd.Series(self.values).array.take(picks)


Distribution = Parametric | Choice


def looks_like_a_distribution(given: Any) -> bool:
    """Whether this is text such as N(1, 2)."""
    return _family(given) is not None


def read_distribution(name: str, given: Any) -> Distribution:
    """A field's distribution, from its text or its list."""
    if isinstance(given, list) and given:
        return Choice(tuple(checked(name, given)))
    said = f"{name} is {str(given)[:60]!r}"
    if not field_or_parameter(name).numeric:
        raise InputError(f"{said}, but is no number; list the values to draw from, as [a, b]")
    if (family := _family(given)) is None:
        raise InputError(
            f"{said}; write U(low, high), N(mean, sd), LogN(median, sigma), Tri(low, mode, high) "
            "or a list of values, as in U(2.5, 4.5) or [1, 2]"
        )
    numbers = tuple(
        map(_plain_number, re.split("[,;]", given[given.index("(") + 1 :].strip()[:-1]))
    )
    if family == "U" and len(numbers) == 2 and numbers[0] > numbers[1]:
        remedy = f"write U({numbers[1]:g}, {numbers[0]:g})"
        raise InputError(f"{name} is {given}, whose ends are reversed; {remedy}")
    if not _are_valid(family, numbers):
        raise InputError(f"{said}; write plain numbers in the form {FAMILIES[family][1]}")
    if family == "U":
        checked(name, [repr(end) for end in numbers])
    distribution = Parametric(name, family, numbers)
    if not distribution.share_in_range() >= LEAST_IN_RANGE:
        raise InputError(
            f"{said}, but must be {field_or_parameter(name).range}, which almost no draw would be; "
            "centre it on a valid value"
        )
    return distribution


def _family(given: Any) -> str | None:
    call = _CALL.fullmatch(given) if isinstance(given, str) else None
    word = call[1].lower() if call else None
    return next((name for name, (words, _) in FAMILIES.items() if word in words.split()), None)


def _plain_number(text: str) -> float:
    """The number, or NaN if the text is none or has a unit."""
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
