"""Which columns name the item. The best evidence is the values that they share with other files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.headers import plain
from rqprice.shop.reading.guessing.roles import SHARED_VALUES, Evidence, Further, Guess
from rqprice.shop.reading.guessing.sample import Sample, spread_within
from rqprice.shop.reading.guessing.vocabulary import TELLING_WORD, hints_at, role_of
from rqprice.shop.reading.matching import ItemIndex, as_texts

MANGLED = re.compile(r"\d([.,]\d+)?E\+\d\d")  # What a spreadsheet leaves of a barcode.
MOSTLY_FILLED = 0.9
MANY_ROWS = 50  # In fewer sales than this, each could be of a different item.


def shared_values(
    guess: Guess, role: str, known: ItemIndex | None, headers: Sequence[str]
) -> dict[tuple[str, str], Evidence]:
    """Evidence for the columns that hold some `known` names.

    Unless its header speaks for it too, half of a column's values or half of the known ones must
    be shared; and small whole numbers do not count, since any column of quantities has them.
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
        telling = [x for x in labels if claimed or not (x.isdecimal() and len(x) < 4)]
        count = np.count_nonzero(known.find(as_texts(telling)) >= 0)
        if count and (claimed or count >= min(len(labels), len(known.skus)) / 2):
            shared[header] = count
    return {
        (role, header): Evidence(
            SHARED_VALUES * count / max(shared.values()), "the other files have its values"
        )
        for header, count in shared.items()
    }


def guess_key(guess: Guess, known: ItemIndex | None, required: bool = False) -> None:
    """The key of a file about `known` items, and its column of names.

    If no items are known and a key is `required`, it is chosen by its contents, or asked for.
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
        guess.description.give("name", key, reason="its header is a usual one")
    elif not _is_full(guess.sample, key):
        guess.assign(["name"], shared_values(guess, "name", known, guess.free))


def _penalties_for_unfit_keys(guess: Guess, shared: Further) -> dict[tuple[str, str], Evidence]:
    """Evidence that rules out the columns whose header suggests a key, but whose cells do not.

    A key is filled on at least half of the rows. Among items it does not merge many different
    names, and among sales it repeats if the names do. None of this applies to a column whose
    values other files share, or if no column of names could serve instead.
    """
    sample = guess.sample
    names = [*guess.description.headers("name"), *(x.header for x in guess.claims(["name"]))]
    name = next((x for x in names if sample.filled_share(x) >= MOSTLY_FILLED), None)
    claims = [x for x in guess.claims(["sku"]) if ("sku", x.header) not in shared]
    if name is None or not claims:
        return {}

    def is_unfit(header: str) -> bool:
        filled = sample.filled_share(header)
        if guess.export or guess.description.holds == "sales":  # A name stands in for a blank.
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
    """Take the column of names, or else the only column of words that is distinct on every row."""
    sample = guess.sample
    filled = [header for header in guess.free if sample.filled_share(header) >= MOSTLY_FILLED]
    names = [claim.header for claim in guess.claims(["name"]) if claim.header in filled]
    distinct = [x for x in filled if sample.holds_names(x) and sample.count([x]) == len(sample)]
    if names or len(distinct) == 1:
        reason = "it is filled, and no column of codes is"
        guess.description.give("sku", (names or distinct)[0], reason=reason)
    else:
        most_distinct = sorted(filled, key=lambda header: -sample.count([header]))
        guess.ask_for_column("sku", "no column holds the items' codes", most_distinct)


def _guess_parts_of_key(guess: Guess, known: ItemIndex) -> None:
    """For each part of the sales' key, the column with its header, or else with its values."""
    parts: list[str] = []
    for name, values in known.parts.items():
        free = [header for header in guess.free if header not in parts]
        index = ItemIndex(as_texts(values.drop_null().unique().to_pylist()))
        found = shared_values(guess, "sku", index, free)
        by_values = [header for _, header in sorted(found, key=found.__getitem__, reverse=True)]
        by_header = [header for header in free if plain(header) == plain(name)]
        parts += (by_header or by_values)[:1]
    if parts:
        guess.description.give("sku", *parts, reason="they hold the parts of the sales' key")


