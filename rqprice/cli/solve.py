"""`rqprice solve`."""

from typing import Any

import click

from rqprice.cli.options import field_options, format_option, solving_options
from rqprice.cli.output import finish, show
from rqprice.errors import InputError


@click.command("solve")
@click.argument("source", required=False, metavar="[FILE | p0 | p0-multiplicative]")
@solving_options()
@format_option
@field_options()
def command(source: str | None, style: str, **flags: Any) -> None:
    """Solve one item, jointly and sequentially.

    The item comes from a YAML file or one of the paper's base cases, from flags, or from both.
    Flags override the file.

    \b
    Examples:
      rqprice solve
      rqprice solve p0-multiplicative --beta 2.4 --format json
    """
    from rqprice.cli.item_input import gather_item
    from rqprice.model.columns import from_records, record
    from rqprice.reports.item_tables import solution_table
    from rqprice.solvers.engine import Options, solve_columns

    values, chosen = gather_item(source, flags)
    options = Options(**{"method": "both"} | chosen)
    found = values | record(solve_columns(from_records([values]), 1, options), 0)
    if found["status"] == "invalid":
        start = "; give each as a flag, or start from a base: rqprice solve p0 ..."
        remedy = start if "missing" in found["message"] else ""
        raise InputError((f"{source}: " if source else "") + found["message"] + remedy)
    show(style, [solution_table(found, options.model, options.method)], [found])
    finish(found["status"] == "infeasible", 1)
