"""Discrete-event simulation of an (R, nQ) policy. The module `runs` compiles and calls the loop.

Demand is a constant flow plus a jump process: Poisson, compound Poisson with logarithmic demand
sizes (negative binomial), or gamma. When the inventory position (stock on hand plus on order, less
backorders) is at or below R, the smallest multiple of Q that raises it above R is ordered. A demand
that exceeds the stock is partly filled. Under periodic review, the order waits for the next review,
counts as a single order, and is capped at the maximum order size.

When few arrivals are expected before the next event, they are sampled individually. Otherwise the
total demand over an interval is sampled at once, and any threshold crossing is located by
bisection, sampling from the bridge of the process (its distribution given the total). The computing
time per order is therefore almost independent of the sales volume.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rqprice.arrays import Array
from rqprice.compiling import compilable

POISSON, NEGATIVE_BINOMIAL, GAMMA = range(3)
MAX_INDIVIDUAL_ARRIVALS = (
    100.0  # Expected arrivals up to which sampling each is faster than bisection.
)
BISECTIONS = 30  # Locates a crossing to within 10⁻⁹ of the interval's length.
# Bisection stops when an interval's expected demand is this fraction of a typical demand size,
# since the interval then holds essentially one jump.
SINGLE_JUMP_FRACTION = 0.01


class DemandProcess(NamedTuple):
    """Parameters of a demand process: demand per period is `steady` + `scale`·ε.

    `law` is the distribution of ε (`POISSON`, `NEGATIVE_BINOMIAL` or `GAMMA`), `mean` is its mean
    per period, and `dispersion` is its variance-to-mean ratio.
    """

    law: int
    steady: float
    scale: float
    mean: float
    dispersion: float


class StockRule(NamedTuple):
    """An (R, Q) policy with its lead time, review period and order cap. Times are in periods.

    `lost` selects lost sales rather than backorders. A `review_period` of 0 is continuous review.
    """

    reorder_point: float
    order_quantity: float
    lead_time: float
    lost: bool
    review_period: float = 0.0
    lead_time_sd: float = 0.0
    largest_order: float = math.inf


@compilable
def _increment(rng: Generator, process: DemandProcess, span: float) -> float:
    """Sample the total of the demand noise ε over an interval of `span` periods."""
    mean = process.mean * span
    d = process.dispersion
    if process.law == GAMMA:
        return rng.gamma(mean / d, d)
    return float(rng.poisson(mean if process.law == POISSON else rng.gamma(mean / (d - 1), d - 1)))


@compilable
def _first_half(rng: Generator, process: DemandProcess, half: float, total: float) -> float:
    """Sample the noise ε in the first half of an interval, given the interval's `total`.

    `half` is the length of each half. The bridge is binomial for Poisson noise, beta-binomial for
    negative binomial noise, and beta for gamma noise.
    """
    if total == 0:
        return 0.0
    if process.law == POISSON:
        return float(rng.binomial(int(total), 0.5))
    shape = process.mean * half / (process.dispersion - (process.law == NEGATIVE_BINOMIAL))
    share = rng.beta(shape, shape)
    return total * share if process.law == GAMMA else float(rng.binomial(int(total), share))


@compilable
def _sample_until_threshold(
    rng: Generator, process: DemandProcess, span: float, room: float
) -> tuple[float, float, float, float]:
    """Sample demand for `span` periods, or until cumulative demand reaches `room` units.

    Returns the elapsed time, the demand before the stopping time, the time integral of cumulative
    demand, and the size of the jump that reaches `room` (0 if `room` is not reached).
    """
    steady, scale = process.steady, process.scale
    noise = _increment(rng, process, span)
    whole = steady * span + scale * noise
    if whole < room:
        return span, whole, whole * span / 2, 0.0
    time = flow = integral = 0.0
    shortest_span = (
        SINGLE_JUMP_FRACTION * scale * process.dispersion / (steady + scale * process.mean)
    )
    for _ in range(BISECTIONS):
        if span < shortest_span:
            break
        span /= 2
        first = _first_half(rng, process, span, noise)
        part = steady * span + scale * first
        if flow + part < room:
            integral += (flow + part / 2) * span
            time += span
            flow += part
            noise -= first
        else:
            noise = first
    span *= rng.random()
    demand_size = max(steady * span + scale * noise, room - flow)
    return time + span, flow, integral + flow * span, demand_size


@compilable
def _sample_lead_time(rng: Generator, mean: float, sd: float) -> float:
    """Sample a gamma-distributed lead time, or return `mean` if `sd` is 0."""
    return rng.gamma((mean / sd) ** 2, sd * sd / mean) if sd > 0 else mean


@compilable
def _advance_to_next_arrival(
    wait: float, process: DemandProcess, span: float, room: float
) -> tuple[float, float, float, float]:
    """Advance to the next arrival, `wait` periods away, unless `span` or `room` comes first.

    `span` limits the time, and `room` limits the constant flow of demand. Returns the elapsed time,
    the flow in that time, the time integral of the flow, and `process.scale` if the arrival
    occurred or else 0. The caller samples `wait`, because passing the random generator for every
    arrival halves the speed.
    """
    time = wait
    demand_size = process.scale
    if time >= span:
        time = span
        demand_size = 0.0
    flow = process.steady * time
    if flow >= room:
        time = room / process.steady
        flow = room
        demand_size = 0.0
    return time, flow, flow * time / 2, demand_size


@compilable
def _insert(due: Array, batches: Array, head: int, tail: int, date: float, size: float) -> None:
    """Insert an order of `size` batches, due at `date`, into the queue of outstanding orders.

    The queue is `due[head:tail]` and `batches[head:tail]`, sorted by due date. The caller must
    increment `tail`.
    """
    place = tail
    while place > head and due[place - 1] > date:
        due[place], batches[place] = due[place - 1], batches[place - 1]
        place -= 1
    due[place], batches[place] = date, size


def simulator(
    rng: Generator,
    process: DemandProcess,
    rule: StockRule,
    warm_up: float,
    horizon: float,
    trace: Array,
) -> tuple[float, float, float, float, float, float]:
    """Simulate one replication, and return totals over the `horizon` periods after `warm_up`.

    The totals are units demanded, units short, orders placed, on-hand stock in unit-periods,
    arrivals that were sampled individually, and backorders in unit-periods. `trace` is filled,
    until it is full, with rows of (time, net stock, inventory position).
    """
    R, Q, lead_time, lost, review, lead_sd, largest = rule
    law, steady, scale, mean, d = process
    rate = steady + scale * mean
    arrival_rate = mean * math.log(d) / (d - 1) if law == NEGATIVE_BINOMIAL else mean
    longest = 20 * horizon / len(trace) if len(trace) else math.inf
    slack = 1e-9 * min(Q, rate * horizon)

    due, batches = np.empty(64), np.empty(64)  # Outstanding orders, sorted by due date.
    head = tail = traced = 0
    net = (math.floor(R / Q + 1e-9) + 1) * Q
    now = on_order = demand = short = orders = area = demand_sizes = backlog = 0.0
    end = warm_up
    warm = False
    next_review = math.inf  # Time of the next review that will order; infinite if none is due.

    while True:
        if now >= end:
            if warm:
                return demand, short, orders, area, demand_sizes, backlog
            end = warm_up + horizon
            warm = True
            demand = short = orders = area = demand_sizes = backlog = 0.0

        # Find the demand until the next threshold (R or zero stock), and the time until the next
        # scheduled event.
        room = net + on_order * Q - R if next_review == math.inf else math.inf
        if net > 0:
            room = min(room, net)
        elif lost:
            room = math.inf
        until = min(min(end, due[head]) if head < tail else end, now + longest, next_review)
        span = until - now

        # Sample demand up to whichever comes first, and fill it from stock.
        if law == GAMMA or arrival_rate * min(span, room / rate) > MAX_INDIVIDUAL_ARRIVALS:
            reach = (1.5 * room + scale * d) / rate
            time, flow, integral, demand_size = _sample_until_threshold(
                rng, process, min(span, reach), room
            )
        else:
            wait = rng.standard_exponential() / arrival_rate
            time, flow, integral, demand_size = _advance_to_next_arrival(wait, process, span, room)
            if demand_size > 0:
                demand_sizes += 1
                if law == NEGATIVE_BINOMIAL:
                    demand_size *= rng.logseries(1 - 1 / d)

        now = until if time == span else now + time
        taken = flow + demand_size
        demand += taken
        if net > 0:
            area += net * time - integral
        elif not lost:
            backlog += integral - net * time
        if taken > net:
            short += taken - max(net, 0.0)
        net -= taken
        if net < slack and (lost or net > -slack):
            net = 0.0

        if warm and traced + 1 < len(trace):
            trace[traced] = now - warm_up, net, net + on_order * Q
            traced += 1

        # Order as many batches of Q as lift the position above R, if an order may go out now.
        gap = R + slack - net - on_order * Q
        if gap >= 0 and review > 0 and next_review == math.inf:
            next_review = (math.floor(now / review) + 1) * review
        count = (
            math.floor(gap / Q) + 1.0 if gap >= 0 and (review == 0 or now >= next_review) else 0.0
        )
        short_by = max(count - largest / Q, 0.0) if review > 0 else 0.0
        count -= short_by
        while count > 0:
            if tail == len(due):
                due = np.concatenate((due[head:], np.empty(tail - head + 64)))
                batches = np.concatenate((batches[head:], np.empty(tail - head + 64)))
                head, tail = 0, tail - head
            size = 1.0 if lead_sd > 0 and review == 0 else count  # Lead times are independent.
            _insert(
                due, batches, head, tail, now + _sample_lead_time(rng, lead_time, lead_sd), size
            )
            tail += 1
            on_order += size
            count -= size
            next_review = math.inf
            orders += 1.0 if review > 0 else size
        if short_by > 0 and R + slack - net - on_order * Q >= 0:  # The next review orders too.
            next_review = (round(now / review) + 1) * review
        # Receive the orders that are due.
        while head < tail and due[head] <= now:
            net += batches[head] * Q
            on_order -= batches[head]
            head += 1

        if warm and traced < len(trace):
            trace[traced] = now - warm_up, net, net + on_order * Q
            traced += 1
