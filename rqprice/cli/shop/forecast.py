"""`rqprice forecast`."""

import logging
from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.headings import HeadedCommand
from rqprice.cli.shared.options import PATH, format_option
from rqprice.cli.shared.output import save_table, show
from rqprice.cli.shared.plotting import plot_option, save_plot
from rqprice.cli.shared.table_options import output_option, reading_options
from rqprice.cli.shop.options import finish_reading, fit_options
from rqprice.errors import log


@click.command("forecast", cls=HeadedCommand)
@click.argument("sales", nargs=-1, required=True, type=PATH)
@click.option("--horizon", metavar="TIME", help="As '12 weeks'; 12 periods by default.")
@click.option("--quantiles", metavar="LIST", help="0.1,0.5,0.9 by default.")
@click.option(
    "--cumulative", is_flag=True, default=None, help="Give the total through each period."
)
@click.option("--calendar", type=PATH, metavar="FILE", help="Coming deals, as for order.")
@output_option
@plot_option
@format_option
@fit_options()
@reading_options()
def command(
    sales: tuple[Path, ...], out: Path | None, plot: Path | None, style: str, **flags: Any
) -> None:
    """Forecast each item's demand, as plan and order do.

    SALES are as for fit. Edit the result, and give it to plan or order with --forecast.

    \b
    Example:
      rqprice forecast examples/sales.csv --horizon '8 weeks' -o forecast.csv --plot forecast.png
    """
    from rqprice.api.shop.forecasting import make_forecast
    from rqprice.api.shop.settings import Call
    from rqprice.files.writing import check_outputs
    from rqprice.shop.reports.forecast_tables import forecast_summary

    log.setLevel(logging.DEBUG)  # What the forecast allowed for is a part of this command's answer.
    calendar = flags.pop("calendar")
    call = Call.of("forecast", flags, sales=sales, calendar=calendar)
    check_outputs(call.paths(), out, plot)
    estimates, table = make_forecast(call)
    cumulative = call.setting("cumulative", False)
    dated = table.assign(date=table["date"].dt.date) if table["date"].dtype.kind == "M" else table
    show(style, [forecast_summary(dated, cumulative)], dated)
    save_table(out, dated)
    if plot:
        from rqprice.shop.reports.forecast_plots import forecast_figure

        save_plot(plot, lambda: forecast_figure(estimates.history, table, cumulative))
    finish_reading(estimates.history.left_out)
