"""Read each row of a stock file as units on hand, reserved and on order."""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.rows import Faults, Rows

STOCK_QUANTITIES = ("on_hand", "reserved", "on_order")  # Summed over an item's rows.


def stock_quantities(rows: Rows, clock: Clock, today: float, faults: Faults) -> dict[str, Array]:
    """Return per-row arrays of `on_hand`, `reserved`, `on_order` and `discontinued`, by name.

    Only the quantities that the file gives or implies are included. Stock that expired before
    `today` counts as 0. Error messages for unreadable cells are added to `faults`.
    """
    quantities = {}
    for role in filter(rows.has, ("available", *STOCK_QUANTITIES)):
        values, unread = rows.numbers(role, counts=True)
        quantities[role] = values.copy()
        faults |= unread
    if (available := quantities.pop("available", None)) is not None:
        reserved = np.nan_to_num(quantities.get("reserved", 0))
        # An available quantity above the stock on hand includes open orders, and implies no
        # reservation.
        if "on_hand" in quantities:
            quantities["reserved"] = np.fmax(reserved, quantities["on_hand"] - available)
        else:
            quantities["on_hand"] = available + reserved

    if "on_hand" in quantities:
        expired = clock.read(rows, "expires", today)[0] < today
        rows.warn(
            expired & (quantities["on_hand"] > 0), "the stock has expired, and does not count"
        )
        for name in quantities.keys() & {"on_hand", "reserved"}:
            quantities[name][expired] = 0
        for name in ("on_order", "reserved"):
            if (moved := rows.meaning(name)).any():
                own = quantities.get(name, np.full(len(rows), np.nan))
                quantities[name] = np.where(moved, np.nan_to_num(own) + quantities["on_hand"], own)
                quantities["on_hand"][moved] = 0

    discontinued = rows.meaning("discontinued")
    if header := rows.description.header("discontinued"):
        discontinued |= rows.flag(header) > 0
    if discontinued.any():
        quantities["discontinued"] = np.where(discontinued, 1.0, np.nan)
    return quantities
