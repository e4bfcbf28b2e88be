"""The promotion calendar: the days on which an item has a deal price or a promotion flag."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.headers import stem
from rqprice.inputs.quantities import read_unit
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.rows import Rows

NO_END_DAYS = 3650  # Days from today at which an open-ended deal is cut off.
# A percentage discount applies to the median price over this number of most recent weeks.
USUAL_PRICE_WEEKS = 13


@dataclass(frozen=True)
class DealCalendar(PerItem):
    """Promotions as parallel arrays, with one entry per item and date range, sorted by item."""

    item: Array  # The item's index among the history's items.
    start: Array
    end: Array  # The first day after the promotion.
    price: Array  # NaN where the entry only sets flags.
    flags: Array  # Shape (entries, promotion flags of the history).
    recorded: bool = False  # True if the entries come from the sales history, not the user.

    @classmethod
    def read(cls, rows: Rows, history: History, today: float) -> "DealCalendar":
        """Build the calendar from the rows of the user's promotions file.

        Each row has a `sku`, a start `date`, optionally `until` or `length`, and a `price`, a
        `discount` or any of the history's promotion flags. Rows for items that are not in `history`
        are excluded.
        """
        rows.leave_out_dropped()
        row, item, _ = history.index.match_lines(rows, shared=True)
        rows.refuse(rows.malformed())
        start, end = _spans(rows, Clock.of(history), today)
        flags = _flags(rows, history)[row]
        price = _prices(rows, history, row, item)
        says_nothing = row[np.isnan(price) & ~flags.any(axis=1)]
        rows.warn(
            np.isin(np.arange(len(rows)), says_nothing),
            "no deal price or promotion flag is set, so the row is ignored; fill in one of them",
        )

        entries = np.c_[item, start[row], end[row], np.nan_to_num(price), flags]
        entries = np.unique(entries[(item >= 0) & rows.kept[row]], axis=0)
        item, start, end, price = entries[:, :4].T
        return cls(item.astype(int), start, end, np.where(price > 0, price, np.nan), entries[:, 4:])

    @classmethod
    def recorded_in(cls, history: History) -> "DealCalendar":
        """Build a calendar from the prices and promotion flags recorded in a sales history.

        Each observation becomes an entry that lasts one period, as if known in advance.
        """
        days = history.period_days
        start = Clock.of(history).end + (history.time - history.last_period - 1) * days
        price = history.price if history.shelf is None else history.shelf
        flags = np.reshape([history.controls[name] for name in history.flags], (-1, len(start))).T
        return cls(history.item, start, start + days, price, flags, recorded=True)

    def since(self, day: float) -> "DealCalendar":
        """Return the calendar with dates counted from `day`.

        Entries that ended a week or more before `day` are removed.
        """
        recent = super().take(self.end > day - 7)
        return replace(recent, start=recent.start - day, end=recent.end - day)

    def take(self, items: Array) -> "DealCalendar":
        """Return the entries for the item indices `items`, renumbered by position in `items`.

        An index may appear more than once.
        """
        first, after = (np.searchsorted(self.item, items + step) for step in (0, 1))
        owner = np.repeat(np.arange(len(items)), after - first)
        place = np.arange(len(owner)) - np.searchsorted(owner, owner)
        return replace(super().take(first[owner] + place), item=owner)


def _flags(rows: Rows, history: History) -> Array:
    """Return the 0/1 promotion indicators, such as "on display", of each promotions-file row.

    The result has one column for each name in `history.flags`, and is 0 where a flag is not set.
    """
    known = [stem(flag) for flag in history.flags]
    flags = np.zeros((len(rows), len(known)))
    for header in rows.description.headers("control"):
        if stem(header) not in known:
            listed = ", ".join(history.flags) or "none"
            raise InputError(
                f"{rows.name}: {header!r} is not a promotion flag in the sales ({listed}); "
                "rename the column to match one, or remove it"
            )
        flags[:, known.index(stem(header))] = np.nan_to_num(rows.flag(header))
    return flags


def _spans(rows: Rows, clock: Clock, today: float) -> tuple[Array, Array]:
    """Return each promotion's first day and the day after its last, as day numbers.

    A promotion with no end date or length lasts for the time covered by one row of the sales.
    """
    start, faults = clock.read(rows, "date", today)
    last, more_faults = clock.read(rows, "until", today)
    rows.refuse(faults | more_faults)
    rows.refuse_rows(~np.isfinite(start), "date is blank, but must be a date")
    unit = read_unit(rows.spec("length").unit or "")
    length = rows.amounts("length") * ((unit and unit.days) or clock.tick)
    by_length = start + np.nan_to_num(length, nan=clock.step)
    end = np.where(np.isnan(last), by_length, np.minimum(last, today + NO_END_DAYS) + clock.tick)
    rows.refuse_rows(end <= start, "until is before date, so the deal ends before it starts")
    return start, end


def _prices(rows: Rows, history: History, row: Array, item: Array) -> Array:
    """Return the deal price for each pair of calendar `row` and history `item`; NaN if none.

    A percentage discount applies to the row's price or, if that is blank, to the item's recent
    median price. It is ignored if the row's price is already more than 1% below that median.
    """
    price = rows.amounts("price")
    rows.refuse_rows(price == 0, "price is 0, but must be a number above 0")
    price = price[row]
    if not rows.has("discount") or not history.priced:
        return price
    recent = history.time > history.last_period - USUAL_PRICE_WEEKS * history.week
    usual = pd.Series(history.price[recent]).groupby(history.item[recent]).median()
    usual_price = usual.reindex(item).to_numpy()
    undiscounted = ~(price < 0.99 * usual_price) & (item >= 0)
    in_question = np.isin(np.arange(len(rows)), row[undiscounted])

    off, faults = rows.numbers("discount")
    rows.refuse({line: why for line, why in faults.items() if in_question[line]})
    off = np.abs(off)
    is_share = pc.match_substring(rows.text("discount"), "%").fill_null(False).to_numpy()
    if rows.description.discount_form in ("percent", "share"):
        off = np.where(~is_share & (off >= 1), off / 100, off)
        is_share = np.ones(len(rows), bool)
    why = "the discount must be a percentage with its sign, as in 20%; or give the deal's price"
    rows.refuse_rows(in_question & (off > 0) & ~(is_share & (off < 1)), why)
    listed = np.where(np.isnan(price), usual_price, price)
    return np.where(undiscounted & (off[row] > 0), listed * (1 - off[row]), price)
