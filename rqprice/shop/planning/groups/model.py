"""The cross-price demand model for groups of substitutes in a catalogue.

When the log of item j's price changes by xⱼ, the demand for every other item in its group is
multiplied by exp(kⱼxⱼ). With diversion ratio dⱼ, own-price elasticity ηⱼ and share sⱼ of the
group's revenue, the cross-price elasticity is

    kⱼ = dⱼ·|ηⱼ|·sⱼ/(1 − sⱼ),

so that the other items together gain the share dⱼ of item j's lost sales, at current prices.

`GroupModel` builds the tables of a `GroupProfit`. Solving for R and Q at every price and demand
level would be slow, so inventory cost is approximated as a power function of demand, calibrated by
solving at two demand levels.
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
from rqprice.shop.planning.price_moves import PriceEvidence, within_default_price_change
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import T, stack, take

MAX_CROSS_ELASTICITY = (
    3  # Upper bound on k, which diverges as an item's revenue share approaches 1.
)
BATCH_ROWS = 4000
PRICES = 81  # Candidate prices per item, besides the current one: about 0.5% apart within ±20%.
CALIBRATION_RATIO = 1.3  # Ratio of the two demand levels used to calibrate inventory cost.
# Bounds on the exponent ρ of inventory cost in demand. ρ is ½ for the EOQ model, and exceeds 1
# where supply is constrained.
POWERS = (-1, 4)


@dataclass(frozen=True)
class Competitors(PerItem):
    """The catalogue rows that belong to groups of substitutes, sorted by group.

    A group is included if at least one of its items has a positive diversion ratio, which is the
    share of the sales lost to a price rise that goes to the group's other items.
    """

    row: Array  # Row index in the catalogue.
    name: Array  # Group name.
    group: Array  # Group index, from 0.
    # Revenue share s. Sums to under 1 if the catalogue omits some of the group's items.
    share: Array
    cross: Array  # Cross-price elasticity k of the other items' demand with respect to this price.
    cross_error: Array  # Standard error of `cross`.
    curve_price: Array  # This item's price as assumed by the other items' demand curves.

    @classmethod
    def among(
        cls,
        rows: CatalogueRows,
        checked: ValidatedItems,
        fitted: FittedDemand | None,
        selling: Array,
    ) -> "Competitors | None":
        """Find the substitutes among the rows in the mask `selling`, with their cross elasticities.

        Returns None if there are none. Logs a warning about items whose `diversion` cannot be used.
        """
        parsed = checked.parsed
        price = parsed["current_price"]
        if "diversion" not in parsed or not (parsed["diversion"] > 0).any():
            return None
        revenue, elasticity = np.full((2, len(rows)), np.nan)
        for at, items in checked.blocks(len(rows)):
            revenue[at] = items.price_paid(price[at]) * items.demand(price[at]).rate
            elasticity[at] = items.elasticity(price[at])
        revenue /= parsed.period_days()
        all_names = _group_names(rows, fitted)
        diverts = parsed["diversion"] > 0
        names = all_names[selling & (revenue > 0)].dropna()
        if lacking := pd.Series(diverts & selling & checked.valid).drop(names.index).sum():
            log.warning(
                f"The diversion (share of lost sales that goes to similar items) is ignored for "
                f"{lacking:,} items. To use it, give each a current_price, and name its group of "
                "similar items in a column called group."
            )
        names = names[names.isin(names[diverts[names.index]])].sort_values(kind="stable")
        if names.empty:
            return None
        row = names.index.to_numpy()
        group = pd.factorize(names)[0]
        share = revenue[row] / np.bincount(group, revenue[row])[group]
        error = np.zeros(len(row))
        curve_price = price[row]
        if fitted:
            fit = fitted.take(row)
            own = parsed.from_fit("diversion")[row]
            # Prefer the fit's revenue shares, which are more stable and count unlisted items.
            stopped = pd.Series(fitted.group_share * ~selling).groupby(all_names).transform("sum")
            measured = fit.group_share / (1 - stopped.to_numpy()[row])
            sums = np.bincount(group, measured)[group]  # NaN unless every item has a share.
            share = np.where((sums > 0) & (sums < 1 + 1e-9), measured, share)
            interval = ElasticityInterval(fit.diversion, fit.diversion_low, fit.diversion_high)
            error = np.nan_to_num(interval.standard_error) * own
            from_fit = parsed.from_fit("alpha")[row] & (fit.current_price > 0)
            curve_price = np.where(from_fit, fit.current_price, curve_price)
        per_diversion = -elasticity[row] * share / (1 - share).clip(1e-9) * (share < 1)
        cross = np.minimum(
            np.nan_to_num(parsed["diversion"][row]) * per_diversion, MAX_CROSS_ELASTICITY
        )
        cross_error = np.minimum(error * per_diversion, MAX_CROSS_ELASTICITY)
        return cls(row, names.to_numpy(), group, share, cross, cross_error, curve_price)

    def demand_factor(self, old: Array, new: Array) -> Array:
        """Return each item's demand multiplier as substitutes' prices go from `old` to `new`."""
        effect = self.cross * np.log(new / old)
        return np.exp(np.bincount(self.group, effect)[self.group] - effect)

    def batches(self) -> Iterator["Competitors"]:
        """Yield batches of about `BATCH_ROWS` rows, each of whole groups numbered from 0."""
        batch = np.searchsorted(self.group, self.group) // BATCH_ROWS
        for number in np.unique(batch):
            some = self.take(batch == number)
            yield replace(some, group=some.group - some.group[0])


def _group_names(rows: CatalogueRows, fitted: FittedDemand | None) -> pd.Series:
    """Return each row's group name: from the fit if it has any, else from the `group` column."""
    if fitted and pd.notna(fitted.group).any():
        return pd.Series(fitted.group, dtype="str")
    return rows.labels("group")


