"""Classify each item's fit as a `fit_status`, and explain each status to the buyer."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design
from rqprice.shop.estimation.elasticity import UnpooledElasticity
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

REASONS = {
    "no-sales": "it has no recorded sales",
    "stale": "it has not sold for over three months",
    "dormant": "it has not sold for over three months, though such items have often sold again",
    "one-sale": "it has sold only once, which is too little to estimate its demand",
    "in-season": "it has not sold lately, but its season is coming",
    "your-forecast": "it has too few sales to estimate demand, so your own forecast is used",
    "no-price": "its history has no prices",
    "too-short": "its sales history is too short to estimate how price affects sales",
    "deals-only": "its price has changed only during deals, so the effect of a permanent "
    "price change is unknown",
    "one-price": "it has sold at only one price",
    "confounded": "the effect of its price cannot be separated from the trend, the season or a "
    "control column",
    "upward": "it sold more at higher prices, so something else probably drives both price and "
    "sales",
    "uncertain": "the elasticity's 95% interval includes 0, so price has no proven effect on sales",
    "inelastic": "sales fall by a smaller percentage than the price rises, so only the range of "
    "past prices limits the recommended price",
    "ok": "",
}
UNSTOCKED = ("stale", "one-sale")  # Items with these statuses are not ordered.
DORMANT = "dormant"  # A dormant item is stocked only if that is expected to be profitable.
PRICED = ("inelastic", "ok")  # Only items with these statuses may have their price changed.
STALE_DAYS = 91
STALE_MISSES = 6  # With this many sales expected, the Poisson probability of none is 1/400.


@dataclass(frozen=True)
class SalesSummary(PerItem):
    """Summary statistics of each item's sales: volume, frequency and time since the last sale."""

    periods: Array  # Number of periods with an observation.
    selling_periods: Array
    mean_units: Array
    peak_units: Array
    whole_units: Array  # Whether it always sold whole units.
    launched_late: Array  # Whether it first sold after the history began.
    idle_days: Array  # Days since the last sale.
    stale: Array  # Whether its sales stopped for longer than chance can explain.
    long_enough: Array  # This field and the next are copied from `Design`.
    price_varied: Array

    @classmethod
    def of(cls, design: Design, history: History) -> "SalesSummary":
        """Compute the summary statistics of sales for the items in one panel."""
        panel = design.panel
        periods, selling = panel.seen.sum(axis=1), (panel.units > 0).sum(axis=1)
        last_sale = np.where(panel.units > 0, panel.time, -np.inf).max(axis=1)
        chance_of_sale = selling / (panel.seen & (panel.time <= last_sale[:, None])).sum(axis=1)
        quiet = (history.last_period - last_sale) * (history.periods is not None)
        stale = has_stopped(quiet, history.period_days, chance_of_sale)
        late = np.where(panel.seen, panel.time, np.inf).min(axis=1) > history.first_period
        return cls(
            periods=periods,
            selling_periods=selling,
            mean_units=panel.units.sum(axis=1) / periods,
            peak_units=panel.units.max(axis=1),
            whole_units=(np.rint(panel.units) == panel.units).all(axis=1),
            launched_late=late,
            idle_days=quiet * history.period_days,
            stale=stale,
            long_enough=design.long_enough,
            price_varied=design.price_varied,
        )


def has_stopped(quiet_periods: Array, period_days: float, chance_of_sale: Array) -> Array:
    """Return whether each run of `quiet_periods` without sales shows that demand has stopped.

    The run must be longer than `STALE_DAYS`, and more than `STALE_MISSES` periods with a sale must
    have been expected in it, given `chance_of_sale`, the probability of a sale in one period.
    """
    long = quiet_periods * period_days > STALE_DAYS
    return long & (quiet_periods * chance_of_sale > STALE_MISSES)


def fit_statuses(
    sales: SalesSummary,
    own: UnpooledElasticity,
    elasticity: ElasticityInterval,
    had_deals: Array,
    priced: bool,
) -> Array:
    """Return each item's `fit_status`: the first key of `REASONS` whose condition holds.

    `own` and `elasticity` are the unpooled and pooled estimates. `priced` says whether the history
    has prices.

    `had_deals` is a mask of the items that have had a temporary price cut.
    """
    applies = {
        "no-sales": ~(sales.mean_units > 0),
        "stale": sales.stale,
        "one-sale": (sales.selling_periods == 1) & sales.launched_late,
        "no-price": np.full(len(had_deals), not priced),
        "too-short": ~sales.long_enough,
        "deals-only": ~sales.price_varied & had_deals,
        "one-price": ~sales.price_varied,
        "confounded": np.isnan(own.estimate),
        "upward": own.estimate >= 0,
        "uncertain": ~(elasticity.high < -1e-6),
        "inelastic": elasticity.estimate >= -1,
    }
    return np.select(list(applies.values()), list(applies), "ok").astype(object)
