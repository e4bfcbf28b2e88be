"""Discrete-event kernel of the backtest: deliveries, and demand at a constant rate per period."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array

SLACK = 1e-9  # Times that are within this many periods of each other are the same moment.


class Shelves(NamedTuple):
    """Each item's simulated inventory state: its clock time, net stock and open orders.

    Items are simulated to different times. The arrays of open orders are item × slot, where a slot
    holds one outstanding order or is free.
    """

    now: Array  # In periods since the test began.
    net_stock: Array  # Stock on hand, less backorders.
    on_order: Array  # Quantity of each open order, or 0 in a free slot.
    arrives: Array  # Actual arrival time of each open order, or ∞.
    expected: Array  # Arrival time that the buyer expects.

    def with_room(self) -> "Shelves":
        """Return a copy of the state with one more free slot for an open order."""
        free = np.zeros(len(self.now))
        return self._replace(
            on_order=np.c_[self.on_order, free],
            arrives=np.c_[self.arrives, free + np.inf],
            expected=np.c_[self.expected, free],
        )


class Outcome(NamedTuple):
    """Simulated shortages, stock, orders and costs, each as item × period."""

    short: Array  # Units of demand not met from stock.
    stock: Array  # Time-average stock on hand.
    orders: Array
    charges: Array  # Ordering, freight and holding costs, and quantity discounts forgone.


def sell_until_review(
    shelves: Shelves,
    outcome: Outcome,
    sales: Array,
    lost: Array,
    review: Array,
    level: Array,
    end: int,
) -> None:
    """Simulate each item until its next order decision, updating `shelves` and `outcome`.

    An item stops once its `review` time has come and its inventory position is at most `level`, or
    at the start of period `end`. `lost` marks the items with lost sales instead of backorders.
    Callers compile this function with numba.

    `sales` is the demand, as item × period. `review` is in periods since the test began. `level` is
    the reorder point under continuous review, and ∞ under periodic review.
    """
    for row in range(len(sales)):
        now, net, arrives = shelves.now[row], shelves.net_stock[row], shelves.arrives[row]
        while now < end - SLACK:
            while arrives.min() <= now + SLACK:
                order = arrives.argmin()
                net += shelves.on_order[row, order]
                shelves.on_order[row, order] = 0.0
                arrives[order] = np.inf
            period = int(now + SLACK)
            rate = sales[row, period]
            falling = rate if net > 0 or not lost[row] else 0.0
            above = net + shelves.on_order[row].sum() - level[row]
            # If the position is not falling, compiled division gives ∞, and it never gets there.
            reaches_level = now + above / falling if above > 0 else now
            order_time = max(review[row], reaches_level)
            if order_time <= now + SLACK:
                break
            empty = now + net / rate if net > 0 else np.inf
            then = min(period + 1.0, arrives.min(), order_time, empty)
            if net > 0:
                outcome.stock[row, period] += (net - rate * (then - now) / 2) * (then - now)
            else:
                outcome.short[row, period] += rate * (then - now)
            now, net = then, 0.0 if then == empty else net - falling * (then - now)
        shelves.now[row], shelves.net_stock[row] = now, net
