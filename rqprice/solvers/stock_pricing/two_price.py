"""Two-price policies: a regular price above a threshold stock level, and another at or below it.

An order cycle runs from one order to the next. During the lead time, stock falls from R as a pure
death process. Let F(k) be the probability of at least k sales before the delivery. The mean time
spent waiting for sale k is F(k) divided by its demand rate, which gives the mean stock, the margin
and the time out of stock. Each level above R is visited at most once. By the renewal-reward
theorem, profit per period is the cycle's expected reward divided by its expected length.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from rqprice.arrays import Array
from rqprice.compiling import compilable
from rqprice.model.realized import Performance
from rqprice.solvers.stock_pricing.problem import PricingProblem, allowed, rate_at

NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)
# The scan tries every threshold up to this level, and then increases the threshold by about
# 1/LEVELS of its value at each step.
LEVELS = 25
TOLERANCE = 1e-11  # Relative to profit.


class TwoPrice(NamedTuple):
    """A policy with one price for ample stock and one for low stock, and its profit per period."""

    profit: float
    price: float
    low_stock_price: float
    low_stock_level: int
    reorder_point: int
    order_quantity: int


@compilable
def performance(problem: PricingProblem, policy: TwoPrice) -> Performance:
    """A two-price policy's expected profit, costs and fill rate per period. Exact if R < Q."""
    _, price, low_price, level, R, Q = policy
    rate, low_rate = rate_at(problem, price), rate_at(problem, low_price)
    reached = _sales_by_delivery(rate, low_rate, max(R - level, 0), R, problem.lead_time)
    revenue = stock = stocked = wait = 0.0
    for sale in range(1, R + 1):
        left = R + 1 - sale
        time = reached[sale] / (rate if left > level else low_rate)
        revenue += reached[sale] * (price if left > level else low_price)
        stock += time * left
        stocked += time
    for sold in range(R + 1):  # After `sold` sales, the delivery raises stock to `top`.
        chance = reached[sold] - reached[sold + 1]
        top = R - sold + Q
        switch = min(max(level, R), top)
        high, low = chance * (top - switch), chance * (switch - R)
        revenue += high * price + low * low_price
        wait += high / rate + low / low_rate
        stock += (high / rate * (top + switch + 1) + low / low_rate * (switch + R + 1)) / 2
    lost = problem.empty_rate * max(problem.lead_time - stocked, 0.0)
    length = problem.lead_time + wait
    margin, ordering = (revenue - problem.unit_cost * Q) / length, problem.order_cost / length
    holding, shortage = problem.holding_cost * stock / length, problem.shortage_cost * lost / length
    profit = margin - ordering - holding - shortage
    served = Q / (Q + lost)
    return Performance(
        profit, margin, ordering, holding, shortage, served, stock / length, 1 / length
    )


@compilable
def _sales_by_delivery(rate: float, low_rate: float, first: int, R: int, L: float) -> Array:
    """The probability of at least k sales in the lead time `L`, for k = 0, …, R + 1.

    Stock starts at R. The first `first` sales occur at the Poisson rate `rate`, and later sales at
    `low_rate`.
    """
    reached = np.zeros(R + 2)
    reached[0] = 1.0
    if L == 0:
        return reached
    _add_tails(reached[1 : first + 1], rate * L, 1.0)
    if first == 0:
        _add_tails(reached[1 : R + 1], low_rate * L, 1.0)
    elif first < R:  # Gauss–Legendre quadrature over the gamma-distributed switching time.
        start = max(first - 9 * np.sqrt(first), 0.0) / rate
        end = min((first + 9 * np.sqrt(first) + 25) / rate, L)
        if start >= end:
            return reached
        scale = gammaln(float(first))
        for i in range(len(NODES)):
            time = start + (end - start) * (NODES[i] + 1) / 2
            density = rate * np.exp((first - 1) * np.log(rate * time) - rate * time - scale)
            weight = WEIGHTS[i] * (end - start) / 2 * density
            _add_tails(reached[first + 1 : R + 1], low_rate * (L - time), weight)
    return reached


@compilable
def _add_tails(into: Array, mean: float, weight: float) -> None:
    """Add `weight` × P(N ≥ k + 1) to each `into[k]`, in place, where N is Poisson with `mean`."""
    term = np.exp(-mean)
    tail = -np.expm1(-mean)
    for k in range(len(into)):
        into[k] += weight * max(tail, 0.0)
        term *= mean / (k + 1)
        tail -= term


