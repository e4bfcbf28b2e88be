"""The backtest's baseline: the EOQ, with a reorder point from the normal distribution."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rqprice.arrays import Array
from rqprice.inputs.order_limits import apply_order_limits
from rqprice.model.items import Items
from rqprice.shop.ordering.policy import (
    OrderPolicy,
    StockPosition,
    place_orders,
    room_before_spoiling,
)
from rqprice.shop.planning.plan import ReorderRules

MOST_DAYS_ADDED, BISECTIONS = 3650, 12


def textbook_policy(ours: ReorderRules, past: Array, week: int, penalty: Array) -> OrderPolicy:
    """Return the textbook (R, Q) policy for the same items as rqprice's own rules, `ours`.

    Q is the economic order quantity (EOQ), and R = νL + kσ√L with Φ(k) = mν/(mν + hQ). The demand
    rate ν and standard deviation σ come from `past`, a year of item × period sales, with `week`
    periods per week. m is the `penalty` per unit short. L is the lead time plus any review period,
    and lead-time variance is added to the variance of demand.

    h is the holding cost per unit per period, and Φ is the standard normal distribution function.
    """
    items = ours.items.without_write_off()
    count, odd = divmod(past.shape[1], week)
    weeks = pd.DataFrame(past[:, odd:].reshape(len(past), count, week).sum(axis=2))
    rate = pd.DataFrame(past).mean(axis=1).to_numpy()
    span = items.lead_time + items.review_period
    with np.errstate(all="ignore"):
        noise = np.nan_to_num(weeks.std(axis=1).to_numpy()) * np.sqrt(span / week)
        sd = np.hypot(noise, rate * items.lead_time_sd)
        wanted = _economic_order_quantity(items, rate)
        Q = apply_order_limits(items, wanted.clip(rate / 100), items.max_cover * rate).quantity
        cycle = np.maximum(Q, rate * items.review_period)
        k = ndtri(
            penalty * rate / (penalty * rate + items.at_order_quantity(Q).holding_cost * cycle)
        )
        k = k.clip(-5, 5)
        short = sd * (np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k))
        supply = apply_order_limits(items, cycle, items.max_cover * rate)
        fill_rate = np.where(supply.cut_by, supply.quantity / cycle, cycle / (cycle + short))
        rule = [(rate * span + k * sd).clip(0), Q, fill_rate]
    R, Q, fill_rate = np.nan_to_num(rule) * np.isfinite(k + Q)
    rules = replace(
        ours, items=items, reorder_point=R, order_quantity=Q, fill_rate=fill_rate, rate=rate
    )
    return OrderPolicy(rules)


@np.errstate(all="ignore")
def topped_up_evenly(policy: OrderPolicy, position: StockPosition, today: Array) -> Array:
    """Return the policy's order quantities, topped up to meet each supplier's minimum order.

    Every item of the supplier gets the same number of extra days of demand, found by bisection. A
    supplier whose minimum cannot be reached gets no order.
    """
    rules = policy.rules
    items = rules.items
    terms = rules.terms
    demand = policy.forecast.from_day(today)
    own = place_orders(policy, position, demand)[0].quantity
    if not terms.minimum.any():
        return own
    room = room_before_spoiling(rules, position, demand)

    def with_more(days: Array) -> Array:
        wanted = np.ceil(own + days * rules.daily_rate)
        return apply_order_limits(items, wanted, items.max_cover * rules.rate, room).quantity

    def reaches(order: Array) -> Array:
        return terms.total(order * items.unit_cost_at(order)) >= terms.minimum

    too_few, enough = np.full((2, len(today)), [[1e-3], [MOST_DAYS_ADDED]])
    for _ in range(BISECTIONS):
        days = np.sqrt(too_few * enough)
        reached = reaches(with_more(days))
        too_few, enough = np.where(reached, too_few, days), np.where(reached, days, enough)
    more = with_more(enough)
    return np.where((terms.total(own) > 0) & ~reaches(own), more * reaches(more), own)


def _economic_order_quantity(items: Items, rate: Array) -> Array:
    """Return the EOQ √(2Kν/h), or the lowest-cost quantity under all-units quantity discounts.

    K is the fixed cost per order, ν is the demand `rate`, and h is the holding cost per unit.
    """
    orders, costs = [], []
    for start in (np.zeros(len(items)), *(items.break_quantity.T if items.has_breaks else ())):
        paid = items.at_order_quantity(start)
        Q = np.maximum(np.sqrt(2 * items.order_cost * rate / paid.holding_cost), start)
        ordering = np.nan_to_num(items.order_cost * rate / Q)
        orders.append(Q)
        costs.append(paid.unit_cost * rate + ordering + paid.holding_cost * Q / 2)
    return np.choose(np.nan_to_num(costs, nan=np.inf).argmin(axis=0), orders)
