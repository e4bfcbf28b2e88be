"""Whether to order today, and how much.

An order must carry the item from its delivery until the next order can arrive. Where orders come at
every review, it is the newsvendor's quantity for that window. Where they come in batches, it waits
until the window's expected shortfall is as large as the plan accepts at its R, and then brings a
batch that is held for as many unit-days as the plan's Q.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.forecasting.daily import Outlook
from rqprice.inputs.limits import Grid
from rqprice.model.items import Items
from rqprice.ordering.projection import PATHS, Stretches, cover_for, shortfalls

PARTS = 6  # Of a lead time. Deliveries within one count as coming together, if there are more.


class Rule(NamedTuple):
    """The plan at today's price, and the steady demand that it is for. Time is in periods."""

    reorder_point: Array
    order_quantity: Array
    rate: Array
    dispersion: Array
    penalty: Array  # For a unit short.
    lost: Array
    whole: Array
    days: Array  # In a period.


class Position(NamedTuple):
    """Stock, and a column per open order. Those that an item lacks have no quantity."""

    on_hand: Array
    quantity: Array
    due: Array  # In days from today.


def order_now(items: Items, rule: Rule, position: Position, outlook: Outlook) -> Array:
    """The quantity for each item, or 0."""
    R, Q, rate, _, penalty, lost, whole, days = rule
    lead, review = items.lead_time * days, items.review_period * days
    window = np.where(review > 0, review, 1.0)
    # An order that may come early or late is no firm limit on what sells before it.
    late, firm = items.lead_time_sd * days, lost & (items.lead_time_sd == 0)
    lateness = (late / (lead + window)) ** 2
    noise = outlook.dispersion(lead + window) + lateness * outlook.until(lead + window)
    stretches, later = _stretches(position, outlook, lead, window)
    short = shortfalls(stretches, noise, whole, firm)

    means = (rate / days)[:, None] * np.c_[lead, window]
    usual = rule.dispersion + lateness * means.sum(axis=1)
    at_R = shortfalls(Stretches(np.c_[R, 0 * R], means), usual, whole, firm)
    holding = items.paying(Q).holding_cost / days

    # The newsvendor's quantile, or the plan's own where a fill rate is promised.
    risk = holding * window / (penalty + holding * window)
    promised = (at_R > Q[:, None] / 2).mean(axis=1)
    risk = np.where(items.min_fill_rate > 0, np.minimum(risk, promised), risk)
    single = short[np.arange(len(R)), np.minimum(risk * PATHS, PATHS - 1).astype(int)].clip(0)
    saved = penalty * np.minimum(short.clip(0), single[:, None]).mean(axis=1)
    worthwhile = (saved >= items.order_cost) | (items.min_fill_rate > 0)

    # Half a unit above R, so that R itself orders and R + 1 does not.
    accepted = (at_R - 0.5).clip(0).mean(axis=1)
    needed = cover_for(short, accepted)
    due = (needed > 0) & ((later == 0) | worthwhile)
    batch = outlook.batch(lead + window, Q**2 / (2 * rate / days))
    undershoot = np.minimum(stretches.mean[:, -1], batch) / 2 * (review > 0)
    topped = needed + (batch - undershoot - later).clip(0)

    batched = (review == 0) | (
        (rate * items.review_period < Q) & ((items.order_cost > 0) | (Q > 1))
    )
    wanted = np.where(batched, topped.clip(1) * due, single * worthwhile)
    cover = outlook.until(lead + items.max_cover.clip(max=1e6) * days) - outlook.until(lead)
    return _allowed(items, rule, wanted, np.maximum(cover, items.cover_floor))


def by_the_rule(R: Array, Q: Array, position: Position) -> Array:
    """The least multiple of Q that lifts stock plus open orders above R."""
    gap = R - position.on_hand - position.quantity.sum(axis=1)
    return np.where((gap >= 0) & (Q > 0), (np.floor(gap / Q + 1e-9) + 1) * Q, 0)


def runs_out(position: Position, daily: Array) -> Array:
    """The day on which mean demand first finds no stock, with no order today; or NaN."""
    supply = np.zeros((len(daily), daily.shape[1] + 1))
    day = np.ceil(position.due - 1e-9).clip(0, daily.shape[1]).astype(int)
    np.add.at(supply, (np.arange(len(daily))[:, None], day), position.quantity)
    empty = np.cumsum(daily - supply[:, :-1], axis=1) > position.on_hand[:, None] + 1e-9
    return np.where(empty.any(axis=1), empty.argmax(axis=1), np.nan)


def _stretches(
    position: Position, outlook: Outlook, lead: Array, window: Array
) -> tuple[Stretches, Array]:
    """Up to the window's end; and the open orders that come too late to serve it."""
    on_hand, quantity, due = position
    soon = due < (lead + window / 2)[:, None]
    times, arriving = np.minimum(due, lead[:, None]), quantity * soon
    if due.shape[1] > PARTS:
        part = np.rint(times / lead.clip(1e-9)[:, None] * (PARTS - 1))
        arriving = np.stack([(arriving * (part == i)).sum(axis=1) for i in range(PARTS)], axis=1)
        times = lead[:, None] * np.linspace(0, 1, PARTS)
    edges = np.c_[0 * lead, times, lead, lead + window]
    mean = np.diff(outlook.until(edges), axis=1)
    stretches = Stretches(np.c_[on_hand, arriving, 0 * lead], mean)
    return stretches, (quantity * ~soon).sum(axis=1)


def _allowed(items: Items, rule: Rule, wanted: Array, cover: Array) -> Array:
    """The nearest order within the limits, or a price break above it if that costs less a unit."""
    packs = Grid(items.order_step)
    most = np.minimum(items.high_order, packs.floor(cover * (1 + 1e-9)))
    found = np.minimum(np.maximum(packs.nearest(wanted), items.low_order), most)

    def per_unit(Q: Array) -> Array:
        paid = items.paying(Q)
        return paid.unit_cost + items.order_cost / Q + paid.holding_cost * Q / (2 * rule.rate)

    for start in items.break_quantity.T if items.has_breaks else ():
        larger = packs.ceil(start)
        better = (larger > found) & (larger <= most) & (per_unit(larger) < per_unit(found))
        found = np.where(better, larger, found)
    return np.where(
        (wanted >= np.minimum(items.order_step, 1) / 2) & (found >= items.low_order), found, 0
    )
