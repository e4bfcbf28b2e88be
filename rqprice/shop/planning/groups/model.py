"""Which rows of a catalogue take sales from each other, and how much.

When item j's price moves by the log xⱼ, every other item of its group sells exp(kⱼxⱼ) times as
much. With dⱼ its `diversion`, ηⱼ its elasticity and sⱼ its share of the group's takings,

    kⱼ = dⱼ·|ηⱼ|·sⱼ/(1 − sⱼ),

so that the others together win the share dⱼ of its lost sales, valued at today's prices.

A `GroupModel` turns them into the tables of a `GroupProfit`. Solving for R and Q at every price and
every level of demand would be slow. So the solver is asked at two levels of demand, and the cost of
stocking is taken to be a power of demand through those.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array, pick
from rqprice.errors import log
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.fields import Model
from rqprice.model.items import Items
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.planning.groups.profit import TODAY, GroupProfit
from rqprice.shop.planning.price_moves import PriceEvidence, within_usual_change
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import T, stack, take

LARGEST_CROSS = 3  # A limit on k, which an item with nearly all of its group's takings would pass.
BATCH_ROWS = 4000
PRICES = 81  # So many are tried for each item, besides today's: one in each 0.5% within ±20%.
MORE_DEMAND = 1.3  # The second level of demand, over the first.
POWERS = (-1, 4)  # The range of ρ. It is ½ for an economic order, and over 1 where supply is short.


@dataclass(frozen=True)
class Competitors(PerItem):
    """The rows that are in a group with some diversion, sorted by group."""

    row: Array  # Its position in the catalogue.
    name: Array  # Of its group.
    group: Array  # That group's number, from 0.
    share: Array  # s. A group's shares sum to under 1 if the catalogue has only some of its items.
    cross: Array  # k.
    cross_error: Array  # Its standard error.
    curve_price: Array  # The others' demand curves take the item to be at this price.

    @classmethod
    def among(
        cls,
        rows: CatalogueRows,
        checked: ValidatedItems,
        fitted: FittedDemand | None,
        selling: Array,
    ) -> "Competitors | None":
        """Those of the `selling` rows that compete, or None if none does."""
        parsed = checked.parsed
        price = parsed["current_price"]
        if "diversion" not in parsed or not (parsed["diversion"] > 0).any():
            return None
        takings, elasticity = np.full((2, len(rows)), np.nan)
        for at, items in checked.blocks(len(rows)):
            takings[at] = items.price_paid(price[at]) * items.demand(price[at]).rate
            elasticity[at] = items.elasticity(price[at])
        takings /= parsed.period_days()
        all_names = _group_names(rows, fitted)
        diverts = parsed["diversion"] > 0
        names = all_names[selling & (takings > 0)].dropna()
        if lacking := pd.Series(diverts & selling & checked.valid).drop(names.index).sum():
            why = "needs a current_price and a column called group"
            log.warning(f"The diversion of {lacking:,} items is not used, since it {why}.")
        names = names[names.isin(names[diverts[names.index]])].sort_values(kind="stable")
        if names.empty:
            return None
        row = names.index.to_numpy()
        group = pd.factorize(names)[0]
        share = takings[row] / np.bincount(group, takings[row])[group]
        error = np.zeros(len(row))
        curve_price = price[row]
        if fitted:
            fit = fitted.take(row)
            own = parsed.from_fit("diversion")[row]
            # The fit's shares are steadier than today's, and know of items that are not listed.
            stopped = pd.Series(fitted.group_share * ~selling).groupby(all_names).transform("sum")
            measured = fit.group_share / (1 - stopped.to_numpy()[row])
            sums = np.bincount(group, measured)[group]  # NaN unless every item has a share.
            share = np.where((sums > 0) & (sums < 1 + 1e-9), measured, share)
            interval = ElasticityInterval(fit.diversion, fit.diversion_low, fit.diversion_high)
            error = np.nan_to_num(interval.standard_error) * own
            from_fit = parsed.from_fit("alpha")[row] & (fit.current_price > 0)
            curve_price = np.where(from_fit, fit.current_price, curve_price)
        per_diversion = -elasticity[row] * share / (1 - share).clip(1e-9) * (share < 1)
        cross = np.minimum(np.nan_to_num(parsed["diversion"][row]) * per_diversion, LARGEST_CROSS)
        cross_error = np.minimum(error * per_diversion, LARGEST_CROSS)
        return cls(row, names.to_numpy(), group, share, cross, cross_error, curve_price)

    def demand_factor(self, old: Array, new: Array) -> Array:
        """The factor on each item's demand when the others move from `old` prices to `new`."""
        effect = self.cross * np.log(new / old)
        return np.exp(np.bincount(self.group, effect)[self.group] - effect)

    def batches(self) -> Iterator["Competitors"]:
        """Whole groups, about `BATCH_ROWS` rows at a time."""
        batch = np.searchsorted(self.group, self.group) // BATCH_ROWS
        for number in np.unique(batch):
            some = self.take(batch == number)
            yield replace(some, group=some.group - some.group[0])


def _group_names(rows: CatalogueRows, fitted: FittedDemand | None) -> pd.Series:
    """Each row's group: the fit's, or else that in the first table with a column called so."""
    if fitted and pd.notna(fitted.group).any():
        return pd.Series(fitted.group, dtype="str")
    return rows.labels("group")


