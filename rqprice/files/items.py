"""Read one item, and the options for solving it, from a base case's name or a YAML file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from rqprice.errors import InputError, suggestion
from rqprice.inputs.fields import BASES, OPTIONS
from rqprice.inputs.parameters import CustomModelUsage
from rqprice.inputs.settings import item_values, named, pop_options, within

EXPERIMENT_KEYS = {"experiments", "vary", "grid", "draw"}


def read_item(source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Load one item from `source`, the name of a built-in base case or the path of a YAML file.

    Returns two dictionaries: the item's fields and parameters, and the solver options.
    """
    if source.lower() in BASES:
        return item_values(source), {}

    from rqprice.files.text.documents import read_yaml

    path = Path(source)
    with suppress(OSError):
        if not path.suffix and not path.exists():
            raise InputError(f"{source}: no such file or base; {suggestion(source, BASES)}")
    document = read_yaml(path)
    with within(path):
        return item_in(document)


def item_in(document: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a parsed YAML document into the item's fields and parameters, and solver options."""
    if isinstance(document, dict) and EXPERIMENT_KEYS.intersection(map(str.lower, document)):
        raise InputError("holds experiments, not one item; run it with 'rqprice sweep'")
    parameters = CustomModelUsage.of_item(document).parameters
    settings = named(document, ["base", *OPTIONS], parameters=parameters)
    options = pop_options(settings)
    return item_values(settings), options
