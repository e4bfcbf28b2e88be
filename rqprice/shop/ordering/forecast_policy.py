"""The order list's policy: periodic review with a time-varying demand forecast.

An order must cover the *protection interval*, which here runs from its delivery until the next
review's order could arrive. `projection` gives the distribution of the shortfall in that interval
if nothing is ordered today.

An item that is ordered at every review follows an order-up-to policy, with the level at the
newsvendor critical fractile. An item that is ordered in batches waits until its expected shortage
exceeds what the plan accepts at its reorder point R. Its lot is then sized by part-period
balancing, to match the holding cost of the plan's order quantity Q.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.order_limits import apply_order_limits
from rqprice.shop.forecasting.forecast import HORIZON_DAYS, DailyDemand, Forecast
from rqprice.shop.ordering.overage import newsvendor_quantities
from rqprice.shop.ordering.policy import OrderPolicy, Proposal, StockPosition, demand_in_cover
from rqprice.shop.ordering.projection import (
    PATHS,
    ProtectionInterval,
    launch_limit,
    project,
    requirement,
    shortfall_at_R,
)
from rqprice.shop.planning.plan import Plan, ReorderRules


def policy_of(plan: Plan) -> OrderPolicy:
    """Return a plan's ordering policy: a `ForecastPolicy`, or (R, nQ) if there is no forecast."""
    rules = plan.rules
    item = plan.rows.history_item
    if not (plan.estimates and plan.estimates.fit.can_be_forecast):
        return OrderPolicy(rules)
    forecast = plan.estimates.forecast.take(item)
    with np.errstate(all="ignore"):  # The plan's price or curve may not be the history's.
        daily = forecast.planning_mean / forecast.step_days
        factor = np.where(daily == 0, 1, rules.daily_rate / daily)
        forecast = forecast.at_price(rules.price, np.where(item >= 0, factor, np.nan))
        has_forecast = np.isfinite(forecast.by_step[:, 0])
        forecast = forecast.with_steady_rows(~has_forecast, OrderPolicy(rules).forecast)
    return ForecastPolicy(rules, forecast, has_forecast)


@dataclass(frozen=True)
class ForecastPolicy(OrderPolicy):
    """Ordering policy driven by the demand forecast. Items with no forecast follow (R, nQ)."""

    BATCH_ITEMS = 500

    own_forecast: Forecast
    has_forecast: Array

    @property
    def forecast(self) -> Forecast:
        """The demand forecast from the sales history, adjusted to the plan's prices."""
        return self.own_forecast

    @property
    def under_continuous_review(self) -> Array:
        """All False: this policy never reviews stock continuously, but at most once a day."""
        return np.zeros(len(self.has_forecast), bool)

    def propose(self, position: StockPosition, demand: DailyDemand) -> Proposal:
        """Propose each item's order from the forecast, in whole units or packs.

        The caps `max_order`, `max_cover` and `shelf_life` are applied later, by `place_orders`.
        """
        by_forecast = _propose(self.rules, position, demand)
        by_R = super().propose(position, demand)
        return Proposal(
            np.where(self.has_forecast, by_forecast.quantity, by_R.quantity),
            np.where(self.has_forecast, by_forecast.demand_in_cover, by_R.demand_in_cover),
            by_forecast.breakdown.where(self.has_forecast, by_R.breakdown),
        )


def _propose(rules: ReorderRules, position: StockPosition, demand: DailyDemand) -> Proposal:
    """Propose each item's newsvendor or batch quantity, rounded to packs or up to a price break.

    An item that is ordered at every review gets the newsvendor quantity. An item whose order lasts
    for several reviews is ordered in batches, which are sized by part-period balancing.
    """
    items, Q = rules.items, rules.order_quantity
    protection_interval = project(rules, position, demand, rules.review_days)
    at_R = shortfall_at_R(rules, protection_interval)
    holding = rules.at_order_quantity.holding_cost / rules.period_days
    myopic, lasting = newsvendor_quantities(protection_interval, demand, holding, rules.penalty)
    newsvendor_need = _raised_for_min_fill_rate(rules, protection_interval, at_R, lasting)
    newsvendor = _if_worth_an_order(rules, protection_interval, newsvendor_need)
    before_a_fall = (lasting < myopic) & ~(items.min_fill_rate > 0)
    batch_need = _need_at_planned_risk(rules, protection_interval, at_R, demand)
    batch_need = np.where(before_a_fall, np.minimum(batch_need, lasting), batch_need)
    batch = _with_batch(
        rules, protection_interval, demand, batch_need, worth_bridging_order=newsvendor > 0
    )
    lasts_past_review = (rules.rate * items.review_period < Q) & ((items.order_cost > 0) | (Q > 1))
    in_batches = (items.review_period == 0) | lasts_past_review
    needed, wanted = np.where(in_batches, [batch_need, batch], [newsvendor_need, newsvendor])
    limited = np.fmin(wanted, launch_limit(protection_interval, demand))

    ordering = limited >= np.minimum(items.order_step, 1) / 2  # Under half a unit is no order.
    rounded = items.order_grid.nearest(limited).clip(items.order_step)
    at_least_minimum = np.where(ordering, np.maximum(rounded, items.low_order), 0)
    in_cover = demand_in_cover(rules, demand)
    quantity = _raised_to_price_break(rules, at_least_minimum, in_cover)

    need = requirement(protection_interval, position, demand, rules.review_days, needed)
    breakdown = (
        need.adjust_total("batch", wanted)
        .adjust_total("limit", limited)
        .adjust_total("rounding", rounded)
        .adjust_total("minimum", at_least_minimum)
        .adjust_total("price_break", quantity)
    )
    return Proposal(
        quantity, in_cover, breakdown.where(ordering, need.adjust_total("wait", quantity))
    )


