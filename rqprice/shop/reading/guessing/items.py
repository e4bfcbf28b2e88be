"""Guess the descriptions of the files of costs, stock and suppliers, each beside the others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.inputs.fields import CARRIED, FIELDS, INPUTS, POLICY, STOCK, SUPPLIER_TERMS
from rqprice.inputs.headers import is_plan, meaning, plain, resembles, stem, trailing_unit, words
from rqprice.inputs.quantities import write_unit
from rqprice.shop.reading.description import BLANK, DROP, OTHER, USE
from rqprice.shop.reading.guessing.formats import guess_date_order, guess_decimal, guess_empty_texts
from rqprice.shop.reading.guessing.keys import guess_key, rule_out_mangled_codes, shared_values
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.values import (
    guess_measures,
    list_values,
    listing_meaning,
    lot_meaning,
    values_of,
)
from rqprice.shop.reading.guessing.vocabulary import TELLING_WORD, USUAL, hints_at, says
from rqprice.shop.reading.items.stock import QUANTITIES
from rqprice.shop.reading.matching import ItemIndex, as_texts
from rqprice.shop.reading.rows import Rows

TERMS = [
    name for name in (*FIELDS, *CARRIED, "group") if name not in {"sku", *STOCK} - {"supplier"}
]
STOCK_ROLES = ("on_hand", "available")
NUMERIC = [*(name for name, spec in INPUTS.items() if spec.numeric), "available"]
UNIT_COLUMNS = ("leadtimeunit", "leadtimeunits", "leadtimeuom", "holdingcostunit")


def listed_items(guesses: Sequence[Guess], role: str = "sku") -> ItemIndex | None:
    """The items, or the suppliers, that the files of items list under the likeliest header."""
    names: set[str] = set()
    for guess in guesses:
        claims = guess.claims([role])
        header = guess.header(role) or (claims[0].header if claims else None)
        if header and (role == "sku" or guess.header("sku") or guess.claims(["sku"])):
            names.update(guess.sample.cells(header).labels[:-1])
    return ItemIndex(as_texts(sorted(names))) if names else None


def guess_terms(guesses: Sequence[Guess], sold: ItemIndex | None) -> None:
    """Each file's key, and the fields that a plan needs."""
    known = sold or (listed_items(guesses) if len(guesses) > 1 else None)
    suppliers = listed_items(guesses, "supplier") if len(guesses) > 1 else None
    for guess in guesses:
        _set_aside_lookalikes(guess)
        guess.take_export(TERMS)
        guess_key(guess, known)
        if not guess.header("sku") and suppliers:
            guess.assign(
                ["supplier"],
                shared_values(guess, "supplier", suppliers, guess.free, "the suppliers"),
            )
        guess.assign(["supplier"])
        if guess.header("supplier") and not guess.header("sku"):
            guess.vocabulary = "suppliers"
            guess.assign(SUPPLIER_TERMS)
            guess.vocabulary = "items"
        guess.assign(TERMS)
        if not guess.header("sku") and not guess.header("supplier") and (len(guesses) > 1 or sold):
            guess.ask_for_column(
                "sku", "no column holds the items' codes, to join it on", guess.free
            )
        guess_empty_texts(guess, "shared_order_cost", "free", blank="0")
        guess_decimal(guess, NUMERIC)
        _guess_units_of_time(guess)
        _guess_price_list(guess)


def guess_stock(guesses: Sequence[Guess], by_flag: bool, date_order: str | None) -> None:
    """Which columns hold the stock, and which rows count. It may be given `by_flag` instead."""
    guesses = [x for x in guesses if x.header("sku") or not x.header("supplier")]
    for guess in guesses:
        guess.take_export(
            [role for role in guess.export.headers if role not in TERMS] if guess.export else ()
        )
        guess.assign([*STOCK_ROLES, "reserved", "on_order"], least=USUAL - 1)
    if not any(map(_has_stock, guesses)):
        _guess_stock_from_less(guesses, by_flag)
    for guess in guesses:
        roles = ["status", "discontinued", "active"]
        if _has_stock(guess):  # Beside "Available", a bare "Quantity" could be anything.
            guess.assign(STOCK_ROLES, least=TELLING_WORD)
            roles += ["reserved", "on_order", "expires", "counted", "place", "unit"]
        guess.assign(roles)
        guess_decimal(guess, NUMERIC)
        guess_date_order(guess, ["expires", "counted"], date_order)
        guess_empty_texts(guess, "variant", "only_variant")
        for role in STOCK_ROLES:
            guess_empty_texts(guess, role, "no_figure")
        rule_out_mangled_codes(guess)
        if guess.description.values is None:
            guess.description.values = {}
            _guess_values(guess)
        if _has_stock(guess) and not guess.header("available") and not guess.description.complete:
            for header in guess.free:
                if hints_at("may_matter", header) and set(guess.sample.labels(header)) - {"0"}:
                    log.warning(
                        f"{guess.file.name}: {header!r} is not used, but may bear on the stock."
                    )


