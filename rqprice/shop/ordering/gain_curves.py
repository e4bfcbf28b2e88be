"""What an order of each size is expected to gain, over ordering none of the item today.

With m the penalty for a unit short, h the cost of holding one for a day, and K that of a line,

    gain(x) = m·E[min(x, S⁺)] + (T/W)·(m′·E[min(x, S′⁺)] + r·x − h·(unit-days held needlessly) − K).

S is what the item would lack before the next review's order could arrive, T days after this one's.
The supplier's next order is expected in W days, and the rest of the gain is spread over those, so
that suppliers with long and short cycles compete fairly for a budget. Where W = T, this is the
newsvendor's problem.

S′ is what more the item would lack until then. That need lose no sale, but it brings the whole next
order forward, and m′ is what that costs. Further units are held through the W days, and on until
demand reaches them. An item that is ordered only every τ days earns r = h(τ − W²/τ) for each unit,
as that puts off its next line. A price break adds its discount.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Grid
from rqprice.inputs.order_limits import apply_order_limits
from rqprice.parallel import batches, ordered_map
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.policy import OrderPolicy, StockPosition, room_before_spoiling
from rqprice.shop.ordering.projection import PATHS, Window, launch_limit, project
from rqprice.shop.per_item import PerItem, gather
from rqprice.shop.planning.plan import ReorderRules
from rqprice.shop.planning.supplier_terms import Cycles, economic_cycles

EVEN_SIZES, LARGER_SIZES = 40, 16  # So many orders are tried up to twice the usual, and beyond.
PROMISE_WEIGHT = 100  # A unit short beyond `min_fill_rate` counts as so many times its price.
# A day by which an order is brought forward costs so many days of the supplier's ordering costs.
# It was chosen on the histories that docs/performance.md names.
HURRY = 3
BATCH_ITEMS = 500


@dataclass(frozen=True)
class GainCurves(PerItem):
    """Tables have a row per item, and a column per allowed order from 0 up. Orders may repeat."""

    quantity: Array
    value: Array  # What that order costs.
    gain: Array
    broken_promise: Array  # The weight of the units short beyond what `min_fill_rate` allows.
    saved_soon: (
        Array  # The margin and promises that it saves before the next review's could arrive.
    )
    holding: Array  # What it costs to hold one unit until the next review.
    share_of_cycle: Array  # The time to the next review, over the supplier's cycle.
    cut_by: Array  # The `OrderLimit` that keeps the item from its newsvendor's quantity.

    @classmethod
    def of(
        cls, policy: OrderPolicy, position: StockPosition, today: Array, owed: Array, alone: Array
    ) -> "GainCurves":
        """The curves of a policy's items, all of which must have a Q above 0.

        `alone` is the order of each item whose supplier has no terms. Its curve ends there.
        """
        rules = policy.rules
        with np.errstate(all="ignore"):
            daily = rules.rate / rules.period_days
            cycles = economic_cycles(
                rules.terms, rules.items, daily, rules.period_days, rules.review_days
            )

        def work(rows: Array) -> tuple[Array, GainCurves]:
            some = policy.take(rows), position.take(rows), today[rows], owed[rows], alone[rows]
            with np.errstate(all="ignore"):
                return rows, _curves(*some, Cycles(*(days[rows] for days in cycles)))

        return gather(len(today), ordered_map(work, batches(np.arange(len(today)), BATCH_ITEMS)))

    @property
    def merit(self) -> Array:
        """What is maximised: the gain, with promises kept first."""
        return self.gain + self.broken_promise[:, :1] - self.broken_promise


def _curves(
    policy: OrderPolicy,
    position: StockPosition,
    today: Array,
    owed: Array,
    alone: Array,
    cycles: Cycles,
) -> GainCurves:
    rules, demand, (W, cycle, daily_cost) = policy.rules, policy.demand(today), cycles
    items, usual = rules.items, rules.items.paying(rules.order_quantity)
    price, holding = items.price_paid(rules.price), usual.holding_cost / rules.period_days
    penalty = rules.shortage_penalty(price, usual.unit_cost)
    window = soon = _window(rules, position, demand, rules.review_days, owed)
    needed = newsvendor = _newsvendor(soon, penalty, holding)
    hurry_penalty = np.zeros(len(W))
    if (longer := rules.review_days < W).any():
        window = _window(rules, position, demand, W, owed)
        # Each unit that is lacking brings the next order forward by the time that it takes to sell.
        hurry_penalty = np.fmin(HURRY * daily_cost * W / window.demand, penalty) * longer
        newsvendor = np.where(longer, _newsvendor(window, hurry_penalty, holding), needed)
    end = window.opens + W
    later_rate = ((demand.total(end + 2 * cycle) - demand.total(end)) / (2 * cycle)).clip(1e-9)

    covered_until = window.opens + items.max_cover.clip(max=1e6) * rules.period_days
    in_cover = demand.total(covered_until) - demand.total(window.opens) + owed
    limits = in_cover, room_before_spoiling(policy, position, today) + owed
    usual_order = window.shortfall[:, 0].clip(0) + later_rate * cycle
    threshold = np.fmax(rules.terms.minimum, np.nan_to_num(rules.terms.free_from, posinf=0))
    largest = np.fmax(2 * usual_order + threshold / usual.unit_cost * 2, items.low_order)
    if items.has_breaks:
        largest = np.fmax(largest, np.nan_to_num(items.break_quantity, posinf=0).max(axis=1))
    largest = np.fmin(largest, np.maximum(launch_limit(window, demand), items.low_order))
    largest = apply_order_limits(items, Grid(items.order_step).ceil(largest), *limits).quantity
    x = _sizes(rules, 2 * usual_order, np.where(rules.terms.joint, largest, alone))

    def held_later(quantity: Array) -> Array:
        """Unit-days of stock beyond the newsvendor's, less the first half of the next window."""
        beyond = quantity + (window.arriving_later - newsvendor - later_rate * W / 2)[:, None]
        return beyond.clip(0) ** 2 / (2 * later_rate[:, None])

    short, short_soon = _expected_short(window, x), _expected_short(soon, x)
    sold, sold_soon = short[:, :1] - short, short_soon[:, :1] - short_soon
    held = W[:, None] * (x - sold) + held_later(x) - held_later(0 * x)
    cost = np.transpose([items.paying(each).unit_cost for each in x.T])
    for_each_unit = (holding * (cycle - W**2 / cycle) + usual.unit_cost)[:, None] - cost
    over_the_cycle = hurry_penalty[:, None] * (sold - sold_soon).clip(0) + for_each_unit * x
    over_the_cycle -= holding[:, None] * held + items.order_cost[:, None] * (x > 0)
    gain = penalty[:, None] * sold_soon + (rules.review_days / W)[:, None] * over_the_cycle

    allowed = (1 - items.min_fill_rate) * np.maximum(window.demand, later_rate * cycle)
    weight = (PROMISE_WEIGHT * price * (items.min_fill_rate > 0))[:, None]
    broken = weight * (short_soon - allowed[:, None]).clip(0)
    lost_soon = penalty[:, None] * short_soon + broken
    return GainCurves(
        quantity=x,
        value=x * cost,
        gain=gain,
        broken_promise=broken,
        saved_soon=lost_soon[:, :1] - lost_soon,
        holding=holding * rules.review_days,
        share_of_cycle=rules.review_days / W,
        cut_by=apply_order_limits(items, np.rint(needed), *limits).cut_by,
    )


