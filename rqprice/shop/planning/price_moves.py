"""Restrict a fitted item's price to changes that are robust to error in its elasticity.

`alpha` and `beta` describe the expected demand curve, so the solver maximises expected profit. The
search is limited to prices that would not lose profit if the elasticity were `Z_MOVE` standard
errors higher or lower.

Promotions are assumed to continue as before, at the same percentage off the regular price.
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

# A price change must still pay with the elasticity in error by Z_MOVE standard errors, a one-sided
# confidence of 87.5%. In simulations with known demand, this value gave the largest gain while
# lowering the profit of under 3% of items.
Z_MOVE = 1.15
DEFAULT_MAX_PRICE_CHANGE = (
    0.2  # Largest relative change in a fitted price if `max_price_change` is blank.
)
BISECTIONS = 14


@dataclass(frozen=True)
class PriceEvidence(PerItem):
    """Each row's estimated price elasticity with its interval, and the limits on changing price."""

    elasticity: ElasticityInterval
    guarded: Array  # Whether the row's demand curve is fitted and its price is not fixed.
    largest_change: Array  # As a share of today's price, or NaN if only the user's limits apply.
    may_stay: Array  # Whether `min_price` and `max_price` allow today's price.
    testable: Array  # Whether a price test would be of use, should the price stay.
    period_days: Array

    @classmethod
    def of(cls, fitted: FittedDemand, parsed: ParsedColumns, from_fit: Array) -> "PriceEvidence":
        """Build the evidence for the `parsed` rows. `from_fit` masks those with a fitted curve."""
        guarded = from_fit & ~parsed.given("fixed_price")
        price = parsed["current_price"]
        selling = fitted.has_status(*(REASONS.keys() - {"no-sales", DORMANT, *UNSTOCKED}))
        return cls(
            ElasticityInterval(fitted.elasticity, fitted.elasticity_low, fitted.elasticity_high),
            guarded,
            np.where(guarded & ~parsed.given("max_price_change"), DEFAULT_MAX_PRICE_CHANGE, np.nan),
            ~(price < parsed["min_price"]) & ~(price > parsed["max_price"]),
            guarded | (from_fit & parsed.held & selling),
            parsed.period_days(),
        )

    @classmethod
    def absent(cls, parsed: ParsedColumns) -> "PriceEvidence":
        """Return evidence with no elasticity intervals or limits, for curves treated as exact."""
        blank = np.full(parsed.size, np.nan)
        no = np.zeros(parsed.size, bool)
        unknown = ElasticityInterval(blank, blank, blank)
        return cls(unknown, no, blank, ~no, no, parsed.period_days())

    def with_scaled_elasticity(self, items: Items, price: Array, elasticity: Array) -> Items:
        """Return `items` with each demand curve pivoted about `price`, keeping demand there fixed.

        The curve's elasticity is multiplied by the ratio of `elasticity` to the fitted estimate.
        """
        fitted = np.where(self.elasticity.estimate < 0, self.elasticity.estimate, np.nan)
        curve = items.curve.with_scaled_elasticity(price, np.maximum(elasticity / fitted, 1e-6))
        return items.replace(alpha=curve.alpha, beta=curve.beta)


def within_default_price_change(items: Items, current: Array, evidence: PriceEvidence) -> Items:
    """Return `items` with prices bounded within ±`evidence.largest_change` of `current`.

    The change is relative. Rows where it is NaN keep their bounds.
    """
    change = evidence.largest_change * current
    return narrowed(items, current - change, current + change, Cause.max_price_change)[0]


def supported_prices(items: Items, current: Array, evidence: PriceEvidence) -> tuple[Items, Array]:
    """Narrow each fitted item's price bounds to the prices that robustly match or beat `current`.

    A price qualifies if its approximate gain is non-negative with the elasticity `Z_MOVE` standard
    errors higher and lower. Each bound is found by bisection in log price. Returns the narrowed
    items, and a mask of the rows in which no feasible price qualifies.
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
        gains = (
            np.minimum(eoq_profit_gain(flatter, price, now), eoq_profit_gain(steeper, price, now))
            >= 0
        )
        good, bad = np.where(gains, price, good), np.where(gains, bad, price)
    ends[:, rows] = good
    return narrowed(items, ends[0], ends[1], Cause.evidence)


def eoq_profit_gain(items: Items, price: Array, current: Array) -> Array:
    """Return the approximate change in profit per period on moving from `current` to `price`.

    Profit is the gross margin minus the ordering and holding cost at the economic order quantity
    (EOQ). Safety stock and shortages are ignored.
    """

    def profit(price: Array) -> Array:
        rate = items.demand(price).rate.clip(0)
        stocking = np.sqrt(2 * items.order_cost * items.holding_cost * rate)
        return (items.price_paid(price) - items.unit_cost) * rate - stocking

    return profit(price) - profit(current)


def narrowed(items: Items, low: Array, high: Array, cause: Cause) -> tuple[Items, Array]:
    """Intersect each item's price bounds with [`low`, `high`], on the item's price grid.

    Returns the new items, and a mask of the rows whose intersection is empty. Those rows are fixed
    at the feasible price nearest to the interval. In other rows, `cause` is recorded as the reason
    for each bound that tightens.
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
