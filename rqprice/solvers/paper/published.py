"""The paper's two published algorithms, for one item, following Tables III and V step by step."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.limits import Cause
from rqprice.model import paper
from rqprice.model.items import Items, Policy
from rqprice.solvers.answer import Answer

# The paper does not state its grid. This one gives Table IX as printed.
PRICE_STEP = 0.1
QUANTITY_STEP = 0.5
MAX_POINTS = 5_000_000
MAX_Z = 20_000


@dataclass(frozen=True)
class _Symbols:
    alpha: float
    beta: float
    mu: float
    K: float
    c: float
    L: float
    h: float
    b: float


def solve(item: Items) -> Answer:
    """The joint optimum of a single item by the paper's published algorithm (Table III or V).

    Raises `InputError` if the algorithm does not cover the item's demand model or constraints, or
    would need too many evaluations.
    """
    algorithms = {("additive", "linear"): table_iii, ("multiplicative", "power"): table_v}
    demand, unmet = item.family.demand, item.family.unmet
    curve, noise = item.family.curve.name, item.family.noise.name
    if (demand, curve) not in algorithms or (noise, unmet) != ("poisson", "lost"):
        raise InputError(
            "algorithm 'paper' covers only additive-linear and multiplicative-power demand, "
            "with Poisson noise and lost sales; use algorithm 'fast'"
        )
    limits = (item.price_step, item.order_step, item.low_order, item.min_fill_rate)
    bounded = max(item.low_cause[0], item.high_cause[0]) >= Cause.min_price
    bounded |= not np.isnan(item.fixed_z[0])
    if bounded or np.any(limits) or min(item.high_order[0], item.max_cover[0]) < np.inf:
        raise InputError(
            "algorithm 'paper' takes no limits on prices, orders or z; use algorithm 'fast'"
        )

    costs = (item.order_cost, item.unit_cost, item.lead_time, item.holding_cost, item.shortage_cost)
    symbols = _Symbols(*(float(column[0]) for column in (item.alpha, item.beta, item.mu, *costs)))
    # Poisson noise has no upper limit B, so z stops where the tail is far below rounding error.
    mean = symbols.mu * symbols.L
    last = int(mean + 10 * mean**0.5 + 20)
    _check_search_size(last, MAX_Z)
    z = np.arange(last + 1.0)
    noise_l = item.noise()
    best = algorithms[demand, curve](item, symbols, z, noise_l.loss(z, noise_l.tail(z)))
    p, R, Q, best_z, profit = np.array(best)[:, None]
    return Answer.of(Policy(p, R, Q), best_z, profit)


def table_iii(item: Items, s: _Symbols, zs: Array, losses: Array) -> tuple[float, ...]:
    """The paper's Table III algorithm for additive demand. Returns the best (p, R, Q, z, profit).

    For each integer stocking factor in `zs`, with its loss-function value in `losses`, the
    stationary points of profit in Q are compared. `s` holds the item's parameters, named by the
    paper's symbols.
    """
    nu0 = s.alpha - s.beta * s.c + s.mu
    best: tuple[float, ...] = (np.nan, np.nan, np.nan, np.nan, -np.inf)
    for z, S in zip(zs, losses, strict=True):
        G = s.K + s.b * S  # Step 1.

        # Step 2: the roots of equation A5, below the price cap, and of A6 (corrected), on it.
        # Trying them all covers both of the cases that Lemma 3 tells apart.
        roots = np.roots([s.h, 0, -G * nu0, s.beta * G**2])
        Q = np.append(roots.real[(roots.imag == 0) & (roots.real > 0)], np.sqrt(2 * s.mu * G / s.h))

        # Step 3. Corrected: the price is capped at α/β, as in Lemma 1(iii).
        p = np.minimum((nu0 + 2 * s.c * s.beta) / (2 * s.beta) + G / (2 * Q), s.alpha / s.beta)

        # Step 4. Corrected: R = z + L·y(p).
        R = z + s.L * item.curve(p)
        best = _better(best, item, Policy(p, R, Q), z, S)
    return best


def table_v(item: Items, s: _Symbols, zs: Array, losses: Array) -> tuple[float, ...]:
    """The paper's Table V algorithm for multiplicative demand. Returns (p, R, Q, z, profit).

    For each integer stocking factor in `zs`, with its loss-function value in `losses`, and each Q
    on a grid, the price is optimised and rounded to a grid. The best combination is returned. `s`
    holds the item's parameters, named by the paper's symbols.
    """
    markup = s.beta / (s.beta - 1)
    y0 = s.alpha * (s.c * markup) ** -s.beta
    # Departure: the paper stops at the EOQ, which the optimal Q often exceeds. Equation 11 at p⁰ is
    # a valid upper bound, and changes none of the printed scenarios.
    tops = np.sqrt(2 * s.mu * y0 * (s.K + s.b * y0 * losses) / s.h) + QUANTITY_STEP
    _check_search_size(tops.sum() / QUANTITY_STEP, MAX_POINTS)

    best: tuple[float, ...] = (np.nan, np.nan, np.nan, np.nan, -np.inf)
    for z, S, top in zip(zs, losses, tops, strict=True):  # Steps 1 and 3.
        Q = np.arange(QUANTITY_STEP, top + QUANTITY_STEP / 2, QUANTITY_STEP)

        # Step 2i: equation 13, by Newton's method from below. Corrected: its S(z) term is over Q.
        target = markup * (s.c + s.K / Q + s.h * (z - s.mu * s.L + S) / s.mu)
        p = target
        for _ in range(200):
            term = s.alpha * p**-s.beta * 2 * s.b * markup * S / Q
            step = (target + term - p) / (1 + s.beta * term / p)
            p = p + step
            if step.max() < PRICE_STEP / 1000:
                break

        # Steps 2ii and 2iii. Profit is unimodal in p, so the best grid price is next to the root.
        for rounded in (np.floor, np.ceil):
            price = np.round(np.maximum(rounded(p / PRICE_STEP), 1) * PRICE_STEP, 9)
            best = _better(best, item, Policy(price, z * item.curve(price), Q), z, S)
    return best


def _better(
    best: tuple[float, ...], item: Items, tried: Policy, z: float, S: float
) -> tuple[float, ...]:
    demand = item.demand(tried.price)
    profit = paper.profit_given(item, demand, tried, demand.scale * np.asarray(S))
    i = np.argmax(profit)
    return (*(column[i] for column in tried), z, profit[i]) if profit[i] > best[-1] else best


def _check_search_size(points: float, limit: int) -> None:
    if points > limit:
        raise InputError(
            f"algorithm 'paper' would try {points:,.0f} points for this item, "
            f"past its limit of {limit:,}; use algorithm 'fast'"
        )
