"""Which notes a result earns: the limits that bind and the assumptions that fail."""

from collections.abc import Mapping

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Model
from rqprice.inputs.limits import Cause
from rqprice.inputs.order_limits import OrderLimit, apply_order_limits
from rqprice.inputs.parsing import Parsed
from rqprice.model import paper
from rqprice.model.demand import lump_of
from rqprice.model.items import Items, Policy
from rqprice.model.noise import Normal
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag

ROUGH_SHORTAGE = 0.03  # Of profit. With less at stake, it has been found right to within 1%.
NEAR_ZERO = 0.01  # A Q under this share of a review's demand is no batch at all.
_NOTE_FOR = np.array(
    [Note[c.name].value if c.name in Note.__members__ else 0 for c in Cause], np.int64
)


def input_notes(parsed: Parsed) -> Array:
    """Notes that follow from the input alone."""
    counts = parsed.chose("demand", "counts")
    poisson = ~parsed.given("noise") | parsed.chose("noise", "poisson")
    unused = counts & (parsed.given("mu") | ~poisson) | parsed.given("sigma") & (counts | poisson)
    unused &= ~parsed.given("lead_time_noise")
    return flag(unused | parsed.given("dispersion") & ~counts, Note.unused_noise)


def limits_given(parsed: Parsed) -> Array | int:
    """A mask that clears the notes on limits that a row did not set, such as a plan's cents."""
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
    # Arrivals of a fixed size, which is no whole part of Q, fit into an order in uneven ways.
    rough = (exact == 0) & (form == "multiplicative" and noise.discrete)
    rough &= lump_of(items.demand(policy.price)) > policy.order_quantity / 2
    substitute = Note.gamma_for_normal if noise is Normal else Note.gamma_for_other
    notes = flag(noise.process != noise.name, substitute) | flag(rough, Note.large_lumps)
    if (timed := (exact == 0) & (items.review_period + items.lead_time_sd > 0)).any():
        margin = items.price_paid(policy.price) - items.unit_cost
        short = items.demand(policy.price).rate * (1 - figures["fill_rate"])
        at_stake = short * (items.shortage_cost + items.lost * np.abs(margin))
        profit = np.abs(figures.get("realized_profit", figures["profit"]))
        notes |= flag(timed & (at_stake > ROUGH_SHORTAGE * profit), Note.rough_shortage)
    return notes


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
    busy = usual + 2 * np.sqrt(usual * lump_of(demand))
    order = apply_order_limits(items, busy, items.max_cover * demand.rate)
    notes = flag(order.cut_by == OrderLimit.max_order, Note.max_order)
    notes |= flag(order.cut_by == OrderLimit.max_cover, Note.max_cover)
    most = np.maximum(order.quantity, policy.order_quantity)
    short = (notes > 0) & (most < usual)
    endless = short & (items.backorder_cost > 0)
    return notes | flag(short, Note.short_supply) | flag(endless, Note.endless_backlog)


def policy_notes(items: Items, answer: Answer, model: Model) -> Array:
    """Notes on the policy that was chosen."""
    _, R, Q = answer.policy
    notes: Array = answer.notes | flag(answer.profit <= 0, Note.unprofitable)
    notes |= supply_notes(items, answer.policy) | flag(not items.family.is_proved, Note.not_proved)
    cause = Note.overflow if items.lost or model != "paper" else Note.no_solution
    notes |= flag(~np.isfinite(answer.profit + R + Q), cause)
    if model == "paper":
        notes |= flag(R >= Q, Note.overlap)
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
