"""Several tables as one catalogue. The first streams by; the others are joined to it on `sku`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import keys, split_numbers
from rqprice.files.headers import plain, resembles
from rqprice.files.sheets import Chunk
from rqprice.model.checking import REQUIRED
from rqprice.model.columns import Array, Column, constant
from rqprice.model.parsing import Parsed
from rqprice.planning.columns import Layout, Table, is_plan
from rqprice.planning.keys import KeyLedger, examples


@dataclass(frozen=True)
class Rows:
    """Consecutive items: each table's cells for them, row for row."""

    parts: list[tuple[Table, Chunk]]
    names: pa.ChunkedArray | None  # The keys.
    inputs: dict[str, list[Column]]
    faults: dict[int, str]

    def __len__(self) -> int:
        return len(self.parts[0][1])

    def label(self, row: int) -> str:
        """What to call a row."""
        table, chunk = self.parts[0]
        name = None if self.names is None else self.names[row].as_py()
        return name or f"{table.sheet.place} {chunk.lines[row]}"

    def numbers(self, header: str) -> Array | None:
        """The figures under a header that is no field, from the first table that has it."""
        table, chunk = next(
            ((t, c) for t, c in self.parts if header in t.sheet.headers), (None, None)
        )
        return (
            split_numbers(chunk, header, table.decimal)[0] if table and chunk is not None else None
        )

    def explain(self, row: int, problem: str) -> str:
        """A problem, with where its row is if it does not say, and which tables lack the item."""
        if row in self.faults:
            return self.faults[row]
        holders = [(table, chunk) for table, chunk in self.parts if chunk.lines[row]]
        absent = [table.sheet.name for table, chunk in self.parts if not chunk.lines[row]]
        if not any(problem.startswith(table.sheet.name) for table, _ in holders):
            problem = f"{holders[0][0].locate(holders[0][1], None, row)}: {problem}"
        return problem + (f"; the item is not in {' or '.join(absent)}" if absent else "")


