"""Jointly optimise the prices of substitutes, together with each item's R and Q.

A fitted item may take a new price only if that change alone would raise the group's profit despite
error in the estimated elasticity and diversion ratio. Group profit is maximised over those prices
by coordinate ascent. The inventory cost approximation is then recalibrated at the solution, and the
search is run once more from there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Cause
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.planning.groups.model import GroupModel
from rqprice.shop.planning.groups.profit import TODAY
from rqprice.shop.planning.price_advice import MIN_GAIN_SHARE, AdviceRange, PriceAdvice
from rqprice.shop.planning.price_moves import Z_MOVE, narrowed
from rqprice.shop.planning.price_tests import price_tests
from rqprice.solvers.answer import Answer
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import take


@dataclass(frozen=True)
class GroupAdvice:
    """Recommended prices and (R, Q) policies for the items of a `GroupModel`, in its item order."""

    model: GroupModel
    supported: Array  # Mask (items, prices) of the feasible prices that the evidence supports.
    chosen: Answer
    sequential: Answer | None
    today: Answer
    gain: Array  # The group's gain per period, allocated among the items whose prices change.
    advice_range: AdviceRange
    price_alone: Array  # The prices that would be advised if cross-price effects were ignored.
    gain_alone: Array  # The gain from `price_alone`, with cross-price effects included.

    @classmethod
    def of(cls, model: GroupModel, options: Options) -> "GroupAdvice":
        """Optimise the prices, R and Q of every group of substitutes in `model`.

        Also computes the gains over current prices, and the advice's sensitivity to the
        elasticities.
        """
        today = model.solve(model.prices[:, TODAY])
        model = model.anchored_at(today)
        supported = _supported(model)
        profit = model.profit()
        starts = _starts(model, supported)
        riskless = replace(profit, stocking=0 * profit.stocking)
        by_margin, settled = riskless.best(supported, starts)
        choice = by_margin
        sequential = None
        if options.method != "joint":
            sequential = model.solve(model.price(by_margin))
        final = model
        if options.method != "sequential":
            choice, _ = profit.best(supported, [*starts, by_margin])
            final = model.anchored_at(model.solve(model.price(choice)))
            choice, settled = final.profit().best(supported, [choice])
        chosen = model.solve(model.price(choice))
        stays = model.evidence.guarded & (choice == TODAY) & (supported.sum(axis=1) == 1)
        notes = chosen.notes | flag(~settled, Note.unfinished) | flag(stays, Note.no_evidence)
        chosen = chosen._replace(notes=notes, unrounded_price=np.where(stays, np.nan, chosen.price))

        # The tabulated inventory costs are approximate away from current prices, so correct each
        # group's gain with the solver's profits.
        days = model.evidence.period_days
        beyond_tables = (chosen.profit - today.profit) / days
        beyond_tables -= profit.of_items(choice) - profit.of_items(profit.unmoved)
        extra = np.bincount(profit.group, np.nan_to_num(beyond_tables))
        gain = profit.shares_of_gain(choice, extra) * days
        ends = [model.profit(error, error) for error in (-Z_975, Z_975)]
        prices = [chosen.price, *(model.price(x.best(model.allowed, [choice])[0]) for x in ends)]
        gains = [gain, *(x.shares_of_gain(choice, extra) * days for x in ends)]
        alone = _ignoring_switching(model)
        return cls(
            model, supported, chosen, sequential, today, gain, AdviceRange.spanning(prices, gains),
            price_alone=model.price(alone), gain_alone=profit.shares_of_gain(alone) * days,
        )  # fmt: skip

    def by_family(self) -> Iterator[tuple[Array, PriceAdvice]]:
        """Yield (catalogue row indices, `PriceAdvice`) for each kind of demand model in use."""
        model = self.model
        current = self.today.price
        factor = model.demand_factor(self.chosen.price)
        profit = model.profit()
        sequential_factor = model.demand_factor((self.sequential or self.chosen).price)
        options = np.where(self.supported, model.prices, np.nan)
        # In valuing price tests, add the profit that extra sales take from substitutes to the unit
        # cost.
        stake = (
            model.competitors.cross
            * profit.substitute_profit_slope(profit.unmoved)
            * model.evidence.period_days
        )
        for at, items in model.families:
            evidence = model.evidence.take(at)
            now = current[at]
            chosen = take(self.chosen, at)
            per_sale = stake[at] / (-items.elasticity(now) * items.demand(now).rate).clip(1e-300)
            with_stake = items.replace(unit_cost=items.unit_cost + per_sale)
            extra_columns = take(self.advice_range, at)._asdict()
            if sequential := self.sequential and take(self.sequential, at):
                # Evaluate the sequential policy with the substitutes at their sequential prices.
                served = performance(items.scaled(sequential_factor[at]), sequential.policy)
                extra_columns["sequential_realized_profit"] = served["profit"]
                extra_columns["sequential_fill_rate"] = served["fill_rate"]
            extra_columns |= price_tests(with_stake, now, evidence, chosen.price == now)._asdict()
            ends = np.nanmin(options[at], axis=1), np.nanmax(options[at], axis=1)
            items = narrowed(items, *ends, Cause.evidence)[0].scaled(factor[at])
            answers = chosen, sequential, take(self.today, at)
            yield (
                model.competitors.row[at],
                PriceAdvice(items, *answers, self.gain[at], extra_columns),
            )


def _supported(model: GroupModel) -> Array:
    """Return a mask (items, prices) of the feasible prices that are robust to estimation error.

    For a fitted item, the group's expected gain from the price must be non-negligible and cover the
    loss from errors of `Z_MOVE` standard errors in the elasticity and the diversion ratio. The
    feasible price nearest the current one always qualifies.

    The diversion ratio is the share of an item's lost sales that goes to its substitutes.
    """
    profit = model.profit()

    def gain(own_error: float = 0, cross_error: float = 0) -> Array:
        return model.profit(own_error, cross_error).gains(profit.unmoved)

    expected = gain()
    # The two estimation errors are treated as independent, so their losses add in quadrature.
    by_own = expected - np.minimum(gain(own_error=-Z_MOVE), gain(own_error=Z_MOVE))
    by_cross = expected - np.minimum(gain(cross_error=-Z_MOVE), gain(cross_error=Z_MOVE))
    negligible = MIN_GAIN_SHARE * np.abs(profit.margin[:, :1])
    favoured = (expected >= np.maximum(np.hypot(by_own, by_cross), negligible)) & (
        profit.margin > 0
    )
    favoured[np.arange(len(favoured)), _nearest_to_today(model, model.allowed)] = True
    return model.allowed & (favoured | ~model.evidence.guarded[:, None])


def _nearest_to_today(model: GroupModel, allowed: Array) -> Array:
    """Return each item's column index of the `allowed` price nearest to its current price."""
    return np.where(allowed, np.abs(model.prices - model.prices[:, :1]), np.inf).argmin(axis=1)


def _starts(model: GroupModel, allowed: Array) -> list[Array]:
    """Return three starting points for local search: near-current, lowest and highest prices.

    Each is an array of `allowed` price columns. Group profit may have several local maxima.
    """
    ends = (np.where(allowed, sign * model.prices, np.inf).argmin(axis=1) for sign in (1, -1))
    return [_nearest_to_today(model, allowed), *ends]


def _ignoring_switching(model: GroupModel) -> Array:
    """Return the index of each item's best candidate price if cross-price effects are ignored."""
    zeros = 0 * model.competitors.cross
    apart = replace(model, competitors=replace(model.competitors, cross=zeros, cross_error=zeros))
    gains = apart.profit().gains(np.full(len(zeros), TODAY))
    return np.where(_supported(apart), gains, -np.inf).argmax(axis=1)
