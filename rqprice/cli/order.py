"""`rqprice order`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.options import PATH, field_options, format_option
from rqprice.cli.shared.output import finish, remark, save_table, show
from rqprice.cli.shared.table_options import (
    column_option,
    fit_options,
    output_option,
    reading_options,
    sales_option,
)


@click.command("order")
@click.argument("items", nargs=-1, type=PATH)
@sales_option("A sales history to forecast from.")
@click.option("--open-orders", type=PATH, metavar="FILE", help="With sku, quantity and due.")
@click.option(
    "--calendar",
    type=PATH,
    metavar="FILE",
    help="Coming deals: sku, date, perhaps until, and a price or promotion flags.",
)
@click.option(
    "--today", metavar="DATE", help="By default, the day after the sales end, or else today."
)
@output_option
@format_option
@column_option
@reading_options()
@fit_options()
@field_options(without=("sku", "period", "curve"), stock=True)
def command(
    items: tuple[Path, ...], sales: tuple[Path, ...], out: Path | None, style: str, **flags: Any
) -> None:
    """Say how much of each item to order today.

    ITEMS are as for plan, or a plan itself, with on_hand. Without --sales, the plan's R and Q are
    simply applied.

    \b
    Examples:
      rqprice order examples/costs.csv examples/stock.csv --sales examples/sales.csv -o orders.xlsx
    """
    from rqprice.api.ordering import order
    from rqprice.files.writing import check_outputs
    from rqprice.history.sources import sales_paths
    from rqprice.reports.order_tables import order_tables, supplier_sheets

    check_outputs([*items, *sales_paths(sales), flags["open_orders"], flags["calendar"]], out)
    found = order(*items, sales=sales or None, **flags)
    dated = found.assign(
        **{str(name): x.dt.date for name, x in found.select_dtypes("datetime").items()}
    )
    show(style, order_tables(found), dated)
    save_table(out, dated, supplier_sheets)
    if not out and style == "table":
        remark("For a sheet per supplier, add -o orders.xlsx.")
    finish(int(found["order_now"].isna().sum()), len(found))
