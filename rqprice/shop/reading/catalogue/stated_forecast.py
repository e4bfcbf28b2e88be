"""A forecast that the user brings: an edited one of ours, or one from another tool."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.catalogue.repeated_keys import items_are
from rqprice.shop.reading.history.observations import History

MOST_DAYS = 371  # Later rows could not bear on any order.


def read_stated_forecast(lines: Lines, history: History) -> tuple[History, Array]:
    """The history with any new items added; and a mean per item and coming period, or else NaN."""
    if history.periods is None:
        raise InputError(f"{lines.sheet.name}: a forecast needs sales that have dates")
    lines.choose_certain()
    lines.chooser.take_likely()
    lines.require("date", "the period that a row is for")
    lines.require("mean", "the units expected in it")
    if len(history.items) > 1 or lines.header("sku"):
        lines.require("sku", "the item")
    lines.refuse(lines.chunk.faulty())

    clock, key = Clock.of(history), lines.header("sku")
    day, faults = lines.days("date", clock, clock.end)
    lines.refuse(
        dict.fromkeys(np.flatnonzero(~np.isfinite(day)).tolist(), "date is blank") | faults
    )
    period = history.periods.index(day / clock.tick) - history.last_period - 1
    mean, faults = lines.numbers("mean")
    lines.refuse(faults)
    lines.warn(mean < 0, "the mean is negative, and counts as 0")
    sku = lines.codes(key) if key else pd.Series(history.items["sku"].iloc[0], range(len(day)))
    periods = int(np.ceil(MOST_DAYS / history.period_days))
    lines.leave_out(sku.isna().to_numpy() | np.isnan(mean), "with no item or no mean")
    lines.warn(period < 0, "the sales reach into this period, so it is left out")
    lines.leave_out((period < 0) | (period >= periods), "in the past, or over a year ahead")
    again = pd.DataFrame({"sku": sku, "period": period})[lines.kept].duplicated()
    why = f"its item has another row for the same {history.period or 'period'}; keep one"
    lines.refuse(dict.fromkeys(again.index[again], why))
    lines.report(lines.chooser.free)
    gaps = np.diff(np.unique(period[lines.kept]))
    if len(gaps) >= 2 and gaps.min() >= 4:
        why = f"each row is taken for one {history.period or 'period'}, as in the sales"
        log.warning(f"{lines.sheet.name}: {why}; if it is longer, set --period to that.")

    if new := sorted(set(sku[lines.kept]) - set(history.items["sku"])):
        log.warning(f"{lines.sheet.name}: {items_are(new)} not in the sales, and taken to be new.")
        items = pd.concat([history.items, pd.DataFrame({"sku": new})], ignore_index=True)
        top_price = np.r_[history.top_price, np.full(len(new), np.nan)]
        history = replace(history, items=items, top_price=top_price)
    stated = np.full((len(history.items), periods), np.nan)
    item = pd.Index(history.items["sku"]).get_indexer(pd.Index(sku[lines.kept]))
    stated[item, period[lines.kept]] = mean[lines.kept].clip(0)
    if _are_running_totals(stated):
        why = "every mean rises like a running total, but is taken for one period's"
        log.warning(f"{lines.sheet.name}: {why}; forecast without --cumulative.")
    return history, stated


def _are_running_totals(stated: Array) -> bool:
    """Whether each selling item's second mean is about twice its first, and none of them falls."""
    selling = stated[(stated[:, 0] > 0) & (stated[:, 1:2] > 0).all(axis=1)]
    doubles = np.nanmedian(selling[:, 1:2] / selling[:, :1]) > 1.5 if selling[:, 1:].size else False
    return bool(doubles and not (np.diff(selling, axis=1) < 0).any())
