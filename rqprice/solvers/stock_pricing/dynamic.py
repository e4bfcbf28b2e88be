"""Optimal dynamic pricing under an (R, Q) policy, by average-reward dynamic programming.

A trial profit rate g is charged per period, and the expected value of an order cycle is maximised.
The optimal profit rate is the g at which that value is 0, and Dinkelbach's iteration finds it.

With no order outstanding, the value w(j) of passing through stock level j is the maximum over price
of the unit margin less (hj + g) × the mean time to the next sale. With an order outstanding, the
value V(n, τ) of n units at time τ before the delivery follows the Bellman equation

    dV(n)/dτ = max over p of λ(p)·(p − c − V(n) + V(n − 1)) − hn − g.

The equation is integrated by the fourth-order Runge–Kutta method, for every R at once.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import compilable
from rqprice.solvers.stock_pricing.problem import PricingProblem, price_for, rate_at

STEP = 0.5  # The Runge–Kutta time step, in mean times between sales at the highest demand rate.
LEAST_STEPS = 24


class Dynamic(NamedTuple):
    """An optimal dynamic-pricing policy: its profit per period, R, Q, fill rate and prices.

    The price arrays are indexed by stock on hand, starting at 0.
    """

    profit: float
    reorder_point: int
    order_quantity: int
    fill_rate: float
    prices: Array  # Shape (R + Q + 1,): prices with no order outstanding.
    waiting: Array  # Shape (3, R + 1): prices at the start, middle and end of the lead time.


def dynamic_policy(problem: PricingProblem, profit: float, R: int, Q: int, step: float) -> Dynamic:
    """The optimal dynamic-pricing policy, by Dinkelbach's iteration with a local search over Q.

    `profit`, `R` and `Q` describe the starting policy, whose profit per period must be positive.
    `step` is the Runge–Kutta time step, in mean times between sales.
    """
    length = Q / problem.empty_rate
    most = R + 10
    for _ in range(60):
        value, R = _cycle_value(problem, profit, Q, most, step)
        for direction in (1, -1):
            while Q + direction > 0:
                tried, level = _cycle_value(problem, profit, Q + direction, most, step)
                if not tried > value:
                    break
                value = tried
                R = level
                Q = Q + direction
        if most <= R + 1:
            most *= 2
            continue
        delta = 1e-5 * profit
        length = (value - _cycle_value(problem, profit + delta, Q, most, step)[0]) / delta
        profit += value / length
        if abs(value / length) < 1e-7 * profit:  # The error is then about the square of that.
            break

    # The expected lost sales per cycle are minus the derivative of the cycle's value with respect
    # to the shortage cost, taken here by a finite difference.
    delta = 1e-6 * (problem.shortage_cost + profit / problem.empty_rate)
    perturbed = PricingProblem(*problem[:7], problem.shortage_cost + delta, *problem[8:])
    lost = (
        _cycle_value(problem, profit, Q, most, step)[0]
        - _cycle_value(perturbed, profit, Q, most, step)[0]
    ) / delta
    worth = _level_values(problem, profit, R + Q)
    waiting = np.full((3, R + 1), np.nan)
    for row in range(3):
        values = _lead_time_values(
            problem, profit, np.cumsum(worth)[Q:], problem.lead_time * (1 - row / 2), step
        )
        for stock in range(1, R + 1):
            waiting[row, stock] = price_for(problem, values[stock] - values[stock - 1])
    prices = np.array([price_for(problem, each) for each in worth])
    return Dynamic(profit, R, Q, Q / (Q + max(lost, 0.0)), prices, waiting)


@compilable
def _cycle_value(
    problem: PricingProblem, profit: float, Q: int, most: int, step: float
) -> tuple[float, int]:
    """The maximum expected value of an order cycle with quantity Q, and the R that attains it.

    The value is net of a charge of `profit` per period. R is less than Q and at most `most`.
    """
    most = min(most, Q - 1)
    total = np.cumsum(_level_values(problem, profit, most + Q))
    values = (
        _lead_time_values(problem, profit, total[Q:], problem.lead_time, step) - total[: most + 1]
    )
    R = int(np.argmax(values)) if problem.lead_time > 0 else 0
    return values[R] - problem.order_cost, R


@compilable
def _level_values(problem: PricingProblem, profit: float, top: int) -> Array:
    """The value w(j) of each stock level j = 0, …, `top` with no order outstanding.

    w(j) is the margin on the next sale, less the holding cost and a charge of `profit` per period
    until that sale. Its price is optimised by policy iteration, starting from that of level j − 1.
    """
    worth = np.zeros(top + 1)
    price = price_for(problem, 0.0)
    for level in range(1, top + 1):
        for _ in range(50):
            charge = (problem.holding_cost * level + profit) / rate_at(problem, price)
            worth[level] = price - problem.unit_cost - charge
            last = price
            price = price_for(problem, worth[level])
            if abs(price - last) < 1e-8 * price:
                break
    return worth


@compilable
def _lead_time_values(
    problem: PricingProblem, profit: float, delivered: Array, time: float, step: float
) -> Array:
    """The value function V(n, `time`) of each stock level n, at `time` before a delivery.

    The Bellman equation is integrated by Runge–Kutta from the terminal values `delivered`, with a
    charge of `profit` per period.
    """
    values = delivered.copy()
    if time == 0:
        return values
    fastest = max(
        rate_at(problem, price_for(problem, values[-1] - values[-min(2, len(values))])),
        problem.empty_rate,
    )
    steps = int((fastest * time + LEAST_STEPS * STEP) / step) + 1
    dt = time / steps
    slope = np.zeros(len(values))
    mean = np.zeros(len(values))
    for _ in range(steps):
        mean[:] = 0.0
        for ahead, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for n in range(len(values) - 1, 0, -1):
                worth = values[n] - values[n - 1] + ahead * dt * (slope[n] - slope[n - 1])
                price = price_for(problem, worth)
                gain = rate_at(problem, price) * (price - problem.unit_cost - worth)
                slope[n] = gain - problem.holding_cost * n - profit
            slope[0] = -problem.shortage_cost * problem.empty_rate - profit
            for n in range(len(values)):
                mean[n] += weight / 6 * slope[n]
        for n in range(len(values)):
            values[n] += dt * mean[n]
    return values
