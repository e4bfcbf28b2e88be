"""Today's stock position, from the catalogue's `on_hand` and any open orders."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.dated_tables import OpenOrders
from rqprice.errors import InputError
from rqprice.inputs.parsing import Problem
from rqprice.ordering.policy import StockPosition
from rqprice.planning.plan import Plan


class Stock(NamedTuple):
    """The position to order from, and what was odd about the figures behind it."""

    position: StockPosition
    stated: Array  # `on_hand` as it was given.
    overdue: Array  # The rows with an open order that should have come by now.
    faults: dict[int, str]  # Why each row whose stock is unknown is so.


def read_stock(plan: Plan, open_orders: OpenOrders | None, today: float) -> Stock:
    """An item's open orders replace its `on_order`, which is taken to be halfway here."""
    rows, rules = plan.rows, plan.rules
    if "on_hand" not in rows.sources:
        remedy = "Add a column or a stock file, or name yours with --column on_hand=HEADER"
        raise InputError(f"{rows.parts[0][0].sheet.name}: nothing gives on_hand. {remedy}")
    stock = rows.parsed(("on_hand", "on_order"))
    for row in np.flatnonzero(~stock.given("on_hand")).tolist():
        stock.problems[row].append(Problem("missing on_hand; write 0 for none", missing=True))
    faults = {row: rows.explain(row, problems) for row, problems in stock.problems.items()}

    every, halfway = np.arange(len(rows)), today + rules.items.lead_time * rules.period_days / 2
    orders = np.array(OpenOrders(every, stock["on_order"], halfway))
    if open_orders:
        orders = np.c_[np.array(open_orders), orders[:, ~np.isin(every, open_orders.row)]]
    owner, quantity, due = orders[:, orders[1] > 0]
    owner, column = owner.astype(int), pd.Series(owner).groupby(owner).cumcount().to_numpy(int)
    on_order, days = np.zeros((2, len(rows), column.max(initial=0) + 1))
    on_order[owner, column], days[owner, column] = quantity, np.nan_to_num(due - today)
    stated = np.where(np.isinf(stock["on_hand"]), np.nan, stock["on_hand"])
    position = StockPosition(np.where(rules.lost, stated.clip(0), stated), on_order, days.clip(0))
    return Stock(position, stated, (days < 0).any(axis=1), faults)


def days_until_empty(position: StockPosition, daily: Array) -> Array:
    """The first day on which mean demand finds no stock, with no order today. NaN if none does."""
    supply = np.zeros((len(daily), daily.shape[1] + 1))
    day = np.ceil(position.due - 1e-9).clip(0, daily.shape[1]).astype(int)
    np.add.at(supply, (np.arange(len(daily))[:, None], day), position.on_order)
    empty = np.cumsum(daily - supply[:, :-1], axis=1) > position.on_hand[:, None] + 1e-9
    return np.where(empty.any(axis=1), empty.argmax(axis=1), np.nan)
