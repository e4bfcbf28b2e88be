"""Which notes a result earns: the limits that bind and the assumptions that fail."""

from collections.abc import Mapping

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Model
from rqprice.inputs.limits import Cause
from rqprice.inputs.order_limits import OrderLimit, apply_order_limits
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model import paper
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items, Policy
from rqprice.model.noise import Normal
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag

# Warn when shortages cost over this share of profit. Below it, profit errors were under 1%.
ROUGH_SHORTAGE = 0.03
# Shares of demand that are lost. Errors are rare between the first two, so such a result is worth
# checking by simulation but not worth a caution.
CHECKED_LOSS, CAUTIONED_LOSS, LARGE_LOSS = 0.01, 0.03, 0.25
STEADY_VARIATION = 0.3  # The coefficient of variation of demand over the protection interval.
COSTLY_HOLDING = 0.1  # The cost of holding a unit for one review period, over its margin.
NEARBY_MARKUPS = (0.8, 0.9, 1.0, 1.05, 1.1, 1.2, 1.35)  # As multiples of the optimal markup.
NEAR_ZERO = 0.01  # A Q under this share of a review's demand is no batch at all.
_NOTE_FOR = np.array(
    [Note[c.name].value if c.name in Note.__members__ else 0 for c in Cause], np.int64
)


def input_notes(parsed: ParsedColumns) -> Array:
    """Notes that follow from the input alone."""
    counts = parsed.chose("demand", "counts")
    poisson = ~parsed.given("noise") | parsed.chose("noise", "poisson")
    unused = counts & (parsed.given("mu") | ~poisson) | parsed.given("sigma") & (counts | poisson)
    unused &= ~parsed.given("lead_time_noise")
    return flag(unused | parsed.given("dispersion") & ~counts, Note.unused_noise)


def user_constraint_mask(parsed: ParsedColumns) -> Array | int:
    """Clears notes on constraints that the user did not set, such as a plan's 0.01 price step."""
    mask: Array | int = ~0
    for name in ("price_step", "price_ending", "pack_size", "min_order"):
        mask = mask & ~flag(~parsed.given(name) if name in parsed else True, Note[name])
    return mask


def process_notes(items: Items, policy: Policy, figures: Mapping[str, Array]) -> Array:
    """Notes on how the realized figures were reached."""
    (form, _, noise, _) = items.family
    if not items.family.has_process:
        return flag(np.ones(len(items), bool), Note.no_process)
    exact = figures["accuracy"]
    # The approximation is poor when demand has a fixed size of more than Q/2.
    rough = (exact == 0) & (form == "multiplicative" and noise.discrete)
    rough &= demand_size_of(items.demand(policy.price)) > policy.order_quantity / 2
    substitute = Note.gamma_for_normal if noise is Normal else Note.gamma_for_other
    notes = flag(noise.process != noise.name, substitute) | flag(rough, Note.large_demand_sizes)
    if (timed := (exact == 0) & (items.review_period + items.lead_time_sd > 0)).any():
        margin = items.price_paid(policy.price) - items.unit_cost
        short = items.demand(policy.price).rate * (1 - figures["fill_rate"])
        at_stake = short * (items.shortage_cost + items.lost * np.abs(margin))
        profit = np.abs(figures.get("realized_profit", figures["profit"]))
        outside = outside_surrogate_range(items, policy, figures["fill_rate"], CAUTIONED_LOSS)
        notes |= flag(outside, Note.outside_surrogate_range)
        notes |= flag(timed & ~outside & (at_stake > ROUGH_SHORTAGE * profit), Note.rough_shortage)
    return notes


def outside_surrogate_range(
    items: Items, policy: Policy, fill_rate: Array, least_loss: float = CHECKED_LOSS
) -> Array:
    """Where the surrogate for lost sales under periodic review has been found to be unreliable.

    That takes a share `least_loss` of demand lost, together with either nearly steady demand, which
    lets the inventory position fall into a cycle, or stock so costly to hold that an error in it
    matters. A `LARGE_LOSS` is enough by itself.
    """
    demand = items.demand(policy.price)
    T = items.review_period
    variation = np.sqrt(demand_size_of(demand) / (demand.rate * (items.lead_time + T)))
    margin = items.price_paid(policy.price) - items.unit_cost
    sensitive = (variation < STEADY_VARIATION) | (items.holding_cost * T > COSTLY_HOLDING * margin)
    lost_share = 1 - fill_rate / (1 - items.surge_share)
    return (lost_share > np.where(sensitive, least_loss, LARGE_LOSS)) & (T > 0) & items.lost


