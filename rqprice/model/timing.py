"""Service and stock when orders wait for a review, or take a varying time to arrive.

Review every T. The position after a review is uniform between R and R + Q, and alone decides the
stock from L to L + T later. Averaging over that window is exact with backorders.

A varying lead time. It adds ν²·Var(L) to the variance of demand in the window. Where orders are
small they overtake each other, their delays average out, and less is added.

Lost sales. The share lost lies between two figures of the same policy under backorders: the share
short, and the mean backlog over the demand in L + T/2. A network fitted to simulation says where.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, Real
from rqprice.compiling import compilable
from rqprice.model.demand import Demand, demand_size_of, spread_of
from rqprice.model.exposure import (
    GAMMA,
    Exposure,
    Process,
    grain_of,
    losses_over,
    nudge_of,
    out_of_reach,
)
from rqprice.model.network import network, weights
from rqprice.model.noise import DISCRETE, NOISES
from rqprice.model.record import Record

NEGATIVE_BINOMIAL = list(NOISES).index("negative-binomial")
OVERTAKING = 6 / np.sqrt(np.pi)  # Orders closer than this many deviations of L share its variance.
LEAST_ORDER = 1e-4  # In deviations of demand. A smaller Q changes nothing but rounding error.
# With no review, the shortage is a difference of backlogs over a short window, which magnifies
# their rounding error, and a search then follows that noise. These figures are approximate anyway,
# so the window is this many times wider than that of the exact ones.
WIDER_WINDOW = 32
NODES, SHARES = np.polynomial.legendre.leggauss(6)
WEIGHTS = weights("timing")


class Service(NamedTuple):
    """How well a policy serves, and the ordering and stock that this takes, per period."""

    fill_rate: float
    stock: float
    orders: float
    backlog: float  # The mean number of units backordered.


class Bounds(NamedTuple):
    """Bounds and rough values for a policy, which the network's factors then correct."""

    most: Real  # The share lost.
    least: Real
    net: Real  # The mean stock less backlog, under backorders.
    transit: Real  # Demand in L + T/2.
    swing: Real  # The scale on which a stock-out shifts the position.


@compilable
def is_irregular(item: Record) -> bool:
    """Whether the item has a review period or a lead time that varies."""
    return item.review_period + item.lead_time_sd > 0


@compilable
def service(item: Record, process: Process, R: float, Q: float) -> Service:
    """The service of (R, Q): by formula for backorders, and by the network for lost sales."""
    bounds, inputs, backordered = surrogate_features(item, process, R, Q)
    if not (item.lost and bounds.most > 0):
        return backordered
    lost, stock = corrected(bounds, network(WEIGHTS, inputs))
    # Lost sales mean fewer orders, unless there is one at every review anyway.
    batches = min(backordered.orders * Q / process.demand.rate, 1.0)
    return Service(1 - lost, stock, backordered.orders * (1 - lost) ** batches, 0.0)


@compilable
def surrogate_features(
    item: Record, process: Process, R: float, Q: float
) -> tuple[Bounds, tuple[float, ...], Service]:
    """A policy's bounds, the network's inputs, and what it would do under backorders."""
    demand = process.demand
    T = item.review_period
    L = item.lead_time
    rate = demand.rate
    spread = spread_of(demand, L + T)
    Q = max(Q, LEAST_ORDER * spread) if T > 0 else Q
    orders = rate / Q
    if T > 0 and (process.unit or 1e-3 * rate * T < Q):  # Reviews that order: E[min(D, Q)]/Q.
        beyond = 0.0 if out_of_reach(process, Q, T, 0.0) else _loss(item, process, Q, T)
        orders = min((rate * T - beyond) / Q, 1.0) / T
    elif T > 0:
        orders = (_loss(item, process, 0.0, T) - _loss(item, process, Q, T)) / Q / T
    late = rate * item.lead_time_sd
    apart = min(rate / orders / (OVERTAKING * late), 1.0) if late > 0 else 1.0
    added = late**2 * apart * (2 - apart)
    low, high = _window(item, process, R, added), _window(item, process, R + Q, added)
    short = min(max(low.short - high.short, 0.0) / Q, 1.0)
    backlog = max(low.backlog - high.backlog, 0.0) / Q
    transit = rate * (L + T / 2)
    net = R + (Q + process.unit) / 2 - transit
    demand_size = demand_size_of(demand)

    large = Q / (Q + rate * T)
    most = short / (1 + large * short)
    least = min(max(backlog / (transit + Q / 2 + demand_size / 2), 1e-3 * most), most)
    spread = np.sqrt(spread**2 + added)
    grain = grain_of(process)
    inputs = (
        np.sqrt(np.sqrt(short)),
        np.sqrt(least / max(most, 1e-300)),
        Q / (Q + max(R, 0.0) + process.unit / 2),
        large,
        T / (L + T),
        np.sqrt(Q / (Q + spread)),
        np.sqrt(spread / (spread + transit)),
        np.sqrt(demand_size / (demand_size + 2 * spread)),
        grain / max(Q, grain),
        np.sqrt(added) / spread,
        apart,
        max(net + backlog, 0.0) / (max(net + backlog, 0.0) + backlog + spread),
    )
    bounds = Bounds(most, least, net, transit, Q + rate * T / 2 + demand_size)
    return bounds, inputs, Service(1 - short, net + backlog, orders, backlog)


