"""What an order of x units is expected to gain, over ordering none of the item today.

With m the penalty for a unit short, h the cost of holding one for a day, and K that of a line,

    gain(x) = m·E[min(x, S⁺)] + (T/W)·(m′·E[min(x, S′⁺)] + r·x − h·(unit-days held needlessly) − K).

S is what the item would lack before the next review's order could arrive, T days after this one's.
The supplier's next order is expected in W days, and the rest of the gain is spread over those, so
that suppliers with long and short cycles compete fairly for a budget. Where W = T, this is the
newsvendor's problem.

S′ is what more the item would lack until then. That need lose no sale, but it brings the whole next
order forward, and m′ is what that costs. Further units are held through the W days, and on until
demand reaches them. Each also puts off the item's next line, which is worth r = h(τ − W²/τ) if the
item is ordered every τ days. A price break adds its discount to r.

An item whose supplier has no terms has its order from its own rule. That order shows what its last
unit is worth, so r is raised where need be until it is the best one, and the curve ends there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Grid
from rqprice.inputs.order_limits import apply_order_limits
from rqprice.model.items import Items
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.policy import StockPosition, demand_in_cover, room_before_spoiling
from rqprice.shop.ordering.projection import PATHS, Window, launch_limit, project
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.plan import ReorderRules
from rqprice.shop.planning.supplier_terms import Cycles

SIZES = 12  # A curve has five times so many points: see `_sizes`.
PROMISE_WEIGHT = 100  # A unit short beyond `min_fill_rate` counts as so many times its price.
# A day by which an order is brought forward costs so many days of the supplier's ordering costs.
# It was chosen on the histories that docs/performance.md names.
HURRY = 3


@dataclass(frozen=True)
class GainCurves(PerItem):
    """Tables have a row per item, and a column for each of some orders from 0 up, which may repeat.

    Any whole number of `step`s between the second column and the last is allowed too, and its
    figures lie on the straight line between the columns to either side.
    """

    quantity: Array
    value: Array  # What that order costs.
    gain: Array
    kept_promise: Array  # The weight of the units short, beyond `min_fill_rate`, that it spares.
    saved_soon: Array  # The margin and promises that it saves before the next order could arrive.
    step: Array  # A pack, or else a unit.
    holding: Array  # What it costs to hold one unit until the next review.
    share_of_cycle: Array  # T/W.
    cut_by: Array  # The `OrderLimit` that keeps the item from its newsvendor's quantity.

    @cached_property
    def merit(self) -> Array:
        """What is maximised: the gain, with promises kept first."""
        return self.gain + self.kept_promise

    def at(self, table: Array, quantity: Array) -> Array:
        """Each item's figure in one of the tables, for an allowed order."""
        rows = np.arange(len(quantity))
        above = (self.quantity < quantity[:, None]).sum(axis=1).clip(1, table.shape[1] - 1)
        low, high = self.quantity[rows, above - 1], self.quantity[rows, above]
        share = (quantity - low) / (high - low).clip(1e-300)
        return (1 - share) * table[rows, above - 1] + share * table[rows, above]

    def most_for(self, money: Array) -> Array:
        """Each item's largest allowed order that costs at most so much."""
        unit_cost = self.value[:, 1:] / self.quantity[:, 1:].clip(1e-300)
        affordable = Grid(self.step[:, None]).floor(
            (money[:, None] + 1e-9) / unit_cost.clip(1e-300)
        )
        affordable = np.minimum(affordable, self.quantity[:, -1:])
        return affordable.max(axis=1, where=affordable >= self.quantity[:, 1:], initial=0)

    def least_for(self, money: Array) -> Array:
        """Each item's next allowed order after the largest that costs less than this."""
        enough = np.maximum(self.most_for(money - 1e-6) + self.step, self.quantity[:, 1])
        return np.minimum(enough, self.quantity[:, -1])


