"""One item, from a file or a base, under any flags."""

from typing import Any

from rqprice.cli.shared.options import present
from rqprice.cli.shared.output import remark
from rqprice.errors import InputError
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import FIELDS
from rqprice.studies.settings import item_values, pop_options, read_item


def gather_item(source: str | None, flags: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The item's fields and the options for solving it. With no input at all, the paper's P0."""
    own = present(flags)
    own_options = pop_options(own)
    if source is None and not own:
        remark("No item given, so this is the paper's additive base case, P0.")
        source = "p0"
    values, options = read_item(source) if source else ({}, {})
    values |= item_values(own)
    return present({name: values.get(name) for name in FIELDS}), options | own_options


def refuse_invalid(found: dict[str, Any], source: str | None) -> None:
    """With only one item, a bad one makes the input unusable."""
    if found["status"] == "invalid":
        remedy = (
            "; give each as a flag, or start from a base such as p0"
            if not found.keys() >= set(REQUIRED)
            else ""
        )
        raise InputError((f"{source}: " if source else "") + found["message"] + remedy)
