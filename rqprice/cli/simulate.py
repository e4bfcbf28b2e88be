"""The `rqprice simulate` command and its options."""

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
@click.option(
    "--low-stock-price", metavar="P", help="Price to charge when stock is low (single item only)."
)
@click.option(
    "--low-stock-level",
    metavar="N",
    help="Stock level at or below which --low-stock-price applies.",
)
@solving_option(
    "pricing", "Use two-price to simulate the best two-price policy (single item only)."
)
@solving_option(
    "model", "Profit model used to optimise any of p, R and Q not given. Default: paper."
)
@click.option(
    "--cycles",
    type=int,
    default=100_000,
    metavar="N",
    show_default=True,
    help="Approximate number of order cycles to simulate.",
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
    """Simulate a policy, and compare the results with the model's predictions.

    FILE is one item in YAML, or a table such as a plan with a policy in each row. If the price,
    reorder point or order quantity is not given, its optimal value is used. For a table, flags
    fill empty cells, and the plot shows the first simulated row.

    \b
    Examples:
      rqprice simulate p0 --plot stock.png
      rqprice simulate p0 --price 6.36 --reorder-point 30 --order-quantity 66
      rqprice simulate plan.csv -o simulated.csv
    """
    from rqprice.cli.run_simulation import run_simulation

    run_simulation(source, out, plot, style, flags)
