"""How an order comes about: a policy proposes a quantity, and the item's limits then apply.

That is `place_orders`. Where a supplier's terms or a budget tie items together, see `decisions`.
Days are counted from the end of the history that the policy was made from.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.order_limits import LimitedOrder, apply_order_limits
from rqprice.model.grid import Grid
from rqprice.shop.forecasting.forecast import DailyDemand, Forecast
from rqprice.shop.ordering.breakdown import Breakdown
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.plan import ReorderRules


@dataclass(frozen=True)
class StockPosition(PerItem):
    """Each item's stock, and a column per open order. Unused columns have a quantity of 0."""

    on_hand: Array  # Less what is reserved. It is below 0 where there are backorders.
    on_order: Array
    due: Array  # The days from today until each open order is expected.
    owed: Array  # What customers have been promised beyond all that. It comes on top of an order.

    @property
    def total(self) -> Array:
        """The inventory position: stock plus open orders, less backorders."""
        return self.on_hand + self.on_order.sum(axis=1)


class Proposal(NamedTuple):
    """What a policy would order of each item, were there no limits."""

    quantity: Array
    demand_in_cover: Array  # What it expects to sell in the `max_cover` periods after delivery.
    breakdown: Breakdown


@dataclass(frozen=True)
class OrderPolicy(PerItem):
    """The (R, nQ) policy, which follows its rules to the letter. Other policies override it."""

    BATCH_ITEMS: ClassVar[int] = 4000  # So many are decided at a time.

    rules: ReorderRules

    @property
    def watches_stock(self) -> Array:
        """The items that it orders the moment that they reach R. It looks at others at reviews."""
        return (self.rules.items.review_period == 0) & ~self.rules.terms.joint

    @property
    def forecast(self) -> Forecast:
        """The demand that it expects: here, the steady demand that its R and Q were chosen for."""
        rules = self.rules
        return Forecast.steady(rules.rate, rules.rate * rules.dispersion, rules.period_days)

    def propose(self, position: StockPosition, demand: DailyDemand) -> Proposal:
        """The least multiple of Q that lifts the position above R."""
        rules = self.rules
        batches = np.floor((rules.reorder_point - position.total) / rules.order_quantity + 1e-6) + 1
        quantity = batches.clip(0) * rules.order_quantity
        protection_interval = rules.items.lead_time + rules.items.review_period
        breakdown = (
            Breakdown.empty(len(quantity))
            .plus("demand", rules.rate * protection_interval)
            .adjust_total("safety", rules.reorder_point)
            .plus("stock", -position.on_hand)
            .plus("on_order", -position.on_order.sum(axis=1))
        )
        breakdown = breakdown.adjust_total("batch", quantity).where(
            quantity > 0, breakdown.adjust_total("wait", quantity)
        )
        return Proposal(quantity, rules.items.max_cover * rules.rate, breakdown)


def place_orders(
    policy: OrderPolicy, position: StockPosition, demand: DailyDemand
) -> tuple[LimitedOrder, Breakdown]:
    """Decide today's order for each of a policy's items, all of which must have a Q above 0."""
    rules = policy.rules
    items = rules.items
    owed = position.owed
    # An order that is due only after today's would have sold out is no reason to order less.
    lasts = items.lead_time + items.review_period + rules.order_quantity / rules.rate
    after_that = position.due > (lasts * rules.period_days)[:, None]
    counted = replace(position, on_order=position.on_order * ~after_that)
    wanted, in_cover, breakdown = policy.propose(counted, demand)
    room = room_before_spoiling(rules, position, demand)
    order = apply_order_limits(items, wanted + owed, in_cover + owed, room + owed)
    # Promises beyond the stock count as negative stock, and may turn a wait into an order.
    in_packs = Grid(items.pack_size).nearest(wanted + owed)
    breakdown = (
        breakdown.plus("stock", owed)
        .adjust_total("rounding", in_packs)
        .adjust_total(
            "minimum", np.where(wanted + owed > 0, np.maximum(in_packs, items.least_order), 0)
        )
        .adjust_total("limit", order.quantity)
    )
    return order, breakdown


def demand_in_cover(rules: ReorderRules, demand: DailyDemand) -> Array:
    """The demand in the `max_cover` after a delivery."""
    cover = rules.items.max_cover.clip(max=1e6) * rules.period_days
    return demand.total(rules.lead_days + cover) - demand.total(rules.lead_days)


def room_before_spoiling(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand
) -> Array:
    """The demand in `shelf_life` after a delivery, less the stock that will then be there."""
    items = rules.items
    if not items.has_shelf_life:
        return np.full(len(rules.rate), np.inf)
    lead = rules.lead_days
    life = items.shelf_life.clip(max=1e6) * rules.period_days
    by_then = position.on_order * (position.due <= lead[:, None])
    sold = demand.total(lead)
    left = position.on_hand + by_then.sum(axis=1) - sold
    for due in position.due.T:  # Under lost sales, a shelf that ran empty starts afresh.
        since = (by_then * (position.due >= due[:, None])).sum(axis=1)
        afresh = (since - (sold - demand.total(np.minimum(due, lead)))).clip(0)
        left = np.where(rules.lost, np.maximum(left, afresh), left)
    room = demand.total(lead + life) - sold - left
    return np.where(np.isfinite(items.shelf_life), room.clip(0), np.inf)
