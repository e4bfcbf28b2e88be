"""Infer a file's decimal mark and date order, and which placeholder texts mean an empty cell."""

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
from rqprice.shop.reading.dates import is_open_ended_date, numeric_parts, without_year
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.values import values_of
from rqprice.shop.reading.guessing.vocabulary import hints_at, says
from rqprice.shop.reading.rows import without_times

MIN_DECISIVE_CELLS = (
    3  # Cells needed to establish a column's decimal mark; fewer may be typing errors.
)


def guess_decimal(guess: Guess, roles: Sequence[str]) -> None:
    """Infer the decimal mark (point or comma) of the columns with these `roles`, and record it.

    If those columns are ambiguous, the file's unassigned numeric columns decide. One export can
    have `3,0` units at `$15.00`, so when columns clearly differ, the mark is recorded per column.

    Updates `guess.description` in place. A role is what a column is used for, such as "units".
    """
    description = guess.description
    chunk = guess.sample.chunk
    marks: dict[str, Decimal] = {}
    for role in roles:
        mark = decimal_mark(chunk, description.headers(role))
        if (
            mark
            and not description.columns[role].decimal
            and _has_clear_decimal_mark(guess, role, mark)
        ):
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
    """Ask for the decimal mark if a column with a non-English header has numbers like 46.800.

    In many languages other than English, that point is a thousands separator.
    """
    for role in filter(guess.header, roles):
        header = str(guess.header(role))
        pointed = [cell for cell in guess.sample.labels(header) if "." in cell]
        ambiguous = pointed and all(len(decimal_marks(cell)) == 2 for cell in pointed)
        typed = is_text(guess.sample.chunk.table[header].type)
        if ambiguous and typed and guess.role(role).is_foreign(header):
            why = (
                f"cannot tell the decimal mark of {pointed[0]} in column {header!r}; choose "
                "comma if the point separates thousands, or point if it starts the decimals"
            )
            guess.ask("decimal", why, ["comma", "point"], "--decimal")


def guess_date_order(guess: Guess, roles: Sequence[str], fallback: str | None) -> None:
    """Infer the order of day, month and year in the columns with these `roles`, and record it.

    If those columns are ambiguous, try the file's other date columns, then `fallback` ("dmy", "mdy"
    or "ymd"), and finally record a question for the user.
    """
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
    if not any(map(_date_parts, labels)):
        return
    if not (order := _infer_date_order(labels)):
        dated = filter(guess.sample.holds_dates, guess.free)
        order = _infer_date_order(labels.union(*map(guess.sample.labels, dated))) or fallback
    description.date_order = order
    if order is None:
        why = (
            "cannot tell day, month and year apart in dates such as "
            f"{min(filter(_date_parts, labels))}; choose the order in which they are written (dmy "
            "means day, month, year)"
        )
        guess.ask("date_order", why, ["dmy", "mdy", "ymd"], "--date-order")


def guess_dated_by(guess: Guess) -> None:
    """Infer from the date column's header whether each date is the start or the end of its period.

    For example, "W/E" (week ending) sets the description's `dated_by` to "end".
    """
    header = guess.header("date")
    if header and guess.description.dated_by is None:
        said = [end for end in ("start", "end") if hints_at(f"period_{end}", header)]
        if said and not {"time", "shift"} & set(words(header)):
            guess.description.dated_by = said[0]


def guess_empty_texts(guess: Guess, role: str, what: str, blank: str | None = None) -> None:
    """Record in `guess.description` which texts in the columns of `role` mean an empty cell.

    `what` names the pattern in the `cells` table of `vocabulary.toml` that the placeholders match.
    `blank`, if given, is the value to use for an empty cell.
    """
    if guess.description.complete or not guess.header(role):
        return
    headers = guess.description.headers(role)
    worded = (x for x in headers if is_text(guess.file.first.table[x].type))
    cells = {cell for header in worded for cell in values_of(guess, header) if cell[:1].isalpha()}
    if empty := sorted(cell for cell in cells if says(what, cell)):
        guess.restate(role, empty=tuple(empty), blank=blank)


def _has_clear_decimal_mark(guess: Guess, role: str, mark: Decimal) -> bool:
    """Return whether enough cells of the role's column parse only with the decimal mark `mark`."""
    cells = coded(texts(guess.sample.chunk.table[str(guess.header(role))][:2000]))
    only = np.array([x is not None and decimal_marks(x) == [mark] for x in cells.labels])
    return bool(only[cells.codes].sum() >= min(MIN_DECISIVE_CELLS, len(cells)))


def _date_parts(label: str) -> tuple[str, ...] | None:
    """Split a numeric date into its three numbers, as text, or return None if it has no such form.

    A date with no year is given a dummy year, so that its day and month can still be told apart.
    """
    if is_open_ended_date(label):
        return None
    return numeric_parts(f"{label.rstrip('.')} 2000" if without_year(label) else label)


def _infer_date_order(labels: set[str]) -> str | None:
    """Return "dmy" or "mdy" as inferred from the date texts `labels`, or None if ambiguous.

    A number above 12 must be a day. Dates that contradict the majority are ignored as data entry
    errors if they are outnumbered by more than 20 to 1.
    """
    triples = [parts for parts in map(_date_parts, labels) if parts]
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
    """Raise `InputError` if sales dates such as "Jul-24" are a month and a day with no year.

    "Jul-24" could mean July 2024. The numbers are taken to be days if the largest is at most 31 and
    would, as a year, lie in the future.
    """
    if labels and all(without_year(label) == "words" for label in labels):
        latest = max(int(re.sub(r"\D", "", label)) for label in labels)
        if dt.date.today().year - 1999 < latest <= 31:
            why = (
                f"dates such as {min(labels)!r} have no year; export the sales again with full "
                "dates"
            )
            raise InputError(f"{guess.file.name}, column {guess.header('date')!r}: {why}")
