"""Several files as one catalogue. The first may stream by, and the others are joined to it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.fields import SUPPLIER_TERMS, fitted_fields
from rqprice.shop.reading.description import Description
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows, supplier_key
from rqprice.shop.reading.items.item_rows import (
    FAULT,
    FieldSource,
    ItemFile,
    ItemRows,
    sparse_texts,
)
from rqprice.shop.reading.items.repeated_keys import RepeatedKeys
from rqprice.shop.reading.matching import SHOWN, ItemIndex, Texts, as_texts, items_are
from rqprice.shop.reading.opening import Origin
from rqprice.wording import as_flag, first_few


class Stream(NamedTuple):
    """A first file that is too long to hold."""

    sample: ItemRows  # No rows, but all of its fields.
    chunks: Iterable[Callable[[], ItemRows]]
    size: int  # About how many rows it has.


class Catalogue:
    """The items of the first file, in its order, and then the `leftovers` that only others have.

    A sales history joins as a last file, which lists its items.
    """

    def __init__(
        self,
        files: Sequence[ItemRows],
        flags: Mapping[str, object],
        history: History | None,
        stream: Stream | None = None,
    ) -> None:
        self._parts = _with_suppliers_last(files)
        self._has_history = history is not None
        if history:
            self._parts.append(_items_sold(history))
        self._flags = flags
        self._stream = stream
        self.streamed = stream is not None
        self.size = stream.size if stream else len(self._parts[0])
        if len(self._parts) > 1:
            for part in (part for part in self._parts if "sku" not in part.labels):
                remedy = "name it with --column sku=HEADER"
                raise InputError(f"{part.file.name}: has no sku column to join on; {remedy}")
        self._joined = [_Joined(part) for part in self._parts[1:]]
        self._repeats = RepeatedKeys()
        # The flags for fields that the user's files have filled in every row so far.
        own_files = [rows.file for rows in files if not (rows.file.is_plan or rows.file.from_fit)]
        self._idle_flags = {name for name in flags if any(name in x.fields for x in own_files)}

    @property
    def outline(self) -> CatalogueRows:
        """No rows, but all that the files and flags give."""
        return self._rows(None, [part.take(np.zeros(0, int)) for part in self._parts])

    @property
    def rows_interact(self) -> bool:
        """Whether one row's plan may depend on another's, through a group or a supplier."""
        gives = self.outline.gives
        return (gives("group") and gives("diversion")) or any(map(gives, SUPPLIER_TERMS))

    def chunks(self) -> Iterator[Callable[[], CatalogueRows]]:
        """A function for each chunk of the first file, in order. Each may run on any thread."""
        if self._stream is None:
            yield partial(self._matched, self._parts[0])
            return
        for read in self._stream.chunks:
            yield partial(lambda read: self._matched(read()), read)

    def whole(self, leftovers: bool = False) -> CatalogueRows:
        """Every row of a first file that is not streamed, and perhaps the `leftovers`."""
        first = self._parts[0]
        rows = self._matched(first)
        self.report_on_keys(with_sales=leftovers)
        if not leftovers or rows.keys is None or (more := self._leftover_picks()) is None:
            return rows
        skus, picks = more
        parts = [first.take(np.r_[np.arange(len(first)), np.full(len(skus), -1)])]
        for joined, pick in zip(self._joined, picks, strict=True):
            parts.append(joined.rows.take(np.r_[joined.index.find(rows.keys), pick]))
        return self._rows(as_texts([*rows.keys.to_pylist(), *skus.to_pylist()]), parts)

    def leftovers(self) -> CatalogueRows | None:
        """After the last chunk: the items that the first file lacks."""
        self.report_on_keys(with_sales=True)
        if (more := self._leftover_picks()) is None:
            return None
        skus, picks = more
        parts = [joined.rows.take(pick) for joined, pick in zip(self._joined, picks, strict=True)]
        return self._rows(skus, [self._parts[0].take(np.full(len(skus), -1)), *parts])

    def report_on_keys(self, with_sales: bool) -> None:
        """Warn of repeated items, of items that only some files have, and of needless flags."""
        has_leftovers = with_sales and any((~joined.used).any() for joined in self._joined)
        if self._idle_flags and not has_leftovers:
            names = sorted(self._idle_flags)
            log.warning(
                f"{', '.join(map(as_flag, names))} had no effect, since the files give "
                f"{', '.join(names)} for every item. To use a flag in place of its column, say "
                f"--column {names[0]}=none."
            )
        first = self._parts[0].file.name
        self._repeats.report(first)
        for joined in self._joined:
            file = joined.rows.file
            is_sales = self._has_history and joined is self._joined[-1]
            if file.of_suppliers or (is_sales and not with_sales):
                continue
            if count := sum(number for number, _ in joined.lacking):
                lacking = [sku for _, some in joined.lacking for sku in some]
                _warn_of_absence(items_are(lacking, count), first, file.name)
            if unused := joined.index.skus.filter(~joined.used).to_pylist():
                _warn_of_absence(items_are(unused), file.name, first)

    def _leftover_picks(self) -> tuple[Texts, list[Array]] | None:
        skus: list[str | None] = []
        picks: list[list[int]] = [[] for _ in self._joined]
        for joined in self._joined:
            rows = np.flatnonzero(~joined.used)
            own = joined.index.skus.take(rows)
            skus += own.to_pylist()
            for other, pick in zip(self._joined, picks, strict=True):
                pick += (rows if other is joined else other.find(own)).tolist()
        return (as_texts(skus), [np.array(pick) for pick in picks]) if skus else None

    def _matched(self, first: ItemRows) -> CatalogueRows:
        """Look some rows of the first file up in the others."""
        if "sku" not in first.labels:
            self._note_flags_needed([first])
            return self._rows(None, [first])
        skus = first.labels["sku"]
        self._repeats.add(skus, first.chunk.lines)
        parts = [first]
        for joined in self._joined:
            pick = joined.find(skus)
            absent = np.flatnonzero(pick < 0)
            joined.lacking.append((len(absent), skus.take(absent[:SHOWN]).to_pylist()))
            parts.append(joined.rows.take(pick))
        self._note_flags_needed(parts)
        return self._rows(skus, parts)

    def _note_flags_needed(self, parts: list[ItemRows]) -> None:
        for name in list(self._idle_flags):
            if not np.logical_or.reduce([part.filled(name) for part in parts]).all():
                self._idle_flags.discard(name)

    def _rows(self, skus: Texts | None, parts: list[ItemRows]) -> CatalogueRows:
        if self._has_history:
            return CatalogueRows(skus, parts[:-1], self._flags, parts[-1])
        return CatalogueRows(skus, parts, self._flags, None)


class _Joined:
    """A file that is held whole, and which of its items the first file has."""

    def __init__(self, rows: ItemRows) -> None:
        self.rows = rows
        self.index = ItemIndex(rows.labels["sku"])
        self.used = np.zeros(len(rows), bool)
        self.lacking: list[tuple[int, list[str]]] = []  # For each chunk: how many, and a few.

    def find(self, skus: Texts) -> Array:
        rows = self.index.find(skus)
        self.used[rows[rows >= 0]] = True
        return rows


def _items_sold(history: History) -> ItemRows:
    """A history's items and their period, as a file that stands for the fields of its fit."""
    size = len(history.items)
    names = ["sku", "period", *fitted_fields(history.cost is not None)]
    names += ["group"] if "group" in history.items else []
    fields = {name: FieldSource(name, usual=True) for name in names}
    file = ItemFile(
        Description("items", []), Origin([history.name], ["item"]), fields, from_fit=True
    )
    chunk = Chunk(pa.table({"sku": history.index.skus}), np.arange(1, size + 1))
    period = CategoricalColumn(np.zeros(size, int), [history.period])
    return ItemRows(file, chunk, {"sku": history.index.skus}, {"period": [period]})


