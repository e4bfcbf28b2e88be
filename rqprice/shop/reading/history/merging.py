"""Combine several sales files into one `Ledger`, without counting overlapping exports twice."""

import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.reading.history.ledger import DAYS_PER_ITEM, Ledger
from rqprice.shop.reading.opening import LINES_PER_FILE, Origin

REPEATED = "also in another file"
MIN_AGREEMENT = 0.8


def combine_ledgers(ledgers: list[Ledger]) -> Ledger:
    """Concatenate ledgers into one, marking sales that appear in more than one file as unused.

    Also warns about item names that differ only in spelling details such as case.
    """
    ledger = _joined(ledgers) if len(ledgers) > 1 else ledgers[0]
    if len(ledger.origin.names) > 1:
        ledger = replace(ledger, unused=ledger.unused | {REPEATED: _repeated(ledger)})
    _warn_of_near_duplicate_names(ledger)
    return ledger


def _joined(ledgers: list[Ledger]) -> Ledger:
    """Concatenate ledgers, renumbering their items against a common item table."""
    first = ledgers[0]
    for other in ledgers[1:]:
        _refuse_unlike(first, other)
    sizes = [len(each.item) for each in ledgers]

    def joined(parts: list[dict[str, Array]], blank: float) -> dict[str, Array]:
        names = dict.fromkeys(name for part in parts for name in part)
        pairs = list(zip(parts, sizes, strict=True))
        return {
            x: np.concatenate([part.get(x, np.full(n, blank)) for part, n in pairs]) for x in names
        }

    items = pd.concat([each.items for each in ledgers]).drop_duplicates("sku", ignore_index=True)
    index = pd.Index(items["sku"])
    item, lines = [], []
    names: list[str] = []
    places: list[str] = []
    for each in ledgers:
        new_number = index.get_indexer(pd.Index(each.items["sku"]))
        item.append(np.append(new_number, -1)[each.item])  # A row with no item stays at −1.
        lines.append(each.lines + len(names) * LINES_PER_FILE)
        names += each.origin.names
        places += each.origin.places
    extras = joined([each.extras for each in ledgers], np.nan)
    extras.pop("customer", None)  # Customer numbers are not comparable between ledgers.
    return replace(
        first,
        origin=Origin(names, places),
        lines=np.concatenate(lines),
        items=items,
        item=np.concatenate(item),
        day=None if first.day is None else np.concatenate([x.day for x in ledgers]),
        price=None if first.price is None else np.concatenate([x.price for x in ledgers]),
        units=np.concatenate([each.units for each in ledgers]),
        dated_by="end" if any(each.dated_by == "end" for each in ledgers) else first.dated_by,
        row_per_unit=all(each.row_per_unit for each in ledgers),
        itemised=any(each.itemised for each in ledgers),
        extras=extras,
        controls=joined([each.controls for each in ledgers], 0.0),
        unused=joined([each.unused for each in ledgers], False),
        examples=[example for each in ledgers for example in each.examples],
    )


def _refuse_unlike(first: Ledger, other: Ledger) -> None:
    """Raise `InputError` if two ledgers are incompatible in their prices, item keys or dates."""

    def traits(ledger: Ledger) -> dict[str, object]:
        return {
            "only one has prices": ledger.price is None,
            "they identify items by different numbers of columns": len(ledger.key),
            "they date their sales differently": ledger.date_format and ledger.date_format.numbered,
        }

    reasons = [why for why, trait in traits(first).items() if trait != traits(other)[why]]
    weekly = 1 in (len(_weekdays(first)), len(_weekdays(other)))
    one_ends = (first.dated_by == "end") != (other.dated_by == "end")
    if one_ends and weekly and _weekdays(first) != _weekdays(other):
        reasons.append("only one dates a week by its last day")
    if reasons:
        both = f"{first.name} and {other.name}"
        raise InputError(
            f"{both} cannot be combined into one sales history, since {reasons[0]}; export both "
            "files in the same format"
        )


def _weekdays(ledger: Ledger) -> set[float]:
    """Return the days of the week on which the ledger has rows, as day numbers modulo 7."""
    return set() if ledger.day is None else set(np.unique(ledger.day[ledger.day >= 0] % 7))


def _repeated(ledger: Ledger) -> Array:
    """Return a boolean mask of the rows that duplicate sales in another, overlapping export.

    Two files overlap if, on their common days, at least `MIN_AGREEMENT` of the item-day totals are
    equal, which distinguishes them from two different shops' files. For each item and day in both,
    only the file with the larger total is kept.
    """
    repeated = np.zeros(len(ledger.item), bool)
    if ledger.day is None:
        return repeated
    cell = pd.Series(ledger.item_days()).where(ledger.item >= 0)
    files = np.split(
        np.arange(len(cell)), np.flatnonzero(np.diff(ledger.lines // LINES_PER_FILE)) + 1
    )
    sold = [pd.Series(ledger.units[rows], rows).groupby(cell[rows]).sum() for rows in files]
    days = [set(ledger.day[rows]) for rows in files]
    for a, b in combinations(range(len(files)), 2):
        if days[a].isdisjoint(days[b]):
            continue
        ours, theirs = sold[a].align(sold[b], "inner")
        shared_days = list(days[a] & days[b])
        in_a, in_b = (np.isin(sold[x].index % DAYS_PER_ITEM, shared_days).sum() for x in (a, b))
        in_either = in_a + in_b - len(ours)
        if len(ours) and (ours == theirs).sum() >= MIN_AGREEMENT * in_either:
            for rows, twice in ((files[a], ours < theirs), (files[b], ours >= theirs)):
                repeated[rows] |= cell[rows].isin(ours.index[twice.to_numpy()]).to_numpy()
    return repeated


def _warn_of_near_duplicate_names(ledger: Ledger) -> None:
    """Warn about item names that differ only in case, Unicode form or punctuation at either end."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in ledger.items["sku"].astype(str).tolist():
        spellings[unicodedata.normalize("NFKC", name).casefold().strip(" .,;")].append(name)
    if near_duplicates := [name for alike in spellings.values() if alike[1:] for name in alike]:
        first, second, *_ = near_duplicates
        log.warning(
            f"{ledger.name}: {len(near_duplicates):,} items have nearly the same name as another, "
            f"such as {first!r} and {second!r}. They are treated as separate items; if they are "
            "the same item, spell the name identically in the sales."
        )
