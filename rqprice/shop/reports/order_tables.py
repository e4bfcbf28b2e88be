"""The order list, for the terminal and for the suppliers."""

import textwrap
from typing import Any

import pandas as pd

from rqprice.display.tables import SHOWN, UNDEFINED, Table, money, setting, units
from rqprice.shop.ordering.decisions import BudgetUse, Verdict
from rqprice.shop.ordering.order_list import FAILED, OrderList
from rqprice.shop.ordering.supplier_orders import SupplierOrder
from rqprice.shop.planning.supplier_terms import NO_SUPPLIER
from rqprice.shop.reading.matching import items_are

SUPPLIERS, FAILURES, NAME_WIDTH = 10, 5, 30  # On a terminal.


def order_tables(listed: OrderList) -> list[Table]:
    """What to order from whom, what will run out first, and what could not be decided."""
    found = listed.table
    wanted = found[found["order_now"] > 0].fillna({"supplier": NO_SUPPLIER})
    values = wanted.groupby("supplier")["order_value"].sum().sort_values(ascending=False)
    title = f"For {found.attrs['today']}, order {len(wanted):,} of {len(found):,} items"
    tables = [Table(f"{title}, worth {money(values.sum())}" if len(wanted) else title)]
    notes = list(map(as_sentence, listed.general_cautions))
    notes += [f"{_some(found[rows])}: {why}." for why, rows in listed.cautions.items()]
    tables += [Table("Caution: check these before you send an order", notes=notes)] * bool(notes)
    tables += [Table("Budget", notes=[budget_sentence(listed.budget)])] if listed.budget else []
    terms = {each.name: terms_sentence(each) for each in listed.suppliers}
    for supplier, value in values.head(SUPPLIERS).items():
        own = wanted[wanted["supplier"] == supplier].sort_values("order_value", ascending=False)
        rows = [
            [_item(row), units(row["order_now"]), money(row["order_value"]), *stock_cells(row)]
            for row in own.head(SHOWN).to_dict("records")
        ]
        header = ["Item", "Order", "Value", "On hand", "On order", "Runs out"]
        notes = _more(len(own), SHOWN) + [terms[str(supplier)]] * bool(terms[str(supplier)])
        tables.append(Table(f"{supplier}: {money(value)}", header, rows, notes))
    if len(values) > SUPPLIERS:
        tables.append(
            Table("", notes=[f"{len(values) - SUPPLIERS:,} more suppliers; -o writes them."])
        )

    if waiting := [
        f"{x.name}: {terms[x.name]}" for x in listed.suppliers if terms[x.name] and not x.value
    ]:
        notes = waiting[:SUPPLIERS] + _more(len(waiting), SUPPLIERS)
        tables.append(Table("No order today", notes=notes))

    if len(late := found[listed.too_late].sort_values("runs_out")):
        rows = [[_item(row), *stock_cells(row)] for row in late.head(SHOWN).to_dict("records")]
        header, title = ["Item", "On hand", "On order", "Runs out"], "These will run out before"
        tables.append(Table(f"{title} an order can arrive", header, rows, _more(len(late), SHOWN)))
    if listed.budget and len(left := found[found["left_out"] > 0]):
        left = left.loc[
            (left["left_out"] * left["unit_cost_paid"]).sort_values(ascending=False).index
        ]
        rows = [
            [_item(row), units(row["left_out"]), units(row["order_now"]), *stock_cells(row)]
            for row in left.head(SHOWN).to_dict("records")
        ]
        header = ["Item", "Left out", "Order", "On hand", "On order", "Runs out"]
        tables.append(Table("Left out for the budget", header, rows, _more(len(left), SHOWN)))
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


def as_sentence(message: str) -> str:
    """A message with a capital letter and a full stop. An empty one stays so."""
    return f"{message[0].upper()}{message[1:]}." if message else ""


def terms_sentence(order: SupplierOrder) -> str:
    """How a supplier's order stands against its terms. It is empty if there are none."""
    if not (order.shared_cost or order.minimum):
        return ""
    minimum, free_from = money(order.minimum), money(order.free_from)
    if order.verdict == Verdict.out_of_reach:
        return f"No order within its items' limits reaches the minimum of {minimum}."
    if not order.value:
        if order.verdict == Verdict.wait:
            return "Waiting for the next review costs less than an order would."
        if order.verdict == Verdict.beyond_budget:
            freight = " with its freight" if order.shared_cost else ""
            return f"The budget does not reach the minimum of {minimum}{freight}."
        return "The budget earns more elsewhere, or does not reach an order."
    raised = f"It is raised by {money(order.topped_up)} to reach"
    said = []
    if order.verdict == Verdict.raised_to_minimum and order.topped_up:
        said.append(f"{raised} the minimum of {minimum}.")
    elif order.minimum:
        said.append(f"It meets the minimum of {minimum}.")
    if order.freight:
        waived = f", which is waived from {free_from}" * (order.free_from < float("inf"))
        said.append(f"Freight adds {money(order.freight)}{waived}.")
    elif order.verdict == Verdict.raised_to_free_freight and order.topped_up:
        said.append(f"{raised} free freight at {free_from}.")
    elif order.shared_cost:
        said.append(f"Freight is free from {free_from}.")
    return " ".join(said)


def budget_sentence(use: BudgetUse) -> str:
    """What a budget left out, and what more would earn."""
    said = f"The orders take {money(use.spent)} of the budget of {money(use.budget)}"
    if use.wanted <= use.budget:
        return f"{said}, and nothing is left out."
    return (
        f"{said}. Without it they would take {money(use.wanted)}, and what is left out is expected "
        f"to cost {money(use.gain_forgone)}. A further {money(use.more_money)} would earn "
        f"{money(use.more_gain)}."
    )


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


def stock_cells(row: dict[Any, Any]) -> list[str]:
    """A row's units on hand and on order, and the day on which it runs out."""
    day = row["runs_out"]
    date = str(day.date()) if isinstance(day, pd.Timestamp) else setting(day)
    return [units(row["on_hand"]), units(row["on_order"]), date or UNDEFINED]


def _more(count: int, shown: int) -> list[str]:
    return [f"{count - shown:,} more; -o writes them all."] * (count > shown)
