"""Read open purchase orders: the outstanding quantity and due date of each order line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.opening import LINES_PER_FILE
from rqprice.shop.reading.rows import Rows

UNSIZED = (
    "an open order is in packs of no known size, so each pack is counted as one unit; "
    "give the item a pack_size"
)
PARTLY_RECEIVED = (
    "an open order is partly received, but is counted in full; "
    "add a column with the quantity received"
)
LISTED_AGAIN = (
    "an open order is listed more than once, and is counted each time; "
    "check the file for duplicate lines"
)


@dataclass(frozen=True)
class OpenOrders:
    """Undelivered purchase order lines as parallel arrays, in each item's unit of sale."""

    item: Array  # The item's index in the catalogue.
    quantity: Array
    due: Array  # The day number of the expected delivery, or NaN.
    placed: Array  # The day number on which the order was placed, or NaN.
    remarks: dict[str, Array]  # Maps each warning to a mask of the affected lines.
    items_in_file: Array  # Indices of all items in the file, even those with only closed lines.

    @classmethod
    def joined(cls, files: Sequence["OpenOrders"]) -> "OpenOrders":
        """Concatenate the open orders read from zero or more files."""

        def column(name: str, kind: type = float) -> Array:
            return np.concatenate([np.zeros(0, kind), *(getattr(each, name) for each in files)])

        said = files[0].remarks if files else ()
        remarks = {what: np.concatenate([each.remarks[what] for each in files]) for what in said}
        item, named = column("item", int), column("items_in_file", int)
        return cls(item, column("quantity"), column("due"), column("placed"), remarks, named)


@dataclass(frozen=True)
class OrderLines:
    """All lines of a purchase order file, open or closed, with their outstanding quantities."""

    rows: Rows
    item: Array  # The item's index, or −1 for an unknown item.
    outstanding: Array  # In the item's unit of sale; 0 for an excluded line.
    unsized: Array  # Mask of the lines that are in packs of unknown size.

    @classmethod
    def read(
        cls, rows: Rows, items: ItemIndex, pack_size: Array, clock: Clock, today: float
    ) -> "OrderLines":
        """Match each order line to `items`, and compute its outstanding quantity.

        `pack_size` has one value per item. Lines that are dropped, fully received or for unknown
        items are marked as excluded in `rows`.
        """
        item = items.match_lines(rows).item
        rows.leave_out_dropped()
        rows.refuse(rows.malformed())
        if not _counts_receipts(rows):
            rows.leave_out(clock.read(rows, "closed", today)[0] <= today, "already received")
        role = "outstanding" if rows.has("outstanding") else "quantity"
        quantity = _outstanding_quantity(rows, role)
        rows.leave_out(quantity == 0, "with nothing still to come")
        factor, unsized = items.in_units_sold(rows, role, item, pack_size[item])
        return cls(rows, item, np.where(rows.kept, quantity * factor, 0), unsized)

    def open_orders(self, clock: Clock, today: float) -> OpenOrders:
        """Return the non-excluded lines, with their due dates, order dates and warnings."""
        rows, kept = self.rows, self.rows.kept
        due, faults = clock.read(rows, "due", today)
        # Unreadable dates are an error only if no line has a readable due date.
        if np.isnan(due).all():
            rows.refuse(faults)
        placed = clock.read(rows, "placed", today)[0] if np.isnan(due[kept]).any() else due
        remarks = {
            UNSIZED: self.unsized,
            PARTLY_RECEIVED: rows.meaning("partly_received") & (not _counts_receipts(rows)),
            LISTED_AGAIN: _listed_again(rows, self.item),
        }
        return OpenOrders(
            self.item[kept],
            self.outstanding[kept],
            due[kept],
            placed[kept],
            {what: lines[kept] for what, lines in remarks.items()},
            items_in_file=np.unique(self.item[self.item >= 0]),
        )


def leave_out_overlaps(exports: Sequence[OrderLines]) -> None:
    """Exclude order lines that are duplicated across files, by order number and item.

    Deliveries only reduce the outstanding quantity, so the file with the smallest quantity is
    assumed to be the latest, and its lines are kept. `exports` holds one `OrderLines` per file.
    Duplicates are marked as excluded in its `rows`.
    """
    numbered = [each for each in exports if each.rows.has("order")]
    if sum(len(each.rows.origin.names) for each in numbered) < 2:
        return
    lines = pd.concat(
        {
            number: pd.DataFrame(
                {
                    "order": each.rows.shared(each.rows.text("order")).to_pandas(),
                    "item": each.item,
                    "file": each.rows.chunk.lines // LINES_PER_FILE + number * LINES_PER_FILE,
                    "outstanding": each.outstanding,
                }
            )
            for number, each in enumerate(numbered)
        }
    )
    in_file = lines.groupby(["order", "item", "file"])["outstanding"].transform("sum")
    ranked = lines.assign(in_file=in_file).sort_values(["in_file", "file"], ascending=[True, False])
    latest = ranked.groupby(["order", "item"])["file"].transform("first").reindex(lines.index)
    superseded = (latest.notna() & (latest != lines["file"])).to_numpy()
    export = lines["file"].to_numpy() // LINES_PER_FILE
    for number, each in enumerate(numbered):
        each.rows.leave_out(superseded[export == number], "also in another file")


def _counts_receipts(rows: Rows) -> bool:
    return rows.has("received") or rows.has("outstanding")


def _outstanding_quantity(rows: Rows, role: str) -> Array:
    """Return each line's non-negative outstanding quantity, in the line's own unit.

    `role` is "outstanding" to read the quantity directly, or "quantity" to subtract the received
    and cancelled units from the ordered units.
    """
    if role == "outstanding":  # Negative after an over-delivery.
        quantity, faults = rows.numbers(role, counts=True)
        rows.refuse(faults)
    else:
        quantity = rows.amounts(role, counts=True)
        for done in ("received", "cancelled"):
            quantity = quantity - np.nan_to_num(rows.amounts(done, counts=True))
    rows.refuse_rows(np.isnan(quantity), f"{role} is blank, but must be 0 or more")
    return quantity.clip(0).round(9)


def _listed_again(rows: Rows, item: Array) -> Array:
    """Return a mask of the lines with receipts that repeat an earlier order line.

    Such lines have the same order number, item, quantity and due date, as in a list of deliveries.
    """
    if not (rows.has("received") and rows.has("quantity")):
        return np.zeros(len(rows), bool)
    lines = pd.DataFrame(
        {role: rows.text(role).to_pandas() for role in ("order", "quantity", "due")}
    )
    return lines.assign(item=item).duplicated().to_numpy() & (rows.numbers("received")[0] > 0)
