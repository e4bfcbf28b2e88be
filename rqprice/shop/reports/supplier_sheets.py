"""The sheets of an order workbook that are sent to the suppliers."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from rqprice.files.writers import PAGE_HEADER
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reports.describe_tables import sources_of

# Programs read these columns by position, so any others go after them.
SHEET = {
    "sku": "Item",
    "order_now": "Quantity",
    "unit_cost_paid": "Unit cost",
    "order_value": "Value",
    "arrives": "Delivery",
}


def supplier_sheets(table: pa.Table) -> dict[str, pa.Table]:
    """Split the items that are to be ordered into a table for each supplier, keyed by its name.

    The columns of `SHEET` come first. "Name" follows on every sheet if any item in the order list
    has a name. "Supplier" comes last, because a sheet's own name may be cut short or cleaned; it is
    empty for items that have no supplier. The supplier's name also heads each printed page.
    """
    has_names = "name" in table.column_names and table["name"].null_count < len(table)
    headings = SHEET | ({"name": "Name"} if has_names else {}) | {"supplier": "Supplier"}
    wanted = table.filter(pc.greater(table["order_now"], 0))
    suppliers = wanted["supplier"].cast(pa.string()).fill_null(NO_SUPPLIER).to_pandas()
    shown = wanted.select(list(headings)).rename_columns(list(headings.values()))
    return {
        supplier: shown.take(rows).replace_schema_metadata({PAGE_HEADER: supplier})
        for supplier, rows in suppliers.groupby(suppliers).indices.items()
    }


def order_sheets(table: pa.Table, accounts: Sequence[Account]) -> dict[str, pa.Table]:
    """The suppliers' sheets, and then one that says which files and columns the order came from."""
    sheets = supplier_sheets(table)
    name = "Sources" if "Sources" not in sheets else "Sources of this order"
    return sheets | {name: pa.Table.from_pylist(sources_of(accounts))}
