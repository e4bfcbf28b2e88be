"""An item's list price, its deals, and what its customers really pay.

Three things keep the price paid below the list price. A *deal* is a cut for everyone that is soon
over. A *standing discount*, such as a code that is always on offer, is one that lasts. And large
lines or trade customers may have *terms* of their own, which the history has already set aside.
Only the list price and deals are taken to move demand. All three lower the `paid_share`.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.deals import regular_prices
from rqprice.shop.estimation.panels import Panel, median_of_last
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

RECENT_PERIODS = 13  # A plain fit looks so far back for a price with no promotion.
COST_PERIODS = 5  # The unit cost is the median of the last so many.
PAID_HALF_LIFE_DAYS = 56


@dataclass(frozen=True)
class SplitPrices:
    """A panel's prices, each split into a regular price and a deal's cut from it."""

    undivided: Array  # The prices that were split.
    regular: Array
    cut: Array  # The log of the price charged over the regular one: below 0 in a deal.
    cut_before: Array  # With no deal on, the mean depth of cuts in the week before: above 0.
    current: Array  # Each item's latest regular price.
    standing_share: Array | float = 1.0  # What lasting discounts now leave of that price.

    @classmethod
    def of(cls, panel: Panel, history: History, plain: bool) -> "SplitPrices":
        """Find the deals, such that shelf price = regular × standing share × exp(cut).

        With no dates, or in a `plain` fit, which is the bare regression, there are no deals.
        """
        seen = panel.seen
        dated = history.periods is not None
        zeros = np.zeros(seen.shape)
        flagged = sum((panel.controls[name] for name in history.flags), zeros) > 0
        from_end = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]  # 1 at the last observation.
        if plain or not dated:
            ordinary = seen & ~flagged & ((from_end <= RECENT_PERIODS) | (not dated))
            ordinary = np.where(ordinary.any(axis=1, keepdims=True), ordinary, seen)
            current = median_of_last(panel.price, ordinary, 1 if dated else seen.shape[1])
            return cls(panel.price, panel.price, zeros, zeros, current)

        if history.shows_discounts:  # A discount that is soon over is a deal too.
            listed = panel.list_price
            share_of_list = (panel.shelf / listed).round(6)
            standing = regular_prices(share_of_list, seen, flagged, history.period_days)
        else:
            listed = panel.shelf
            share_of_list = standing = np.ones(seen.shape)
        regular = regular_prices(listed, seen, flagged, history.period_days)
        cut = np.where(seen, np.log(listed / regular * (share_of_list / standing)), 0)
        cut_before = _mean_before(-np.minimum(cut, 0), history.week) * (cut == 0)
        # One flagged period at the end is no proof of a new regular price.
        settled = seen & ~((from_end == 1) & flagged & (seen & ~flagged).any(1, keepdims=True))
        now = (median_of_last(each, settled, 1) for each in (regular, standing))
        return cls(listed, regular, cut, cut_before, *now)


@dataclass(frozen=True)
class PriceSummary(PerItem):
    """What each item has been charging, and paying for a unit."""

    current: Array  # The regular list price now. It is one that some line really had.
    ordinary: Array  # What an ordinary purchase pays at that price, outside deals.
    usual_margin: Array  # As a share of that price, with both it and the cost at their means.
    paid_share: Array  # The mean price lately paid for a unit, over the list price.
    deal_discount: Array  # The share of their takings that deals lately gave away.
    deal_share: Array  # The share of periods that had a deal.
    lowest: Array  # The range of the prices charged, which always holds `current`.
    highest: Array
    unit_cost: Array

    @classmethod
    def of(cls, panel: Panel, history: History, prices: SplitPrices) -> "PriceSummary":
        """Sum a panel's prices up. Recent units count for more in `paid_share`."""
        seen = panel.seen
        regular = prices.regular
        dated = history.periods is not None
        # A regular price may be a mean of several. So the list price is that of a real line, in the
        # latest period whose price is nearest to today's regular one.
        distance = np.where(seen, np.abs(prices.undivided - prices.current[:, None]), np.inf)
        latest = seen.shape[1] - 1 - distance[:, ::-1].argmin(axis=1)
        list_price = panel.list_price[np.arange(len(seen)), latest]
        tidy = list_price.round(6)  # A line's value over its units may be 2.5500000000000003.
        list_price = np.where(np.abs(list_price - tidy) < 1e-13 * list_price, tidy, list_price)
        list_over_regular = list_price / prices.current

        age_days = np.arange(seen.shape[1])[::-1] * history.period_days * dated
        units = panel.units * 0.5 ** np.minimum(age_days / PAID_HALF_LIFE_DAYS, 500)
        undiscounted = panel.price * np.exp(-prices.cut.clip(max=0))  # As if there were no deals.
        # A change of the regular price is no discount. But where customers pay different prices,
        # the regular one can flip with their mix. So past regular prices are the yardstick only if
        # they account for at least half of the spread in what was paid.
        followed = _spread(undiscounted / regular, units) < _spread(undiscounted, units) / 2
        basis = np.where(followed[:, None], regular, prices.current[:, None])
        takings = np.vecdot(units, panel.price)
        takings_without_deals = np.vecdot(units, undiscounted)
        takings_at_regular = np.vecdot(units, basis)
        charged = np.where(seen, regular * np.exp(prices.cut), np.nan) * list_over_regular[:, None]
        cost = np.full(seen.shape, np.nan) if panel.cost is None else panel.cost
        usual_price = np.sum(regular, axis=1, where=seen) / seen.sum(axis=1) * prices.standing_share
        usual_cost = np.sum(cost, axis=1, where=cost > 0) / np.sum(cost > 0, axis=1)
        return cls(
            current=list_price,
            ordinary=prices.current * prices.standing_share,
            usual_margin=(1 - usual_cost / usual_price).clip(0, 1),
            paid_share=(takings / takings_at_regular / list_over_regular).round(10),
            deal_discount=(1 - takings / takings_without_deals).round(10),
            deal_share=(prices.cut < 0).sum(axis=1) / seen.sum(axis=1),
            lowest=np.fmin(np.fmin.reduce(charged, axis=1).round(10), list_price),
            highest=np.fmax(np.fmax.reduce(charged, axis=1).round(10), list_price),
            unit_cost=median_of_last(cost, cost > 0, COST_PERIODS if dated else seen.shape[1]),
        )


def _mean_before(values: Array, periods: int) -> Array:
    """In each period, the mean over so many periods before it, with 0 before the history."""
    sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (periods + 1, 0)))
    return (sums[:, periods:-1] - sums[:, : -periods - 1]).round(9) / periods


def _spread(price: Array, units: Array) -> Array:
    """The standard deviation of the log of each item's price, over the units that it sold."""
    logs = np.log(price)
    weight = units / units.sum(axis=1, keepdims=True)
    return np.sqrt(np.vecdot(weight, (logs - np.vecdot(weight, logs)[:, None]) ** 2))
