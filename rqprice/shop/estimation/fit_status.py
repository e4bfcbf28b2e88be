"""What each item's history can support: its `fit_status`, and the reason in words."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design
from rqprice.shop.estimation.elasticity import OwnElasticity
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

REASONS = {
    "no-sales": "it has no sales to go by",
    "stale": "it has not sold for over three months",
    "dormant": "it has not sold for over three months, though such items have often sold again",
    "one-sale": "it has sold only once, and one sale is no rate",
    "in-season": "it has not sold lately, but its season is coming",
    "your-forecast": "it has too few sales to go by, so its demand is that of your forecast",
    "no-price": "its history has no prices",
    "too-short": "it has too few periods to tell the effect of price",
    "deals-only": "only deals have moved its price, so a lasting change is untested",
    "one-price": "it has sold at only one price",
    "confounded": "its price moves only in step with a control, the trend or the season",
    "upward": "its own sales rise with price, so something else drives both",
    "uncertain": "the elasticity's interval reaches 0, so the effect of price is not established",
    "inelastic": "sales fall by less than the price rises, so only the range of past prices holds "
    "the price down",
    "ok": "",
}
UNSTOCKED = ("stale", "one-sale")  # Nothing is ordered under these statuses.
DORMANT = "dormant"  # Under this one, an item is stocked only if that is expected to pay.
PRICED = ("inelastic", "ok")  # Under any other status, today's price is held.
STALE_DAYS = 91
STALE_MISSES = 6  # Chance leaves so many expected sales unmade once in 400 times.


@dataclass(frozen=True)
class SalesSummary(PerItem):
    """How much and how often each item has sold."""

    periods: Array  # Those with an observation.
    selling_periods: Array
    mean_units: Array
    peak_units: Array
    whole_units: Array  # Whether it always sold whole units.
    launched_late: Array  # Whether it first sold after the history began.
    idle_days: Array  # Since its last sale.
    stale: Array  # Whether its sales stopped for longer than chance can explain.
    long_enough: Array  # These two are as in its `Design`.
    price_varied: Array

    @classmethod
    def of(cls, design: Design, history: History) -> "SalesSummary":
        """Sum up the sales of a panel's items."""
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
    """Whether a spell with no sales is both over three months long, and too long to be chance."""
    long = quiet_periods * period_days > STALE_DAYS
    return long & (quiet_periods * chance_of_sale > STALE_MISSES)


def fit_statuses(
    sales: SalesSummary,
    own: OwnElasticity,
    elasticity: ElasticityInterval,
    had_deals: Array,
    priced: bool,
) -> Array:
    """For each item, the first status of `REASONS` that applies."""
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
