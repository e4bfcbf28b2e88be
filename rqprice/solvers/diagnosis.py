"""Diagnostics for results: which constraints bind, and which model assumptions are violated.

The diagnostics are returned as arrays of `Note` bit flags, with one element per item.
"""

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

# Warn when shortages cost more than this share of profit. Below this threshold, the measured errors
# in profit were under 1%.
ROUGH_SHORTAGE = 0.03
# Thresholds on the share of demand that is lost. Surrogate errors are rare between the first two,
# so a result there is checked by simulation but carries no warning.
CHECKED_LOSS, CAUTIONED_LOSS, LARGE_LOSS = 0.01, 0.03, 0.25
STEADY_VARIATION = 0.3  # The coefficient of variation of demand over the protection interval.
COSTLY_HOLDING = 0.1  # The cost of holding a unit for one review period, over its margin.
NEARBY_MARKUPS = (0.8, 0.9, 1.0, 1.05, 1.1, 1.2, 1.35)  # As multiples of the optimal markup.
NEAR_ZERO = 0.01  # A Q below this share of the demand per review period is an order-up-to policy.
_NOTE_FOR = np.array(
    [Note[c.name].value if c.name in Note.__members__ else 0 for c in Cause], np.int64
)


def input_notes(parsed: ParsedColumns) -> Array:
    """`Note.unused_noise` flags for rows with a noise field that their demand model ignores."""
    counts = parsed.chose("demand", "counts")
    poisson = ~parsed.given("noise") | parsed.chose("noise", "poisson")
    unused = counts & (parsed.given("mu") | ~poisson) | parsed.given("sigma") & (counts | poisson)
    unused &= ~parsed.given("lead_time_noise")
    return flag(unused | parsed.given("dispersion") & ~counts, Note.unused_noise)


def user_constraint_mask(parsed: ParsedColumns) -> Array | int:
    """A bit mask for each row that clears the notes on constraints which the user did not set.

    For example, `notes & mask` drops "price_step binds" if the step is a plan's default of 0.01.
    """
    mask: Array | int = ~0
    for name in ("price_step", "price_ending", "pack_size", "min_order"):
        mask = mask & ~flag(~parsed.given(name) if name in parsed else True, Note[name])
    return mask


def process_notes(items: Items, policy: Policy, figures: Mapping[str, Array]) -> Array:
    """`Note` flags for each item on the reliability of the realized model's profit and fill rate.

    They report that no demand process is defined, that a gamma process replaced the item's noise
    distribution, or that an approximation may be inaccurate. `figures` holds the result columns of
    `policy`, including `accuracy`, `fill_rate` and `profit`. The realized model gives a policy's
    long-run results under a demand process, in place of the paper's Hadley–Whitin approximation.
    """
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
    """A mask of the items for which the lost-sales neural-network surrogate is unreliable.

    Only items with lost sales and periodic review can be flagged. They are flagged if the share of
    demand lost exceeds `LARGE_LOSS`. The lower threshold `least_loss` applies if demand is nearly
    deterministic, so that the inventory position falls into a cycle, or if the holding cost is high
    enough for an error in mean stock to matter.
    """
    demand = items.demand(policy.price)
    T = items.review_period
    variation = np.sqrt(demand_size_of(demand) / (demand.rate * (items.lead_time + T)))
    margin = items.price_paid(policy.price) - items.unit_cost
    sensitive = (variation < STEADY_VARIATION) | (items.holding_cost * T > COSTLY_HOLDING * margin)
    lost_share = 1 - fill_rate / (1 - items.surge_share)
    return (lost_share > np.where(sensitive, least_loss, LARGE_LOSS)) & (T > 0) & items.lost


def is_order_up_to(items: Items, policy: Policy) -> Array:
    """A mask of the items whose policy is in effect a periodic order-up-to (base-stock) policy.

    That is so when Q is continuous and under 1% of the mean demand per review period.
    """
    if not items.review_period.any():
        return np.zeros(len(items), bool)
    between_reviews = items.demand(policy.price).rate * items.review_period
    return (items.order_step == 0) & (policy.order_quantity < NEAR_ZERO * between_reviews)


def supply_notes(items: Items, policy: Policy) -> Array:
    """`Note` flags for items whose periodic orders are often capped by `max_order` or `max_cover`.

    An order at a review may be several times Q, so the caps are tested on the demand of a busy
    review period (the mean plus two standard deviations). Further flags mark the items whose
    largest allowed order is below even the mean demand per review period.
    """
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
    """A mask of the items whose answer is only a local maximum, because R = 0 gives more profit.

    Profit is the paper's equation 1 with backorders. R = 0 is tried at the answer's price and at
    several nearby prices.
    """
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
    """`Note` flags for each item's optimal policy, including those that the solver already set.

    They report binding price constraints, failures, unprofitable items, unproved or merely local
    optima, and violated assumptions of `model`.
    """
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

    # A price bound binds if the price is on it, and would be even without discrete price points.
    low, high = (
        (answer.price == end) & ((answer.unrounded_price == end) | (items.price_step == 0))
        for end in (items.low_price, items.high_price)
    )
    notes |= (low | (items.low_cause == Cause.fixed_price)) * _NOTE_FOR[items.low_cause]
    return notes | high * _NOTE_FOR[items.high_cause]
