"""ℓ, the units lost per order, for which no general formula is known.

With one order open and small lumps, ℓ is the shortage past R: the loss S = E[(D − R)⁺], plus what
the undershoot adds. Two things complicate it.

Lumps that are large beside Q. A stock-out puts the position at a multiple of Q, so it is not
uniform, and the long-run undershoot overstates the real one.

Several orders open. If every stock-out were shared by all m of them, S/m would be lost per order: a
lower bound, which is reached when the shelf is mostly empty. If none were shared, S would.

Each gets a factor that is 1 where the formula is exact, and is otherwise fitted to simulation.
docs/performance.md has the errors.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Real
from rqprice.compiling import compilable
from rqprice.model.demand import MULTIPLICATIVE, demand_size_of, spread_of
from rqprice.model.exposure import POISSON, Exposure, Process, grain_of
from rqprice.model.network import network, weights
from rqprice.model.noise import Moments, tail_of
from rqprice.model.record import Record

MANY = 32  # Open orders from which the step between one count and the next is smoothed away.
WEIGHTS = weights("lost_sales")


class Situation(NamedTuple):
    """The figures of a policy that the network's correction factors multiply."""

    loss: Real  # S
    undershoot: Real  # What it adds to S.
    most: Real  # m
    rarity: Real  # Of stock-outs: from 0, when they never end, to 1.
    lumpiness: Real  # From 0, for lumps of one size or none, to 1, for ones that dwarf Q.


@compilable
def most_open(reorder_point: float, order_quantity: float, unit: float) -> float:
    """m, the orders that are open when the shelf is empty."""
    ratio = reorder_point / order_quantity
    if ratio + 1e-9 < MANY - 1:
        return np.floor(ratio + 1e-9) + 1
    return ratio + (1 + unit / order_quantity) / 2


@compilable
def lost_per_order(
    item: Record, process: Process, low: Exposure, R: float, Q: float, most: float
) -> tuple[float, float]:
    """ℓ, and how far stock-outs raise the mean position above R + Q/2, over the fill rate."""
    lost = max(low.short, 0.0)
    raised = most * lost
    if lost > 0 and (most > 1 or process.noise != POISSON):
        situation, inputs = surrogate_features(item, process, low, R, Q, most)
        lost, raised = corrected(situation, network(WEIGHTS, inputs))
    least = (process.demand.rate * item.lead_time - R - process.unit) / most
    unit = process.unit
    if process.noise == POISSON and most > 1 and 2 * unit > Q:
        exact = unit * _erlang(process.demand.mean * item.lead_time, R / unit)
        lost += (exact - lost) * (2 - Q / unit)  # In full at Q = 1, and not at all at Q = 2.
        raised = most * lost
    elif process.noise == POISSON and item.form == MULTIPLICATIVE:
        least = max(least, process.demand.scale / most - Q)  # No lump finds more than mQ.
    return (lost, raised) if lost >= least else (least, raised + most * (least - lost))


@compilable
def surrogate_features(
    item: Record, process: Process, low: Exposure, R: float, Q: float, most: float
) -> tuple[Situation, tuple[float, ...]]:
    """A policy's situation, and the network's inputs, none of which has a unit."""
    demand = process.demand
    L = item.lead_time
    spread = spread_of(demand, L)
    demand_size = demand_size_of(demand)
    steady = demand.steady / demand.rate
    grain = grain_of(process)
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
    """What `lost_per_order` returns, given the network's outputs."""
    loss, undershoot, most, rarity, lumpiness = situation
    sharing, shortening, resting = outputs
    lost = loss + undershoot * np.exp(lumpiness * shortening)
    lost *= (1 + rarity * (most**sharing - 1)) / most
    return lost, lost * (most + lumpiness * resting)


@compilable
def _erlang(load: float, z: float) -> float:
    """Units lost per order when each arrival takes a whole order: Erlang's, for z + 1 servers."""
    _, density, above = tail_of(POISSON, Moments(load, load), z + 1)
    within = 1 - above - density
    if within > 1e-4:
        return density / within
    # Far below the mean that difference has no digits left, and a continued fraction takes over.
    denominator = load - z + 60
    for k in range(30, 0, -1):
        denominator = load - z + 2 * (k - 1) + k * max(z - k + 1, 0.0) / denominator
    return denominator / (z + 1)
