"""Check an order list against the user's own data, to catch the misreads that nobody foresaw.

No list of headers is complete, so a wrong column will sometimes be taken. Its result is then
usually absurd beside the sales. The thresholds are round numbers, wide enough to be rare on sound
files; docs/performance.md says how rare.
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

BLOCK_DAYS, BLOCKS = 28, 14  # Past sales are summed in so many blocks, which reach back a year.
SUSPECT_RATIO = 3  # A figure that is so many times off another is in doubt.
NOISE_UNITS = 10  # Units. Chance alone can put fewer than this far off.
LONG_LEAD_DAYS = 270
NOTICEABLE = 0.01  # A change in the forecast.
FLAGS_FOR_STOCK = "most busy items have a stock of 0 or 1, so check that on_hand is a quantity"

Cautions = dict[str, Array]  # The rows that earn each of them.


@dataclass(frozen=True)
class PastSales:
    """Each row's mean sales a day in each block, the latest first. NaN where they are not known."""

    by_block: Array
    block_days: float

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, history: History | None, item: Array) -> "PastSales":
        """The sales of these items of a history, where −1 is an item that it does not have."""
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
        """The sales a day in the latest block."""
        return self.by_block[:, 0]

    @property
    def a_year_ago(self) -> Array:
        """The blocks around the coming one's place in the last year."""
        last = min(round(365 / self.block_days), BLOCKS - 1)
        return self.by_block[:, max(last - 2, 0) : last + 1]

    @property
    def highest_comparable_rate(self) -> Array:
        """The highest rate of the last three blocks, of this time last year, and of the year."""
        year = np.nansum(self.by_block, axis=1) / (~np.isnan(self.by_block)).sum(axis=1)
        return np.fmax.reduce(np.c_[self.by_block[:, :3], self.a_year_ago, year], axis=1)


@np.errstate(all="ignore")
def cautions_on(
    plan: Plan, forecast: Forecast, stock: Stock, decision: Decision, past: PastSales, coming: Array
) -> tuple[Cautions, list[str]]:
    """The cautions that any item has earned, and those on the list as a whole.

    `coming` is each item's mean demand a day in the coming block.
    """
    on_hand = stock.on_hand
    cautions = stock.cautions | _implausible_item_cautions(
        plan, forecast, past, on_hand, decision.quantity, coming
    )
    cautions |= _large_order_cautions(plan.rules, forecast, past, decision)
    over_a_year = stock.position.total > 365 * plan.rules.daily_rate
    topping_up = "it tops up the supplier's order, but has over a year's stock"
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
            )  # The shelves may really be empty, so no line is marked.
    if unfunded := decision.promise_unfunded.sum():
        general.append(f"the budget cannot cover the min_fill_rate of {counted(unfunded, 'item')}")
    cautions = {why: rows & ~stock.discontinued for why, rows in cautions.items()}
    return {why: rows for why, rows in cautions.items() if rows.any()}, general


def cautions_on_sales(
    plan: Plan, shop: Shop, forecast: Forecast, decision: Decision, sold_last_year: Array
) -> Cautions:
    """The orders that an item's own sales argue against, and the items with a suspect sale.

    `sold_last_year` is what sold a year before the days that the order covers.
    """
    if not plan.estimates:
        return {}
    item = plan.rows.history_item
    ordered = (decision.quantity > 0) & ~forecast.is_stated
    above_minimum = decision.quantity - decision.topped_up > plan.rules.items.low_order
    far_above = decision.quantity > SUSPECT_RATIO * sold_last_year + NOISE_UNITS
    silent = np.append(plan.estimates.fit.sales.idle_days > STALE_DAYS, False)[item]
    cautions = {
        "the order is far more than sold in the same weeks last year; check for a season's end": (
            ordered & above_minimum & far_above
        ),
        "it has not sold for over three months; check that it is still wanted": (
            ordered & silent & ~forecast.short_season
        ),
        **{why: item == number for number, why in shop.suspect_sales.items()},
    }
    return {why: rows for why, rows in cautions.items() if rows.any()}


def cautions_on_history(plan: Plan) -> list[str]:
    """A caution if the sales are too short to show a season."""
    weekly = plan.estimates and plan.estimates.fit.weekly
    if not weekly or weekly.steps >= SHORTEST * weekly.steps_a_year:
        return []
    weeks = counted(weekly.steps * weekly.step_days / 7, "week")
    return [
        f"the sales cover only {weeks}, so no season is allowed for; check any seasonal item, or "
        "export a year or more"
    ]


def _implausible_item_cautions(
    plan: Plan, forecast: Forecast, past: PastSales, on_hand: Array, order: Array, coming: Array
) -> Cautions:
    """The items whose forecast, cost, lead time or price is hard to believe."""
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
        "its forecast is far above what it has lately sold; check its current_price": (
            (coming * days > SUSPECT_RATIO * past.highest_comparable_rate * days + NOISE_UNITS)
            & comparable
            & ~has_deal
        ),
        "its forecast is far below what it has lately sold; check its current_price": (
            (least * days > SUSPECT_RATIO * coming * days + NOISE_UNITS) & comparable
        ),
        "its cost is above its price, and may be the cost of a whole pack": costly & per_pack,
        "its cost is above its price; check both": costly & ~per_pack,
        "it has sold for under two weeks, so its forecast is a guess and its order is small": young,
        "its lead time is over nine months; check the unit": rules.lead_days > LONG_LEAD_DAYS,
        "it used to sell well, but has no stock and no recent sales, which may hide demand": (
            (on_hand <= 0)
            & ~(past.lately > 0)
            & (usual * days >= 2 * NOISE_UNITS)
            & ~forecast.short_season
        ),
        "the order is for current_price; change that once you charge the plan's price": (
            np.abs(plan.rows.planned_price - rules.price) > 1e-9
        ),
        f"its calendar price is over {SUSPECT_RATIO} times lower or higher than today's; check it": odd_deal,
    }


def _large_order_cautions(
    rules: ReorderRules, forecast: Forecast, past: PastSales, decision: Decision
) -> Cautions:
    """The orders that are far more than the item has been selling, each with its likely cause."""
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
    causes = {  # The first that applies is named.
        "check min_order and pack_size": order <= items.low_order,
        "it is raised to meet the supplier's terms": decision.topped_up > 0,
        "it reaches a price break": items.unit_cost_at(order) < items.unit_cost,
        "check its forecast, and what is reserved": large,
    }
    cause = np.argmax(list(causes.values()), axis=0)
    return {
        f"the order is far more than it has sold in a like time; {words}": large & (cause == number)
        for number, words in enumerate(causes)
    }


def _price_effect_cautions(plan: Plan) -> list[str]:
    """How far the prices in the files of items have moved the forecast from that of the sales."""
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
        f"current_price differs from the price last charged, which moves the forecast of "
        f"{counted(moved.sum(), 'item')} by {low if low == high else f'{low} to {high}'}, and that "
        f"of all units by {total:+.0%}. If the difference is tax, state `tax` in the shop file"
    ]
