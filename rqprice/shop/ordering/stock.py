"""Today's inventory position, from the catalogue's stock columns and any open orders."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.parsing import Problem
from rqprice.parallel import batches
from rqprice.shop.forecasting.forecast import Forecast
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition
from rqprice.shop.planning.plan import Plan, ReorderRules
from rqprice.shop.reading.open_orders import OpenOrders
from rqprice.shop.reading.shop import Shop

MOST_YEARS = 10  # A longer lead time or review period is rejected as an error.
# Beyond these bounds, an open order is probably a data entry error or was never closed.
FAR_OFF_DAYS = 365  # After an order placed today would arrive.
LONG_OVERDUE_DAYS = 90  # Or three lead times, if that is longer.
OVERDUE = (
    "an open order is overdue, and is assumed to arrive in half the usual lead time; "
    "chase the supplier"
)
LONG_OVERDUE = "an open order is months overdue, and is not counted; chase it, or cancel it"


class Stock(NamedTuple):
    """Each item's inventory position, the quantities behind it, and any warnings or errors."""

    position: StockPosition  # What is free to sell: reserved and expiring units are taken off.
    on_hand: Array
    reserved: Array
    expiring: Array  # The units that will expire before they are likely to sell.
    on_order: Array
    overdue: Array  # The units of open orders that are past their date, whether counted or not.
    discontinued: Array
    cautions: dict[str, Array]  # Maps each caution's text to a mask of the items concerned.
    faults: dict[int, str]  # Error messages, by row, for the items whose stock data is invalid.


@np.errstate(all="ignore")
def read_stock(plan: Plan, forecast: Forecast, shop: Shop) -> Stock:
    """Compute each item's inventory position, net of reserved units and units that will expire.

    The catalogue's `on_order` is taken to be due in half a lead time. For an item that appears in
    the open-orders file, that file replaces `on_order`, even if all of the item's lines are closed.
    """
    rows = plan.rows
    rules = plan.rules
    size = len(plan.rows)
    today = shop.today
    stock = rows.stock
    lead = rules.lead_days
    listed = shop.open_orders or OpenOrders.joined([])
    due, remarks = _expected(listed, np.nan_to_num(lead)[listed.item], today)
    counts = ~np.isnan(due)
    unlisted = np.setdiff1d(np.arange(size), listed.items_in_file)
    on_order, days = _by_item(
        np.r_[listed.item[counts], unlisted],
        np.r_[listed.quantity[counts], stock["on_order"][unlisted]],
        np.r_[due[counts], today + lead[unlisted] / 2],
        size,
    )
    days = np.nan_to_num(days - today) * (on_order > 0)

    on_hand = np.where(np.isinf(stock["on_hand"]), np.nan, stock["on_hand"])
    reserved = stock.filled("reserved", 0.0).clip(0)
    expiring = _expiring(plan, forecast, shop, reserved).clip(0, np.nan_to_num(on_hand).clip(0))
    free = np.where(rules.lost, on_hand.clip(0), on_hand) - reserved - expiring

    cautions = {
        "on_hand is negative, and is treated as 0; recount the stock": rules.lost & (on_hand < 0),
        "the stock file shows units on order that match no valid open order, so they are not "
        "counted; check the open orders file": ((stock["on_order"] > 0) & ~on_order.any(axis=1)),
        **{why: np.isin(np.arange(size), listed.item[lines]) for why, lines in remarks.items()},
    }
    return Stock(
        position=_position(rules, free, on_order, days),
        on_hand=on_hand,
        reserved=reserved,
        expiring=expiring,
        on_order=on_order.sum(axis=1),
        overdue=np.bincount(
            listed.item, listed.quantity * (remarks[OVERDUE] | remarks[LONG_OVERDUE]), size
        ),
        discontinued=stock.chose("discontinued", "yes"),
        cautions=cautions,
        faults=_faults(plan),
    )


def _position(rules: ReorderRules, free: Array, on_order: Array, due: Array) -> StockPosition:
    """Build the stock position from `free` stock (on hand less reserved) and open orders.

    Under lost sales, stock cannot be negative. Reservations beyond the stock are taken from the
    deliveries due within the lead time, and any remainder becomes `owed`.
    """
    lacking = np.where(rules.lost & (free < 0), -free, 0)
    soon = on_order * (due <= rules.lead_days[:, None])
    coming = on_order - soon + (np.cumsum(soon, axis=1) - lacking[:, None]).clip(0, soon)
    return StockPosition(free + lacking, coming, due, owed=(lacking - soon.sum(axis=1)).clip(0))