def guess_sales_key(guess: Guess, listed: ItemIndex | None) -> None:
    """The key of the sales: a code; or else the columns of words that tell items apart."""
    sample, description = guess.sample, guess.description
    guess.assign(["name"])
    name, date = guess.header("name"), guess.header("date")
    if guess.is_open("sku"):
        evidence = shared_values(guess, "sku", listed, guess.free)
        evidence |= _penalties_for_unfit_keys(guess, evidence)
        claims = guess.claims(["sku"], evidence)
        # Beside a name, a code that only its header suggests must be there on every row.
        if claims and (
            claims[0].score > TELLING_WORD or not name or _is_full(sample, claims[0].header)
        ):
            guess.assign(["sku"], evidence)
    if guess.is_open("sku"):
        key = [name] if name and guess.export else _text_key_columns(guess, name, date)
        if not key and "group" in description.reasons:
            key = list(description.columns.pop("group").headers)
        if guess.is_open("sku"):
            description.columns.pop("name", None)
            description.give("sku", *key, reason="no column holds codes" if key else "")
            if not name:
                _ask_about_numbers_as_codes(guess, key, date)
    elif (
        (code := guess.header("sku")) and not _is_full(sample, code) and guess.is_open("spare_code")
    ):
        _guess_spare_code(guess, code, name, date)


def rule_out_mangled_codes(guess: Guess) -> None:
    """A code that a spreadsheet has rounded may stand for several items, which names tell apart."""
    key = guess.header("sku")
    description = guess.description
    if not key or description.complete or description.columns["sku"].empty:
        return
    mangled = list(filter(MANGLED.fullmatch, guess.sample.cells(key).labels[:-1]))
    if not mangled:
        return
    if guess.is_open("name") and (
        named := [x for x in guess.free if role_of("any", "name").score(x)]
    ):
        description.give("name", named[0], reason="it tells rounded codes apart")
    if name := guess.header("name"):
        cells, names = (guess.sample.cells(header) for header in (key, name))
        counts = pd.Series(names.codes).groupby(cells.codes).nunique()
        shared = [code for code in mangled if counts[cells.labels.index(code)] > 1]
        guess.restate("sku", empty=tuple(shared))
    elif "sku" in description.reasons:
        why = f"a spreadsheet has rounded codes such as {mangled[0]!r}, which may merge items"
        guess.ask_for_column("sku", f"{why}; export them as text", [key])


def is_transaction_header(header: str) -> bool:
    """Whether a header speaks of the order, the customer or the till."""
    return hints_at("of_the_sale", header) and not hints_at("of_an_item", header)


def _is_full(sample: Sample, header: str) -> bool:
    return sample.filled_share(header) == 1


def _text_key_columns(guess: Guess, name: str | None, date: str | None) -> list[str]:
    """The columns of words that tell items apart. `name` is one whose header says that it does."""
    sample = guess.sample
    size = len(guess.sample)
    worded = [
        header
        for header in guess.file.headers
        if header == name
        or (
            header in guess.free
            and not is_transaction_header(header)
            and sample.holds_names(header)
        )
    ]
    # Where nearly every row has its own value, that is a reference number.
    worded = [x for x in worded if x == name or size < 12 or sample.count([x]) < 0.9 * size]
    if not date or len(worded) < 2:
        return worded

    items, dates = sample.count(worded), sample.count([date])
    one_row_each = sample.count([*worded, date]) > 0.98 * size
    if one_row_each and items * dates / 2 < size and dates < 0.7 * size:
        return worded  # A table, with a row for each of them in each period.
    sure = [x for x in worded if x == name or hints_at("places", x) or hints_at("variants", x)]
    unsure = [header for header in worded if header not in sure]
    if name:
        return [x for x in worded if x in sure or sample.count([*sure, x]) == sample.count(sure)]
    finest = max((sample.count([header]) for header in unsure), default=1)
    if finest == sample.count(unsure):  # The others only sort its values into kinds.
        return worded
    likely = sorted(worded, key=lambda header: -sample.count([header]))
    guess.ask_for_column("sku", "cannot tell which columns name the item", likely)
    return []


def _ask_about_numbers_as_codes(guess: Guess, key: list[str], date: str | None) -> None:
    """Ask if an unused column of whole numbers splits the items as a code would."""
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
        before, after = (spread_within(sample.groups(each), price) for each in (key, parts))
        if splits_days or (after < before / 5 and before > 0.01):
            likely.append(header)
    if likely:
        why = f"{likely[0]!r} looks like an item's code, without which items would be merged"
        guess.ask_for_column("sku", why, [*likely, *key, "none"])


def _guess_spare_code(guess: Guess, key: str, name: str | None, date: str | None) -> None:
    """Where codes are blank, another code serves better than a name that has been edited."""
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
            guess.description.give("spare_code", code, reason=f"it is there where {key!r} is not")
            return
