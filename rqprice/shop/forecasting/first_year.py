"""Seasonality from a single year of sales, which is too short to test a season against.

An item follows last year's pattern if its sales swing widely, and if the year ends as it began:
either at a peak or in a lull. Growth or decline alone would not bring it back to where it started.
Its forecast is then capped at `GROWTH` times last year's rate, adjusted for any growth during a
lull. It is raised only part of the way to last year's rate, since an order cannot be undone.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales

SHORTEST, LONGEST = 0.95, 1.5  # The lengths of history, in years, that this applies to.
LEAST_STEPS_A_YEAR = 4
SWING = 4  # The least ratio of the peak's sales rate to the lull's.
PEAK_DAYS, LULL_DAYS, LATEST_DAYS = 35, 119, 14  # The lengths of the windows that are compared.
SIGNIFICANCE = 3  # The least excess of the peak over the lull, in standard errors.
GROWTH = 1.5  # The forecast may be this many times last year's sales.
RISE_WEIGHT = 0.5  # The share of the gap to last year's higher sales that is added.


def with_last_years_pattern(sales: WeeklySales, by_step: Array) -> Array:
    """Return the item × step forecast `by_step`, moved towards last year's sales if seasonal.

    Only histories of about 12 to 18 months are adjusted, since they are too short for an
    out-of-sample test of seasonal factors.
    """
    year = sales.steps_a_year
    if year < LEAST_STEPS_A_YEAR or not SHORTEST * year <= sales.steps < LONGEST * year:
        return by_step
    peak_steps, lull_steps, latest_steps = (
        max(round(days / sales.step_days), 1) for days in (PEAK_DAYS, LULL_DAYS, LATEST_DAYS)
    )
    # Before its first sale an item counts as selling nothing, as a seasonal one does.
    before_launch = np.cumsum(sales.exposure, axis=1) == 0
    exposure = np.where(before_launch, 1, sales.exposure) * sales.deal_effect
    a_year_ago = max(sales.steps - year, 0)

    def rate(start: int, end: int | None) -> Array:
        """Return each item's mean sales per step in steps `start:end`, as a column vector."""
        units, seen = (x[:, start:end].sum(axis=1, keepdims=True) for x in (sales.units, exposure))
        return units / seen

    def moving_rate(steps: int) -> Array:
        """Return each item's centred `steps`-step moving average, at each step of the last year."""
        units, seen = uniform_filter1d([sales.units, exposure], steps | 1, mode="constant")
        return np.where(seen > 0.3, units.clip(0) / seen, np.nan)[:, a_year_ago:]

    smoothed = moving_rate(peak_steps)
    peak = np.fmax.reduce(smoothed, axis=1, keepdims=True)
    lull = np.fmin.reduce(moving_rate(lull_steps), axis=1, keepdims=True)
    error = np.sqrt(peak * sales.dispersion.clip(1)[:, None] / peak_steps)

    began = rate(max(a_year_ago - latest_steps, 0), a_year_ago + latest_steps + 1)
    latest = rate(-latest_steps, None)
    recent = rate(-peak_steps, None)
    # Lumpy sales fail the significance test. It is skipped if the recent rate and the rate a year
    # earlier are both far above the rate in the lull.
    recurs = np.fmin(recent, began) > SWING**2 * (lull + 1 / SWING)
    swings = (peak > SWING * lull) & (recurs | (peak - lull > SIGNIFICANCE * error))
    at_a_peak = (recent > SWING * lull) & (began > SWING / 2 * lull)
    in_a_lull = np.fmax(latest, began) < peak / SWING

    same_steps = (np.arange(by_step.shape[1]) + min(sales.steps - year, 0)).clip(0)
    last_year = np.fmax(smoothed, lull)[:, same_steps]
    on_sale_all_year = ~before_launch[:, [a_year_ago + latest_steps]]
    risen = by_step + RISE_WEIGHT * on_sale_all_year * (last_year - by_step).clip(0)
    # In a lull, the latest sales show how much the item has grown since last year.
    grown = np.fmax(last_year * np.nan_to_num(latest / began, nan=1).clip(1, SWING), latest)
    upper_bound = GROWTH * np.where(at_a_peak, last_year, grown)
    return np.where(swings & (at_a_peak | in_a_lull), np.minimum(risen, upper_bound), by_step)
