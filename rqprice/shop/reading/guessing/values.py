"""Infer what each value means in a column of statuses, locations or units of measure.

A meaning is `USE`, `DROP`, `ASK`, `PACKS`, a multiplier written as text, or a state such as
"on_order". A row is dropped or multiplied only if the whole cell matches a known pattern. If the
cell is merely suggestive, the user is asked.
"""

import shlex
from collections.abc import Callable

import numpy as np
import pandas as pd

from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.inputs.headers import words
from rqprice.inputs.quantities import BLANKS, YES_OR_NO
from rqprice.shop.reading.dates import is_date
from rqprice.shop.reading.description import ASK, BLANK, DROP, OTHER, PACKS, USE
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.vocabulary import hints_at, only_hints_at, says, says_any
from rqprice.wording import first_few

# For a column with more distinct values, only the exceptions to the default are listed.
MAX_LISTED = 25


def values_of(guess: Guess, header: str) -> list[str]:
    """Return the sorted distinct non-blank values of a column, over the whole file."""
    return sorted(keys(guess.file.whole().table[header]).unique().drop_null().to_pylist())


def record_value_meanings(
    guess: Guess, header: str, meaning_of: Callable[[str], str]
) -> dict[str, str]:
    """Store and return the meaning of each value in the column `header`, from `meaning_of`.

    A meaning says how to treat the rows with that value, such as `USE` (count them), `DROP` (leave
    them out) or `ASK` (record a question for the user). The mapping is stored in
    `guess.description.values`.
    """
    listed = {value: meaning_of(value) for value in values_of(guess, header)}
    if len(listed) > MAX_LISTED:
        usual = DROP if is_event_column(header) else USE
        listed = {value: meant for value, meant in listed.items() if meant != usual}
        listed[OTHER] = usual
    if ambiguous := [value for value, meant in listed.items() if meant == ASK]:
        which = first_few(list(map(repr, ambiguous)), 4)
        why = (
            f"cannot tell whether to count the rows whose {header!r} is {which}; choose whether "
            "to keep or drop them"
        )
        guess.ask(header, why, flag="--keep or --drop")
    guess.description.values = (guess.description.values or {}) | {header: listed}
    return listed


def record_status_meanings(
    guess: Guess, header: str, meaning_of: Callable[[str], str | None]
) -> dict[str, str]:
    """Store and return the meanings of a status column's values, handling unknown statuses.

    `meaning_of` returns None for an unknown value. The user is asked about unknown values, with
    three exceptions in which their rows are counted: the only unknown value is the commonest value,
    or the file is a known system's export (both with a warning), or the column has over
    `MAX_LISTED` values. A column such as "State" with no known value is left unused.
    """
    values = values_of(guess, header)
    unknown = [value for value in values if meaning_of(value) is None]
    if values and unknown == values and not hints_at("status", header):
        return {}
    cells = guess.sample.cells(header)
    commonest = cells.labels[
        int(np.bincount(cells.codes % len(cells.labels), minlength=1).argmax())
    ]
    is_known_system = guess.export is not None
    harmless = is_known_system or len(values) > MAX_LISTED or unknown == [commonest]
    if unknown and harmless and len(values) <= MAX_LISTED:
        flag = shlex.quote(f"{header}={unknown[0]}")
        log.warning(
            f"{guess.file.name}: the rows whose {header!r} is {', '.join(map(repr, unknown))} "
            "are counted, although that status is not recognised. To leave them out, say "
            f"--drop {flag}."
        )
    return record_value_meanings(
        guess, header, lambda cell: meaning_of(cell) or (USE if harmless else ASK)
    )


def is_event_column(header: str) -> bool:
    """Return whether a header, such as "Cancelled at", names an event that only some rows have."""
    return hints_at("marks", header) and "status" not in words(header)


def is_set(cell: str) -> bool:
    """Return whether a cell in a column like "Cancelled at" is other than blank, 0 or "no"."""
    return (
        YES_OR_NO.get(cell.lower()) != "no"
        and cell.lower() not in BLANKS
        and bool(cell.strip("0.-: "))
    )


