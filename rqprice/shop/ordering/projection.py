"""Project stock through the lead time and the window after it, over a fixed set of demand paths.

Time is cut into stretches wherever a delivery comes. Each stretch takes evenly spaced quantiles of
its demand, in an order of its own. So the same inputs give the same paths, and more stock is never
worse on any of them.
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
MOST_DELIVERIES = 6  # Where an item has more, each is moved to the nearest of so many even dates.


@dataclass(frozen=True)
class ProtectionInterval(PerItem):
    """For each item, the days that an order placed today would be the last chance to supply."""

    start: Array  # In days from today: the lead time.
    days: Array  # Its length: the review period, or else one day; or a supplier's cycle.
    demand: Array  # The mean demand in it.
    shortfall: Array  # What it lacks with no order today, on each path from the worst to the best.
    arriving_later: Array  # The units on order that come too late to serve it.
    lost_before: Array  # The mean sales that are lost before it opens.

    def plus(self, owed: Array) -> "ProtectionInterval":
        """The window with so many more units lacking on every path."""
        return replace(self, shortfall=self.shortfall + owed[:, None])

    def upper_quantile(self, risk: Array) -> Array:
        """The x at which P(shortfall > x) is this `risk`. Spare stock takes it below 0."""
        return pick(self.shortfall, (np.nan_to_num(risk) * PATHS).clip(0, PATHS - 1).astype(int))

    def expected_short(self, orders: Array) -> Array:
        """E[(shortfall − x)⁺] for each order x. Both that and the `orders` are order × item."""
        worse = np.transpose(list(map(np.searchsorted, -self.shortfall, -orders.T)))
        sums = np.cumsum(np.pad(self.shortfall, ((0, 0), (1, 0))), axis=1)
        return (np.take_along_axis(sums.T, worse, axis=0) - worse * orders) / PATHS


def project(
    rules: ReorderRules, position: StockPosition, demand: DailyDemand, length: Array
) -> ProtectionInterval:
    """Run each item's stock and open orders against the demand paths, for a window so long."""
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
    """How the `needed` quantity follows from demand, safety stock, stock and open orders."""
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
    """The window's shortfall under the plan's steady demand, from a position of exactly R."""
    steady = rules.daily_rate[:, None] * np.c_[protection_interval.start, protection_interval.days]
    noise = np.c_[rules.dispersion, rules.dispersion]
    return _shortfalls(rules, protection_interval.days, rules.reorder_point[:, None], steady, noise)


def launch_limit(protection_interval: ProtectionInterval, demand: DailyDemand) -> Array:
    """The most to order of a new item: beyond the window, twice as long as it has been selling."""
    if (age := demand.forecast.days_since_launch) is None:
        return np.full(len(protection_interval.days), np.inf)
    trusted = (
        protection_interval.shortfall.clip(0).mean(axis=1)
        + 2 * age * protection_interval.demand / protection_interval.days
    )
    return np.where(np.isnan(trusted), np.inf, trusted)


def _deliveries(times: Array, quantities: Array, lead: Array) -> tuple[Array, Array]:
    """Open orders in order of time, with the unused columns first so that they change no path."""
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
    """What the last stretch, of that `length`, lacks on each path, from the worst to the best.

    Each stretch has a column of `means`, and all but the last one of `supply`, which comes at its
    start. `noise` is the variance ÷ mean of demand in each.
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
    """Evenly spaced quantiles of a gamma or, for a few whole units, of a negative binomial."""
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
    """For each of the `GAMMA_SHAPES`, its quantiles, scaled to a mean of 1."""
    table = gammaincinv(GAMMA_SHAPES[:, None], (np.arange(PATHS) + 0.5) / PATHS)
    return (table / table.mean(axis=1, keepdims=True)).astype(np.float32)


@cache
def _lattice(from_last: int) -> Array:
    """A coordinate of a Korobov lattice, which pairs quantiles more evenly than chance would."""
    return np.arange(PATHS) * pow(275, from_last, PATHS) % PATHS