class Catalogue:
    """Where tables overlap, the earlier one wins. Flags fill what they all leave empty.

    A table of `estimates` comes last of all, since anything that the user states outranks it.
    """

    def __init__(
        self, tables: Sequence[Table], layout: Layout, estimates: Table | None = None
    ) -> None:
        self.tables, self.layout, self._estimates = (
            [*tables, *filter(None, [estimates])],
            layout,
            estimates,
        )
        self.fields = {
            each.name for table in self.tables for each in table.meanings.values()
        } | set(layout.defaults)
        self.headers = [header for table in self.tables for header in table.sheet.headers]
        self._check_columns()
        self._joined = [_Joined(table) for table in self.tables[1:]]
        self._ledger = KeyLedger(self.tables[0].sheet)
        self._unmatched: list[list[tuple[int, list[str]]]] = [[] for _ in self._joined]

    def parts(self) -> Iterator[Callable[[], Rows]]:
        """The first table's rows, in its order. Each part may run on any thread."""
        return (partial(self._matched, part) for part in self.tables[0].sheet.parts)

    def leftovers(self) -> Rows | None:
        """After the last part: report on the keys, and give the items that the first lacks."""
        self._ledger.report()
        first = self.tables[0]
        for joined, found in zip(self._joined, self._unmatched, strict=True):
            if count := sum(number for number, _ in found):
                absent = [name for _, some in found for name in some]
                log.warning(
                    f"{first.sheet.name}: {examples(absent, count)} not in "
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
                f"{joined.table.sheet.name}: {examples(own[:5].to_pylist(), len(rows))} not in "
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

    def _matched(self, part: Callable[[], Chunk]) -> Rows:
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

    def _rows(self, chunk: Chunk, names: pa.ChunkedArray | None, picks: list[Array]) -> Rows:
        parts = [(self.tables[0], chunk)]
        parts += [
            (j.table, j.chunk.take(pick)) for j, pick in zip(self._joined, picks, strict=True)
        ]
        layered = [table.inputs(cells) for table, cells in parts]
        flags = {
            name: [constant(value, len(chunk))] for name, value in self.layout.defaults.items()
        }
        clashes = _period_clashes(
            [each["period"] for each in layered if "period" in each], len(chunk)
        )
        layered.insert(len(layered) - bool(self._estimates), flags)
        inputs: dict[str, list[Column]] = {}
        for name, columns in (entry for each in layered for entry in each.items()):
            inputs.setdefault(name, []).extend(columns)
        faults = {
            row: f"{table.locate(cells, None, row)}: {why}"
            for table, cells in parts
            for row, why in cells.faulty().items()
        }
        return Rows(parts, names, inputs, clashes | faults)

    def _check_columns(self) -> None:
        for name, header in self.layout.columns.items():
            if plain(header) not in map(plain, self.headers):
                raise InputError(
                    f"--column {name}={header}: no file has that header; "
                    f"{suggestion(header, self.headers)}"
                )
        givers: dict[str, str] = {}
        for table in self.tables:
            name = table.sheet.name
            if not len(table.first) and table.sheet.rows < 1000 and name != "the frame":
                raise InputError(f"{name}: has a header but no rows")
            if len(self.tables) > 1 and not table.key:
                raise InputError(
                    f"{name}: has no sku column to join on; name it with --column sku=HEADER"
                )
            shared = [
                m.name
                for m in table.meanings.values()
                if givers.setdefault(m.name, name) != name and m.name != "sku"
            ]
            if table is self._estimates:  # Today's price and cost are meant to be overridden.
                shared = [
                    each
                    for each in shared
                    if "price" not in each and each not in ("unit_cost", "period")
                ]
            if shared:
                log.warning(
                    f"{name}: {', '.join(shared)} will only fill what {givers[shared[0]]} leaves "
                    "empty."
                )
        for table in self.tables:
            for header in table.sheet.headers:
                ours = (
                    is_plan(table.sheet.headers) and header == header.lower() and " " not in header
                )
                if (
                    header not in table.meanings
                    and not ours
                    and (meant := resembles(header))
                    and meant not in givers
                ):
                    log.warning(
                        f"{table.sheet.name}: column {header!r} is not used. If it is {meant}, "
                        f"say --column '{meant}={header}'."
                    )
        if missing := [name for name in REQUIRED if name not in self.fields]:
            curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
            raise InputError(
                f"{self.tables[0].sheet.name}: nothing gives {', '.join(missing)}. Add a column, "
                "name yours with "
                f"--column {missing[-1]}=HEADER, or give one value for all with "
                f"--{missing[-1].replace('_', '-')}.{curve}"
            )


def _period_clashes(given: list[list[Column]], size: int) -> dict[int, str]:
    """Weekly costs beside daily demand would be misread, whichever period won."""
    if len(given) < 2:
        return {}
    periods = np.array([Parsed({"period": columns}, size)["period"] for columns in given])
    rows = np.flatnonzero(np.fmax.reduce(periods) > np.fmin.reduce(periods)).tolist()
    places = [(each.locate, each.cells) for columns in given for each in columns if each.locate]
    return {
        row: " but ".join(
            f"period is {cells[row]!r} in {locate(row)}" for locate, cells in places if cells[row]
        )
        + "; make them agree, or fit with --period"
        for row in rows
    }


class _Joined:
    """A table to look up by key. Rows that share a key but differ make their item invalid."""

    def __init__(self, table: Table) -> None:
        self.table, self.chunk = table, table.sheet.whole()
        self.names = keys(self.chunk.table[table.key])
        names = self.names.to_pandas()
        later = (names.duplicated() & names.notna()).to_numpy()
        self._rows = np.flatnonzero(~later & names.notna())
        self._index = pd.Index(names.iloc[self._rows], dtype=object)
        self._index.get_indexer(self._index[:1])  # Builds its hash table, before threads share it.
        self.used = later.copy()
        if later.any():
            again = np.flatnonzero(later)
            log.warning(
                f"{table.sheet.name}: "
                f"{examples(names[later].unique()[:5].tolist(), names[later].nunique())} repeated."
            )
            firsts = self._rows[self._index.get_indexer(pd.Index(names[later]))]
            cells, lines = (
                self.chunk.table.select(list(table.meanings)).drop_columns(table.key),
                self.chunk.lines,
            )
            pairs = zip(
                firsts,
                again,
                cells.take(firsts).to_pylist(),
                cells.take(again).to_pylist(),
                strict=True,
            )
            for first, other, these, those in pairs:
                if these != those:
                    why = (
                        f"its sku is repeated on {table.sheet.place} {lines[other]} with other "
                        "values; keep one"
                    )
                    self.chunk.faults.setdefault(lines[first], why)

    def find(self, names: pa.ChunkedArray) -> Array:
        """Each name's row, or −1."""
        found = self._index.get_indexer(pd.Index(names.to_numpy(), dtype=object))
        rows = np.append(self._rows, -1)[found]
        self.used[rows[rows >= 0]] = True
        return rows
