"""The `rqprice solve` command, which optimises a single item."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    ORDERS,
    PRICES,
    RESEARCH,
    digits_option,
    field_options,
    format_option,
    solving_options,
)
from rqprice.cli.shared.output import finish, show
from rqprice.cli.shared.plotting import plot_option, save_plot
from rqprice.files.atomic import refuse_overwriting


@click.command("solve", cls=HeadedCommand)
@click.argument("source", required=False, metavar="[FILE | p0 | p0-multiplicative]")
@solving_options
@plot_option
@format_option
@digits_option
@field_options(DEMAND, RESEARCH, COSTS, PRICES, ORDERS)
def solve(
    source: str | None, plot: Path | None, style: str, digits: int | None, **flags: Any
) -> None:
    """Optimise one item's price, order quantity and reorder point.

    By default, joint optimisation is compared with sequential optimisation (price first).
    The item comes from a YAML file or one of the paper's base cases, from flags, or from both.
    Flags override the file.

    \b
    Examples:
      rqprice solve
      rqprice solve p0-multiplicative --beta 2.4 --format json
      rqprice solve p0 --curve 'alpha * (1 - (p / top) ** 2)' --parameter top=7
    """
    from rqprice.cli.shared.item_input import gather_item, refuse_invalid
    from rqprice.display.solution_tables import solution_table
    from rqprice.inputs.columns import from_records
    from rqprice.inputs.parameters import with_results
    from rqprice.solvers.engine import Options, solve_one

    refuse_overwriting([Path(source) if source else None], [plot])
    values, chosen = gather_item(source, flags)
    options = Options(**{"method": "both"} | chosen)
    inputs = from_records([values])
    found = with_results(values, solve_one(inputs, options, "--model realized"))
    refuse_invalid(found, source)
    if style == "json" and options.pricing != "constant" and found["price"] is not None:
        from rqprice.solvers.stock_pricing.schedule import price_schedule

        found["price_schedule"] = price_schedule(found, inputs).records()
    show(style, [solution_table(found, options.model, options.method, digits)], [found])
    finish(found["status"] == "infeasible", 1)
    if plot:
        from rqprice.display.item_plots import solution_figure

        save_plot(plot, lambda: solution_figure(found, inputs, options))
