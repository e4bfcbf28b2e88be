"""Approximate ℓ, the expected lost sales per order, under a continuous-review (R, Q) policy.

No general formula is known. With at most one order outstanding and small demand sizes, ℓ is the
loss function S = E[(D − R)⁺] of lead-time demand D, plus a term for the undershoot of R. Two cases
need a correction.

Demand sizes that are large relative to Q. A stock-out resets the inventory position to a multiple
of Q, so the position is not uniform and the stationary undershoot is an overestimate.

Several orders outstanding. If every stock-out spanned the lead times of all m orders, S/m would be
lost per order. This lower bound is attained when the item is mostly out of stock. If each stock-out
affected only one order, S would be lost.

Each correction is a factor that is 1 where the formula is exact, and otherwise comes from a
neural-network surrogate fitted to simulation. docs/performance.md reports the errors.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Real
from rqprice.compiling import compilable
from rqprice.model.demand import MULTIPLICATIVE, demand_size_of, reorder_point_scale
from rqprice.model.exposure import POISSON, Exposure, Process, smallest_demand_size
from rqprice.model.network import network, weights
from rqprice.model.noise import Moments, tail_of
from rqprice.model.record import Record

MANY_OUTSTANDING_ORDERS = (
    32  # From this number of outstanding orders up, the count is treated as continuous.
)
WEIGHTS = weights("lost_sales")


class Situation(NamedTuple):
    """One policy's analytic shortage terms, from which lost sales are estimated.

    `corrected` combines them with the outputs of a neural-network surrogate.
    """

    loss: Real  # S = E[(D − R)⁺], for lead-time demand D.
    undershoot: Real  # The extra expected shortage that the undershoot of R causes.
    most: Real  # m, the maximum number of outstanding orders.
    rarity: Real  # From 0 (always out of stock) to 1 (never out of stock).
    lumpiness: Real  # Demand-size variability: from 0 (constant size) to 1 (far larger than Q).


@compilable
def max_outstanding_orders(reorder_point: float, order_quantity: float, unit: float) -> float:
    """Return m = ⌊R/Q⌋ + 1, the maximum number of outstanding orders under lost sales.

    For many orders, a linear approximation replaces the step function. `unit` is the lattice
    spacing of the inventory position, or 0.
    """
    ratio = reorder_point / order_quantity
    if ratio + 1e-9 < MANY_OUTSTANDING_ORDERS - 1:
        return np.floor(ratio + 1e-9) + 1
    return ratio + (1 + unit / order_quantity) / 2


@compilable
def lost_per_order(
    item: Record, process: Process, low: Exposure, R: float, Q: float, most: float
) -> tuple[float, float]:
    """Return the expected units lost per order, ℓ, and the stock correction for lost sales.

    The correction, about m·ℓ, is the rise in the mean inventory position caused by stock-outs,
    divided by the fill rate. `low` is the `Exposure` at R, and `most` is m, the maximum number of
    outstanding orders.
    """
    lost = max(low.short, 0.0)
    raised = most * lost
    if lost > 0 and (most > 1 or process.noise != POISSON):
        situation, inputs = surrogate_features(item, process, low, R, Q, most)
        lost, raised = corrected(situation, network(WEIGHTS, inputs))
    least = (process.demand.rate * item.lead_time - R - process.unit) / most
    unit = process.unit
    if process.noise == POISSON and most > 1 and 2 * unit > Q:
        exact = unit * _erlang(process.demand.mean * item.lead_time, R / unit)
        lost += (exact - lost) * (2 - Q / unit)  # Weight 1 at Q = 1 unit, and 0 at Q = 2.
        raised = most * lost
    elif process.noise == POISSON and item.form == MULTIPLICATIVE:
        least = max(least, process.demand.scale / most - Q)  # Stock never exceeds mQ.
    return (lost, raised) if lost >= least else (least, raised + most * (least - lost))


@compilable
def surrogate_features(
    item: Record, process: Process, low: Exposure, R: float, Q: float, most: float
) -> tuple[Situation, tuple[float, ...]]:
    """Return a policy's analytic lost-sales terms and the surrogate's dimensionless features.

    `low` is the `Exposure` at R, and `most` is the maximum number of outstanding orders. The
    surrogate is a neural network that corrects an analytic approximation of lost sales.
    """
    demand = process.demand
    L = item.lead_time
    spread = reorder_point_scale(demand, L)
    demand_size = demand_size_of(demand)
    steady = demand.steady / demand.rate
    grain = smallest_demand_size(process)
    varying = max(demand.scale * (demand.variance / demand.mean) - grain, 0.0)
    loss = min(max(low.loss, 0.0), low.short)
    left = max(loss + R - demand.rate * L, 0.0)  # E[(R − D)⁺]
    situation = Situation(
        loss, low.short - loss, most, left / (left + low.short), varying / (varying + Q)
    )
    return situation, (
        np.sqrt(np.sqrt(low.short / (low.short + spread))),
        (R + process.unit / 2) / Q - most + 1,
        1 / np.sqrt(most),
        np.sqrt(Q / (Q + spread)),
        np.sqrt(Q / (Q + varying)),
        demand_size / (2 * spread),
        grain / max(Q, grain),
        steady,
    )


@compilable
def corrected(situation: Situation, outputs: tuple[Real, Real, Real]) -> tuple[Real, Real]:
    """Apply the surrogate's `outputs`, and return (units lost per order, stock correction).

    The two values are defined in `lost_per_order`. The surrogate is a neural network that corrects
    an analytic approximation of lost sales. `situation` holds the terms of that approximation.
    """
    loss, undershoot, most, rarity, lumpiness = situation
    sharing, shortening, resting = outputs
    lost = loss + undershoot * np.exp(lumpiness * shortening)
    lost *= (1 + rarity * (most**sharing - 1)) / most
    return lost, lost * (most + lumpiness * resting)


@compilable
def _erlang(load: float, z: float) -> float:
    """Return the demands lost per order under a base-stock policy, by Erlang's loss formula.

    The result is B/(1 − B), where B is the blocking probability with z + 1 servers and offered
    `load`.
    """
    _, density, above = tail_of(POISSON, Moments(load, load), z + 1)
    within = 1 - above - density
    if within > 1e-4:
        return density / within
    # Far below the mean that subtraction loses all precision, so use a continued fraction.
    denominator = load - z + 60
    for k in range(30, 0, -1):
        denominator = load - z + 2 * (k - 1) + k * max(z - k + 1, 0.0) / denominator
    return denominator / (z + 1)
