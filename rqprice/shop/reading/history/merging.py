"""Several files as one ledger."""

import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.headers import plain
from rqprice.files.reading import open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.shop.reading.history.ledger import Ledger, read_ledger
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.raw_rows import Origin
from rqprice.shop.reading.history.roles import is_known
from rqprice.shop.reading.history.shapes import as_rows
from rqprice.shop.reading.history.sources import Sales, sales_files, with_columns

REPEATED = "also in another file"


def read_sales(sales: Sales, options: HistoryOptions, how: Reading) -> Ledger:
    """Files with the same headers are read together, so that each informs the others' reading."""
    own = {plain(name) for role in options.COLUMNS for name in options.named(role)}
    layouts: dict[frozenset[str], list[tuple[Chunk, Sheet]]] = {}
    files = sales_files(sales)
    for source, columns in files:
        sheet = open_sheet(source, how, lambda header: plain(header) in own or is_known(header))
        first, sheet = as_rows(with_columns(sheet, columns), options, how)
        if len(first):
            layouts.setdefault(frozenset(sheet.headers), []).append((first, sheet))
        elif len(files) > 1:
            log.warning(f"{sheet.name}: has a header but no rows.")
    if not layouts:
        raise InputError(f"{sheet.name}: has a header but no rows")
    with np.errstate(all="ignore"):
        first_ledger, *others = (read_ledger(each, options, how) for each in layouts.values())
    ledger = _joined([first_ledger, *others]) if others else first_ledger
    if len(files) > 1:
        more = f"{len(files) - 1} more file{'s' * (len(files) > 2)}"
        ledger = replace(ledger, name=f"{ledger.name} and {more}")
        ledger.unused[REPEATED] = _repeated(ledger)
    _warn_of_twins(ledger)
    return ledger


def _joined(ledgers: list[Ledger]) -> Ledger:
    first, sizes = ledgers[0], np.array([len(each.item) for each in ledgers])
    for other in ledgers[1:]:
        for what, ours, theirs, flag in (
            ("prices", first.price is None, other.price is None, "--price none"),
            ("columns for an item's key", len(first.key), len(other.key), "--sku"),
            (
                "kind of dates",
                *(x.calendar and x.calendar.numbered for x in (first, other)),
                "--date",
            ),
        ):
            if ours != theirs:
                raise InputError(
                    f"{first.name} and {other.name} differ in their {what}, so they make no one "
                    f"history; make them agree, or see {flag}"
                )

    ends = [each for each in ledgers if each.dated_by_end]
    for other in (each for each in ledgers if ends and not each.dated_by_end):
        if len(weekdays := _weekdays(ends[0])) == 1 and _weekdays(other) != weekdays:
            raise InputError(
                f"{ends[0].name} dates a week by its last day and {other.name} does not, so they "
                "make no one history; make them agree"
            )

    def joined(parts: list[dict[str, Array]], blank: float) -> dict[str, Array]:
        names = dict.fromkeys(name for part in parts for name in part)
        pairs = list(zip(parts, sizes, strict=True))
        return {
            x: np.concatenate([part.get(x, np.full(n, blank)) for part, n in pairs]) for x in names
        }

    items = pd.concat([each.items for each in ledgers]).drop_duplicates("sku", ignore_index=True)
    index = pd.Index(items["sku"])
    item = [np.append(index.get_indexer(pd.Index(x.items["sku"])), -1)[x.item] for x in ledgers]
    starts = [x.origin.starts + n for x, n in zip(ledgers, np.cumsum(sizes) - sizes, strict=True)]
    columns = joined(
        [{k: v for k, v in vars(x).items() if isinstance(v, np.ndarray)} for x in ledgers], np.nan
    )
    extras = joined([each.extras for each in ledgers], np.nan)
    extras.pop("customer", None)  # Each layout numbers its own.
    return replace(
        first,
        **columns | {"item": np.concatenate(item)},  # type: ignore[arg-type]
        items=items,
        dated_by_end=(ends or ledgers)[0].dated_by_end,
        extras=extras,
        controls=joined([each.controls for each in ledgers], 0.0),
        unused=joined([each.unused for each in ledgers], False),
        origin=Origin(
            [place for each in ledgers for place in each.origin.places],
            np.concatenate(starts),
            np.concatenate([each.origin.lines for each in ledgers]),
        ),
        examples=[example for each in ledgers for example in each.examples],
    )


def _weekdays(ledger: Ledger) -> set[float]:
    return set() if ledger.day is None else set(np.unique(ledger.day[ledger.day >= 0] % 7))


def _repeated(ledger: Ledger) -> Array:
    """Exports whose dates overlap hold the same sales twice. Two shops' files only look alike.

    Where two files agree on nearly every item and day that they share, the fuller one counts.
    """
    repeated = np.zeros(len(ledger.item), bool)
    if ledger.day is None:
        return repeated
    cell = pd.Series(ledger.item * 2.0**20 + ledger.day).where(ledger.item >= 0)
    files = np.split(np.arange(len(cell)), ledger.origin.starts[1:])
    sold = [pd.Series(ledger.units[rows], rows).groupby(cell[rows]).sum() for rows in files]
    days = [set(ledger.day[rows]) for rows in files]
    for a, b in combinations(range(len(files)), 2):
        if days[a].isdisjoint(days[b]):
            continue
        ours, theirs = sold[a].align(sold[b], "inner")
        either = sum(
            x.index[np.isin(x.index % 2.0**20, list(days[a] & days[b]))].size
            for x in (sold[a], sold[b])
        )
        if len(ours) and (ours == theirs).sum() >= 0.8 * (either - len(ours)):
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
