"""What is already in the table: open orders, and a calendar of deals. All times are day numbers."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.repeated_keys import items_are
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, decimal_mark, keys, number_in, texts
from rqprice.files.headers import KEY_WORDS, stem
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Reading
from rqprice.history.controls import read_control
from rqprice.history.dates import EPOCH, Calendar
from rqprice.history.observations import History
from rqprice.inputs.fields import DAYS

HEADERS = {
    "sku": KEY_WORDS,
    "quantity": "quantity qty units openquantity openqty orderquantity".split(),
    "due": "due duedate eta deliverydate expected expecteddate arrival date".split(),
    "date": "date from start startdate week day".split(),
    "until": "until to end enddate".split(),
    "price": "price dealprice promoprice saleprice".split(),
}


@dataclass(frozen=True)
class Clock:
    """How dates are written, and the first day that the history does not cover."""

    calendar: Calendar
    step: float  # The days in one of the history's own periods.
    end: float

    @classmethod
    def of(cls, history: History | None) -> "Clock":
        """With no dated history, it is today."""
        if not (history and history.periods and history.calendar and history.last_date):
            return cls(Calendar(False, "ymd", None), 1.0, (dt.date.today() - EPOCH).days)
        calendar, periods = history.calendar, history.periods
        last, step = calendar.read(history.last_date), DAYS[periods.native or "week"]
        if calendar.numbered:
            return cls(calendar, step, (last + 1) * step)
        if periods.native == "week":  # A week's date is its first day.
            return cls(calendar, step, last + 7 - (last - periods.anchor) % 7 + 3)
        whole = np.datetime64(int(last), "D").astype(f"M8[{(periods.native or 'D')[0].upper()}]")
        return cls(calendar, step, float((whole + 1).astype("M8[D]").astype(int)))

    @property
    def tick(self) -> float:
        """The days from one date to the next."""
        return self.step if self.calendar.numbered else 1.0

    def today(self, given: object) -> float:
        """The day of the order."""
        return self.end if given is None else self.calendar.moment(given, "--today") * self.tick

    def write(self, day: float) -> str:
        """A day as a date."""
        return self.calendar.write(float(np.floor(day / self.tick + 1e-9)))


class DatedTable:
    """A table of dated rows about items. Any cell that cannot be read is an error."""

    def __init__(self, source: Source, needed: Collection[str], how: Reading) -> None:
        known = {word for words in HEADERS.values() for word in words}
        self.sheet = open_sheet(
            source, Reading(how.decimal, how.encoding), lambda x: stem(x) in known
        )
        self.chunk = self.sheet.whole()
        stems = {stem(header): header for header in self.sheet.headers}
        self.headers = {
            role: stems[word]
            for role, words in HEADERS.items()
            for word in words[::-1]
            if word in stems
        }
        if missing := [role for role in needed if role not in self.headers]:
            raise InputError(f"{self.sheet.name}: has no column for {', '.join(missing)}")
        for row, why in self.chunk.faulty().items():
            raise InputError(f"{self.place(row)}: {why}")
        amounts = [self.headers[role] for role in ("quantity", "price") if role in self.headers]
        self.decimal = decimal_mark(self.sheet, self.chunk, amounts, how)

    def rows(self, names: pd.Index) -> Array:
        """Each line's item, as its first position among the names, or −1."""
        own = keys(self.chunk.table[self.headers["sku"]]).to_pandas()
        first = pd.Series(np.arange(len(names)), names)[~names.duplicated()]
        found = own.map(first).fillna(-1).to_numpy(int)
        if unknown := own[found < 0].fillna("(blank)").unique().tolist():
            log.warning(
                f"{self.sheet.name}: {items_are(unknown[:5], len(unknown))} unknown, and left out."
            )
        return found

    def numbers(self, role: str, optional: bool = False) -> Array:
        """Amounts of 0 or more."""

        def read(label: object) -> float:
            try:
                return number_in(label, self.decimal)
            except ValueError:
                return np.nan

        cells = coded(self.chunk.table[self.headers[role]])
        found = np.array([read(label) for label in cells.labels])[cells.codes]
        found[np.isinf(found) | (found < 0) | ((found == 0) & (role == "price"))] = np.nan
        return self._checked(role, found, optional, "a number above 0" if optional else "0 or more")

    def days(self, role: str, clock: Clock, optional: bool = False) -> Array:
        """Dates."""
        cells, calendar = coded(self.chunk.table[self.headers[role]]), clock.calendar
        if not calendar.numbered:  # This file may spell them in its own way.
            order = None if calendar.order == "ymd" else calendar.order
            dated = [self.headers[x] for x in ("date", "until", "due") if x in self.headers]
            labels = [x for header in dated for x in coded(self.chunk.table[header]).labels]
            try:
                calendar = Calendar(False, Calendar.of(labels, role, order).order, None)
            except InputError as error:
                raise InputError(f"{self.sheet.name}: {error}") from None
        found = np.array([np.nan if x is None else calendar.read(x) for x in cells.labels])
        wanted = "a period's number, as in the sales" if calendar.numbered else "a date"
        return self._checked(role, found[cells.codes] * clock.tick, optional, wanted)

    def _checked(self, role: str, found: Array, optional: bool, wanted: str) -> Array:
        cells = texts(self.chunk.table[self.headers[role]])
        blank = keys(cells).is_null().to_numpy()
        for row in np.flatnonzero(np.isnan(found) & ~(blank & optional)).tolist():
            shown = "blank" if blank[row] else repr(cells[row].as_py())
            raise InputError(f"{self.place(row)}: {role} is {shown}, but must be {wanted}")
        return found

    def place(self, row: int) -> str:
        """Where a row is."""
        return f"{self.sheet.name}, {self.sheet.place} {self.chunk.lines[row]}"


