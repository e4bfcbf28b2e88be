"""Infer which columns of the item files hold stock quantities, and which rows count as stock."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from rqprice.files.cells import keys
from rqprice.inputs.headers import is_plan, words
from rqprice.shop.reading.description import ASK, BLANK, DROP, OTHER, ROLES, USE
from rqprice.shop.reading.guessing.costs import costs_differ
from rqprice.shop.reading.guessing.formats import guess_date_order, guess_decimal, guess_empty_texts
from rqprice.shop.reading.guessing.items import NUMERIC, STOCK_ROLES, TERMS
from rqprice.shop.reading.guessing.keys import handle_rounded_codes
from rqprice.shop.reading.guessing.roles import BY_CONTENTS, Evidence, Guess
from rqprice.shop.reading.guessing.values import (
    guess_measures,
    listing_meaning,
    record_status_meanings,
    record_value_meanings,
    stock_status_meaning,
    values_of,
)
from rqprice.shop.reading.guessing.vocabulary import (
    KEYWORD_SCORE,
    MIN_COMMON_SCORE,
    hints_at,
    only_hints_at,
    says,
    says_any,
)
from rqprice.shop.reading.items.reading import written_keys
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES
from rqprice.shop.reading.rows import Rows


def guess_stock(guesses: Sequence[Guess], by_flag: bool, date_order: str | None) -> None:
    """Infer the item files' stock, status and location columns, updating `guesses` in place.

    `by_flag` says that stock was given on the command line, so no column is chosen as stock by its
    contents alone. `date_order` is the fallback for ambiguous dates.
    """
    guesses = [x for x in guesses if x.header("sku") or not x.header("supplier")]
    for guess in guesses:
        guess.take_export(set(ROLES["items"]) - set(TERMS))
        guess.assign(["available", *STOCK_QUANTITIES], least=MIN_COMMON_SCORE)
    if not any(map(_has_stock, guesses)):
        _guess_stock_from_weak_evidence(guesses, by_flag)
    for guess in guesses:
        if _has_stock(guess):  # Next to "Available", a plain "Quantity" is ambiguous.
            guess.assign(STOCK_ROLES, least=KEYWORD_SCORE)
            guess.assign(["reserved", "on_order", "status", "expires", "counted", "place", "unit"])
            guess.assign(["status"], _says_in_transit(guess))
        guess.assign(["status", "discontinued", "active", "supplier_sku"])
        # A row with no code is matched by its name, which must then stay as the sales have it.
        key, name = guess.header("sku"), guess.header("name")
        if key and name and key != name and guess.sample.filled_share(key) == 1:
            guess.assign(["variant"])
        guess_decimal(guess, NUMERIC)
        guess_date_order(guess, ["expires", "counted"], date_order)
        guess_empty_texts(guess, "variant", "only_variant")
        for role in STOCK_ROLES:
            guess_empty_texts(guess, role, "no_figure")
        handle_rounded_codes(guess)
        if not guess.values_are_stated:
            guess.description.values = guess.description.values or {}
            _leave_out_services(guess)
            _guess_listings(guess)
            _guess_lots(guess)
        if guess.header("on_hand") and not guess.header("available"):
            guess.warn_of_unused()


def guess_repeated(guess: Guess) -> None:
    """Infer how to combine several rows for one item, and set the description's `repeated`.

    Rows are summed only if locations, lots or units of measure distinguish them. The latest stock
    count is used if they are dated, and a single row if they are duplicates. Otherwise the user is
    asked.
    """
    description = guess.description
    if description.repeated or description.questions or not guess.header("sku"):
        return
    rows = Rows(description, guess.file.origin, guess.file.whole())
    rows.leave_out_dropped()
    key = written_keys(rows).to_pandas()[rows.kept].dropna()

    def repeats(*roles: str) -> int:
        """Count the rows that duplicate an earlier row's item and its values for `roles`."""
        headers = [header for role in roles for header in description.headers(role)]
        cells = [keys(rows.chunk.table[header]).to_pandas()[key.index] for header in headers]
        return int(pd.concat([key, *cells], axis=1, ignore_index=True).duplicated().sum())

    if not repeats():
        return
    places = ("place", "expires")
    quantities = ("available", *STOCK_QUANTITIES)
    last = "last_by_place" if any(map(guess.header, places)) else "last"
    movements = [header for header in guess.free if hints_at("of_a_movement", header)]
    # An item's total reserved or on order may be repeated on each of its rows.
    totals = any("total" in words(guess.header(role) or "") for role in ("reserved", "on_order"))
    unknown = [
        x for x in guess.free if guess.sample.holds_names(x) and not hints_at("of_a_listing", x)
    ]

    has_stock = any(map(guess.header, quantities))
    if not has_stock and costs_differ(rows):
        why = (
            "an item's rows give different costs, and no date shows which cost applies; choose "
            "whether to use each item's first row or its last"
        )
        guess.ask("repeated", why, ["first", "last"])
        return
    if not has_stock:
        found = "first", "the file has no stock to add up, so each item's first row is used"
    elif movements:
        why = (
            f"with its column {movements[0]!r}, this looks like a list of movements of stock; "
            "choose last if each row shows the running balance, or sum if each row shows the "
            "change in stock"
        )
        guess.ask("repeated", why, ["last", "sum"])
        return
    elif not totals and not repeats(*places, "unit"):
        found = (
            "sum",
            "an item's rows are for different locations, lots or pack sizes, so they are added up",
        )
    elif guess.header("counted") and not repeats(*places, "counted"):
        found = last, "an item's rows are stock counts on different dates, so the latest is used"
    elif repeats(*places) == repeats(*places, *quantities) > 0 and (guess.export or not unknown):
        found = (
            "first" if last == "last" else last,
            "an item's rows repeat the same stock quantities, so they are counted once",
        )
    else:
        why = (
            "an item has several rows, and nothing shows whether they add up or only one counts; "
            "choose sum to add up their stock, or last or first to use only that row"
        )
        guess.ask("repeated", why, ["sum", "last", "first"])
        return
    description.repeated, description.reasons["repeated"] = found


