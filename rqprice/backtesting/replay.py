"""Run reorder rules against given sales, each period's spread evenly across it."""

import heapq
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling.compiler import compiled


class Terms(NamedTuple):
    """For each row: the stock at the start, and how it is replenished."""

    stock: Array
    lead_time: Array
    lead_time_sd: Array
    review_period: Array
    lost: Array


class Outcome(NamedTuple):
    """A column per period."""

    short: Array
    orders: Array
    stock: Array  # The mean on hand.
    closing: Array  # On hand at its end, less backorders.
    bought: Array


def replay(sales: Array, R: Array, Q: Array, terms: Terms, placed: Array | None = None) -> Outcome:
    """R and Q may change by period; a Q of 0 orders nothing.

    `placed` holds orders that are given in advance: a quantity for the start of each period.
    """
    given = (R, Q, 0.0 if placed is None else placed)
    columns = [np.array(np.broadcast_to(x, sales.shape), float, order="C") for x in (sales, *given)]
    rows = Terms(*(np.array(np.broadcast_to(x, len(sales)), float) for x in terms))
    return Outcome(*compiled(_replay)(*columns, rows))  # type: ignore[arg-type, call-arg]


def _replay(sales: Array, R: Array, Q: Array, placed: Array, terms: Terms) -> Array:
    found = np.zeros((5, *sales.shape))
    for row in range(len(sales)):
        lost, review = terms.lost[row] > 0, terms.review_period[row]
        L, sd = terms.lead_time[row], terms.lead_time_sd[row]
        np.random.seed(row)  # noqa: NPY002 (compiled code has a generator of its own)
        open_orders = [(np.inf, 0.0)]  # A heap of due times and quantities.
        net, on_order, reviews = terms.stock[row], 0.0, 0
        for period in range(sales.shape[1]):
            rate, level, size = sales[row, period], R[row, period], Q[row, period]
            now, order = float(period), placed[row, period]
            while now < period + 1:
                gap = level + 1e-9 * size - net - on_order
                if review == 0 or now >= reviews * review - 1e-9:
                    reviews += 1
                    order += (np.floor(gap / size) + 1) * size if size > 0 and gap >= 0 else 0.0
                if order > 0:
                    wait = np.random.gamma((L / sd) ** 2, sd * sd / L) if sd * L > 0 else L  # noqa: NPY002
                    heapq.heappush(open_orders, (now + wait, order))
                    found[1, row, period] += 1 if review > 0 or size == 0 else np.rint(order / size)
                    found[4, row, period] += order
                    on_order, order = on_order + order, 0.0
                while open_orders[0][0] <= now + 1e-9:
                    quantity = heapq.heappop(open_orders)[1]
                    net, on_order = net + quantity, on_order - quantity

                selling = rate > 0 and (net > 0 or not lost)
                chance = reviews * review if review > 0 else np.inf
                if review == 0 and selling and size > 0:
                    chance = now + (net + on_order - level) / rate
                empty = now + net / rate if rate > 0 and net > 0 else np.inf
                then = min(
                    period + 1.0, open_orders[0][0], max(chance, now + 1e-12 * (1 + now)), empty
                )
                taken = rate * (then - now)
                if net > 0:
                    found[2, row, period] += (net - taken / 2) * (then - now)
                else:
                    found[0, row, period] += taken
                if selling:
                    net = 0.0 if then == empty else net - taken
                now = then
            found[3, row, period] = net
    return found
