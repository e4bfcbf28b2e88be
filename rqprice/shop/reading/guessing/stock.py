"""Guess which columns of the files of items hold the stock, and which of their rows count."""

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
from rqprice.shop.reading.guessing.keys import rule_out_mangled_codes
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
    LEAST_USUAL,
    TELLING_WORD,
    hints_at,
    only_hints_at,
    says,
    says_any,
)
from rqprice.shop.reading.items.reading import written_keys
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES
from rqprice.shop.reading.rows import Rows


def guess_stock(guesses: Sequence[Guess], by_flag: bool, date_order: str | None) -> None:
    """Fill in the descriptions for an order. The stock may be given `by_flag` instead."""
    guesses = [x for x in guesses if x.header("sku") or not x.header("supplier")]
    for guess in guesses:
        guess.take_export(set(ROLES["items"]) - set(TERMS))
        guess.assign(["available", *STOCK_QUANTITIES], least=LEAST_USUAL)
    if not any(map(_has_stock, guesses)):
        _guess_stock_from_less(guesses, by_flag)
    for guess in guesses:
        if _has_stock(guess):  # Beside "Available", a bare "Quantity" could be anything.
            guess.assign(STOCK_ROLES, least=TELLING_WORD)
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
        rule_out_mangled_codes(guess)
        if not guess.values_are_stated:
            guess.description.values = guess.description.values or {}
            _leave_out_services(guess)
            _guess_listings(guess)
            _guess_lots(guess)
        if guess.header("on_hand") and not guess.header("available"):
            guess.warn_of_unused()


def guess_repeated(guess: Guess) -> None:
    """What an item's several rows mean. They are summed only if places or lots tell them apart."""
    description = guess.description
    if description.repeated or description.questions or not guess.header("sku"):
        return
    rows = Rows(description, guess.file.origin, guess.file.whole())
    rows.leave_out_dropped()
    key = written_keys(rows).to_pandas()[rows.kept].dropna()

    def repeats(*roles: str) -> int:
        """How many rows have the item of an earlier one, and its cells in these roles."""
        headers = [header for role in roles for header in description.headers(role)]
        cells = [keys(rows.chunk.table[header]).to_pandas()[key.index] for header in headers]
        return int(pd.concat([key, *cells], axis=1, ignore_index=True).duplicated().sum())

    if not repeats():
        return
    places = ("place", "expires")
    figures = ("available", *STOCK_QUANTITIES)
    last = "last_by_place" if any(map(guess.header, places)) else "last"
    movements = [header for header in guess.free if hints_at("of_a_movement", header)]
    # An item's own total of what is reserved or on order may stand on each of its rows.
    totals = any("total" in words(guess.header(role) or "") for role in ("reserved", "on_order"))
    unknown = [
        x for x in guess.free if guess.sample.holds_names(x) and not hints_at("of_a_listing", x)
    ]

    has_stock = any(map(guess.header, figures))
    if not has_stock and costs_differ(rows):
        why = "an item's rows give different costs, and no date shows which of them applies"
        guess.ask("repeated", why, ["first", "last"])
        return
    if not has_stock:
        found = "first", "it has no stock to add up"
    elif movements:
        why = (
            f"with its column {movements[0]!r}, this looks like a list of movements: say last if "
            "the stock is a running balance, and sum if it is each one's change"
        )
        guess.ask("repeated", why, ["last", "sum"])
        return
    elif not totals and not repeats(*places, "unit"):
        found = "sum", "places or lots tell its rows apart"
    elif guess.header("counted") and not repeats(*places, "counted"):
        found = last, "its dates show a later count"
    elif repeats(*places) == repeats(*places, *figures) > 0 and (guess.export or not unknown):
        found = "first" if last == "last" else last, "its rows only repeat the same stock"
    else:
        why = "an item has several rows, and nothing shows whether they add up or only one counts"
        guess.ask("repeated", why, ["sum", "last", "first"])
        return
    description.repeated, description.reasons["repeated"] = found


def _has_stock(guess: Guess) -> bool:
    asked = {question.key for question in guess.description.questions}
    return any(guess.header(role) or role in asked for role in STOCK_ROLES)


def _says_in_transit(guess: Guess) -> dict[tuple[str, str], Evidence]:
    """A column of types is the stock's status if one of them is on its way."""
    return {
        ("status", header): Evidence(BY_CONTENTS, "some of its rows are in transit")
        for header in guess.free
        if only_hints_at("of_the_stock", header)
        and any(says("on_its_way", label) for label in guess.sample.labels(header))
    }


def _guess_stock_from_less(guesses: Sequence[Guess], by_flag: bool) -> None:
    """Where no file has a usual header for the stock, go by telling words, and then by contents."""
    theirs = [
        x for x in guesses if "fit_status" not in x.file.headers and not is_plan(x.file.headers)
    ]
    for guess in theirs:
        guess.assign(STOCK_ROLES)
    for guess in theirs:
        has_terms = any(guess.header(name) for name in TERMS if name not in ("name", "supplier"))
        if not (has_terms or by_flag or any(map(_has_stock, guesses))):
            guess.assign(["on_hand"], guess.by_contents("on_hand"))
    found = [guess for guess in theirs if guess.header("on_hand")]
    if len(found) < 2:
        return
    for guess in found:
        header = str(guess.header("on_hand"))
        why = f"{header!r}, and a column of another file, could both give on_hand"
        guess.ask_for_column("on_hand", why, [header, "none"])


def _leave_out_services(guess: Guess) -> None:
    """Drop the rows that a column such as "Product type" calls services, which have no stock."""
    assert guess.description.values is not None
    for header in (header for header in guess.overlooked if hints_at("type", header)):
        if services := [x for x in values_of(guess, header) if says("service", x)]:
            guess.description.values[header] = dict.fromkeys(services, DROP) | {OTHER: USE}
            guess.description.dropped_as[header] = "of services"


def _guess_listings(guess: Guess) -> None:
    """Whether an item is still listed, where a column says more than yes and no."""
    for role in ("active", "discontinued"):
        header = guess.header(role)
        if header and (role == "active" or not guess.sample.holds_flags(header)):
            record_value_meanings(
                guess, header, partial(listing_meaning, yes_is_listed=role == "active")
            )
            del guess.description.columns[role]


def _guess_lots(guess: Guess) -> None:
    """What statuses, places and measures say of the stock."""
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
    """The values of a place, such as "Total" or a blank, whose rows sum their item's other rows."""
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
