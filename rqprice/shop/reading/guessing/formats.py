"""How a file writes its numbers and dates, and which texts stand for an empty cell."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rqprice.errors import InputError
from rqprice.files.arrow_types import is_text
from rqprice.files.cells import coded, decimal_mark, texts
from rqprice.inputs.headers import words
from rqprice.inputs.quantities import Decimal, decimal_marks
from rqprice.shop.reading.dates import is_endless, numeric_parts, without_year
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.values import values_of
from rqprice.shop.reading.guessing.vocabulary import hints_at, says
from rqprice.shop.reading.rows import without_times

LEAST_CELLS = 3  # Fewer cells with a mark of their own are slips of the keyboard.


def guess_decimal(guess: Guess, roles: Sequence[str]) -> None:
    """The decimal mark that the columns of these roles show or, failing that, the others do.

    One export can have `3,0` units at `$15.00`. Where some columns plainly have a point and others
    a comma, each keeps its own.
    """
    description = guess.description
    chunk = guess.sample.chunk
    marks: dict[str, Decimal] = {}
    for role in roles:
        mark = decimal_mark(chunk, description.headers(role))
        if mark and not description.columns[role].decimal and _is_firm(guess, role, mark):
            marks[role] = mark
    if len(set(marks.values())) > 1:
        for role, mark in marks.items():
            guess.restate(role, decimal=mark)
        if description.reading.decimal is None:
            for role in (role for role in roles if guess.header(role) and role not in marks):
                guess.restate(role, decimal=description.columns[role].decimal or "unknown")
    elif description.reading.decimal is None:
        headers = [header for role in roles for header in description.headers(role)]
        mark = decimal_mark(chunk, headers)
        typed = [header for header in headers if is_text(chunk.table[header].type)]
        if mark is None and any("," in "".join(guess.sample.labels(x)) for x in typed):
            mark = decimal_mark(chunk, filter(guess.sample.holds_numbers, guess.free))
        description.reading = replace(description.reading, decimal=mark)  # type: ignore[arg-type]
        if mark is None and description.reading.delimiter != ";":
            _ask_about_three_decimals(guess, roles)


def _ask_about_three_decimals(guess: Guess, roles: Sequence[str]) -> None:
    """In most languages but English, 46.800 has a thousands mark and no decimals."""
    for role in filter(guess.header, roles):
        header = str(guess.header(role))
        pointed = [cell for cell in guess.sample.labels(header) if "." in cell]
        ambiguous = pointed and all(len(decimal_marks(cell)) == 2 for cell in pointed)
        typed = is_text(guess.sample.chunk.table[header].type)
        if ambiguous and typed and guess.role(role).is_foreign(header):
            why = (
                f"cannot tell the decimal mark of {pointed[0]} under {header!r}; say comma if the "
                "point marks thousands"
            )
            guess.ask("decimal", why, ["comma", "point"], "--decimal")


def guess_date_order(guess: Guess, roles: Sequence[str], fallback: str | None) -> None:
    """The order of day, month and year that the file's dates show, or else the `fallback`."""
    description = guess.description
    table = guess.file.whole().table
    own = [header for role in roles for header in description.headers(role)]
    if description.date_order or not own:
        return
    labels = set()
    for header in own:
        if is_text(table[header].type):
            labels |= set(without_times(table[header]).unique().drop_null().to_pylist())
    if description.holds == "sales":
        _refuse_days_without_year(guess, labels)
    if not any(map(_parts, labels)):
        return
    if not (order := _order(labels)):
        dated = filter(guess.sample.holds_dates, guess.free)
        order = _order(labels.union(*map(guess.sample.labels, dated))) or fallback
    description.date_order = order
    if order is None:
        why = (
            f"cannot tell day, month and year apart in dates such as {min(filter(_parts, labels))}"
        )
        guess.ask("date_order", why, ["dmy", "mdy", "ymd"], "--date-order")


def guess_dated_by(guess: Guess) -> None:
    """Whether the date's header says that it starts its period or ends it, as "W/E" does."""
    header = guess.header("date")
    if header and guess.description.dated_by is None:
        said = [end for end in ("start", "end") if hints_at(f"period_{end}", header)]
        if said and not {"time", "shift"} & set(words(header)):
            guess.description.dated_by = said[0]


def guess_empty_texts(guess: Guess, role: str, what: str, blank: str | None = None) -> None:
    """Take the cells of a role that say `what` for empty ones, which then mean `blank`."""
    if guess.description.complete or not guess.header(role):
        return
    headers = guess.description.headers(role)
    worded = (x for x in headers if is_text(guess.file.first.table[x].type))
    cells = {cell for header in worded for cell in values_of(guess, header) if cell[:1].isalpha()}
    if empty := sorted(cell for cell in cells if says(what, cell)):
        guess.restate(role, empty=tuple(empty), blank=blank)


def _is_firm(guess: Guess, role: str, mark: Decimal) -> bool:
    """Whether enough of a role's cells can be read with this mark only."""
    cells = coded(texts(guess.sample.chunk.table[str(guess.header(role))][:2000]))
    only = np.array([x is not None and decimal_marks(x) == [mark] for x in cells.labels])
    return bool(only[cells.codes].sum() >= min(LEAST_CELLS, len(cells)))


def _parts(label: str) -> tuple[str, ...] | None:
    """A date's three numbers. A day and a month with no year are told apart like those with one."""
    if is_endless(label):
        return None
    return numeric_parts(f"{label.rstrip('.')} 2000" if without_year(label) else label)


def _order(labels: set[str]) -> str | None:
    """The order that some dates show. A few that disagree with twenty times as many are slips."""
    triples = [parts for parts in map(_parts, labels) if parts]
    first, second, third = np.array(triples, int).T
    day_first, month_first = (first > 12).sum(), (second > 12).sum()
    may_start_with_year = (
        third.max() <= 31
        and not month_first
        and len(set(third)) > max(len(set(first)), 5)
        and all(len(parts[0]) == 2 for parts in triples)
    )
    if may_start_with_year or 20 * min(day_first, month_first) >= max(day_first, month_first):
        return None
    return "dmy" if day_first > month_first else "mdy"


def _refuse_days_without_year(guess: Guess, labels: set[str]) -> None:
    """Jul-24 may be a month of 2024. But where such numbers run past this year, they are days."""
    if labels and all(without_year(label) == "words" for label in labels):
        latest = max(int(re.sub(r"\D", "", label)) for label in labels)
        if dt.date.today().year - 1999 < latest <= 31:
            why = f"dates such as {min(labels)!r} have no year; export them with it"
            raise InputError(f"{guess.file.name}, column {guess.header('date')!r}: {why}")
