"""Flags for the commands that read a sales history and fit it."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from rqprice.cli.shared.headings import flag
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    OF_THE_SALES,
    ON_HAND,
    ORDERS,
    PATH,
    PRICES,
    F,
    field_options,
    together,
)
from rqprice.cli.shared.output import remark
from rqprice.cli.shared.table_options import column_option, reading_options
from rqprice.shop.estimation.options import FitOptions

SALES = "Reading the sales"
FIT = "Fitting demand"

forecast_option = click.option(
    "--forecast", type=PATH, metavar="FILE", help="Your own forecast: sku, date and mean."
)


def _choice(name: str, help: str, heading: str = SALES) -> Callable[[Any], Any]:
    return flag(
        heading,
        f"--{name.replace('_', '-')}",
        type=click.Choice(FitOptions.CHOICES[name], case_sensitive=False),
        help=help,
    )


def _header(
    name: str, help: str, multiple: bool = False, heading: str = SALES
) -> Callable[[Any], Any]:
    return flag(
        heading,
        f"--{name}",
        metavar="COLUMN",
        multiple=multiple,
        help=help + " Repeatable." * multiple,
    )


def _switch(name: str, help: str) -> Callable[[Any], Any]:
    return flag(FIT, f"--{name}/--no-{name}", default=None, help=help)


def _filter(name: str, help: str) -> Callable[[Any], Any]:
    return flag(
        SALES, f"--{name}", metavar="COLUMN=VALUE", multiple=True, help=f"{help} Repeatable."
    )


def sales_option(help: str) -> Callable[[F], F]:
    """--sales."""
    help += " A file, a folder or a pattern. Repeatable."
    return click.option("--sales", type=PATH, metavar="FILE", multiple=True, help=help)


def history_options() -> Callable[[F], F]:
    """How to read a sales history."""
    return together(
        _header(
            "sku",
            "What names an item in the sales, or 'headers' if each has a column.",
            multiple=True,
        ),
        _header("date", "The date or period number, or 'none'. Add =end if a date ends its week."),
        _header("price", "The price charged for a unit, or 'none'."),
        _header("revenue", "A line's total, in place of a unit price."),
        _header("discount", "A share or an amount off, or 'none'."),
        _header("units", "The units sold, or 'none' if each row is one."),
        _header(
            "control",
            "Another cause of sales, or 'none'. By default, promotion flags.",
            multiple=True,
        ),
        _header("group", "Items that are alike, and may take sales from each other."),
        _filter("keep", "Use only the rows that have this value."),
        _filter("drop", "Leave out the rows that have this value."),
        _choice("period", "The time unit of demand. By default, the spacing of the dates."),
        _choice("date_order", "How to read a date such as 01/02/03."),
        _choice("missing", "What a period with no row means: zero in a log, unknown in a table."),
    )


def fit_options() -> Callable[[F], F]:
    """How to read a history and fit it."""
    return together(
        history_options(),
        flag(SALES, "--until", metavar="DATE", help="Leave out later sales, to backtest on them."),
        _choice("curve", "The shape of demand. A fit is a power curve by default.", FIT),
        _choice(
            "estimator", "Poisson pseudo-likelihood (the default), or least squares on logs.", FIT
        ),
        _switch("pooling", "Shrink elasticities towards their group's (the default)."),
        _switch("trend", "Allow for steady growth or decline. By default, the data decide."),
        _switch("season", "Allow for a yearly cycle. By default, the data decide."),
        _header(
            "instrument",
            "What moves price but not demand, or 'none'. By default, a cost that does.",
            heading=FIT,
        ),
        _choice(
            "promotions",
            "Stock for deals as often and as deep as lately (the default), or none.",
            FIT,
        ),
        flag(
            FIT,
            "--plain",
            is_flag=True,
            default=None,
            help="The bare regression: no deal, trend, season or instrument unless named.",
        ),
        flag(
            FIT,
            "--widen",
            metavar="SHARE",
            help="Let prices go this far past those seen; 10% by default.",
        ),
    )


def order_files() -> Callable[[F], F]:
    """The files of an order, its day and its budget."""
    return together(
        click.argument("items", nargs=-1, type=PATH),
        sales_option("A sales history to forecast from."),
        click.option(
            "--open-orders",
            type=PATH,
            metavar="FILE",
            help="What is on its way: sku, quantity and due, or an export of purchase orders.",
        ),
        click.option(
            "--calendar",
            type=PATH,
            metavar="FILE",
            help="Coming deals: sku, date, perhaps until, and a price or promotion flags.",
        ),
        forecast_option,
        click.option(
            "--today",
            metavar="DATE",
            help="By default, the day after the sales end, or else today.",
        ),
        click.option(
            "--budget", metavar="AMOUNT", help="The most to spend today, freight included."
        ),
    )


def order_settings() -> Callable[[F], F]:
    """The fields of an order, and how its files are read."""
    return together(
        field_options(COSTS, ORDERS, ON_HAND),
        column_option,
        reading_options(),
        fit_options(),
        field_options(PRICES, DEMAND, without=OF_THE_SALES),
    )


def sources(flags: dict[str, Any]) -> dict[str, Any]:
    """Take the files out of a command's flags, by their kind."""
    kinds = ("items", "sales", "open_orders", "calendar", "forecast")
    return {kind: flags.pop(kind) for kind in kinds if kind in flags}


def finish_reading(left_out: Mapping[str, int]) -> None:
    """Exit 1 if some rows of the sales could not be read."""
    if unreadable := left_out.get("unreadable"):
        remark(f"Unreadable rows, left out: {unreadable:,}.")
        raise click.exceptions.Exit(1)
