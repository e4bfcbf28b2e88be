"""Read a user-supplied demand forecast: edited rqprice output, or another tool's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.inputs.fields import DAYS
from rqprice.inputs.headers import words
from rqprice.shop.reading.history.clock import Clock, days_to_next_period
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reading.rows import Rows

HORIZON_DAYS = 371  # The forecast horizon in days. Later rows cannot affect any order.


def read_stated_forecast(rows: Rows, history: History) -> tuple[History, Array]:
    """Read a user-supplied forecast, and spread each period's mean evenly over its days.

    Returns the history, extended with any items that only the forecast has, and the mean daily
    demand with shape (items, `HORIZON_DAYS`). Days count from the end of the sales, and are NaN
    where no forecast is given.
    """
    rows.leave_out_dropped()
    rows.refuse(rows.malformed())
    period, start, end = _periods(rows, history)
    mean, faults = rows.numbers("mean", counts=True)
    rows.refuse(faults)
    rows.warn(mean < 0, "the mean is negative, and counts as 0")
    sku = _skus(rows, history)

    rows.leave_out(sku.isna().to_numpy() | np.isnan(mean), "with no item or no mean")
    past = end <= 0
    if period == history.period:
        past = start < days_to_next_period(history) - 1e-9
        rows.warn(
            past, "the sales history already covers part of this period, so the row is left out"
        )
    rows.leave_out(past | (start >= HORIZON_DAYS), "in the past, or over a year ahead")
    again = pd.DataFrame({"sku": sku.where(rows.kept), "start": start}).duplicated().to_numpy()
    rows.refuse_rows(again, f"the item has another row for the same {period or 'period'}; keep one")
    gaps = np.diff(np.unique(start[rows.kept]))
    if len(gaps) >= 2 and gaps.min() > 1.5 * (end - start).max():
        why = f"each row is read as one {period or 'period'}, but the dates are further apart"
        log.warning(f"{rows.name}: {why}; give a row for every day, week or month.")
    elif period != history.period:
        log.warning(
            f"{rows.name}: based on the dates, each row is read as the forecast for one {period}."
        )

    if new := sorted(set(sku[rows.kept]) - set(history.items["sku"])):
        log.warning(f"{rows.name}: {items_are(new)} not in the sales, and taken to be new.")
        added = pd.DataFrame({"sku": new, "measure": 1.0})
        items = pd.concat([history.items, added], ignore_index=True)
        top_price = np.r_[history.top_price, np.full(len(new), np.nan)]
        history = replace(history, items=items, top_price=top_price)
    item = pd.Index(history.items["sku"]).get_indexer(pd.Index(sku[rows.kept]))
    start, end, mean = start[rows.kept], end[rows.kept], mean[rows.kept].clip(0)
    if _are_running_totals(pd.DataFrame({"item": item, "start": start, "mean": mean})):
        why = "the means look like running totals, but each is read as one period's demand"
        log.warning(f"{rows.name}: {why}; make the forecast without --cumulative.")

    first_day, end_day = (np.ceil(x - 1e-9).clip(0, HORIZON_DAYS).astype(int) for x in (start, end))
    by_day = np.full((len(history.items), HORIZON_DAYS), np.nan)
    for offset in range((end_day - first_day).max(initial=0)):
        within = first_day + offset < end_day
        by_day[item[within], first_day[within] + offset] = (mean / (end - start))[within]
    return history, by_day


def _periods(rows: Rows, history: History) -> tuple[str | None, Array, Array]:
    """Return the forecast's period, such as "week", and the start and end of each row's period.

    Starts and ends are in days from the end of the sales history.
    """
    periods = history.periods
    clock = Clock.of(history)
    if periods is None:
        raise InputError(f"{rows.name}: a forecast needs sales that have dates")
    day, faults = clock.read(rows, "date", clock.end)
    rows.refuse(faults)
    rows.refuse_rows(~np.isfinite(day), "date is blank")
    day = np.where(np.isfinite(day), day, clock.end)
    period = history.period if periods.numbered else _inferred_period(rows, day) or history.period
    dated_by = rows.description.dated_by

    if period == history.period:
        if dated_by and period == "week" and not periods.numbered:
            day += 6 * (periods.dated_by_end - (dated_by == "end"))
        ahead = periods.index(day / clock.tick) - history.last_period - 1
        start = days_to_next_period(history) + ahead * history.period_days
        return period, start, start + history.period_days
    if period == "month":
        month = day.astype("M8[D]").astype("M8[M]")
        start, end = (x.astype("M8[D]").astype(float) for x in (month, month + 1))
        return period, start - clock.end, end - clock.end
    length = DAYS[str(period)]
    start = day - clock.end - (length - 1) * (dated_by == "end")
    return period, start, start + length


def _inferred_period(rows: Rows, day: Array) -> str | None:
    """Infer "day", "week" or "month" from the spacing of the forecast's dates, or return None.

    With only one distinct date, the period is taken from the date column's header.
    """
    days = np.unique(day[rows.kept])
    if len(days) < 2:
        header = str(rows.description.header("date"))
        return next((word for word in words(header) if word in ("week", "month")), None)
    dates = pd.DatetimeIndex(days.astype("M8[D]"))
    shortest = np.diff(days).min()
    if (dates.day.nunique() == 1 or dates.is_month_end.all()) and shortest <= 31:
        return "month"
    if dates.day_of_week.nunique() == 1 and shortest == 7:
        return "week"
    return "day" if np.median(np.diff(days)) == 1 and len(days) > 2 else None


def _skus(rows: Rows, history: History) -> pd.Series:
    """Return each row's SKU, spelled as in the sales history if the item appears there."""
    if not rows.has("sku"):
        return pd.Series(history.items["sku"].iloc[0], range(len(rows)))
    matches = history.index.match(rows)
    history.index.refuse_partial_key(rows, matches, "forecast")
    return history.index.named(matches).to_pandas()


def _are_running_totals(means: pd.DataFrame) -> bool:
    """Return whether the forecast means look cumulative instead of per period.

    Among items whose first two means are positive, the median ratio of the second to the first must
    exceed 1.5, and no mean may decrease over time.
    """
    table = means.pivot(index="item", columns="start", values="mean").to_numpy()
    selling = table[(table[:, :2] > 0).all(axis=1)]
    if not selling[:, 1:].size:
        return False
    doubles = np.median(selling[:, 1] / selling[:, 0]) > 1.5
    return bool(doubles and not (np.diff(selling, axis=1) < 0).any())
