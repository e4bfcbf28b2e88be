"""For an item whose price is held: the test that would tell, and what knowing would be worth.

A test holds another price for some periods, and compares their sales with as many before. Its value
is the expected value of sample information: the margin at the best price once the result is in,
averaged over the results that could come, less the margin today.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from rqprice.arrays import Array
from rqprice.inputs.limits import Grid
from rqprice.model.demand import lump_of
from rqprice.model.items import Items
from rqprice.planning.price_moves import USUAL_CHANGE, PriceEvidence

TEST_FIGURES = ("test_price", "test_periods", "test_value")
STEP = 0.1  # Of the price.
DAYS = (56, 182)  # A shorter cut would be taken for a deal, and a longer test would go stale.
UNKNOWN = (-2.0, 1.0)  # The elasticity and its error, where even the catalogue says nothing.
WORTHWHILE = 0.01  # Of the margin.


def price_tests(
    items: Items, current: Array, doubt: PriceEvidence, days: Array, grid: Grid
) -> dict[str, Array]:
    """The test price, its length in periods, and the gain per period to expect from knowing."""
    known = (doubt.elasticity < 0) & np.isfinite(doubt.se)
    mean, sd = np.where(known, doubt.elasticity, UNKNOWN[0]), np.where(known, doubt.se, UNKNOWN[1])
    demand, cost = items.demand(current), items.unit_cost
    wanted = current * np.where(_best_change(mean, current, cost) < 1, 1 - STEP, 1 + STEP)
    price = np.where(grid.step > 0, grid.nearest(wanted), wanted.round(2))

    # The variance of the test's elasticity, were it to last one period. It should halve the error.
    variance = 2 * lump_of(demand) / demand.rate / np.log(price / current) ** 2
    periods = np.ceil(np.clip(3 * variance / sd**2, DAYS[0] / days, DAYS[1] / days))
    nodes, weights = hermegauss(9)
    learned = mean + nodes[:, None] * sd**2 / np.sqrt(sd**2 + variance / periods)
    change = _best_change(learned, current, cost)
    gains = (current * change - cost) * change**learned - (current - cost)
    value = demand.rate * (weights @ gains) / weights.sum()
    worth = (
        (value > WORTHWHILE * np.abs(items.margin(current))) & (price > cost) & (price != current)
    )
    worth &= variance / periods < 2 * sd**2  # Otherwise it sells too little for a test to tell.
    return {
        name: np.where(worth, x, np.nan)
        for name, x in zip(TEST_FIGURES, (price, periods, value), strict=True)
    }


def _best_change(elasticity: Array, price: Array, cost: Array) -> Array:
    """The factor on the price that gives the most margin, at a constant elasticity."""
    best = np.where(elasticity < -1, cost * elasticity / (elasticity + 1), np.inf)
    return np.clip(best / price, 1 - USUAL_CHANGE, 1 + USUAL_CHANGE)
