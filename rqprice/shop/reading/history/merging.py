"""Several files of sales as one ledger."""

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
LEAST_AGREEMENT = 0.8


def one_ledger(ledgers: list[Ledger]) -> Ledger:
    """The ledgers of files that have different headers, as one in which no sale counts twice."""
    ledger = _joined(ledgers) if len(ledgers) > 1 else ledgers[0]
    if len(ledger.origin.names) > 1:
        ledger = replace(ledger, unused=ledger.unused | {REPEATED: _repeated(ledger)})
    _warn_of_twins(ledger)
    return ledger


def _joined(ledgers: list[Ledger]) -> Ledger:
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
    extras.pop("customer", None)  # Each layout numbers its own.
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
    def traits(ledger: Ledger) -> dict[str, object]:
        return {
            "only one has prices": ledger.price is None,
            "their items' keys have different parts": len(ledger.key),
            "they count time differently": ledger.date_format and ledger.date_format.numbered,
        }

    reasons = [why for why, trait in traits(first).items() if trait != traits(other)[why]]
    weekly = 1 in (len(_weekdays(first)), len(_weekdays(other)))
    one_ends = (first.dated_by == "end") != (other.dated_by == "end")
    if one_ends and weekly and _weekdays(first) != _weekdays(other):
        reasons.append("only one dates a week by its last day")
    if reasons:
        both = f"{first.name} and {other.name}"
        raise InputError(f"{both} make no one history, since {reasons[0]}; make them agree")


def _weekdays(ledger: Ledger) -> set[float]:
    return set() if ledger.day is None else set(np.unique(ledger.day[ledger.day >= 0] % 7))


def _repeated(ledger: Ledger) -> Array:
    """Exports whose dates overlap hold the same sales twice. Two shops' files only look alike.

    Two files overlap if, on the days that they share, most items' totals agree. For each such item
    and day, only the file with the larger total then counts.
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
        if len(ours) and (ours == theirs).sum() >= LEAST_AGREEMENT * in_either:
            for rows, twice in ((files[a], ours < theirs), (files[b], ours >= theirs)):
                repeated[rows] |= cell[rows].isin(ours.index[twice.to_numpy()]).to_numpy()
    return repeated


def _warn_of_twins(ledger: Ledger) -> None:
    """Names that differ only in case or in how they were typed may well be one item."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in ledger.items["sku"].astype(str).tolist():
        spellings[unicodedata.normalize("NFKC", name).casefold().strip(" .,;")].append(name)
    if twins := [name for alike in spellings.values() if alike[1:] for name in alike]:
        first, second, *_ = twins
        log.warning(
            f"{ledger.name}: {len(twins):,} items have nearly the same name as another, such as "
            f"{first!r} and {second!r}. They are kept apart; if they are one, spell them alike."
        )
