"""The `rqprice plan` command, which sets a price and an (R, Q) policy for every catalogue item."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    ORDERS,
    PATH,
    PRICES,
    column_option,
    field_options,
    format_option,
    output_option,
    reading_options,
    solving_option,
)
from rqprice.cli.shop.options import (
    OF_THE_SALES,
    command_arguments,
    file_option,
    fit_options,
    forecast_option,
    sales_option,
)


@click.command("plan", cls=HeadedCommand)
@click.argument("items", nargs=-1, type=PATH)
@sales_option("A sales history to fit demand to.")
@forecast_option
@output_option
@file_option("--report", "Write a summary of the plan as a web page (.html) that you can share.")
@solving_option(
    "model",
    "Profit model: expected profit net of lost sales (realized, the default), or the paper's "
    "equation 1 (paper).",
)
@solving_option("method")
@format_option
@field_options(COSTS, PRICES, ORDERS)
@column_option
@reading_options
@fit_options
@field_options(DEMAND, without=OF_THE_SALES)
def plan(out: Path | None, report: Path | None, style: str, **flags: Any) -> None:
    """Give every item of a catalogue a price and a reorder rule.

    ITEMS are tables with a row per item, joined on sku; or a shop file. A flag such as
    --lead-time supplies the value for items that have none in the files.

    \b
    Examples:
      rqprice plan examples/items.csv -o plan.xlsx
      rqprice plan examples/costs.csv --sales examples/sales.csv -o plan.csv --report plan.html
    """
    from rqprice.cli.shop.run_plan import run_plan

    run_plan(command_arguments("plan", flags, out, report), out, report, style)
