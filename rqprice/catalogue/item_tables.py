"""Which of a table's columns give which fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from rqprice.catalogue.price_lists import with_breaks
from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import coded, decimal_mark, layers, texts
from rqprice.files.exports import first_of, known_headers, recognised
from rqprice.files.headers import KEY_WORDS, Meaning, meaning, plain, stem, trailing_unit
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet, first_copy
from rqprice.inputs.columns import Coded, Column
from rqprice.inputs.fields import INPUTS, POLICY, STOCK, field_named
from rqprice.inputs.parsing import needs_percent_sign
from rqprice.inputs.quantities import Decimal

ZERO_FOR_NONE = ("max_order", "pack_size", "max_price")  # As stock systems write "not set".
UNIT_COLUMNS = ("leadtimeunit", "leadtimeunits", "leadtimeuom", "holdingcostunit")


@dataclass(frozen=True)
class CatalogueOptions:
    """How to read catalogues: the user's headers by field, and values for what is empty."""

    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    reading: Reading = Reading()
    policy: bool = False  # Whether rows carry p, R and Q, as a plan's do.

    def own_headers(self) -> dict[str, str]:
        """The field for each header that the user named, by that header's words."""
        known = [name for name in INPUTS if self.policy or name not in POLICY]
        for name in self.columns:
            if (field_named(name) or name) not in known:
                raise InputError(
                    f"--column names the field {name!r}, which is unknown; "
                    f"{suggestion(name, known)}"
                )
        return {plain(header): field_named(name) or name for name, header in self.columns.items()}


@dataclass(frozen=True)
class ItemTable:
    """An open sheet, and what its columns mean."""

    sheet: Sheet
    first: Chunk
    meanings: dict[str, Meaning]  # By header.
    decimal: Decimal

    @classmethod
    def open(cls, source: Source, layout: CatalogueOptions) -> "ItemTable":
        """Read as far as the first chunk."""
        own = layout.own_headers()
        sheet = open_sheet(
            source,
            layout.reading,
            lambda h: (
                plain(h) in own or meaning(h, layout.policy) or stem(h) in known_headers("products")
            ),
        )
        first, sheet = sheet.peek()
        meanings = _meanings(sheet, _export_headers(sheet, own) | own, layout.policy)
        numeric = [h for h, m in meanings.items() if INPUTS[m.name].numeric and m.name not in STOCK]
        decimal = decimal_mark(sheet, first, numeric, layout.reading)
        return with_breaks(cls(sheet, first, meanings, decimal))

    @property
    def key(self) -> str | None:
        """The header of the column that names the items."""
        return next((header for header, each in self.meanings.items() if each.name == "sku"), None)

    def inputs(self, chunk: Chunk) -> dict[str, list[Column]]:
        """A chunk's fields."""
        found = {}
        for header, (name, unit, _) in self.meanings.items():
            locate = partial(self.locate, chunk, header)
            if INPUTS[name].kind in ("choice", "breaks"):
                found[name] = [Column(coded(chunk.table[header]), locate=locate)]
            elif INPUTS[name].numeric:
                found[name] = layers(chunk, header, unit, self.decimal, locate)
                if name in ZERO_FOR_NONE and isinstance(cells := found[name][0].cells, np.ndarray):
                    found[name][0] = replace(
                        found[name][0], cells=np.where(cells == 0, np.nan, cells)
                    )
                if unit.percent and is_plan(self.sheet.headers):
                    found[name].insert(0, self._as_used(chunk, found[name][0]))
        return found

    @staticmethod
    def _as_used(chunk: Chunk, column: Column) -> Column:
        """In a planned row, 0.25 under a % header is not in doubt: it was used as 0.25%."""
        values = column.cells if isinstance(column.cells, np.ndarray) else np.zeros(len(chunk))
        planned = pc.not_equal(texts(chunk.table["status"]), "invalid").fill_null(False).to_numpy()
        labels, codes = np.unique(
            values * (planned & needs_percent_sign(values)), return_inverse=True
        )
        signed = [f"{x!r}%" if x > 0 else None for x in labels.tolist()]
        return replace(column, cells=Coded(codes, signed), decimal="point")

    def locate(self, chunk: Chunk, header: str | None, row: int) -> str:
        """Where a row or a cell is."""
        place = f"{self.sheet.name}, {self.sheet.place} {chunk.lines[row]}"
        return f"{place}, column {header!r}" if header else place


