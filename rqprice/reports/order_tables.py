"""The order list, for the terminal and for the suppliers."""

import textwrap
from typing import Any

import pandas as pd

from rqprice.catalogue.repeated_keys import items_are
from rqprice.ordering.order_list import FAILED, OrderList
from rqprice.reports.tables import SHOWN, UNDEFINED, Table, money, setting, units

NO_SUPPLIER = "No supplier named"
SUPPLIERS, FAILURES, NAME_WIDTH = 10, 5, 30  # On a terminal.


def order_tables(listed: OrderList) -> list[Table]:
    """What to order from whom, what will run out first, and what could not be decided."""
    found = listed.table
    wanted = found[found["order_now"] > 0].fillna({"supplier": NO_SUPPLIER})
    values = wanted.groupby("supplier")["order_value"].sum().sort_values(ascending=False)
    title = f"For {found.attrs['today']}, order {len(wanted):,} of {len(found):,} items"
    tables = [Table(f"{title}, worth {money(values.sum())}" if len(wanted) else title)]
    notes = [f"{why[0].upper()}{why[1:]}." for why in listed.general_cautions]
    notes += [f"{_some(found[rows])}: {why}." for why, rows in listed.cautions.items()]
    tables += [Table("Caution: check these before you send an order", notes=notes)] * bool(notes)
    for supplier, value in values.head(SUPPLIERS).items():
        own = wanted[wanted["supplier"] == supplier].sort_values("order_value", ascending=False)
        rows = [
            [_item(row), units(row["order_now"]), money(row["order_value"]), *_stock(row)]
            for row in own.head(SHOWN).to_dict("records")
        ]
        header = ["Item", "Order", "Value", "On hand", "On order", "Runs out"]
        tables.append(Table(f"{supplier}: {money(value)}", header, rows, _more(len(own), SHOWN)))
    if len(values) > SUPPLIERS:
        tables.append(
            Table("", notes=[f"{len(values) - SUPPLIERS:,} more suppliers; -o writes them."])
        )

    if len(late := found[listed.too_late].sort_values("runs_out")):
        rows = [[_item(row), *_stock(row)] for row in late.head(SHOWN).to_dict("records")]
        header, title = ["Item", "On hand", "On order", "Runs out"], "These will run out before"
        tables.append(Table(f"{title} an order can arrive", header, rows, _more(len(late), SHOWN)))
    if len(cut := found[listed.cut_short]):
        notes = [f"{x['sku']}: {x['message']}." for x in cut.head(FAILURES).to_dict("records")]
        tables.append(Table("Cut short by a limit", notes=notes + _more(len(cut), FAILURES)))
    if notes := [
        f"{items_are(names)} {what}." for what, names in listed.not_stocked.items() if names
    ]:
        tables.append(Table("Not on the order", notes=notes))
    if len(failed := found[found["status"].isin(FAILED)]):
        notes = [f"{x['sku']}: {x['message']}." for x in failed.head(FAILURES).to_dict("records")]
        tables.append(Table("Not decided", notes=notes + _more(len(failed), FAILURES)))
    return tables


def _item(row: dict[Any, Any]) -> str:
    """An item's code, and its name if it has another."""
    name = row.get("name")
    if not isinstance(name, str) or name == row["sku"]:
        return row["sku"]
    return f"{row['sku']} {textwrap.shorten(name, NAME_WIDTH, placeholder='…')}"


def _some(rows: pd.DataFrame) -> str:
    """The first few of these items, and how many more there are."""
    shown = ", ".join(map(_item, rows.head(FAILURES).to_dict("records")))
    return shown + f" and {len(rows) - FAILURES:,} more" * (len(rows) > FAILURES)


def _stock(row: dict[Any, Any]) -> list[str]:
    day = row["runs_out"]
    date = str(day.date()) if isinstance(day, pd.Timestamp) else setting(day)
    return [units(row["on_hand"]), units(row["on_order"]), date or UNDEFINED]


def _more(count: int, shown: int) -> list[str]:
    return [f"{count - shown:,} more; -o writes them all."] * (count > shown)
