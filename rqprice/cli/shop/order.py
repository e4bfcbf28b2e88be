"""The `rqprice order` command, which produces today's order list."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import (
    format_option,
    output_option,
)
from rqprice.cli.shared.output import TABLE_FORMATS, finish, remark, save_table, show
from rqprice.cli.shop.options import command_arguments, file_option, order_files, order_settings


@click.command("order", cls=HeadedCommand)
@order_files
@output_option
@file_option("--report", "Write a web page (.html) for reviewing, editing and sending the orders.")
@format_option
@order_settings
def order(out: Path | None, report: Path | None, style: str, **flags: Any) -> None:
    """Say how much of each item to order today.

    ITEMS is a shop file, or item tables or a plan that include the stock on hand (on_hand). Without
    --sales, the plan's reorder points and order quantities are used as they are. Set
    --review-period to how often you order. A flag such as --lead-time supplies the value for items
    that have none in the files.

    \b
    Examples:
      rqprice order examples/shop.yaml --report orders.html
      rqprice order examples/costs.csv examples/stock.csv --sales examples/sales.csv -o orders.xlsx
    """
    from rqprice.api.shop.ordering import build_order_list
    from rqprice.files.writing import check_page_name
    from rqprice.shop.reports.order_tables import order_tables
    from rqprice.shop.reports.supplier_sheets import order_sheets

    call = command_arguments("order", flags, out, report)
    check_page_name(report)
    listed = build_order_list(call)
    if style not in TABLE_FORMATS:  # The formatted tables already begin with the cautions.
        for caution in listed.caution_sentences():
            remark(f"Caution: {caution}")
    dates = listed.table.select_dtypes("datetime")
    dated = listed.table.assign(**{str(name): x.dt.date for name, x in dates.items()})
    show(style, order_tables(listed), dated)
    save_table(out, dated, lambda table: order_sheets(table, listed))
    if report:
        from rqprice.files.atomic import replacing
        from rqprice.shop.reports.order_page import order_page

        with replacing(report) as page:
            page.write_bytes(order_page(listed))
        remark(f"Wrote {report}.")
    elif not out and style == "table":
        remark("For a sheet per supplier, add -o orders.xlsx, or --report orders.html.")
    finish(int(dated["order_now"].isna().sum()), len(dated))
