"""Each item's expected gain from ordering x units today, compared with ordering none.

With m the shortage penalty per unit, h the holding cost per unit per day, and K the fixed cost of
an order line,

    gain(x) = m·E[min(x, S⁺)] + (T/W)·(m′·E[min(x, S′⁺)] + r·x − h·(excess unit-days held) − K).

T is the review period, and S the shortfall in the T days after delivery if nothing is ordered. W is
the supplier's order cycle, in days. The second term is spread over the cycle, so that suppliers
with long and short cycles compete fairly for a budget. Where W = T, this is the newsvendor problem.

S′ is the further shortfall in the rest of the cycle. It need not lose sales, but it brings the
supplier's whole next order forward, at a cost of m′ per unit. Units beyond the shortfall are held
for the W days, and then until they sell. Each of them also postpones the item's next order line.
For an item that is ordered every τ ≥ W days, a unit's share of that line's ordering and holding
costs is about hτ. So the credit per unit is r = h(τ − W²/τ), which is 0 for an item that is on
every order. A price break adds its discount to r.

An item whose supplier has no terms takes its quantity from the single-item policy. Its curve ends
at that quantity, and r is raised if necessary until that quantity maximises the gain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rqprice.arrays import Array, pick
from rqprice.inputs.order_limits import OrderLimit, apply_order_limits
from rqprice.model.grid import Grid
from rqprice.model.items import Items
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.breakdown import Breakdown
from rqprice.shop.ordering.overage import newsvendor_quantities
from rqprice.shop.ordering.policy import StockPosition, demand_in_cover, room_before_spoiling
from rqprice.shop.ordering.projection import (
    PATHS,
    ProtectionInterval,
    launch_limit,
    project,
    requirement,
)
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.plan import Cycles, ReorderRules

GRID_POINTS = 12  # A curve has about five times this number of points: see `_sizes`.
# Penalty per unit short beyond what `min_fill_rate` allows, as a multiple of the price.
FILL_RATE_PENALTY = 100
# Bringing an order forward by a day costs this multiple of the supplier's daily ordering cost. The
# value was tuned on the histories that docs/performance.md names.
EXPEDITE_COST_FACTOR = 3


@dataclass(frozen=True)
class GainCurves(PerItem):
    """Each item's purchase cost and expected gain, as piecewise linear functions of order quantity.

    Tables are items × grid points. The grid, `quantity`, rises from 0 and may repeat a value. Every
    multiple of `step` between its second and last points is also feasible, and is interpolated.
    """

    quantity: Array
    value: Array  # Purchase cost of the quantity.
    gain: Array
    fill_rate_reward: Array  # Reduction in the penalty for missing `min_fill_rate`.
    # Shortage and fill-rate penalties avoided before the next review's order could arrive.
    saved_soon: Array
    step: Array  # A pack, or else a unit.
    holding: Array  # What it costs to hold one unit until the next review.
    share_of_cycle: Array  # T/W.
    cut_by: Array  # The `OrderLimit` that caps the item below its newsvendor quantity.
    need: Array  # The `Breakdown.parts` of that quantity, for the supplier's whole cycle.

    @cached_property
    def objective(self) -> Array:
        """The objective to maximise at each grid point: expected gain plus the fill-rate reward.

        The reward is the reduction in the penalty for missing the item's `min_fill_rate`.
        """
        return self.gain + self.fill_rate_reward

    def at(self, table: Array, quantity: Array) -> Array:
        """Interpolate `table` (such as `gain` or `value`) linearly at each item's `quantity`."""
        above = (self.quantity < quantity[:, None]).sum(axis=1).clip(1, table.shape[1] - 1)
        low, high = pick(self.quantity, above - 1), pick(self.quantity, above)
        share = (quantity - low) / (high - low).clip(1e-300)
        return (1 - share) * pick(table, above - 1) + share * pick(table, above)

    def most_for(self, money: Array) -> Array:
        """Return each item's largest feasible order quantity that costs at most its `money`."""
        sizes = self.quantity[:, 1:]
        at_each_cost = (money[:, None] + 1e-9) * sizes / self.value[:, 1:].clip(1e-300)
        affordable = np.minimum(Grid(self.step[:, None]).floor(at_each_cost), sizes[:, -1:])
        return affordable.max(axis=1, where=affordable >= sizes, initial=0)

    @cached_property
    def unconstrained_optimum(self) -> Array:
        """Each item's best order quantity, ignoring freight, minimum order values and budgets."""
        return pick(self.quantity, self.objective.argmax(axis=1))


