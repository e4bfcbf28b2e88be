"""Flags that the planner's commands share, and the call that they make up."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rqprice.cli.shared.flags import Decorator, option_flags, together
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    ON_HAND,
    ORDERS,
    PATH,
    PRICES,
    column_option,
    field_options,
    reading_options,
)
from rqprice.cli.shared.output import remark
from rqprice.inputs.options import options_of
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.reading.options import HistoryOptions

if TYPE_CHECKING:
    from rqprice.api.shop.settings import CommandArguments

OF_THE_SALES = ("sku", "name", "period", "curve")  # The sales, or their flags, give these fields.

_of_a_history = options_of(HistoryOptions)
_of_a_fit = {name: x for name, x in options_of(FitOptions).items() if name not in _of_a_history}
fit_options = together(
    option_flags("Reading the sales", _of_a_history), option_flags("Fitting demand", _of_a_fit)
)


def file_option(name: str, help: str) -> Decorator:
    """A flag that names one file."""
    return click.option(name, type=PATH, metavar="FILE", help=help)


def sales_option(help: str) -> Decorator:
    """--sales."""
    help += " A file, a folder or a pattern. Repeatable."
    return click.option("--sales", type=PATH, metavar="FILE", multiple=True, help=help)


forecast_option = file_option("--forecast", "Your own forecast: sku, date and mean.")
order_files = together(
    click.argument("items", nargs=-1, type=PATH),
    sales_option("A sales history to forecast from."),
    file_option(
        "--open-orders",
        "What is on its way: sku, quantity and due, or an export of purchase orders.",
    ),
    file_option(
        "--calendar", "Coming deals: sku, date, perhaps until, and a price or promotion flags."
    ),
    forecast_option,
    click.option(
        "--today", metavar="DATE", help="By default, the day after the sales end, or else today."
    ),
    click.option("--budget", metavar="AMOUNT", help="The most to spend today, freight included."),
)
order_settings = together(
    field_options(COSTS, ORDERS, ON_HAND),
    column_option,
    reading_options,
    fit_options,
    field_options(PRICES, DEMAND, without=OF_THE_SALES),
)


def call_of(
    command: str, flags: dict[str, Any], table: Path | None = None, picture: Path | None = None
) -> "CommandArguments":
    """Take the files out of `flags`, and make the call. Refuse outputs that cannot be written."""
    from rqprice.api.shop.settings import CommandArguments
    from rqprice.files.writing import check_outputs
    from rqprice.shop.reading.description import ROLES

    files = {kind: flags.pop(kind) for kind in ROLES if kind in flags}
    call = CommandArguments.of(command, flags, **files)
    check_outputs(call.paths(), table, picture)
    return call


def finish_reading(left_out: Mapping[str, int]) -> None:
    """Exit 1 if some rows of the sales could not be read."""
    if unreadable := left_out.get("unreadable"):
        remark(f"Unreadable rows, left out: {unreadable:,}.")
        raise click.exceptions.Exit(1)
