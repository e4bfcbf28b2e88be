"""Open orders: what is still to come of each line, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.rows import Rows


@dataclass(frozen=True)
class OpenOrders:
    """A line for each order that has not yet arrived, in the units in which its item is sold."""

    item: Array  # Its position in the catalogue.
    quantity: Array
    due: Array  # The day on which it is expected, or NaN.
    placed: Array  # The day on which it was ordered, or NaN.
    remarks: dict[str, Array]  # For each thing that a buyer should know, the lines that it is of.
    named: Array  # The items that the file has, even if all of their lines are closed.

    @classmethod
    def joined(cls, files: Sequence["OpenOrders"]) -> "OpenOrders":
        """The orders of any number of files."""

        def column(name: str, kind: type = float) -> Array:
            return np.concatenate([np.zeros(0, kind), *(getattr(each, name) for each in files)])

        said = files[0].remarks if files else ()
        remarks = {what: np.concatenate([each.remarks[what] for each in files]) for what in said}
        item, named = column("item", int), column("named", int)
        return cls(item, column("quantity"), column("due"), column("placed"), remarks, named)


def read_open_orders(
    rows: Rows, items: ItemIndex, pack_size: Array, clock: Clock, today: float
) -> OpenOrders:
    """Count the units that are still to come of some items, each of which has a `pack_size`."""
    item = items.match_lines(rows).item
    named = np.unique(item[rows.kept])
    rows.leave_out_dropped()
    rows.refuse(rows.malformed())
    counted = rows.has("received") or rows.has("outstanding")
    if not counted:
        rows.leave_out(clock.read(rows, "closed", today)[0] <= today, "already received")
    role = "outstanding" if rows.has("outstanding") else "quantity"
    quantity = _still_to_come(rows, role)
    rows.leave_out(quantity == 0, "with nothing still to come")
    factor, unsized = items.in_units_sold(rows, role, item, pack_size[item])

    due, faults = clock.read(rows, "due", today)
    if np.isnan(due).all():  # Then it is the column that is wrong, and not a line.
        rows.refuse(faults)
    placed = clock.read(rows, "placed", today)[0] if np.isnan(due[rows.kept]).any() else due
    remarks = {
        "an open order is in packs of no known size, and counts them as single units": unsized,
        "an open order is partly received, but counts in full": (
            rows.meaning("partly_received") & (not counted)
        ),
        "an open order is listed more than once, and counts each time": _listed_again(rows, item),
        "an open order has no readable date of delivery, and is expected within a lead time": (
            np.isnan(due)
        ),
    }
    kept = rows.kept
    remarks = {what: lines[kept] for what, lines in remarks.items()}
    return OpenOrders(
        item[kept], (quantity * factor)[kept], due[kept], placed[kept], remarks, named
    )


def _still_to_come(rows: Rows, role: str) -> Array:
    """Each line's outstanding quantity, in its own unit."""
    if role == "outstanding":  # It is negative where more came than was ordered.
        quantity, faults = rows.numbers(role, counts=True)
        rows.refuse(faults)
    else:
        quantity = rows.amounts(role, counts=True)
        for done in ("received", "cancelled"):
            quantity = quantity - np.nan_to_num(rows.amounts(done, counts=True))
    rows.refuse_rows(np.isnan(quantity), f"{role} is blank, but must be 0 or more")
    return quantity.clip(0).round(9)


def _listed_again(rows: Rows, item: Array) -> Array:
    """The lines that repeat an earlier one but for what has come, as a list of receipts does."""
    if not (rows.has("received") and rows.has("quantity")):
        return np.zeros(len(rows), bool)
    lines = pd.DataFrame(
        {role: rows.text(role).to_pandas() for role in ("order", "quantity", "due")}
    )
    return lines.assign(item=item).duplicated().to_numpy() & (rows.numbers("received")[0] > 0)
