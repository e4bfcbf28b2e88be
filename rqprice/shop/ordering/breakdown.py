"""Additive breakdown of an order quantity into demand, safety stock, rounding and other causes.

The parts are recorded while the quantity is calculated, so that they always sum to it.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.per_item import PerItem

# The causes, in the order in which they apply. Each is the column `qty_<cause>` of an order list.
CAUSES = (
    "demand",  # Mean demand until the delivery of the next review's order.
    "cycle",  # Demand over the rest of the supplier's order interval.
    "promotion",  # What known promotions add to those two.
    "safety",  # Safety stock. It is negative where running short is cheaper than holding.
    "stock",  # Less the stock that is free to sell.
    "on_order",  # Less the open orders that arrive in time.
    "lost_sales",  # Less the sales that will be lost before today's order arrives.
    "wait",  # The offset that makes the quantity zero when no order is triggered.
    "batch",  # Added so that orders are less frequent.
    "rounding",  # To whole units or packs.
    "minimum",  # Up to the item's `min_order`.
    "price_break",
    "limit",  # Cut by `max_order`, `max_cover`, `shelf_life`, or the limit for a new item.
    "supplier",  # Raised to the supplier's minimum or free freight, or put off to a later order.
    "budget",
)
WHOLE_UNITS_FROM = 20  # If demand is below this many units, parts are shown to one decimal.


@dataclass(frozen=True)
class Breakdown(PerItem):
    """Order quantities split into additive parts, in units: an array of items × `CAUSES`."""

    parts: Array

    @classmethod
    def empty(cls, size: int) -> "Breakdown":
        """Return a breakdown for `size` items in which every part is zero."""
        return cls(np.zeros((size, len(CAUSES))))

    @classmethod
    def of_demand(cls, demand: DailyDemand, next_delivery: Array, cycle_end: Array) -> "Breakdown":
        """Return a breakdown of mean demand until `cycle_end` into three parts.

        The parts are "demand" (until `next_delivery`), "cycle" (from then to `cycle_end`) and
        "promotion" (the effect of known promotions on both). Times are in days from today.
        """
        ordinary = demand
        if deals := demand.forecast.known_deals:
            forecast = replace(demand.forecast, by_step=deals.without_deals, known_deals=None)
            ordinary = forecast.from_day(demand.today)
        return (
            cls.empty(len(cycle_end))
            .adjust_total("demand", ordinary.total(next_delivery))
            .adjust_total("cycle", ordinary.total(cycle_end))
            .adjust_total("promotion", demand.total(cycle_end))
        )

    @property
    def total(self) -> Array:
        """Each item's order quantity: the sum of the parts recorded so far."""
        return self.parts.sum(axis=1)

    def plus(self, cause: str, units: Array) -> "Breakdown":
        """Return a copy with each item's `units` added to the part named `cause`."""
        parts = self.parts.copy()
        parts[:, CAUSES.index(cause)] += units
        return Breakdown(parts)

    def adjust_total(self, cause: str, quantity: Array) -> "Breakdown":
        """Return a copy whose parts sum to `quantity`, with the difference assigned to `cause`."""
        return self.plus(cause, quantity - self.total)

    def where(self, rows: Array, other: "Breakdown") -> "Breakdown":
        """Return this breakdown where the mask `rows` is True, and `other` elsewhere."""
        return Breakdown(np.where(rows[:, None], self.parts, other.parts))

    def rounded(self) -> dict[str, Array]:
        """Map each name in `CAUSES` to its part of every item's order, rounded for display.

        Each item's rounded parts still sum to its order quantity.
        """
        scale = np.where(self.parts[:, :3].sum(axis=1) < WHOLE_UNITS_FROM, 10, 1)[:, None]
        running = np.floor(np.cumsum(self.parts, axis=1) * scale + 0.5 + 1e-7) / scale
        shown = Breakdown(np.diff(running, prepend=0)).adjust_total("rounding", self.total)
        return dict(zip(CAUSES, shown.parts.round(9).T + 0.0, strict=True))
