"""Fill rate and stock of an (R, Q) policy under periodic review or a stochastic lead time.

Periodic review, every T periods. The inventory position after a review is uniform between R and R +
Q, and determines the stock from L to L + T periods later. Averaging over that interval is exact
with backorders.

Stochastic lead time. It adds ν²·Var(L) to the variance of demand in the protection interval.
Frequent orders cross, so their delays partly average out and less variance is added.

Lost sales. The fraction of demand lost is bracketed by two quantities of the same policy under
backorders: the fraction backordered, and the mean backlog divided by the demand in L + T/2. A
neural-network surrogate fitted to simulation interpolates between them.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, Real
from rqprice.compiling import compilable
from rqprice.model.demand import Demand, demand_size_of, reorder_point_scale
from rqprice.model.exposure import (
    GAMMA,
    Exposure,
    Process,
    is_shortage_negligible,
    losses_over,
    smallest_demand_size,
    time_difference_step,
)
from rqprice.model.network import network, weights
from rqprice.model.noise import DISCRETE, NOISES
from rqprice.model.record import Record

NEGATIVE_BINOMIAL = list(NOISES).index("negative-binomial")
# Order crossing reduces the added variance when orders are fewer than this many standard deviations
# of the lead time apart.
OVERTAKING = 6 / np.sqrt(np.pi)
# Lower bound on Q, in standard deviations of demand. A smaller Q only adds rounding error.
LEAST_ORDER = 1e-4
# Under continuous review the shortage is a finite difference of backlogs over a short interval,
# which amplifies rounding error and misleads the optimiser. The results here are approximate
# anyway, so the difference step is this multiple of the step in the exact formulae.
DIFFERENCE_STEP_FACTOR = 32
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)
WEIGHTS = weights("timing")


class Service(NamedTuple):
    """A policy's fill rate, mean on-hand stock, orders per period and mean backlog."""

    fill_rate: float
    stock: float
    orders: float
    backlog: float  # The mean number of units backordered.


class Bounds(NamedTuple):
    """Approximate bounds on the fraction of demand lost, and quantities that give mean stock.

    `corrected` combines them with the outputs of a neural-network surrogate.
    """

    most: Real  # Upper estimate of the fraction of demand lost.
    least: Real  # Lower estimate of the same fraction.
    net: Real  # The mean stock less backlog, under backorders.
    transit: Real  # Demand in L + T/2.
    swing: Real  # Scale of the shift in inventory position that a stock-out causes, in units.


@compilable
def has_review_or_random_lead_time(item: Record) -> bool:
    """Return whether the item has periodic review or a stochastic lead time."""
    return item.review_period + item.lead_time_sd > 0


