"""The calendar of deals: on which days an item will have another price, or a promotion flag."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.headers import stem, trailing_unit, words
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.item_matching import ItemFinder
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.history.controls import read_control
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.history.statuses import is_called_off

NO_END_DAYS = 3650  # How long a deal with no end is taken to go on from today: beyond any forecast.
USUAL_PRICE_WEEKS = 13  # A percentage is taken off the median price of so many last weeks.


@dataclass(frozen=True)
class DealCalendar(PerItem):
    """An entry per item and span of days, sorted by item."""

    item: Array  # Its position among the history's items.
    start: Array
    end: Array  # The first day after the span.
    price: Array  # NaN where the entry only sets flags.
    flags: Array  # A column for each of the history's flags.
    recorded: bool = False  # Whether its prices are a history's own, and not the user's.

    @classmethod
    def read(cls, lines: Lines, history: History, today: float) -> "DealCalendar":
        """Read a table of `sku`, `date`, perhaps `until`, and a `price` or the history's flags."""
        flags = _flags(lines, history)
        lines.choose_certain()
        lines.chooser.take_likely()
        lines.require("date", "the day on which a deal starts")
        for _, reason, rows in lines.excluded_by_filters():
            lines.leave_out(rows, reason)
        for header in (x for x in lines.columns.get("status", ()) if x not in lines.chosen_by_user):
            called_off = [is_called_off(header, x) for x in lines.texts(header).fillna("")]
            lines.leave_out(np.array(called_off, bool), "called off, or only a draft")
        row, item = ItemFinder(pd.Index(history.items["sku"]), None, history).pairs(lines)
        lines.refuse(lines.chunk.faulty())
        start, end = _spans(lines, Clock.of(history), today)
        if not (lines.header("price") or lines.header("discount") or lines.columns["flags"]):
            listed = ", ".join(history.flags) or "none"
            raise InputError(
                f"{lines.sheet.name}: has no price, nor any flag of the sales ({listed}); name its "
                "column with --column price=HEADER, or --column discount=HEADER"
            )
        price = _prices(lines, history, row, item)
        says_nothing = np.isnan(price) & ~flags[row].any(axis=1) & (item >= 0)
        lines.warn(
            np.isin(np.arange(len(start)), row[says_nothing]),
            "no price or flag is set, so it is no deal",
        )
        lines.report(lines.chooser.free)
        log.info(f"{lines.sheet.name}: is taken to list all the coming deals, of every item.")

        entries = np.c_[item, start[row], end[row], np.nan_to_num(price), flags[row]]
        entries = np.unique(entries[(item >= 0) & lines.kept[row]], axis=0)
        item, start, end, price = entries[:, :4].T
        return cls(item.astype(int), start, end, np.where(price > 0, price, np.nan), entries[:, 4:])

    @classmethod
    def recorded_in(cls, history: History) -> "DealCalendar":
        """A history's own prices and flags, as if they had been known in advance."""
        days = history.period_days
        start = Clock.of(history).end + (history.time - history.last_period - 1) * days
        price = history.price if history.shelf is None else history.shelf
        flags = np.reshape([history.controls[name] for name in history.flags], (-1, len(start))).T
        return cls(history.item, start, start + days, price, flags, recorded=True)

    def since(self, day: float) -> "DealCalendar":
        """The calendar with this as day 0, less the entries that were over a week before it."""
        recent = super().take(self.end > day - 7)
        return replace(recent, start=recent.start - day, end=recent.end - day)

    def take(self, items: Array) -> "DealCalendar":
        """The entries of these items, which may repeat, and are numbered anew from 0."""
        first, after = (np.searchsorted(self.item, items + step) for step in (0, 1))
        owner = np.repeat(np.arange(len(items)), after - first)
        place = np.arange(len(owner)) - np.searchsorted(owner, owner)
        return replace(super().take(first[owner] + place), item=owner)


def _flags(lines: Lines, history: History) -> Array:
    """A column for each of the history's flags, which is 0 where the calendar does not set it."""
    known = [stem(flag) for flag in history.flags]
    headers = lines.columns["flags"] = [x for x in lines.sheet.headers if stem(x) in known]
    flags = np.zeros((len(lines.chunk), len(known)))
    for header in headers:
        values = dict(read_control(lines.sheet, lines.chunk.table, header, lines.decimal(header)))
        if header not in values:
            raise InputError(
                f"{lines.sheet.name}: column {header!r} must hold 1 and 0, or yes and no"
            )
        flags[:, known.index(stem(header))] = values[header] * lines.codes(header).notna()
    return flags


def _spans(lines: Lines, clock: Clock, today: float) -> tuple[Array, Array]:
    """Each line's first day, and the day after its last. By default it lasts a row of the sales."""
    (start, faults), (last, more) = (lines.days(role, clock, today) for role in ("date", "until"))
    undated = np.flatnonzero(~np.isfinite(start)).tolist()
    lines.refuse(dict.fromkeys(undated, "date is blank, but must be a date") | faults | more)
    in_a_length = trailing_unit(lines.header("length") or "", "lead_time").days or clock.tick
    length = np.nan_to_num(lines.amounts("length") * in_a_length, nan=clock.step)
    end = np.where(
        np.isnan(last), start + length, np.minimum(last, today + NO_END_DAYS) + clock.tick
    )
    lines.refuse(dict.fromkeys(np.flatnonzero(end <= start).tolist(), "until is before date"))
    return start, end


def _prices(lines: Lines, history: History, row: Array, item: Array) -> Array:
    """The price of each of these lines and items.

    A percentage off is taken off the item's usual price, unless the line's own price is below that.
    """
    price = lines.amounts("price", counts=False)
    free = np.flatnonzero(price == 0).tolist()
    lines.refuse(dict.fromkeys(free, "price is 0, but must be a number above 0"))
    if not (header := lines.header("discount")) or not history.priced:
        return price[row]
    recent = history.time > history.last_period - USUAL_PRICE_WEEKS * history.week
    usual = pd.Series(history.price[recent]).groupby(history.item[recent]).median()
    usual_price = usual.reindex(item).to_numpy()
    undiscounted = ~(price[row] < 0.99 * usual_price) & (item >= 0)

    off, faults = lines.numbers("discount", counts=False)
    off, signed = np.abs(off), lines.texts(header).str.contains("%").fillna(False).to_numpy(bool)
    if {"%", "percent", "pct"} & set(words(header)):
        off, signed = np.where(~signed & (off >= 1), off / 100, off), np.ones(len(off), bool)
    unclear = np.flatnonzero((off > 0) & ~(signed & (off < 1))).tolist()
    why = f"{header!r} must be a percentage with its sign, as in 20%; or give the deal's price"
    faults = dict.fromkeys(unclear, why) | faults
    lines.refuse({line: faults[line] for line in faults.keys() & set(row[undiscounted].tolist())})
    listed = np.where(np.isnan(price[row]), usual_price, price[row])
    return np.where(undiscounted & (off[row] > 0), listed * (1 - off[row]), price[row])
