"""Open orders as systems export them: what is still to come of each line, and when."""

import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import log, quiet
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.item_matching import ItemFinder
from rqprice.shop.reading.catalogue.line_measures import units_per_measure
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.history.statuses import (
    is_a_mark,
    is_closed_order,
    is_partly_received,
    is_plainly_open,
)

# Beyond these, a date is more likely a slip or a forgotten line than a delivery.
FAR_OFF_DAYS = 365  # After an order placed today would arrive.
LONG_OVERDUE_DAYS = 90  # Or three lead times, if that is longer.
UNDATED = {"tba", "tbc", "tbd", "asap", "unknown", "pending", "?"}
MAY_MATTER = set("received delivered arrived returned shipped uom measure closed".split())


class OpenOrders(NamedTuple):
    """Orders that have not yet arrived. An item whose lines are all closed has a quantity of 0."""

    row: Array  # The item's position in the catalogue.
    quantity: Array
    due: Array  # The day on which it is expected.
    remarks: dict[str, Array]  # For each thing that a buyer should know, the items' positions.


class ItemTerms(NamedTuple):
    """What reading their open orders needs to know of the catalogue's items."""

    lead_days: Array
    pack_size: Array


def choose_order_columns(lines: Lines) -> None:
    """Settle the roles of the columns of a file of open orders."""
    lines.choose_certain()
    # A file that says what is still to come needs no other quantity.
    lines.chooser.take_likely(
        without=["quantity", "received", "cancelled"] * ("outstanding" in lines.columns)
    )
    if not lines.header("outstanding"):
        lines.require("quantity", "the units ordered")
    if not any(map(lines.header, ("due", "date"))):
        lines.chooser.take_by_contents("due")


def read_open_orders(
    lines: Lines, finder: ItemFinder, terms: ItemTerms, clock: Clock, today: float
) -> OpenOrders:
    """Count the units that are still to come of the catalogue's items."""
    choose_order_columns(lines)
    for _, reason, rows in lines.excluded_by_filters():
        lines.leave_out(rows, reason)
    item = finder.rows_of(lines)
    named = np.unique(item[lines.kept])
    lines.refuse(lines.chunk.faulty())
    _leave_out_closed(lines, clock, today)

    remarks: dict[str, Array] = {}

    def remark(rows: Array, what: str) -> None:
        lines.warn(rows, what)
        remarks[what] = item[rows & lines.kept]

    quantity = _still_to_come(lines)
    lines.leave_out(quantity == 0, "with nothing still to come")
    header = lines.header("outstanding") or lines.header("quantity") or ""
    size, unsized = units_per_measure(lines, header, terms.pack_size[item])
    remark(unsized, "an open order is in packs of no known size, and counts them as single units")
    if not (lines.header("received") or lines.header("outstanding")):
        texts = [lines.texts(x, shared_by="order") for x in lines.columns.get("status", ())]
        partly = np.any([x.map(is_partly_received, "ignore") == 1 for x in texts], axis=0)
        remark(partly & lines.kept, "an open order is partly received, but counts in full")
    elif lines.header("received") and lines.header("quantity"):
        parts = [
            lines.codes(x)
            for role in ("sku", "order", "quantity", "due")
            for x in lines.columns.get(role, ())
        ]
        again = pd.concat(parts, axis=1).duplicated().to_numpy() & (
            lines.numbers("received")[0] > 0
        )
        remark(again, "an open order is listed more than once, and counts each time")

    lead = np.nan_to_num(terms.lead_days[item])
    due, undated = _due_days(lines, lead, clock, today)
    remark(
        undated,
        "an open order has no readable date of delivery, and is expected within a lead time",
    )
    for rows, what in (
        (due > today + lead + FAR_OFF_DAYS, "due over a year from now"),
        (due < today - np.maximum(3 * lead, LONG_OVERDUE_DAYS), "months overdue"),
    ):
        remark(rows, f"an open order is {what}, and is not counted; check its date")
        lines.leave_out(rows, what)
    lines.report(lines.chooser.free, MAY_MATTER)

    kept, nothing = lines.kept, np.zeros(len(named))
    quantities, days = np.r_[(quantity * size)[kept], nothing], np.r_[due[kept], nothing + today]
    return OpenOrders(np.r_[item[kept], named], quantities, days, remarks)


def _leave_out_closed(lines: Lines, clock: Clock, today: float) -> None:
    """Leave out drafts, and the lines that were cancelled or have come, unless a --keep chooses."""
    counted = bool(lines.header("received") or lines.header("outstanding"))
    headers = [x for x in lines.columns.get("status", ()) if x not in lines.chosen_by_user]
    statuses = {x: lines.texts(x, shared_by="" if is_a_mark(x) else "order") for x in headers}
    for header, cells in statuses.items():
        for status in cells.dropna().unique():
            if is_closed_order(header, status, quantities_tell=counted):
                lines.leave_out((cells == status).to_numpy(), f"with {header}={status}")
    if not counted:
        lines.leave_out(lines.days("closed", clock, today)[0] <= today, "already received")
    for header in (x for x in headers if not is_a_mark(x)):
        if odd := [
            x for x in statuses[header][lines.kept].dropna().unique() if not is_plainly_open(x)
        ]:
            log.warning(
                f"{lines.sheet.name}: {header} {', '.join(map(repr, odd[:8]))} counts as still to "
                f"come. If it is not, say --drop {shlex.quote(f'{header}={odd[0]}')}."
            )


def _still_to_come(lines: Lines) -> Array:
    """Each line's outstanding quantity, in its own unit."""
    role = "outstanding" if lines.header("outstanding") else "quantity"
    if role == "outstanding":  # It is negative where more came than was ordered.
        quantity, faults = lines.numbers(role)
        lines.refuse(faults)
    else:
        quantity = lines.amounts(role)
        done = (np.nan_to_num(lines.amounts(x)) for x in ("received", "cancelled"))
        quantity = quantity - sum(done)
    blank = np.flatnonzero(np.isnan(quantity)).tolist()
    lines.refuse(dict.fromkeys(blank, f"{role} is blank, but must be 0 or more"))
    return quantity.clip(0).round(9)


def _due_days(lines: Lines, lead: Array, clock: Clock, today: float) -> tuple[Array, Array]:
    """The day on which each line is expected, and the lines that do not say.

    Those are expected a lead time after they were placed or, if that is not known, in half of one.
    """
    if lines.header("date"):  # With no day still to come, a bare "Date" is that of the order.
        with quiet():
            ahead = (lines.days("date", clock, today)[0][lines.kept] >= today).any()
        is_due = not lines.header("due") and (ahead or lines.header("placed"))
        lines.columns.setdefault("due" if is_due else "placed", lines.columns.pop("date"))
    due, faults = lines.days("due", clock, today)
    texts = lines.texts(lines.header("due"), shared_by="order")
    faults = {row: why for row, why in faults.items() if texts[row].lower() not in UNDATED}
    if (undated := np.isnan(due)).all():  # Then it is the column that is wrong, and not a line.
        lines.refuse(faults)
    if (undated & lines.kept).any():
        after_lead_time = np.minimum(lines.days("placed", clock, today)[0], today) + lead
        due = np.where(undated, after_lead_time, due)
    return np.where(np.isnan(due), today + lead / 2, due), undated