def two_price_policy(problem: PricingProblem, constant: TwoPrice) -> tuple[TwoPrice, float]:
    """Return (best two-price policy found, its fill rate), starting from the policy `constant`.

    The low-stock threshold is scanned upwards, with the prices, R and Q optimised at each value.
    Each local maximum of the scan is then refined by neighbourhood search. `constant` charges the
    same price at every stock level.
    """
    constant = _evaluate(problem, constant)
    best = before = last = constant
    level = 1
    while level <= last.reorder_point + last.order_quantity + 1:
        here = _evaluate(problem, _moved(constant, level, 0, 0))
        onward = _evaluate(problem, _moved(last, level - last.low_stock_level, 0, 0))
        here = _optimise_at_threshold(problem, onward if onward.profit > here.profit else here)
        if last.profit >= max(before.profit, here.profit) and last.profit > constant.profit:
            best = _better(best, _neighbourhood_search(problem, last))
        before = last
        last = here
        level = level + 1 + level // LEVELS
    best = _better(best, _neighbourhood_search(problem, _better(best, last)))
    return best, performance(problem, best).fill_rate


@compilable
def _optimise_at_threshold(problem: PricingProblem, policy: TwoPrice) -> TwoPrice:
    """Optimise `policy` at its fixed threshold, alternating between the two prices and (R, Q)."""
    while True:
        start = policy = _optimise_prices(problem, policy)
        for R in (-1, 0, 1):
            for Q in (-1, 0, 1):
                tried = _evaluate(problem, _moved(start, 0, R, Q))
                while _improves_on(tried, policy):
                    policy = tried
                    tried = _evaluate(problem, _moved(tried, 0, R, Q))
        if not _improves_on(policy, start):
            return policy


@compilable
def _neighbourhood_search(problem: PricingProblem, policy: TwoPrice) -> TwoPrice:
    """Improve `policy` by local search over unit changes in its threshold, R and Q.

    Both prices are re-optimised for each neighbour.
    """
    while True:
        start = policy
        for level in (-1, 0, 1):
            for R in (-1, 0, 1):
                for Q in (-1, 0, 1):
                    tried = _evaluate(problem, _moved(start, level, R, Q))
                    if tried.profit > -np.inf:
                        policy = _better(policy, _optimise_prices(problem, tried))
        if not _improves_on(policy, start):
            return policy


@compilable
def _optimise_prices(problem: PricingProblem, policy: TwoPrice) -> TwoPrice:
    """Optimise both prices of `policy` by coordinate ascent, with parabolic steps in log price."""
    steps = [0.01, 0.01]
    for _ in range(100):
        start = policy
        for which in range(2):
            step = steps[which]
            down = _repriced(problem, policy, which, -step)
            up = _repriced(problem, policy, which, step)
            curvature = 2 * policy.profit - down.profit - up.profit
            slope = (up.profit - down.profit) / 2
            move = step * slope / max(curvature, abs(slope) / 8, 1e-300)
            tried = _better(_repriced(problem, policy, which, move), _better(down, up))
            gained = tried.profit > policy.profit
            steps[which] = min(max(abs(move) / 2 if gained else step / 4, 1e-4), 0.25)
            policy = tried if gained else policy
        if not _improves_on(policy, start) and max(steps[0], steps[1]) < 1e-3:
            break
    return policy


@compilable
def _repriced(problem: PricingProblem, policy: TwoPrice, which: int, move: float) -> TwoPrice:
    """`policy` with one price multiplied by exp(`move`), within the price bounds, and its profit.

    `which` is 0 for the regular price and 1 for the low-stock price.
    """
    _, price, low_price, level, R, Q = policy
    if which == 0:
        price = allowed(problem, price * np.exp(move))
    else:
        low_price = allowed(problem, low_price * np.exp(move))
    return _evaluate(problem, TwoPrice(0.0, price, low_price, level, R, Q))


@compilable
def _moved(policy: TwoPrice, level: int, R: int, Q: int) -> TwoPrice:
    _, price, low_price, old_level, old_R, old_Q = policy
    return TwoPrice(0.0, price, low_price, old_level + level, old_R + R, old_Q + Q)


@compilable
def _evaluate(problem: PricingProblem, policy: TwoPrice) -> TwoPrice:
    _, price, low_price, level, R, Q = policy
    profit = performance(problem, policy).profit if level >= 0 and 0 <= R < Q else -np.inf
    return TwoPrice(profit, price, low_price, level, R, Q)


@compilable
def _better(first: TwoPrice, second: TwoPrice) -> TwoPrice:
    return second if second.profit > first.profit else first


@compilable
def _improves_on(new: TwoPrice, old: TwoPrice) -> bool:
    return new.profit > old.profit + TOLERANCE * abs(old.profit)
