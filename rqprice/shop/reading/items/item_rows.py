"""`ItemRows`: the rows of one item file, with their SKUs, text labels and field values."""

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

# A field's cells in layers: an array of plain numbers, then any other cells, such as "10 days".
Layers = list[Array | CategoricalColumn]
FAULT, REMARK = "fault", "remark"  # Keys in `labels` for a row's error and warning messages.


@dataclass(frozen=True)
class FieldSource:
    """The column, unit and decimal mark with which a file supplies one item field."""

    header: str | None = None  # None if the field is derived, and not read from one column as is.
    unit: Unit = Unit()
    decimal: Decimal = "auto"
    usual: bool = False  # Whether the header alone identifies the field, with no description.


class Lots(NamedTuple):
    """Stock lots as parallel arrays: the SKU, units on hand and last day on which each can sell."""

    sku: Texts
    on_hand: Array
    expires: Array


@dataclass(frozen=True, eq=False)
class ItemFile:
    """File-level information about an item file: its description, source and supplied fields."""

    description: Description
    origin: Origin
    fields: dict[str, FieldSource]
    is_plan: bool = False
    from_fit: bool = False  # Whether the file is a saved demand fit, or a plan made from one.
    sample: Chunk | None = None  # Rows that show the columns' types; None if streamed.
    lots: Lots | None = None

    @property
    def name(self) -> str:
        """The file's display name, for messages."""
        return self.origin.name

    @property
    def of_suppliers(self) -> bool:
        """Whether the file has one row per supplier instead of one row per item."""
        return "supplier" in self.fields and "sku" not in self.fields


@dataclass(frozen=True)
class ItemRows:
    """Rows of one item file, with their text labels and field values.

    After a join, a blank row with line number 0 represents an item that is not in the file.
    """

    file: ItemFile
    chunk: Chunk  # The original cells, which are copied to the output plan.
    labels: dict[str, Texts] = field(default_factory=dict)  # The SKU and other text fields.
    cells: dict[str, Layers] = field(default_factory=dict)
    # Each row's index among the sales history's items, or −1. None unless the rows list the sales.
    history_item: Array | None = None

    def __len__(self) -> int:
        return len(self.chunk)

    def take(self, rows: Array) -> "ItemRows":
        """Return the rows at the indices `rows`. Index −1 gives a blank row."""
        places = pa.array(rows, mask=rows < 0)
        labels = {name: texts.take(places) for name, texts in self.labels.items()}
        cells = {name: take_layers(layers, rows) for name, layers in self.cells.items()}
        history_item = None if self.history_item is None else np.append(self.history_item, -1)[rows]
        return ItemRows(self.file, self.chunk.take(rows), labels, cells, history_item)

    def without(self, fields: Collection[str]) -> "ItemRows":
        """Return a copy from which `fields` are removed, as if the file did not supply them."""
        kept = {name: each for name, each in self.file.fields.items() if name not in fields}
        cells = {name: layers for name, layers in self.cells.items() if name in kept}
        return replace(self, file=replace(self.file, fields=kept), cells=cells)

    def filled(self, name: str) -> Array:
        """Return a mask of the rows in which the field `name` is not blank."""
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
        """Return the unparsed cells of each field, such as `unit_cost`, keyed by field name.

        Each field has a list of `Column` objects in order of precedence, as `ParsedColumns`
        expects.
        """
        inputs = {}
        for name, layers in self.cells.items():
            given = self.file.fields[name]
            locate = partial(self.locate, header=given.header)
            first, *rest = (Column(x, given.unit, given.decimal, locate) for x in layers)
            if self.file.from_fit and isinstance(first.cells, np.ndarray):
                overridden = self.has_stored(f"fitted_{name}")
                first = replace(
                    first, fitted=first.cells == self.fit_numbers(name) if overridden else True
                )
            inputs[name] = [first, *rest]
            if given.unit.percent and self.file.is_plan and isinstance(first.cells, np.ndarray):
                inputs[name].insert(0, self._as_planned(first, first.cells))
        return inputs

    def locate(self, row: int, header: str | None = None) -> str:
        """Return the file, line and optional column of the row at index `row`, for a message."""
        return self.file.origin.locate(self.chunk.lines[row], header)

    # The methods below read the extra columns that rqprice writes in a saved fit or plan.

    def has_stored(self, name: str) -> bool:
        """Return whether the file has a column whose header is exactly `name`."""
        return name in self.chunk.table.column_names

    def stored_numbers(self, name: str) -> Array:
        """Return the column `name` as floats; NaN for non-numeric cells or a missing column."""
        if not self.has_stored(name):
            return np.full(len(self), np.nan)
        return split_numbers(self.chunk, name, self.file.description.reading.decimal or "auto")[0]

    def stored_texts(self, name: str) -> Array:
        """Return the column `name` as an array of strings; all None if the column is absent."""
        if not self.has_stored(name):
            return np.full(len(self), None)
        cells = coded(keys(self.chunk.table[name]))
        return np.array(cells.labels, object)[cells.codes]

    def fit_numbers(self, name: str) -> Array:
        """Return the fitted values of the numeric column `name` in a saved fit or plan.

        Where a plan overrode the fit, the fitted values come from the column `fitted_<name>`.
        """
        return self.stored_numbers(self._fit_header(name))

    def fit_texts(self, name: str) -> Array:
        """Return the fitted values of the text column `name`, from `fitted_<name>` if present."""
        return self.stored_texts(self._fit_header(name))

    def with_fit_numbers(self, columns: Mapping[str, Array]) -> "ItemRows":
        """Return a copy in which `columns` replace the saved fit's values, by column name."""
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
        """Return the small percentages in a saved plan as text with an explicit % sign.

        A value such as 0.25 under a % header is normally ambiguous, but in a row that was planned
        successfully it was used as 0.25%. All other cells of the result are blank. `column` is the
        plan's percentage column, and `values` holds its cells as numbers.
        """
        planned = pc.not_equal(keys(self.chunk.table["status"]), "invalid").fill_null(False)
        ambiguous = np.where(planned.to_numpy() & needs_percent_sign(values), values, 0)
        labels, codes = np.unique(ambiguous, return_inverse=True)
        signed = [f"{x!r}%" if x > 0 else None for x in labels.tolist()]
        return replace(column, cells=CategoricalColumn(codes, signed), decimal="point")


def take_layers(layers: Layers, rows: Array) -> Layers:
    """Return one field's cells at the row indices `rows`. Index −1 gives a blank cell.

    `layers` holds the cells as parallel columns: an array of the plain numbers, a categorical
    column of other cells such as "10 days", or both. The result has the same form.
    """
    return [
        CategoricalColumn(np.append(x.codes % len(x.labels), -1)[rows], [*x.labels, None])
        if isinstance(x, CategoricalColumn)
        else np.append(x, np.nan)[rows]
        for x in layers
    ]


def plain_numbers(layers: Layers | None, size: int) -> Array:
    """Return the cells of one field that are plain numbers, with NaN for the other cells.

    `layers` holds the field's cells as parallel columns, with any array of plain numbers first. If
    there is no such array, the result is `size` NaNs.
    """
    return layers[0] if layers and isinstance(layers[0], np.ndarray) else np.full(size, np.nan)


def sparse_texts(by_row: Mapping[int, str], size: int) -> Texts:
    """Return a text column of length `size` with the texts in `by_row`, and null elsewhere."""
    texts = np.full(size, None)
    texts[list(by_row)] = list(by_row.values())
    return pa.chunked_array([pa.array(texts, pa.string())])
