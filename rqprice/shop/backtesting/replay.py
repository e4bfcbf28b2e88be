"""The inventory simulation and the cost accounting that all backtests share.

Each item's stock is depleted by recorded sales until its next review. The policy is then asked for
an order, given only the stock and the open orders at that time.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from rqprice.arrays import Array
from rqprice.compiling.compiler import compiled
from rqprice.shop.backtesting.shelves import SLACK, Outcome, Shelves, sell_until_review
from rqprice.shop.ordering.decisions import decide
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition

# Maximum number of reviews per lead time under continuous review. Orders that fall due between two
# reviews are placed together.
MAX_REVIEWS_PER_LEAD_TIME = 50

# Maps (policy, stock position, day) to order quantities.
Ordering = Callable[[OrderPolicy, StockPosition, Array], Array]


def best_orders(policy: OrderPolicy, position: StockPosition, today: Array) -> Array:
    """Return each item's order quantity as `rqprice order` would decide it on day `today`.

    `today` holds each item's time of review, in days since the end of the policy's sales history.
    """
    return decide(policy, position, today)[0].quantity


class Replay:
    """Discrete-event simulation of inventory against `sales`, an item × period array.

    Random lead times are seeded by the items' `names`, so they do not depend on row order, and two
    policies get common random numbers. Initial stock is R + ⌈`opening_batches` × Q⌉ under the first
    policy. `ordering` computes the order quantities at each review.
    """

    def __init__(
        self, sales: Array, names: Array, opening_batches: float, ordering: Ordering
    ) -> None:
        self._ordering = ordering
        self.sales = np.array(sales, float, order="C")
        self._seeds = pd.util.hash_array(names)
        self._shelves = Shelves(
            *np.zeros((2, len(sales))), *np.zeros((3, len(sales), 0))
        ).with_room()
        self.outcome = Outcome(*np.zeros((len(Outcome._fields), *sales.shape)))
        self._opening_batches = opening_batches
        self._promised = np.zeros(sales.shape)

    def run(self, policy: OrderPolicy, start: int, end: int, unseen: int = 0) -> None:
        """Simulate `policy` in periods `start` to `end` − 1, continuing from the current stock.

        The policy's day 0 is the end of its history, which was `unseen` periods before `start`.

        The stock is updated in place, and shortages, stock, orders and costs are added to
        `outcome`.
        """
        rules = policy.rules
        items = rules.items
        watched = policy.under_continuous_review
        if start == 0:
            opening = rules.reorder_point + np.ceil(self._opening_batches * rules.order_quantity)
            self._shelves.net_stock[:] = np.nan_to_num(opening)
        between = rules.review_days / rules.period_days
        between = np.where(
            watched, np.fmax(items.lead_time, 0.1) / MAX_REVIEWS_PER_LEAD_TIME, between
        )
        review = np.where(watched, start, np.ceil(start / between - SLACK) * between)
        review = np.where(rules.order_quantity > 0, review, np.inf)
        level = np.where(watched, rules.reorder_point, np.inf)
        now = self._shelves.now
        sell = compiled(sell_until_review)
        while True:
            sell(self._shelves, self.outcome, self.sales, rules.lost, review, level, end)
            if not (rows := np.flatnonzero(now < end - SLACK)).size:
                break
            self._order(policy.take(rows), rows, now[rows], start - unseen)
            review[rows] = (np.floor(now[rows] / between[rows] + 1e-6) + 1) * between[rows]
        holding = np.nan_to_num(
            items.without_write_off().at_order_quantity(rules.order_quantity).holding_cost
        )
        self.outcome.charges[:, start:] += holding[:, None] * self.outcome.stock[:, start:]
        self._promised[:, start:] = np.nan_to_num(rules.fill_rate)[:, None]

    def cost(self, penalty: Array) -> Array:
        """Return the cost as item × period, given the `penalty` per unit short.

        The penalty covers lost margin and `shortage_cost`. The other costs are ordering, freight,
        holding, and quantity discounts forgone relative to the deepest price break.
        """
        return penalty * self.outcome.short + self.outcome.charges

    def totals(self, penalty: Array) -> pd.DataFrame:
        """Return each item's cost, shortage, mean stock, fill rates and orders over the test.

        `penalty` is the cost per unit short. The fill rates are NaN for an item that sold nothing.
        """
        demand = pd.Series(self.sales.sum(axis=1)).replace(0, np.nan)
        outcome = self.outcome
        totals = {"cost": self.cost(penalty).sum(axis=1), "lost_units": outcome.short.sum(axis=1)}
        return pd.DataFrame(totals).assign(
            mean_stock=outcome.stock.mean(axis=1),
            fill_rate=1 - totals["lost_units"] / demand,
            promised_fill_rate=(self._promised * self.sales).sum(axis=1) / demand,
            orders=outcome.orders.sum(axis=1),
        )

    def closing_stock(self, unit_cost: Array, sold_lately: Array) -> pd.DataFrame:
        """Return each item's final inventory position, its value, and its slow-moving value.

        The slow-moving value is the cost of the units in excess of the recent sales `sold_lately`.
        """
        units = (self._shelves.net_stock + self._shelves.on_order.sum(axis=1)).clip(0)
        return pd.DataFrame(
            {
                "closing_stock": units,
                "closing_value": units * unit_cost,
                "slow_moving_value": (units - sold_lately).clip(0) * unit_cost,
            }
        )

    def _order(self, policy: OrderPolicy, rows: Array, now: Array, history_end: int) -> None:
        """Review the items at `rows` at times `now`, place their orders, and record the costs.

        `policy` covers only those items. `now` and `history_end`, the end of the policy's sales
        history, are in periods since the test began. Updates the open orders and `outcome`.
        """
        shelves = self._shelves
        rules = policy.rules
        items = rules.items
        due = (shelves.expected[rows] - now[:, None]).clip(0) * rules.period_days[:, None]
        position = StockPosition(shelves.net_stock[rows], shelves.on_order[rows], due, 0 * now)
        quantity = self._ordering(policy, position, (now - history_end) * rules.period_days)
        # Under continuous review, an item that is still at or below R orders again at once.
        count = np.floor((rules.reorder_point - position.total) / quantity.clip(1e-9) + 1e-6) + 1
        count = np.where(policy.under_continuous_review, count.clip(1), 1) * (quantity > 0)

        cost = items.unit_cost_at(quantity)
        discount_forgone = cost - items.unit_cost_at(np.full(len(rows), 1e300))
        cell = rows, (now + SLACK).astype(int)
        self.outcome.orders[cell] += count
        self.outcome.charges[cell] += count * (items.order_cost + discount_forgone * quantity)
        self.outcome.charges[cell] += rules.terms.charge_by_line(quantity * cost)
        if (shelves.on_order[rows] > 0).all(axis=1).any():
            shelves = self._shelves = shelves.with_room()
        slot = rows, shelves.on_order[rows].argmin(axis=1)
        shelves.on_order[slot] = count * quantity
        shelves.expected[slot] = now + items.lead_time
        wait = self._lead_times(rows, items.lead_time, items.lead_time_sd, count > 0)
        shelves.arrives[slot] = np.where(count > 0, now + wait, np.inf)

    def _lead_times(self, rows: Array, mean: Array, sd: Array, ordering: Array) -> Array:
        """Return lead times: gamma draws where `ordering` is true and `sd` > 0, else the `mean`.

        `ordering` marks the items at `rows` that are placing an order. Each draw advances that
        item's random seed.
        """
        if not (varying := ordering & (mean * sd > 0)).any():
            return mean
        seeds = self._seeds[rows[varying]] = pd.util.hash_array(self._seeds[rows[varying]])
        shape = (mean[varying] / sd[varying]) ** 2
        drawn = mean.copy()
        drawn[varying] *= gammaincinv(shape, ((seeds >> 12) + 0.5) / 2**52) / shape
        return drawn
