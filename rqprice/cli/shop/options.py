"""Flags for the commands that read a sales history and fit it."""

from collections.abc import Callable
from typing import Any

import click

from rqprice.cli.shared.headings import flag
from rqprice.cli.shared.options import PATH, F, together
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


def sales_option(help: str, required: bool = False) -> Callable[[F], F]:
    """--sales."""
    help += " A file, a folder or a pattern. Repeatable."
    return click.option(
        "--sales", type=PATH, metavar="FILE", multiple=True, required=required, help=help
    )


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