def _has_stock(guess: Guess) -> bool:
    """Return whether the file has a stock column, or a pending question about that column."""
    asked = {question.key for question in guess.description.questions}
    return any(guess.header(role) or role in asked for role in STOCK_ROLES)


def _says_in_transit(guess: Guess) -> dict[tuple[str, str], Evidence]:
    """Return evidence for giving the "status" role to columns that mark stock as in transit.

    A column qualifies if it is unassigned, its header is a generic description of the stock (the
    vocabulary's `of_the_stock` hint), and one of its values means "in transit".
    """
    return {
        ("status", header): Evidence(BY_CONTENTS, "it marks some of the stock as in transit")
        for header in guess.free
        if only_hints_at("of_the_stock", header)
        and any(says("on_its_way", label) for label in guess.sample.labels(header))
    }


def _guess_stock_from_weak_evidence(guesses: Sequence[Guess], by_flag: bool) -> None:
    """Assign stock columns by header keywords, or else by cell contents, updating `guesses`.

    This is the fallback for files with no common stock header. Cell contents are not used if
    `by_flag` says that stock was given on the command line. If more than one file then has an
    on-hand column, the user is asked which to use.
    """
    user_files = [
        x for x in guesses if "fit_status" not in x.file.headers and not is_plan(x.file.headers)
    ]
    for guess in user_files:
        guess.assign(STOCK_ROLES)
    for guess in user_files:
        has_terms = any(guess.header(name) for name in TERMS if name not in ("name", "supplier"))
        if not (has_terms or by_flag or any(map(_has_stock, guesses))):
            guess.assign(["on_hand"], guess.by_contents("on_hand"))
    found = [guess for guess in user_files if guess.header("on_hand")]
    if len(found) < 2:
        return
    for guess in found:
        header = str(guess.header("on_hand"))
        why = (
            f"column {header!r}, and a column of another file, could both give on_hand; choose "
            "the column in the file that has your current stock, and none in the other"
        )
        guess.ask_for_column("on_hand", why, [header, "none"])


def _leave_out_services(guess: Guess) -> None:
    """Drop the rows that a column such as "Product type" marks as services, which have no stock."""
    assert guess.description.values is not None
    for header in (header for header in guess.overlooked if hints_at("type", header)):
        if services := [x for x in values_of(guess, header) if says("service", x)]:
            guess.description.values[header] = dict.fromkeys(services, DROP) | {OTHER: USE}
            guess.description.dropped_as[header] = "of services"


def _guess_listings(guess: Guess) -> None:
    """Record whether each value of an "Active" or "Discontinued" column means "still sold".

    A "Discontinued" column of plain yes/no flags needs no mapping and is left as it is.
    """
    for role in ("active", "discontinued"):
        header = guess.header(role)
        if header and (role == "active" or not guess.sample.holds_flags(header)):
            record_value_meanings(
                guess, header, partial(listing_meaning, yes_is_listed=role == "active")
            )
            del guess.description.columns[role]


def _guess_lots(guess: Guess) -> None:
    """Classify stock rows as sellable, on order or excluded, by their status and location.

    Also records discontinued statuses, and the units of measure of the stock quantities.
    """
    description = guess.description

    def status_meaning(cell: str, header: str) -> str | None:
        if says("discontinued", cell) and "stock" not in words(header):
            return "discontinued"
        if (meant := stock_status_meaning(cell)) != USE:
            return meant if _has_stock(guess) else USE
        is_known = says_any(cell, "sellable", "listed", "discontinued") or hints_at("type", header)
        return USE if is_known else None

    for header in description.headers("place"):
        listed = {value: stock_status_meaning(value) for value in values_of(guess, header)}
        listed |= dict.fromkeys(_totals_among(guess, header), DROP)
        if unusual := {value: meant for value, meant in listed.items() if meant != USE}:
            description.values = (description.values or {}) | {header: unusual | {OTHER: USE}}
    for header in description.headers("status"):
        listed = record_status_meanings(guess, header, partial(status_meaning, header=header))
        if set(listed.values()) - {USE, ASK, "discontinued"} and not description.complete:
            description.give("place", *description.headers("place"), header)
    if _has_stock(guess):
        guess_measures(guess, "on_hand" if guess.header("on_hand") else "available")


def _totals_among(guess: Guess, place: str) -> list[str]:
    """Return the values of the location column `place` that mark an item's total over locations.

    These are labels such as "Total", and `BLANK` if the rows with no location equal the sum of
    their item's other rows.
    """
    sample = guess.sample
    cells = sample.cells(place)
    item = sample.groups(guess.description.headers("sku"))
    others = np.bincount(item)[item] - 1
    found = [
        label
        for code, label in enumerate(cells.labels[:-1])
        if says("all_places", label) and others[cells.codes == code].all()
    ]
    blank = cells.codes < 0
    if (others[blank] > 1).any() and (stock := guess.header("on_hand")):
        units = np.nan_to_num(sample.numbers(stock))
        is_a_sum = np.isclose(2 * units, np.bincount(item, units)[item]) & (others > 0)
        if is_a_sum[blank].all():
            found.append(BLANK)
    return found
