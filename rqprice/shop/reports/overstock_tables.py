"""The overstock, and the open orders to cancel or chase, for the terminal, workbook and page."""

import numpy as np
import pandas as pd

from rqprice.display.tables import money
from rqprice.shop.ordering.order_list import OrderList
from rqprice.wording import counted

LABELS = {"sku": "Item", "name": "Name", "supplier": "Supplier"}


def overstock_table(listed: OrderList) -> pd.DataFrame:
    """Tabulate the items with more stock than will sell in 26 weeks, largest excess value first."""
    columns = LABELS | {
        "on_hand": "On hand",
        "on_order": "On order",
        "sold_13_weeks": "Sold in 13 weeks",
        "excess_units": "Excess units",
        "excess_value": "Excess value",
    }
    table = listed.table
    excess = table[table["excess_units"] > 0].sort_values(
        "excess_value", ascending=False, kind="stable"
    )
    return excess.filter(list(columns)).rename(columns=columns)


def open_order_table(listed: OrderList) -> pd.DataFrame:
    """Tabulate the open orders to cancel or chase: the item, the units concerned and the action."""
    stock, cancellable = listed.stock, np.nan_to_num(listed.overstock.cancellable_units)
    needed = stock.on_order - cancellable
    overdue = np.minimum(stock.overdue, needed)
    late = np.minimum(listed.arriving_after_stockout, needed) * (stock.overdue == 0)
    actions = {
        "Cancel: it will not sell within 26 weeks": cancellable,
        "Chase: it is overdue": overdue,
        "Chase: stock runs out before it arrives": late,
    }
    labels = listed.table.filter(list(LABELS)).rename(columns=LABELS)
    lines = [labels.assign(Units=units, Action=why)[units > 0] for why, units in actions.items()]
    return pd.concat(lines, ignore_index=True)


def overstock_sentence(listed: OrderList) -> str:
    """Summarise the overstock's value and the open orders to check; empty if there are neither."""
    excess, to_check = overstock_table(listed), open_order_table(listed)["Item"].nunique()
    said = []
    if len(excess):
        value = money(excess["Excess value"].sum())
        said.append(f"Overstock is worth {value}, in {counted(len(excess), 'item')}.")
    if to_check:
        said.append(f"Open orders to cancel or chase: {counted(to_check, 'item')}.")
    return " ".join(said)
