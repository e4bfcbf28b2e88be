"""Join several item files on SKU into one catalogue. The first file may be streamed."""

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
    """The first item file as a sequence of lazily read chunks, when it is too large for memory."""

    sample: ItemRows  # An empty table with all of the file's fields.
    chunks: Iterable[Callable[[], ItemRows]]
    size: int  # The approximate number of rows.


class Catalogue:
    """An outer join of the item files on SKU.

    The items of the first file come first, in its order, followed by the `leftovers` that appear
    only in other files. The items of the sales history are joined as if they were a last file.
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
        # Flags that have had no effect so far, because the files fill their field in every row.
        own_files = [rows.file for rows in files if not (rows.file.is_plan or rows.file.from_fit)]
        self._idle_flags = {name for name in flags if any(name in x.fields for x in own_files)}

    @property
    def outline(self) -> CatalogueRows:
        """An empty `CatalogueRows`, which shows what fields the files and flags supply."""
        return self._rows(None, [part.take(np.zeros(0, int)) for part in self._parts])

    @property
    def rows_interact(self) -> bool:
        """Whether items must be planned jointly, because of substitution or supplier terms.

        Substitution requires both `group` and `diversion`. Supplier terms are the fields in
        `SUPPLIER_TERMS`, which apply to a supplier's whole order and not to a single item.
        """
        gives = self.outline.gives
        return (gives("group") and gives("diversion")) or any(map(gives, SUPPLIER_TERMS))

    def chunks(self) -> Iterator[Callable[[], CatalogueRows]]:
        """Yield one callable per batch of the first file's rows, in file order.

        Each callable reads its batch and returns it joined on SKU to the other files. The callables
        may run on any thread.
        """
        if self._stream is None:
            yield partial(self._matched, self._parts[0])
            return
        for read in self._stream.chunks:
            yield partial(lambda read: self._matched(read()), read)

    def whole(self, leftovers: bool = False) -> CatalogueRows:
        """Return all joined rows at once. The first file must not be streamed.

        If `leftovers` is True, the items that appear only in later files or the sales are appended.
        """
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
        """Return the items that are missing from the first file, or None if there are none.

        Call this after all chunks have been read. It also logs the warnings of `report_on_keys`.
        """
        self.report_on_keys(with_sales=True)
        if (more := self._leftover_picks()) is None:
            return None
        skus, picks = more
        parts = [joined.rows.take(pick) for joined, pick in zip(self._joined, picks, strict=True)]
        return self._rows(skus, [self._parts[0].take(np.full(len(skus), -1)), *parts])

    def report_on_keys(self, with_sales: bool) -> None:
        """Warn of duplicate SKUs, items missing from some files, and flags that had no effect.

        Mismatches with the sales history are reported only if `with_sales` is True.
        """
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
        """Left-join the other files, on SKU, to the rows `first` of the first file."""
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
    """An in-memory item file joined to the first file, with a record of which rows matched."""

    def __init__(self, rows: ItemRows) -> None:
        self.rows = rows
        self.index = ItemIndex(rows.labels["sku"])
        self.used = np.zeros(len(rows), bool)
        # For each chunk of the first file: the number of unmatched SKUs, and a few examples.
        self.lacking: list[tuple[int, list[str]]] = []

    def find(self, skus: Texts) -> Array:
        rows = self.index.find(skus)
        self.used[rows[rows >= 0]] = True
        return rows


def _items_sold(history: History) -> ItemRows:
    """Represent a sales history's items as an item file, so that they can be joined on SKU.

    The file declares the fields that the demand fit will supply, but has values only for `sku` and
    `period`.
    """
    size = len(history.items)
    names = ["sku", "period", *fitted_fields(history.cost is not None)]
    names += ["group"] if "group" in history.items else []
    fields = {name: FieldSource(name, usual=True) for name in names}
    file = ItemFile(
        Description("items", []), Origin([history.name], ["item"]), fields, from_fit=True
    )
    chunk = Chunk(pa.table({"sku": history.index.skus}), np.arange(1, size + 1))
    period = CategoricalColumn(np.zeros(size, int), [history.period])
    return ItemRows(
        file, chunk, {"sku": history.index.skus}, {"period": [period]}, history_item=np.arange(size)
    )


def _with_suppliers_last(files: Sequence[ItemRows]) -> list[ItemRows]:
    """Return the item files followed by the supplier files, each expanded to one row per item."""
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
    """Expand a supplier file to one row per item, using the `sku` and `supplier` in `pairs`.

    Items whose supplier is not in the file are omitted, with a warning.
    """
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
        log.warning(
            f"{file.name}: has supplier names but no other recognised column, such as a lead time."
        )
    by_item = replace(suppliers, chunk=chunk, labels=labels).take(rows[rows >= 0])
    return replace(by_item, labels=by_item.labels | {"sku": as_texts(pairs["sku"][rows >= 0])})


def _warn_of_absence(which: str, file: str, other: str) -> None:
    log.warning(
        f"{file}: {which} not in {'the other file of that name' if other == file else other}."
    )


def _warn_of_suppliers(what: str, suppliers: pd.Series) -> None:
    if names := suppliers.dropna().unique().tolist():
        log.warning(f"{what} {first_few(list(map(repr, names)), SHOWN)}.")
