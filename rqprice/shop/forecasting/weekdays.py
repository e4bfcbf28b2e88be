"""Day-of-week factors for each item's demand.

The factors use positive-part James–Stein shrinkage. Each item's weekly profile is shrunk towards
the shop's profile, and the shop's profile towards a uniform week.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.reading.history.observations import History

DAYS_KEPT = 364
CHANCE = 2  # Multiple of the sampling variance that is subtracted in the shrinkage factor.


def weekday_factors(history: History) -> Array | None:
    """Return item × 7 day-of-week factors, with mean 1, starting the day after the history.

    Returns None unless the history is daily and has dates.
    """
    if history.period != "day" or history.periods is None:
        return None
    own = np.ones((len(history.items), 7))
    noise = np.full((len(history.items), 7), np.inf)
    panels = Panels(history)
    is_open = ~history.periods.is_closed(history.last_period + 1 + np.arange(7))
    for panel in map(panels.cut, panels.groups()):
        counted = panel.seen & (panel.time > history.last_period - DAYS_KEPT)
        on_day = [counted & ((panel.time - history.last_period - 1) % 7 == day) for day in range(7)]
        days, sums, squares = (
            np.transpose([(panel.units**power * chosen).sum(axis=1) for chosen in on_day])
            for power in (0, 1, 2)
        )
        level = (sums / days)[:, is_open].mean(axis=1, keepdims=True)
        variance = (squares - sums**2 / days).sum(axis=1) / (days[:, is_open] - 1).sum(axis=1)
        known = (level > 0) & (days.min(axis=1, keepdims=True) >= 2)
        own[panel.items] = np.where(known, sums / days / level, 1)
        noise[panel.items] = np.where(known, variance[:, None] / days / level**2 + 1e-6, np.inf)

    own, noise = own[history.items_by_name][:, is_open], noise[history.items_by_name][:, is_open]
    precision = 1 / (noise + 0.01)  # The added between-item variance limits any one item's weight.
    shop = np.nan_to_num((precision * own).sum(axis=0) / precision.sum(axis=0), nan=1)
    shop = _shrunk(shop, 1 / (1 / noise).sum(axis=0), 1.0)
    factors = np.zeros((len(own), 7))
    factors[np.ix_(history.items_by_name, is_open)] = _shrunk(own, noise, shop)
    return factors / factors.mean(axis=1, keepdims=True)


def _shrunk(pattern: Array, noise: Array, towards: Array | float) -> Array:
    spread = ((pattern - towards) ** 2).mean(axis=-1, keepdims=True)
    kept = (1 - CHANCE * noise.mean(axis=-1, keepdims=True) / spread.clip(1e-12)).clip(0)
    return towards + kept * (pattern - towards)