def guess_repeated(guess: Guess) -> None:
    """What an item's several rows mean. They are summed only if places or lots tell them apart."""
    description = guess.description
    if description.repeated or description.questions or not guess.header("sku"):
        return
    rows = Rows(description, guess.file.origin, guess.file.whole())
    rows.leave_out_dropped()
    named = rows.texts("sku")
    if description.columns["sku"].empty:
        named[0] = named[0].to_pandas().fillna(rows.text("name").to_pandas())
    key = pd.DataFrame(
        {f" {i}": x if isinstance(x, pd.Series) else x.to_pandas() for i, x in enumerate(named)}
    )
    key = key[rows.kept].dropna()

    def repeats(headers: Sequence[str]) -> bool:
        cells = {x: keys(rows.chunk.table[x]).to_pandas() for x in headers}
        return bool(key.assign(**cells).duplicated().any())

    def only_copies(headers: Sequence[str]) -> bool:
        """Whether the rows that these columns do not tell apart have the same stock."""
        cells = key.assign(
            **{x: keys(rows.chunk.table[x]).to_pandas() for x in [*headers, *figures]}
        )
        return bool((cells.duplicated() == cells.duplicated([*key, *headers])).all())

    if not repeats([]):
        return
    figures = [x for role in ("available", *QUANTITIES) for x in description.headers(role)]
    places = [x for role in ("place", "expires") for x in description.headers(role)]
    lots = [*places, *description.headers("status"), *description.headers("unit")]
    dates = description.headers("counted")
    moved = [header for header in guess.free if hints_at("of_a_movement", header)]
    totals = [header for header in figures[1:] if "total" in words(header)]
    unknown = [
        x for x in guess.free if guess.sample.holds_names(x) and not hints_at("of_a_listing", x)
    ]
    if not figures:
        repeated, reason = "first", "it has no stock to add up"
    elif moved or totals:
        repeated = None
    elif not repeats(lots):
        repeated, reason = "sum", f"{' and '.join(map(repr, lots))} tell its rows apart"
    elif dates and not repeats([*places, *dates]):
        repeated, reason = "last", f"{dates[0]!r} shows a later count"
    elif only_copies(places) and (guess.export or not unknown):
        repeated, reason = "last" if places else "first", "its rows only repeat the same stock"
    else:
        repeated = None
    if repeated is None:
        why = "an item has several rows, and it is not plain whether they add up or the last one counts"
        if moved:
            why = f"with its column {moved[0]!r}, this looks like a list of movements: say last if "
            why += "the stock is a running balance, and sum if it is each one's change"
        guess.ask("repeated", why, ["sum", "last", "first"])
    else:
        description.repeated = "last_by_place" if repeated == "last" and places else repeated
        description.reasons["repeated"] = reason


def warn_of_lookalikes(guesses: Sequence[Guess]) -> None:
    """Point out each unused column that resembles a field which no file gives."""
    for guess in (x for x in guesses if not x.description.complete):
        is_ours = is_plan(guess.file.headers) or "fit_status" in guess.file.headers
        for header in (x for x in guess.free if not is_ours or not x.islower() or " " in x):
            name = resembles(header)
            if name and not any(name in each.description.columns for each in guesses):
                log.warning(
                    f"{guess.file.name}: if {header!r} is {name}, say --column '{name}={header}'."
                )


def take_policy(guess: Guess) -> None:
    """Read a file's price, R and Q, so that they are used as they are."""
    for header in guess.file.headers:
        found = meaning(header, policy=True)
        if found and found.name in POLICY and found.name not in guess.description.columns:
            if guess.header("current_price") == header:
                del guess.description.columns["current_price"]
            guess.description.give(found.name, header, reason="its header is the field's name")


