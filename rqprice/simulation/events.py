"""The event loop, which `runs` compiles.

Demand is a steady flow plus lumps. Whenever stock plus open orders, less backorders, is at or
below R, Q is ordered, as often as it takes to get above R. A lump takes what stock there is.
Under periodic review that waits for the next review, and counts as one order, which is cut to
the largest that is allowed.

Where few lumps come before the next event, they are drawn one by one. Otherwise a whole stretch
of demand is drawn at once, and if it crosses a threshold, the crossing is found by halving the
stretch with the process's own bridge. So an order costs about the same at any sales volume.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rqprice.arrays import Array
from rqprice.compiling import compilable

POISSON, NEGATIVE_BINOMIAL, GAMMA = range(3)
ONE_BY_ONE = 100.0  # Lumps, up to which drawing each is cheaper than halving.
HALVINGS = 30  # Places a crossing within a billionth of its stretch.
SLIVER = 0.01  # A stretch that expects this share of one lump holds, in effect, a single jump.


class DemandProcess(NamedTuple):
    """Demand per period is `steady` + `scale`·ε, where ε has this law, mean and variance ÷ mean."""

    law: int
    steady: float
    scale: float
    mean: float
    dispersion: float


class StockRule(NamedTuple):
    """How stock is managed."""

    reorder_point: float
    order_quantity: float
    lead_time: float
    lost: bool
    review_period: float = 0.0
    lead_time_sd: float = 0.0
    largest_order: float = math.inf


@compilable
def _increment(rng: Generator, process: DemandProcess, span: float) -> float:
    """ε over a span of time."""
    mean = process.mean * span
    d = process.dispersion
    if process.law == GAMMA:
        return rng.gamma(mean / d, d)
    return float(rng.poisson(mean if process.law == POISSON else rng.gamma(mean / (d - 1), d - 1)))


@compilable
def _first_half(rng: Generator, process: DemandProcess, half: float, total: float) -> float:
    """ε over the first of two equal spans, given its total over both."""
    if total == 0:
        return 0.0
    if process.law == POISSON:
        return float(rng.binomial(int(total), 0.5))
    shape = process.mean * half / (process.dispersion - (process.law == NEGATIVE_BINOMIAL))
    share = rng.beta(shape, shape)
    return total * share if process.law == GAMMA else float(rng.binomial(int(total), share))


@compilable
def _leap(
    rng: Generator, process: DemandProcess, span: float, room: float
) -> tuple[float, float, float, float]:
    """Advance by `span`, or to the moment that demand reaches `room`.

    Returns the time taken, the demand before that moment, its integral, and the final lump.
    """
    steady, scale = process.steady, process.scale
    noise = _increment(rng, process, span)
    whole = steady * span + scale * noise
    if whole < room:
        return span, whole, whole * span / 2, 0.0
    time = flow = integral = 0.0
    sliver = SLIVER * scale * process.dispersion / (steady + scale * process.mean)
    for _ in range(HALVINGS):
        if span < sliver:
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
def _delay(rng: Generator, mean: float, sd: float) -> float:
    return rng.gamma((mean / sd) ** 2, sd * sd / mean) if sd > 0 else mean


@compilable
def _next_demand_size(
    wait: float, process: DemandProcess, span: float, room: float
) -> tuple[float, float, float, float]:
    """As `_leap`, but it stops at the first lump, which is due after `wait`.

    The caller draws that, since handing over the generator for every lump halves the speed.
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
    """Put an order among the open ones, which stand by date from `head` to just before `tail`."""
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
    """Totals over `horizon`: demand, units short, orders, stock, lumps drawn singly, and backlog.

    Stock and backlog are in unit-periods.
    `trace` is filled, as far as it goes, with rows of time, net stock and position.
    """
    R, Q, lead_time, lost, review, lead_sd, largest = rule
    law, steady, scale, mean, d = process
    rate = steady + scale * mean
    arrival_rate = mean * math.log(d) / (d - 1) if law == NEGATIVE_BINOMIAL else mean
    longest = 20 * horizon / len(trace) if len(trace) else math.inf
    slack = 1e-9 * min(Q, rate * horizon)

    due, batches = np.empty(64), np.empty(64)  # Open orders, by their dates.
    head = tail = traced = 0
    net = (math.floor(R / Q + 1e-9) + 1) * Q
    now = on_order = demand = short = orders = area = demand_sizes = backlog = 0.0
    end = warm_up
    warm = False
    next_review = math.inf  # At which an order will go out, once that is known.

    while True:
        if now >= end:
            if warm:
                return demand, short, orders, area, demand_sizes, backlog
            end = warm_up + horizon
            warm = True
            demand = short = orders = area = demand_sizes = backlog = 0.0

        # The demand that it takes to reach the next threshold, and the time to the next date.
        room = net + on_order * Q - R if next_review == math.inf else math.inf
        if net > 0:
            room = min(room, net)
        elif lost:
            room = math.inf
        until = min(min(end, due[head]) if head < tail else end, now + longest, next_review)
        span = until - now

        # Draw demand as far as the nearer of those, and meet it.
        if law == GAMMA or arrival_rate * min(span, room / rate) > ONE_BY_ONE:
            reach = (1.5 * room + scale * d) / rate
            time, flow, integral, demand_size = _leap(rng, process, min(span, reach), room)
        else:
            wait = rng.standard_exponential() / arrival_rate
            time, flow, integral, demand_size = _next_demand_size(wait, process, span, room)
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
            size = 1.0 if lead_sd > 0 and review == 0 else count  # Each order has its own delay.
            _insert(due, batches, head, tail, now + _delay(rng, lead_time, lead_sd), size)
            tail += 1
            on_order += size
            count -= size
            next_review = math.inf
            orders += 1.0 if review > 0 else size
        if short_by > 0 and R + slack - net - on_order * Q >= 0:  # The next review orders too.
            next_review = (round(now / review) + 1) * review
        # Take in what has arrived.
        while head < tail and due[head] <= now:
            net += batches[head] * Q
            on_order -= batches[head]
            head += 1

        if warm and traced < len(trace):
            trace[traced] = now - warm_up, net, net + on_order * Q
            traced += 1