@compilable
def service(item: Record, process: Process, R: float, Q: float) -> Service:
    """Return the fill rate, mean stock, order rate and backlog of the policy (R, Q).

    They are analytic under backorders. Under lost sales, a neural-network surrogate corrects an
    analytic approximation.
    """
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
    """Return a policy's lost-sales `Bounds`, surrogate features and `Service` under backorders.

    The features are the inputs of the neural network that estimates lost sales from the bounds.
    """
    demand = process.demand
    T = item.review_period
    L = item.lead_time
    rate = demand.rate
    spread = reorder_point_scale(demand, L + T)
    Q = max(Q, LEAST_ORDER * spread) if T > 0 else Q
    orders = rate / Q
    if T > 0 and (process.unit or 1e-3 * rate * T < Q):  # Reviews that order: E[min(D, Q)]/Q.
        beyond = 0.0 if is_shortage_negligible(process, Q, T, 0.0) else _loss(item, process, Q, T)
        orders = min((rate * T - beyond) / Q, 1.0) / T
    elif T > 0:
        orders = (_loss(item, process, 0.0, T) - _loss(item, process, Q, T)) / Q / T
    late = rate * item.lead_time_sd
    apart = min(rate / orders / (OVERTAKING * late), 1.0) if late > 0 else 1.0
    added = late**2 * apart * (2 - apart)
    low, high = (
        _protection_interval_exposure(item, process, R, added),
        _protection_interval_exposure(item, process, R + Q, added),
    )
    short = min(max(low.short - high.short, 0.0) / Q, 1.0)
    backlog = max(low.backlog - high.backlog, 0.0) / Q
    transit = rate * (L + T / 2)
    net = R + (Q + process.unit) / 2 - transit
    demand_size = demand_size_of(demand)

    large = Q / (Q + rate * T)
    most = short / (1 + large * short)
    least = min(max(backlog / (transit + Q / 2 + demand_size / 2), 1e-3 * most), most)
    spread = np.sqrt(spread**2 + added)
    grain = smallest_demand_size(process)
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
    """Return (fraction of demand lost, mean stock), from `bounds` and the network's `outputs`.

    The network is the lost-sales surrogate, evaluated on the result of `surrogate_features`.
    """
    most, least, net, transit, swing = bounds
    between, factor, resting = outputs
    lost = most * (least / most) ** between * np.exp(factor)
    lost = np.minimum(np.maximum(lost, least / 2), np.minimum(2 * most, 0.999))
    return lost, net + lost * (transit + resting * swing)


@compilable
def _protection_interval_exposure(
    item: Record, process: Process, level: float, added: float
) -> Exposure:
    """Return the `Exposure` at inventory position `level` over the protection interval.

    `loss` is the value at time L + T. `short` and `backlog` are averages from L to L + T. `added`
    is the extra demand variance due to a stochastic lead time. L is the lead time and T is the
    review period, so the protection interval is L + T.
    """
    rate = process.demand.rate
    L = item.lead_time
    T = item.review_period
    if is_shortage_negligible(process, level, L + T, added):
        return Exposure(0.0, 0.0, 0.0)
    margin = max(DIFFERENCE_STEP_FACTOR * time_difference_step(process, L) - T / 2, 0.0)
    early = max(L - margin, 0.0)
    late = L + T + margin
    before = _losses_with_variance(process, level, early, added, item.tails[1])[1]
    loss, after = _losses_with_variance(process, level, late, added, item.tails[2])
    short = (after - before) / (rate * (late - early))
    # With lost sales the backlog only serves as a bound, so it is approximated by a power function
    # of time. That fails if demand has a deterministic component, which puts a kink in the backlog
    # at the time when that component alone reaches the level.
    if (item.lost and process.demand.steady == 0) or margin > 0:
        share = short / (short + loss) if min(short, loss) > 0 else 0.5
        return Exposure(loss, short, before + share * (after - before))
    # Gauss–Legendre quadrature over the times at which demand can reach the level.
    start = min(
        max(
            (level - 5 * np.sqrt(reorder_point_scale(process.demand, late) ** 2 + added)) / rate, L
        ),
        late,
    )
    backlog = 0.0
    for i in range(len(GAUSS_NODES)):
        time = start + (late - start) * (GAUSS_NODES[i] + 1) / 2
        backlog += (
            GAUSS_WEIGHTS[i] * _losses_with_variance(process, level, time, added, item.tails[0])[1]
        )
    return Exposure(loss, short, backlog * (late - start) / (2 * T))


@compilable
def _loss(item: Record, process: Process, level: float, time: float) -> float:
    return losses_over(process, level, time, item.tails[0])[0]


@compilable
def _losses_with_variance(
    process: Process, level: float, time: float, added: float, tails: Array
) -> tuple[float, float]:
    """Return the first- and second-order loss at `level`, with `added` demand variance.

    Demand is over `time` periods. The distribution is moment-matched: discrete noise becomes
    negative binomial. If demand has a deterministic component and the added variance exceeds the
    original variance, all of demand is approximated by a gamma distribution instead. `tails` caches
    recent densities and survival probabilities, and is updated in place.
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