class _Anchor(NamedTuple):
    """Calibration point for each item's inventory cost: a solution at one price and demand rate."""

    price: Array
    rate: Array
    unit_cost: Array  # At the price break that the order quantity reaches.
    stocking: Array  # Inventory cost: gross margin on all demand, minus profit.
    power: Array
    lost_share: Array  # Share of demand that is lost.


@dataclass(frozen=True)
class GroupModel:
    """A batch of substitute groups, with each item's candidate prices and demand at each price.

    Tables have shape (items, prices), and column `TODAY` holds the current price.
    """

    competitors: Competitors
    evidence: PriceEvidence
    model: Model
    families: list[tuple[Array, Items]]  # (positions, items) for each model family.
    prices: Array
    allowed: Array  # Mask of the feasible prices. A fitted item may also keep its current price.
    rates: Array  # Mean demand per period, with the other items at their current prices.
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
        """Build the tables of candidate prices and demand for the items in `competitors`.

        `evidence` holds the elasticity estimates, with one row for each of those items.
        """
        today = checked.parsed["current_price"][competitors.row]
        families = []
        prices, rates = np.zeros((2, len(today), PRICES + 1))
        allowed, paid_share = np.ones(prices.shape, bool), np.ones(len(today))
        for at, items in checked.families(competitors.row):
            items = within_default_price_change(items, today[at], evidence.take(at))
            prices[at] = np.c_[today[at], items.log_spaced_prices(PRICES).T]
            rates[at] = items.demand(prices[at].T).rate.T
            allowed[at, TODAY] = items.allows(today[at])
            paid_share[at] = items.price_paid(np.ones(len(at)))
            families.append((at, items))
        allowed[:, TODAY] |= evidence.guarded & evidence.may_stay
        # Today's price is not offered twice.
        allowed[:, 1:] = (prices[:, 1:] != today[:, None]) | ~allowed[:, :1]
        return cls(competitors, evidence, model, families, prices, allowed, rates, paid_share)

    def price(self, choice: Array) -> Array:
        """Return each item's price for `choice`, which holds one column index per item."""
        return pick(self.prices, choice)

    def demand_factor(self, price: Array) -> Array:
        """Return each item's demand multiplier when its substitutes move from today to `price`."""
        return self.competitors.demand_factor(self.prices[:, TODAY], price)

    def solve(self, price: Array) -> Answer:
        """Return each item's optimal R and Q at `price`, including cross-price effects."""
        return self._each(price, lambda at, items: methods.at_price(items, self.model, price[at]))

    def anchored_at(self, answer: Answer) -> "GroupModel":
        """Return a copy with inventory costs calibrated at `answer`, a result of `solve`."""

        def measure(at: Array, items: Items) -> _Anchor:
            first = take(answer, at)
            second = methods.at_price(items.scaled(CALIBRATION_RATIO), self.model, first.price)
            paying = items.at_order_quantity(first.order_quantity)
            margin = paying.margin(first.price)
            stocking = margin - first.profit
            growth = (CALIBRATION_RATIO * margin - second.profit) / stocking
            power = (np.log(growth.clip(1e-9)) / np.log(CALIBRATION_RATIO)).clip(*POWERS)
            loses = items.lost and self.model == "realized"
            lost = 1 - performance(items, first.policy)["fill_rate"] if loses else 0 * margin
            rate = items.demand(first.price).rate
            return _Anchor(
                *np.nan_to_num([first.price, rate, paying.unit_cost, stocking, power, lost])
            )

        return replace(self, anchor=self._each(answer.price, measure))

    def profit(self, own_error: float = 0.0, cross_error: float = 0.0) -> GroupProfit:
        """Return the daily profit tables for the candidate prices. Requires `anchored_at` first.

        `own_error` and `cross_error` shift the own-price and cross-price elasticities by that
        number of standard errors. Positive values favour higher prices.
        """
        anchor, evidence, competitors = self.anchor, self.evidence, self.competitors
        assert anchor
        interval = evidence.elasticity
        today = self.rates[:, :1]
        relative_error = np.nan_to_num(own_error * interval.standard_error / interval.estimate)
        steepness = (1 + relative_error).clip(1e-6, 10)
        rates = today * (self.rates / today) ** steepness[:, None]
        paid_share = self.paid_share
        weight = 1 / evidence.period_days
        # The inventory cost values lost sales at the anchor price, so correct for the difference.
        price = self.prices - anchor.lost_share[:, None] * (self.prices - anchor.price[:, None])
        margin = (price * paid_share[:, None] - anchor.unit_cost[:, None]) * rates * weight[:, None]
        stocking = (rates / anchor.rate[:, None]) ** anchor.power[:, None]
        stocking *= (anchor.stocking * weight)[:, None]
        # With the diversion fixed, k is in proportion to the elasticity.
        cross = (competitors.cross + cross_error * competitors.cross_error).clip(0) * steepness
        effect = cross[:, None] * np.log(self.prices / self.prices[:, :1])
        # Unlisted items are assumed to have the same margin-to-revenue ratio as listed items.
        listed = np.bincount(competitors.group, competitors.share)
        unlisted = np.bincount(competitors.group, margin[:, TODAY]) * (1 / listed - 1).round(9)
        tables = np.nan_to_num(margin), np.nan_to_num(stocking), anchor.power, effect
        return GroupProfit(competitors.group, *tables, unlisted)

    def _each(self, price: Array, compute: Callable[[Array, Items], T]) -> T:
        """Call `compute(positions, items)` per kind of demand model; merge results in item order.

        The items' demand includes the cross-price effects of `price`.
        """
        factor = self.demand_factor(price)
        parts = [compute(at, items.scaled(factor[at])) for at, items in self.families]
        return take(stack(parts), np.argsort(np.concatenate([at for at, _ in self.families])))
