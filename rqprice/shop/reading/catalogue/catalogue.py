"""Several tables as one catalogue. The first streams by, and the others are joined to it on SKU."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.files.headers import is_group
from rqprice.files.sheets import Chunk
from rqprice.inputs.fields import SUPPLIER_TERMS, fitted_fields
from rqprice.shop.reading.catalogue.coverage import FieldSources, check_coverage
from rqprice.shop.reading.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.shop.reading.catalogue.joining import LookupTable, keyed_like
from rqprice.shop.reading.catalogue.repeated_keys import SHOWN, RepeatedKeys, items_are
from rqprice.shop.reading.catalogue.rows import CatalogueRows
from rqprice.shop.reading.catalogue.supplier_tables import with_suppliers_last
from rqprice.shop.reading.history.observations import History


class Catalogue:
    """Where tables overlap, the earlier one wins, and flags fill what they all leave empty.

    A sales history joins as a last table, which lists its items. A plan puts that history's fit
    beneath everything else, since whatever the user states outranks an estimate.
    """

    def __init__(
        self, tables: Sequence[ItemTable], options: CatalogueOptions, history: History | None = None
    ) -> None:
        if history:
            tables = [keyed_like(table.whole(), history) for table in tables]
        tables = with_suppliers_last(tables)
        self.rows_interact = _rows_interact(tables, options, history)
        # A plan compares all of a cost sheet's prices with a fit's, so it needs them at once.
        if self.rows_interact or (len(tables) > 1 and any(table.from_fit for table in tables)):
            tables = [table.whole() for table in tables]
        precedence: list[ItemTable | None] = [*tables, None]
        if history:
            precedence = [*tables, None, _items(history)]
        self.tables, self._flags = [table for table in precedence if table], options.flags
        self._has_history, self.streamed = history is not None, self.tables[0].sheet.streamed
        self._sources: FieldSources = {}
        for source in precedence:
            for name in source.headers if source else options.flags:
                self._sources.setdefault(name, []).append(source)
        check_coverage(self.tables, options, self._sources)
        self._joined, self._repeats = list(map(LookupTable, self.tables[1:])), RepeatedKeys()
        # For each joined table and each chunk: how many items it lacks, and the first few of them.
        self._lacking: list[list[tuple[int, list[str]]]] = [[] for _ in self._joined]

    def chunks(self) -> Iterator[Callable[[], CatalogueRows]]:
        """A function for each chunk of the first table, in order. Each may run on any thread."""
        return (partial(self._matched, part) for part in self.tables[0].sheet.parts)

    def whole(self) -> CatalogueRows:
        """Every row of a first table that comes in one chunk, after the report on the keys."""
        [rows] = (chunk() for chunk in self.chunks())
        self.leftovers()
        return rows

    def with_leftovers(self) -> CatalogueRows:
        """Every row of a first table that comes in one chunk, and then the `leftovers`."""
        [rows] = (chunk() for chunk in self.chunks())
        if not (more := self.leftovers()):
            return rows
        assert rows.keys is not None and more.keys is not None
        parts = [
            (table, x.followed_by(y))
            for (table, x), (_, y) in zip(rows.parts, more.parts, strict=True)
        ]
        skus = [each.cast(pa.string()) for each in (*rows.keys.chunks, *more.keys.chunks)]
        return replace(rows, parts=parts, keys=pa.chunked_array(skus, pa.string()))

    def leftovers(self) -> CatalogueRows | None:
        """After the last chunk: report on the keys, and give the items that the first lacks."""
        first = self.tables[0]
        self._repeats.report(first.sheet.name)
        for joined, lacking in zip(self._joined, self._lacking, strict=True):
            if (count := sum(number for number, _ in lacking)) and not joined.table.of_suppliers:
                which = items_are([name for _, some in lacking for name in some], count)
                _warn_of_absence(which, first.sheet.name, joined.table.sheet.name)

        names: list[str | None] = []
        picks: list[list[int]] = [[] for _ in self._joined]
        for joined in self._joined:
            if (rows := np.flatnonzero(~joined.used)).size:
                own = joined.names.take(rows)
                which = items_are(own[:SHOWN].to_pylist(), len(rows))
                _warn_of_absence(which, joined.table.sheet.name, first.sheet.name)
                names += own.to_pylist()
                for other, pick in zip(self._joined, picks, strict=True):
                    pick += (rows if other is joined else other.find(own)).tolist()
        if not names:
            return None
        blank, skus = first.first.take(np.full(len(names), -1)), pa.array(names, pa.string())
        return self._rows(blank, pa.chunked_array([skus]), list(map(np.array, picks)))

    def _matched(self, part: Callable[[], Chunk]) -> CatalogueRows:
        """Read a chunk of the first table, and look its items up in the others."""
        chunk, key = part(), self.tables[0].key
        if key is None:
            return self._rows(chunk, None, [])
        names = keys(chunk.table[key])
        self._repeats.add(names, chunk.lines)
        picks = [joined.find(names) for joined in self._joined]
        for pick, lacking in zip(picks, self._lacking, strict=True):
            absent = np.flatnonzero(pick < 0)
            lacking.append((len(absent), names.take(absent[:SHOWN]).to_pylist()))
        return self._rows(chunk, names, picks)

    def _rows(
        self, chunk: Chunk, skus: pa.ChunkedArray | None, picks: list[Array]
    ) -> CatalogueRows:
        others = [(x.table, x.chunk.take(at)) for x, at in zip(self._joined, picks, strict=True)]
        parts = [(self.tables[0], chunk), *others]
        return CatalogueRows(parts, skus, self._flags, self._sources, self._has_history)


def _rows_interact(
    tables: Sequence[ItemTable], options: CatalogueOptions, history: History | None
) -> bool:
    """Whether one row's plan may depend on another's, through a group or a supplier."""
    given = {*options.flags, *(name for table in tables for name in table.headers)}
    grouped = any(is_group(x) for table in tables for x in table.sheet.headers)
    competing = (grouped and "diversion" in given) or (
        history is not None and "group" in history.items
    )
    return competing or not given.isdisjoint(SUPPLIER_TERMS)


def _items(history: History) -> ItemTable:
    """A history's items and their period, as a table that stands for the fields of its fit."""
    listed = history.items[["sku"]].assign(period=history.period).astype({"period": "str"})
    table = ItemTable.open(listed, CatalogueOptions())
    table = table.holding(table.first, *fitted_fields(history.cost is not None))
    named = replace(table.sheet, name=history.name, place="item")
    return replace(table, sheet=named, from_fit=True)


def _warn_of_absence(which: str, table: str, other: str) -> None:
    log.warning(f"{table}: {which} not in {'the other one' if other == table else other}.")
