"""Tables whose rows each have an item and a date: open orders, and the calendar of deals."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.clock import Clock
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, decimal_mark, keys, number_in, texts
from rqprice.files.headers import KEY_WORDS, stem
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Reading
from rqprice.history.dates import Calendar

HEADERS = {  # For each role that a column can have, its usual headers, in order of preference.
    "sku": KEY_WORDS,
    "quantity": "quantity qty units openquantity openqty orderquantity".split(),
    "due": "due duedate eta deliverydate expected expecteddate arrival date".split(),
    "date": "date from start startdate week day".split(),
    "until": "until to end enddate".split(),
    "price": "price dealprice promoprice saleprice".split(),
}


class DatedTable:
    """An open table with a column for each `needed` role. Any unreadable cell is an error."""

    def __init__(self, source: Source, needed: Collection[str], how: Reading) -> None:
        known = {word for words in HEADERS.values() for word in words}
        reading = Reading(how.decimal, how.encoding)
        self.sheet = open_sheet(source, reading, lambda header: stem(header) in known)
        self.chunk, stems = self.sheet.whole(), {stem(x): x for x in self.sheet.headers}
        usual = ((role, word) for role, words in HEADERS.items() for word in reversed(words))
        self.headers = {role: stems[word] for role, word in usual if word in stems}
        if missing := [role for role in needed if role not in self.headers]:
            raise InputError(f"{self.sheet.name}: has no column for {', '.join(missing)}")
        for row, why in self.chunk.faulty().items():
            raise InputError(f"{self.place(row)}: {why}")
        amounts = [self.headers[role] for role in ("quantity", "price") if role in self.headers]
        self.decimal = decimal_mark(self.sheet, self.chunk, amounts, how)

    def rows(self, names: pd.Index) -> Array:
        """The position of each line's item among the names, or −1, with a warning, if unknown."""
        own = keys(self.chunk.table[self.headers["sku"]]).to_pandas()
        first = pd.Series(np.arange(len(names)), names)[~names.duplicated()]
        rows = own.map(first).fillna(-1).to_numpy(int)
        if unknown := own[rows < 0].fillna("(blank)").unique().tolist():
            log.warning(f"{self.sheet.name}: {items_are(unknown)} unknown, and left out.")
        return rows

    def numbers(self, role: str, optional: bool = False) -> Array:
        """A column's amounts. An `optional` one must be above 0, and is NaN where it is blank."""
        if role not in self.headers:
            return np.full(len(self.chunk), np.nan)
        cells = coded(self.chunk.table[self.headers[role]])
        amounts = np.full(len(cells.labels), np.nan)
        for code, label in enumerate(cells.labels):
            with suppress(ValueError):
                amounts[code] = number_in(label, self.decimal)
        amounts[np.isinf(amounts) | (amounts < 0) | ((amounts == 0) & optional)] = np.nan
        wanted = "a number above 0" if optional else "0 or more"
        return self._refusing_unread(role, amounts[cells.codes], optional, wanted)

    def days(self, role: str, clock: Clock, optional: bool = False) -> Array:
        """A column's dates as day numbers. An `optional` one is NaN where it is blank."""
        if role not in self.headers:
            return np.full(len(self.chunk), np.nan)
        cells, calendar = coded(self.chunk.table[self.headers[role]]), clock.calendar
        if not calendar.numbered:  # This file may spell them in its own way.
            order = None if calendar.order == "ymd" else calendar.order
            dated = [self.headers[x] for x in ("date", "until", "due") if x in self.headers]
            labels = [x for header in dated for x in coded(self.chunk.table[header]).labels]
            try:
                calendar = Calendar(False, Calendar.of(labels, role, order).order, None)
            except InputError as error:
                raise InputError(f"{self.sheet.name}: {error}") from None
        days = np.array([np.nan if x is None else calendar.read(x) for x in cells.labels])
        wanted = "a period's number, as in the sales" if calendar.numbered else "a date"
        return self._refusing_unread(role, days[cells.codes] * clock.tick, optional, wanted)

    def place(self, row: int) -> str:
        """A row's file and line, for a message."""
        return f"{self.sheet.name}, {self.sheet.place} {self.chunk.lines[row]}"

    def _refusing_unread(self, role: str, values: Array, optional: bool, wanted: str) -> Array:
        cells = texts(self.chunk.table[self.headers[role]])
        blank = keys(cells).is_null().to_numpy()
        for row in np.flatnonzero(np.isnan(values) & ~(blank & optional)).tolist():
            shown = "blank" if blank[row] else repr(cells[row].as_py())
            raise InputError(f"{self.place(row)}: {role} is {shown}, but must be {wanted}")
        return values


class OpenOrders(NamedTuple):
    """Orders that have been placed and have not yet arrived."""

    row: Array  # The item's position in the catalogue.
    quantity: Array
    due: Array  # The day on which it is expected.

    @classmethod
    def read(cls, source: Source, names: pd.Index, clock: Clock, how: Reading) -> "OpenOrders":
        """Read a table of `sku`, `quantity` and `due`, for the catalogue's items of these names."""
        table = DatedTable(source, ("sku", "quantity", "due"), how)
        quantity, due, row = table.numbers("quantity"), table.days("due", clock), table.rows(names)
        return cls(row[row >= 0], quantity[row >= 0], due[row >= 0])