def gain_curves(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, cycles: Cycles, own: Array
) -> GainCurves:
    """Tabulate each item's expected gain against order quantity, by the module's formula.

    `own` holds the quantities from `place_orders`, which decides each item independently. If an
    item's supplier has neither freight nor a minimum order value, the item's curve ends at `own`.
    """
    items, terms = rules.items, rules.terms
    T = rules.review_days
    W = cycles.of_supplier
    tau = cycles.of_item
    m = rules.penalty
    h = rules.at_order_quantity.holding_cost / rules.period_days
    soon = project(rules, position, demand, T).plus(position.owed)
    protection_interval = (
        project(rules, position, demand, W).plus(position.owed) if (T < W).any() else soon
    )
    # Each unit that is lacking brings the next order forward by the time that it takes to sell.
    m_later = np.where(
        T < W,
        np.fmin(EXPEDITE_COST_FACTOR * cycles.daily_cost * W / protection_interval.demand, m),
        m,
    )
    end = protection_interval.start + W
    later_rate = ((demand.total(end + 2 * tau) - demand.total(end)) / (2 * tau)).clip(1e-9)

    in_cover = demand_in_cover(rules, demand) + position.owed
    fresh = room_before_spoiling(rules, position, demand) + position.owed
    ample = 2 * (protection_interval.shortfall[:, 0].clip(0) + later_rate * tau)
    largest = _largest_order(rules, ample, launch_limit(protection_interval, demand))
    largest = apply_order_limits(items, largest, in_cover, fresh).quantity
    x = _sizes(items, [soon, protection_interval], ample, np.where(terms.joint, largest, own))

    # From here on, arrays are order × item.
    short, short_soon = protection_interval.expected_short(x), soon.expected_short(x)
    sold = short[0] - short
    sold_soon = short_soon[0] - short_soon
    # Excess stock is what exceeds the newsvendor quantity plus half of the next cycle's demand. It
    # runs down linearly at the later demand rate, so it is held for spare²/(2·rate) unit-days.
    newsvendor = newsvendor_quantities(protection_interval, demand, h, m_later)[1]
    spare = (x + protection_interval.arriving_later - newsvendor - later_rate * W / 2).clip(0)
    held = W * (x - sold) + (spare**2 - spare[0] ** 2) / (2 * later_rate)
    cost = np.array([items.unit_cost_at(each) for each in x])
    r = h * (tau - W**2 / tau) + rules.at_order_quantity.unit_cost - cost
    later = m_later * (sold - sold_soon).clip(0) + r * x - h * held - items.order_cost * (x > 0)
    gain = m * sold_soon + T / W * later
    # The smallest increase in r that makes the last point, the single-item quantity, the maximum.
    more_r = np.max((gain - gain[-1]) / (x[-1] - x), axis=0, where=x < x[-1], initial=0)
    gain += np.where(terms.joint, 0, more_r) * x

    allowed_short = (1 - items.min_fill_rate) * np.maximum(
        protection_interval.demand, later_rate * tau
    )
    weight = np.where(items.min_fill_rate > 0, FILL_RATE_PENALTY * items.price_paid(rules.price), 0)
    broken = weight * (short_soon - allowed_short).clip(0)
    needed_soon = np.rint(soon.upper_quantile(h * T / (m + h * T)))
    return GainCurves(
        quantity=x.T,
        value=(x * cost).T,
        gain=gain.T,
        fill_rate_reward=(broken[0] - broken).T,
        saved_soon=(m * sold_soon + broken[0] - broken).T,
        step=items.order_step,
        holding=h * T,
        share_of_cycle=T / W,
        cut_by=apply_order_limits(items, needed_soon, in_cover, fresh).cut_by,
        need=requirement(protection_interval, position, demand, T, newsvendor - position.owed)
        .plus("stock", position.owed)
        .parts,
    )


