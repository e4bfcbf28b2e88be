"""`rqprice plan`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.headings import HeadedCommand
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    OF_THE_SALES,
    ORDERS,
    PATH,
    PRICES,
    field_options,
    format_option,
    solving_option,
)
from rqprice.cli.shared.table_options import column_option, output_option, reading_options
from rqprice.cli.shop.options import fit_options, forecast_option, sales_option


@click.command("plan", cls=HeadedCommand)
@click.argument("items", nargs=-1, type=PATH)
@sales_option("A sales history to fit demand to.")
@forecast_option
@output_option
@click.option("--report", type=PATH, metavar="FILE", help="Write a page to forward, as HTML.")
@solving_option("model", "What a policy really earns (the default), or the paper's equation 1.")
@solving_option("method")
@format_option
@field_options(COSTS, PRICES, ORDERS)
@column_option
@reading_options()
@fit_options()
@field_options(DEMAND, without=OF_THE_SALES)
def command(
    items: tuple[Path, ...],
    sales: tuple[Path, ...],
    out: Path | None,
    report: Path | None,
    style: str,
    **flags: Any,
) -> None:
    """Give every item of a catalogue a price and a reorder rule.

    ITEMS are tables with a row per item, joined on sku; or a shop file. A field's flag fills
    that field wherever they leave it empty.

    \b
    Examples:
      rqprice plan examples/items.csv -o plan.xlsx
      rqprice plan examples/costs.csv --sales examples/sales.csv -o plan.csv --report plan.html
    """
    from rqprice.api.shop.settings import Call
    from rqprice.cli.shop.run_plan import run_plan

    forecast = flags.pop("forecast")
    run_plan(
        Call.of("plan", flags, items=items, sales=sales, forecast=forecast), out, report, style
    )
