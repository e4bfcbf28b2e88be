"""Plausibility checks of an order list against the shop's own sales history.

The header matching sometimes picks the wrong column, and the resulting orders are then usually
implausible beside past sales. Each check gives a *caution*, a warning for the buyer. The thresholds
are round numbers, wide enough that false alarms are rare; docs/performance.md gives the rate.

A caution's text follows the name of one item or of several, so it must read well after either.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.fit_status import STALE_DAYS
from rqprice.shop.estimation.panels import row_quantile
from rqprice.shop.forecasting.first_year import SHORTEST
from rqprice.shop.forecasting.forecast import Forecast
from rqprice.shop.ordering.decisions import Decision
from rqprice.shop.ordering.stock import Stock
from rqprice.shop.planning.plan import Plan, ReorderRules
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.shop import Shop
from rqprice.wording import counted

# Past sales are summed in 14 blocks of 28 days, which reach back just over a year.
BLOCK_DAYS, BLOCKS = 28, 14
SUSPECT_RATIO = 3  # A value is suspect if it differs from its benchmark by this factor.
NOISE_UNITS = 10  # Differences of fewer units than this are put down to chance.
LONG_LEAD_DAYS = 270
NOTICEABLE = 0.01  # The smallest relative change in a forecast that is reported.
FLAGS_FOR_STOCK = (
    "most fast-selling items have a stock of 0 or 1, so check that on_hand is a quantity "
    "and not a yes/no column"
)

Cautions = dict[str, Array]  # Maps each caution's text to a mask of the items concerned.


@dataclass(frozen=True)
class PastSales:
    """Mean daily sales in four-week blocks: items × blocks, latest first, NaN if unknown."""

    by_block: Array
    block_days: float

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, history: History | None, item: Array) -> "PastSales":
        """Compute the four-week means of the items at the positions `item` in `history`.

        A position of −1, for an item that is not in the history, gives a row of NaN.
        """
        if not (history and history.periods):
            return cls(np.full((len(item), BLOCKS), np.nan), BLOCK_DAYS)
        length = max(round(BLOCK_DAYS / history.period_days), 1)
        block = (history.last_period - history.time) // length
        known = (block < BLOCKS) & ~np.isnan(history.units)
        cells = (history.item * BLOCKS + block)[known].astype(int)
        size = len(history.items) + 1
        units, periods = (
            np.bincount(cells, weights, size * BLOCKS).reshape(size, BLOCKS).astype(float)
            for weights in (history.units[known], None)
        )
        if history.end is not None:  # In a log, a period with no row sold nothing.
            covered = history.last_period - history.first_period + 1 - length * np.arange(BLOCKS)
            periods[:-1] = covered.clip(0, length)
        return cls((units / periods)[item] / history.period_days, length * history.period_days)

    @property
    def lately(self) -> Array:
        """Each item's mean daily sales in the latest block of about four weeks."""
        return self.by_block[:, 0]

    @property
    def a_year_ago(self) -> Array:
        """Mean daily sales in the three four-week periods around a year ago, as items × 3."""
        last = min(round(365 / self.block_days), BLOCKS - 1)
        return self.by_block[:, max(last - 2, 0) : last + 1]

    @property
    def highest_comparable_rate(self) -> Array:
        """Each item's highest mean daily sales over past periods comparable with the coming weeks.

        The candidates are each of the last three four-week periods, each of the three around this
        time last year, and the whole of the last year.
        """
        year = np.nansum(self.by_block, axis=1) / (~np.isnan(self.by_block)).sum(axis=1)
        return np.fmax.reduce(np.c_[self.by_block[:, :3], self.a_year_ago, year], axis=1)


