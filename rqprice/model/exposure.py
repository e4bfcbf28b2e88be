"""How far demand overruns a level of the inventory position during a lead time.

Write D for the demand in a lead time. An order is placed when the position reaches R, or when a
lump carries it some undershoot U below. The expected shortage per order, E[(D + U − R)⁺], is then
exactly the rate at which E[((D − R)⁺)²]/2 grows with the lead time, divided by the demand rate.

That holds when the position moves continuously in the long run. When it stays on a lattice of
whole lumps, the sum over lattice points takes the place of the integral.
"""

import math
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import compilable
from rqprice.model.demand import COUNTS, TINY, Demand, demand_size_of, z_of
from rqprice.model.noise import DISCRETE, IS_PROCESS, NOISES, Moments, losses
from rqprice.model.record import Record

POISSON, GAMMA = (list(NOISES).index(name) for name in ("poisson", "gamma"))
NUDGE = 1e-4  # The step of a central difference in lead-time demand, in standard deviations.


class Process(NamedTuple):
    """Demand as a process that never goes negative."""

    noise: int
    demand: Demand
    unit: float  # The spacing of the lattice on which the position stays, or 0 if there is none.
    smooth: bool  # Whether to extend the lattice's figures smoothly to the levels in between.


class Exposure(NamedTuple):
    """How far the demand D in a lead time is expected to exceed a level of stock x."""

    loss: float  # E[(D − x)⁺]
    short: float  # E[(D + U − x)⁺]
    backlog: float  # E[(D − y)⁺], summed over the positions y above x


@compilable
def process_of(item: Record, demand: Demand, multiple: float, smooth: bool) -> Process:
    """The process, under orders that are multiples of some quantity."""
    if not IS_PROCESS[item.noise]:  # All of demand is approximated by a gamma process.
        rate, _, scale, _, variance = demand
        return Process(GAMMA, Demand(rate, 0.0, scale, rate / scale, variance), 0.0, False)
    demand_sizes = multiple / demand.scale
    whole = item.form == COUNTS or (
        demand_sizes > 0.5 and abs(demand_sizes - np.rint(demand_sizes)) < 1e-10
    )
    lattice = DISCRETE[item.noise] and demand.steady < 1e-12 and whole
    return Process(item.noise, demand, demand.scale if lattice else 0.0, smooth and lattice)


@compilable
def exposure(item: Record, process: Process, level: float) -> Exposure:
    """The expected excess of a lead time's demand over this level of stock."""
    rate = process.demand.rate
    L = item.lead_time
    if out_of_reach(process, level, L, 0.0):
        return Exposure(0.0, 0.0, 0.0)
    nudge = nudge_of(process, L)
    early = max(L - nudge, 0.0)
    late = L + nudge
    S, S2 = losses_over(process, level, early, item.tails[1])
    S_late, S2_late = losses_over(process, level, late, item.tails[2])
    return Exposure((S + S_late) / 2, (S2_late - S2) / (rate * (late - early)), (S2 + S2_late) / 2)


@compilable
def out_of_reach(process: Process, level: float, time: float, added: float) -> bool:
    """Whether demand, with some `added` variance, passes a level by under 10⁻¹¹ of a lump."""
    mean = process.demand.rate * time
    demand_size = demand_size_of(process.demand)
    demand_size += added / mean if added > 0 else 0.0
    return level > mean + 8 * np.sqrt(demand_size * mean) + 26 * max(demand_size, grain_of(process))


@compilable
def grain_of(process: Process) -> float:
    """The smallest lump of demand, which is 0 where noise takes any value."""
    return process.demand.scale if DISCRETE[process.noise] else 0.0


@compilable
def nudge_of(process: Process, time: float) -> float:
    """A small step in time: a power of two, so that a small change of price keeps its tails."""
    rate = process.demand.rate
    demand_size = demand_size_of(process.demand)
    sd = np.sqrt(demand_size * rate * time)
    return math.ldexp(0.5, math.frexp((NUDGE * sd + 1e-7 * demand_size) / rate + 1e-7 * time)[1])


@compilable
def losses_over(process: Process, level: float, time: float, tails: Array) -> tuple[float, float]:
    """For the demand over some time: its loss at a level, and the sum of those at all above."""
    demand = process.demand
    span = max(time, TINY)
    noise = Moments(demand.mean * span, demand.variance * span)
    S, S2 = losses(process.noise, noise, z_of(demand, time, level), process.smooth, tails)
    return demand.scale * S, demand.scale * (demand.scale * S2 - process.unit * S / 2)
