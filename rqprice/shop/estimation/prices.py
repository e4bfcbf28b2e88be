"""Decompose each item's prices into list price, deals and discounts.

The price paid can be below the list price for three reasons. A *deal* is a temporary cut for all
customers. A *standing discount*, such as a permanent coupon code, is a lasting cut. Bulk orders and
trade customers may also have special prices, which are separated when the history is read. Only the
list price and deals are assumed to affect demand. All three lower `paid_share`.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.deals import regular_prices
from rqprice.shop.estimation.panels import Panel, median_of_last
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

RECENT_PERIODS = 13  # Periods that --plain searches for the latest unpromoted price.
COST_PERIODS = 5  # The unit cost is the median of this many latest recorded costs.
PAID_HALF_LIFE_DAYS = 56


@dataclass(frozen=True)
class SplitPrices:
    """A panel's prices, decomposed into regular prices and temporary cuts, as item × period."""

    undivided: Array  # The prices before decomposition.
    regular: Array
    cut: Array  # log(price charged ÷ regular price), which is negative during a deal.
    cut_before: Array  # Mean depth (≥ 0) of the previous week's cuts, or 0 during a deal.
    current: Array  # Each item's latest regular price.
    standing_share: Array | float = 1.0  # Share of `current` paid after standing discounts.

    @classmethod
    def of(cls, panel: Panel, history: History, plain: bool) -> "SplitPrices":
        """Decompose prices so that shelf price = regular × standing share × exp(cut).

        No deals are detected in an undated history, or if `plain` is true.

        The shelf price excludes bulk and customer-specific prices. The standing share is the
        fraction of the regular price paid after lasting discounts, such as a permanent coupon. The
        cut is the change in log price due to a deal (a temporary promotion), and is 0 at other
        times.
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

        if history.shows_discounts:  # A temporary discount also counts as a deal.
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
    """Summary statistics of each item's selling prices, discounts and unit cost."""

    current: Array  # The current regular list price, taken from an actual sales line.
    ordinary: Array  # The current regular price after standing discounts.
    usual_margin: Array  # 1 − mean unit cost ÷ mean regular price after standing discounts.
    paid_share: Array  # Recent mean price paid per unit, divided by the list price.
    deal_discount: Array  # Share of recent revenue given up through deals.
    deal_share: Array  # The share of periods that had a deal.
    lowest: Array  # The range of past prices, which always includes `current`.
    highest: Array
    unit_cost: Array

    @classmethod
    def of(cls, panel: Panel, history: History, prices: SplitPrices) -> "PriceSummary":
        """Compute the price summary of each item in a panel.

        `paid_share` and `deal_discount` weight past sales exponentially, favouring recent periods.
        """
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
        # A change in the regular price is not a discount. But if customers pay different prices,
        # the detected regular price can change with the customer mix. So discounts are measured
        # from past regular prices only if those explain over half of the standard deviation of the
        # log price paid.
        followed = (
            _log_price_sd(undiscounted / regular, units) < _log_price_sd(undiscounted, units) / 2
        )
        basis = np.where(followed[:, None], regular, prices.current[:, None])
        revenue = np.vecdot(units, panel.price)
        revenue_without_deals = np.vecdot(units, undiscounted)
        revenue_at_regular = np.vecdot(units, basis)
        charged = np.where(seen, regular * np.exp(prices.cut), np.nan) * list_over_regular[:, None]
        cost = np.full(seen.shape, np.nan) if panel.cost is None else panel.cost
        usual_price = np.sum(regular, axis=1, where=seen) / seen.sum(axis=1) * prices.standing_share
        usual_cost = np.sum(cost, axis=1, where=cost > 0) / np.sum(cost > 0, axis=1)
        return cls(
            current=list_price,
            ordinary=prices.current * prices.standing_share,
            usual_margin=(1 - usual_cost / usual_price).clip(0, 1),
            paid_share=(revenue / revenue_at_regular / list_over_regular).round(10),
            deal_discount=(1 - revenue / revenue_without_deals).round(10),
            deal_share=(prices.cut < 0).sum(axis=1) / seen.sum(axis=1),
            lowest=np.fmin(np.fmin.reduce(charged, axis=1).round(10), list_price),
            highest=np.fmax(np.fmax.reduce(charged, axis=1).round(10), list_price),
            unit_cost=median_of_last(cost, cost > 0, COST_PERIODS if dated else seen.shape[1]),
        )


def _mean_before(values: Array, periods: int) -> Array:
    """Return the trailing mean of the previous `periods` columns, padding the start with 0."""
    sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (periods + 1, 0)))
    return (sums[:, periods:-1] - sums[:, : -periods - 1]).round(9) / periods


def _log_price_sd(price: Array, units: Array) -> Array:
    """Return the standard deviation of each item's log price, weighted by units sold."""
    logs = np.log(price)
    weight = units / units.sum(axis=1, keepdims=True)
    return np.sqrt(np.vecdot(weight, (logs - np.vecdot(weight, logs)[:, None]) ** 2))
