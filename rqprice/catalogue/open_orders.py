"""Open orders as systems export them: what is still to come of each line, and when."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.item_matching import ItemFinder
from rqprice.catalogue.lines import Lines
from rqprice.errors import log, quiet
from rqprice.history.measures import is_a_pack, units_in
from rqprice.history.statuses import is_closed_order, is_partly_received

# Beyond these, a date is more likely a slip or a forgotten line than a delivery.
FAR_OFF_DAYS = 365  # After an order placed today would arrive.
LONG_OVERDUE_DAYS = 90  # Or three lead times, if that is longer.
UNDATED = {"tba", "tbc", "tbd", "asap", "unknown", "pending", "?"}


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
    _leave_out_closed(lines)

    remarks: dict[str, Array] = {}

    def remark(rows: Array, what: str) -> None:
        lines.warn(rows, what)
        remarks[what] = item[rows & lines.kept]

    quantity = _still_to_come(lines)
    lines.leave_out(quantity == 0, "with nothing still to come")
    size, unsized = _units_per_measure(lines, terms.pack_size[item])
    remark(unsized, "an open order is in packs of no known size, and counts them as single units")
    if not (lines.header("received") or lines.header("outstanding")):
        texts = [lines.texts(header, "order") for header in lines.columns.get("status", ())]
        partly = np.any([x.map(is_partly_received, "ignore") == 1 for x in texts], axis=0)
        remark(partly & lines.kept, "an open order is partly received, but counts in full")

    lead = np.nan_to_num(terms.lead_days[item])
    due, undated = _due_days(lines, lead, clock, today)
    remark(undated, "an open order has no date of delivery, and is expected within a lead time")
    for rows, what in (
        (due > today + lead + FAR_OFF_DAYS, "due over a year from now"),
        (due < today - np.maximum(3 * lead, LONG_OVERDUE_DAYS), "months overdue"),
    ):
        remark(rows, f"an open order is {what}, and is not counted; check its date")
        lines.leave_out(rows, what)
    lines.report(lines.chooser.free)

    kept, nothing = lines.kept, np.zeros(len(named))
    quantities, days = np.r_[(quantity * size)[kept], nothing], np.r_[due[kept], nothing + today]
    return OpenOrders(np.r_[item[kept], named], quantities, days, remarks)


def _leave_out_closed(lines: Lines) -> None:
    """Leave out drafts, and the lines that were cancelled or have come. A filter replaces this."""
    counted = bool(lines.header("received") or lines.header("outstanding"))
    for header in (x for x in lines.columns.get("status", ()) if x not in lines.filtered):
        cells = lines.texts(header, shared_by="order")
        for status in cells.dropna().unique():
            if is_closed_order(header, status, quantities_tell=counted):
                lines.leave_out((cells == status).to_numpy(), f"with {header}={status}")
        if still_open := [repr(x) for x in cells[lines.kept].dropna().unique()[:8]]:
            log.info(
                f"{lines.sheet.name}: {', '.join(still_open)} under {header!r} counts as open."
            )
    if not counted:
        lines.leave_out(lines.texts(lines.header("closed")).notna().to_numpy(), "already received")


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


def _units_per_measure(lines: Lines, pack_size: Array) -> tuple[Array, Array]:
    """What to multiply each line's quantity by; and the lines in packs whose size is not known."""
    measure = lines.texts(lines.header("unit"))
    packed = (measure.map(is_a_pack, "ignore") == 1).to_numpy()
    size = measure.map(units_in, "ignore").to_numpy(float, na_value=np.nan)
    stated = lines.numbers("units_in_it")[0]
    is_factor = "conversion" in (lines.header("units_in_it") or "").lower()
    size = np.where((stated > 0) & (is_factor | packed & np.isnan(size)), stated, size)
    size = np.where(packed & np.isnan(size) & (pack_size > 0), pack_size, size)
    if (converted := lines.kept & (size > 1)).any():
        row = int(converted.argmax())
        lines.say_packs_are_opened(measure.fillna("pack")[row], size[row])
    return np.nan_to_num(size, nan=1), packed & np.isnan(size)


def _due_days(lines: Lines, lead: Array, clock: Clock, today: float) -> tuple[Array, Array]:
    """The day on which each line is expected, and the lines that do not say.

    Those are expected a lead time after they were placed or, if that is not known, in half of one.
    """
    columns = lines.columns
    if lines.header("date"):  # With no day still to come, a bare "Date" is that of the order.
        with quiet():
            ahead = lines.days("date", clock, today)[0][lines.kept] >= today
        role = (
            "due"
            if not lines.header("due") and (ahead.any() or lines.header("placed"))
            else "placed"
        )
        columns[role] = columns.get(role) or columns.pop("date")
    due, faults = lines.days("due", clock, today)
    texts = lines.texts(lines.header("due"))
    faults = {row: why for row, why in faults.items() if texts[row].lower() not in UNDATED}
    if np.isnan(due).all():  # Then it is the column that is wrong, and not a line.
        lines.refuse(faults)
    undated = np.isnan(due)
    expected = np.full(len(due), np.nan)
    if (undated & lines.kept).any():
        expected = np.minimum(lines.days("placed", clock, today)[0], today) + lead
    return pd.Series(due).fillna(pd.Series(expected)).fillna(
        pd.Series(today + lead / 2)
    ).to_numpy(), undated