@compilable
def corrected(bounds: Bounds, outputs: tuple[Real, Real, Real]) -> tuple[Real, Real]:
    """The share of demand lost and the mean stock, given the network's outputs."""
    most, least, net, transit, swing = bounds
    between, factor, resting = outputs
    lost = most * (least / most) ** between * np.exp(factor)
    lost = np.minimum(np.maximum(lost, least / 2), np.minimum(2 * most, 0.999))
    return lost, net + lost * (transit + resting * swing)


@compilable
def _window(item: Record, process: Process, level: float, added: float) -> Exposure:
    """The exposure at a level: at the window's end, and in the mean over it."""
    rate = process.demand.rate
    L = item.lead_time
    T = item.review_period
    if out_of_reach(process, level, L + T, added):
        return Exposure(0.0, 0.0, 0.0)
    margin = max(WIDER_WINDOW * nudge_of(process, L) - T / 2, 0.0)
    early = max(L - margin, 0.0)
    late = L + T + margin
    before = _delayed(process, level, early, added, item.tails[1])[1]
    loss, after = _delayed(process, level, late, added, item.tails[2])
    short = (after - before) / (rate * (late - early))
    # With lost sales the backlog is only a bound, so it is taken to grow as a power of the time.
    # But a steady flow beneath the lumps makes it bend wherever that flow reaches the level.
    if (item.lost and process.demand.steady == 0) or margin > 0:
        share = short / (short + loss) if min(short, loss) > 0 else 0.5
        return Exposure(loss, short, before + share * (after - before))
    # Gauss's rule, over the part of the window in which demand can reach the level.
    start = min(
        max((level - 5 * np.sqrt(spread_of(process.demand, late) ** 2 + added)) / rate, L), late
    )
    backlog = 0.0
    for i in range(len(NODES)):
        time = start + (late - start) * (NODES[i] + 1) / 2
        backlog += SHARES[i] * _delayed(process, level, time, added, item.tails[0])[1]
    return Exposure(loss, short, backlog * (late - start) / (2 * T))


@compilable
def _loss(item: Record, process: Process, level: float, time: float) -> float:
    return losses_over(process, level, time, item.tails[0])[0]


@compilable
def _delayed(
    process: Process, level: float, time: float, added: float, tails: Array
) -> tuple[float, float]:
    """`losses_over`, with more variance: a negative binomial for whole lumps, or else a gamma.

    Lumps on top of a steady flow stay so, unless the added variance is what matters most.
    """
    noise, (rate, steady, scale, mean, variance), unit, smooth = process
    extra = added / scale**2 / max(time, 1e-300)
    if extra > 1e-6 * variance:
        if steady > 0 and extra > variance:
            noise = GAMMA
            steady = 0.0
            mean = rate / scale
        elif DISCRETE[noise]:
            noise = NEGATIVE_BINOMIAL
        variance += extra
    demand = Demand(rate, steady, scale, mean, variance)
    return losses_over(Process(noise, demand, unit, smooth), level, time, tails)
