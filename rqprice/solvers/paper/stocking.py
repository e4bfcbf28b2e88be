"""The optimal stocking factor z and order quantity Q at a given price, under the paper's model.

With Q from equation 6 or 11, and s = y(p) for multiplicative demand or else 1, the inventory cost
per period is

    g(z) = √(2hν(K + b·s·S(z))) + h·s·(z − μL + S(z)),

where S is the loss function of the lead-time noise ε_L. With lost sales, g has a single minimum.
With backorders the last S(z) is absent and g is unbounded below as z falls, so the solution is the
local minimum at the critical ratio, if there is one.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.demand import Demand
from rqprice.model.items import Items
from rqprice.model.noise import Noise, Tail
from rqprice.model.paper import safety_factor
from rqprice.solvers.row_operations import choose, put, take

NEWTON_STEPS = 200
DESCENT_STEPS = 2000
# Above this variance of ε_L, discrete noise uses Newton's method before the unit-step descent.
NEWTON_MIN_VARIANCE = 100.0


class Stock(NamedTuple):
    """Each item's optimal stocking factor z at a price, with its demand rate and inventory cost.

    `cost` is per period, and is NaN where the critical ratio has no solution. `density` and
    `survival` describe the lead-time noise at z.
    """

    price: Array
    rate: Array
    cost: Array
    z: Array
    density: Array
    survival: Array

    @property
    def tail(self) -> Tail:
        """z, with the density and the survival function of the lead-time noise ε_L at z."""
        return Tail(self.z, self.density, self.survival)


class Costs(NamedTuple):
    """Coefficients of the inventory cost g(z) = √(fixed + per_short·S) + holding·(z − μL + S).

    z is the stocking factor: the reorder point R on the scale of the lead-time noise. That noise
    has mean μL and loss function S = S(z). Under backorders the last S is omitted.
    """

    fixed: Array
    per_short: Array
    holding: Array

    @classmethod
    def of(cls, items: Items, demand: Demand) -> "Costs":
        """Each item's inventory cost coefficients, given its `demand` at a particular price."""
        both = 2 * items.holding_cost * demand.rate
        s = demand.scale
        return cls(both * items.order_cost, both * items.shortage_cost * s, items.holding_cost * s)

    def at(self, noise: Noise, tail: Tail, lost: bool) -> Array:
        """g(z): the cost per period of ordering, holding and shortage, with the best Q for z."""
        S = noise.loss(tail.z, tail)
        held = tail.z - noise.mean + S if lost else tail.z - noise.mean
        return np.sqrt(self.fixed + self.per_short * S) + self.holding * held

    def odds(self, S: Array | float) -> Array:
        """The ratio bν/(hQ) that sets the critical ratio (equations 7 and 12).

        Q is the optimal order quantity for the loss-function value `S`.
        """
        return self.per_short / (2 * self.holding * np.sqrt(self.fixed + self.per_short * S))


def best_stock(items: Items, price: Array, near: Tail | None = None) -> Stock:
    """Minimise each item's inventory cost over the stocking factor z, at the given price.

    `near` is the noise distribution already evaluated at some z. For discrete noise it is reused as
    the starting point if that z is close.
    """
    demand = items.demand(price)
    noise = items.noise()
    costs = Costs.of(items, demand)
    floor = items.z(demand, np.zeros(len(items))) if noise.signed else np.zeros(len(items))
    z = _guess(noise, costs, items.lost)
    solved = np.ones(len(items), bool)

    if (
        rows := np.flatnonzero(noise.variance > (NEWTON_MIN_VARIANCE if noise.discrete else 0))
    ).size:
        z[rows], solved[rows] = _newton(
            _noise_rows(noise, rows), take(costs, rows), items.lost, z[rows], floor[rows]
        )
    z = np.maximum(z, floor)
    if (idle := (items.shortage_cost == 0) | (items.lead_time == 0)).any():
        z = np.where(idle, floor, z)
        solved = solved | idle

    if noise.discrete:
        tail = _tail_near(noise, np.rint(z), near)
        tail, cost = _integer_descent(noise, costs, items.lost, tail)
        solved |= tail.z > 0
    else:
        tail = noise.tail(z)
        cost = costs.at(noise, tail, items.lost)
    if not items.lost:
        solved &= (costs.odds(noise.loss(tail.z, tail)) > 1) | (items.lead_time == 0)
        cost = np.where(solved, cost, np.nan)
    return Stock(price, demand.rate, cost, *tail)