class _Anchor(NamedTuple):
    """What the solver found for each item, at one price and level of demand."""

    price: Array
    rate: Array
    unit_cost: Array  # At the price break that its order reaches.
    stocking: Array  # The margin on all demand, less the profit.
    power: Array
    lost_share: Array  # Of demand.


@dataclass(frozen=True)
class GroupModel:
    """Some groups, with each item's prices to choose from. Tables are item × price."""

    competitors: Competitors
    evidence: PriceEvidence
    model: Model
    families: list[tuple[Array, Items]]  # The items, each family with their positions.
    prices: Array
    allowed: Array  # By the limits. Today's price may also be one that the evidence keeps.
    rates: Array  # Demand, with the others at today's prices.
    paid_share: Array
    anchor: _Anchor | None = None

    @classmethod
    def of(
        cls,
        competitors: Competitors,
        checked: ValidatedItems,
        evidence: PriceEvidence,
        model: Model,
    ) -> "GroupModel":
        """List the prices, given the `evidence` on just these rows."""
        today = checked.parsed["current_price"][competitors.row]
        families = []
        prices, rates = np.zeros((2, len(today), PRICES + 1))
        allowed, paid_share = np.ones(prices.shape, bool), np.ones(len(today))
        for at, items in checked.families(competitors.row):
            items = within_usual_change(items, today[at], evidence.take(at))
            prices[at] = np.c_[today[at], items.price_ladder(PRICES).T]
            rates[at] = items.demand(prices[at].T).rate.T
            allowed[at, TODAY] = items.allows(today[at])
            paid_share[at] = items.price_paid(np.ones(len(at)))
            families.append((at, items))
        allowed[:, TODAY] |= evidence.guarded & evidence.may_stay
        # Today's price is not offered twice.
        allowed[:, 1:] = (prices[:, 1:] != today[:, None]) | ~allowed[:, :1]
        return cls(competitors, evidence, model, families, prices, allowed, rates, paid_share)

    def price(self, choice: Array) -> Array:
        """The prices that a choice of columns stands for."""
        return pick(self.prices, choice)

    def demand_factor(self, price: Array) -> Array:
        """The factor on each item's demand when the others are at these prices."""
        return self.competitors.demand_factor(self.prices[:, TODAY], price)

    def solve(self, price: Array) -> Answer:
        """The best R and Q for the demand that there is at all of these prices."""
        return self._each(price, lambda at, items: methods.at_price(items, self.model, price[at]))

    def anchored_at(self, answer: Answer) -> "GroupModel":
        """The model with its stocking costs true to an answer that `solve` gave."""

        def measure(at: Array, items: Items) -> _Anchor:
            first = take(answer, at)
            second = methods.at_price(items.scaled(MORE_DEMAND), self.model, first.price)
            paying = items.at_order_quantity(first.order_quantity)
            margin = paying.margin(first.price)
            stocking = margin - first.profit
            growth = (MORE_DEMAND * margin - second.profit) / stocking
            power = (np.log(growth.clip(1e-9)) / np.log(MORE_DEMAND)).clip(*POWERS)
            loses = items.lost and self.model == "realized"
            lost = 1 - performance(items, first.policy)["fill_rate"] if loses else 0 * margin
            rate = items.demand(first.price).rate
            return _Anchor(
                *np.nan_to_num([first.price, rate, paying.unit_cost, stocking, power, lost])
            )

        return replace(self, anchor=self._each(answer.price, measure))

    def profit(self, own_error: float = 0.0, cross_error: float = 0.0) -> GroupProfit:
        """The tables per day, with each estimate so many errors off in favour of higher prices."""
        anchor, evidence, competitors = self.anchor, self.evidence, self.competitors
        assert anchor
        interval = evidence.elasticity
        today = self.rates[:, :1]
        relative_error = np.nan_to_num(own_error * interval.standard_error / interval.estimate)
        steepness = (1 + relative_error).clip(1e-6, 10)
        rates = today * (self.rates / today) ** steepness[:, None]
        paid_share = self.paid_share
        weight = 1 / evidence.period_days
        # The stocking cost counts lost sales at the anchor's price, so the rest comes off here.
        price = self.prices - anchor.lost_share[:, None] * (self.prices - anchor.price[:, None])
        margin = (price * paid_share[:, None] - anchor.unit_cost[:, None]) * rates * weight[:, None]
        stocking = (rates / anchor.rate[:, None]) ** anchor.power[:, None]
        stocking *= (anchor.stocking * weight)[:, None]
        # With the diversion fixed, k is in proportion to the elasticity.
        cross = (competitors.cross + cross_error * competitors.cross_error).clip(0) * steepness
        effect = cross[:, None] * np.log(self.prices / self.prices[:, :1])
        # Items that are not being planned are taken to earn as the others do on their takings.
        listed = np.bincount(competitors.group, competitors.share)
        unlisted = np.bincount(competitors.group, margin[:, TODAY]) * (1 / listed - 1).round(9)
        tables = np.nan_to_num(margin), np.nan_to_num(stocking), anchor.power, effect
        return GroupProfit(competitors.group, *tables, unlisted)

    def _each(self, price: Array, compute: Callable[[Array, Items], T]) -> T:
        """What `compute` gives for each family, under the demand at these prices, item by item."""
        factor = self.demand_factor(price)
        parts = [compute(at, items.scaled(factor[at])) for at, items in self.families]
        return take(stack(parts), np.argsort(np.concatenate([at for at, _ in self.families])))
