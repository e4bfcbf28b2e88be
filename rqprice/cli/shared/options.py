"""Flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rqprice.inputs.fields import FIELDS, OPTIONS, POLICY, STOCK

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)

format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "markdown", "csv", "json"], case_sensitive=False),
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


def solving_option(name: str, help: str = "", default: str | None = None) -> Callable[[F], F]:
    """--method, --model, --algorithm or --pricing."""
    choice = click.Choice(OPTIONS[name], case_sensitive=False)
    return click.option(f"--{name}", type=choice, default=default, help=help or _SOLVING_HELP[name])


def field_options(*, without: tuple[str, ...] = (), stock: bool = False) -> Callable[[F], F]:
    """A flag per field. Values stay text here, to be read just as they are in a file."""
    return together(
        *(
            click.option(
                f"--{name.replace('_', '-')}",
                metavar=f"[{'|'.join(spec.choices)}]"
                if spec.choices
                else spec.symbol or ("X" if spec.numeric else "TEXT"),
                help=spec.help,
            )
            for name, spec in FIELDS.items()
            if name not in without and (stock or name not in STOCK)
        )
    )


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
    )


def present(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given."""
    return {name: value for name, value in flags.items() if value is not None}
