"""A forecast that the user brings: an edited one of ours, or one from another tool."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reading.rows import Rows

MOST_DAYS = 371  # Later rows could not bear on any order.


def read_stated_forecast(rows: Rows, history: History) -> tuple[History, Array]:
    """The history with any new items added; and a mean per item and coming period, or else NaN."""
    rows.leave_out_dropped()
    rows.refuse(rows.malformed())
    period = _coming_periods(rows, history)
    mean, faults = rows.numbers("mean", counts=True)
    rows.refuse(faults)
    rows.warn(mean < 0, "the mean is negative, and counts as 0")
    sku = _skus(rows, history)
    periods = math.ceil(MOST_DAYS / history.period_days)
    each = history.period or "period"

    rows.leave_out(sku.isna().to_numpy() | np.isnan(mean), "with no item or no mean")
    rows.warn(period < 0, "the sales reach into this period, so it is left out")
    rows.leave_out((period < 0) | (period >= periods), "in the past, or over a year ahead")
    again = pd.DataFrame({"sku": sku.where(rows.kept), "period": period}).duplicated().to_numpy()
    rows.refuse_rows(again, f"its item has another row for the same {each}; keep one")
    gaps = np.diff(np.unique(period[rows.kept]))
    if len(gaps) >= 2 and gaps.min() >= 4:
        why = f"each row is taken for one {each}, as in the sales"
        log.warning(f"{rows.name}: {why}; if it is longer, set --period to that.")

    if new := sorted(set(sku[rows.kept]) - set(history.items["sku"])):
        log.warning(f"{rows.name}: {items_are(new)} not in the sales, and taken to be new.")
        added = pd.DataFrame({"sku": new, "measure": 1.0})
        items = pd.concat([history.items, added], ignore_index=True)
        top_price = np.r_[history.top_price, np.full(len(new), np.nan)]
        history = replace(history, items=items, top_price=top_price)
    stated = np.full((len(history.items), periods), np.nan)
    item = pd.Index(history.items["sku"]).get_indexer(pd.Index(sku[rows.kept]))
    stated[item, period[rows.kept]] = mean[rows.kept].clip(0)
    if _are_running_totals(stated):
        why = "every mean rises like a running total, but is taken for one period's"
        log.warning(f"{rows.name}: {why}; forecast without --cumulative.")
    return history, stated


def _coming_periods(rows: Rows, history: History) -> Array:
    """Each row's period, counted from 0 for the one after the history."""
    periods = history.periods
    clock = Clock.of(history)
    if periods is None:
        raise InputError(f"{rows.name}: a forecast needs sales that have dates")
    day, faults = clock.read(rows, "date", clock.end)
    rows.refuse(faults)
    rows.refuse_rows(~np.isfinite(day), "date is blank")
    if rows.description.dated_by and history.period == "week" and not periods.numbered:
        day += 6 * (periods.dated_by_end - (rows.description.dated_by == "end"))
    return periods.index(np.nan_to_num(day, posinf=0) / clock.tick) - history.last_period - 1


def _skus(rows: Rows, history: History) -> pd.Series:
    """Each row's item, under the sales' name for it if they have one."""
    if not rows.has("sku"):
        return pd.Series(history.items["sku"].iloc[0], range(len(rows)))
    matches = history.index.match(rows)
    history.index.refuse_partial_key(rows, matches, "forecast")
    return history.index.named(matches).to_pandas()


def _are_running_totals(stated: Array) -> bool:
    """Whether each selling item's second mean is about twice its first, and none of them falls."""
    selling = stated[(stated[:, 0] > 0) & (stated[:, 1:2] > 0).all(axis=1)]
    doubles = np.nanmedian(selling[:, 1:2] / selling[:, :1]) > 1.5 if selling[:, 1:].size else False
    return bool(doubles and not (np.diff(selling, axis=1) < 0).any())
