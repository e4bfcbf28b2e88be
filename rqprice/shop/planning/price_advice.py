"""Choose each item's price with its R and Q, and set the choice beside today's price."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Method, Model
from rqprice.inputs.limits import Grid
from rqprice.model.items import Items
from rqprice.shop.planning.price_moves import PriceEvidence, supported_prices, within_usual_change
from rqprice.shop.planning.price_tests import price_tests
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.row_operations import choose

LEAST_GAIN = 0.002  # Of the margin. A smaller gain is not worth a new price tag.
OF_PRICE = (Note.no_evidence | Note.price_step | Note.price_ending).value


class AdviceRange(NamedTuple):
    """The best price, and the advised price's gain, were the elasticity at an interval's ends."""

    price_low: Array
    price_high: Array
    gain_low: Array
    gain_high: Array


class PriceAdvice(NamedTuple):
    """The policy to follow, and those that it is compared with."""

    items: Items  # With the range of prices that the choice was made in.
    chosen: Answer
    sequential: Answer | None
    today: Answer  # The best R and Q at today's price.
    gain: Array  # Over `today`.
    doubts: dict[str, Array]  # The figures of an `AdviceRange` and a `PriceTest`, given evidence.


def advise_price(
    items: Items, options: Options, current: Array, evidence: PriceEvidence | None
) -> PriceAdvice:
    """The best policy. Given `evidence`, a fitted price moves only as far as that supports."""
    if not evidence:
        return _best(items, options, current)
    near = within_usual_change(items, current, evidence)
    items, unsupported = supported_prices(near, current, evidence)
    regular = evidence.outside_deals(items)
    _, chosen, sequential, today, gain, _ = _best(regular, options, current)

    negligible = LEAST_GAIN * np.abs(regular.margin(current))
    below_cost = regular.price_paid(chosen.price) < items.paying(chosen.order_quantity).unit_cost
    may_stay = evidence.guarded & evidence.may_stay & ~np.isnan(today.profit)
    stays = may_stay & (unsupported | below_cost | (gain < negligible))

    # R, Q and profit go by all that is paid, deals included. The gain leaves out what deals add.
    deals = evidence.deal_discount > 0
    today_with_deals = _solved_again(items, options.model, deals, today)
    with_deals = _solved_again(items, options.model, deals & ~stays, chosen, today_with_deals)
    stays |= may_stay & (with_deals.profit < today_with_deals.profit - negligible)
    sequential = sequential and _solved_again(
        items, options.model, deals & ~stays, sequential, with_deals
    )
    chosen, gain = choose(stays, today, chosen), np.where(stays, 0.0, gain)
    advice = PriceAdvice(evidence.outside_deals(near), chosen, None, today, gain, {})
    doubts = _range(advice, options, evidence)._asdict()
    doubts |= price_tests(regular, current, evidence, chosen.price == current)._asdict()

    notes = today_with_deals.notes | flag(True, Note.no_evidence)
    staying = today_with_deals._replace(notes=notes, unrounded_price=current * np.nan)
    chosen = choose(stays, staying, with_deals)
    sequential = sequential and choose(stays, staying, sequential)
    gain = gain / evidence.deal_lift
    return PriceAdvice(items, chosen, sequential, today_with_deals, gain, doubts)


def _best(items: Items, options: Options, current: Array) -> PriceAdvice:
    """The best allowed policy, for curves that are taken at their word."""
    chosen, sequential = methods.solve(items, options.model, options.method)
    today = _at_price(items, options.model, current, chosen, sequential)
    if options.method != "sequential":
        allowed = (current >= items.low_price) & (current <= items.high_price)
        allowed &= Grid(items.price_step, items.price_offset).nearest(current) == current
        rival = today._replace(profit=np.where(allowed, today.profit, np.nan))
        chosen = methods.best_of(chosen, rival)
    gain = np.where(chosen.price == current, 0.0, chosen.profit - today.profit)
    return PriceAdvice(items, chosen, sequential, today, gain, {})


def _at_price(items: Items, model: Model, price: Array, *known: Answer | None) -> Answer:
    """The best R and Q at a price, taken from an answer already `known` wherever it has that."""
    answers = [(answer.price == price, answer) for answer in known if answer]
    solved = np.any([same for same, _ in answers], axis=0)
    wanted = ~(solved | np.isnan(price))
    best = Answer.blank(len(items))
    if wanted.any():
        best = methods.at_price(items, model, np.where(wanted, price, np.nan))
    for same, answer in answers[::-1]:
        best = choose(same, answer, best)
    return best


def _solved_again(items: Items, model: Model, rows: Array, old: Answer, *known: Answer) -> Answer:
    """An answer with R and Q chosen anew in some rows. Its price stays, with the notes on it."""
    if not rows.any():
        return old
    new = _at_price(items, model, np.where(rows, old.price, np.nan), *known)
    new = new._replace(notes=new.notes | old.notes & OF_PRICE, unrounded_price=old.unrounded_price)
    return choose(rows, new, old)


def _range(advice: PriceAdvice, options: Options, evidence: PriceEvidence) -> AdviceRange:
    """Turn the curve about today's price to each end of the interval, and solve again.

    The gain is that of the advised price, with R and Q refitted to the demand it would then meet.
    """
    items, (price, *_), _, today, gain, _ = advice
    interval = evidence.elasticity
    known = np.isfinite(interval.standard_error + gain) & (interval.estimate < 0)
    prices, gains = (np.tile(np.where(known, x, np.nan), (3, 1)) for x in (price, gain))
    if (rows := np.flatnonzero(known & (items.low_price < items.high_price))).size:
        twice, ends = np.tile(rows, 2), np.r_[interval.high[rows], interval.low[rows]]
        turned = evidence.take(twice).turned(items.take(twice), today.price[twice], ends)
        # A linear curve may now end below the highest price, or below the advised one.
        top = np.minimum(turned.high_price, turned.curve.price_at(0 * ends) * (1 - 1e-6))
        top = np.maximum(Grid(turned.price_step, turned.price_offset).floor(top), turned.low_price)
        method: Method = "sequential" if options.method == "sequential" else "joint"
        best, _ = methods.solve(turned.having(high_price=top), options.model, method)
        moved = np.where(price == today.price, np.nan, price)[twice]
        earned = np.nan_to_num(_at_price(turned, options.model, moved, best).profit)
        gained = np.where(np.isnan(moved), 0, earned - today.profit[twice])
        prices[:2, rows], gains[:2, rows] = best.price.reshape(2, -1), gained.reshape(2, -1)
    both = prices, gains / evidence.deal_lift
    return AdviceRange(*(end.reduce(values) for values in both for end in (np.fmin, np.fmax)))