def orders_up_to_a_level(items: Items, policy: Policy) -> Array:
    """Where Q, which need not be whole, is so small that each review just refills the position."""
    if not items.review_period.any():
        return np.zeros(len(items), bool)
    between_reviews = items.demand(policy.price).rate * items.review_period
    return (items.order_step == 0) & (policy.order_quantity < NEAR_ZERO * between_reviews)


def supply_notes(items: Items, policy: Policy) -> Array:
    """Notes on a limit that often cuts the order of a review, which may be several times Q."""
    if not items.review_period.any():
        return flag(False, Note.short_supply)
    demand = items.demand(policy.price)
    usual = demand.rate * items.review_period
    busy = usual + 2 * np.sqrt(usual * demand_size_of(demand))
    order = apply_order_limits(items, busy, items.max_cover * demand.rate)
    notes = flag(order.cut_by == OrderLimit.max_order, Note.max_order)
    notes |= flag(order.cut_by == OrderLimit.max_cover, Note.max_cover)
    most = np.maximum(order.quantity, policy.order_quantity)
    short = (notes > 0) & (most < usual)
    endless = short & (items.backorder_cost > 0)
    return notes | flag(short, Note.short_supply) | flag(endless, Note.endless_backlog)


def _beaten_at_zero_reorder_point(items: Items, answer: Answer) -> Array:
    """Where equation 1 with backorders is higher at R = 0, at this price or at one nearby."""
    beaten = np.zeros(len(items), bool)
    zero = np.zeros(len(items))
    markup = answer.price - items.unit_cost
    for factor in NEARBY_MARKUPS:
        price = items.price_grid.nearest(items.unit_cost + factor * markup)
        price = price.clip(items.low_price, items.high_price)
        demand = items.demand(price)
        free = paper.best_quantity(items, demand, demand.rate * items.lead_time)
        Q = apply_order_limits(items, free, items.max_cover * demand.rate).quantity
        profit = paper.terms(items, Policy(price, zero, items.order_grid.nearest(Q))).profit
        beaten |= profit > answer.profit + 1e-6 * np.abs(answer.profit)
    return beaten & (answer.reorder_point > 0) & (paper.backorder_ratio(items, answer.policy) > 0)


def policy_notes(items: Items, answer: Answer, model: Model) -> Array:
    """Notes on the policy that was chosen."""
    _, R, Q = answer.policy
    notes: Array = answer.notes | flag(answer.profit <= 0, Note.unprofitable)
    notes |= supply_notes(items, answer.policy) | flag(not items.family.is_proved, Note.not_proved)
    cause = Note.overflow if items.lost or model != "paper" else Note.no_solution
    notes |= flag(~np.isfinite(answer.profit + R + Q), cause)
    if model == "paper":
        notes |= flag(R >= Q, Note.overlap)
        if (held := ~np.isnan(items.fixed_z)).any():
            searched = held & (items.low_price < items.high_price)
            notes |= flag(held, Note.fixed_z) | flag(searched, Note.not_proved)
        if not items.lost:
            notes |= flag(_beaten_at_zero_reorder_point(items, answer), Note.local_optimum)
    elif not items.lost:
        cheap = paper.backorder_ratio(items, answer.policy) >= 1
        notes |= flag((R == 0) & cheap & (items.backorder_cost == 0), Note.all_backordered)

    # A limit binds if the price is at it, and would be so even without price points.
    low, high = (
        (answer.price == end) & ((answer.unrounded_price == end) | (items.price_step == 0))
        for end in (items.low_price, items.high_price)
    )
    notes |= (low | (items.low_cause == Cause.fixed_price)) * _NOTE_FOR[items.low_cause]
    return notes | high * _NOTE_FOR[items.high_cause]
