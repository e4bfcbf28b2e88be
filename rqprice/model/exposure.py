"""Expected shortage and backorders over a lead time, at a given inventory position.

Let D be the lead-time demand. An order is placed when the inventory position reaches R, or when a
demand takes it below R by an undershoot U. The expected shortage per order, E[(D + U − R)⁺], equals
the derivative of the second-order loss function E[((D − R)⁺)²]/2 with respect to the lead time,
divided by the demand rate.

That identity holds when the stationary inventory position is continuous. When the position stays on
a lattice of whole demand units, a sum over the lattice points replaces the integral.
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
DIFFERENCE_STEP = (
    1e-4  # The step of a central difference in lead-time demand, in standard deviations.
)


class Process(NamedTuple):
    """One item's demand over time, as a stochastic process with non-negative increments.

    It holds the noise distribution (an index into `NOISES`), the demand per period, and the spacing
    and smoothing of the lattice of inventory positions.
    """

    noise: int
    demand: Demand
    unit: float  # Spacing of the lattice of inventory positions, or 0 if they are continuous.
    smooth: bool  # Whether to interpolate smoothly between lattice points.


class Exposure(NamedTuple):
    """Three expected-shortage terms for lead-time demand D at a stock level x.

    The undershoot U is the amount by which the inventory position is below the reorder point when
    an order is placed.
    """

    loss: float  # E[(D − x)⁺]
    short: float  # E[(D + U − x)⁺]
    backlog: float  # E[(D − y)⁺], summed over the positions y above x


@compilable
def process_of(item: Record, demand: Demand, multiple: float, smooth: bool) -> Process:
    """Return an item's demand `Process` when order sizes are multiples of `multiple` units.

    `smooth` selects smooth interpolation of the loss functions between discrete stock levels.
    """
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
    """Return the loss, shortage and backlog terms of lead-time demand at the stock `level`."""
    rate = process.demand.rate
    L = item.lead_time
    if is_shortage_negligible(process, level, L, 0.0):
        return Exposure(0.0, 0.0, 0.0)
    nudge = time_difference_step(process, L)
    early = max(L - nudge, 0.0)
    late = L + nudge
    S, S2 = losses_over(process, level, early, item.tails[1])
    S_late, S2_late = losses_over(process, level, late, item.tails[2])
    return Exposure((S + S_late) / 2, (S2_late - S2) / (rate * (late - early)), (S2 + S2_late) / 2)


@compilable
def is_shortage_negligible(process: Process, level: float, time: float, added: float) -> bool:
    """Return whether demand over `time` periods has a negligible expected excess over `level`.

    Negligible means below 10⁻¹¹ of a typical demand size. `added` is extra variance of that demand.
    """
    mean = process.demand.rate * time
    demand_size = demand_size_of(process.demand)
    demand_size += added / mean if added > 0 else 0.0
    return level > mean + 8 * np.sqrt(demand_size * mean) + 26 * max(
        demand_size, smallest_demand_size(process)
    )


@compilable
def smallest_demand_size(process: Process) -> float:
    """Return the smallest possible demand size, in units, or 0 for continuous noise."""
    return process.demand.scale if DISCRETE[process.noise] else 0.0


@compilable
def time_difference_step(process: Process, time: float) -> float:
    """Return the time step for a finite-difference derivative at `time`, in periods.

    The step is a power of two, so that cached tail probabilities survive a small change in price.
    """
    rate = process.demand.rate
    demand_size = demand_size_of(process.demand)
    sd = np.sqrt(demand_size * rate * time)
    return math.ldexp(
        0.5, math.frexp((DIFFERENCE_STEP * sd + 1e-7 * demand_size) / rate + 1e-7 * time)[1]
    )


@compilable
def losses_over(process: Process, level: float, time: float, tails: Array) -> tuple[float, float]:
    """Return the first- and second-order loss at `level` for demand over `time` periods.

    On a lattice, the second-order loss takes its discrete form. `tails` is the cache of tail
    probabilities that `noise.losses` uses.
    """
    demand = process.demand
    span = max(time, TINY)
    noise = Moments(demand.mean * span, demand.variance * span)
    S, S2 = losses(process.noise, noise, z_of(demand, time, level), process.smooth, tails)
    return demand.scale * S, demand.scale * (demand.scale * S2 - process.unit * S / 2)
