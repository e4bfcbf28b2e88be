"""Estimate a policy's profit and service level from independent simulation replications."""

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
# Minimum length of a replication, in protection intervals. An additional quarter of the
# replication's length is simulated first and discarded as warm-up.
LEAD_TIMES = 40
MIN_ARRIVALS_PER_CYCLE = 20  # Minimum length of a simulated cycle, in typical demand sizes.
MAX_OPEN_ORDERS = 100_000
MAX_ARRIVALS_PER_ORDER = 1e15
MAX_REVIEWS_PER_ORDER = 1e9  # Beyond this, rounding error in the clock could skip a review.
LAWS = {
    "poisson": events.POISSON,
    "negative-binomial": events.NEGATIVE_BINOMIAL,
    "gamma": events.GAMMA,
}
_NO_TRACE = np.empty((0, 3))


@dataclass(frozen=True)
class Estimate:
    """A mean over replications, with its standard error and 95% confidence interval."""

    mean: float
    se: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Array) -> "Estimate":
        """Return the mean of independent `samples`, with a 95% Student's t confidence interval."""
        mean, se = float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples)))
        half = float(stdtrit(len(samples) - 1, 0.975)) * se
        return cls(mean, se, mean - half, mean + half)


def replicated(run: Callable[[np.random.Generator], Any], seed: int) -> Array:
    """Call `run` once per replication, each time with an independent random stream from `seed`.

    Returns an array with a row for each output of `run` and a column for each replication.
    """
    streams = np.random.SeedSequence(seed).spawn(REPLICATIONS)
    return np.array(list(ordered_map(run, map(np.random.default_rng, streams)))).T


def estimates(parts: dict[str, Array], service: dict[str, Array]) -> dict[str, Estimate]:
    """Return an `Estimate`, by name, of profit, each profit component and each service measure.

    Every array has one value per replication. `parts` holds the sales margin first, and then the
    costs that are subtracted from it to give profit.
    """
    margin, *charges = parts.values()
    samples = {"profit": margin - sum(charges)} | parts | service
    return {name: Estimate.of(values) for name, values in samples.items()}


class Simulator:
    """Simulator of one item under one policy. `item` and `policy` must each have a single row."""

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
            max(Q, demand_size * (1 if process.law == events.GAMMA else MIN_ARRIVALS_PER_CYCLE))
            / self._rate
        )
        self._cycle = max(self._cycle, T)
        self._gap = max(Q / self._rate, T)
        open_orders = L / (self._gap if sd > 0 else self._cycle)
        if open_orders > MAX_OPEN_ORDERS or process.mean * self._cycle > MAX_ARRIVALS_PER_ORDER:
            raise InputError(
                f"order_quantity is {Q:g}, too far out of scale with demand to simulate: the "
                f"limits are {MAX_OPEN_ORDERS:,} outstanding orders and "
                f"{MAX_ARRIVALS_PER_ORDER:g} demand arrivals "
                "per order; choose an order_quantity closer to the demand in one lead time"
            )
        if 0 < T < self._cycle / MAX_REVIEWS_PER_ORDER:
            raise InputError(
                f"review_period is {T:g}, too short to simulate relative to the time between "
                "orders; use a longer review_period, or 0 for continuous review"
            )

    def totals(self, cycles: int, seed: int) -> Array:
        """Simulate at least `cycles` order cycles in all; return totals, a column per replication.

        The rows are the outputs of `events.simulator`, followed by the simulated time. Each
        replication has its own random stream, so results do not depend on the number of threads.
        Policies simulated with the same seed use common random numbers, which reduces the variance
        of their difference.
        """
        return replicated(partial(self._replication, cycles=cycles / REPLICATIONS), seed)

    def measure(self, cycles: int, seed: int) -> dict[str, Estimate]:
        """Return estimates, by name, of profit per period, its components and service measures."""
        return estimates(*self._per_period(self.totals(cycles, seed)))

    def profit_and_fill_rate(self, cycles: int, seed: int) -> tuple[float, float]:
        """Return profit per period and fill rate from one replication, without standard errors."""
        totals = np.array(self._replication(np.random.default_rng(seed), cycles))[:, None]
        parts, service = self._per_period(totals)
        margin, *charges = parts.values()
        return float((margin - sum(charges))[0]), float(service["fill_rate"][0])

    def _replication(self, rng: np.random.Generator, cycles: float) -> tuple[float, ...]:
        horizon = max(cycles * self._cycle, LEAD_TIMES * self._reach)
        # Randomise the warm-up. With nearly deterministic demand, every replication would otherwise
        # start measuring at the same phase of the order cycle.
        warm_up = horizon / 4 + rng.random() * self._gap
        run = compiled(events.simulator)
        return *run(rng, self._process, self._rule, warm_up, horizon, _NO_TRACE), horizon

    def _per_period(self, totals: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """Convert simulated totals to (profit components per period, service measures).

        Each is a dictionary of arrays with one value per replication.
        """
        demand, short, orders, area, _, backlog, time = totals
        item = self._item
        # Ratio estimator: scaling by the known demand rate over the simulated demand reduces
        # variance.
        short, orders = (self._rate * count / demand for count in (short, orders))
        # Backordered demand beyond the order capacity is never delivered, so it earns no revenue.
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
        """Return a sample path of about 12 orders: (time, net stock, inventory position) rows."""
        rule = self._rule
        horizon = max(12 * self._gap, 3 * rule.lead_time, self._cycle)
        rows = np.full((20_000, 3), np.nan)
        compiled(events.simulator)(
            np.random.default_rng(seed), self._process, rule, 3 * horizon, horizon, rows
        )
        return rows[~np.isnan(rows[:, 0])]


def draw_sales(item: Items, prices: Array, lifts: Array, paths: int) -> Array:
    """Sample one item's demand with a fixed seed, as an array of shape (paths, len(prices)).

    Period t has the price `prices[t]`, and its mean demand is multiplied by `lifts[t]`.
    """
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
    """Return the parameters of one item's demand process at a price, or at an array of prices."""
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