def guess_sales_statuses(guess: Guess, header: str) -> None:
    """Record which values of a status column mark rows that were not sales, and so are dropped."""

    def meaning_of(cell: str) -> str | None:
        if is_event_column(header):
            return DROP if is_set(cell) else USE
        if says("cancelled", cell) or (hints_at("type", header) and says("account_entry", cell)):
            return DROP
        if says("returned", cell) and lists_returns_as_sales(guess, header):
            return DROP
        if says("maybe_no_sale", cell):
            of_the_row = only_hints_at("of_the_order", header)
            return DROP if of_the_row or lists_transaction_types(guess, header) else ASK
        is_known = says_any(cell, "sold", "returned", "sale_document") or cell.lower() in BLANKS
        return USE if is_known else None

    listed = record_status_meanings(guess, header, meaning_of)
    if is_event_column(header) and not (listed and guess.sample.holds_flags(header)):
        kept = {value: USE for value, meant in listed.items() if meant == USE}
        listed.clear()
        listed.update(kept | {OTHER: DROP})
    # A flag applies to one line, whereas a date may apply to the whole order.
    elif is_event_column(header):
        listed[BLANK] = USE
    guess.description.dropped_as[header] = "cancelled, voided or failed"
    if lists_returns_as_sales(guess, header):
        guess.description.dropped_as[header] = "returned or cancelled"
    elif any(says("account_entry", value) for value in listed if listed[value] == DROP):
        guess.description.dropped_as[header] = f"not a sale, going by {header!r}"


def lists_transaction_types(guess: Guess, header: str) -> bool:
    """Return whether a column separates sales from other transactions, such as quotes or returns.

    The column must have a value such as "Invoice", and either a header such as "Type" or a value
    for another kind of transaction.
    """
    labels = guess.sample.labels(header)
    if "payment" in words(header) or not any(says("sale_document", label) for label in labels):
        return False
    about_the_row = len(words(header)) == 1 or only_hints_at("of_the_order", header)
    has_others = any(says_any(label, "returned", "maybe_no_sale") for label in labels)
    return (hints_at("type", header) and about_the_row) or (
        has_others and not guess.role("status").score(header)
    )


def lists_returns_as_sales(guess: Guess, header: str) -> bool:
    """Return whether a transaction type column marks returns whose quantities are not negative.

    A status of "refunded" does not qualify, since it is attached to the original sale.
    """
    by_header = "type" in words(header) and only_hints_at("of_the_order", header)
    if not (by_header or lists_transaction_types(guess, header)):
        return False
    cells = guess.sample.cells(header)
    units = guess.header("units")
    returns = [code for code, label in enumerate(cells.labels[:-1]) if says("returned", label)]
    rows = np.isin(cells.codes, returns)
    return bool(rows.any() and not (units and (guess.sample.numbers(units)[rows] < 0).any()))


def guess_order_statuses(guess: Guess, header: str) -> None:
    """Record which values of a status column mark purchase order lines with nothing left to come.

    A column of received or outstanding quantities overrides an inconclusive status like "billed".
    """
    counted = guess.header("received") or guess.header("outstanding")

    def meaning_of(cell: str) -> str | None:
        if says_any(cell, "cancelled", "maybe_no_sale", "not_placed"):
            return DROP
        if hints_at("of_the_bill", header):
            return USE
        if is_event_column(header) and is_set(cell):
            is_a_tick = len(cell) == 1 or cell.lower() in YES_OR_NO
            return DROP if is_a_tick or is_date(cell) or says("has_come", cell) else USE
        if says("has_come", cell) or (says("may_have_come", cell) and not counted):
            return DROP
        if says("partly_received", cell):
            return "partly_received"
        return (
            USE
            if is_event_column(header) or says_any(cell, "still_open", "may_have_come")
            else None
        )

    listed = record_status_meanings(guess, header, meaning_of)
    if is_event_column(header):  # The event applies to single lines, not to the whole order.
        listed[BLANK] = USE


