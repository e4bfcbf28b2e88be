"""The order list: a row per item, with what to order and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.dated_tables import Clock
from rqprice.catalogue.item_tables import is_plan
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.inputs.parsing import Parsed, Problem
from rqprice.ordering.policy import Buyer, position_of
from rqprice.planning.fit_remarks import NO_ORDER
from rqprice.planning.stocking import Stocking

ORDER, WAIT = "order", "wait"
FAILED = ("invalid", "infeasible")
LATE = "it will run out before an order placed today can arrive"
ODD = 3
OLD = 21  # Days after the end of a history, from which it counts as old.


class Day(NamedTuple):
    """When an order is placed."""

    clock: Clock
    today: float


def order_list(buyer: Buyer, open_orders: pd.DataFrame | None, day: Day) -> pd.DataFrame:
    """`attrs["today"]` is its date."""
    plan, (clock, today) = buyer.stocking, day
    items, lost = plan.checked.all_rows(), ~plan.checked.parsed.chose("unmet", "backordered")
    lead = items.lead_time * plan.checked.parsed.period_days()
    stock, problems = _stock(plan)
    _check_age(buyer, day)

    # What is on order with no date is taken to be halfway here.
    rows = np.arange(len(lead))
    undated = pd.DataFrame({"row": rows, "quantity": stock["on_order"], "due": today + lead / 2})
    orders = undated.dropna()
    if open_orders is not None:
        orders = pd.concat([open_orders, orders[~orders["row"].isin(open_orders["row"])]])
    negative, overdue = (
        lost & (stock["on_hand"] < 0),
        np.isin(rows, orders.query("due < @today")["row"]),
    )
    on_hand = np.where(negative, 0, stock["on_hand"])
    on_hand[list(problems)] = np.nan
    position = position_of(on_hand, orders.assign(due=orders["due"] - today))
    order, lasts = buyer.decide(position, today, today - clock.end)

    warned = {
        "on_hand is negative, and counts as none": negative,
        "an open order is overdue, and counts as arriving today": overdue,
        **_doubtful_prices(buyer),
    }
    remarks = {
        LATE: lasts < np.floor(lead + 1e-9),
        **warned,
        "nothing is ordered, since it has stopped selling or has sold only once": plan.unstocked,
    }
    for why, some in warned.items():
        if (count := int(some.sum())) > 0:
            log.warning(f"{items_are(plan.names[some][:5].tolist(), count)} affected: {why}.")
    status = np.where(order > 0, ORDER, np.where(plan.unstocked, NO_ORDER, WAIT)).astype(object)
    message = ["; ".join(why for why, some in remarks.items() if some[row]) for row in rows]
    for row in np.flatnonzero(np.isnan(order)).tolist():
        planned = plan.results["status"][row]
        status[row] = planned if planned in FAILED else FAILED[0]
        message[row] = problems.get(row) or plan.results["message"][row]

    paid = items.paying(np.nan_to_num(order)).unit_cost
    found = pd.DataFrame({"sku": plan.names, "supplier": _suppliers(plan)}).assign(
        order_now=order,
        unit_cost_paid=np.where(np.isnan(order), np.nan, paid),
        order_value=np.round(order * paid, 8),
        arrives=_dates(clock, np.where(order > 0, today + np.ceil(lead - 1e-9), np.nan)),
        runs_out=_dates(clock, today + lasts),
        on_hand=np.where(np.isinf(stock["on_hand"]), np.nan, stock["on_hand"]),
        on_order=position.quantity.sum(axis=1),
        reorder_point=np.where(plan.unstocked, 0, plan["reorder_point"]),
        order_quantity=np.where(plan.unstocked, 0, plan["order_quantity"]),
        status=pd.array(status, "str"),
        message=pd.array(message, "str"),
    )
    found.attrs = {"today": "period " * clock.calendar.numbered + clock.write(today)}
    return found


def _stock(plan: Stocking) -> tuple[Parsed, dict[int, str]]:
    """Stock now, and what is wrong with it in each row."""
    if "on_hand" not in plan.catalogue.sources:
        raise InputError(
            f"{plan.catalogue.tables[0].sheet.name}: nothing gives on_hand. Add a column or a "
            "stock file, or name yours with --column on_hand=HEADER"
        )
    inputs = {name: plan.rows.inputs.get(name, ()) for name in ("on_hand", "on_order")}
    stock = Parsed(inputs, len(plan.rows), stock=True)
    for row in np.flatnonzero(~stock.given("on_hand")).tolist():
        stock.problems[row].append(Problem("missing on_hand; write 0 for none", missing=True))
    return stock, {row: plan.rows.explain(row, found) for row, found in stock.problems.items()}


def _doubtful_prices(buyer: Buyer) -> dict[str, Array]:
    plan, price = buyer.stocking, buyer.stocking["price"]
    moved, odd = np.zeros((2, len(price)), bool)
    if buyer.fitted and any(is_plan(table.sheet.headers) for table in plan.catalogue.tables):
        moved = np.abs(np.asarray(plan.rows.numbers("price")) - price) > 1e-9
    if buyer.calendar is not None:
        rows = buyer.calendar["row"].to_numpy()
        odd[rows[np.abs(np.log(buyer.calendar["price"] / price[rows])) > np.log(ODD)]] = True
    return {
        "the order is for current_price; change that once you charge the plan's price": moved,
        f"its calendar price is over {ODD} times lower or higher than today's; check it": odd,
    }


def _check_age(buyer: Buyer, day: Day) -> None:
    clock, today = day
    if buyer.fitted and today > clock.end + max(OLD, clock.step):
        log.warning(
            f"The sales end {today - clock.end:,.0f} days before {clock.write(today)}, so the "
            "forecast is old; export the later ones."
        )


def _suppliers(plan: Stocking) -> pd.Series:
    found = pd.Series(None, range(len(plan.rows)), "str")
    for table, chunk in plan.rows.parts:
        for header in (h for h, meant in table.meanings.items() if meant.name == "supplier"):
            found = found.fillna(keys(chunk.table[header]).to_pandas())
    flag = plan.catalogue.layout.defaults.get("supplier")
    return found if flag is None else found.fillna(str(flag))


def _dates(clock: Clock, days: Array) -> Array | pd.DatetimeIndex:
    """Dates, or else periods' numbers."""
    if clock.calendar.numbered:
        return np.floor(days / clock.tick + 1e-9)
    return pd.to_datetime(np.floor(days), unit="D")
