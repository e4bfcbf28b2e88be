"""The sheets of an order workbook that are sent to the suppliers."""

import pyarrow as pa
import pyarrow.compute as pc

from rqprice.files.arrow_types import frame_table
from rqprice.files.writers import PAGE_HEADER
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER
from rqprice.shop.reports.describe_tables import sources_of
from rqprice.shop.reports.overstock_tables import open_order_table, overstock_table

# Programs read these columns by position, so any others go after them.
SHEET = {
    "sku": "Item",
    "order_now": "Quantity",
    "unit_cost_paid": "Unit cost",
    "order_value": "Value",
    "arrives": "Delivery",
}
IF_KNOWN = {"supplier_sku": "Supplier's code", "packs": "Packs"}


def supplier_sheets(table: pa.Table, today: str | None = None) -> dict[str, pa.Table]:
    """Split the items that are to be ordered into a table for each supplier, keyed by its name.

    The columns of `SHEET` come first. "Name" follows on every sheet if any item in the order list
    has a name. Then comes "Supplier", because a sheet's own name may be cut short or cleaned; it is
    empty for items that have no supplier. The supplier's name also heads each printed page.

    The order's date and total are in the first row of the last columns. A row of their own would
    be read as an item by a program that imports the sheet.
    """
    has_names = "name" in table.column_names and table["name"].null_count < len(table)
    headings = SHEET | ({"name": "Name"} if has_names else {}) | {"supplier": "Supplier"}
    headings |= {name: x for name, x in IF_KNOWN.items() if name in table.column_names}
    wanted = table.filter(pc.greater(table["order_now"], 0))
    suppliers = wanted["supplier"].cast(pa.string()).fill_null(NO_SUPPLIER).to_pandas()
    shown = wanted.select(list(headings)).rename_columns(list(headings.values()))
    sheets = {}
    for supplier, rows in suppliers.groupby(suppliers).indices.items():
        sheet = shown.take(rows)
        if today is not None:
            total = round(pc.sum(sheet["Value"]).as_py(), 8)
            for heading, value in (("Order date", today), ("Total value", total)):
                sheet = sheet.append_column(heading, pa.array([value] + [None] * (len(rows) - 1)))
        sheets[supplier] = sheet.replace_schema_metadata({PAGE_HEADER: supplier})
    return sheets


def order_sheets(table: pa.Table, listed: OrderList) -> dict[str, pa.Table]:
    """Return an order workbook's sheets by name: one per supplier, then those for the buyer.

    The buyer's sheets list the source files, the overstock, and the open orders to cancel or chase.
    """
    sheets = supplier_sheets(table, listed.table.attrs["today"])
    for_the_buyer = {
        "Sources": pa.Table.from_pylist(sources_of(listed.shop.accounts)),
        "Overstock": frame_table(overstock_table(listed)),
        "Cancel or chase": frame_table(open_order_table(listed)),
    }
    for name, sheet in for_the_buyer.items():
        if len(sheet):
            sheets[name if name not in sheets else f"{name} of this order"] = sheet
    return sheets
