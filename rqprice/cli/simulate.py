"""`rqprice simulate`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import USUAL, HeadedCommand, option_flags
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    ORDERS,
    PRICES,
    RESEARCH,
    column_option,
    field_options,
    format_option,
    output_option,
    reading_options,
    solving_option,
)
from rqprice.cli.shared.plotting import plot_option
from rqprice.inputs.fields import POLICY
from rqprice.inputs.options import Option


@click.command("simulate", cls=HeadedCommand)
@click.argument("source", required=False, metavar="[FILE | p0 | p0-multiplicative]")
@option_flags(USUAL, {name: Option(spec.help, spec.symbol) for name, spec in POLICY.items()})
@click.option("--low-stock-price", metavar="P", help="The price at low stock, for one item.")
@click.option("--low-stock-level", metavar="N", help="The stock at or below which it is charged.")
@solving_option("pricing", "two-price runs the best such policy, for one item.")
@solving_option("model", "Which model chooses what is not given: paper (the default) or realized.")
@click.option(
    "--cycles",
    type=int,
    default=100_000,
    metavar="N",
    show_default=True,
    help="About how many orders to simulate.",
)
@click.option("--seed", type=int, default=0, metavar="N", show_default=True, help="Random seed.")
@output_option
@plot_option
@format_option
@field_options(DEMAND, RESEARCH, COSTS, PRICES, ORDERS)
@column_option
@reading_options
def simulate(
    source: str | None, out: Path | None, plot: Path | None, style: str, **flags: Any
) -> None:
    """Simulate a policy, and set what it measures beside the prediction.

    FILE is one item in YAML, or a table such as a plan with a policy in each row. Any of p, R and Q
    that is not given is the optimal one. For a table, flags fill what is empty, and the plot shows
    the first row.

    \b
    Examples:
      rqprice simulate p0 --plot stock.png
      rqprice simulate p0 --price 6.36 --reorder-point 30 --order-quantity 66
      rqprice simulate plan.csv -o simulated.csv
    """
    from rqprice.cli.run_simulation import run_simulation

    run_simulation(source, out, plot, style, flags)
