"""For an item whose price stays: the test that would tell, and what knowing would be worth.

A test holds another price for some periods, and compares their sales with as many before. Its value
is the expected value of sample information: the margin at the best price once the result is in,
averaged over the results that could come, less the margin today.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from rqprice.arrays import Array
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items
from rqprice.shop.planning.price_moves import USUAL_CHANGE, PriceEvidence

TEST_CHANGE = 0.1  # Of the price.
TEST_DAYS = (56, 182)  # A shorter cut would be taken for a deal, and a longer test would go stale.
# What is believed of an elasticity before any sales are seen. A history's own estimate is weighed
# against it, or one of −40 ± 60, from a price that barely moved, would promise a fortune.
PRIOR_MEAN, PRIOR_SD = -2.0, 1.5
LEAST_WORTH = 0.01  # Of the margin.


class PriceTest(NamedTuple):
    """The test for each item, or NaN where none is worth making."""

    test_price: Array
    test_periods: Array
    test_value: Array  # The gain per period to expect, once the result is known and acted on.


def price_tests(items: Items, current: Array, evidence: PriceEvidence, stays: Array) -> PriceTest:
    """Design a test for each item whose price `stays`, and value it by Gauss–Hermite quadrature."""
    interval, days = evidence.elasticity, evidence.period_days
    precision = np.nan_to_num(interval.standard_error.clip(1e-6) ** -2 * (interval.estimate < 0))
    variance = 1 / (precision + PRIOR_SD**-2)
    mean = variance * (precision * np.nan_to_num(interval.estimate) + PRIOR_MEAN / PRIOR_SD**2)
    demand = items.demand(current)
    paid = items.price_paid(current)
    cost = items.unit_cost
    change = np.where(_best_change(mean, paid, cost) < 1, 1 - TEST_CHANGE, 1 + TEST_CHANGE)
    grid = items.price_grid
    price = np.where(grid.step > 0, grid.nearest(current * change), (current * change).round(2))

    # The variance of the test's elasticity, were it to last one period. It should halve the error.
    noise = 2 * demand_size_of(demand) / demand.rate / np.log(price / current) ** 2
    periods = np.ceil(np.clip(3 * noise / variance, TEST_DAYS[0] / days, TEST_DAYS[1] / days))
    nodes, weights = hermegauss(9)
    learned = mean + nodes[:, None] * variance / np.sqrt(variance + noise / periods)
    change = _best_change(learned, paid, cost)
    gains = (paid * change - cost) * change**learned - (paid - cost)
    value = demand.rate * (weights @ gains) / weights.sum()
    worth = stays & evidence.testable & (value > LEAST_WORTH * np.abs(items.margin(current)))
    worth &= (items.price_paid(price) > cost) & (price != current)
    worth &= noise / periods < 2 * variance  # Otherwise it sells too little for a test to tell.
    return PriceTest(*np.where(worth, [price, periods, value], np.nan))


def _best_change(elasticity: Array, paid: Array, cost: Array) -> Array:
    """The factor on the price that gives the most margin, at a constant elasticity."""
    best = np.where(elasticity < -1, cost * elasticity / (elasticity + 1), np.inf)
    return np.clip(best / paid, 1 - USUAL_CHANGE, 1 + USUAL_CHANGE)
