"""The rule that any spreadsheet has, as the backtest's rival."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rqprice.arrays import Array
from rqprice.inputs.limits import Grid
from rqprice.model.items import Items


def textbook(items: Items, past: Array, week: int, penalty: Array, packed: Array) -> Array:
    """R, Q and the promised fill rate, from a year's sales in periods, `week` to a week.

    Q is the economic order. R = νL + kσ√L with Φ(k) = mν/(mν + hQ), where m is the `penalty`. A
    review period adds to L, and a varying lead time to σ. `packed` rows keep to their packs.
    """
    weeks = pd.DataFrame(past[:, past.shape[1] % week :].reshape(len(past), -1, week).sum(axis=2))
    rate, span = pd.DataFrame(past).mean(axis=1).to_numpy(), items.lead_time + items.review_period
    noise = np.nan_to_num(weeks.std(axis=1).to_numpy()) * np.sqrt(span / week)
    sd = np.hypot(noise, rate * items.lead_time_sd)
    with np.errstate(all="ignore"):
        Q = _economic_order(items, rate)
        packs = Grid(items.order_step).nearest(Q).clip(items.low_order)
        Q = np.where(packed & (rate > 0), packs, Q).clip(rate / 100, items.high_order)
        cycle = np.maximum(Q, rate * items.review_period)
        k = ndtri(penalty * rate / (penalty * rate + items.paying(Q).holding_cost * cycle))
        k = k.clip(-5, 5)
        short = sd * (np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k))
        rules = np.nan_to_num([(rate * span + k * sd).clip(0), Q, cycle / (cycle + short)])
    return rules * np.isfinite(k + Q)


def _economic_order(items: Items, rate: Array) -> Array:
    """With price breaks, the cheapest of each tier's."""
    orders, costs = [], []
    for start in (np.zeros(len(items)), *(items.break_quantity.T if items.has_breaks else ())):
        paid = items.paying(start)
        Q = np.maximum(np.sqrt(2 * items.order_cost * rate / paid.holding_cost), start)
        ordering = np.nan_to_num(items.order_cost * rate / Q)
        orders.append(Q)
        costs.append(paid.unit_cost * rate + ordering + paid.holding_cost * Q / 2)
    return np.choose(np.nan_to_num(costs, nan=np.inf).argmin(axis=0), orders)
