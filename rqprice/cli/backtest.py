"""`rqprice backtest`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.options import PATH, field_options, format_option
from rqprice.cli.shared.output import finish, progress_bar, save_table, show
from rqprice.cli.shared.table_options import (
    column_option,
    history_options,
    output_option,
    reading_options,
    sales_option,
)
from rqprice.inputs.fields import FIELDS

COSTS = ("order_cost", "unit_cost", "lead_time", "holding_cost", "shortage_cost", "unmet")


@click.command("backtest")
@click.argument("plan", type=PATH)
@sales_option("The sales to replay.", required=True)
@click.option(
    "--after",
    metavar="DATE",
    help="Replay what follows this. By default, what the fit did not see.",
)
@output_option
@format_option
@column_option
@history_options()
@reading_options()
@field_options(without=tuple(FIELDS.keys() - COSTS))
def command(
    plan: Path,
    sales: tuple[Path, ...],
    after: str | None,
    out: Path | None,
    style: str,
    **flags: Any,
) -> None:
    """Replay recorded sales against a plan's R and Q.

    Prices are the ones really charged, so this tests the reorder rule and the forecast. It says
    nothing about the plan's own prices.

    \b
    Example:
      rqprice plan examples/costs.csv --sales examples/sales.csv --until 2025-06-30 -o plan.csv
      rqprice backtest plan.csv --sales examples/sales.csv
    """
    from rqprice.api.catalogues import sort_settings
    from rqprice.files.writing import check_outputs
    from rqprice.history.options import HistoryOptions
    from rqprice.history.sources import sales_paths
    from rqprice.planning.backtesting import backtest_plan
    from rqprice.reports.history_tables import backtest_table

    check_outputs([plan, *sales_paths(sales)], out)
    columns = flags.pop("columns")
    layout, options = sort_settings(flags, columns, HistoryOptions, policy=True)
    with progress_bar(None, "item") as progress:
        found = backtest_plan(plan, sales, layout, options, after, progress)
    show(style, [backtest_table(found)], found)
    save_table(out, found)
    finish(int(found["fill_rate"].isna().sum()), len(found))
