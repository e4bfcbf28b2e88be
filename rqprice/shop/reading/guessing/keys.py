"""Infer a file's item key, which is the column or columns that identify each item.

The strongest evidence is that a column shares its values with the key of another file.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.headers import plain
from rqprice.shop.reading.guessing.roles import SHARED_VALUES, Evidence, Further, Guess
from rqprice.shop.reading.guessing.sample import Sample, log_variance_within
from rqprice.shop.reading.guessing.vocabulary import KEYWORD_SCORE, hints_at, role_of
from rqprice.shop.reading.matching import ItemIndex, as_texts

ROUNDED_CODE = re.compile(r"\d([.,]\d+)?E\+\d\d")  # A long code rounded to scientific notation.
MOSTLY_FILLED = 0.9
MANY_ROWS = 50  # With fewer rows of sales, even a true item code might never repeat.


def shared_values(
    guess: Guess, role: str, known: ItemIndex | None, headers: Sequence[str]
) -> dict[tuple[str, str], Evidence]:
    """Return evidence, keyed by (role, header), for each of `headers` whose values are in `known`.

    The score is proportional to the number of shared values. Unless the column's header also
    suggests `role`, at least half of the column's values or half of the known values must be
    shared, and integers of up to three digits are ignored, since any quantity column has them.
    """
    if known is None:
        return {}
    shared = {}
    for header in headers:
        claimed = guess.header_claim(role, header) is not None
        if not claimed and (
            guess.sample.holds_dates(header) or guess.sample.holds_fractions(header)
        ):
            continue
        labels = guess.sample.cells(header).labels[:-1]
        distinctive = [x for x in labels if claimed or not (x.isdecimal() and len(x) < 4)]
        count = np.count_nonzero(known.find(as_texts(distinctive)) >= 0)
        if count and (claimed or count >= min(len(labels), len(known.skus)) / 2):
            shared[header] = count
    return {
        (role, header): Evidence(
            SHARED_VALUES * count / max(shared.values()),
            "its values also appear in the other files",
        )
        for header, count in shared.items()
    }


def guess_key(guess: Guess, known: ItemIndex | None, required: bool = False) -> None:
    """Assign the file's item key (`sku`) and, where needed, its column of item names.

    `known` indexes the items found in other files. If it is None and a key is `required`, the key
    is chosen from the columns' contents, or the user is asked.
    """
    if not guess.is_open("sku"):
        return
    evidence = shared_values(guess, "sku", known, guess.free)
    if known and known.parts and not evidence:
        _guess_parts_of_key(guess, known)
    unfit = _penalties_for_unfit_keys(guess, evidence)
    guess.assign(["sku"], evidence | unfit)
    if guess.is_open("sku") and (unfit or (required and known is None)):
        _guess_key_by_contents(guess)
    if not (key := guess.header("sku")) or not guess.is_open("name"):
        return
    if guess.role("name").score(key):
        guess.description.give("name", key, reason="its header is a common name for such a column")
    elif not _is_full(guess.sample, key):
        guess.assign(["name"], shared_values(guess, "name", known, guess.free))


def _penalties_for_unfit_keys(guess: Guess, shared: Further) -> dict[tuple[str, str], Evidence]:
    """Return negative evidence against columns whose header suggests an item key but cells do not.

    In an item file, a key must be filled on at least half of the rows, and must not merge many
    different names. In a sales file, a key must repeat if the names do. Columns in `shared`, whose
    values appear in other files, are exempt. Nothing is penalised unless a column of names could
    serve as the key instead.
    """
    sample = guess.sample
    names = [*guess.description.headers("name"), *(x.header for x in guess.claims(["name"]))]
    name = next((x for x in names if sample.filled_share(x) >= MOSTLY_FILLED), None)
    claims = [x for x in guess.claims(["sku"]) if ("sku", x.header) not in shared]
    if name is None or not claims:
        return {}

    def is_unfit(header: str) -> bool:
        filled = sample.filled_share(header)
        if guess.export or guess.description.holds == "sales":  # The name replaces a blank code.
            is_unique = sample.count([header]) == len(sample) >= MANY_ROWS
            is_line_number = is_unique and sample.count([name]) < len(sample) / 2
            return is_line_number if guess.description.holds == "sales" else not filled
        return filled < 0.5 or sample.count([header, name]) > 2 * sample.count([header]) + 1

    if not is_unfit(claims[0].header):
        return {}
    return {
        ("sku", claim.header): Evidence(-claim.score, "")
        for claim in claims
        if is_unfit(claim.header) or sample.filled_share(claim.header) < MOSTLY_FILLED
    }


def _guess_key_by_contents(guess: Guess) -> None:
    """Use the name column as the item key, or else the only text column with no repeated value.

    If there is neither, record a question for the user.
    """
    sample = guess.sample
    filled = [header for header in guess.free if sample.filled_share(header) >= MOSTLY_FILLED]
    names = [claim.header for claim in guess.claims(["name"]) if claim.header in filled]
    distinct = [x for x in filled if sample.holds_names(x) and sample.count([x]) == len(sample)]
    if names or len(distinct) == 1:
        reason = "it has a value on nearly every row, and no column of item codes is suitable"
        guess.description.give("sku", (names or distinct)[0], reason=reason)
    else:
        most_distinct = sorted(filled, key=lambda header: -sample.count([header]))
        guess.ask_for_column(
            "sku",
            "no column holds the items' codes, as far as the headers and values show; name the "
            "column that identifies each item",
            most_distinct,
        )


def _guess_parts_of_key(guess: Guess, known: ItemIndex) -> None:
    """Match each part of the sales' composite key to a column, by header or by shared values.

    A composite key is several columns that together identify an item, and `known.parts` holds their
    values in the sales. The matching columns become the `sku` role of `guess.description`.
    """
    parts: list[str] = []
    for name, values in known.parts.items():
        free = [header for header in guess.free if header not in parts]
        index = ItemIndex(as_texts(values.drop_null().unique().to_pylist()))
        found = shared_values(guess, "sku", index, free)
        by_values = [header for _, header in sorted(found, key=found.__getitem__, reverse=True)]
        by_header = [header for header in free if plain(header) == plain(name)]
        parts += (by_header or by_values)[:1]
    if parts:
        guess.description.give(
            "sku",
            *parts,
            reason="it matches the columns that together identify an item in the sales",
        )


def guess_sales_key(guess: Guess, listed: ItemIndex | None) -> None:
    """Assign the item key of a sales file: a code column, or else text columns that identify items.

    `listed` indexes the items in the item files, if there are any.
    """
    sample, description = guess.sample, guess.description
    guess.assign(["name"])
    name, date = guess.header("name"), guess.header("date")
    if guess.is_open("sku"):
        evidence = shared_values(guess, "sku", listed, guess.free)
        evidence |= _penalties_for_unfit_keys(guess, evidence)
        claims = guess.claims(["sku"], evidence)
        # If there are names, a code column with weak evidence must have no blank cell.
        if claims and (
            claims[0].score > KEYWORD_SCORE or not name or _is_full(sample, claims[0].header)
        ):
            guess.assign(["sku"], evidence)
    if guess.is_open("sku"):
        key = [name] if name and guess.export else _text_key_columns(guess, name, date)
        if not key and "group" in description.reasons:
            key = list(description.columns.pop("group").headers)
        if guess.is_open("sku"):
            description.columns.pop("name", None)
            description.give(
                "sku",
                *key,
                reason="no column holds item codes, so this text identifies each item"
                if key
                else "",
            )
            if not name:
                _ask_about_numbers_as_codes(guess, key, date)
    elif (
        (code := guess.header("sku")) and not _is_full(sample, code) and guess.is_open("spare_code")
    ):
        _guess_spare_code(guess, code, name, date)


def handle_rounded_codes(guess: Guess) -> None:
    """Handle item codes that a spreadsheet has rounded to scientific notation, such as 5.01E+12.

    A rounded code shared by several item names is read as blank, so that the name identifies the
    item. If the file has no names and the key was inferred, the user is asked.
    """
    key = guess.header("sku")
    description = guess.description
    if not key or description.complete or description.columns["sku"].empty:
        return
    mangled = list(filter(ROUNDED_CODE.fullmatch, guess.sample.cells(key).labels[:-1]))
    if not mangled:
        return
    if guess.is_open("name") and (
        named := [x for x in guess.free if role_of("any", "name").score(x)]
    ):
        description.give(
            "name", named[0], reason="it separates items whose codes a spreadsheet has rounded"
        )
    if name := guess.header("name"):
        cells, names = (guess.sample.cells(header) for header in (key, name))
        counts = pd.Series(names.codes).groupby(cells.codes).nunique()
        shared = [code for code in mangled if counts[cells.labels.index(code)] > 1]
        guess.restate("sku", empty=tuple(shared))
    elif "sku" in description.reasons:
        why = (
            f"a spreadsheet has rounded codes such as {mangled[0]!r}, which may merge different "
            "items"
        )
        guess.ask_for_column(
            "sku", f"{why}; export the file again with the item codes formatted as text", [key]
        )


def is_transaction_header(header: str) -> bool:
    """Return whether a header describes the transaction (order, customer or till), not the item."""
    return hints_at("of_the_sale", header) and not hints_at("of_an_item", header)


def _is_full(sample: Sample, header: str) -> bool:
    """Return whether the column has no blank cell in the sample."""
    return sample.filled_share(header) == 1


def _text_key_columns(guess: Guess, name: str | None, date: str | None) -> list[str]:
    """Return the headers of the text columns that together identify an item in a sales file.

    `name` and `date` are the headers of the item name and date columns, if any. If the choice is
    ambiguous, record a question for the user and return an empty list.
    """
    sample = guess.sample
    size = len(guess.sample)
    text_columns = [
        header
        for header in guess.file.headers
        if header == name
        or (
            header in guess.free
            and not is_transaction_header(header)
            and sample.holds_names(header)
        )
    ]
    # A column with a different value on nearly every row is a reference number.
    text_columns = [
        x for x in text_columns if x == name or size < 12 or sample.count([x]) < 0.9 * size
    ]
    if not date or len(text_columns) < 2:
        return text_columns

    items, dates = sample.count(text_columns), sample.count([date])
    one_row_each = sample.count([*text_columns, date]) > 0.98 * size
    if one_row_each and items * dates / 2 < size and dates < 0.7 * size:
        return text_columns  # A panel, with one row per item and period.
    sure = [
        x for x in text_columns if x == name or hints_at("places", x) or hints_at("variants", x)
    ]
    unsure = [header for header in text_columns if header not in sure]
    if name:
        return [
            x for x in text_columns if x in sure or sample.count([*sure, x]) == sample.count(sure)
        ]
    finest = max((sample.count([header]) for header in unsure), default=1)
    # The other columns are only categories of the finest column.
    if finest == sample.count(unsure):
        return text_columns
    likely = sorted(text_columns, key=lambda header: -sample.count([header]))
    guess.ask_for_column(
        "sku",
        "cannot tell which columns name the item; choose the column or columns that identify "
        "each item",
        likely,
    )
    return []


def _ask_about_numbers_as_codes(guess: Guess, key: list[str], date: str | None) -> None:
    """Ask the user whether an unused integer column is an item code, if it behaves like one.

    It does if adding it to the `key` columns gives one row per item and date, or removes most of
    the price variation within items.
    """
    sample = guess.sample
    size = len(guess.sample)
    money = [x for x in guess.file.headers if role_of("sales", "price").score(x)]
    price: Array = sample.numbers(money[0]) if money else np.ones(size)
    likely = []
    for header in filter(sample.holds_numbers, guess.free):
        values = sample.numbers(header)
        parts = [*key, header]
        if (
            is_transaction_header(header)
            or hints_at("places", header)
            or not (values % 1 == 0).all()
        ):
            continue
        if values.min() < 1 or not sample.count(key) < sample.count(parts) <= size / 3:
            continue
        splits_days = (
            date
            and sample.count([*key, date]) < 0.7 * size
            and sample.count([*parts, date]) >= size
        )
        before, after = (log_variance_within(sample.groups(each), price) for each in (key, parts))
        if splits_days or (after < before / 5 and before > 0.01):
            likely.append(header)
    if likely:
        why = (
            f"column {likely[0]!r} looks like an item's code, and different items may be merged "
            "if it is ignored; choose the column or columns that identify each item"
        )
        guess.ask_for_column("sku", why, [*likely, *key, "none"])


def _guess_spare_code(guess: Guess, key: str, name: str | None, date: str | None) -> None:
    """Choose a second, fully filled code column to identify items on rows where `key` is blank.

    The second code is preferred to the `name` column only if items' names changed over time.

    The choice is stored as the `spare_code` role of `guess.description`. `key`, `name` and `date`
    are the headers of the item code, item name and date columns.
    """
    sample = guess.sample
    for code in guess.free:
        if not (guess.role("sku").score(code) and _is_full(sample, code)):
            continue
        if name:
            days = [date] if date else []
            edited = sample.count([code]) < sample.count([code, name])
            serves = edited and sample.count([code, *days]) == sample.count([code, name, *days])
        else:
            serves = not sample.labels(key)
        if serves:
            guess.description.give(
                "spare_code", code, reason=f"it has a code on the rows where {key!r} is blank"
            )
            return
