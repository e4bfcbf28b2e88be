"""Quasi-Monte Carlo projection of stock through the lead time and the protection interval.

Time is split into segments at each delivery. Demand in a segment takes evenly spaced quantiles of
its distribution, and a Korobov lattice pairs the quantiles across segments. The paths are thus
deterministic (common random numbers), and more stock never increases the shortfall on any path.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import gammaincinv

from rqprice.arrays import Array, pick
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.forecasting.quantiles import FEW_UNITS, is_a_few_units
from rqprice.shop.ordering.breakdown import Breakdown
from rqprice.shop.ordering.policy import StockPosition
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.plan import ReorderRules

PATHS = 1024
GAMMA_SHAPES = np.geomspace(1e-3, 1e4, 240)
# If an item has more open orders, they are moved to this many evenly spaced dates.
MOST_DELIVERIES = 6


@dataclass(frozen=True)
class ProtectionInterval(PerItem):
    """Each item's protection interval, and the distribution of its shortfall with no order today.

    The interval runs from the delivery of today's order until the next order could arrive. The
    shortfall is demand minus supply at the interval's end, on each of `PATHS` simulated demand
    paths. It is negative where stock is left over.
    """

    start: Array  # In days from today: the lead time.
    days: Array  # Its length: the review period, or else one day; or a supplier's cycle.
    demand: Array  # The mean demand in it.
    shortfall: Array  # Demand minus supply, as items × paths, largest first.
    arriving_later: Array  # The units on order that come too late to serve it.
    lost_before: Array  # Mean sales lost during the lead time.

    def plus(self, owed: Array) -> "ProtectionInterval":
        """Return a copy with each item's `owed` units added to its shortfall on every path.

        `owed` counts the units reserved for customers that stock and open orders cannot supply.
        """
        return replace(self, shortfall=self.shortfall + owed[:, None])

    def upper_quantile(self, risk: Array) -> Array:
        """Return each item's x with P(shortfall > x) = `risk`. Negative if stock is to spare."""
        return pick(self.shortfall, (np.nan_to_num(risk) * PATHS).clip(0, PATHS - 1).astype(int))

    def expected_short(self, orders: Array) -> Array:
        """Return the expected units short, E[(shortfall − x)⁺], for each order quantity x.

        `orders` holds the quantities. Both it and the result are candidate quantities × items.
        """
        worse = np.transpose(list(map(np.searchsorted, -self.shortfall, -orders.T)))
        sums = np.cumsum(np.pad(self.shortfall, ((0, 0), (1, 0))), axis=1)
        return (np.take_along_axis(sums.T, worse, axis=0) - worse * orders) / PATHS


def project(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, length: Array
) -> ProtectionInterval:
    """Simulate each item's shortfall (demand minus supply) if nothing is ordered today.

    The protection interval is taken to be the `length` days that follow the item's lead time.
    """
    lead = rules.lead_days
    soon = position.due < (lead + length / 2)[:, None]
    times, arriving = _deliveries(position.due, position.on_order * soon, lead)
    means = np.diff(demand.total(np.c_[0 * lead, times, lead, lead + length]), axis=1)
    supply = np.c_[position.on_hand, arriving]
    dispersion = demand.dispersion(lead + length)
    # Quiet weeks after a peak do not have the variance of the peak.
    comparison_days = np.maximum(length, 7)
    at_later_rate = (
        (demand.total(lead + comparison_days) - demand.total(lead))
        * (lead + length)
        / comparison_days
    )
    last = np.fmin(demand.forecast.dispersion(at_later_rate, lead + length), dispersion)
    noise = np.c_[np.tile(dispersion[:, None], supply.shape[1]), last]
    shortfall = _shortfalls(rules, length, supply, means, noise)
    lost = (means.sum(axis=1) - supply.sum(axis=1) - shortfall.mean(axis=1)).clip(0) * rules.lost
    later = (position.on_order * ~soon).sum(axis=1)
    return ProtectionInterval(lead, length, means[:, -1], shortfall, later, lost)


def requirement(
    protection_interval: ProtectionInterval,
    position: StockPosition,
    demand: DailyDemand,
    review_days: Array,
    needed: Array,
) -> Breakdown:
    """Split the quantity `needed` into demand, stock, open orders, lost sales and safety stock.

    Safety stock is the remainder after the other parts.
    """
    in_time = position.on_order.sum(axis=1) - protection_interval.arriving_later
    return (
        Breakdown.of_demand(
            demand,
            protection_interval.start + review_days,
            protection_interval.start + protection_interval.days,
        )
        .plus("stock", -position.on_hand)
        .plus("on_order", -in_time)
        .plus("lost_sales", -protection_interval.lost_before)
        .adjust_total("safety", needed)
    )


def shortfall_at_R(rules: ReorderRules, protection_interval: ProtectionInterval) -> Array:
    """Simulate demand minus supply (items × paths), starting with stock at the reorder point R.

    Demand is the plan's stationary demand, over the lead time and the protection interval.
    """
    steady = rules.daily_rate[:, None] * np.c_[protection_interval.start, protection_interval.days]
    noise = np.c_[rules.dispersion, rules.dispersion]
    return _shortfalls(rules, protection_interval.days, rules.reorder_point[:, None], steady, noise)


