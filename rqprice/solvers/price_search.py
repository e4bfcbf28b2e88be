"""The best price for a model that has no closed forms, such as a custom curve or custom noise.

Profit is treated as a function of price alone, with R and Q at their best for each price, and is
maximised by `grid_search`. docs/methods/model.md describes the method and its limits.
"""

from collections.abc import Callable

import numpy as np

from rqprice.arrays import Array
from rqprice.model.custom_curve import CustomCurve
from rqprice.model.items import Items
from rqprice.solvers.answer import Answer
from rqprice.solvers.grid_search import maximise
from rqprice.solvers.notes import Note, flag

MARGIN_SAMPLES = 128
PROFIT_SAMPLES = 48  # Fewer, because each sample needs an optimisation of R and Q.
# Relative offsets from the incumbent price, spaced geometrically so that they resolve nearby
# discontinuities at any scale.
NEARBY = np.append(np.outer([-1, 1], np.geomspace(2e-4, 0.1, 60)), 0.0)
NEARBY_SEARCHES = 2
# Tolerances relative to profit. `SEARCHED_TOLERANCE` is about the numerical error of
# `solvers.search`.
EXACT_TOLERANCE, SEARCHED_TOLERANCE = 1e-10, 2e-6

StockSolver = Callable[[Items, Array], Answer]  # The best R and Q for items at given prices.


def highest_margin_price(items: Items) -> Array:
    """Each item's feasible price that maximises the gross margin (p − c)·ν(p), by grid search."""
    samples = _samples(items, items.low_price, items.high_price, MARGIN_SAMPLES)
    return maximise(
        lambda rows, price: items.take(rows).margin(price),
        samples,
        items.price_grid,
        EXACT_TOLERANCE,
    )


def joint_optimum(items: Items, at_price: StockSolver, tolerance: float) -> Answer:
    """Each item's optimal policy, by a grid search over price with R and Q optimised at each.

    `at_price(items, prices)` solves the inner problem in R and Q. `tolerance` is relative to
    profit.
    """
    price = _best_price(items, at_price, tolerance)
    answer = at_price(items, price)
    if not items.price_step.any():
        return answer
    free = _best_price(items.replace(price_step=np.zeros(len(items))), at_price, tolerance)
    rounded = flag(np.abs(price - free) > 0.005, Note.price_step | Note.price_ending)
    return answer._replace(unrounded_price=free, notes=answer.notes | rounded)


def _best_price(items: Items, at_price: StockSolver, tolerance: float) -> Array:
    start = highest_margin_price(items)
    low, high = _prices_that_could_beat(items, at_price(items, start).profit)
    samples = _samples(items, np.fmin(low, start), np.fmax(high, start), PROFIT_SAMPLES)
    samples = np.column_stack([samples, np.fmax(start, items.low_price)])
    price = _maximise_profit(items, at_price, samples, tolerance)

    # With whole units or packs, a demand-dependent constraint makes profit discontinuous wherever
    # another R or Q becomes feasible. The discontinuities can be closer together than the grid
    # points, so search again on a finer grid around the incumbent.
    jumps = (items.order_step > 0) & ((items.min_fill_rate > 0) | (items.max_cover < np.inf))
    rows = np.flatnonzero(jumps & ~np.isnan(price))
    for _ in range(NEARBY_SEARCHES if rows.size else 0):
        some = items.take(rows)
        nearby = _nearest_feasible_prices(some, price[rows] * (1 + NEARBY[:, None]))
        price[rows] = _maximise_profit(some, at_price, nearby, tolerance)
    return price


def _maximise_profit(
    items: Items, at_price: StockSolver, samples: Array, tolerance: float
) -> Array:
    def profit(rows: Array, price: Array) -> Array:
        return at_price(items.take(rows), price).profit

    return maximise(profit, samples, items.price_grid, tolerance)


def _prices_that_could_beat(items: Items, profit: Array) -> tuple[Array, Array]:
    """Each item's (low, high) price interval outside which no policy can earn more than `profit`.

    Gross margin is an upper bound on profit. Demand ν falls with price, so the margin between two
    prices a < b is at most (b − c)·ν(a).
    """
    prices = np.geomspace(items.low_price, items.high_price, MARGIN_SAMPLES)
    margin_bound = (prices[1:] - items.unit_cost) * items.demand(prices[:-1]).rate
    possible = ~(np.maximum(margin_bound, 0) < profit)
    low = np.where(possible, prices[:-1], items.high_price).min(axis=0)
    return low, np.where(possible, prices[1:], items.low_price).max(axis=0)


def _samples(items: Items, low: Array, high: Array, count: int) -> Array:
    """An initial price grid for each item, with shape (items, points), from `low` to `high`.

    It has `count` geometrically spaced prices, plus breakpoints of a tabulated demand curve, all
    rounded to feasible prices.
    """
    prices = np.geomspace(low, high, count)
    if isinstance(curve := items.family.curve, CustomCurve) and curve.knots:
        # Refinement finds the breakpoints of a long table, so a subset is enough to start with.
        knots = np.array(curve.knots[:: len(curve.knots) // (4 * count) + 1])
        prices = np.vstack([prices, np.clip(knots[:, None], low, high)])
    return _nearest_feasible_prices(items, prices)


def _nearest_feasible_prices(items: Items, prices: Array) -> Array:
    """Round `prices`, of shape (points, items), to feasible prices, of shape (items, points)."""
    return items.price_grid.nearest(prices).clip(items.low_price, items.high_price).T
