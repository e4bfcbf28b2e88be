"""Choose each item's price with its R and Q, and set the choice beside today's price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rqprice.arrays import Array, pick
from rqprice.inputs.fields import Model
from rqprice.model.items import Items
from rqprice.shop.planning.price_moves import (
    PriceEvidence,
    rough_gain,
    supported_prices,
    within_usual_change,
)
from rqprice.shop.planning.price_tests import price_tests
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.row_operations import choose

LEAST_GAIN = 0.002  # Of the margin. A smaller gain is not worth a new price tag.
PRICES_TRIED = 41  # For the ends of the range: one in each 1% within ±20%.


class AdviceRange(NamedTuple):
    """The best price, and the advised price's gain, were the elasticity at an interval's ends."""

    price_low: Array
    price_high: Array
    gain_low: Array
    gain_high: Array

    @classmethod
    def spanning(cls, prices: ArrayLike, gains: ArrayLike) -> "AdviceRange":
        """The least and the most of some prices, and of some gains, which have a row each."""
        return cls(np.min(prices, 0), np.max(prices, 0), np.min(gains, 0), np.max(gains, 0))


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
    _, chosen, sequential, today, gain, _ = _best(items, options, current)

    negligible = gain < LEAST_GAIN * np.abs(items.margin(current))
    below_cost = items.price_paid(chosen.price) < items.unit_cost_at(chosen.order_quantity)
    may_stay = evidence.guarded & evidence.may_stay & ~np.isnan(today.profit)
    stays = may_stay & (unsupported | below_cost | negligible)
    notes = today.notes | flag(True, Note.no_evidence)
    staying = today._replace(notes=notes, unrounded_price=current * np.nan)
    chosen = choose(stays, staying, chosen)
    gain = np.where(stays, 0.0, gain)
    sequential = sequential and choose(stays, staying, sequential)
    doubts = _range(near, evidence, current, chosen.price, gain)._asdict()
    doubts |= price_tests(items, current, evidence, chosen.price == current)._asdict()
    return PriceAdvice(items, chosen, sequential, today, gain, doubts)


def _best(items: Items, options: Options, current: Array) -> PriceAdvice:
    """The best allowed policy, for curves that are taken at their word."""
    chosen, sequential = methods.solve(items, options.model, options.method)
    today = _at_price(items, options.model, current, chosen, sequential)
    if options.method != "sequential":
        rival = today._replace(profit=np.where(items.allows(current), today.profit, np.nan))
        chosen = methods.best_of(chosen, rival)
    gain = np.where(chosen.price == current, 0.0, chosen.profit - today.profit)
    return PriceAdvice(items, chosen, sequential, today, gain, {})


def _at_price(items: Items, model: Model, price: Array, *known: Answer | None) -> Answer:
    """The best R and Q at a price, taken from an answer already `known` wherever it has that."""
    best = Answer.blank(len(items))
    wanted = price
    for answer in filter(None, reversed(known)):
        best = choose(answer.price == price, answer, best)
        wanted = np.where(answer.price == price, np.nan, wanted)
    if np.isnan(wanted).all():
        return best
    return choose(np.isnan(wanted), best, methods.at_price(items, model, wanted))


def _range(
    items: Items, evidence: PriceEvidence, current: Array, price: Array, gain: Array
) -> AdviceRange:
    """Turn the curve about today's price to each end of the interval, and go by `rough_gain`."""
    interval = evidence.elasticity
    known = np.isfinite(interval.standard_error + gain) & (interval.estimate < 0)
    rows = np.flatnonzero(known & (items.low_price < items.high_price))
    items = items.take(rows)
    evidence = evidence.take(rows)
    now = current[rows]
    chosen = price[rows]
    tried = items.price_ladder(PRICES_TRIED)
    prices, gains = np.tile(price, (3, 1)), np.tile(gain, (3, 1))
    for number, end in enumerate((interval.low[rows], interval.high[rows])):
        turned = evidence.with_scaled_elasticity(items, now, end)
        best = rough_gain(turned, tried, now).argmax(axis=0)
        prices[number, rows] = pick(tried.T, best)
        gains[number, rows] += rough_gain(turned, chosen, now) - rough_gain(items, chosen, now)
    return AdviceRange(*np.where(known, AdviceRange.spanning(prices, gains), np.nan))
