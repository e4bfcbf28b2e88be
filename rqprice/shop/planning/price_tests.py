"""Design and value a price experiment for each item whose price the plan leaves unchanged.

The experiment charges another price for some periods, and compares sales with the same number of
earlier periods. Its value is the expected value of sample information (EVSI): the margin at the
best price given the result, averaged over possible results, minus the current margin.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from rqprice.arrays import Array
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items
from rqprice.shop.planning.price_moves import DEFAULT_MAX_PRICE_CHANGE, PriceEvidence

TEST_CHANGE = 0.1  # Relative price change during a test.
# Shortest and longest test. A shorter price cut would be classified as a promotion, and a longer
# test would be out of date.
TEST_DAYS = (56, 182)
# Normal prior on the elasticity. It shrinks imprecise estimates, such as −40 ± 60 from a price that
# barely moved, which would otherwise give a test a huge value.
PRIOR_MEAN, PRIOR_SD = -2.0, 1.5
MIN_TEST_VALUE = 0.01  # Smallest value at which a test is suggested, as a share of the margin.


class PriceTest(NamedTuple):
    """Each item's suggested price experiment: price, length and value. NaN if not worthwhile."""

    test_price: Array
    test_periods: Array
    test_value: Array  # The gain per period to expect, once the result is known and acted on.


def price_tests(items: Items, current: Array, evidence: PriceEvidence, stays: Array) -> PriceTest:
    """Design a price experiment for each item in the mask `stays`, whose price is unchanged.

    The test price is about 10% above or below `current`. The expected value of sample information
    is computed by Gauss–Hermite quadrature, under a normal posterior for the elasticity.
    """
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

    # Sampling variance of the elasticity from a one-period test. The test's length is chosen to
    # halve the posterior standard deviation, within `TEST_DAYS`.
    noise = 2 * demand_size_of(demand) / demand.rate / np.log(price / current) ** 2
    periods = np.ceil(np.clip(3 * noise / variance, TEST_DAYS[0] / days, TEST_DAYS[1] / days))
    nodes, weights = hermegauss(9)
    learned = mean + nodes[:, None] * variance / np.sqrt(variance + noise / periods)
    change = _best_change(learned, paid, cost)
    gains = (paid * change - cost) * change**learned - (paid - cost)
    value = demand.rate * (weights @ gains) / weights.sum()
    worth = stays & evidence.testable & (value > MIN_TEST_VALUE * np.abs(items.margin(current)))
    worth &= (items.price_paid(price) > cost) & (price != current)
    worth &= noise / periods < 2 * variance  # Otherwise sales are too few to be informative.
    return PriceTest(*np.where(worth, [price, periods, value], np.nan))


def _best_change(elasticity: Array, paid: Array, cost: Array) -> Array:
    """Return the price multiplier that maximises gross margin under a constant `elasticity`.

    `paid` is the current net price and `cost` the unit cost. The multiplier is clipped to 1 ±
    `DEFAULT_MAX_PRICE_CHANGE`.
    """
    best = np.where(elasticity < -1, cost * elasticity / (elasticity + 1), np.inf)
    return np.clip(best / paid, 1 - DEFAULT_MAX_PRICE_CHANGE, 1 + DEFAULT_MAX_PRICE_CHANGE)