def guess_deal_statuses(guess: Guess, header: str) -> None:
    """Record which values of a calendar's status column mark promotions that will not run."""

    def meaning_of(cell: str) -> str:
        if (answer := YES_OR_NO.get(cell.lower())) and "status" not in words(header):
            return DROP if (answer == "no") == hints_at("enabling", header) else USE
        off = says_any(cell, "cancelled", "maybe_no_sale", "called_off")
        return DROP if off else USE

    record_value_meanings(guess, header, meaning_of)


def stock_status_meaning(cell: str) -> str:
    """Classify a stock status or location as "on_order", `DROP` (unsellable) or `USE` (on hand)."""
    if says("on_its_way", cell):
        return "on_order"
    return DROP if says("unsellable", cell) else USE


def listing_meaning(cell: str, yes_is_listed: bool) -> str:
    """Classify a cell of an "Active" or "Discontinued" column by whether the item is still sold.

    Returns `USE` (still sold), "discontinued", or `ASK` (unrecognised, so the user must decide).
    `yes_is_listed` is true if "yes" in this column means that the item is still sold.
    """
    if answer := YES_OR_NO.get(cell.lower()):
        return USE if (answer == "yes") == yes_is_listed else "discontinued"
    if says("discontinued", cell):
        return "discontinued"
    return USE if says("listed", cell) or cell.lower() in BLANKS else ASK


def measure_meaning(cell: str) -> str:
    """Return the number of single units in a measure such as "dozen" or "box of 6", as text.

    Returns the marker `PACKS` for a pack of unstated size, and the marker `USE` (read the quantity
    as written) if the unit of measure is not recognised.
    """
    if match := says("pack_of", cell):
        return match[1] or match[2]
    if says("dozen", cell):
        return "12"
    if says("pack", cell):
        return PACKS
    return "1" if says("single", cell) else USE


def guess_measures(guess: Guess, quantity: str) -> None:
    """Infer the unit of measure of the column with the role `quantity`, and record it.

    The source is a conversion factor column, or else a unit of measure column, or else the
    quantity's own header, as in "Qty (cases)".
    """
    description = guess.description
    counted = guess.header(quantity)
    factor = guess.header("units_in_it")
    if factor and description.holds == "sales":
        return
    if counted and factor and "conversion" in words(factor) and not description.complete:
        guess.restate(quantity, times=factor)
        del description.columns["units_in_it"]
    elif header := guess.header("unit"):
        record_value_meanings(guess, header, measure_meaning)
    elif counted and guess.is_open("unit") and description.holds != "sales":
        sizes = set(map(measure_meaning, words(counted)))
        if PACKS in sizes:
            guess.restate(quantity, unit=PACKS)
        elif "12" in sizes:
            guess.restate(quantity, times="12")


def ask_about_mixtures(guess: Guess, header: str, why: str) -> None:
    """Record the question `why` if any item has several values in the column `header`.

    The column holds units of measure or currencies. Nothing is asked if each of the mixed values
    already has a known multiplier.
    """
    table = guess.file.whole().table
    description = guess.description
    assert description.values is not None
    if len(values_of(guess, header)) < 2:
        return
    listed = description.values.get(header, {})
    parts = [keys(table[x]).to_pandas() for x in description.headers("sku")] or [
        pd.Series(0, range(len(table)))
    ]
    cells = keys(table[header]).to_pandas()
    mixed = cells[cells.groupby(parts).transform("nunique") > 1].dropna().unique()
    if ambiguous := [value for value in mixed if not listed.get(value, "").isdecimal()]:
        others = {value: listed.get(value, USE) for value in values_of(guess, header)}
        description.values[header] = others | dict.fromkeys(ambiguous, ASK)
        guess.ask(header, why, sorted(mixed), "--keep or --drop")
