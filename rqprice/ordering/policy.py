"""How an order comes about: a policy proposes a quantity, and the item's limits then apply.

`rqprice order` takes that step once, with `place_orders`. A backtest takes it at every review.
Days are counted from the end of the history that the policy was made from.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.forecasting.forecast import HORIZON_DAYS
from rqprice.inputs.order_limits import LimitedOrder, apply_order_limits
from rqprice.per_item import PerItem
from rqprice.planning.plan import ReorderRules


@dataclass(frozen=True)
class StockPosition(PerItem):
    """Each item's stock, and a column per open order. Unused columns have a quantity of 0."""

    on_hand: Array  # Less what is reserved. It is below 0 where there are backorders.
    on_order: Array
    due: Array  # The days from today until each open order is expected.

    @property
    def total(self) -> Array:
        """The inventory position: stock plus open orders, less backorders."""
        return self.on_hand + self.on_order.sum(axis=1)


class Proposal(NamedTuple):
    """What a policy would order of each item, were there no limits."""

    quantity: Array
    demand_in_cover: Array  # What it expects to sell in the `max_cover` periods after delivery.


@dataclass(frozen=True)
class OrderPolicy(PerItem):
    """The (R, nQ) policy, which follows its rules to the letter. Other policies override it."""

    rules: ReorderRules

    @property
    def watches_stock(self) -> Array:
        """The items that it orders the moment that they reach R. It looks at others at reviews."""
        return self.rules.items.review_period == 0

    def propose(self, position: StockPosition, today: Array) -> Proposal:
        """The least multiple of Q that lifts the position above R."""
        rules = self.rules
        batches = np.floor((rules.reorder_point - position.total) / rules.order_quantity + 1e-6) + 1
        return Proposal(batches.clip(0) * rules.order_quantity, rules.items.max_cover * rules.rate)

    def daily_demand(self, today: Array) -> Array:
        """The mean demand that it expects on each of the coming days, a row per item."""
        return np.outer(self.rules.rate / self.rules.period_days, np.ones(HORIZON_DAYS))


def place_orders(
    policy: OrderPolicy, position: StockPosition, today: Array, owed: Array | float = 0.0
) -> LimitedOrder:
    """Decide today's order for each of a policy's items, all of which must have a Q above 0.

    `owed` is what customers have been promised beyond the position, and comes on top.
    """
    rules, items = policy.rules, policy.rules.items
    with np.errstate(all="ignore"):
        # An order that is due only after today's would have sold out is no reason to order less.
        lasts = items.lead_time + items.review_period + rules.order_quantity / rules.rate
        after_that = position.due > (lasts * rules.period_days)[:, None]
        counted = replace(position, on_order=position.on_order * ~after_that)
        wanted, demand_in_cover = policy.propose(counted, today)
    room = _sells_in_time(policy, position, today) if items.has_shelf_life else np.inf
    return apply_order_limits(items, wanted + owed, demand_in_cover + owed, room + owed)


def _sells_in_time(policy: OrderPolicy, position: StockPosition, today: Array) -> Array:
    """The demand in `shelf_life` after a delivery, less the stock that will then be there."""
    rules, items = policy.rules, policy.rules.items
    daily = policy.daily_demand(today)

    def demand_until(days: Array) -> Array:
        shares = (days[:, None] - np.arange(HORIZON_DAYS)).clip(0, 1)
        return (daily * shares).sum(axis=1) + daily[:, -1] * (days - HORIZON_DAYS).clip(0)

    lead, life = np.array([items.lead_time, items.shelf_life.clip(max=1e6)]) * rules.period_days
    by_then = position.on_order * (position.due <= lead[:, None])
    sold = demand_until(lead)
    left = position.on_hand + by_then.sum(axis=1) - sold
    for due in position.due.T:  # Under lost sales, a shelf that ran empty starts afresh.
        since = (by_then * (position.due >= due[:, None])).sum(axis=1)
        afresh = (since - (sold - demand_until(np.minimum(due, lead)))).clip(0)
        left = np.where(rules.lost, np.maximum(left, afresh), left)
    room = demand_until(lead + life) - sold - left
    return np.where(np.isfinite(items.shelf_life), room.clip(0), np.inf)
