"""Single-item ordering: a policy proposes a quantity, and the item's order constraints then apply.

`place_orders` does both steps. See `decisions` for items coupled by supplier's terms or a budget.
Days are counted from the end of the sales history that the policy was fitted to.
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
    """Each item's net stock and open orders. `on_order` and `due` are items × orders."""

    on_hand: Array  # Net of reserved units. Negative where there are backorders.
    on_order: Array
    due: Array  # The days from today until each open order is expected.
    # Reserved units that stock and timely open orders cannot supply. They are added to the order.
    owed: Array

    @property
    def total(self) -> Array:
        """The inventory position: stock plus open orders, less backorders."""
        return self.on_hand + self.on_order.sum(axis=1)


class Proposal(NamedTuple):
    """The order that a policy proposes for each item, with the quantity's additive breakdown.

    The caps `max_order`, `max_cover` and `shelf_life` have not yet been applied.
    """

    quantity: Array
    demand_in_cover: Array  # Mean demand in the `max_cover` periods after delivery.
    breakdown: Breakdown


@dataclass(frozen=True)
class OrderPolicy(PerItem):
    """The (R, nQ) inventory policy with the plan's R and Q, and the base of other policies."""

    BATCH_ITEMS: ClassVar[int] = 4000  # The number of items that are decided in one batch.

    rules: ReorderRules

    @property
    def under_continuous_review(self) -> Array:
        """Mask of the items under continuous review. The rest are reviewed periodically."""
        return (self.rules.items.review_period == 0) & ~self.rules.terms.joint

    @property
    def forecast(self) -> Forecast:
        """The demand forecast that the policy uses: the stationary demand behind its R and Q."""
        rules = self.rules
        return Forecast.steady(rules.rate, rules.rate * rules.dispersion, rules.period_days)

    def propose(self, position: StockPosition, demand: DailyDemand) -> Proposal:
        """Propose the smallest multiple of Q that lifts each item's inventory position above R."""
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
    """Decide each item's order independently under `policy`; return the orders and their breakdown.

    The item's own constraints, such as `max_order` and `shelf_life`, apply. Freight, minimum order
    values and budgets are ignored. Every item must have an order quantity Q > 0.
    """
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
    # Reservations beyond the stock count as negative stock, and may trigger an order.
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
    """Return each item's mean demand in the `max_cover` periods after today's order arrives."""
    cover = rules.items.max_cover.clip(max=1e6) * rules.period_days
    return demand.total(rules.lead_days + cover) - demand.total(rules.lead_days)


def room_before_spoiling(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand
) -> Array:
    """Return the largest order of each item that is expected to sell within its `shelf_life`.

    This is mean demand over the shelf life after delivery, less the stock expected at delivery. It
    is infinite for an item that does not perish.
    """
    items = rules.items
    if not items.has_shelf_life:
        return np.full(len(rules.rate), np.inf)
    lead = rules.lead_days
    life = items.shelf_life.clip(max=1e6) * rules.period_days
    by_then = position.on_order * (position.due <= lead[:, None])
    sold = demand.total(lead)
    left = position.on_hand + by_then.sum(axis=1) - sold
    for due in position.due.T:  # Under lost sales, unmet demand does not carry over to a delivery.
        since = (by_then * (position.due >= due[:, None])).sum(axis=1)
        afresh = (since - (sold - demand.total(np.minimum(due, lead)))).clip(0)
        left = np.where(rules.lost, np.maximum(left, afresh), left)
    room = demand.total(lead + life) - sold - left
    return np.where(np.isfinite(items.shelf_life), room.clip(0), np.inf)
