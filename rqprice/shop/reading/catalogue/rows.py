"""Consecutive items of a catalogue, with the cells that each of its tables has for them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.files.cells import keys
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Column, constant
from rqprice.inputs.fields import SUPPLIER_TERMS
from rqprice.inputs.parsing import Parsed, Problem
from rqprice.shop.reading.catalogue.coverage import FieldSources
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.supplier_tables import supplier_key

NEVER_SOLD = (
    "it has no sales in {}, so there is nothing to forecast from. If it is new, order its first "
    "stock by hand; if it has sold, check that the sales know it by the same code"
)


@dataclass(frozen=True)
class CatalogueRows:
    """Some items, joined across the tables."""

    parts: list[tuple[ItemTable, Chunk]]  # Row for row. A table that lacks an item has line 0.
    keys: pa.ChunkedArray | None
    flags: Mapping[str, object]
    sources: FieldSources
    has_history: bool  # Whether the last part is a sales history's list of items.

    def __len__(self) -> int:
        return len(self.parts[0][1])

    @cached_property
    def inputs(self) -> dict[str, list[Column]]:
        """Each field's columns in order of precedence: the tables, the flags, then a history."""
        layers = [table.inputs(chunk) for table, chunk in self.parts]
        flags = {name: [constant(value, len(self))] for name, value in self.flags.items()}
        layers.insert(len(layers) - self.has_history, flags)
        inputs: dict[str, list[Column]] = {}
        for name, columns in (entry for layer in layers for entry in layer.items()):
            inputs.setdefault(name, []).extend(columns)
        return inputs

    @cached_property
    def faults(self) -> dict[int, str]:
        """Why each row that cannot be trusted is so: it is malformed, or its periods disagree."""
        return self._period_clashes() | {
            row: f"{table.locate(chunk, None, row)}: {why}"
            for table, chunk in self.parts
            for row, why in chunk.faulty().items()
        }

    @cached_property
    def names(self) -> pd.Index:
        """Each row's `label`."""
        if self.keys is None or self.keys.null_count:
            return pd.Index([self.label(row) for row in range(len(self))], dtype="str")
        return pd.Index(self.keys.to_pandas())

    @property
    def history_item(self) -> Array:
        """Each row's position among the history's items, or −1."""
        return self.parts[-1][1].lines - 1 if self.has_history else np.full(len(self), -1)

    @cached_property
    def never_sold(self) -> Array:
        """The rows that a sales history, if there is one, does not know."""
        return (self.history_item < 0) & self.has_history

    def labels(self, field: str) -> pd.Series:
        """Each row's text for a field, from the first table that has some, or else its flag."""
        texts = pd.Series(None, range(len(self)), "str")
        for table, chunk in self.parts:
            if header := table.headers.get(field):
                texts = texts.fillna(keys(chunk.table[header]).to_pandas())
        return texts.fillna(str(self.flags[field])) if field in self.flags else texts

    @cached_property
    def suppliers(self) -> pd.Series:
        """Each row's supplier. Where there are terms, each goes by its name's first spelling."""
        names = self.labels("supplier")
        if self.sources.keys().isdisjoint(SUPPLIER_TERMS):
            return names
        return names.groupby(supplier_key(names)).transform("first").astype("str")

    def parsed(self, names: Collection[str]) -> Parsed:
        """Just these fields, read and checked by themselves."""
        return Parsed({name: self.inputs.get(name, ()) for name in names}, len(self), stock=True)

    def label(self, row: int) -> str:
        """What to call a row: its SKU, or else its line."""
        table, chunk = self.parts[0]
        name = None if self.keys is None else self.keys[row].as_py()
        return name or f"{table.sheet.place} {chunk.lines[row]}"

    def explain(self, row: int, problems: list[Problem]) -> str:
        """A row's problems in words, with where it is, and which tables lack the item."""
        if row in self.faults:
            return self.faults[row]
        absent = [
            table.sheet.name
            for table, chunk in self.parts
            if not (chunk.lines[row] or table.of_suppliers)
        ]
        text = "; ".join(each.text for each in problems)
        missing = [each.text for each in problems if each.missing]
        if missing and "alpha" in missing[0] and self.never_sold[row]:
            text = NEVER_SOLD.format(self.parts[-1][0].sheet.name)
        elif absent and missing:
            text = f"the item is not in {' or '.join(absent)}, so it is {missing[0]}"
        elif problems[0].located:
            return text
        table, chunk = next((table, chunk) for table, chunk in self.parts if chunk.lines[row])
        return f"{table.locate(chunk, None, row)}: {text}"

    def _period_clashes(self) -> dict[int, str]:
        """Weekly costs beside daily demand would be misread, whichever period won."""
        places = [(x, x.locate) for x in self.inputs.get("period", ()) if x.locate]
        if len(places) < 2:
            return {}
        periods = [Parsed({"period": [column]}, len(self))["period"] for column, _ in places]
        clashes = {}
        for row in np.flatnonzero(np.fmax.reduce(periods) > np.fmin.reduce(periods)).tolist():
            said = [f"period is {x.cells[row]!r} in {at(row)}" for x, at in places if x.cells[row]]
            clashes[row] = " but ".join(said) + "; make them agree, or fit with --period"
        return clashes