def is_plan(headers: Sequence[str]) -> bool:
    """Whether a table is one of our own results."""
    return {"status", "message", "profit", *POLICY} <= set(headers)


def is_fit(headers: Sequence[str]) -> bool:
    """Whether a table has the columns that `fit` writes."""
    return "fit_status" in headers


def _export_headers(sheet: Sheet, own: Mapping[str, str]) -> dict[str, str]:
    """The fields of a system's product export, by header, unless one is given more plainly."""
    if not (export := recognised(sheet.headers, "products")):
        return {}
    plainly = {*own.values(), *(field_named(header) for header in sheet.headers)} - {"sku"}
    plainly |= {"sku"} & set(own.values()) | {"marks"}
    found = {
        header: name
        for name, wanted in export.headers.items()
        if name not in plainly and (header := first_of(wanted, sheet.headers))
    }
    if found:
        said = ", ".join(f"{name} from {header!r}" for header, name in found.items())
        log.info(f"{sheet.name}: is an export of {export.system}, with {said}.")
    return {plain(header): name for header, name in found.items()}


def _claim(header: str, own: Mapping[str, str], policy: bool) -> tuple[int, Meaning] | None:
    """What a header means, and its rank: the user's word, a field's name, then synonyms."""
    if name := own.get(plain(header)):
        return 0, Meaning(name, trailing_unit(header, name), False)
    if found := meaning(header, policy):
        return 1 + found.synonym + (
            KEY_WORDS.index(stem(header)) if stem(header) in KEY_WORDS else 0
        ), found
    return None


def _meanings(sheet: Sheet, own: Mapping[str, str], policy: bool) -> dict[str, Meaning]:
    claims: dict[str, list[tuple[int, str, Meaning]]] = {}
    # Beside a W, L and H are sizes. An earlier plan's price is a result, not today's price.
    ignored = {"l", "h"} - set(own) if {"l", "w", "h"} <= set(map(plain, sheet.headers)) else set()
    # Side by side, these two are the levels of a min-max rule, and no limits on an order.
    if {"minqty", "maxqty"} <= set(map(stem, sheet.headers)):
        ignored |= {plain(h) for h in sheet.headers if stem(h) in ("minqty", "maxqty")} - set(own)
    result = "price" if not policy and is_plan(sheet.headers) else None
    for header in sheet.headers:
        if stem(header) in UNIT_COLUMNS:
            raise InputError(
                f"{sheet.name}: column {header!r} cannot be applied; put the unit in the header "
                "or the cell, as in '10 days'"
            )
        if header == result or plain(header) in ignored:
            continue
        if claim := _claim(first_copy(header), own, policy):
            claims.setdefault(claim[1].name, []).append((claim[0], header, claim[1]))

    meanings = {}
    for name, rivals in claims.items():
        (rank, header, found), *others = sorted(rivals, key=lambda claim: claim[0])
        if others and others[0][0] == rank and name not in STOCK:
            raise InputError(
                f"{sheet.name}: columns {header!r} and {others[0][1]!r} both give {name}; drop "
                f"one, or choose with --column {name}=HEADER"
            )
        meanings[header] = found
        if found.synonym or (others and name != "sku"):
            passed = "".join(f", not {other!r}" for _, other, _ in others)
            log.info(f"{sheet.name}: {name} is read from {header!r}{passed}.")
    return meanings
