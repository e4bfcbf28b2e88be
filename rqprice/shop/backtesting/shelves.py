"""Move stock through time: deliveries come in, and each period's sales go out evenly across it."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array

SLACK = 1e-9  # Times that are within this many periods of each other are the same moment.


class Shelves(NamedTuple):
    """The state of every item, each at a time of its own. Open orders have a column each."""

    now: Array  # In periods since the test began.
    net_stock: Array  # Stock on hand, less backorders.
    on_order: Array  # 0 in a column that is free.
    arrives: Array  # When each open order will really come, or ∞.
    expected: Array  # When the buyer expects it.

    def with_room(self) -> "Shelves":
        """The same state, with a free column for one more open order."""
        free = np.zeros(len(self.now))
        return self._replace(
            on_order=np.c_[self.on_order, free],
            arrives=np.c_[self.arrives, free + np.inf],
            expected=np.c_[self.expected, free],
        )


class Outcome(NamedTuple):
    """What happened to each item, with a column per period."""

    short: Array  # Units that found no stock.
    stock: Array  # The mean on hand.
    orders: Array
    charges: Array  # For ordering and holding, with any price breaks that were passed up.


def sell_until_review(
    shelves: Shelves,
    outcome: Outcome,
    sales: Array,
    lost: Array,
    review: Array,
    level: Array,
    end: int,
) -> None:
    """Advance each item to its `review` time and until its position is at most `level`.

    None goes into period `end`. This is compiled, since it steps from event to event.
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
