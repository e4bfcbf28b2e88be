"""Infer the unit of measure and currency of an item file's costs, and which dated row applies."""

import pandas as pd

from rqprice.files.cells import keys
from rqprice.inputs.headers import is_plan, meaning, words
from rqprice.inputs.quantities import currency_in
from rqprice.shop.reading.description import ASK, BLANK, PACKS, PER_PACK, USE
from rqprice.shop.reading.guessing.formats import guess_date_order
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.values import measure_meaning, record_value_meanings
from rqprice.shop.reading.guessing.vocabulary import KEYWORD_SCORE, says
from rqprice.shop.reading.items.reading import written_keys
from rqprice.shop.reading.rows import Rows


def guess_costs(guess: Guess, date_order: str | None) -> None:
    """Infer which fields are per pack, the costs' unit and currency, and which dated row applies.

    Updates `guess.description` in place. `date_order` ("dmy", "mdy" or "ymd") is the fallback for
    ambiguous dates.

    `guess` holds the state of inference for one item file. A field is "per pack" if its column is
    stated for a whole pack, as under the header "Cost per case".
    """
    if is_plan(guess.file.headers):  # A plan written by rqprice has converted fields.
        return
    _guess_fields_per_pack(guess)
    if not guess.header("unit_cost"):
        return
    guess.assign(["cost_unit", "currency"])
    if not guess.values_are_stated:
        if header := guess.header("cost_unit"):
            record_value_meanings(guess, header, _cost_unit_meaning)
        _ask_about_currencies(guess)
    _guess_dated_rows(guess, date_order)


def costs_differ(rows: Rows) -> bool:
    """Return whether any item has more than one unit cost from the same supplier.

    Only the rows in the mask `rows.kept` are compared.
    """
    if not rows.has("unit_cost"):
        return False
    offers = pd.DataFrame(
        {
            "item": written_keys(rows).to_pandas(),
            "supplier": rows.text("supplier").fill_null("").to_pandas(),
            "cost": rows.numbers("unit_cost")[0],
        }
    )
    return bool((offers[rows.kept].groupby(["item", "supplier"])["cost"].nunique() > 1).any())


def _cost_unit_meaning(cell: str) -> str:
    """Return the number of units that a cost covers, as text, from a cell such as "per 100".

    Returns the marker `PACKS` for a pack of unstated size, such as "Case", and the marker `USE`
    (read the cost as written) if the unit of measure is not recognised.
    """
    match = says("per_units", cell)
    return match[1] if match and int(match[1]) else measure_meaning(cell)


def _field_per_pack(header: str) -> str | None:
    """Return the field that a header such as "Cost per case" states per pack, or None."""
    parts = words(header)
    rest = [word for word in parts if not says("pack", word)]
    field = meaning(" ".join(word for word in rest if word not in ("per", "in")))
    return field.name if field and field.name in PER_PACK and rest != parts else None


def _guess_fields_per_pack(guess: Guess) -> None:
    """Assign columns such as "MOQ (cases)" to their fields, and set those fields' unit to packs."""
    if guess.header("pack_size"):
        reason = Evidence(
            KEYWORD_SCORE, "its header names this field and says that it is stated in packs"
        )
        evidence = {(name, x): reason for x in guess.free if (name := _field_per_pack(x))}
        guess.assign([name for name, _ in evidence], evidence)
    for name in PER_PACK:
        spec = guess.description.columns.get(name)
        if spec and spec.headers and not (spec.unit or spec.times):
            header_words = words(spec.headers[0])
            if "unit" not in header_words and any(says("pack", word) for word in header_words):
                guess.restate(name, unit=PACKS)


def _ask_about_currencies(guess: Guess) -> None:
    """Record a question for the user if the unit costs are in more than one currency."""
    description = guess.description
    cost = str(guess.header("unit_cost"))
    if header := guess.header("currency"):
        table = guess.file.first.table
        beside_costs = keys(table[header]).filter(keys(table[cost]).is_valid())
        currencies = sorted(keys(table[header]).unique().drop_null().to_pylist())
        several = len({each.casefold() for each in currencies}) > 1
        listed = dict.fromkeys(currencies, ASK if several else USE)
        listed |= {BLANK: ASK} if several and beside_costs.null_count else {}
        description.values = (description.values or {}) | {header: listed}
        if several:
            why = (
                f"the costs are in several currencies ({', '.join(currencies)}); give the "
                "exchange rate from each currency into the currency that you sell in, and "
                "give your own currency the rate 1"
            )
            guess.ask(header, why)
    elif "unit_cost" in description.reasons:
        found = sorted(set(filter(None, map(currency_in, guess.sample.labels(cost)))))
        signs = [each for each in found if len(each) == 1]
        # A symbol and a code, such as $ and USD, may denote the same currency.
        if max(len(signs), len(found) - len(signs)) > 1:
            why = (
                f"the cost column {cost!r} has several currencies ({', '.join(found)}); "
                "convert the costs to one currency in the file, or name this column as "
                "unit_cost to use its numbers unconverted"
            )
            guess.ask_for_column("unit_cost", why, [cost])


def _guess_dated_rows(guess: Guess, date_order: str | None) -> None:
    """Detect a price list with several dated rows per item, and select the latest row in force.

    Updates `guess.description`: assigns the `valid_from` column and, unless a rule for repeated
    items is already set, sets `repeated` to "last". `date_order` is the fallback for ambiguous
    dates.
    """
    description, sample = guess.description, guess.sample
    key = description.headers("sku")
    repeats = bool(key) and sample.count(key) < len(sample)
    one_supplier = sample.count([*key, *description.headers("supplier")]) == sample.count(key)
    if (
        repeats
        and one_supplier
        and not description.repeated
        and not guess.claims(["on_hand", "available"])
    ):
        dates = [claim.header for claim in guess.claims(["valid_from"])]
        if dates and sample.count([*key, dates[0]]) == len(sample):
            guess.assign(["valid_from"])
    if guess.header("valid_from"):
        guess_date_order(guess, ["valid_from"], date_order)
        if not description.repeated:
            description.repeated = "last"
            description.reasons["repeated"] = (
                "items have dated rows, so each item's latest row that has come into force is used"
            )