def read_open_orders(source: Source, names: pd.Index, clock: Clock, how: Reading) -> pd.DataFrame:
    """`row`, `quantity` and `due`."""
    table = DatedTable(source, ("sku", "quantity", "due"), how)
    found = {"quantity": table.numbers("quantity"), "due": table.days("due", clock)}
    return pd.DataFrame({"row": table.rows(names), **found}).query("row >= 0")


def read_calendar(
    source: Source, names: pd.Index, clock: Clock, flags: Collection[str], how: Reading
) -> pd.DataFrame:
    """`row`, `start`, `end`, `price`, and "flag X" for each of the history's flags that it sets."""
    table = DatedTable(source, ("sku", "date"), how)
    name, start = table.sheet.name, table.days("date", clock)
    end = np.full(len(start), np.nan)
    if "until" in table.headers:
        end = table.days("until", clock, optional=True) + clock.tick
    for row in np.flatnonzero(end <= start).tolist():
        raise InputError(f"{table.place(row)}: until is before date")
    log.info(f"{name}: is taken to list all the coming deals, of every item.")
    found = {"start": start, "end": np.where(np.isnan(end), start + clock.step, end)}
    found["price"] = table.numbers("price", True) if "price" in table.headers else start * np.nan
    by_stem, unused = {stem(flag): flag for flag in flags}, []
    for header in (x for x in table.sheet.headers if x not in table.headers.values()):
        if stem(header) in by_stem:
            values = dict(read_control(table.sheet, table.chunk.table, header, table.decimal))
            if header not in values:
                raise InputError(f"{name}: column {header!r} must hold 1 and 0, or yes and no")
            found[f"flag {by_stem[stem(header)]}"] = values[header] * ~np.asarray(
                keys(table.chunk.table[header]).is_null()
            )
        else:
            unused.append(header)
    if unused:
        log.warning(
            f"{name}: the sales have no flag like {', '.join(map(repr, unused))}; not used."
        )
    if len(found) == 3 and "price" not in table.headers:
        raise InputError(
            f"{name}: has no price, nor any flag of the sales ({', '.join(flags) or 'none'})"
        )
    return pd.DataFrame({"row": table.rows(names), **found}).query("row >= 0").drop_duplicates()


def recorded_calendar(history: History, item: Array, flags: Collection[str]) -> pd.DataFrame:
    """A history's own prices and flags, as if they had been known in advance."""
    clock, days = Clock.of(history), history.period_days
    start = clock.end + (history.time - history.last_period - 1) * days
    price = history.price if history.shelf is None else history.shelf
    found = {"item": history.item, "start": start, "end": start + days}
    found["price"] = price if history.priced else price * np.nan
    found |= {f"flag {name}": history.controls[name] for name in flags}
    rows = pd.DataFrame({"row": np.arange(len(item)), "item": item})
    return rows.merge(pd.DataFrame(found)).drop(columns="item")
