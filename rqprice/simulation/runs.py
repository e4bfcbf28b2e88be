"""Independent replications of a policy, and what they measure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rqprice.arrays import Array, Real
from rqprice.compiling.compiler import compiled
from rqprice.errors import InputError
from rqprice.inputs.order_limits import apply_order_limits
from rqprice.model.demand import LEAST_DEMAND
from rqprice.model.items import Items, Policy
from rqprice.parallel import ordered_map
from rqprice.simulation import events

REPLICATIONS = 40
LEAD_TIMES = 40  # The shortest replication. A quarter as long again is discarded as warm-up.
LUMPS = 20  # Where orders are smaller, this many arrivals count as a cycle.
MAX_OPEN_ORDERS = 100_000
MAX_LUMPS_PER_ORDER = 1e15
MAX_REVIEWS_PER_ORDER = 1e9  # Past this, the clock's rounding error could swallow a review.
LAWS = {
    "poisson": events.POISSON,
    "negative-binomial": events.NEGATIVE_BINOMIAL,
    "gamma": events.GAMMA,
}
_NO_TRACE = np.empty((0, 3))


@dataclass(frozen=True)
class Estimate:
    """A mean over replications, with its standard error and 95% interval."""

    mean: float
    se: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Array) -> "Estimate":
        """By Student's t."""
        mean, se = float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples)))
        half = float(stdtrit(len(samples) - 1, 0.975)) * se
        return cls(mean, se, mean - half, mean + half)


def replicated(run: Callable[[np.random.Generator], Any], seed: int) -> Array:
    """Each of a run's figures, over replications that each have a random stream of their own."""
    streams = np.random.SeedSequence(seed).spawn(REPLICATIONS)
    return np.array(list(ordered_map(run, map(np.random.default_rng, streams)))).T


def estimates(parts: dict[str, Array], service: dict[str, Array]) -> dict[str, Estimate]:
    """Of profit, of its `parts` (the margin, then the charges), and of the service given."""
    margin, *charges = parts.values()
    samples = {"profit": margin - sum(charges)} | parts | service
    return {name: Estimate.of(values) for name, values in samples.items()}


