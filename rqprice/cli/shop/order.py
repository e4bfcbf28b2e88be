"""`rqprice order`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.headings import HeadedCommand
from rqprice.cli.shared.options import (
    COSTS,
    DEMAND,
    OF_THE_SALES,
    ON_HAND,
    ORDERS,
    PATH,
    PRICES,
    field_options,
    format_option,
)
from rqprice.cli.shared.output import finish, remark, save_table, show
from rqprice.cli.shared.table_options import column_option, output_option, reading_options
from rqprice.cli.shop.options import fit_options, forecast_option, sales_option


@click.command("order", cls=HeadedCommand)
@click.argument("items", nargs=-1, type=PATH)
@sales_option("A sales history to forecast from.")
@click.option(
    "--open-orders",
    type=PATH,
    metavar="FILE",
    help="What is on its way: sku, quantity and due, or an export of purchase orders.",
)
@click.option(
    "--calendar",
    type=PATH,
    metavar="FILE",
    help="Coming deals: sku, date, perhaps until, and a price or promotion flags.",
)
@forecast_option
@click.option(
    "--today", metavar="DATE", help="By default, the day after the sales end, or else today."
)
@click.option("--budget", metavar="AMOUNT", help="The most to spend today, freight included.")
@output_option
@click.option(
    "--report",
    type=PATH,
    metavar="FILE",
    help="A page to check, change and send the orders from (.html).",
)
@format_option
@field_options(COSTS, ORDERS, ON_HAND)
@column_option
@reading_options()
@fit_options()
@field_options(PRICES, DEMAND, without=OF_THE_SALES)
def command(
    items: tuple[Path, ...], sales: tuple[Path, ...], out: Path | None, style: str, **flags: Any
) -> None:
    """Say how much of each item to order today.

    ITEMS are as for plan, or a plan itself, with on_hand. Without --sales, the plan's R and Q are
    simply applied. Set --review-period to how often you order. A field's flag fills that field
    wherever the files leave it empty.

    \b
    Examples:
      rqprice order examples/costs.csv examples/stock.csv --sales examples/sales.csv -o orders.xlsx
    """
    from rqprice.api.shop.ordering import draw_up_orders
    from rqprice.api.shop.settings import Settings
    from rqprice.files.writing import check_outputs, check_page_name
    from rqprice.shop.reading.history.sources import sales_paths
    from rqprice.shop.reports.order_tables import order_tables
    from rqprice.shop.reports.supplier_sheets import supplier_sheets

    open_orders, calendar, forecast, today, columns = map(
        flags.pop, ("open_orders", "calendar", "forecast", "today", "columns")
    )
    budget, report = flags.pop("budget"), flags.pop("report")
    check_outputs([*items, *sales_paths(sales), open_orders, calendar, forecast], out, report)
    check_page_name(report)
    settings = Settings.of(flags, columns, with_sales=bool(sales), with_lines=True)
    listed = draw_up_orders(
        items, sales or None, open_orders, calendar, forecast, today, settings, budget
    )
    dates = listed.table.select_dtypes("datetime")
    dated = listed.table.assign(**{str(name): x.dt.date for name, x in dates.items()})
    show(style, order_tables(listed), dated)
    save_table(out, dated, supplier_sheets)
    if report:
        from rqprice.files.atomic import replacing
        from rqprice.shop.reports.order_page import order_page

        with replacing(report) as page:
            page.write_bytes(order_page(listed))
        remark(f"Wrote {report}.")
    elif not out and style == "table":
        remark("For a sheet per supplier, add -o orders.xlsx, or --report orders.html.")
    finish(int(dated["order_now"].isna().sum()), len(dated))
