"""Match the rows of a file to items, and convert quantities to each item's unit of sale."""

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

JOINER = " / "  # Separates the parts of a composite key.
SHOWN = 5  # The maximum number of items that a message lists by name.

Texts: TypeAlias = pa.ChunkedArray  # A column of strings, with null for blank.


def items_are(names: Sequence[str | None], count: int | None = None) -> str:
    """Return the start of a sentence that lists items, such as "2 items ('A', 'B') are".

    `count` is the total number of items, if `names` holds only some of them.
    """
    count = count or len(names)
    shown = ["one with no sku" if name is None else repr(name) for name in names[:SHOWN]]
    if shown and count > len(shown):
        shown.append("…")
    listed = f" ({', '.join(shown)})" if shown else ""
    return f"1 item{listed} is" if count == 1 else f"{count:,} items{listed} are"


def whole_key(parts: Sequence[Texts]) -> Texts:
    """Join the columns `parts` into a composite key, which is null where it is incomplete.

    A blank part is omitted if no row with the same other parts fills it in, as for a product that
    has no sizes.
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
    """Convert a pandas or Python sequence of strings to an Arrow column, with null for missing."""
    texts = pa.array(values, pa.large_string(), from_pandas=True).cast(pa.string())
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


class Matches(NamedTuple):
    """Pairs of row index and item index, as parallel arrays.

    A row that gives only part of a composite key appears once for each item that shares that part.
    """

    row: Array
    item: Array  # −1 for an unknown item.
    written: Texts  # The key as the row gives it.


@dataclass(frozen=True)
class ItemIndex:
    """A lookup from SKUs, variant spellings of SKUs and item names to item indices."""

    skus: Texts
    names: Texts | None = None
    # The columns of a composite key, by header.
    parts: dict[str, Texts] = field(default_factory=dict)
    measure: Array | None = None  # Single units per unit of sale of each item; ∞ for a pack.

    def find(self, codes: Texts) -> Array:
        """Return the index of the item that each code identifies, or −1 if there is none.

        A code that matches no SKU exactly is tried in normalised form (without leading zeros, for
        example), then without a category prefix as in "Kitchen:Mug", and then as an item name. Each
        fallback must match exactly one item, and the first two may not match an item that another
        code also matches.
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
        """Match each row to the items that its SKU identifies.

        A row with no SKU is matched by name, taken from `names` if given and otherwise from the
        file's name column.
        """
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
        """Return the SKU for each (row, item) pair in `matches`, spelled as in this index.

        Where a row matched no item, the result is the item code as written in that row.
        """
        known = self.skus.take(pa.array(matches.item, mask=matches.item < 0))
        return pc.coalesce(known, matches.written)

    def match_lines(self, rows: Rows, shared: bool = False) -> Matches:
        """Match rows to items, and exclude from `rows` those with a blank or unknown item.

        Unknown items are reported in a warning. Unless `shared` is True, a row whose partial key
        matches several items raises `InputError`.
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
            log.warning(f"{rows.name}: {which} unknown, and left out. Check the item codes.")
        rows.leave_out(~known & ~named, "with no item")
        rows.leave_out(~known, "of unknown items")
        return matches

    def refuse_partial_key(self, rows: Rows, matches: Matches, what: str) -> None:
        """Raise `InputError` if a row matches several items, which would count its quantity twice.

        `what` names the kind of file in the message.
        """
        if len(matches.row) > len(rows):
            raise InputError(
                f"{rows.name}: the sales identify items by {' and '.join(map(repr, self.parts))}, "
                f"but this {what} does not. Add the missing column, or use --sku to identify "
                "items by the columns that both files have"
            )

    def in_units_sold(
        self, rows: Rows, role: str, item: Array, pack_size: Array
    ) -> tuple[Array, Array]:
        """Return the factors that convert each row's `role` quantity to its item's unit of sale.

        `item` and `pack_size` have one value per row. The second result is a mask of the rows that
        need an unknown pack size, whose factor is 1. `role` names the quantity column, such as
        "on_hand". The unit of sale is the unit in which the sales count the item, such as singles
        or cases.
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
        """Match rows on part of a composite key.

        Each of `columns` is compared with the key column that contains most of its values.
        """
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
    """Normalise codes: reduce "[code] name" to the code, or strip a leading apostrophe or zeros."""
    return pc.replace_substring_regex(codes, r"^\[(.+?)\] .*$|^'?0*(\d+)$|^'", r"\1\2")


def _lookup(texts: Texts, keep: Literal["first", False] = False) -> pd.Series:
    """Return a Series that maps each non-null text to its position.

    Duplicated texts are omitted, unless `keep` is "first".
    """
    index = _index(texts)
    rows = np.flatnonzero(index.notna() & ~index.duplicated(keep))
    found = pd.Series(rows, index[rows])
    found.index.get_indexer(found.index[:1])  # Build the hash table before threads share it.
    return found


def _index(texts: Texts) -> pd.Index:
    return pd.Index(texts.to_numpy(), dtype="object")


def _positions(texts: Texts, lookup: pd.Series) -> Array:
    return np.append(lookup.to_numpy(), -1)[lookup.index.get_indexer(_index(texts))]
