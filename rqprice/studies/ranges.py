"""Factor levels for `vary` and `grid` experiments: explicit lists, or evenly spaced ranges."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.errors import InputError
from rqprice.inputs.fields import CUSTOM_MODEL_FIELDS, check_option, field_or_parameter
from rqprice.inputs.settings import checked, named, whole_number
from rqprice.studies.distributions import looks_like_a_distribution

EXAMPLE = "{from: 20, to: 80, steps: 7}"
VALID = f"a valid range is {EXAMPLE}, for 7 values, with a space after each colon"


@dataclass(frozen=True)
class Range:
    """`steps` values from `first` to `last` inclusive, evenly spaced on a linear or log scale.

    The values are generated lazily, so that an experiment's size can be checked first.
    """

    first: float
    last: float
    steps: int
    scale: str = "linear"

    def __iter__(self) -> Iterator[float]:
        spaced = np.geomspace if self.scale == "log" else np.linspace
        values = spaced(self.first, self.last, self.steps).tolist()
        return (float(f"{value:.14g}") for value in values)  # 0.15, not 0.15000000000000002.

    def written(self) -> dict[str, Any]:
        """The range as a scenario-file mapping, with the keys from, to, steps and scale."""
        return {"from": self.first, "to": self.last, "steps": self.steps, "scale": self.scale}


Values = list[Any] | Range


def count_of(values: Values) -> int:
    """The number of values in a list or `Range`. Unlike `len`, this may exceed `sys.maxsize`."""
    return values.steps if isinstance(values, Range) else len(values)


def read_values(name: str, given: Any) -> Values:
    """Parse and validate the list or range of values that a scenario file gives for field `name`.

    A single value becomes a one-element list. Raises `InputError` if any value is invalid.
    """
    if (
        given is None
        or given == []
        or (field_or_parameter(name).numeric and looks_like_a_distribution(given))
    ):
        raise InputError(
            f"{name} is {given!r}; give a list such as [1, 2] or a range such as {EXAMPLE}, or put "
            "a distribution under draw"
        )
    if not isinstance(given, dict) or name in ("price_breaks", *CUSTOM_MODEL_FIELDS, "parameters"):
        return checked(name, given if isinstance(given, list) else [given])
    try:
        return _read_range(name, given)
    except InputError as error:
        raise InputError(f"the range of {name}: {error} ({VALID})") from None


def _read_range(name: str, given: dict[str, Any]) -> Range:
    parts = named(given, ["from", "to", "steps", "scale"], fields=False)
    if missing := [key for key in ("from", "to", "steps") if parts.get(key) is None]:
        raise InputError(f"{missing[0]!r} is missing")
    first, last = checked(name, [parts["from"], parts["to"]])
    if not (isinstance(first, float) and isinstance(last, float)):
        raise InputError("'from' and 'to' must be plain numbers, with no unit")
    check_option("scale", scale := str(parts.get("scale", "linear")).lower(), ("linear", "log"))
    if scale == "log" and min(first, last) <= 0:
        raise InputError("on a log scale, 'from' and 'to' must both be above 0")
    return Range(first, last, whole_number("steps", parts["steps"], least=2), scale)
