"""The `rqprice backtest` command, which evaluates reorder policies on historical sales."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import (
    COSTS,
    ORDERS,
    PATH,
    PRICES,
    column_option,
    field_options,
    format_option,
    output_option,
    reading_options,
)
from rqprice.cli.shared.output import finish, progress_bar, save_table, show
from rqprice.cli.shared.plotting import plot_option, save_plot
from rqprice.cli.shop.options import command_arguments, fit_options, sales_option
from rqprice.errors import InputError
from rqprice.inputs.fields import PRICE_LIMITS


@click.command("backtest", cls=HeadedCommand)
@click.argument("items", nargs=-1, required=True, type=PATH)
@sales_option("The sales history to test on.")
@click.option(
    "--after",
    metavar="DATE",
    help="Test on the sales after this date. Default: the sales not used to fit demand.",
)
@click.option(
    "--every",
    metavar="TIME",
    help="Refit demand and replan at this interval, such as '4 weeks', and compare the results "
    "with the textbook reorder rule.",
)
@click.option(
    "--calendar",
    metavar="FILE",
    help="Test the order lists of 'rqprice order', with promotions known in advance from this "
    "file, from the sales history ('history'), or not at all ('none').",
)
@output_option
@plot_option
@format_option
@field_options(COSTS, ORDERS, PRICES, without=("fixed_price", *PRICE_LIMITS))
@column_option
@fit_options
@reading_options
def backtest(out: Path | None, plot: Path | None, style: str, **flags: Any) -> None:
    """Test reorder rules on recorded sales.

    With --every, ITEMS is a table of your costs, or a shop file. Each reorder rule is computed from
    earlier sales only, and is then tested on the weeks that followed.

    Without --every, ITEMS is a plan, and its reorder points and order quantities are tested. Both
    tests use the prices that were actually charged, so neither tests a plan's recommended prices.

    \b
    Examples:
      rqprice backtest examples/costs.csv --sales examples/sales.csv --every '4 weeks'
      rqprice backtest plan.csv --sales examples/sales.csv --after 2025-06-30
    """
    from rqprice.api.shop.backtesting import run_backtest
    from rqprice.shop.reports.backtest_tables import backtest_table, rolling_tables

    call = command_arguments("backtest", flags, out, plot)
    every = call.setting("every")
    if plot and not every:
        raise InputError(
            "--plot compares rqprice's reorder rule with the textbook rule, so it needs --every; "
            "add, for example, --every '4 weeks'"
        )
    found = run_backtest(call, progress_bar)
    show(style, rolling_tables(found) if every else [backtest_table(found)], found)
    save_table(out, found)
    if plot:
        from rqprice.shop.reports.backtest_plots import rolling_figure

        save_plot(plot, lambda: rolling_figure(found))
    finish(int((found["status"] != "replayed").sum()), len(found))
