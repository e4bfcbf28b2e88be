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
    help="Format of the printed output. csv and json have full precision.",
)
digits_option = click.option(
    "--digits",
    type=click.IntRange(0, 15),
    metavar="N",
    help="Number of decimals in printed tables. By default, experiments follow the paper.",
)
out_option = click.option(
    "--out",
    "-o",
    type=PATH,
    default="results",
    metavar="FOLDER",
    show_default=True,
    help="Folder to write the result files to.",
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
    "method": "Optimise the price together with R and Q (joint), before them (sequential), or "
    "compare the two (both, the default).",
    "model": "Profit model: the paper's equation 1 (paper, the default), or expected profit net of "
    "lost sales (realized).",
    "algorithm": "Solver: the fast global solver (the default), or the algorithms of the paper's "
    "Tables III and V.",
    "pricing": "Pricing policy: one price (constant, the default), a second price at low stock "
    "(two-price), or a price for every stock level (dynamic).",
}


def solving_option(name: str, help: str = "") -> Decorator:
    """A decorator that adds the solver option `name`: method, model, algorithm or pricing."""
    choice = click.Choice(OPTIONS[name], case_sensitive=False)
    return click.option(f"--{name}", type=choice, help=help or _SOLVING_HELP[name])


def field_options(*headings: str, without: Collection[str] = ()) -> Decorator:
    """A decorator that adds an option for each item field under `headings`, except `without`.

    The headings are keys of `FIELD_HEADINGS`, and appear in the order given. Values stay as
    strings, so that they are parsed in the same way as cells of a file.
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
        help="Value of a named parameter in a custom formula. Repeatable.",
    )


solving_options = together(*map(solving_option, OPTIONS))


def present(flags: dict[str, Any]) -> dict[str, Any]:
    """The entries of `flags` that the user supplied, that is, those whose value is not None."""
    return {name: value for name, value in flags.items() if value is not None}


FILES = "Reading files"

output_option = click.option(
    "--out",
    "--output",
    "-o",
    "out",
    type=PATH,
    metavar="FILE",
    help="Write the full results to this file: .csv, .tsv, .xlsx, .parquet, .json or .md.",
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
    help="The column of your file that holds a field, or 'none' if no column does. Repeatable.",
)


reading_options = option_flags(FILES, options_of(Reading))
