"""Guess what a file's costs are for: which unit, which currency, and which of an item's rows."""

import pandas as pd

from rqprice.files.cells import keys
from rqprice.inputs.headers import is_plan, meaning, words
from rqprice.inputs.quantities import currency_in
from rqprice.shop.reading.description import ASK, BLANK, PACKS, PER_PACK, USE
from rqprice.shop.reading.guessing.formats import guess_date_order
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.values import measure_meaning, record_value_meanings
from rqprice.shop.reading.guessing.vocabulary import TELLING_WORD, says
from rqprice.shop.reading.items.reading import written_keys
from rqprice.shop.reading.rows import Rows


def guess_costs(guess: Guess, date_order: str | None) -> None:
    """Settle what is stated per pack, the costs' currencies, and which dated row applies."""
    if is_plan(guess.file.headers):  # Its fields have been converted already.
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
    """Whether the rows in use give an item several costs from the same supplier."""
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
    """The single units that a cost is for, from a cell such as "Case", "per 100" or "100"."""
    match = says("per_units", cell)
    return match[1] if match and int(match[1]) else measure_meaning(cell)


def _field_per_pack(header: str) -> str | None:
    """The field that a header such as "MOQ (cases)" or "Cost per case" gives for whole packs."""
    parts = words(header)
    rest = [word for word in parts if not says("pack", word)]
    field = meaning(" ".join(word for word in rest if word not in ("per", "in")))
    return field.name if field and field.name in PER_PACK and rest != parts else None


def _guess_fields_per_pack(guess: Guess) -> None:
    if guess.header("pack_size"):
        reason = Evidence(TELLING_WORD, "its header names the field, and a pack")
        evidence = {(name, x): reason for x in guess.free if (name := _field_per_pack(x))}
        guess.assign([name for name, _ in evidence], evidence)
    for name in PER_PACK:
        spec = guess.description.columns.get(name)
        if spec and spec.headers and not (spec.unit or spec.times):
            header_words = words(spec.headers[0])
            if "unit" not in header_words and any(says("pack", word) for word in header_words):
                guess.restate(name, unit=PACKS)


def _ask_about_currencies(guess: Guess) -> None:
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
                f"the costs are in several currencies ({', '.join(currencies)}); give each one's "
                "exchange rate into the currency that you sell in, which has the rate 1"
            )
            guess.ask(header, why)
    elif "unit_cost" in description.reasons:
        found = sorted(set(filter(None, map(currency_in, guess.sample.labels(cost)))))
        signs = [each for each in found if len(each) == 1]
        if max(len(signs), len(found) - len(signs)) > 1:  # A sign and a code may be one currency.
            why = (
                f"{cost!r} has several currencies ({', '.join(found)}); convert them in the file, "
                "or name the column to use its numbers as they are"
            )
            guess.ask_for_column("unit_cost", why, [cost])


def _guess_dated_rows(guess: Guess, date_order: str | None) -> None:
    """Where a price list has several dated rows for an item, the one now in force applies."""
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
            description.reasons["repeated"] = "the latest row that is already valid applies"