def _noise_rows(noise: Noise, rows: Array) -> Noise:
    return type(noise)(noise.mean[rows], noise.variance[rows])


def _guess(noise: Noise, costs: Costs, lost: bool) -> Array:
    """A starting z: the normal quantile of the critical ratio at the economic order quantity."""
    k = safety_factor(costs.odds(0.0), lost)
    return noise.mean + k * np.sqrt(noise.variance) - (0.2 if noise.discrete else 0)


def _tail_near(noise: Noise, z: Array, near: Tail | None) -> Tail:
    if near is None:
        return noise.tail(z)
    far = np.flatnonzero((np.abs(z - near.z) > 2) | (near.density < 1e-12))
    tail = Tail(*(np.array(column) for column in near))
    put(tail, far, _noise_rows(noise, far).tail(z[far]))
    return tail


def _newton(noise: Noise, costs: Costs, lost: bool, z: Array, floor: Array) -> tuple[Array, Array]:
    """Solve the critical-ratio equation for z, and return (z, a mask of the items with a solution).

    The method is Newton's on the logarithm of the equation, safeguarded by bisection. `z` is the
    starting point, and `floor` is its lower bound.
    """
    width = np.sqrt(noise.variance) + (0 if noise.signed else noise.variance / noise.mean)
    low = floor
    high = np.maximum(noise.mean, floor) + 60 * width
    z = np.clip(z, low, high)
    tolerance = np.maximum(width * 1e-10, 0.25 * noise.discrete)
    answer = z.copy()
    solved = np.zeros(len(z), bool)
    rows = np.arange(len(z))
    for _ in range(NEWTON_STEPS):
        tail = noise.tail(z)
        S = noise.loss(z, tail)
        below = 1 - tail.survival if lost else 1.0
        residual = np.log(costs.odds(S) * tail.survival / below)
        slope = costs.per_short * tail.survival / (2 * (costs.fixed + costs.per_short * S))
        slope -= tail.density / (tail.survival * below)
        # With backorders, a point where the residual is still rising is left of both roots.
        rightwards = (residual > 0) | ((slope > 0) & (not lost))
        low, high = np.where(rightwards, z, low), np.where(rightwards, high, z)
        step = z - residual / slope
        trusted = (step >= low) & (step <= high) & (slope < 0) & np.isfinite(slope)
        step = np.where(trusted, step, (low + high) / 2)
        answer[rows] = step
        solved[rows] = lost | (residual > -1e-5) | (low == floor[rows])
        going = np.flatnonzero(np.abs(step - z) > tolerance[rows])
        if not going.size:
            break
        noise = _noise_rows(noise, going)
        costs = take(costs, going)
        rows = rows[going]
        z = step[going]
        low = low[going]
        high = high[going]
    return answer, solved


def _integer_descent(noise: Noise, costs: Costs, lost: bool, tail: Tail) -> tuple[Tail, Array]:
    """Minimise inventory cost over integer z by unit steps from `tail.z`, upwards then downwards.

    Returns the noise distribution's `Tail` at the local minimum, and the cost per period there.
    """
    cost = costs.at(noise, tail, lost)
    for move in (type(noise).up, type(noise).down):
        trial = move(noise, tail)
        trial_cost = costs.at(noise, trial, lost)
        better = (trial_cost < cost * (1 - 1e-15)) & (trial.z >= 0)
        tail = choose(better, trial, tail)
        cost = np.where(better, trial_cost, cost)
        rows = np.flatnonzero(better)
        for _ in range(DESCENT_STEPS):
            if not rows.size:
                break
            some = _noise_rows(noise, rows)
            trial = move(some, take(tail, rows))
            trial_cost = take(costs, rows).at(some, trial, lost)
            kept = np.flatnonzero((trial_cost < cost[rows]) & (trial.z >= 0))
            rows = rows[kept]
            put(tail, rows, take(trial, kept))
            cost[rows] = trial_cost[kept]
    return tail, cost
