"""Newsvendor quantities whose overage cost allows for leftovers that outlast one review period.

Under steady demand, a leftover unit is the next review's safety stock, so its overage cost is one
review period's holding. Where demand is about to fall, less safety stock will be needed. The
surplus is then held until it sells or demand recovers, and holding is charged for all of that time.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.forecasting.forecast import HORIZON_DAYS, DailyDemand
from rqprice.shop.ordering.projection import ProtectionInterval

LEAST_DAYS = 7  # Rates are compared over at least a week, so that weekdays do not count as falls.
FALL_RATIO = 0.75  # Demand is falling if it drops below this fraction of its previous rate.
# Safety stock grows with this power of demand: 0.5 for Poisson noise, and 1 for proportional noise.
SAFETY_EXPONENT = 0.75
BISECTIONS = 10


def newsvendor_quantities(
    protection_interval: ProtectionInterval,
    demand: DailyDemand,
    daily_holding: Array,
    penalty: Array,
) -> tuple[Array, Array]:
    """Return two newsvendor order quantities per item: myopic, and allowing for a fall in demand.

    Each solves P(shortfall > x) = H/(m + H), where m is the shortage `penalty` per unit. For the
    myopic quantity, H is the cost of holding a unit through the protection interval. For the other,
    H also covers the days for which the last unit would then be surplus. Both may be negative.
    """

    def critical_ratio(days: Array, rows: Array | slice) -> Array:
        holding = daily_holding[rows] * days
        return holding / (penalty[rows] + holding)

    low = critical_ratio(protection_interval.days, slice(None))
    myopic = protection_interval.upper_quantile(low)
    end = protection_interval.start + protection_interval.days
    comparison_days = np.maximum(protection_interval.days, LEAST_DAYS)
    start = (end - comparison_days).clip(0)
    before = demand.total(start + comparison_days) - demand.total(start)
    rows = np.flatnonzero(
        demand.total(end + comparison_days) - demand.total(end) < FALL_RATIO * before
    )
    if not rows.size:
        return myopic, myopic

    falling = demand.forecast.take(rows).from_day(demand.today[rows])
    times = end[rows, None] + np.arange(HORIZON_DAYS)
    sold_since = falling.total(times) - falling.total(end[rows])[:, None]
    ratio = (falling.total(times + comparison_days[rows, None]) - falling.total(times)) / before[
        rows, None
    ]
    own = protection_interval.take(rows)
    mean_shortfall = own.shortfall.mean(axis=1)
    low, high = low[rows], critical_ratio(own.days + HORIZON_DAYS, rows)
    # Solve risk = critical_ratio(days held). The days held fall as the stockout risk rises, so
    # there is only one solution.
    for _ in range(BISECTIONS):
        risk = np.sqrt(low * high)
        safety_stock = (own.upper_quantile(risk) - mean_shortfall)[:, None]
        surplus = safety_stock * (1 - ratio.clip(0) ** SAFETY_EXPONENT) > sold_since
        surplus_days = np.logical_and.accumulate(surplus, axis=1).sum(axis=1)
        too_low = risk < critical_ratio(own.days + surplus_days, rows)
        low, high = np.where(too_low, risk, low), np.where(too_low, high, risk)
    lasting = myopic.copy()
    lasting[rows] = own.upper_quantile(low)
    return myopic, lasting