def _set_aside_lookalikes(guess: Guess) -> None:
    """Give no role to the columns that only look like fields."""
    headers = guess.file.headers
    if {"l", "w", "h"} <= set(map(plain, headers)):  # Sizes, and not the paper's symbols.
        guess.ignored |= {header for header in headers if plain(header) in ("l", "h")}
    if {"minqty", "maxqty"} <= set(map(stem, headers)):  # Stock levels, and no limits on orders.
        guess.ignored |= {header for header in headers if stem(header) in ("minqty", "maxqty")}
    if is_plan(headers):  # Its results.
        guess.ignored |= {"price", "status", "mean_stock", "orders_per_period"}
    for header in headers if not guess.description.complete else ():
        if stem(header) in UNIT_COLUMNS:
            remedy = "put the unit in the header or the cell, as in '10 days'"
            raise InputError(f"{guess.file.name}: column {header!r} cannot be applied; {remedy}")


def _guess_units_of_time(guess: Guess) -> None:
    """Take each field's unit from its header, as in "Lead time (days)"."""
    for name in INPUTS:
        if (header := guess.header(name)) and not guess.description.columns[name].unit:
            found = meaning(header)
            unit = found.unit if found and found.name == name else trailing_unit(header, name)
            guess.restate(name, unit=write_unit(unit))


def _guess_price_list(guess: Guess) -> None:
    """Rows that differ only in `min_order` and `unit_cost` are a supplier's price breaks."""
    description, sample = guess.description, guess.sample
    tiers = [guess.header(name) for name in ("min_order", "unit_cost")]
    if (
        description.repeated
        or guess.header("price_breaks")
        or not all([guess.header("sku"), *tiers])
    ):
        return
    if sample.count(description.headers("sku")) < len(sample):
        others = [header for header in guess.file.headers if header not in tiers]
        if sample.count(others) < sample.count([*others, str(tiers[0])]):
            description.repeated = "price_breaks"
            description.reasons["repeated"] = "its rows differ only in their quantity and cost"


def _has_stock(guess: Guess) -> bool:
    asked = (question.key for question in guess.description.questions)
    return any(map(guess.header, STOCK_ROLES)) or any(key in STOCK_ROLES for key in asked)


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
    found = [guess for guess in theirs if any(map(guess.header, STOCK_ROLES))]
    for guess in found if len(found) > 1 else ():
        header = guess.header("on_hand") or guess.header("available")
        why = f"{header!r}, and a column of another file, could both give on_hand"
        guess.ask_for_column("on_hand", why, [str(header), "none"])


def _guess_values(guess: Guess) -> None:
    """What statuses and places say of the stock, and whether an item is still listed."""
    description = guess.description
    assert description.values is not None
    for role in ("active", "discontinued"):
        if (header := guess.header(role)) and (
            role == "active" or not guess.sample.holds_flags(header)
        ):
            list_values(
                guess, header, lambda cell, role=role: listing_meaning(cell, role == "active")
            )  # type: ignore[misc]
            del description.columns[role]

    def of_a_lot(cell: str) -> str:
        return lot_meaning(cell) if _has_stock(guess) else USE

    for header in description.headers("status"):
        of_listing = "stock" not in words(header)
        listed = list_values(
            guess,
            header,
            lambda x, of_listing=of_listing: (
                "discontinued" if of_listing and says("discontinued", x) else of_a_lot(x)
            ),  # type: ignore[misc]
        )
        if DROP in listed.values() and not description.complete:
            description.give(
                "place", *description.headers("place"), header, reason="they tell lots apart"
            )
    for header in (x for x in description.headers("place") if x not in description.values):
        listed = {value: lot_meaning(value) for value in values_of(guess, header)}
        listed |= dict.fromkeys(_rows_of_totals(guess, header), DROP)
        if unusual := {value: meant for value, meant in listed.items() if meant != USE}:
            description.values[header] = unusual | {OTHER: USE}
    if _has_stock(guess):
        guess_measures(guess, "on_hand" if guess.header("on_hand") else "available")


def _rows_of_totals(guess: Guess, place: str) -> list[str]:
    """The values of a place, such as "Total" or a blank, whose rows sum their item's other rows."""
    sample = guess.sample
    stock = guess.header("on_hand") or guess.header("available")
    if not stock:
        return []
    cells, item = sample.cells(place), sample.groups(guess.description.headers("sku"))
    units = np.nan_to_num(sample.numbers(stock))
    size, total = np.bincount(item)[item], np.bincount(item, units)[item]
    found = []
    for code, label in enumerate(cells.labels):
        rows = (
            cells.codes == (-1 if label is None else code)
            if label is None or says("all_places", label)
            else None
        )
        if rows is not None and rows.any() and (size[rows] > 1 + (label is None)).all():
            if label is not None or np.allclose(2 * units[rows], total[rows]):
                found.append(label or BLANK)
    return found