def _faults(plan: Plan) -> dict[int, str]:
    """Map row numbers to errors: invalid or missing stock, or too long a lead or review time.

    The errors found here are also appended to `plan.rows.stock.problems`.
    """
    stock = plan.rows.stock
    rules = plan.rules
    for row in np.flatnonzero(~stock.given("on_hand")).tolist():
        why = "missing on_hand; write 0 for none, or say --on-hand 0 for all such items"
        stock.problems[row].append(Problem(why, missing=("on_hand",)))
    for name in ("lead_time", "review_period"):
        years = getattr(rules.items, name) * rules.period_days / 365
        for row in np.flatnonzero(years > MOST_YEARS).tolist():
            stock.problems[row].append(
                Problem(f"{name} is {years[row]:,.0f} years; check its unit")
            )
    return {row: plan.rows.explain(row, problems) for row, problems in stock.problems.items()}


def _expiring(plan: Plan, forecast: Forecast, shop: Shop, reserved: Array) -> Array:
    """Return each item's units that will expire unsold under mean demand.

    Lots are sold in order of expiry. The result is the maximum, over expiry dates, of the
    cumulative units expiring minus the cumulative demand.
    """
    source = plan.rows.sources("on_hand")[0]
    expiring = np.zeros(len(reserved))
    if source is None or (lots := source.file.lots) is None:
        return expiring
    item = plan.rows.index(None).find(lots.sku)
    known = np.flatnonzero(item >= 0)
    some, owner = np.unique(item[known], return_inverse=True)
    units, last_day = _by_item(owner, lots.on_hand[known], lots.expires[known], len(some))
    for rows in batches(np.arange(len(some)), OrderPolicy.BATCH_ITEMS):
        demand = forecast.take(some[rows]).from_day(np.full(len(rows), shop.days_since_sales))
        sold = demand.total((last_day[rows] - shop.today + 1).clip(0)) + reserved[some[rows], None]
        unsold = np.where(units[rows] > 0, np.cumsum(units[rows], axis=1) - sold, 0)
        expiring[some[rows]] = np.floor(np.nan_to_num(unsold).max(axis=1))
    return expiring


def _expected(orders: OpenOrders, lead: Array, today: float) -> tuple[Array, dict[str, Array]]:
    """Return each open order's expected delivery day (NaN if ignored), and caution masks.

    An undated order is due one lead time after it was placed or, failing that, in half a lead time.
    An overdue order is also expected in half a lead time, so that it does not hide a stockout.
    """
    due = np.where(np.isnan(orders.due), np.minimum(orders.placed, today) + lead, orders.due)
    due = np.where(np.isnan(due), today + lead / 2, due)
    far_off = due > today + lead + FAR_OFF_DAYS
    forgotten = due < today - np.maximum(3 * lead, LONG_OVERDUE_DAYS)
    overdue = due < today
    remarks = orders.remarks | {
        OVERDUE: overdue & ~forgotten,
        "an open order has no readable delivery date, and is assumed to arrive within a lead "
        "time; add the date": (np.isnan(orders.due) & ~overdue),
        "an open order is due over a year from now, and is not counted; check its date": far_off,
        LONG_OVERDUE: forgotten,
    }
    due = np.where(overdue, today + np.maximum(lead / 2, 1), due)
    return np.where(far_off | forgotten, np.nan, due), remarks


def _by_item(owner: Array, quantity: Array, due: Array, size: int) -> Array:
    """Arrange open orders by item: return quantities and due days as a 2 × `size` × n array.

    `owner` is each order's item number, and `size` the number of items. Each item's orders are
    sorted earliest first, and padded with zeros to the common length n.
    """
    order = np.lexsort((quantity, due, owner))
    order = order[quantity[order] > 0]
    row = owner[order].astype(int)
    column = pd.Series(row).groupby(row).cumcount().to_numpy(int)
    laid_out = np.zeros((2, size, column.max(initial=0) + 1))
    laid_out[:, row, column] = quantity[order], due[order]
    return laid_out


def mean_net_stock(position: StockPosition, daily: Array) -> Array:
    """Return net stock at the end of each day (items × days), given mean `daily` demand."""
    supply = np.zeros((len(daily), daily.shape[1] + 1))
    day = np.ceil(position.due - 1e-9).clip(0, daily.shape[1]).astype(int)
    np.add.at(supply, (np.arange(len(daily))[:, None], day), position.on_order)
    return position.on_hand[:, None] + np.cumsum(supply[:, :-1] - daily, axis=1)


def days_until_empty(position: StockPosition, daily: Array) -> Array:
    """Return days until each item runs out under mean demand and no new order; NaN if never."""
    empty = mean_net_stock(position, daily) < -1e-9
    return np.where(empty.any(axis=1), empty.argmax(axis=1), np.nan)