def gain_curves(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, cycles: Cycles, own: Array
) -> GainCurves:
    """The curves of some items, of which those with no supplier's terms have their `own` order."""
    items, usual = rules.items, rules.items.paying(rules.order_quantity)
    T, W, tau = rules.review_days, cycles.of_supplier, cycles.of_item
    price, h = items.price_paid(rules.price), usual.holding_cost / rules.period_days
    m = rules.shortage_penalty(price, usual.unit_cost)
    soon = _window(rules, position, demand, T)
    window = _window(rules, position, demand, W) if (T < W).any() else soon
    # Each unit that is lacking brings the next order forward by the time that it takes to sell.
    m_later = np.fmin(HURRY * cycles.daily_cost * W / window.demand, m) * (T < W)
    newsvendor = _newsvendor(window, np.where(T < W, m_later, m), h)
    end = window.opens + W
    later_rate = ((demand.total(end + 2 * tau) - demand.total(end)) / (2 * tau)).clip(1e-9)

    limits = demand_in_cover(rules, demand), room_before_spoiling(rules, position, demand)
    limits = limits[0] + position.owed, limits[1] + position.owed
    ample = 2 * (window.shortfall[:, 0].clip(0) + later_rate * tau)
    threshold = np.fmax(rules.terms.minimum, np.nan_to_num(rules.terms.free_from, posinf=0))
    largest = np.fmax(ample + 2 * threshold / usual.unit_cost, _deepest_break(items))
    largest = np.maximum(np.fmin(largest, launch_limit(window, demand)), items.low_order)
    largest = apply_order_limits(items, Grid(items.order_step).ceil(largest), *limits).quantity
    x = _sizes(items, [soon, window], ample, np.where(rules.terms.joint, largest, own))

    # From here on, arrays are order × item.
    short, short_soon = _expected_short(window, x), _expected_short(soon, x)
    sold, sold_soon = short[0] - short, short_soon[0] - short_soon
    # Stock beyond the newsvendor's, less the first half of the next window's sales, is held on.
    spare = (x + window.arriving_later - newsvendor - later_rate * W / 2).clip(0)
    held = W * (x - sold) + (spare**2 - spare[0] ** 2) / (2 * later_rate)
    cost = np.array([items.paying(each).unit_cost for each in x])
    r = h * (tau - W**2 / tau) + usual.unit_cost - cost
    later = m_later * (sold - sold_soon).clip(0) + r * x - h * held - items.order_cost * (x > 0)
    gain = m * sold_soon + T / W * later
    to_raise = np.max((gain - gain[-1]) / (x[-1] - x), axis=0, where=x < x[-1], initial=0)
    gain += np.where(rules.terms.joint, 0, to_raise) * x

    allowed = (1 - items.min_fill_rate) * np.maximum(window.demand, later_rate * tau)
    broken = PROMISE_WEIGHT * price * (items.min_fill_rate > 0) * (short_soon - allowed).clip(0)
    return GainCurves(
        quantity=x.T,
        value=(x * cost).T,
        gain=gain.T,
        kept_promise=(broken[0] - broken).T,
        saved_soon=(m * sold_soon + broken[0] - broken).T,
        step=items.order_step,
        holding=h * T,
        share_of_cycle=T / W,
        cut_by=apply_order_limits(items, np.rint(_newsvendor(soon, m, h)), *limits).cut_by,
    )


def _window(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, days: Array
) -> Window:
    """The window of so many days. What is owed to customers is lacking on every path."""
    window = project(rules, position, demand, days)
    return replace(window, shortfall=window.shortfall + position.owed[:, None])


def _newsvendor(window: Window, penalty: Array, holding: Array) -> Array:
    """The order x at which P(shortfall > x) = hW/(m + hW). Spare stock takes it below 0."""
    risk = np.nan_to_num(holding * window.days / (penalty + holding * window.days))
    return window.shortfall[np.arange(len(risk)), (risk * PATHS).clip(0, PATHS - 1).astype(int)]


def _deepest_break(items: Items) -> Array | float:
    return np.nan_to_num(items.break_quantity, posinf=0).max(axis=1) if items.has_breaks else 0


def _sizes(items: Items, windows: list[Window], ample: Array, largest: Array) -> Array:
    """Allowed orders from 0 to the `largest`, as order × item. A small one has every pack.

    They lie where the curve bends, which is among the quantiles of each shortfall; evenly up to
    an `ample` order; in proportion beyond that; and to either side of each price break.
    """
    step, low = items.order_step, np.fmin(items.low_order, largest)
    ample = ample.clip(low, largest).clip(1e-9)
    paths = (PATHS - 1) * (1 - np.cos(np.linspace(0, np.pi, SIZES))) / 2  # Closer in the tails.
    sizes = np.r_[
        *(window.shortfall[:, paths.astype(int)].T for window in windows),
        np.linspace(low, ample, 2 * SIZES),
        np.geomspace(ample, largest.clip(1e-9), SIZES),
    ]
    # Each size is made at least a pack more than the one before, so that none is wasted.
    packs, number = np.sort(np.rint(sizes.clip(low) / step), axis=0), np.c_[: len(sizes)]
    sizes = Grid(step).nearest((number + np.maximum.accumulate(packs - number)) * step)
    if items.has_breaks:
        starts = Grid(step).ceil(items.break_quantity.T)
        sizes = np.sort(np.r_[sizes, starts, starts - step], axis=0)
    return np.vstack([0 * largest, sizes.clip(low, largest)])


def _expected_short(window: Window, quantity: Array) -> Array:
    """E[(S − x)⁺] for each of an item's orders x, by bisection among its sorted paths."""
    paths, rows, above = (
        window.shortfall,
        np.arange(quantity.shape[1]),
        np.zeros(quantity.shape, int),
    )
    for step in PATHS >> np.arange(1, PATHS.bit_length()):
        above += step * (paths[rows, above + step - 1] > quantity)
    above += paths[:, -1] > quantity
    sums = np.where(above > 0, np.cumsum(paths, axis=1)[rows, above - 1], 0)
    return (sums - above * quantity) / PATHS
