"""Choose the prices of competing items together, each with its R and Q.

A fitted price may move only where that move by itself would pay for the whole group, even with the
estimates well off. Among such prices, the group's profit is maximised. The stocking costs are then
measured again at the result, and the search goes on from there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.limits import Cause
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.planning.groups.model import GroupModel
from rqprice.shop.planning.groups.profit import TODAY
from rqprice.shop.planning.price_advice import LEAST_GAIN, AdviceRange, PriceAdvice
from rqprice.shop.planning.price_moves import Z_MOVE, narrowed
from rqprice.shop.planning.price_tests import price_tests
from rqprice.solvers.answer import Answer
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import take


@dataclass(frozen=True)
class GroupAdvice:
    """The advice for the items of a `GroupModel`, in their order."""

    model: GroupModel
    supported: Array  # The prices that the limits and the evidence leave, as item × price.
    chosen: Answer
    sequential: Answer | None
    today: Answer
    gain: Array  # The group's, divided among the prices that move.
    doubts: AdviceRange
    price_alone: Array  # What would be advised if switching were ignored.
    gain_alone: Array  # What those prices would really gain.

    @classmethod
    def of(cls, model: GroupModel, options: Options) -> "GroupAdvice":
        """Price every group of the model."""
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

        # The tables' stocking costs are a little off away from today, and the solver's are not.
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
        """Each family's rows in the catalogue, and the advice as it is for an item on its own."""
        model = self.model
        current = self.today.price
        factor = model.demand_factor(self.chosen.price)
        profit = model.profit()
        sequential_factor = model.demand_factor((self.sequential or self.chosen).price)
        options = np.where(self.supported, model.prices, np.nan)
        # What a test would tell is worth less, since each further sale costs the neighbours this.
        stake = (
            model.competitors.cross * profit.at_stake(profit.unmoved) * model.evidence.period_days
        )
        for at, items in model.families:
            evidence = model.evidence.take(at)
            now = current[at]
            chosen = take(self.chosen, at)
            per_sale = stake[at] / (-items.elasticity(now) * items.demand(now).rate).clip(1e-300)
            with_stake = items.replace(unit_cost=items.unit_cost + per_sale)
            doubts = take(self.doubts, at)._asdict()
            if sequential := self.sequential and take(self.sequential, at):
                # Its service is that under the demand at the others' sequential prices.
                served = performance(items.scaled(sequential_factor[at]), sequential.policy)
                doubts["sequential_realized_profit"] = served["profit"]
                doubts["sequential_fill_rate"] = served["fill_rate"]
            doubts |= price_tests(with_stake, now, evidence, chosen.price == now)._asdict()
            ends = np.nanmin(options[at], axis=1), np.nanmax(options[at], axis=1)
            items = narrowed(items, *ends, Cause.evidence)[0].scaled(factor[at])
            answers = chosen, sequential, take(self.today, at)
            yield model.competitors.row[at], PriceAdvice(items, *answers, self.gain[at], doubts)


def _supported(model: GroupModel) -> Array:
    """The allowed prices, less those of a fitted item that the evidence does not favour."""
    profit = model.profit()

    def gain(own_error: float = 0, cross_error: float = 0) -> Array:
        return model.profit(own_error, cross_error).gains(profit.unmoved)

    expected = gain()
    # The two estimates err independently, so what each may take off the gain adds in squares.
    by_own = expected - np.minimum(gain(own_error=-Z_MOVE), gain(own_error=Z_MOVE))
    by_cross = expected - np.minimum(gain(cross_error=-Z_MOVE), gain(cross_error=Z_MOVE))
    negligible = LEAST_GAIN * np.abs(profit.margin[:, :1])
    favoured = (expected >= np.maximum(np.hypot(by_own, by_cross), negligible)) & (
        profit.margin > 0
    )
    favoured[np.arange(len(favoured)), _nearest_to_today(model, model.allowed)] = True
    return model.allowed & (favoured | ~model.evidence.guarded[:, None])


def _nearest_to_today(model: GroupModel, allowed: Array) -> Array:
    return np.where(allowed, np.abs(model.prices - model.prices[:, :1]), np.inf).argmin(axis=1)


def _starts(model: GroupModel, allowed: Array) -> list[Array]:
    """Today's prices, the lowest and the highest, since a group's profit may have several peaks."""
    ends = (np.where(allowed, sign * model.prices, np.inf).argmin(axis=1) for sign in (1, -1))
    return [_nearest_to_today(model, allowed), *ends]


def _ignoring_switching(model: GroupModel) -> Array:
    """The choice for items that are each priced as if they sold independently."""
    zeros = 0 * model.competitors.cross
    apart = replace(model, competitors=replace(model.competitors, cross=zeros, cross_error=zeros))
    gains = apart.profit().gains(np.full(len(zeros), TODAY))
    return np.where(_supported(apart), gains, -np.inf).argmax(axis=1)
