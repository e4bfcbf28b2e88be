"""Flags that several commands share."""

from collections.abc import Callable, Collection
from itertools import starmap
from pathlib import Path
from typing import Any, TypeVar

import click

from rqprice.cli.shared.headings import flag
from rqprice.inputs.fields import (
    FIELDS,
    OPTIONS,
    ORDER_LIMITS,
    POLICY,
    PRICE_LIMITS,
    STOCK,
    SUPPLIER_TERMS,
)

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)

format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "markdown", "latex", "csv", "json"], case_sensitive=False),
    default="table",
    help="What to print. csv and json carry full precision.",
)
out_option = click.option(
    "--out",
    "-o",
    type=PATH,
    default="results",
    metavar="FOLDER",
    show_default=True,
    help="Where the files go.",
)
DEMAND, COSTS, ORDERS, PRICES, ON_HAND = (
    "The demand model, if you write it yourself",
    "Costs and lead times",
    "Limits on orders",
    "Prices",
    "Stock",
)
FIELD_HEADINGS = {
    DEMAND: """sku name demand curve alpha beta noise mu sigma dispersion forecast_sd diversion
        period""".split(),
    COSTS: """review_period lead_time lead_time_sd order_cost unit_cost price_breaks holding_cost
        shortage_cost unmet""".split(),
    ORDERS: [*ORDER_LIMITS, "shelf_life", "min_fill_rate", *SUPPLIER_TERMS],
    PRICES: ["current_price", "paid_share", "fixed_price", *PRICE_LIMITS],
    ON_HAND: list(STOCK),
}
OF_THE_SALES = (
    "sku",
    "name",
    "period",
    "curve",
)  # A command that takes sales gets these from them.
_SOLVING_HELP = {
    "method": "Choose the price with the stock, before it, or both ways (the default).",
    "model": "Profit by the paper's equation 1 (the default), or what a policy really earns.",
    "algorithm": "The fast global solver (the default), or the paper's Tables III and V.",
    "pricing": "One price (the default), a second at low stock, or one for every stock level.",
}


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several flags as one decorator, in the order given."""

    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def solving_option(name: str, help: str = "") -> Callable[[F], F]:
    """--method, --model, --algorithm or --pricing."""
    choice = click.Choice(OPTIONS[name], case_sensitive=False)
    return click.option(f"--{name}", type=choice, help=help or _SOLVING_HELP[name])


def field_options(*headings: str, without: Collection[str] = ()) -> Callable[[F], F]:
    """A flag for each field under these `FIELD_HEADINGS`, which are listed in the order given.

    Values stay text here, to be read just as they are in a file.
    """

    def field_flag(heading: str, name: str) -> Any:
        spec = FIELDS[name]
        metavar = spec.symbol or ("X" if spec.numeric else "TEXT")
        metavar = f"[{'|'.join(spec.choices)}]" if spec.choices else metavar
        return flag(heading, f"--{name.replace('_', '-')}", metavar=metavar, help=spec.help)

    chosen = ((x, name) for x in headings for name in FIELD_HEADINGS[x] if name not in without)
    return together(*starmap(field_flag, chosen))


def policy_options() -> Callable[[F], F]:
    """--price, --reorder-point and --order-quantity."""
    return together(
        *(
            click.option(f"--{name.replace('_', '-')}", metavar=spec.symbol, help=spec.help)
            for name, spec in POLICY.items()
        )
    )


def solving_options() -> Callable[[F], F]:
    """--method, --model, --algorithm and --pricing."""
    return together(*map(solving_option, OPTIONS))


def study_options() -> Callable[[F], F]:
    """What `sweep` and `random` may set for every experiment of a file."""
    return together(
        solving_options(),
        click.option(
            "--realized",
            is_flag=True,
            default=None,
            help="Add what each policy really earns and serves.",
        ),
        click.option("--n", metavar="N", help="Number of draws: the file's, or 1000."),
        click.option("--seed", metavar="N", help="Random seed: the file's, or 0."),
        click.option(
            "--sampling",
            type=click.Choice(["random", "sobol", "latin"], case_sensitive=False),
            help="How draws are spread: the file's way, or at random.",
        ),
        click.option(
            "--sensitivity",
            is_flag=True,
            default=None,
            help="Add Sobol indices: how much of each result's variance each drawn field causes.",
        ),
    )


def present(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given."""
    return {name: value for name, value in flags.items() if value is not None}
