"""Several tables as one catalogue. The first streams by; the others are joined to it on `sku`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.coverage import check_coverage, field_sources
from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.catalogue.joining import LookupTable, period_clashes
from rqprice.catalogue.repeated_keys import RepeatedKeys, items_are
from rqprice.catalogue.rows import CatalogueRows
from rqprice.errors import log
from rqprice.files.cells import keys
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Column, constant


class Catalogue:
    """Where tables overlap, the earlier one wins. Flags fill what they all leave empty.

    A table of `estimates` comes last of all, since anything that the user states outranks it.
    """

    def __init__(
        self,
        tables: Sequence[ItemTable],
        layout: CatalogueOptions,
        estimates: ItemTable | None = None,
    ) -> None:
        self._precedence = [*tables, None, *filter(None, [estimates])]  # None stands for the flags.
        self.tables, self.layout = list(filter(None, self._precedence)), layout
        self.sources = field_sources(self._precedence, layout)
        self.headers = [header for table in self.tables for header in table.sheet.headers]
        check_coverage(self.tables, layout, self.sources)
        self._joined = [LookupTable(table) for table in self.tables[1:]]
        self._ledger = RepeatedKeys(self.tables[0].sheet)
        self._unmatched: list[list[tuple[int, list[str]]]] = [[] for _ in self._joined]

    def parts(self) -> Iterator[Callable[[], CatalogueRows]]:
        """The first table's rows, in its order. Each part may run on any thread."""
        return (partial(self._matched, part) for part in self.tables[0].sheet.parts)

    def whole(self) -> CatalogueRows:
        """Every row of a first table that is held whole, after the report on its keys."""
        [part] = self.parts()
        rows = part()
        self.leftovers()
        return rows

    def leftovers(self) -> CatalogueRows | None:
        """After the last part: report on the keys, and give the items that the first lacks."""
        self._ledger.report()
        first = self.tables[0]
        for joined, found in zip(self._joined, self._unmatched, strict=True):
            if count := sum(number for number, _ in found):
                absent = [name for _, some in found for name in some]
                log.warning(
                    f"{first.sheet.name}: {items_are(absent, count)} not in "
                    f"{joined.table.sheet.name}."
                )

        names: list[str | None] = []
        picks: list[list[int]] = [[] for _ in self._joined]
        for joined in self._joined:
            rows = np.flatnonzero(~joined.used)
            if not rows.size:
                continue
            own = joined.names.take(rows)
            log.warning(
                f"{joined.table.sheet.name}: {items_are(own[:5].to_pylist(), len(rows))} not in "
                f"{first.sheet.name}."
            )
            names += own.to_pylist()
            for other, pick in zip(self._joined, picks, strict=True):
                pick += (rows if other is joined else other.find(own)).tolist()
        if not names:
            return None
        blank = first.first.take(np.full(len(names), -1))
        return self._rows(
            blank, pa.chunked_array([pa.array(names, pa.string())]), [np.array(p) for p in picks]
        )

    def _matched(self, part: Callable[[], Chunk]) -> CatalogueRows:
        chunk, key = part(), self.tables[0].key
        if key is None:
            return self._rows(chunk, None, [])
        names = keys(chunk.table[key])
        self._ledger.add(names, chunk.lines)
        picks = [joined.find(names) for joined in self._joined]
        for pick, found in zip(picks, self._unmatched, strict=True):
            absent = np.flatnonzero(pick < 0)
            found.append((len(absent), names.take(absent[:5]).to_pylist()))
        return self._rows(chunk, names, picks)

    def _rows(
        self, chunk: Chunk, names: pa.ChunkedArray | None, picks: list[Array]
    ) -> CatalogueRows:
        parts = [(self.tables[0], chunk)]
        parts += [
            (j.table, j.chunk.take(pick)) for j, pick in zip(self._joined, picks, strict=True)
        ]
        layered = [table.inputs(cells) for table, cells in parts]
        flags = {
            name: [constant(value, len(chunk))] for name, value in self.layout.defaults.items()
        }
        clashes = period_clashes(
            [each["period"] for each in layered if "period" in each], len(chunk)
        )
        layered.insert(self._precedence.index(None), flags)
        inputs: dict[str, list[Column]] = {}
        for name, columns in (entry for each in layered for entry in each.items()):
            inputs.setdefault(name, []).extend(columns)
        faults = {
            row: f"{table.locate(cells, None, row)}: {why}"
            for table, cells in parts
            for row, why in cells.faulty().items()
        }
        return CatalogueRows(parts, names, inputs, clashes | faults)
