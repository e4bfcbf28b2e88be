"""Each row of a stock file as units on hand, reserved and on order, less what does not count."""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.rows import Faults, Rows

STOCK_QUANTITIES = ("on_hand", "reserved", "on_order")  # They add up over an item's rows.


def stock_figures(rows: Rows, clock: Clock, today: float, faults: Faults) -> dict[str, Array]:
    """The `STOCK_QUANTITIES` that the file gives, and `discontinued`. Bad cells go to `faults`."""
    figures = {}
    for role in filter(rows.has, ("available", *STOCK_QUANTITIES)):
        values, unread = rows.numbers(role, counts=True)
        figures[role] = values.copy()
        faults |= unread
    if (available := figures.pop("available", None)) is not None:
        reserved = np.nan_to_num(figures.get("reserved", 0))
        if "on_hand" in figures:  # Where more is available than is here, that counts open orders.
            figures["reserved"] = np.fmax(reserved, figures["on_hand"] - available)
        else:
            figures["on_hand"] = available + reserved

    if "on_hand" in figures:
        expired = clock.read(rows, "expires", today)[0] < today
        rows.warn(expired & (figures["on_hand"] > 0), "the stock has expired, and does not count")
        for name in figures.keys() & {"on_hand", "reserved"}:
            figures[name][expired] = 0
        for name in ("on_order", "reserved"):
            if (moved := rows.meaning(name)).any():
                own = figures.get(name, np.full(len(rows), np.nan))
                figures[name] = np.where(moved, np.nan_to_num(own) + figures["on_hand"], own)
                figures["on_hand"][moved] = 0

    discontinued = rows.meaning("discontinued")
    if header := rows.description.header("discontinued"):
        discontinued |= rows.flag(header) > 0
    if discontinued.any():
        figures["discontinued"] = np.where(discontinued, 1.0, np.nan)
    return figures