@np.errstate(all="ignore")
def cautions_on(
    plan: Plan, forecast: Forecast, stock: Stock, decision: Decision, past: PastSales, coming: Array
) -> tuple[Cautions, list[str]]:
    """Run the plausibility checks on stock, forecasts, costs and order quantities.

    `coming` is each item's mean forecast daily demand over about the next four weeks. Returns a
    mask of items for each caution that applies, and the cautions about the whole list.
    """
    on_hand = stock.on_hand
    cautions = stock.cautions | _implausible_item_cautions(
        plan, forecast, past, on_hand, decision.quantity, coming
    )
    cautions |= _large_order_cautions(plan.rules, forecast, past, decision)
    over_a_year = stock.position.total > 365 * plan.rules.daily_rate
    topping_up = (
        "extra units are ordered to meet the supplier's terms, although the shop already has "
        "over a year's stock; check that you want them"
    )
    cautions[topping_up] = (decision.topped_up > 0) & over_a_year
    general = _price_effect_cautions(plan)

    busy = (coming * 7 >= NOISE_UNITS) & ~np.isnan(on_hand)
    like_flags = busy & np.isin(on_hand, (0, 1))
    if like_flags.sum() >= 2 and like_flags.sum() > 0.6 * busy.sum():
        if on_hand[like_flags].any():
            cautions[FLAGS_FOR_STOCK] = like_flags
        elif plan.rows.sources("on_hand")[0] is not None:
            general.append(
                FLAGS_FOR_STOCK
            )  # The shelves may really be empty, so no item is marked.
    if unfunded := decision.promise_unfunded.sum():
        general.append(
            f"the budget cannot cover the min_fill_rate of {counted(unfunded, 'item')}; "
            "raise the budget, or accept more stockouts"
        )
    cautions = {why: rows & ~stock.discontinued for why, rows in cautions.items()}
    return {why: rows for why, rows in cautions.items() if rows.any()}, general


def cautions_on_sales(
    plan: Plan, shop: Shop, forecast: Forecast, decision: Decision, sold_last_year: Array
) -> Cautions:
    """Flag orders that the item's own sales do not support, and items with an outlying sale.

    `sold_last_year` is the units sold one year before the days that each order covers. Returns a
    mask of items for each caution that applies.
    """
    if not plan.estimates:
        return {}
    item = plan.rows.history_item
    ordered = (decision.quantity > 0) & ~forecast.is_stated
    above_minimum = decision.quantity - decision.topped_up > plan.rules.items.low_order
    far_above = decision.quantity > SUSPECT_RATIO * sold_last_year + NOISE_UNITS
    silent = np.append(plan.estimates.fit.sales.idle_days > STALE_DAYS, False)[item]
    cautions = {
        "the order is far more than sold in the same weeks last year; check whether the season "
        "is ending": (ordered & above_minimum & far_above),
        "there have been no sales for over three months; check that you still want the order": (
            ordered & silent & ~forecast.short_season
        ),
        **{why: item == number for number, why in shop.suspect_sales.items()},
    }
    return {why: rows for why, rows in cautions.items() if rows.any()}


def cautions_on_history(plan: Plan) -> list[str]:
    """Return a caution if the sales history is too short to estimate seasonality, or else []."""
    weekly = plan.estimates and plan.estimates.fit.weekly
    if not weekly or weekly.steps >= SHORTEST * weekly.steps_a_year:
        return []
    weeks = counted(weekly.steps * weekly.step_days / 7, "week")
    return [
        f"the sales cover only {weeks}, so the forecast has no seasonal pattern; check the "
        "orders of seasonal items, or export a year or more of sales"
    ]


