"""A table with a row per item, opened so that its columns can be read as fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import coded, decimal_mark, keys, layers, split_numbers, texts
from rqprice.files.headers import Meaning, is_plan, meaning, plain, stem
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.inputs.columns import Coded, Column
from rqprice.inputs.fields import INPUTS, POLICY, STOCK
from rqprice.inputs.parsing import needs_percent_sign
from rqprice.inputs.quantities import Decimal, Unit
from rqprice.shop.reading.catalogue.column_roles import Named, is_usual
from rqprice.shop.reading.catalogue.header_meanings import header_meanings
from rqprice.shop.reading.catalogue.price_lists import merge_price_tiers
from rqprice.shop.reading.exports import known_headers

ZERO_FOR_NONE = ("max_order", "pack_size", "max_price")  # As stock systems write "not set".


@dataclass(frozen=True)
class CatalogueOptions:
    """How to read tables of items."""

    columns: Named = field(default_factory=dict)  # The user's own headers, by field.
    flags: Mapping[str, object] = field(default_factory=dict)  # Values for what tables leave empty.
    reading: Reading = Reading()
    policy: bool = False  # Whether rows carry a price, R and Q to be used as they are.

    def named_headers(self) -> dict[str, str]:
        """The field for each header that the user named, under that header's `plain` form."""
        known = [name for name in INPUTS if self.policy or name not in POLICY]
        for name in self.columns:
            if name not in known:
                hint = suggestion(name, known)
                raise InputError(f"--column names the field {name!r}, which is unknown; {hint}")
        return {plain(x): name for name, headers in self.columns.items() for x in headers}

    @property
    def unwanted(self) -> list[str]:
        """The fields that no column is to give, as in --column min_order=none."""
        return [name for name, headers in self.columns.items() if "none" in headers]


@dataclass(frozen=True)
class ItemTable:
    """An open sheet, its first chunk of rows, and the field that each of its headers gives."""

    sheet: Sheet
    first: Chunk
    meanings: dict[str, Meaning]
    decimal: Decimal
    from_fit: bool  # Whether its demand is a fit's, as in a fitted file or a plan made from one.
    of_suppliers: bool = (
        False  # Whether its rows were suppliers', and are repeated for their items.
    )

    @classmethod
    def open(cls, source: Source, options: CatalogueOptions) -> "ItemTable":
        """Read a file or a frame as far as its first chunk."""
        named, policy, exported = options.named_headers(), options.policy, known_headers("stock")

        def known(header: str) -> object:
            is_usual_header = stem(header) in exported or is_usual(header, "stock")
            return plain(header) in named or meaning(header, policy) or is_usual_header

        first, sheet = open_sheet(source, options.reading, known).peek()
        meanings = header_meanings(sheet, named, policy, options.unwanted)
        numeric = [h for h, m in meanings.items() if INPUTS[m.name].numeric and m.name not in STOCK]
        decimal = decimal_mark(sheet, first, numeric, options.reading)
        return cls(sheet, first, meanings, decimal, "fit_status" in sheet.headers)._with_breaks()

    @property
    def headers(self) -> dict[str, str]:
        """The header of each field that the table gives."""
        return {meant.name: header for header, meant in self.meanings.items()}

    @property
    def key(self) -> str | None:
        """The header of the column that names the items."""
        return self.headers.get("sku")

    def holding(self, chunk: Chunk, *fields: str) -> "ItemTable":
        """The table with these rows in place of its own, giving any further `fields` by name."""
        kept = {header: x for header, x in self.meanings.items() if x.name not in fields}
        meanings = kept | {name: Meaning(name, Unit(), False) for name in fields}
        sheet = replace(self.sheet.holding(chunk), streamed=False)
        return replace(self, sheet=sheet, first=chunk, meanings=meanings)

    def whole(self) -> "ItemTable":
        """The table read to its end, so that it comes in one chunk."""
        return self.holding(self.sheet.whole())

    def numbers(self, chunk: Chunk, header: str) -> Array:
        """A column's plain numbers, with NaN for any other cell, or if there is no such column."""
        if header not in chunk.table.column_names:
            return np.full(len(chunk), np.nan)
        return split_numbers(chunk, header, self.decimal)[0]

    def inputs(self, chunk: Chunk) -> dict[str, list[Column]]:
        """A chunk's columns, under the fields that they give."""
        inputs, present = {}, set(chunk.table.column_names)
        for header in present & self.meanings.keys():
            (name, unit, _), locate = self.meanings[header], partial(self.locate, chunk, header)
            if INPUTS[name].kind in ("choice", "breaks"):
                inputs[name] = [Column(coded(chunk.table[header]), locate=locate)]
            elif INPUTS[name].numeric:
                first, *rest = layers(chunk, header, unit, self.decimal, locate)
                if isinstance(cells := first.cells, np.ndarray):
                    # Where other values outranked a fit's, a plan keeps the fit's own beside them.
                    own = f"fitted_{name}"
                    fitted = cells == self.numbers(chunk, own) if own in present else self.from_fit
                    cells = np.where(cells == 0, np.nan, cells) if name in ZERO_FOR_NONE else cells
                    first = replace(first, cells=cells, fitted=fitted & self.from_fit)
                planned = unit.percent and is_plan(self.sheet.headers)
                inputs[name] = [*([_as_planned(chunk, first)] if planned else []), first, *rest]
        return inputs

    def locate(self, chunk: Chunk, header: str | None, row: int) -> str:
        """The file and line of a row, and the column if one is given, for a message."""
        place = f"{self.sheet.name}, {self.sheet.place} {chunk.lines[row]}"
        return f"{place}, column {header!r}" if header else place

    def _with_breaks(self) -> "ItemTable":
        """If this is a supplier's price list, the table with a row per item."""
        headers = self.headers
        if "price_breaks" in headers or not {"sku", "min_order", "unit_cost"} <= set(headers):
            return self
        if not keys(self.first.table[self.key]).to_pandas().duplicated().any():
            return self
        chunk = self.sheet.whole()
        merged = merge_price_tiers(chunk, headers, self.decimal)
        if tiers := len(chunk) - len(merged):
            log.info(f"{self.sheet.name}: {tiers:,} rows are read as their items' price_breaks.")
        return self.holding(merged, *["price_breaks"] * bool(tiers))


def _as_planned(chunk: Chunk, column: Column) -> Column:
    """In a row that was planned, 0.25 under a % header is not in doubt: it was used as 0.25%."""
    values = column.cells if isinstance(column.cells, np.ndarray) else np.zeros(len(chunk))
    planned = pc.not_equal(texts(chunk.table["status"]), "invalid").fill_null(False).to_numpy()
    labels, codes = np.unique(values * (planned & needs_percent_sign(values)), return_inverse=True)
    signed = [f"{x!r}%" if x > 0 else None for x in labels.tolist()]
    return replace(column, cells=Coded(codes, signed), decimal="point")
