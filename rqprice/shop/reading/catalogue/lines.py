"""A table whose columns have roles, and an account of each of its rows that is left out.

Stock files, open orders and the calendar of deals are all read through this.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, decimal_mark, keys, number_in, split_numbers
from rqprice.files.headers import plain, stem, words
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.inputs.quantities import BLANKS, Decimal, has_currency
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.column_roles import (
    NO_DATE,
    ColumnChooser,
    Columns,
    Named,
    TableKind,
    is_usual,
)
from rqprice.shop.reading.exports import Export, known_headers, recognised
from rqprice.shop.reading.history.dates import Calendar, is_endless, nearest_day, without_year
from rqprice.shop.reading.history.left_out import LeftOut
from rqprice.shop.reading.history.sample import Sample

NOT_STOCKED = ("not stocked", "parent")  # What Shopify and WooCommerce write for no figure.
_SPAN_OF_DAYS = re.compile(r"\d\d?\s*(-|–|to)\s*\d\d?\s+[^\W\d]")  # As in "7-20 July".


@dataclass(frozen=True)
class LineOptions:
    """What the user has said about how to read these tables."""

    reading: Reading = Reading()
    named: Named = field(default_factory=dict)
    date_order: str | None = None
    filters: Mapping[str, Sequence[tuple[str, str]]] = field(default_factory=dict)  # keep, drop.


class Lines:
    """A whole table. Its `chooser` settles the roles, and `kept` marks the rows still in use."""

    def __init__(
        self,
        sheet: Sheet,
        chunk: Chunk,
        kind: TableKind,
        how: LineOptions,
        taken: Sequence[str] = (),
    ) -> None:
        self.sheet, self.chunk, self._how = sheet, chunk, how
        self.sample = Sample(sheet, chunk, how.reading)
        self.export: Export | None = recognised(sheet.headers, kind)
        self.chooser = ColumnChooser(self.sample, kind, taken)
        self.kept, self._left_out = np.ones(len(chunk), bool), LeftOut()
        self.filtered: list[str] = []  # The headers to which a --keep or a --drop applies.
        self.chosen_by_user: list[str] = []  # Those whose --keep replaces our rules for statuses.

    @classmethod
    def open(cls, source: Source, kind: TableKind, how: LineOptions) -> "Lines":
        """Read a file or a frame, without yet choosing its columns."""
        named = {plain(header) for headers in how.named.values() for header in headers}

        def known(header: str) -> bool:
            return (
                plain(header) in named
                or is_usual(header, kind)
                or stem(header) in known_headers(kind)
            )

        sheet = open_sheet(source, Reading(how.reading.decimal, how.reading.encoding), known)
        return cls(sheet, sheet.whole(), kind, how)

    @property
    def columns(self) -> Columns:
        """The headers that have each role."""
        return self.chooser.columns

    def choose_certain(self) -> None:
        """Take the columns that are named, or that have a usual header."""
        self.chooser.take_certain(self._how.named, self.export)

    def header(self, role: str) -> str | None:
        """The first column that has a role."""
        return next(iter(self.columns.get(role, ())), None)

    def require(self, role: str, meaning: str) -> None:
        """Stop unless some column has this role, if only by its contents."""
        self.chooser.take_by_contents(role)
        if not self.header(role):
            has = ", ".join(map(repr, self.sheet.headers[:20]))
            raise InputError(
                f"{self.sheet.name}: has no column for {role} ({meaning}). Name it with --column "
                f"{role}=HEADER; the file has {has}"
            )

    def codes(self, header: str) -> pd.Series:
        """A column's trimmed text, with NaN only where it is empty. An item may be called NA."""
        return keys(self.chunk.table[header]).to_pandas().astype("str")

    def texts(self, header: str | None, shared_by: str = "") -> pd.Series:
        """A column's trimmed text, with NaN for blank.

        Many exports say something of an order, or of a product, on its first row alone. If a column
        has the role `shared_by`, the rows that it groups take such a cell from the row above.
        """
        if header is None:
            return pd.Series(None, range(len(self.chunk)), "str")
        cells = self.codes(header).mask(lambda cells: cells.str.lower().isin(BLANKS))
        cells = cells.mask(cells.str.startswith(NO_DATE).fillna(False))
        if group := self.header(shared_by):
            first = ~(groups := self.texts(group).ffill()).duplicated()
            if cells[~first].isna().all():
                cells = cells.groupby(groups).ffill().fillna(cells)
        return cells

    def numbers(self, role: str, counts: bool = True) -> tuple[Array, dict[int, str]]:
        """The sum of a role's columns, NaN where all are blank; and why each bad cell is so."""
        total, faults = np.full(len(self.chunk), np.nan), dict[int, str]()
        for header in self.columns.get(role, ()):
            values, rest = split_numbers(self.chunk, header, decimal := self.decimal(header))
            read, bad = np.full(len(rest.labels) if rest else 0, np.nan), {}
            for code, label in enumerate(rest.labels if rest else ()):
                try:
                    if counts and has_currency(str(label)):
                        raise ValueError("which is a value in money, and not a number of units")
                    if str(label).strip().lower() not in NOT_STOCKED:
                        read[code] = number_in(_bare(label), decimal)
                except ValueError as error:
                    bad[code] = f"{role} is {str(label)[:60]!r}, {error}"
            if rest:
                values = np.where(np.isnan(values), read[rest.codes], values)
                rows = np.flatnonzero(np.isin(rest.codes, list(bad))).tolist()
                faults |= {row: bad[rest.codes[row]] for row in rows}
            for row in np.flatnonzero(np.abs(values) > 1e15).tolist():
                faults[row] = f"{role} is {values[row]:g}, which is too large"
            total = np.where(np.isnan(total), values, total + np.nan_to_num(values))
        return total, faults

    def amounts(self, role: str, counts: bool = True) -> Array:
        """`numbers`, in a table where a bad or negative one in a row that is kept stops the run."""
        values, faults = self.numbers(role, counts)
        for row in np.flatnonzero(values < 0).tolist():
            faults[row] = f"{role} is {values[row]:g}, but must be 0 or more"
        self.refuse(faults)
        return values

    def days(self, role: str, clock: Clock, today: float) -> tuple[Array, dict[int, str]]:
        """A role's dates as day numbers, with NaN for blank and ∞ for "no end"; and the bad cells.

        A date with no year is the nearest such day to `today`.
        """
        texts, calendar = self.texts(self.header(role), shared_by="order"), clock.calendar
        if texts.isna().all():
            return np.full(len(texts), np.nan), {}
        calendar = calendar if calendar.numbered else self._calendar(role, clock)
        days, guessed = {}, {}
        for text in texts.dropna().unique():
            if _SPAN_OF_DAYS.match(text):
                days[text] = np.nan
            elif not calendar.numbered and without_year(text):
                days[text] = guessed[text] = nearest_day(text, calendar.order, today)
            else:
                days[text] = np.inf if is_endless(text) else calendar.read(text) * clock.tick
        if example := next((text for text, day in guessed.items() if day == day), None):
            said = f"{example!r} has no year, and is taken for {clock.write(guessed[example])}"
            log.warning(f"{self.sheet.name}: {said}, the nearest such day.")
        read = texts.map(days).to_numpy(float)
        wanted = "a period's number, as in the sales" if calendar.numbered else "a date"
        bad = np.flatnonzero(np.isnan(read) & texts.notna()).tolist()
        return read, {row: f"{role} is {texts[row]!r}, but must be {wanted}" for row in bad}

    def excluded_by_filters(self) -> list[tuple[str, str, Array]]:
        """For each --keep or --drop on one of the columns: its header, reason and excluded rows."""
        excluded = []
        for kind, filters in self._how.filters.items():
            for header in self.sheet.headers:
                wanted = [
                    x.strip().casefold() for name, x in filters if plain(name) == plain(header)
                ]
                if not wanted:
                    continue
                holds = (
                    self.texts(header, shared_by="order")
                    .fillna("")
                    .str.casefold()
                    .isin(wanted)
                    .to_numpy()
                )
                # Each file has statuses of its own, so one that it never has is another file's.
                if holds.any() or not has_statuses(header):
                    self.filtered.append(header)
                    self.chosen_by_user += [header] * (kind == "keep")
                    why = f"not kept by {header!r}" if kind == "keep" else f"dropped by {header!r}"
                    excluded.append((header, why, ~holds if kind == "keep" else holds))
        return excluded

    def leave_out(self, rows: Array, reason: str) -> None:
        """Stop using some rows, and count those that were still in use."""
        self._left_out.add(reason, (rows & self.kept).sum())
        self.kept &= ~rows

    def refuse(self, faults: Mapping[int, str]) -> None:
        """Stop at the first of these faults that is in a row still in use."""
        for row in (row for row in sorted(faults) if self.kept[row]):
            raise InputError(f"{self.locate(row)}: {faults[row]}")

    def warn(self, rows: Array, what: str) -> None:
        """Warn of any of these rows that are still in use, and say where the first ones are."""
        if lines := self.chunk.lines[rows & self.kept].tolist():
            shown = ", ".join(map(str, lines[:5])) + f" and {len(lines) - 5:,} more" * (
                len(lines) > 5
            )
            log.warning(
                f"{self.sheet.name}, {self.sheet.place}{'s' * (len(lines) > 1)} {shown}: {what}."
            )

    def locate(self, row: int) -> str:
        """A row's file and line, for a message."""
        return f"{self.sheet.name}, {self.sheet.place} {self.chunk.lines[row]}"

    def report(self, unused: Sequence[str], may_matter: Collection[str] = ()) -> None:
        """Say which columns were taken and which were not, and what became of the rows.

        A free column whose header has a word that `may_matter` earns a warning.
        """
        said = "; ".join(
            f"{role.replace('_', ' ') if role not in ('on_hand', 'on_order') else role} from "
            + ", ".join(map(repr, headers))
            for role, headers in self.columns.items()
            if headers
        )
        system = f"is an export of {self.export.system}, with " if self.export else ""
        unused = [repr(header) for header in unused if header not in self.filtered]
        rest = f" Not used: {', '.join(unused[:20])}{', …' * (len(unused) > 20)}." * bool(unused)
        log.info(f"{self.sheet.name}: {system}{said}.{rest}")
        if self._left_out.counts:
            self._left_out.report(self.sheet.name, len(self.chunk))
        for header in (x for x in self.chooser.free if set(words(x)) & set(may_matter)):
            if set(self.sample.labels(header)) - {"0"} and header not in self.filtered:
                log.warning(
                    f"{self.sheet.name}: {header!r} is not used, but may bear on the order."
                )

    def decimal(self, header: str) -> Decimal:
        """The decimal mark that a column shows or, failing that, the one that the others show."""
        how = self._how.reading
        if (own := decimal_mark(self.sheet, self.chunk, [header], how)) in ("point", "comma"):
            return own
        if not any(mark in str(x) for x in coded(self.chunk.table[header]).labels for mark in ".,"):
            return own
        key = self.columns.get("sku", ())
        others = [x for x in self.chooser.free + self._roled if x not in key]
        numeric = [x for x in others if self.sample.numbers(x) is not None]
        return decimal_mark(self.sheet, self.chunk, numeric, how)

    @property
    def _roled(self) -> list[str]:
        return [header for headers in self.columns.values() for header in headers]

    def _calendar(self, role: str, clock: Clock) -> Calendar:
        """The order of day and month that this file's dates show, else the user's or the sales'."""
        own = {self.header(each) for each in (role, "date", "until", "due", "placed")}
        dated = [x for x in self.sheet.headers if x in own or self.sample.holds_dates(x)]
        labels = [x for header in dated for x in self.sample.labels(header) if not is_endless(x)]
        # Day and month with no year are told apart like those with one.
        labels = [f"{x.rstrip('.')} 2000" if without_year(x) else x for x in labels]
        header = self.header(role) or role
        try:
            return Calendar(False, Calendar.of(labels, header, None).order, None)
        except InputError as error:
            sales_order = clock.calendar.order if clock.calendar.order != "ymd" else None
            if order := self._how.date_order or sales_order:
                return Calendar(False, order, None)
            raise InputError(f"{self.sheet.name}: {error}") from None


def _bare(cell: object) -> object:
    """A cell without the word that may follow its number, as in "20 pcs" and "20% off"."""
    return (
        re.sub(r"\s*(pcs?|pieces|ea|each|off)\.?$", "", cell, flags=re.I)
        if isinstance(cell, str)
        else cell
    )


def has_statuses(header: str) -> bool:
    """Whether a header is that of a column of statuses."""
    return "status" in stem(header) or stem(header) == "state"
