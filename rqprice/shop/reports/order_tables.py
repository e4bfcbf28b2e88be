"""The order list as terminal tables, and the sentences on supplier's terms and the budget."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from rqprice.display.tables import SHOWN, UNDEFINED, Layout, Table, TableRow, money, setting, units
from rqprice.shop.ordering.decisions import BudgetUse, Verdict
from rqprice.shop.ordering.order_list import FAILED, OrderList
from rqprice.shop.ordering.supplier_orders import SupplierOrder
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reports.overstock_tables import overstock_sentence
from rqprice.wording import first_few

# Limits on what is printed: suppliers, items with a message, and characters of a name.
SUPPLIERS = 10
FAILURES = 5
NAME_WIDTH = 30


def day_text(day: object) -> str:
    """Format a date as YYYY-MM-DD, or a period number as text; `UNDEFINED` if missing."""
    return str(day.date()) if isinstance(day, pd.Timestamp) else setting(day) or UNDEFINED


STOCK_COLUMNS: Layout = [
    ("On hand", "on_hand", units),
    ("On order", "on_order", units),
    ("Runs out", "runs_out", day_text),
]

ORDER_COLUMN = ("Order", "order_now", units)


def order_tables(listed: OrderList) -> list[Table]:
    """Return the tables that `order` prints: cautions, orders by supplier, and items to look at."""
    found = listed.table
    wanted = found[found["order_now"] > 0].fillna({"supplier": NO_SUPPLIER})
    title = f"For {found.attrs['today']}, order {len(wanted):,} of {len(found):,} items"
    if len(wanted):
        title += f", worth {money(wanted['order_value'].sum())}"
    late = found[listed.too_late].sort_values("runs_out")
    not_stocked = [
        f"{items_are(names)} {what}." for what, names in listed.not_stocked.items() if names
    ]
    overstock = overstock_sentence(listed)
    sections = [
        _cautions(listed),
        Table("Budget", notes=[budget_sentence(listed.budget)] if listed.budget else []),
        *_by_supplier(wanted, listed.suppliers),
        _items("These will run out before an order can arrive", late),
        *([_left_out(found)] if listed.budget else []),
        _messages("Cut short by a limit", found[listed.cut_short]),
        Table("Not on the order", notes=not_stocked),
        Table("", notes=[f"{overstock} -o or --report lists them."] if overstock else []),
        _messages("Not decided", found[found["status"].isin(FAILED)]),
    ]
    return [Table(title), *(table for table in sections if table.rows or table.notes)]


def _cautions(listed: OrderList) -> Table:
    notes = list(map(as_sentence, listed.general_cautions))
    names = listed.table.filter(["sku", "name"])
    for why, rows in listed.cautions.items():
        items = [_named(row) for row in names[rows].to_dict("records")]
        notes.append(f"{first_few(items, FAILURES)}: {why}.")
    return Table("Caution: check these before you send an order", notes=notes)


def _by_supplier(wanted: pd.DataFrame, orders: Sequence[SupplierOrder]) -> Iterator[Table]:
    """Yield a table for each of the largest supplier orders, then one of suppliers with no order.

    `wanted` holds the order list's rows for the items that are to be ordered.
    """
    terms = {order.name: terms_sentence(order) for order in orders}
    values = wanted.groupby("supplier")["order_value"].sum().sort_values(ascending=False)
    for supplier, value in values.head(SUPPLIERS).items():
        own = wanted[wanted["supplier"] == supplier].sort_values("order_value", ascending=False)
        columns = [ORDER_COLUMN, ("Value", "order_value", money)]
        yield _items(f"{supplier}: {money(value)}", own, columns, terms[str(supplier)])
    if len(values) > SUPPLIERS:
        yield Table("", notes=[f"{len(values) - SUPPLIERS:,} more suppliers; -o writes them."])
    waiting = [
        f"{order.name}: {terms[order.name]}"
        for order in orders
        if terms[order.name] and not order.value
    ]
    yield Table("No order today", notes=waiting[:SUPPLIERS] + _more(len(waiting), SUPPLIERS))


def _left_out(found: pd.DataFrame) -> Table:
    left = found[found["left_out"] > 0]
    value = left["left_out"] * left["unit_cost_paid"]
    left = left.loc[value.sort_values(ascending=False).index]
    return _items("Left out for the budget", left, [("Left out", "left_out", units), ORDER_COLUMN])


def _items(title: str, rows: pd.DataFrame, columns: Layout = (), note: str = "") -> Table:
    """Tabulate the first `SHOWN` of `rows`: item name, the given `columns`, and stock."""
    shown = [row | {"item": _named(row)} for row in rows.head(SHOWN).to_dict("records")]
    notes = _more(len(rows), SHOWN)
    if note:
        notes.append(note)
    return Table.of(title, [("Item", "item", str), *columns, *STOCK_COLUMNS], shown, notes)


def _messages(title: str, rows: pd.DataFrame) -> Table:
    notes = [f"{row['sku']}: {row['message']}." for row in rows.head(FAILURES).to_dict("records")]
    return Table(title, notes=notes + _more(len(rows), FAILURES))


def _named(row: TableRow) -> str:
    """Return an item's code, followed by its shortened name if that differs from the code."""
    name = row.get("name")
    if not isinstance(name, str) or name == row["sku"]:
        return row["sku"]
    return f"{row['sku']} {textwrap.shorten(name, NAME_WIDTH, placeholder='…')}"


