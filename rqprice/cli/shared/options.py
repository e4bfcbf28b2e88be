"""Flags that several commands share."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import Decorator, flag, option_flags, together
from rqprice.errors import InputError
from rqprice.files.options import Reading
from rqprice.inputs.fields import (
    FIELDS,
    OPTIONS,
    ORDER_LIMITS,
    PRICE_LIMITS,
    RESEARCH_FIELDS,
    STOCK,
    SUPPLIER_TERMS,
)
from rqprice.inputs.options import options_of
from rqprice.wording import as_flag

PATH = click.Path(path_type=Path, readable=False)

format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "markdown", "latex", "csv", "json"], case_sensitive=False),
    default="table",
    help="What to print. csv and json carry full precision.",
)
digits_option = click.option(
    "--digits",
    type=click.IntRange(0, 15),
    metavar="N",
    help="Decimals for the results in tables. A sweep's default is the paper's own.",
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
DEMAND = "The demand model, if you write it yourself"
RESEARCH = "Your own model"
COSTS = "Costs and lead times"
ORDERS = "Limits on orders"
PRICES = "Prices"
ON_HAND = "Stock"
FIELD_HEADINGS = {
    DEMAND: """sku name demand curve alpha beta noise mu sigma dispersion forecast_sd diversion
        period""".split(),
    COSTS: """review_period lead_time lead_time_sd order_cost unit_cost price_breaks holding_cost
        shortage_cost write_off unmet""".split(),
    ORDERS: [*ORDER_LIMITS, "shelf_life", "min_fill_rate", *SUPPLIER_TERMS],
    PRICES: ["current_price", "paid_share", "fixed_price", *PRICE_LIMITS],
    ON_HAND: list(STOCK),
    RESEARCH: list(RESEARCH_FIELDS),
}
_SOLVING_HELP = {
    "method": "Choose the price with the stock, before it, or both ways (the default).",
    "model": "Profit by the paper's equation 1 (the default), or what a policy really earns.",
    "algorithm": "The fast global solver (the default), or the paper's Tables III and V.",
    "pricing": "One price (the default), a second at low stock, or one for every stock level.",
}


def solving_option(name: str, help: str = "") -> Decorator:
    """--method, --model, --algorithm or --pricing."""
    choice = click.Choice(OPTIONS[name], case_sensitive=False)
    return click.option(f"--{name}", type=choice, help=help or _SOLVING_HELP[name])


def field_options(*headings: str, without: Collection[str] = ()) -> Decorator:
    """A flag for each field under these `FIELD_HEADINGS`, which are listed in the order given.

    Values stay text here, to be read just as they are in a file.
    """

    flags = []
    for heading in headings:
        for name in (name for name in FIELD_HEADINGS[heading] if name not in without):
            spec = FIELDS[name]
            if spec.kind == "parameters":
                flags.append(_parameter_flag(heading))
                continue
            if spec.kind == "curve":
                metavar = "NAME|FORMULA"
            elif spec.choices:
                metavar = f"[{'|'.join(spec.choices)}]"
            else:
                metavar = spec.symbol or ("X" if spec.numeric else "TEXT")
            flags.append(flag(heading, as_flag(name), metavar=metavar, help=spec.help))
    return together(*flags)


def _parameter_flag(heading: str) -> Decorator:
    def as_mapping(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
        pairs = [each.partition("=") for each in given]
        for name, _sign, value in pairs:
            if not value.strip():
                raise InputError(f"--parameter is {name!r}; write NAME=NUMBER, as midpoint=6.5")
        return {name.strip(): value for name, _sign, value in pairs} or None

    return flag(
        heading,
        "--parameter",
        "parameters",
        multiple=True,
        metavar="NAME=X",
        callback=as_mapping,
        help="A number that a formula refers to. Repeatable.",
    )


solving_options = together(*map(solving_option, OPTIONS))


def present(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given."""
    return {name: value for name, value in flags.items() if value is not None}


FILES = "Reading files"

output_option = click.option(
    "--out",
    "--output",
    "-o",
    "out",
    type=PATH,
    metavar="FILE",
    help="Write every row: .csv, .tsv, .xlsx, .parquet, .json or .md.",
)


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for each in given:
        field, _sign, header = each.partition("=")
        if not header.strip():
            raise InputError(f"--column is {each!r}; write FIELD=HEADER")
        pairs.setdefault(field.strip(), []).append(header)
    return pairs


column_option = flag(
    FILES,
    "--column",
    "columns",
    multiple=True,
    metavar="FIELD=HEADER",
    callback=_pairs,
    help="Your own header for a field, or 'none'. Repeatable.",
)


reading_options = option_flags(FILES, options_of(Reading))
