"""The one way to find which item a row is about, and to count its quantity as that item is sold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.reading.description import PACKS
from rqprice.shop.reading.rows import Rows

JOINER = " / "  # Between the parts of a key.
SHOWN = 5  # Items that a message names.

Texts: TypeAlias = pa.ChunkedArray  # With null for blank.


def items_are(names: Sequence[str | None], count: int | None = None) -> str:
    """Start a sentence, as in "2 items ('A', 'B') are". `count` is needed if `names` lacks some."""
    count = count or len(names)
    shown = ["one with no sku" if name is None else repr(name) for name in names[:SHOWN]]
    if shown and count > len(shown):
        shown.append("…")
    listed = f" ({', '.join(shown)})" if shown else ""
    return f"1 item{listed} is" if count == 1 else f"{count:,} items{listed} are"


def whole_key(parts: Sequence[Texts]) -> Texts:
    """A key from its parts, or null where it is incomplete.

    A part may be blank if the other parts never have it, as for a product that has no sizes.
    """
    if len(parts) == 1:
        return parts[0]
    key = pc.binary_join_element_wise(*parts, JOINER)
    if not key.null_count:
        return key
    for number, part in enumerate(parts):
        if part.null_count:
            others = pc.binary_join_element_wise(*parts[:number], *parts[number + 1 :], JOINER)
            elsewhere = pc.is_in(others, others.filter(pc.is_valid(part)).unique())
            key = pc.coalesce(key, pc.if_else(elsewhere, None, others))
    return key


def as_texts(values: pd.Series | pd.Index | Sequence[str | None]) -> Texts:
    """Names from pandas or Python, in Arrow."""
    texts = pa.array(values, pa.large_string(), from_pandas=True).cast(pa.string())
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


class Matches(NamedTuple):
    """Rows and their items. A row that names part of a key comes once for each item that has it."""

    row: Array
    item: Array  # −1 if it is unknown.
    written: Texts  # The key as the row gives it.


@dataclass(frozen=True)
class ItemIndex:
    """Some items, which a row may name by their sku, by the code within it, or by their name."""

    skus: Texts
    names: Texts | None = None
    parts: dict[str, Texts] = field(default_factory=dict)  # Of a key of several columns, by header.
    measure: Array | None = None  # The single units in each one's unit of sale, or ∞ for a pack.

    def find(self, codes: Texts) -> Array:
        """Each code's item, or −1.

        A code that is no sku is tried bare, then without its category as in "Kitchen:Mug", and then
        as a name. Each must fit just one item, and the first two may not claim an item that
        another code names too.
        """
        found = _positions(codes, self._exact)
        if np.count_nonzero(found < 0) > codes.null_count:
            loose = _positions(_bare(codes), self._bare)
            if pc.any(pc.match_substring(codes, ":")).as_py():
                last_parts = pc.replace_substring_regex(codes, "^.*:", "")
                loose = np.where(loose < 0, _positions(last_parts, self._exact), loose)
            claims = pd.DataFrame({"item": loose, "code": codes.to_pandas()}).drop_duplicates()
            shared = claims["item"][claims["item"].duplicated()]
            found = np.where((found < 0) & ~np.isin(loose, np.r_[found, shared]), loose, found)
            if self.names is not None:
                found = np.where(found < 0, _positions(codes, self._named), found)
        return found

    def match(self, rows: Rows, names: Texts | None = None) -> Matches:
        """The items that the rows are about. A row with no code goes by its name, or by `names`."""
        columns = rows.texts("sku")
        written = whole_key(columns)
        item = self.find(written)
        if len(columns) <= len(self.parts) and not (item >= 0).any():
            return self._match_parts(columns)
        if written.null_count and rows.has("name"):
            name = rows.text("name") if names is None else names
            by_name = pc.is_null(written).to_numpy() & (item < 0)
            item = np.where(by_name, self.find(name), item)
        return Matches(np.arange(len(rows)), item, written)

    def named(self, matches: Matches) -> Texts:
        """Each match's sku or, if its item is unknown, the key that the row gives."""
        known = self.skus.take(pa.array(matches.item, mask=matches.item < 0))
        return pc.coalesce(known, matches.written)

    def match_lines(self, rows: Rows, shared: bool = False) -> Matches:
        """`match`, for a file whose rows of unknown items are left out.

        Unless a row may be `shared` by several items, each must have the whole key.
        """
        matches = self.match(rows)
        if not shared:
            self.refuse_partial_key(rows, matches, "file")
        known, named = np.zeros((2, len(rows)), bool)
        known[matches.row[matches.item >= 0]] = True
        named[matches.row] = pc.is_valid(matches.written).to_numpy()
        unknown = matches.written.filter((named & ~known & rows.kept)[matches.row])
        if len(unknown):
            which = items_are(unknown.unique().to_pylist())
            log.warning(f"{rows.name}: {which} unknown, and left out.")
        rows.leave_out(~known & ~named, "with no item")
        rows.leave_out(~known, "of unknown items")
        return matches

    def refuse_partial_key(self, rows: Rows, matches: Matches, what: str) -> None:
        """Stop if a quantity would count for several items."""
        if len(matches.row) > len(rows):
            raise InputError(
                f"{rows.name}: the sales are by {' and '.join(map(repr, self.parts))}, but this "
                f"{what} is not. Add the column that it lacks, or sum the sales by item with --sku"
            )

    def in_units_sold(
        self, rows: Rows, role: str, item: Array, pack_size: Array
    ) -> tuple[Array, Array]:
        """What turns each row's quantity into its item's unit of sale; and the rows whose packs
        are of no known size, and so count as single units.
        """
        size = rows.measure()
        if rows.spec(role).unit == PACKS:
            size = np.where(np.isnan(size), np.inf, size)
        own_pack = rows.numbers("units_in_it")[0]
        pack = np.where(own_pack > 0, own_pack, np.where(pack_size > 0, pack_size, np.nan))
        sold = np.ones(len(rows)) if self.measure is None else np.append(self.measure, 1)[item]
        factor = np.where(np.isinf(size), pack, size) / np.where(np.isinf(sold), pack, sold)
        as_sold = np.isnan(size) | (size == sold)
        return np.where(as_sold | np.isnan(factor), 1, factor), ~as_sold & np.isnan(factor)

    def _match_parts(self, columns: Sequence[Texts]) -> Matches:
        """Match by the parts of the key that hold these columns' values."""
        own: dict[str, Array] = {}
        theirs: dict[str, Array] = {}
        for column in columns:
            indexes = {x: ItemIndex(values) for x, values in self.parts.items() if x not in own}
            found = {header: index.find(column) for header, index in indexes.items()}
            best = max(found, key=lambda header: np.count_nonzero(found[header] >= 0))
            own[best] = found[best]
            theirs[best] = indexes[best].find(self.parts[best])
        items = pd.DataFrame(theirs).reset_index(names=" item")
        items = items[(items >= 0).all(axis=1)]
        pairs = pd.DataFrame(own).reset_index(names=" row").merge(items, "left", list(own))
        row = pairs[" row"].to_numpy()
        return Matches(row, pairs[" item"].fillna(-1).to_numpy(int), whole_key(columns).take(row))

    @cached_property
    def _exact(self) -> pd.Series:
        return _lookup(self.skus, keep="first")

    @cached_property
    def _bare(self) -> pd.Series:
        distinct = pc.if_else(_index(self.skus).duplicated(), None, self.skus)
        return _lookup(_bare(distinct))

    @cached_property
    def _named(self) -> pd.Series:
        return _lookup(self.names)


def _bare(codes: Texts) -> Texts:
    """Codes less the name in "[code] name", and less a leading apostrophe or zeros."""
    return pc.replace_substring_regex(codes, r"^\[(.+?)\] .*$|^'?0*(\d+)$|^'", r"\1\2")


def _lookup(texts: Texts, keep: Literal["first", False] = False) -> pd.Series:
    """Each text's position. One that repeats is left out, unless the first is to be kept."""
    index = _index(texts)
    rows = np.flatnonzero(index.notna() & ~index.duplicated(keep))
    found = pd.Series(rows, index[rows])
    found.index.get_indexer(found.index[:1])  # Builds its hash table, before threads share it.
    return found


def _index(texts: Texts) -> pd.Index:
    return pd.Index(texts.to_numpy(), dtype="object")


def _positions(texts: Texts, lookup: pd.Series) -> Array:
    return np.append(lookup.to_numpy(), -1)[lookup.index.get_indexer(_index(texts))]