def _raised_for_min_fill_rate(
    rules: ReorderRules, protection_interval: ProtectionInterval, at_R: Array, need: Array
) -> Array:
    """Return the order quantities `need`, raised for the items that have a `min_fill_rate`.

    Such an item's order is raised until its stockout probability is no higher than under the plan's
    (R, Q) policy. `at_R` is the shortfall (demand minus supply) on each simulated demand path when
    the inventory position equals the reorder point R.
    """
    # Between reviews, the plan's position is on average Q/2 above R.
    planned_risk = (at_R > rules.order_quantity[:, None] / 2).mean(axis=1)
    raised = np.maximum(need, protection_interval.upper_quantile(planned_risk))
    return np.where(rules.items.min_fill_rate > 0, raised, need)


def _if_worth_an_order(
    rules: ReorderRules, protection_interval: ProtectionInterval, need: Array
) -> Array:
    """Return the quantity `need`, or 0 where the shortage cost it avoids is below the order cost.

    Items with a `min_fill_rate` keep any positive quantity.
    """
    quantity = need.clip(0)
    saved = rules.penalty * protection_interval.shortfall.clip(0, quantity[:, None]).mean(axis=1)
    return np.where(
        (rules.items.min_fill_rate > 0) | (saved >= rules.items.order_cost), quantity, 0
    )


def _need_at_planned_risk(
    rules: ReorderRules, protection_interval: ProtectionInterval, at_R: Array, demand: DailyDemand
) -> Array:
    """Return each item's smallest order x that keeps expected shortage at the plan's level.

    Expected shortage is E[(shortfall − x)⁺], where shortfall is demand minus supply. The plan's
    level is the expected shortage at the reorder point R, computed from the simulated shortfalls
    `at_R`, times the ratio of the forecast's standard deviation of demand to the plan's. If x ≤ 0,
    no order is due.
    """
    # Half a unit above R, so that R itself orders and R + 1 does not.
    accepted = (at_R - 0.5).clip(0).sum(axis=1, keepdims=True)
    # The same chance of running short means more units short where demand is more uncertain.
    end = protection_interval.start + protection_interval.days
    planned = rules.daily_rate * end * rules.dispersion
    widening = np.sqrt(demand.total(end) * demand.dispersion(end) / planned)
    accepted *= np.nan_to_num(widening, nan=1)[:, None]
    needed = (np.cumsum(protection_interval.shortfall, axis=1) - accepted) / np.arange(1, PATHS + 1)
    return needed.max(axis=1)


def _with_batch(
    rules: ReorderRules,
    protection_interval: ProtectionInterval,
    demand: DailyDemand,
    needed: Array,
    worth_bridging_order: Array,
) -> Array:
    """Return each item's order when ordering in batches: the units `needed` now, plus a lot.

    The order is needed + (lot size − undershoot − late open orders)⁺, or 0 where `needed` ≤ 0.
    Undershoot is the mean amount by which the inventory position is below R at a review. A late
    open order arrives too late for the protection interval. An item that has one is ordered only if
    the mask `worth_bridging_order` says that an order to bridge the gap is worth its cost.
    """
    unit_days = rules.order_quantity**2 / (2 * rules.daily_rate)
    batch = _part_period_batch(
        demand, protection_interval.start + protection_interval.days, unit_days
    )
    # At a review, the position undershoots R by half a review period's demand on average. `needed`
    # already makes that up, so it is taken off the lot.
    undershoot = np.minimum(protection_interval.demand, batch) / 2 * (rules.items.review_period > 0)
    quantity = (needed + (batch - undershoot - protection_interval.arriving_later).clip(0)).clip(1)
    return quantity * (
        (needed > 0) & ((protection_interval.arriving_later == 0) | worth_bridging_order)
    )


def _part_period_batch(demand: DailyDemand, start: Array, unit_days: Array) -> Array:
    """Size a lot by part-period balancing: the units whose total time in stock is `unit_days`.

    The lot meets mean demand from day `start` on, so it covers more days when demand is low.
    """
    waited = np.arange(1, HORIZON_DAYS + 1) - start[:, None]
    sold = demand.mean * waited.clip(0, 1)
    held = sold * (waited - waited.clip(0, 1) / 2)
    left = unit_days[:, None] - (np.cumsum(held, axis=1) - held)
    rate = demand.mean[:, -1].clip(1e-300)
    last_wait = waited[:, -1].clip(0)
    beyond = np.sqrt(last_wait**2 + 2 * (left[:, -1] - held[:, -1]).clip(0) / rate) - last_wait
    return (sold * (left / held.clip(1e-300)).clip(0, 1)).sum(axis=1) + rate * beyond


def _raised_to_price_break(rules: ReorderRules, wanted: Array, in_cover: Array) -> Array:
    """Return the order `wanted`, raised to a feasible price break if that lowers the cost per unit.

    The cost per unit includes purchase, ordering and holding. `in_cover` is mean demand in the
    `max_cover` periods after delivery, and limits the order.
    """
    items = rules.items
    if not items.has_breaks:
        return wanted

    def cost_per_unit(quantity: Array) -> Array:
        quantity = apply_order_limits(items, quantity, in_cover).quantity
        paying = items.at_order_quantity(quantity)
        holding = paying.holding_cost * quantity / (2 * rules.rate)
        return paying.unit_cost + items.order_cost / quantity + holding

    for start in items.break_quantity.T:
        larger = items.order_grid.ceil(start)
        allowed = apply_order_limits(items, larger, in_cover).quantity == larger
        better = allowed & (larger > wanted) & (cost_per_unit(larger) < cost_per_unit(wanted))
        wanted = np.where(better & (wanted > 0), larger, wanted)
    return wanted
