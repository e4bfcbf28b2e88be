"""The table that the `forecast` command writes, with a row per item and future period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.parallel import batches
from rqprice.progress import tracked
from rqprice.shop.estimation.fit_status import UNSTOCKED
from rqprice.shop.forecasting.quantiles import demand_quantile
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.reading.history.clock import Clock, days_to_next_period
from rqprice.shop.reading.history.observations import History

BATCH_ITEMS = 4000  # Items per batch, which limits the memory used by daily forecasts.


def forecast_table(
    estimates: Estimates, periods: int, quantiles: Sequence[float], cumulative: bool
) -> pd.DataFrame:
    """Tabulate the mean and `quantiles` of each item's demand for the next `periods` periods.

    The columns are `sku`, `date`, `mean` and one per quantile, such as `q90`. If `cumulative`, each
    row describes total demand up to the end of its period. Items that are not restocked, because
    they stopped selling or sold only once, have a forecast of 0.
    """
    history = estimates.history
    size = len(history.items)
    ends = np.arange(1, periods + 1) * history.period_days
    first_day = max(days_to_next_period(history), 0)
    lengths = ends if cumulative else np.full(periods, history.period_days)
    mean, dispersion = np.zeros((2, size, periods))
    work = list(batches(np.arange(size), BATCH_ITEMS))
    for rows in tracked(work, len(work), "Tabulating"):
        forecast = estimates.forecast.take(rows)
        demand = forecast.from_day(np.full(len(rows), first_day))
        totals = demand.total(np.tile(ends, (len(rows), 1)))
        mean[rows] = totals if cumulative else np.diff(totals, prepend=0).clip(0)
        for period, days in enumerate(lengths):
            dispersion[rows, period] = forecast.dispersion(mean[rows, period], days)
    mean = np.nan_to_num(mean) * ~estimates.demand.has_status(*UNSTOCKED)[:, None]
    whole = np.repeat(estimates.fit.sales.whole_units, periods)
    skus = history.items["sku"].repeat(periods).array
    dates = period_dates(history, periods)
    table = pd.DataFrame({"sku": skus, "date": np.tile(dates, size), "mean": mean.ravel().round(6)})
    spread = np.nan_to_num(dispersion.ravel(), nan=1)
    for share in quantiles:
        table[f"q{100 * share:.10g}"] = demand_quantile(mean.ravel(), spread, whole, share).round(6)
    return table


def period_dates(history: History, periods: int, first: int = 0) -> Array:
    """Return the dates of `periods` future periods, starting `first` periods after `history`.

    Dates follow the sales file's convention. If the file numbers its periods, numbers are returned.
    """
    assert history.periods
    clock = Clock.of(history)
    wanted = history.last_period + 1 + first + np.arange(periods)
    if history.periods.numbered:
        return wanted + 1  # `Periods` counts them from 0.
    if history.period == "month":
        return wanted.astype("M8[M]").astype("M8[s]")
    if history.period == "year":
        return wanted.astype("M8[Y]").astype("M8[s]")
    if history.period == "week":  # A weekly file's usual day is three days after its anchor.
        wanted = 7 * wanted + history.periods.anchor + 3 * (clock.step == 7)
    return wanted.astype("M8[D]").astype("M8[s]")