def breakdown_of_optimum(curves: GainCurves, items: Items) -> Breakdown:
    """Split each item's `curves.unconstrained_optimum` into demand, safety stock and other parts.

    Adjustments for freight, the supplier's minimum order value and any budget are not included.
    """
    need, unconstrained_optimum = Breakdown(curves.need), curves.unconstrained_optimum
    cut_short = (curves.cut_by != OrderLimit.none) | (
        unconstrained_optimum == curves.quantity[:, -1]
    )
    # A best order that is below the newsvendor's holds less safety stock, unless a limit cut it.
    needed = np.where(cut_short, need.total, np.minimum(need.total, unconstrained_optimum)).clip(0)
    rounded = items.order_grid.ceil(needed)
    at_least_minimum = np.maximum(rounded, items.low_order)
    raised = np.maximum(at_least_minimum, unconstrained_optimum)
    reaches_break = items.unit_cost_at(unconstrained_optimum) < items.unit_cost_at(at_least_minimum)
    ordered = (
        need.adjust_total("safety", np.where(need.total > 0, needed, need.total))
        .adjust_total("wait", needed)
        .adjust_total("rounding", rounded)
        .adjust_total(
            "minimum", np.where(items.least_order > items.order_step, at_least_minimum, rounded)
        )
        .adjust_total("batch", np.where(reaches_break, at_least_minimum, raised))
        .adjust_total("price_break", raised)
        .adjust_total("limit", unconstrained_optimum)
    )
    return ordered.where(
        unconstrained_optimum > 0, need.adjust_total("wait", unconstrained_optimum)
    )


def _largest_order(rules: ReorderRules, ample: Array, if_new: Array) -> Array:
    """Return an upper bound on the order quantities worth evaluating, in whole packs.

    `ample` is a generous estimate of the units that demand alone could justify. The bound adds
    enough for the item alone to reach the supplier's minimum order value and free freight, and
    covers every price break. It is capped at `if_new`, the limit for a newly launched item.
    """
    items = rules.items
    largest = ample + 2 * rules.terms.threshold / rules.at_order_quantity.unit_cost
    if items.has_breaks:
        largest = np.fmax(largest, np.nan_to_num(items.break_quantity, posinf=0).max(axis=1))
    return items.order_grid.ceil(np.maximum(np.fmin(largest, if_new), items.low_order))


def _sizes(
    items: Items, protection_intervals: list[ProtectionInterval], ample: Array, largest: Array
) -> Array:
    """Return a grid of feasible order quantities from 0 to `largest`, as grid points × items.

    Points lie at quantiles of the shortfall in each protection interval, where the gain curve
    bends, and on both sides of each price break. More are spaced evenly up to `ample`, a generous
    estimate of the units that demand could justify, and geometrically beyond. A short range
    includes every whole number of packs.
    """
    step = items.order_step
    low = np.fmin(items.low_order, largest)
    ample = ample.clip(low, largest).clip(1e-9)
    paths = (
        (PATHS - 1) * (1 - np.cos(np.linspace(0, np.pi, GRID_POINTS))) / 2
    )  # Closer in the tails.
    sizes = np.r_[
        *(
            protection_interval.shortfall[:, paths.astype(int)].T
            for protection_interval in protection_intervals
        ),
        np.linspace(low, ample, 2 * GRID_POINTS),
        np.geomspace(ample, largest.clip(1e-9), GRID_POINTS),
    ]
    # Each size is made at least a pack more than the one before, so that none is wasted.
    packs = np.sort(np.rint(sizes.clip(low) / step), axis=0)
    number = np.c_[: len(sizes)]
    sizes = items.order_grid.nearest((number + np.maximum.accumulate(packs - number)) * step)
    if items.has_breaks:
        starts = items.order_grid.ceil(items.break_quantity.T)
        sizes = np.sort(np.r_[sizes, starts, starts - step], axis=0)
    return np.vstack([0 * largest, sizes.clip(low, largest)])
