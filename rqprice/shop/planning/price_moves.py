"""How far a fitted item's price may move, given what its history does not tell.

`alpha` and `beta` describe the expected curve, so the search maximises expected profit. It does so
among the prices that would still gain if the elasticity were well off, either way.

Deals are taken to go on as they have, at the same share off the regular price.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Cause
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.items import Items
from rqprice.shop.estimation.fit_status import DORMANT, REASONS, UNSTOCKED
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.fitted_demand import FittedDemand

# A move must gain with the elasticity so many standard errors off, which is seven times in eight.
# That wins most in the known worlds while it harms under 3% of their items.
Z_MOVE = 1.15
USUAL_CHANGE = 0.2  # The furthest that a fitted price moves, unless `max_price_change` is set.
BISECTIONS = 14


@dataclass(frozen=True)
class PriceEvidence(PerItem):
    """What is known of each row's response to price, and how far its price may move on that."""

    elasticity: ElasticityInterval
    guarded: Array  # Whether its curve is a fit's, and its price is free to move.
    largest_change: Array  # As a share of today's price, or NaN if only the user's limits apply.
    may_stay: Array  # Whether `min_price` and `max_price` allow today's price.
    testable: Array  # Whether a price test would be of use, should the price stay.
    period_days: Array

    @classmethod
    def of(cls, fitted: FittedDemand, parsed: ParsedColumns, from_fit: Array) -> "PriceEvidence":
        """The evidence for some rows, of which those `from_fit` go by the fit's own curve."""
        guarded = from_fit & ~parsed.given("fixed_price")
        price = parsed["current_price"]
        selling = fitted.has_status(*(REASONS.keys() - {"no-sales", DORMANT, *UNSTOCKED}))
        return cls(
            ElasticityInterval(fitted.elasticity, fitted.elasticity_low, fitted.elasticity_high),
            guarded,
            np.where(guarded & ~parsed.given("max_price_change"), USUAL_CHANGE, np.nan),
            ~(price < parsed["min_price"]) & ~(price > parsed["max_price"]),
            guarded | (from_fit & parsed.held & selling),
            parsed.period_days(),
        )

    @classmethod
    def absent(cls, parsed: ParsedColumns) -> "PriceEvidence":
        """For curves that are taken at their word."""
        blank = np.full(parsed.size, np.nan)
        no = np.zeros(parsed.size, bool)
        unknown = ElasticityInterval(blank, blank, blank)
        return cls(unknown, no, blank, ~no, no, parsed.period_days())

    def with_scaled_elasticity(self, items: Items, price: Array, elasticity: Array) -> Items:
        """The items with the same demand at `price`, but this elasticity in place of the fit's."""
        fitted = np.where(self.elasticity.estimate < 0, self.elasticity.estimate, np.nan)
        curve = items.curve.with_scaled_elasticity(price, np.maximum(elasticity / fitted, 1e-6))
        return items.replace(alpha=curve.alpha, beta=curve.beta)


def within_usual_change(items: Items, current: Array, evidence: PriceEvidence) -> Items:
    """The items, with their prices kept near today's where the user has set no such limit."""
    change = evidence.largest_change * current
    return narrowed(items, current - change, current + change, Cause.max_price_change)[0]


def supported_prices(items: Items, current: Array, evidence: PriceEvidence) -> tuple[Items, Array]:
    """The items with only the prices that the evidence favours, and the rows that have none.

    Each end of that range is found by bisection between today's price and the old end.
    """
    interval = evidence.elasticity
    ends = np.full((2, len(items)), np.nan)
    known = np.isfinite(current + interval.standard_error) & (interval.estimate < 0)
    rows = np.flatnonzero(evidence.guarded & known)
    if not rows.size:
        return items, np.zeros(len(items), bool)
    some = items.take(rows)
    evidence = evidence.take(rows)
    now = current[rows]
    estimate = evidence.elasticity.estimate
    error = Z_MOVE * evidence.elasticity.standard_error
    flatter, steeper = (
        evidence.with_scaled_elasticity(some, now, estimate + x) for x in (error, -error)
    )
    good = now
    bad = np.array([np.minimum(some.low_price, now), np.maximum(some.high_price, now)])
    for turn in range(BISECTIONS):
        price = np.sqrt(good * bad) if turn else bad
        gains = np.minimum(rough_gain(flatter, price, now), rough_gain(steeper, price, now)) >= 0
        good, bad = np.where(gains, price, good), np.where(gains, bad, price)
    ends[:, rows] = good
    return narrowed(items, ends[0], ends[1], Cause.evidence)


def rough_gain(items: Items, price: Array, current: Array) -> Array:
    """What a price adds to the margin, less the ordering and holding costs of an economic order."""

    def profit(price: Array) -> Array:
        rate = items.demand(price).rate.clip(0)
        stocking = np.sqrt(2 * items.order_cost * items.holding_cost * rate)
        return (items.price_paid(price) - items.unit_cost) * rate - stocking

    return profit(price) - profit(current)


def narrowed(items: Items, low: Array, high: Array, cause: Cause) -> tuple[Items, Array]:
    """The items with their prices cut to a range, and the rows in which that would leave none.

    In those rows the user's limits win, with the allowed price that is nearest to the range.
    """
    if np.isnan(low).all():
        return items, np.zeros(len(items), bool)
    grid = items.price_grid
    low = np.fmax(grid.ceil(low), items.low_price)
    high = np.fmin(grid.floor(high), items.high_price)
    empty = low > high
    nearest = np.clip(low, items.low_price, items.high_price)
    low, high = np.where(empty, nearest, [low, high])
    low_cause = np.where((low > items.low_price) & ~empty, cause, items.low_cause)
    high_cause = np.where((high < items.high_price) & ~empty, cause, items.high_cause)
    items = items.replace(
        low_price=low, high_price=high, low_cause=low_cause, high_cause=high_cause
    )
    return items, empty
