"""Validate the keys, values, base cases and solver options of item and scenario files."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rqprice.errors import InputError, suggestion
from rqprice.inputs.columns import from_records
from rqprice.inputs.fields import (
    BASES,
    CUSTOM_MODEL_FIELDS,
    FIELDS,
    OPTIONS,
    check_option,
    field_named,
)
from rqprice.inputs.parameters import CustomModelUsage, check_parameter_name, read_parameters
from rqprice.inputs.parsing import ParsedColumns, is_custom, quoted
from rqprice.inputs.quantities import BLANKS, Unit, read_quantity

MAX_PROBLEMS = 20  # Maximum errors per message. Each requires a search for a similar key.


@contextmanager
def within(place: object) -> Iterator[None]:
    """Prefix the message of any `InputError` raised in the block with `place`, such as a path."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def named(
    mapping: Any,
    words: Sequence[str] = (),
    *,
    fields: bool = True,
    parameters: Collection[str] = (),
) -> dict[str, Any]:
    """Return `mapping` with canonical keys, raising `InputError` for unknown or duplicate keys.

    The accepted keys are `words` (in any case), `parameters` (in their exact spelling) and, if
    `fields` is true, the names and symbols of the item fields.
    """
    if not isinstance(mapping, dict):
        found = "nothing" if mapping is None else repr(mapping)[:60]
        raise InputError(f"expected lines of the form 'key: value', but found {found}")
    known = [*words, *parameters, *(FIELDS if fields else ())]
    keys: dict[str, str] = {}
    problems: list[str] = []
    for key, value in mapping.items():
        if len(problems) == MAX_PROBLEMS:
            problems.append("later keys were not checked")
            break
        name = key.strip().lower() if key.strip().lower() in words else field_named(key)
        name = key if key in parameters else name
        if name is None or name not in known:
            remedy = "put it under base" if name and "base" in words else suggestion(key, known)
            unknown = f"unknown key {key!r} (set to {str(value)[:40]})"
            repeated = any(problem.endswith(remedy) for problem in problems)
            problems.append(unknown if repeated else f"{unknown}; {remedy}")
        elif name in keys:
            first = keys[name]
            problems.append(
                f"{first!r} ({mapping[first]}) and {key!r} ({value}) both set {name}; keep one"
            )
        else:
            keys[name] = key
    if problems:
        raise InputError("; ".join(problems))
    return {name: mapping[key] for name, key in keys.items()}


def checked(name: str, values: Sequence[Any]) -> list[Any]:
    """Validate `values` for the field or parameter `name`, and return them normalised.

    Numeric text without a unit becomes a float, and an invalid value raises `InputError`. Custom
    curves and distributions are converted to text where possible, and are fully validated later
    with the rest of the item.
    """
    if name not in FIELDS:
        return [_parameter_value(name, value) for value in values]
    if name == "parameters":
        raise InputError("parameters cannot be changed as a whole; list each one by its own name")
    if name in CUSTOM_MODEL_FIELDS and any(is_custom(name, value) for value in values):
        return [_model_value(name, value) for value in values]
    if name == "price_breaks":  # YAML reads {100: 4.5} as a mapping.
        values = [
            "; ".join(f"{k}: {v}" for k, v in x.items()) if isinstance(x, dict) else x
            for x in values
        ]
    for value in values:
        if isinstance(value, list | dict):
            raise InputError(
                f"{name} is {str(value)[:40]}, but takes one value; lists go under vary or grid"
            )
    # The period is a placeholder. Whether the item has one is checked with the whole item.
    parsed = ParsedColumns(
        from_records([{"period": "day", name: value} for value in values]), len(values), stock=True
    )
    if parsed.problems:
        raise InputError(next(iter(parsed.problems.values()))[0].text)
    return [_normalised(name, value) for value in values]


def _parameter_value(name: str, value: Any) -> float:
    check_parameter_name(name)
    try:
        number, unit = read_quantity(str(value))
    except ValueError as error:
        raise InputError(f"{name} is {quoted(value)}, {error}") from None
    if unit != Unit():
        raise InputError(f"{name} is {quoted(value)}, but a parameter is a number with no unit")
    return number


def _model_value(name: str, value: Any) -> Any:
    from rqprice.inputs.custom_models import as_text_if_possible, read_custom

    if not is_custom(name, value):
        return checked(name, [value])[0]
    try:
        text = value if name == "curve" and hasattr(value, "cdf") else as_text_if_possible(value)
        if isinstance(text, list) or (isinstance(text, str) and text.isidentifier()):
            read_custom(name, text)  # Neither a list nor a misspelt name can be a custom model.
    except ValueError as error:
        raise InputError(f"{name} is {quoted(value)}, {error}") from None
    return text


def _normalised(name: str, value: Any) -> Any:
    if not isinstance(value, str) or FIELDS[name].kind == "text":
        return value
    if value.strip().lower() in BLANKS:
        return None
    if not FIELDS[name].numeric:
        return value.strip().lower()
    number, unit = read_quantity(value)
    return number if unit == Unit() else value


def whole_number(name: str, value: Any, least: int) -> int:
    """Parse the setting `name` as an integer of at least `least`, accepting forms such as 1e6."""
    try:
        number = int(value) if str(value).isdecimal() else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (number >= least and number % 1 == 0):
        raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}")
    return int(number)


def item_values(given: Any) -> dict[str, Any]:
    """Return an item's validated fields and parameters as one flat dict.

    `given` is the name of a built-in example item, such as "p0", or a mapping of fields. The
    mapping's optional key `base` gives another item, in either form, that supplies defaults.
    """
    if isinstance(given, str):
        check_option("base", given.strip().lower(), tuple(BASES))
        return dict(BASES[given.strip().lower()])
    own = named(given, ["base"], parameters=CustomModelUsage.of_item(given).parameters)
    if (parameters := own.pop("parameters", None)) is not None:
        own = read_parameters(parameters) | own
    values = item_values(own.pop("base")) if "base" in own else {}
    problems = []
    for name, value in own.items():
        try:
            [values[name]] = checked(name, [value])
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("; ".join(problems))
    return values


def pop_options(settings: dict[str, Any]) -> dict[str, Any]:
    """Pop `method`, `model`, `algorithm` and `pricing` from `settings`, and validate them."""
    options = {
        name: str(settings.pop(name)).strip().lower() for name in OPTIONS if name in settings
    }
    for name, value in options.items():
        check_option(name, value)
    return options
