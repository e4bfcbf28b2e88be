"""Assemble one item's inputs from a file or base case, overridden by command-line flags."""

from typing import Any

from rqprice.cli.shared.options import present
from rqprice.cli.shared.output import remark
from rqprice.errors import InputError, log
from rqprice.files.items import read_item
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import in_standard_order
from rqprice.inputs.parameters import CustomModelUsage
from rqprice.inputs.settings import item_values, pop_options, within
from rqprice.wording import as_flag


def gather_item(source: str | None, flags: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return (item fields, solver options) from the file or base case `source` and from `flags`.

    Flags take precedence. With no source and no item flags, the paper's base case P0 is used.
    """
    own = present(flags)
    own_options = pop_options(own)
    if source is None and not own:
        remark("No item given, so this is the paper's additive base case, P0.")
        source = "p0"
    values, options = read_item(source) if source else ({}, {})
    values = present(values | item_values(own))
    models = CustomModelUsage.of_item(values)
    with within(source):
        models.check_used(values)
    for name in sorted(models.unused_fields.intersection(own)):
        log.warning(f"{as_flag(name)} is not used: the curve or lead_time_noise replaces it.")
    used = in_standard_order([name for name in values if name not in models.unused_fields])
    return {name: values[name] for name in used}, options | own_options


def refuse_invalid(found: dict[str, Any], source: str | None) -> None:
    """Raise `InputError` if `found`, the result record of one item, has the status "invalid".

    `source` is the item's file or base case, if any, and starts the error message.
    """
    if found["status"] == "invalid":
        remedy = (
            "; give each as a flag, or start from a base such as p0"
            if not found.keys() >= set(REQUIRED) - CustomModelUsage.of_item(found).unused_fields
            else ""
        )
        raise InputError((f"{source}: " if source else "") + found["message"] + remedy)