class Simulator:
    """One item under one policy, each a batch of one."""

    def __init__(self, item: Items, policy: Policy) -> None:
        self._item = item.at_order_quantity(policy.order_quantity)
        self._price, R, Q = (float(column[0]) for column in policy)
        law, *figures = _process(item, self._price)
        self._process = process = events.DemandProcess(int(law), *map(float, figures))
        L, T, sd = (float(x[0]) for x in (item.lead_time, item.review_period, item.lead_time_sd))
        self._rate = process.steady + process.scale * process.mean
        endless = np.full(1, np.inf)
        [largest] = apply_order_limits(item, endless, item.max_cover * self._rate).quantity
        self._rule = events.StockRule(R, Q, L, item.lost, T, sd, max(float(largest), Q))
        self._reach = L + T + 2 * sd
        demand_size = process.scale**2 * process.mean * process.dispersion / self._rate
        self._cycle = (
            max(Q, demand_size * (1 if process.law == events.GAMMA else LUMPS)) / self._rate
        )
        self._cycle = max(self._cycle, T)
        self._gap = max(Q / self._rate, T)
        open_orders = L / (self._gap if sd > 0 else self._cycle)
        if open_orders > MAX_OPEN_ORDERS or process.mean * self._cycle > MAX_LUMPS_PER_ORDER:
            raise InputError(
                f"order_quantity is {Q:g}, too far out of scale with demand to simulate: the "
                f"limits are {MAX_OPEN_ORDERS:,} open orders and {MAX_LUMPS_PER_ORDER:g} arrivals "
                "an order"
            )
        if 0 < T < self._cycle / MAX_REVIEWS_PER_ORDER:
            raise InputError(
                f"review_period is {T:g}, too short to simulate beside the time between orders"
            )

    def totals(self, cycles: int, seed: int) -> Array:
        """What `events.simulator` returns, and the time that it covers, for each replication.

        Each has its own random stream, so the result is the same on any number of cores, and two
        policies under one seed see related demand, which sharpens their difference.
        """
        return replicated(partial(self._replication, cycles=cycles / REPLICATIONS), seed)

    def measure(self, cycles: int, seed: int) -> dict[str, Estimate]:
        """Profit, its parts and the service given, per period."""
        return estimates(*self._per_period(self.totals(cycles, seed)))

    def profit_and_fill_rate(self, cycles: int, seed: int) -> tuple[float, float]:
        """Those two from a single replication, which is quicker but gives no standard error."""
        totals = np.array(self._replication(np.random.default_rng(seed), cycles))[:, None]
        parts, service = self._per_period(totals)
        margin, *charges = parts.values()
        return float((margin - sum(charges))[0]), float(service["fill_rate"][0])

    def _replication(self, rng: np.random.Generator, cycles: float) -> tuple[float, ...]:
        horizon = max(cycles * self._cycle, LEAD_TIMES * self._reach)
        # A random start, or near-steady demand would open every window at one point of a cycle.
        warm_up = horizon / 4 + rng.random() * self._gap
        run = compiled(events.simulator)
        return *run(rng, self._process, self._rule, warm_up, horizon, _NO_TRACE), horizon

    def _per_period(self, totals: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """For each replication, the parts of profit and the measures of service."""
        demand, short, orders, area, _, backlog, time = totals
        item = self._item
        # Counts are taken per unit of demand, whose true rate is known. That removes its noise.
        short, orders = (self._rate * count / demand for count in (short, orders))
        # A backlog that the largest orders cannot keep up with is never delivered, or paid for.
        T, largest = self._rule.review_period, self._rule.largest_order
        sold = self._rate - short if item.lost else min(self._rate, largest / T if T else np.inf)
        unit_margin = item.price_paid(np.array([self._price])) - item.unit_cost
        parts = {
            "sales_margin": unit_margin * sold * np.ones(len(short)),
            "ordering_charge": item.order_cost * orders + item.shared_charge,
            "holding_charge": item.holding_cost * area / time,
            "shortage_charge": item.shortage_cost * short + item.backorder_cost * backlog / time,
        }
        service = {
            "fill_rate": (1 - short / self._rate) * (1 - item.surge_share),
            "mean_stock": area / time,
            "orders_per_period": orders,
        }
        return parts, service

    def trace(self, seed: int) -> Array:
        """Rows of time, net stock and position, over about a dozen orders."""
        rule = self._rule
        horizon = max(12 * self._gap, 3 * rule.lead_time, self._cycle)
        rows = np.full((20_000, 3), np.nan)
        compiled(events.simulator)(
            np.random.default_rng(seed), self._process, rule, 3 * horizon, horizon, rows
        )
        return rows[~np.isnan(rows[:, 0])]


def draw_sales(item: Items, prices: Array, lifts: Array, paths: int) -> Array:
    """Seeded rows of sales: a period at each price, with demand multiplied by its lift."""
    rng = np.random.default_rng(0)
    size = (paths, len(prices))
    process: tuple[Real, ...] = _process(item, prices)
    law, steady, scale, mean, d = process
    mean, scale = (mean * lifts, scale) if item.family.demand == "counts" else (mean, scale * lifts)
    if law == events.GAMMA:
        return steady * lifts + scale * rng.gamma(mean / d, d, size)
    rate = mean if law == events.POISSON else rng.gamma(mean / (d - 1), d - 1, size)
    return steady * lifts + scale * rng.poisson(rate, size)


def _process(item: Items, price: Real) -> events.DemandProcess:
    """One item's demand at a price, or at each of an array of them."""
    form, _, noise, _ = item.family
    assert isinstance(noise, type), "lead_time_noise describes no demand process"
    y: Real = item.curve_at(np.atleast_1d(price))
    mu = item.mu[0]
    variance = item.variance[0]
    y = y if np.ndim(price) else y[0]
    if form == "counts":
        steady = 0.0
        scale = 1.0
        mu = np.maximum(y, LEAST_DEMAND)
        variance = mu * float(item.dispersion[0])
    else:
        steady, scale = (y, 1.0) if form == "additive" else (0.0, y)
    if noise.process != noise.name:  # All of demand is approximated by a gamma process.
        steady, mu = 0.0, mu + steady
    return events.DemandProcess(LAWS[noise.process], steady, scale, mu, variance / mu)
