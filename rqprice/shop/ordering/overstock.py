"""Stock and open orders beyond what is expected to sell in the next half-year."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.stock import Stock

HORIZON_DAYS = 182
BATCH_ITEMS = 1000


@dataclass(frozen=True)
class Overstock:
    """Each item's excess. It is NaN where the stock, the cost or the demand is not known."""

    units: Array
    value: Array
    on_order: Array  # The part of those units that has not yet arrived, and could be cancelled.

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, policy: OrderPolicy, stock: Stock, no_demand: Array, today: float) -> "Overstock":
        """The excess over the forecast, or over the policy's own R + Q if that is larger.

        The items marked `no_demand` have no forecast, since they have never sold. `today` is in
        days since the sales ended.
        """
        rules, forecast = policy.rules, policy.forecast
        demand = np.zeros(len(no_demand))
        for rows in batches(np.flatnonzero(~no_demand), BATCH_ITEMS):
            daily = forecast.take(rows).from_day(np.full(len(rows), today))
            demand[rows] = daily.mean[:, :HORIZON_DAYS].sum(axis=1)
        highest_position = (rules.reorder_point + rules.order_quantity) * ~stock.discontinued
        wanted = np.maximum(demand, np.nan_to_num(highest_position)) + stock.reserved
        units = np.floor(stock.on_hand.clip(0) + stock.on_order - wanted + 1e-9).clip(0)
        cost = np.where(rules.items.unit_cost > 0, rules.items.unit_cost, np.nan)
        value = np.where(units == 0, 0, np.round(units * cost, 8))
        return cls(units, value, np.minimum(units, stock.on_order))
