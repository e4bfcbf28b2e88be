"""Run a reorder rule against given sales, each period's spread evenly across it."""

import numpy as np

from rqprice.arrays import Array
from rqprice.simulation.events import Rule


def replay(paths: Array, rule: Rule) -> Array:
    """Units short, orders and unit-periods of stock for each path, from R + Q in stock."""
    R, Q, lead_time, lost = rule
    totals = np.zeros((len(paths), 3))
    for number, path in enumerate(paths):
        due = np.empty(int(path.sum() / Q) + 2)
        arrived = placed = 0
        net, room, short, area = R + Q, Q, 0.0, 0.0  # `room` is the position less R.
        for period, rate in enumerate(path):
            now = float(period)
            while now < period + 1:
                selling = rate > 0 and (net > 0 or not lost)
                arrival = due[arrived] if arrived < placed else np.inf
                reorder = now + room / rate if selling else np.inf
                empty = now + net / rate if rate > 0 and net > 0 else np.inf
                then = min(period + 1.0, arrival, reorder, empty)
                taken = rate * (then - now)
                if net > 0:
                    area += (net - taken / 2) * (then - now)
                else:
                    short += taken
                if selling:
                    net, room = 0.0 if then == empty else net - taken, room - taken
                if then == reorder or room < 1e-9 * Q:
                    due[placed], placed, room = then + lead_time, placed + 1, Q
                if then == arrival:
                    net, arrived = net + Q, arrived + 1
                now = then
        totals[number] = short, float(placed), area
    return totals
