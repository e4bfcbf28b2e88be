"""Infer which columns of the item, cost and supplier files give the fields that a plan needs."""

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
    """Return an index of the item codes in the item files, or None if there are none.

    With `role="supplier"`, index the supplier names instead. Each file contributes the sampled
    values of the column that has `role`, or else of the best candidate for it.
    """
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
    """Infer each item file's key column and planning fields, updating the descriptions in place.

    `sold` indexes the items in the sales history, if there is one. With `for_order`, a file of
    items that has no demand curve must have a key, so that its items can be matched to their sales.
    `date_order` is the fallback for ambiguous dates.

    Planning fields are the inputs other than stock, such as lead time and unit cost. `for_order` is
    true if the files are read to plan an order and no demand curve is given on the command line.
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
            guess.ask_for_column(
                "sku",
                "no column holds the items' codes, as far as the headers and values show; name "
                "the column that identifies each item",
                guess.free,
            )
        guess_empty_texts(guess, "shared_order_cost", "free", blank="0")
        guess_decimal(guess, NUMERIC)
        _guess_units_of_time(guess)
        _guess_zeros_for_none(guess)
        guess_costs(guess, date_order)
        _guess_price_list(guess)


def _lists_suppliers(guess: Guess) -> bool:
    """Return whether the file has a different supplier on each row, and no stock column."""
    headers = [
        *guess.description.headers("supplier"),
        *(x.header for x in guess.claims(["supplier"])),
    ]
    distinct = any(guess.sample.count([header]) == len(guess.sample) for header in headers)
    return distinct and not guess.claims(STOCK_ROLES)


def _guess_supplier_table(guess: Guess, suppliers: ItemIndex | None) -> None:
    """Assign the supplier column and per-supplier fields of a file that has no item key.

    Updates `guess.description` in place. `suppliers` indexes the supplier names in the item files.
    In such a file, a header like "Minimum order" refers to a whole purchase order, not to one item.
    """
    guess.assign(["supplier"], shared_values(guess, "supplier", suppliers, guess.free))
    if guess.header("supplier"):
        guess.vocabulary = "suppliers"
        guess.assign(SUPPLIER_TERMS)
        guess.vocabulary = "items"


def warn_of_lookalikes(guesses: Sequence[Guess]) -> None:
    """Warn about each unused column whose header resembles a field that no file supplies."""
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
                    f"{guess.file.name}: column {header!r} is not used. If it gives {name}, "
                    f"say --column '{name}={header}'."
                )


def take_policy(guess: Guess) -> None:
    """Assign the columns that state a policy: price, reorder point (R) and order quantity (Q).

    Updates `guess.description` in place. A column that was taken as `current_price` loses that role
    if its header names one of the policy's fields.
    """
    for header in guess.file.headers:
        found = meaning(header, policy=True)
        if found and found.name in POLICY and found.name not in guess.description.columns:
            if guess.header("current_price") == header:
                del guess.description.columns["current_price"]
            guess.description.give(found.name, header, reason="its header is this field's own name")


def _set_aside_lookalikes(guess: Guess) -> None:
    """Ignore columns whose headers match a field only by coincidence, such as L, W and H for sizes.

    Raises `InputError` for a separate column of units, such as "Lead time unit", which cannot be
    applied.
    """
    headers = guess.file.headers
    # Length, width and height, not the model's L and h.
    if {"l", "w", "h"} <= set(map(plain, headers)):
        guess.ignored |= {header for header in headers if plain(header) in ("l", "h")}
    if {"minqty", "maxqty"} <= set(map(stem, headers)):  # Min/max stock levels, not order limits.
        guess.ignored |= {header for header in headers if stem(header) in ("minqty", "maxqty")}
    if is_plan(headers):  # The output columns of a plan written by rqprice.
        guess.ignored |= {"price", "status", "mean_stock", "orders_per_period"}
    if guess.description.complete:
        return
    for header in headers:
        if stem(header) in UNIT_COLUMNS:
            remedy = (
                "delete this column, and put the unit in the header or the cell of the value "
                "itself, as in '10 days'"
            )
            raise InputError(f"{guess.file.name}: column {header!r} cannot be applied; {remedy}")


def _guess_units_of_time(guess: Guess) -> None:
    """Set each field's time unit from its column header, as in "Lead time (days)"."""
    for name in PLANNER_INPUTS:
        if (header := guess.header(name)) and not guess.description.columns[name].unit:
            found = meaning(header)
            unit = found.unit if found and found.name == name else trailing_unit(header, name)
            guess.restate(name, unit=write_unit(unit))


def _guess_zeros_for_none(guess: Guess) -> None:
    """Treat 0 as an empty cell in exports from systems whose numeric fields cannot be blank."""
    if not guess.export or guess.description.complete:
        return
    for role in filter(guess.header, guess.export.zero_for_none):
        cells = values_of(guess, str(guess.header(role)))
        if zeros := tuple(cell for cell in cells if not cell.strip("0.,")):
            fallback = exported_as(guess.export.otherwise.get(role, ""), guess.free)
            guess.restate(role, empty=zeros, otherwise=next(iter(fallback), None))


def _guess_price_list(guess: Guess) -> None:
    """Read an item's rows as price breaks if they differ only in `min_order` and `unit_cost`."""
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
            description.reasons["repeated"] = (
                "each item's rows differ only in minimum quantity and cost, so they are price "
                "breaks"
            )
