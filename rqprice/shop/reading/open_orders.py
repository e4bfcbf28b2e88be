"""Open orders: what is still to come of each line, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.opening import LINES_PER_FILE
from rqprice.shop.reading.rows import Rows

UNSIZED = "an open order is in packs of no known size, and counts them as single units"
PARTLY_RECEIVED = "an open order is partly received, but counts in full"
LISTED_AGAIN = "an open order is listed more than once, and counts each time"


@dataclass(frozen=True)
class OpenOrders:
    """A line for each order that has not yet arrived, in the units in which its item is sold."""

    item: Array  # Its position in the catalogue.
    quantity: Array
    due: Array  # The day on which it is expected, or NaN.
    placed: Array  # The day on which it was ordered, or NaN.
    remarks: dict[str, Array]  # Maps each warning to a mask of the affected lines.
    items_in_file: Array  # The items that the file has, even if all of their lines are closed.

    @classmethod
    def joined(cls, files: Sequence["OpenOrders"]) -> "OpenOrders":
        """The orders of any number of files."""

        def column(name: str, kind: type = float) -> Array:
            return np.concatenate([np.zeros(0, kind), *(getattr(each, name) for each in files)])

        said = files[0].remarks if files else ()
        remarks = {what: np.concatenate([each.remarks[what] for each in files]) for what in said}
        item, named = column("item", int), column("items_in_file", int)
        return cls(item, column("quantity"), column("due"), column("placed"), remarks, named)


@dataclass(frozen=True)
class OrderLines:
    """Every line of a file of purchase orders, whether or not anything is still to come of it."""

    rows: Rows
    item: Array  # −1 if it is unknown.
    outstanding: Array  # In the units in which the item is sold; 0 for a line that is left out.
    unsized: Array  # The lines that are in packs of no known size.

    @classmethod
    def read(
        cls, rows: Rows, items: ItemIndex, pack_size: Array, clock: Clock, today: float
    ) -> "OrderLines":
        """Count the units that are still to come of some items, each with its `pack_size`."""
        item = items.match_lines(rows).item
        rows.leave_out_dropped()
        rows.refuse(rows.malformed())
        if not _counts_receipts(rows):
            rows.leave_out(clock.read(rows, "closed", today)[0] <= today, "already received")
        role = "outstanding" if rows.has("outstanding") else "quantity"
        quantity = _still_to_come(rows, role)
        rows.leave_out(quantity == 0, "with nothing still to come")
        factor, unsized = items.in_units_sold(rows, role, item, pack_size[item])
        return cls(rows, item, np.where(rows.kept, quantity * factor, 0), unsized)

    def open_orders(self, clock: Clock, today: float) -> OpenOrders:
        """The lines that are still in use, with their dates."""
        rows, kept = self.rows, self.rows.kept
        due, faults = clock.read(rows, "due", today)
        if np.isnan(due).all():  # Then it is the column that is wrong, and not a line.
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
    """Where several files have the same order number and item, keep the lines of just one.

    Deliveries only ever reduce what is outstanding, so the file with the least is the latest.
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
