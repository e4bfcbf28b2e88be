"""The calendar of deals: on which days an item will have another price, or a promotion flag."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.dated_tables import DatedTable
from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.files.headers import stem
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.history.controls import read_control
from rqprice.history.observations import History
from rqprice.per_item import PerItem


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
    def read(cls, source: Source, history: History, how: Reading) -> "DealCalendar":
        """Read a table of `sku`, `date`, perhaps `until`, and a `price` or the history's flags."""
        table, clock = DatedTable(source, ("sku", "date"), how), Clock.of(history)
        name, start = table.sheet.name, table.days("date", clock)
        end = table.days("until", clock, optional=True) + clock.tick
        for row in np.flatnonzero(end <= start).tolist():
            raise InputError(f"{table.place(row)}: until is before date")
        log.info(f"{name}: is taken to list all the coming deals, of every item.")

        known = [stem(flag) for flag in history.flags]
        others = [header for header in table.sheet.headers if header not in table.headers.values()]
        flags = np.zeros((len(start), len(known)))
        for header in (header for header in others if stem(header) in known):
            values = dict(read_control(table.sheet, table.chunk.table, header, table.decimal))
            if header not in values:
                raise InputError(f"{name}: column {header!r} must hold 1 and 0, or yes and no")
            written = keys(table.chunk.table[header]).is_valid().to_numpy()
            flags[:, known.index(stem(header))] = values[header] * written
        if unused := [repr(header) for header in others if stem(header) not in known]:
            log.warning(f"{name}: the sales have no flag like {', '.join(unused)}; not used.")
        if len(unused) == len(others) and "price" not in table.headers:
            listed = ", ".join(history.flags) or "none"
            raise InputError(f"{name}: has no price, nor any flag of the sales ({listed})")

        item, price = table.rows(pd.Index(history.items["sku"])), table.numbers("price", True)
        end = np.where(np.isnan(end), start + clock.step, end)
        entries = np.unique(np.c_[item, start, end, np.nan_to_num(price), flags][item >= 0], axis=0)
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
