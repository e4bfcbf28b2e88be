"""The order list: a row per item, with what to order today and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.dated_tables import OpenOrders
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.files.headers import is_plan
from rqprice.inputs.order_limits import OrderLimit
from rqprice.ordering.forecast_policy import BATCH_ITEMS, ForecastPolicy, policy_of
from rqprice.ordering.policy import OrderPolicy, place_orders
from rqprice.ordering.stock import days_until_empty, read_stock
from rqprice.parallel import batches
from rqprice.planning.plan import Plan
from rqprice.planning.remarks import NO_ORDER

FAILED = ("invalid", "infeasible")
ODD_PRICE = 3  # A calendar's price that is so many times off today's is probably mistyped.
CONFLICT = (
    "min_order or pack_size conflicts with max_cover: it needs stock, but the smallest order is "
    "more than it will sell in that time; relax one of them"
)


class OrderList(NamedTuple):
    """The table that the user gets, whose `attrs["today"]` is its date."""

    table: pd.DataFrame
    too_late: Array  # The rows that will run out before an order placed today can arrive.
    cut_short: Array  # Those that need more than a limit allows.


def order_list(plan: Plan, open_orders: OpenOrders | None, clock: Clock, today: float) -> OrderList:
    """Take one step of a plan's policy from the stock that its catalogue gives."""
    policy, stock, names = policy_of(plan), read_stock(plan, open_orders, today), plan.rows.names
    rules, position = policy.rules, stock.position
    known = ~np.isin(np.arange(len(names)), list(stock.faults))
    order = np.where(known & (rules.order_quantity == 0), 0.0, np.nan)
    cut_by, lasts = np.zeros(len(names), int), np.full(len(names), np.nan)
    stocked = np.flatnonzero(known & (rules.order_quantity > 0))
    for rows in batches(stocked, 8 * BATCH_ITEMS):  # The daily forecasts take much memory.
        some, day = policy.take(rows), np.full(len(rows), today - clock.end)
        order[rows], cut_by[rows] = place_orders(some, position.take(rows), day)
        lasts[rows] = days_until_empty(position.take(rows), some.daily_demand(day))

    lead = rules.items.lead_time * rules.period_days
    warned = {
        "on_hand is negative, and counts as none": rules.lost & (stock.stated < 0),
        "an open order is overdue, and counts as arriving today": stock.overdue,
        **_doubtful_prices(plan, policy),
    }
    for why, rows in warned.items():
        if rows.any():
            log.warning(f"{items_are(names[rows].tolist())} affected: {why}.")
    stopped = rules.order_quantity == 0
    too_late, conflict = lasts < np.floor(lead + 1e-9), cut_by == OrderLimit.conflict
    remarks = {
        CONFLICT: conflict,
        "it will run out before an order placed today can arrive": too_late,
        "it needs more than max_order allows": cut_by == OrderLimit.max_order,
        "it needs more than max_cover allows": cut_by == OrderLimit.max_cover,
        **warned,
        "nothing is ordered, since it has stopped selling or has sold only once": stopped,
    }
    message = ["; ".join(x for x, rows in remarks.items() if rows[i]) for i in range(len(names))]
    status = np.select([conflict, order > 0, stopped], ["infeasible", "order", NO_ORDER], "wait")
    for row in np.flatnonzero(np.isnan(order)).tolist():
        planned = plan.results["status"][row]
        status[row] = planned if planned in FAILED else "invalid"
        message[row] = stock.faults.get(row) or plan.results["message"][row]

    order[conflict] = np.nan
    paid = np.where(np.isnan(order), np.nan, rules.items.paying(np.nan_to_num(order)).unit_cost)
    table = pd.DataFrame({"sku": names, "supplier": _suppliers(plan)}).assign(
        order_now=order,
        unit_cost_paid=paid,
        order_value=np.round(order * paid, 8),
        arrives=_dates(clock, np.where(order > 0, today + np.ceil(lead - 1e-9), np.nan)),
        runs_out=_dates(clock, today + lasts),
        on_hand=stock.stated,
        on_order=position.on_order.sum(axis=1),
        reorder_point=rules.reorder_point,
        order_quantity=rules.order_quantity,
        status=pd.array(status, "str"),
        message=pd.array(message, "str"),
    )
    table.attrs = {"today": "period " * clock.calendar.numbered + clock.write(today)}
    return OrderList(table, too_late, (cut_by != OrderLimit.none) & ~conflict)


def _doubtful_prices(plan: Plan, policy: OrderPolicy) -> dict[str, Array]:
    """Warnings that an order may be for another price than the buyer means, and their rows."""
    price = policy.rules.price
    moved, odd = np.zeros((2, len(price)), bool)
    for table, chunk in plan.rows.parts:
        if is_plan(table.sheet.headers):
            moved |= np.abs(table.numbers(chunk, "price") - price) > 1e-9
    if isinstance(policy, ForecastPolicy) and (deals := policy.forecast.known_deals):
        item = deals.calendar.item
        odd[item[np.abs(np.log(deals.calendar.price / price[item])) > np.log(ODD_PRICE)]] = True
    return {
        "the order is for current_price; change that once you charge the plan's price": moved,
        f"its calendar price is over {ODD_PRICE} times lower or higher than today's; check it": odd,
    }


def _suppliers(plan: Plan) -> pd.Series:
    """Each row's supplier, from the first table that names one, or else from the flag."""
    suppliers = pd.Series(None, range(len(plan.rows)), "str")
    for table, chunk in plan.rows.parts:
        if header := table.headers.get("supplier"):
            suppliers = suppliers.fillna(keys(chunk.table[header]).to_pandas())
    flag = plan.rows.flags.get("supplier")
    return suppliers if flag is None else suppliers.fillna(str(flag))


def _dates(clock: Clock, days: Array) -> Array | pd.DatetimeIndex:
    """Day numbers as dates or, if the sales number their periods, as those numbers."""
    if clock.calendar.numbered:
        return np.floor(days / clock.tick + 1e-9)
    return pd.to_datetime(np.floor(days), unit="D")