def _with_suppliers_last(files: Sequence[ItemRows]) -> list[ItemRows]:
    """The files of items, and then each file of suppliers, with a row for each of their items."""
    of_items = [rows for rows in files if not rows.file.of_suppliers]
    of_suppliers = [rows for rows in files if rows.file.of_suppliers]
    if not (of_items and of_suppliers):
        return list(files)
    naming = [rows.labels for rows in of_items if {"sku", "supplier"} <= rows.labels.keys()]
    if not naming:
        why = "lists suppliers, but no table of items has a supplier column to join it on"
        raise InputError(f"{of_suppliers[0].file.name}: {why}")
    pairs = pd.concat(
        pd.DataFrame({name: labels[name].to_pandas() for name in ("sku", "supplier")})
        for labels in naming
    )
    pairs = pairs.dropna().drop_duplicates("sku")
    return [*of_items, *(_by_item(rows, pairs) for rows in of_suppliers)]


def _by_item(suppliers: ItemRows, pairs: pd.DataFrame) -> ItemRows:
    """A row for each `sku` in the pairs whose `supplier` the file has."""
    file = suppliers.file
    names = suppliers.labels["supplier"].to_pandas()
    own, wanted = supplier_key(names), supplier_key(pairs["supplier"])
    headers = [header for name in suppliers.cells for header in file.description.headers(name)]
    chunk = suppliers.chunk.select(headers)
    distinct = chunk.table.to_pandas().assign(_=own).drop_duplicates()["_"].dropna()
    faults = {
        row: f"{suppliers.locate(row)}: {names[row]!r} has two rows that disagree; keep one"
        for row in np.flatnonzero(own.isin(distinct[distinct.duplicated()])).tolist()
    }
    labels = {name: texts for name, texts in suppliers.labels.items() if name == FAULT}
    if faults:
        labels[FAULT] = sparse_texts(faults, len(suppliers))
    rows = ItemIndex(as_texts(own)).find(as_texts(wanted))

    _warn_of_suppliers(f"{file.name}: has no row for", pairs["supplier"][rows < 0])
    _warn_of_suppliers(f"{file.name}: no item comes from", names[~own.isin(wanted)])
    if not suppliers.cells:
        log.warning(f"{file.name}: gives no field besides the supplier.")
    by_item = replace(suppliers, chunk=chunk, labels=labels).take(rows[rows >= 0])
    return replace(by_item, labels=by_item.labels | {"sku": as_texts(pairs["sku"][rows >= 0])})


def _warn_of_absence(which: str, file: str, other: str) -> None:
    log.warning(f"{file}: {which} not in {'the other one' if other == file else other}.")


def _warn_of_suppliers(what: str, suppliers: pd.Series) -> None:
    if names := suppliers.dropna().unique().tolist():
        log.warning(f"{what} {first_few(list(map(repr, names)), SHOWN)}.")