def as_sentence(message: str) -> str:
    """Capitalise a message and add a full stop. An empty message stays empty."""
    return f"{message[0].upper()}{message[1:]}." if message else ""


def terms_sentence(order: SupplierOrder) -> str:
    """Describe how an order stands against its supplier's minimum order value and freight.

    The result is empty if the supplier has neither.
    """
    if not (order.shared_cost or order.minimum):
        return ""
    minimum, free_from = money(order.minimum), money(order.free_from)
    if order.verdict == Verdict.out_of_reach:
        return f"Even the largest allowed order is below the minimum of {minimum}."
    if not order.value:
        if order.verdict == Verdict.wait:
            return "Waiting for the next review costs less than an order would."
        if order.verdict == Verdict.beyond_budget:
            freight = " with its freight" if order.shared_cost else ""
            return f"The budget does not reach the minimum of {minimum}{freight}."
        if order.cut_by_budget:
            return "The budget earns more elsewhere, or is too small for an order from here."
        return "None of its items can be ordered."
    raised = f"The order is raised by {money(order.topped_up)} to reach"
    said = []
    if order.verdict == Verdict.raised_to_minimum and order.topped_up:
        said.append(f"{raised} the minimum of {minimum}.")
    elif order.minimum:
        said.append(f"The order meets the minimum of {minimum}.")
    if order.freight:
        waived = f", which is waived from {free_from}" if math.isfinite(order.free_from) else ""
        said.append(f"Freight adds {money(order.freight)}{waived}.")
    elif order.verdict == Verdict.raised_to_free_freight and order.topped_up:
        said.append(f"{raised} free freight at {free_from}.")
    elif order.shared_cost:
        said.append(f"Freight is free from {free_from}.")
    return " ".join(said)


def budget_sentence(use: BudgetUse) -> str:
    """Describe the budget spent, the profit lost by cuts, and what a larger budget would earn."""
    said = f"The orders take {money(use.spent)} of the budget of {money(use.budget)}"
    if use.wanted <= use.budget:
        return f"{said}, and nothing is left out."
    return (
        f"{said}. With no budget they would take {money(use.wanted)}. The cuts are expected to "
        f"cost {money(use.gain_forgone)} in profit. A further {money(use.more_money)} of budget "
        f"would earn {money(use.more_gain)}."
    )


def _more(count: int, shown: int) -> list[str]:
    return [f"{count - shown:,} more; -o writes them all."] if count > shown else []
