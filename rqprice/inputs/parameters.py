"""Validate and store the named parameters of custom demand curves and noise distributions.

Users give them under `parameters`. Internally each is stored under its own name like a field,
so that it can be varied, drawn and reported in the same way.
"""

import keyword
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from rqprice.errors import InputError, nearest
from rqprice.inputs.fields import (
    CUSTOM_MODEL_FIELDS,
    FIELD_SPELLINGS,
    FIELDS,
    INPUTS,
    OPTIONS,
    field_named,
)
from rqprice.inputs.parsing import is_custom

RESULT_COLUMNS = """experiment scenario status message z profit realized_profit fill_rate accuracy
    unit_cost_paid constant_profit gain""".split()
RESULT_PREFIXES = ("sequential_", "delta_", "input_", "best_", "earned_")
INPUT_MU_COLUMN = "input_mu"  # The field `mu` as given, where `lead_time_noise` replaces it.
REPLACED_FIELDS = {"curve": ("alpha", "beta"), "lead_time_noise": ("noise", "mu", "sigma")}


class CustomModelUsage:
    """The fields and parameters that a set of custom curves and noise distributions refer to.

    `values` maps `curve` and `lead_time_noise` to all the values that each takes in an item, an
    experiment or a table.
    """

    def __init__(self, values: Mapping[str, Iterable[object]]) -> None:
        self._names: dict[str, list[str]] = {field: [] for field in CUSTOM_MODEL_FIELDS}
        self._always_custom = dict.fromkeys(CUSTOM_MODEL_FIELDS, False)
        self._readable = True
        self.any_custom = False
        for field in CUSTOM_MODEL_FIELDS:
            given = list(values.get(field, ()))
            custom = [value for value in given if is_custom(field, value)]
            self._always_custom[field] = 0 < len(custom) == len(given)
            for value in custom:
                self._add(field, value)

    @classmethod
    def of_item(cls, item: object) -> "CustomModelUsage":
        """Return the usage for one item, given as a mapping keyed by field names or symbols."""
        entries = item.items() if isinstance(item, Mapping) else ()
        return cls({field_named(str(key)) or "": [value] for key, value in entries})

    def _add(self, field: str, value: object) -> None:
        from rqprice.inputs.custom_models import read_custom

        self.any_custom = True
        try:
            self._names[field] += read_custom(field, value).names
        except ValueError:  # This error is reported wherever the value is used.
            self._readable = False

    @property
    def parameters(self) -> list[str]:
        """The variable names in the custom curves and distributions that are not input fields."""
        names = dict.fromkeys(name for own in self._names.values() for name in own)
        return [name for name in names if name not in INPUTS]

    @property
    def unused_fields(self) -> set[str]:
        """The fields that have no effect, because custom curves or noise replace them in every row.

        For example, `alpha` is unused if every row has a custom curve and no formula mentions
        `alpha`.
        """
        # A curve's `mu` is the mean that the noise implies, so it does not need the field.
        used = {*self._names["lead_time_noise"], *(set(self._names["curve"]) - {"mu"})}
        replaced = (REPLACED_FIELDS[x] for x in CUSTOM_MODEL_FIELDS if self._always_custom[x])
        return {name for names in replaced for name in names} - used if self._readable else set()

    @property
    def noise_ignores_lead_time(self) -> bool:
        """Whether every row has a `lead_time_noise` that does not depend on `lead_time`."""
        noise = "lead_time_noise"
        return self._always_custom[noise] and "lead_time" not in self._names[noise]

    def check_used(self, names: Collection[str]) -> None:
        """Raise `InputError` if `names` includes a parameter that no custom model uses."""
        used = self.parameters
        for name in (x for x in names if x not in INPUTS and x not in used and self._readable):
            remedy = "remove it, or use it in a formula or as a function's argument with no default"
            if near := nearest(name, (x for x in used if x not in names)):
                remedy = f"did you mean {near!r}? A formula uses that name, and it has no value"
            raise InputError(f"no formula uses the parameter {name!r}; {remedy}")


def read_parameters(given: Any) -> dict[str, Any]:
    """Validate the names in a `parameters` mapping, and return the mapping as a dict."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"parameters is {str(given)[:40]!r}, but must map names to numbers, as "
            "{midpoint: 6.5} does"
        )
    for name in given:
        check_parameter_name(name)
    return dict(given)


def check_parameter_name(name: object) -> None:
    """Raise `InputError` if a parameter's name is not an identifier, or is reserved.

    Names of fields, options, result columns and formula functions are reserved.
    """
    from rqprice.inputs.formulas import CONSTANTS, FUNCTIONS, PRICE

    said = f"a parameter cannot be called {str(name)[:40]!r}"
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"{said}; use letters, digits and _, and start with a letter")
    if name in FIELD_SPELLINGS:
        raise InputError(
            f"{said}, which stands for the field {FIELD_SPELLINGS[name]}; set that field outside "
            "parameters, or choose another name"
        )
    reserved = {PRICE, *CONSTANTS, *FUNCTIONS, *INPUTS, *OPTIONS, *RESULT_COLUMNS, "base"}
    if name in reserved or name.startswith(RESULT_PREFIXES) or keyword.iskeyword(name):
        raise InputError(f"{said}, which is reserved; choose another name")


def with_flat_parameters(item: Mapping[str, Any]) -> dict[str, Any]:
    """Return an item's fields with the entries of `parameters` moved to the top level."""
    fields = {name: value for name, value in item.items() if name != "parameters"}
    if item.get("parameters") is None:
        return fields
    parameters = read_parameters(item["parameters"])
    CustomModelUsage.of_item(fields).check_used(parameters)
    return fields | parameters


def with_nested_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return an item's fields with every key that is not a field moved under `parameters`."""
    parameters = {name: value for name, value in values.items() if name not in FIELDS}
    fields = {name: value for name, value in values.items() if name in FIELDS}
    return fields | ({"parameters": parameters} if parameters else {})


def with_results(item: Mapping[str, Any], results: Mapping[str, Any]) -> dict[str, Any]:
    """Merge an item's inputs and results. If both have `mu`, the input is kept as `input_mu`."""
    stated = {INPUT_MU_COLUMN: item["mu"]} if "mu" in item and "mu" in results else {}
    return {**item, **stated, **results}
