"""Data for each item's charts on the order page: past sales, forecast and stockout probability."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches, ordered_map
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.ordering.policy import demand_in_cover
from rqprice.shop.ordering.projection import project
from rqprice.shop.per_item import PerItem, gather

STEPS = 16  # The number of time steps in a chart before today, and again after today.
LEAST_DAYS, MOST_DAYS = 28, 364  # Bounds on a chart's forecast horizon.
BATCH_ITEMS = 500


@dataclass(frozen=True)
class Outlook(PerItem):
    """Each item's delivery times, stockout probability and chart series, for the order page.

    Times are in days from today. Items with no order decision are NaN.
    """

    lead: Array
    next_delivery: Array  # When an order placed at the next review would arrive.
    yearly_demand: Array
    most_in_cover: Array  # The largest order that `max_cover` allows.
    risk_without: Array  # Probability of a stockout by `next_delivery`, with no order today.
    step_days: Array  # The length of a chart's step.
    coming: Array  # Mean demand in each of the next `STEPS`.
    past: Array  # Sales in each of the last `STEPS` before the history ended, or NaN.

    @classmethod
    def of(cls, listed: OrderList) -> "Outlook | None":
        """Compute the outlook of every item in an order list, or None if no item is stocked."""
        ordered = listed.table["order_now"].to_numpy()
        stocked = np.flatnonzero(np.isfinite(listed.coverage.end + ordered))
        if not stocked.size:
            return None
        parts = batches(stocked, BATCH_ITEMS)
        return gather(len(ordered), ordered_map(lambda rows: (rows, _outlook(listed, rows)), parts))


@np.errstate(all="ignore")
def _outlook(listed: OrderList, rows: Array) -> Outlook:
    policy, position = listed.policy.take(rows), listed.stock.position.take(rows)
    rules = policy.rules
    order = listed.decision.quantity[rows]
    demand = policy.forecast.from_day(np.full(len(rows), listed.shop.days_since_sales))
    protection_interval = project(rules, position, demand, rules.review_days).plus(position.owed)
    end = protection_interval.start + protection_interval.days

    # A chart reaches a little beyond the day on which the order would be sold out.
    lasts = (position.total.clip(0) + order) / rules.daily_rate
    step_days = np.fmax(1.2 * lasts, 2 * end).clip(LEAST_DAYS, MOST_DAYS) / STEPS
    if listed.plan.estimates and (weekly := listed.plan.estimates.fit.weekly):
        width = np.ceil(step_days / weekly.step_days)
        step_days = width * weekly.step_days
        past = _past_sales(weekly, listed.plan.rows.history_item[rows], width)
    else:
        step_days = np.ceil(step_days)
        past = np.full((len(rows), STEPS), np.nan)
    in_cover = demand_in_cover(rules, demand) + position.owed
    return Outlook(
        lead=protection_interval.start,
        next_delivery=end,
        yearly_demand=demand.mean.sum(axis=1),
        most_in_cover=np.fmax(in_cover, rules.items.cover_floor),
        risk_without=(protection_interval.shortfall > 1e-9).mean(axis=1),
        step_days=step_days,
        coming=np.diff(demand.total(np.outer(step_days, np.arange(STEPS + 1)))),
        past=past,
    )


def _past_sales(weekly: WeeklySales, item: Array, width: Array) -> Array:
    """Return each item's units sold in the last `STEPS` bins of `width` weeks, oldest first.

    `item` holds row numbers in `weekly`, and −1 gives a row of NaN. A bin that was only partly
    observed is scaled up to its full width.
    """
    edges = weekly.units.shape[1] - np.outer(width.astype(int), np.arange(STEPS, -1, -1))

    def sums(values: Array) -> Array:
        running = np.pad(np.cumsum(values[item], axis=1), ((0, 0), (1, 0)))
        return np.diff(np.take_along_axis(running, edges.clip(0), axis=1))

    sold = sums(weekly.units) / sums(weekly.exposure) * width[:, None]
    return np.where(item[:, None] >= 0, sold, np.nan)
