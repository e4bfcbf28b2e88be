"""Guess the descriptions of the files of costs, stock and suppliers, as far as a plan needs."""

from collections.abc import Sequence

from rqprice.errors import InputError, log
from rqprice.inputs.fields import (
    CARRIED,
    PLANNER_FIELDS,
    PLANNER_INPUTS,
    POLICY,
    STOCK,
    SUPPLIER_TERMS,
)
from rqprice.inputs.headers import is_plan, meaning, plain, resembles, stem, trailing_unit
from rqprice.inputs.quantities import write_unit
from rqprice.shop.reading.guessing.costs import guess_costs
from rqprice.shop.reading.guessing.formats import guess_decimal, guess_empty_texts
from rqprice.shop.reading.guessing.keys import guess_key, shared_values
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.values import values_of
from rqprice.shop.reading.guessing.vocabulary import exported_as
from rqprice.shop.reading.matching import ItemIndex, as_texts

TERMS = [
    name
    for name in (*PLANNER_FIELDS, *CARRIED, "group")
    if name not in {"sku", *STOCK} - {"supplier"}
]
NUMERIC = [*(name for name, spec in PLANNER_INPUTS.items() if spec.numeric), "available"]
STOCK_ROLES = ("on_hand", "available")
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


def guess_terms(
    guesses: Sequence[Guess], sold: ItemIndex | None, for_order: bool, date_order: str | None
) -> None:
    """Each file's key, and the fields that a plan needs.

    If the files are read `for_order`, items with no demand curve need a key to find their sales by.
    """
    are_joined = len(guesses) > 1
    known = sold or (listed_items(guesses) if are_joined else None)
    suppliers = listed_items(guesses, "supplier") if are_joined else None
    for guess in guesses:
        _set_aside_lookalikes(guess)
        guess.take_export(TERMS)
        has_curve = any(guess.header_claim("alpha", header) for header in guess.file.headers)
        guess_key(guess, known, required=for_order and not (has_curve or _lists_suppliers(guess)))
        if not (guess.header("sku") or guess.description.questions):
            _guess_supplier_table(guess, suppliers)
        guess.assign(TERMS)
        if (are_joined or sold) and not (guess.header("sku") or guess.header("supplier")):
            guess.ask_for_column("sku", "no column holds the items' codes", guess.free)
        guess_empty_texts(guess, "shared_order_cost", "free", blank="0")
        guess_decimal(guess, NUMERIC)
        _guess_units_of_time(guess)
        _guess_zeros_for_none(guess)
        guess_costs(guess, date_order)
        _guess_price_list(guess)


def _lists_suppliers(guess: Guess) -> bool:
    """Whether a file has a different supplier on each row, and no stock."""
    headers = [
        *guess.description.headers("supplier"),
        *(x.header for x in guess.claims(["supplier"])),
    ]
    distinct = any(guess.sample.count([header]) == len(guess.sample) for header in headers)
    return distinct and not guess.claims(STOCK_ROLES)


def _guess_supplier_table(guess: Guess, suppliers: ItemIndex | None) -> None:
    """In a file that names suppliers and no items, "Minimum order" is about the whole order."""
    guess.assign(["supplier"], shared_values(guess, "supplier", suppliers, guess.free))
    if guess.header("supplier"):
        guess.vocabulary = "suppliers"
        guess.assign(SUPPLIER_TERMS)
        guess.vocabulary = "items"


def warn_of_lookalikes(guesses: Sequence[Guess]) -> None:
    """Point out each unused column that resembles a field which no file gives."""
    for guess in (x for x in guesses if not x.description.complete):
        is_ours = is_plan(guess.file.headers) or "fit_status" in guess.file.headers
        for header in (x for x in guess.free if not is_ours or not x.islower() or " " in x):
            name = resembles(header)
            if (
                name in NUMERIC
                and guess.sample.labels(header)
                and not guess.sample.holds_digits(header)
            ):
                continue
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
    if guess.description.complete:
        return
    for header in headers:
        if stem(header) in UNIT_COLUMNS:
            remedy = "put the unit in the header or the cell, as in '10 days'"
            raise InputError(f"{guess.file.name}: column {header!r} cannot be applied; {remedy}")


def _guess_units_of_time(guess: Guess) -> None:
    """Take each field's unit from its header, as in "Lead time (days)"."""
    for name in PLANNER_INPUTS:
        if (header := guess.header(name)) and not guess.description.columns[name].unit:
            found = meaning(header)
            unit = found.unit if found and found.name == name else trailing_unit(header, name)
            guess.restate(name, unit=write_unit(unit))


def _guess_zeros_for_none(guess: Guess) -> None:
    """Take 0 for an empty cell, in the export of a system whose number fields cannot be empty."""
    if not guess.export or guess.description.complete:
        return
    for role in filter(guess.header, guess.export.zero_for_none):
        cells = values_of(guess, str(guess.header(role)))
        if zeros := tuple(cell for cell in cells if not cell.strip("0.,")):
            fallback = exported_as(guess.export.otherwise.get(role, ""), guess.free)
            guess.restate(role, empty=zeros, otherwise=next(iter(fallback), None))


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