def _implausible_item_cautions(
    plan: Plan, forecast: Forecast, past: PastSales, on_hand: Array, order: Array, coming: Array
) -> Cautions:
    """Map cautions to masks of the items with an implausible forecast, cost, lead time or price."""
    rules = plan.rules
    items = rules.items
    days = past.block_days
    has_deal, odd_deal, young = np.zeros((3, len(order)), bool)
    if deals := forecast.known_deals:
        item = deals.calendar.item
        has_deal[item] = True
        odd_price = np.abs(np.log(deals.calendar.price / rules.price[item])) > np.log(SUSPECT_RATIO)
        odd_deal[item[odd_price]] = True
    if forecast.days_since_launch is not None:
        young = (forecast.days_since_launch < 14) & (order > 0)
    comparable = ~young & ~forecast.is_stated  # The user expects a stated forecast to differ.
    least = np.fmin.reduce(np.c_[past.by_block[:, :2], past.a_year_ago], axis=1)
    usual = row_quantile(np.where(past.by_block > 0, past.by_block, np.nan), 0.5)
    costly = items.unit_cost > rules.price
    per_pack = items.unit_cost / items.pack_size.clip(1) < rules.price
    return {
        "the forecast is far above recent sales; check current_price": (
            (coming * days > SUSPECT_RATIO * past.highest_comparable_rate * days + NOISE_UNITS)
            & comparable
            & ~has_deal
        ),
        "the forecast is far below recent sales; check current_price": (
            (least * days > SUSPECT_RATIO * coming * days + NOISE_UNITS) & comparable
        ),
        "the cost is above the selling price; check whether unit_cost is the "
        "cost of a whole pack": (costly & per_pack),
        "the cost is above the selling price; check unit_cost and current_price": costly
        & ~per_pack,
        "sales began under two weeks ago, so the forecast is rough and the order is kept small; "
        "order more if you expect to sell more": young,
        "the lead time is over nine months; check whether lead_time is in days, weeks or months": (
            rules.lead_days > LONG_LEAD_DAYS
        ),
        "sales were once good, but there is no stock and nothing has sold lately, which "
        "may hide demand; check the quantity to order": (
            (on_hand <= 0)
            & ~(past.lately > 0)
            & (usual * days >= 2 * NOISE_UNITS)
            & ~forecast.short_season
        ),
        "the order assumes current_price, which is not the plan's price; update current_price "
        "once you charge the new price": (np.abs(plan.rows.planned_price - rules.price) > 1e-9),
        f"a price in the promotion calendar is over {SUSPECT_RATIO} times lower or higher than "
        "today's price; check it": odd_deal,
    }


def _large_order_cautions(
    rules: ReorderRules, forecast: Forecast, past: PastSales, decision: Decision
) -> Cautions:
    """Flag orders far above the item's past sales, with a caution for each likely cause."""
    items = rules.items
    order = decision.quantity
    economic = np.sqrt(2 * items.order_cost / (items.holding_cost * rules.rate))
    cycle = (items.review_period + economic) * rules.period_days
    # The supplier's cycle excuses a large order, unless a large `min_order` is why it is long.
    cycle = np.fmax(cycle, np.where(order > items.low_order, decision.cycle_days, 0))
    comparison_days = rules.lead_days + cycle.clip(7, 365)
    large = (
        order > SUSPECT_RATIO * past.highest_comparable_rate * comparison_days + NOISE_UNITS
    ) & ~forecast.is_stated
    causes = {  # Only the first cause that applies is reported.
        "check min_order and pack_size": order <= items.low_order,
        "check the extra units added to meet the supplier's terms": decision.topped_up > 0,
        "check that the price break is worth the extra stock": items.unit_cost_at(order)
        < items.unit_cost,
        "check the forecast and the reserved stock": large,
    }
    cause = np.argmax(list(causes.values()), axis=0)
    return {
        f"the order is far more than usually sells in the time it covers; {words}": large
        & (cause == number)
        for number, words in enumerate(causes)
    }


def _price_effect_cautions(plan: Plan) -> list[str]:
    """Return a caution if `current_price` differs from the last price charged enough to matter.

    The caution says by how much the difference changes the demand forecast. The list is empty if no
    item's forecast changes by over 1%.
    """
    fitted = plan.estimated
    parsed = plan.checked.parsed
    if fitted is None:
        return []
    before = fitted.rate_at(fitted.current_price)
    change = fitted.rate_at(parsed["current_price"]) / before - 1
    moved = (
        (np.abs(change) > NOTICEABLE) & parsed.from_fit("beta") & (plan.rules.order_quantity > 0)
    )
    if not moved.any():
        return []
    low, high = (f"{end:+.0%}" for end in (change[moved].min(), change[moved].max()))
    total = np.sum((change * before)[moved]) / np.nansum(before)
    return [
        f"the current_price differs from the price last charged, which moves the forecast of "
        f"{counted(moved.sum(), 'item')} by {low if low == high else f'{low} to {high}'}, and that "
        f"of all units by {total:+.0%}. If the difference is tax, state `tax` in the shop file"
    ]
