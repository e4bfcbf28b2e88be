"""Overstock: stock and open orders beyond the forecast demand of the next 26 weeks."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.stock import Stock

OVERSTOCK_DAYS = 182
BATCH_ITEMS = 1000


@dataclass(frozen=True)
class Overstock:
    """Each item's excess stock in units and at cost. NaN where stock, cost or demand is unknown."""

    units: Array
    value: Array
    cancellable_units: Array  # The part of the excess that has not yet arrived.

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, policy: OrderPolicy, stock: Stock, never_sold: Array, today: float) -> "Overstock":
        """Compute stock plus open orders in excess of 26 weeks' demand, or of R + Q if larger.

        Items in the mask `never_sold` have no demand. `today` is in days since the history's end.
        """
        rules, forecast = policy.rules, policy.forecast
        demand = np.zeros(len(never_sold))
        for rows in batches(np.flatnonzero(~never_sold), BATCH_ITEMS):
            daily = forecast.take(rows).from_day(np.full(len(rows), today))
            demand[rows] = daily.mean[:, :OVERSTOCK_DAYS].sum(axis=1)
        highest_position = (rules.reorder_point + rules.order_quantity) * ~stock.discontinued
        wanted = np.maximum(demand, np.nan_to_num(highest_position)) + stock.reserved
        on_hand = np.where(rules.lost, stock.on_hand.clip(0), stock.on_hand)
        units = np.floor(on_hand + stock.on_order - wanted + 1e-9).clip(0)
        cost = np.where(rules.items.unit_cost > 0, rules.items.unit_cost, np.nan)
        value = np.where(units == 0, 0, np.round(units * cost, 8))
        return cls(units, value, np.minimum(units, stock.on_order))
