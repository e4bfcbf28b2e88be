"""Options shared by the shop planner's commands, and their conversion to `CommandArguments`."""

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

OF_THE_SALES = ("sku", "name", "period", "curve")  # Set by the sales history or its options.

_of_a_history = options_of(HistoryOptions)
_of_a_fit = {name: x for name, x in options_of(FitOptions).items() if name not in _of_a_history}
fit_options = together(
    option_flags("Reading the sales", _of_a_history), option_flags("Fitting demand", _of_a_fit)
)


def file_option(name: str, help: str) -> Decorator:
    """A decorator that adds the option `name`, whose value is one file path."""
    return click.option(name, type=PATH, metavar="FILE", help=help)


def sales_option(help: str) -> Decorator:
    """A decorator that adds the repeatable `--sales` option, with `help` as its description."""
    help += " A file, a folder or a pattern. Repeatable."
    return click.option("--sales", type=PATH, metavar="FILE", multiple=True, help=help)


forecast_option = file_option(
    "--forecast", "Your own demand forecast, with the columns sku, date and mean."
)
order_files = together(
    click.argument("items", nargs=-1, type=PATH),
    sales_option("A sales history to forecast from."),
    file_option(
        "--open-orders",
        "Orders not yet delivered: columns sku, quantity and due, or a purchase-order export.",
    ),
    file_option(
        "--calendar",
        "Planned promotions: sku, date, optionally until, and a price or promotion flags.",
    ),
    forecast_option,
    click.option(
        "--today",
        metavar="DATE",
        help="Date of the order. Default: the day after the sales history ends, or else today.",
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


def command_arguments(
    command: str, flags: dict[str, Any], table: Path | None = None, picture: Path | None = None
) -> "CommandArguments":
    """Collect the input files and settings of `command` from its command-line `flags`.

    The entries for input files are removed from `flags` in place. `table` and `picture` are output
    paths. Raises `InputError` if either would overwrite an input or the other, or if `table` has an
    unsupported suffix.
    """
    from rqprice.api.shop.settings import CommandArguments
    from rqprice.files.writing import check_outputs
    from rqprice.shop.reading.description import ROLES

    files = {kind: flags.pop(kind) for kind in ROLES if kind in flags}
    call = CommandArguments.of(command, flags, **files)
    check_outputs(call.paths(), table, picture)
    return call


def exit_if_rows_unreadable(left_out: Mapping[str, int]) -> None:
    """If any sales rows were unreadable, print their number and exit with status 1.

    `left_out` maps each reason for excluding rows, such as "unreadable", to a count of rows.
    """
    if unreadable := left_out.get("unreadable"):
        remark(
            f"Unreadable rows, left out: {unreadable:,}. Correct them in the sales file, and run "
            "the command again."
        )
        raise click.exceptions.Exit(1)
