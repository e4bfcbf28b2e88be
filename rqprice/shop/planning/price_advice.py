"""Optimise each item's price jointly with R and Q, and compare with the current price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rqprice.arrays import Array, pick
from rqprice.inputs.fields import Model
from rqprice.model.items import Items
from rqprice.shop.planning.price_moves import (
    PriceEvidence,
    eoq_profit_gain,
    supported_prices,
    within_default_price_change,
)
from rqprice.shop.planning.price_tests import price_tests
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.row_operations import choose

MIN_GAIN_SHARE = 0.002  # Smallest gain that justifies a price change, as a share of the margin.
PRICES_TRIED = 41  # Grid size for the sensitivity range: steps of about 1% within ±20%.


class AdviceRange(NamedTuple):
    """Sensitivity of each item's price advice to the uncertainty in its elasticity.

    The fields bound the optimal price, and the advised price's gain per period, over the
    elasticity's estimate and the two ends of its 95% interval.
    """

    price_low: Array
    price_high: Array
    gain_low: Array
    gain_high: Array

    @classmethod
    def spanning(cls, prices: ArrayLike, gains: ArrayLike) -> "AdviceRange":
        """Return each item's range of `prices` and `gains`, both of shape (scenarios, items)."""
        return cls(np.min(prices, 0), np.max(prices, 0), np.min(gains, 0), np.max(gains, 0))


class PriceAdvice(NamedTuple):
    """Each item's recommended price, R and Q, with two baselines to compare them with.

    `sequential` sets the price first, and then R and Q. `today` keeps the current price, and
    optimises only R and Q.
    """

    items: Items  # With the price bounds that the optimisation used.
    chosen: Answer
    sequential: Answer | None
    today: Answer  # The best R and Q at today's price.
    gain: Array  # Profit per period of `chosen` minus that of `today`.
    # Extra result columns, such as those of `AdviceRange` and `PriceTest`.
    extra_columns: dict[str, Array]


def advise_price(
    items: Items, options: Options, current: Array, evidence: PriceEvidence | None
) -> PriceAdvice:
    """Return each item's most profitable price, R and Q, and the gain over its `current` price.

    With `evidence`, a fitted item's price is restricted to changes that remain profitable under
    error in its elasticity. The current price is kept, if allowed, when the gain is negligible or
    the new price is below cost. The result then also has a sensitivity range and price tests.
    """
    if not evidence:
        return _best(items, options, current)
    near = within_default_price_change(items, current, evidence)
    items, unsupported = supported_prices(near, current, evidence)
    _, chosen, sequential, today, gain, _ = _best(items, options, current)

    negligible = gain < MIN_GAIN_SHARE * np.abs(items.margin(current))
    below_cost = items.price_paid(chosen.price) < items.unit_cost_at(chosen.order_quantity)
    may_stay = evidence.guarded & evidence.may_stay & ~np.isnan(today.profit)
    stays = may_stay & (unsupported | below_cost | negligible)
    notes = today.notes | flag(True, Note.no_evidence)
    staying = today._replace(notes=notes, unrounded_price=current * np.nan)
    chosen = choose(stays, staying, chosen)
    gain = np.where(stays, 0.0, gain)
    sequential = sequential and choose(stays, staying, sequential)
    extra_columns = _range(near, evidence, current, chosen.price, gain)._asdict()
    extra_columns |= price_tests(items, current, evidence, chosen.price == current)._asdict()
    return PriceAdvice(items, chosen, sequential, today, gain, extra_columns)


def _best(items: Items, options: Options, current: Array) -> PriceAdvice:
    """Return the best feasible policy and its gain over the `current` price, ignoring fit error."""
    chosen, sequential = methods.solve(items, options.model, options.method)
    today = _at_price(items, options.model, current, chosen, sequential)
    if options.method != "sequential":
        baseline = today._replace(profit=np.where(items.allows(current), today.profit, np.nan))
        chosen = methods.best_of(chosen, baseline)
    gain = np.where(chosen.price == current, 0.0, chosen.profit - today.profit)
    return PriceAdvice(items, chosen, sequential, today, gain, {})


def _at_price(items: Items, model: Model, price: Array, *known: Answer | None) -> Answer:
    """Return the optimal R and Q at `price`, reusing any `known` solution at the same price."""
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
    """Return the range of the optimal price, and of the `gain` at `price`, over the elasticity.

    The demand curve is pivoted about the `current` price to each end of the elasticity's 95%
    interval, and profit is approximated by `eoq_profit_gain`. The result is NaN for items with no
    usable interval or no finite gain.
    """
    interval = evidence.elasticity
    known = np.isfinite(interval.standard_error + gain) & (interval.estimate < 0)
    rows = np.flatnonzero(known & (items.low_price < items.high_price))
    items = items.take(rows)
    evidence = evidence.take(rows)
    now = current[rows]
    chosen = price[rows]
    tried = items.log_spaced_prices(PRICES_TRIED)
    prices, gains = np.tile(price, (3, 1)), np.tile(gain, (3, 1))
    for number, end in enumerate((interval.low[rows], interval.high[rows])):
        turned = evidence.with_scaled_elasticity(items, now, end)
        best = eoq_profit_gain(turned, tried, now).argmax(axis=0)
        prices[number, rows] = pick(tried.T, best)
        gains[number, rows] += eoq_profit_gain(turned, chosen, now) - eoq_profit_gain(
            items, chosen, now
        )
    return AdviceRange(*np.where(known, AdviceRange.spanning(prices, gains), np.nan))
