"""What lies behind each line of an order list: its past sales, its forecast, and its risk."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import batches, ordered_map
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.ordering.policy import demand_in_cover
from rqprice.shop.ordering.projection import project
from rqprice.shop.per_item import PerItem, gather

STEPS = 16  # A chart has so many before today, and so many after.
LEAST_DAYS, MOST_DAYS = 28, 364  # The time that it looks ahead.
BATCH_ITEMS = 500


@dataclass(frozen=True)
class Outlook(PerItem):
    """Times are in days from today. Rows that could not be decided are NaN."""

    lead: Array
    next_delivery: Array  # When an order placed at the next review would arrive.
    demand_until_then: Array
    weekly: Array  # Mean demand a week, over the next four.
    most_in_cover: Array  # The largest order that `max_cover` allows.
    risk_without: Array  # The chance of running out between those two times, with no order today.
    risk_with: Array
    step_days: Array  # The length of a chart's step.
    coming: Array  # Mean demand in each of the next `STEPS`.
    past: Array  # Sales in each of the last `STEPS` before the history ended, or NaN.

    @classmethod
    def of(cls, listed: OrderList) -> "Outlook | None":
        """The outlook for every row of a list, or None if it has no item that is stocked."""
        plan, policy, stock, day = listed.basis
        ordered = listed.table["order_now"].to_numpy()
        stocked = np.flatnonzero((policy.rules.order_quantity > 0) & ~np.isnan(ordered))
        weekly = plan.estimates.fit.weekly if plan.estimates else None

        def work(rows: Array) -> tuple[Array, Outlook]:
            some, order = policy.take(rows), ordered[rows]
            with np.errstate(all="ignore"):
                rules, demand = some.rules, some.forecast.from_day(np.full(len(rows), day))
                position = stock.position.take(rows)
                window = project(rules, position, demand, rules.review_days)
                lacking, end = window.shortfall + position.owed[:, None], window.opens + window.days
                lasts = (position.total.clip(0) + order) / rules.rate * rules.period_days
                step = np.fmax(1.2 * lasts, 2 * end).clip(LEAST_DAYS, MOST_DAYS) / STEPS
                step = np.ceil(step / (unit := weekly.step_days if weekly else 1)) * unit
                coming = np.diff(demand.total(np.outer(step, np.arange(STEPS + 1))))
                past = np.full(coming.shape, np.nan)
                if weekly:
                    item = plan.rows.history_item[rows]
                    sold, seen = (
                        _last_sums(x[item], step / unit) for x in (weekly.units, weekly.exposure)
                    )
                    past = np.where(
                        item[:, None] >= 0, sold / seen * (step / unit)[:, None], np.nan
                    )
            return rows, cls(
                lead=window.opens,
                next_delivery=end,
                demand_until_then=demand.total(end),
                weekly=demand.mean[:, :28].sum(axis=1) / 4,
                most_in_cover=np.fmax(
                    demand_in_cover(rules, demand) + position.owed, rules.items.cover_floor
                ),
                risk_without=(lacking > 1e-9).mean(axis=1),
                risk_with=(lacking > order[:, None] + 1e-9).mean(axis=1),
                step_days=step,
                coming=coming,
                past=past,
            )

        if not stocked.size:
            return None
        return gather(len(ordered), ordered_map(work, batches(stocked, BATCH_ITEMS)))


def _last_sums(values: Array, width: Array) -> Array:
    """Each row's sums over its last `STEPS` stretches of `width` columns."""
    sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    edges = values.shape[1] - np.outer(np.rint(width).astype(int), np.arange(STEPS, -1, -1))
    return np.diff(np.take_along_axis(sums, edges.clip(0), axis=1))
