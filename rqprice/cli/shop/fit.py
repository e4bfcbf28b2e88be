"""The `rqprice fit` command, which estimates demand curves from a sales history."""

import logging
from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import (
    PATH,
    format_option,
    output_option,
    reading_options,
)
from rqprice.cli.shared.output import finish, save_table, show
from rqprice.cli.shared.plotting import plot_option, save_plot
from rqprice.cli.shop.options import command_arguments, exit_if_rows_unreadable, fit_options
from rqprice.errors import log


@click.command("fit", cls=HeadedCommand)
@click.argument("sales", nargs=-1, required=True, type=PATH)
@output_option
@plot_option
@format_option
@fit_options
@reading_options
def fit(out: Path | None, plot: Path | None, style: str, **flags: Any) -> None:
    """Estimate each item's demand curve from its sales history.

    SALES are files, folders or patterns, with a row per period or per transaction; or a shop
    file. The result is a catalogue, which you can edit and pass to plan.

    \b
    Example:
      rqprice fit examples/sales.csv -o fitted.csv --plot fits.png
    """
    from rqprice.api.shop.planning import estimate
    from rqprice.shop.reports.demand_tables import fit_table

    log.setLevel(logging.DEBUG)  # Also report which effects, such as promotions, were modelled.
    call = command_arguments("fit", flags, out, plot)
    estimates = estimate(call)
    history = estimates.history
    fitted = estimates.table()
    show(style, [fit_table(fitted)], fitted)
    save_table(out, fitted)
    if plot:
        from rqprice.shop.reports.demand_plots import fits_figure

        save_plot(plot, lambda: fits_figure(history, fitted))
    finish(int(fitted["alpha"].isna().sum()), len(fitted))
    exit_if_rows_unreadable(history.left_out)
