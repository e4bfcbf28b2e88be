"""What an item goes on to sell once its sales have stopped, going by others that stopped before.

Such an item may be gone for good, or only out of stock or out of season. The replay shows what
share of the smoother's forecast those items really sold. That share falls in inverse proportion to
the time since the last sale, as in hyperbolic-exponential smoothing.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.fit_status import STALE_DAYS, has_stopped
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.smoothing import AHEAD, steps_since_sale, sum_ahead

DOUBT = 30  # The catalogue starts out as if so many past forecasts of such items had sold nothing.


def revival_share(sales: WeeklySales, smoother: Array) -> float:
    """Of the `smoother`'s totals for `AHEAD` steps, the share that just-stopped items sold."""
    quiet, seen = steps_since_sale(sales.units), np.cumsum(sales.exposure > 0, axis=1)
    chance_of_sale = np.cumsum(sales.units > 0, axis=1) / (seen - quiet).clip(1)
    tested = has_stopped(quiet, sales.step_days, chance_of_sale) & (smoother > 1e-9)
    tested &= sum_ahead(sales.exposure, AHEAD) > AHEAD - 0.5
    # Each forecast counts alike, but for those of under a unit, which are mostly noise.
    scale = smoother[tested].clip(1)
    sold = sum_ahead(sales.units, AHEAD)[tested] / scale
    expected = (smoother * _fading(sales))[tested] / scale
    return min(float(sold.sum() / (expected.sum() + DOUBT)), 1.0)


def dormant_factor(sales: WeeklySales, revival: float) -> Array:
    """The factor on the smoother's forecast of each item, if it has now stopped selling."""
    return revival * _fading(sales)[:, -1]


def _fading(sales: WeeklySales) -> Array:
    return STALE_DAYS / (steps_since_sale(sales.units) * sales.step_days).clip(STALE_DAYS)
