"""The rows of one file of items, typed: each one's key, labels and fields."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.files.cells import coded, keys, split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import CategoricalColumn, Column
from rqprice.inputs.parsing import needs_percent_sign
from rqprice.inputs.quantities import BLANKS, Decimal, Unit
from rqprice.shop.reading.description import Description
from rqprice.shop.reading.matching import Texts
from rqprice.shop.reading.opening import Origin

# A field's cells: its plain numbers, and then any other cells, such as "10 days".
Layers = list[Array | CategoricalColumn]
FAULT, REMARK = "fault", "remark"  # Labels: why a row cannot be trusted, and what to say of it.


@dataclass(frozen=True)
class FieldSource:
    """Where a file gives a field, and how it writes it."""

    header: str | None = None  # None if it is worked out from several columns, or from rows.
    unit: Unit = Unit()
    decimal: Decimal = "auto"
    usual: bool = False  # Whether that header would be read so unaided, as in a stored plan.


class Lots(NamedTuple):
    """Parts of some items' stock, each with the last day on which it can be sold."""

    sku: Texts
    on_hand: Array
    expires: Array


@dataclass(frozen=True, eq=False)
class ItemFile:
    """What holds for all of a file's rows."""

    description: Description
    origin: Origin
    fields: dict[str, FieldSource]
    is_plan: bool = False
    from_fit: bool = False  # Whether its demand is a fit's, as in a fitted file or a plan of one.
    sample: Chunk | None = None  # The rows that show its columns' types, unless it is streamed.
    lots: Lots | None = None

    @property
    def name(self) -> str:
        """What to call it."""
        return self.origin.name

    @property
    def of_suppliers(self) -> bool:
        """Whether it has a row for each supplier, and not for each item."""
        return "supplier" in self.fields and "sku" not in self.fields


@dataclass(frozen=True)
class ItemRows:
    """Some rows of a file. A row on line 0 stands for an item that the file lacks."""

    file: ItemFile
    chunk: Chunk  # The user's own cells, which are carried through to a plan.
    labels: dict[str, Texts] = field(default_factory=dict)  # Its key, and its other texts.
    cells: dict[str, Layers] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.chunk)

    def take(self, rows: Array) -> "ItemRows":
        """Some rows. Position −1 gives an empty one."""
        places = pa.array(rows, mask=rows < 0)
        labels = {name: texts.take(places) for name, texts in self.labels.items()}
        cells = {name: take_layers(layers, rows) for name, layers in self.cells.items()}
        return ItemRows(self.file, self.chunk.take(rows), labels, cells)

    def without(self, fields: Collection[str]) -> "ItemRows":
        """The rows as if the file did not give these fields."""
        kept = {name: each for name, each in self.file.fields.items() if name not in fields}
        cells = {name: layers for name, layers in self.cells.items() if name in kept}
        return replace(self, file=replace(self.file, fields=kept), cells=cells)

    def filled(self, name: str) -> Array:
        """The rows in which a field is not blank."""
        if name in self.labels:
            return pc.is_valid(self.labels[name]).to_numpy()
        filled = np.zeros(len(self), bool)
        for layer in self.cells.get(name, ()):
            if isinstance(layer, CategoricalColumn):
                written = [str(label).strip().lower() not in BLANKS for label in layer.labels]
                filled |= np.array(written)[layer.codes]
            else:
                filled |= ~np.isnan(layer)
        return filled

    def inputs(self) -> dict[str, list[Column]]:
        """Each field's cells, in the form that the checks take."""
        inputs = {}
        for name, layers in self.cells.items():
            given = self.file.fields[name]
            locate = partial(self.locate, header=given.header)
            first, *rest = (Column(x, given.unit, given.decimal, locate) for x in layers)
            if self.file.from_fit and isinstance(first.cells, np.ndarray):
                outranked = self.has_stored(f"fitted_{name}")
                first = replace(
                    first, fitted=first.cells == self.fit_numbers(name) if outranked else True
                )
            inputs[name] = [first, *rest]
            if given.unit.percent and self.file.is_plan and isinstance(first.cells, np.ndarray):
                inputs[name].insert(0, self._as_planned(first, first.cells))
        return inputs

    def locate(self, row: int, header: str | None = None) -> str:
        """The file and line of a row, and the column if one is given, for a message."""
        return self.file.origin.locate(self.chunk.lines[row], header)

    # A fit or a plan that we wrote has further columns, under names of our own.

    def has_stored(self, name: str) -> bool:
        """Whether there is a column of this name."""
        return name in self.chunk.table.column_names

    def stored_numbers(self, name: str) -> Array:
        """A column's plain numbers, which are all NaN if there is no such column."""
        if not self.has_stored(name):
            return np.full(len(self), np.nan)
        return split_numbers(self.chunk, name, self.file.description.reading.decimal or "auto")[0]

    def stored_texts(self, name: str) -> Array:
        """A column's texts, which are all None if there is no such column."""
        if not self.has_stored(name):
            return np.full(len(self), None)
        cells = coded(keys(self.chunk.table[name]))
        return np.array(cells.labels, object)[cells.codes]

    def fit_numbers(self, name: str) -> Array:
        """A fit's own values of a column, also where other values outranked them in a plan."""
        return self.stored_numbers(self._fit_header(name))

    def fit_texts(self, name: str) -> Array:
        """`fit_numbers`, for a column of words."""
        return self.stored_texts(self._fit_header(name))

    def with_fit_numbers(self, columns: Mapping[str, Array]) -> "ItemRows":
        """The rows with other values in place of a fit's own."""
        table = self.chunk.table
        cells = dict(self.cells)
        for name, values in columns.items():
            if self.has_stored(header := self._fit_header(name)):
                place = table.column_names.index(header)
                table = table.set_column(place, header, pa.array(values, from_pandas=True))
                if name in cells and self.file.fields[name].header == header:
                    cells[name] = [values]
        return replace(self, chunk=replace(self.chunk, table=table), cells=cells)

    def _fit_header(self, name: str) -> str:
        return f"fitted_{name}" if self.has_stored(f"fitted_{name}") else name

    def _as_planned(self, column: Column, values: Array) -> Column:
        """In a planned row, 0.25 under a % header is not in doubt: it was used as 0.25%."""
        planned = pc.not_equal(keys(self.chunk.table["status"]), "invalid").fill_null(False)
        doubtful = np.where(planned.to_numpy() & needs_percent_sign(values), values, 0)
        labels, codes = np.unique(doubtful, return_inverse=True)
        signed = [f"{x!r}%" if x > 0 else None for x in labels.tolist()]
        return replace(column, cells=CategoricalColumn(codes, signed), decimal="point")


def take_layers(layers: Layers, rows: Array) -> Layers:
    """Some rows of a field's cells. Position −1 gives a blank."""
    return [
        CategoricalColumn(np.append(x.codes % len(x.labels), -1)[rows], [*x.labels, None])
        if isinstance(x, CategoricalColumn)
        else np.append(x, np.nan)[rows]
        for x in layers
    ]


def plain_numbers(layers: Layers | None, size: int) -> Array:
    """A field's plain numbers, or so many NaN if it has none."""
    return layers[0] if layers and isinstance(layers[0], np.ndarray) else np.full(size, np.nan)


def sparse_texts(by_row: Mapping[int, str], size: int) -> Texts:
    """A label that only some rows have."""
    texts = np.full(size, None)
    texts[list(by_row)] = list(by_row.values())
    return pa.chunked_array([pa.array(texts, pa.string())])
