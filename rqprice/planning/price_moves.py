"""How far a fitted item's price may move, given what its history does not tell.

`alpha` and `beta` describe the expected curve, so the search maximises expected profit. It does so
among the prices that would still gain if the elasticity were well off, either way.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.pooling import Z
from rqprice.inputs.limits import Cause, Grid
from rqprice.model.items import Items

Z_90 = 1.28  # Standard errors: a move gains nine times in ten, or more.
USUAL_CHANGE = 0.2  # Unless the user sets max_price_change.
WORTHWHILE = 0.002  # Of the margin: a gain too small to be worth a new price tag.
BISECTIONS = 14


@dataclass(frozen=True)
class PriceEvidence:
    """Each row's elasticity and the ends of its interval, NaN for none; and how it may move."""

    elasticity: Array
    low: Array
    high: Array
    guarded: Array  # Whether its curve is a fit's, and its price is free to move.
    capped: Array  # Whether `USUAL_CHANGE` applies.
    testable: Array  # Whether a price test would be of use, if the price stays.
    deal_lift: Array  # Demand over that part of it which pays the regular price.

    def take(self, rows: Array | slice) -> "PriceEvidence":
        """Some rows."""
        return PriceEvidence(*(column[rows] for column in vars(self).values()))

    @property
    def se(self) -> Array:
        """The standard error that the interval implies."""
        return (self.high - self.low) / (2 * Z)

    def multiple(self, elasticity: Array) -> Array:
        """Another elasticity, as a multiple of the fitted one."""
        return np.maximum(elasticity / np.where(self.elasticity < 0, self.elasticity, np.nan), 1e-6)


def capped(items: Items, current: Array, doubt: PriceEvidence) -> Items:
    """The items, within the usual change of today's price where that applies."""
    change = np.where(doubt.capped, USUAL_CHANGE * current, np.nan)
    return _narrowed(items, current - change, current + change, Cause.max_price_change)[0]


def supported(items: Items, current: Array, doubt: PriceEvidence) -> tuple[Items, Array]:
    """The items with only the prices that the evidence favours, and the rows that have none."""
    rows = np.flatnonzero(doubt.guarded & np.isfinite(current + doubt.multiple(doubt.se)))
    low, high = np.full((2, len(items)), np.nan)
    some, doubt, now = items.take(rows), doubt.take(rows), current[rows]
    curves = [
        some.curve.turned(now, doubt.multiple(doubt.elasticity + x * doubt.se))
        for x in (-Z_90, Z_90)
    ]
    cases = [some.having(alpha=curve.alpha, beta=curve.beta) for curve in curves]
    today = _rough_profit(some, now)
    for found, end in (
        (low, np.minimum(some.low_price, now)),
        (high, np.maximum(some.high_price, now)),
    ):
        good, bad = now, end
        for turn in range(BISECTIONS):
            price = np.sqrt(good * bad) if turn else end
            gains = np.minimum(*(_rough_profit(case, price) for case in cases)) >= today
            good, bad = np.where(gains, price, good), np.where(gains, bad, price)
        found[rows] = good
    return _narrowed(items, low, high, Cause.evidence)


def _rough_profit(items: Items, price: Array) -> Array:
    """The margin, less the cost of an economic order."""
    ordering = np.sqrt(2 * items.order_cost * items.holding_cost * items.demand(price).rate)
    return items.margin(price) - ordering


def _narrowed(items: Items, low: Array, high: Array, cause: Cause) -> tuple[Items, Array]:
    """Where no allowed price is left, the user's limits win, with the one that is nearest."""
    if np.isnan(low).all():
        return items, np.zeros(len(items), bool)
    grid = Grid(items.price_step, items.price_offset)
    low, high = (
        np.fmax(grid.ceil(low), items.low_price),
        np.fmin(grid.floor(high), items.high_price),
    )
    empty = low > high
    nearest = np.clip(low, items.low_price, items.high_price)
    low, high = np.where(empty, nearest, low), np.where(empty, nearest, high)
    narrowed = items.having(
        low_price=low,
        high_price=high,
        low_cause=np.where((low > items.low_price) & ~empty, cause, items.low_cause),
        high_cause=np.where((high < items.high_price) & ~empty, cause, items.high_cause),
    )
    return narrowed, empty
