"""The `rqprice forecast` command, which forecasts each item's demand from a sales history."""

import logging
from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import USUAL, HeadedCommand, option_flags
from rqprice.cli.shared.options import PATH, format_option, output_option, reading_options
from rqprice.cli.shared.output import save_table, show
from rqprice.cli.shared.plotting import plot_option, save_plot
from rqprice.cli.shop.options import (
    command_arguments,
    exit_if_rows_unreadable,
    file_option,
    fit_options,
)
from rqprice.errors import log
from rqprice.inputs.options import options_of
from rqprice.shop.estimation.options import ForecastOptions


@click.command("forecast", cls=HeadedCommand)
@click.argument("sales", nargs=-1, required=True, type=PATH)
@option_flags(USUAL, options_of(ForecastOptions))
@file_option(
    "--calendar", "Planned promotions: sku, date, optionally until, and a price or promotion flags."
)
@output_option
@plot_option
@format_option
@fit_options
@reading_options
def forecast(out: Path | None, plot: Path | None, style: str, **flags: Any) -> None:
    """Forecast each item's demand, as plan and order do.

    SALES are sales files, folders or patterns, or a shop file. You can edit the result, and give it
    to plan or order with --forecast.

    \b
    Example:
      rqprice forecast examples/sales.csv --horizon '8 weeks' -o forecast.csv --plot forecast.png
    """
    from rqprice.api.shop.forecasting import make_forecast
    from rqprice.shop.reports.demand_tables import forecast_summary

    log.setLevel(logging.DEBUG)  # Also report which effects, such as promotions, were modelled.
    call = command_arguments("forecast", flags, out, plot)
    estimates, table = make_forecast(call)
    cumulative = call.setting("cumulative", False)
    dated = table.assign(date=table["date"].dt.date) if table["date"].dtype.kind == "M" else table
    show(style, [forecast_summary(dated, cumulative)], dated)
    save_table(out, dated)
    if plot:
        from rqprice.shop.reports.demand_plots import forecast_figure

        save_plot(plot, lambda: forecast_figure(estimates.history, table, cumulative))
    exit_if_rows_unreadable(estimates.history.left_out)