def _window(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, days: Array, owed: Array
) -> Window:
    """The window of so many days. What is `owed` to customers is lacking on every path."""
    window = project(rules, position, demand, days)
    return replace(window, shortfall=window.shortfall + owed[:, None])


def _newsvendor(window: Window, penalty: Array, holding: Array) -> Array:
    """The order x at which P(shortfall > x) = hW/(m + hW). Spare stock takes it below 0."""
    risk = np.nan_to_num(holding * window.days / (penalty + holding * window.days))
    return window.shortfall[np.arange(len(risk)), (risk * PATHS).clip(0, PATHS - 1).astype(int)]


def _sizes(rules: ReorderRules, usual: Array, largest: Array) -> Array:
    """Allowed orders from 0 to the `largest`: close together up to the `usual`.

    They include each order at which a price break or one of the supplier's terms is reached.
    """
    items, grid = rules.items, Grid(rules.items.order_step)
    low = np.fmin(items.low_order, largest)
    middle = np.fmax(usual, low + EVEN_SIZES * items.order_step).clip(low, largest)
    larger = np.geomspace(middle.clip(1e-9), largest.clip(1e-9), LARGER_SIZES + 1)[1:-1]
    sizes = [grid.nearest(np.linspace(low, middle, EVEN_SIZES + 1)), grid.nearest(larger)]
    for value in (rules.terms.minimum, rules.terms.free_from):  # As the order's only line.
        sizes += [grid.ceil(value.clip(max=1e300) / items.unit_cost)]
    sizes += [grid.ceil(items.break_quantity.T)] if items.has_breaks else []
    between = np.vstack(sizes).clip(low, largest).T
    return np.c_[0 * largest, np.sort(between, axis=1), largest]


def _expected_short(window: Window, quantity: Array) -> Array:
    """E[(S − x)⁺] for each of an item's orders x, by bisection among its sorted paths."""
    paths, above = window.shortfall, np.zeros(quantity.shape, int)
    for step in PATHS >> np.arange(1, PATHS.bit_length()):
        above += step * (np.take_along_axis(paths, above + step - 1, axis=1) > quantity)
    above += paths[:, -1:] > quantity
    sums = np.pad(np.cumsum(paths, axis=1), ((0, 0), (1, 0)))
    return (np.take_along_axis(sums, above, axis=1) - above * quantity) / PATHS