def launch_limit(protection_interval: ProtectionInterval, demand: DailyDemand) -> Array:
    """Return the cap on a newly launched item's order, in units. It is infinite for other items.

    The cap is the expected shortage in the protection interval, plus forecast demand for twice as
    many days as the item has been on sale.
    """
    if (age := demand.forecast.days_since_launch) is None:
        return np.full(len(protection_interval.days), np.inf)
    trusted = (
        protection_interval.shortfall.clip(0).mean(axis=1)
        + 2 * age * protection_interval.demand / protection_interval.days
    )
    return np.where(np.isnan(trusted), np.inf, trusted)


def _deliveries(times: Array, quantities: Array, lead: Array) -> tuple[Array, Array]:
    """Merge open orders by date, and return their days and quantities, each as items × deliveries.

    Days are capped at the lead time, `lead`. An item with fewer deliveries than others is padded
    with zeros on the left, so that its simulated demand does not depend on the other items.
    """
    spacing = lead.clip(1e-9)[:, None] / (MOST_DELIVERIES - 1)
    crowded = (quantities > 0).sum(axis=1, keepdims=True) > MOST_DELIVERIES
    times = np.minimum(times, lead[:, None])
    times = np.where(crowded, np.rint(times / spacing) * spacing, times)
    dates, arriving = np.zeros((2, len(lead), 0))
    while (quantities > 0).any():  # Each turn takes the latest date that is left.
        latest = times.max(axis=1, where=quantities > 0, initial=0)
        due = times >= latest[:, None]
        dates = np.c_[latest, dates]
        arriving = np.c_[(quantities * due).sum(axis=1), arriving]
        quantities = np.where(due, 0, quantities)
    return dates, arriving


def _shortfalls(
    rules: ReorderRules, length: Array, supply: Array, means: Array, noise: Array
) -> Array:
    """Return demand minus supply at the end of the last time segment: items × paths, largest first.

    `means` and `noise` hold the mean and the variance-to-mean ratio of demand, as items × segments.
    `supply` arrives at the start of each segment but the last, which is `length` days long.
    """
    # A delivery that may come early or late adds variance, and is no firm limit on sales before it.
    items, whole = rules.items, rules.whole_units
    lateness = items.lead_time_sd / (items.lead_time + length / rules.period_days)
    noise = noise + (lateness**2 * means.sum(axis=1))[:, None]
    lost = rules.lost & (lateness == 0)
    stock = np.zeros((len(lost), PATHS), np.float32)
    floor = np.where(lost, 0, -np.inf).astype(np.float32)[:, None]
    for number, (delivery, mean) in enumerate(
        zip([*supply.T, np.zeros(len(lost))], means.T, strict=True)
    ):
        np.maximum(stock, floor, out=stock)
        stock += delivery[:, None]
        if (rows := np.flatnonzero(mean > 0)).size:
            drawn = _quantiles(mean[rows], noise[rows, number], whole[rows])
            stock[rows] -= drawn[:, _lattice(means.shape[1] - 1 - number)]
    return -np.sort(stock, axis=1).astype(float)


def _quantiles(mean: Array, dispersion: Array, whole: Array) -> Array:
    """Return `PATHS` evenly spaced quantiles of each item's demand, as items × paths.

    Demand is gamma, or negative binomial where it is small and in `whole` units. `dispersion` is
    the variance-to-mean ratio.
    """
    shape = np.log((mean / dispersion).clip(1e-300))
    nearest = np.nan_to_num(np.interp(shape, np.log(GAMMA_SHAPES), np.arange(len(GAMMA_SHAPES))))
    quantiles = _gamma_table()[np.rint(nearest).astype(int)] * mean[:, None].astype(np.float32)
    few = np.flatnonzero(whole & is_a_few_units(mean, dispersion))
    excess = (dispersion[few, None] - 1).clip(1e-6)
    k = np.arange(1, FEW_UNITS)
    size = mean[few, None] / excess
    ratios = np.c_[np.exp(-size * np.log1p(excess)), (size + k - 1) / k * excess / (1 + excess)]
    # The quantile rises by a unit at each path where the distribution function takes a step.
    paths_within = np.rint(np.cumsum(np.cumprod(ratios, axis=1), axis=1) * PATHS).astype(int)
    cells = (np.arange(len(few))[:, None] * (PATHS + 1) + paths_within.clip(0, PATHS)).ravel()
    steps = np.bincount(cells, minlength=len(few) * (PATHS + 1)).reshape(-1, PATHS + 1)
    quantiles[few] = np.cumsum(steps[:, :-1], axis=1)
    return quantiles


@cache
def _gamma_table() -> Array:
    """Return gamma quantiles scaled to a mean of 1, as `GAMMA_SHAPES` × `PATHS`."""
    table = gammaincinv(GAMMA_SHAPES[:, None], (np.arange(PATHS) + 0.5) / PATHS)
    return (table / table.mean(axis=1, keepdims=True)).astype(np.float32)


@cache
def _lattice(from_last: int) -> Array:
    """Return one coordinate of a Korobov lattice, as a permutation of the simulated demand paths.

    Each time segment has its own coordinate. `from_last` counts segments back from the last, at 0.
    """
    return np.arange(PATHS) * pow(275, from_last, PATHS) % PATHS
