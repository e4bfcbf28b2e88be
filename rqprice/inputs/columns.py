"""Containers for raw input columns and for result columns, and conversions for single rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array, repeated
from rqprice.inputs.quantities import Decimal, Unit


@dataclass(frozen=True)
class CategoricalColumn:
    """A dictionary-encoded column: row i has the value `labels[codes[i]]`."""

    codes: Array
    labels: Sequence[Any]

    def __getitem__(self, row: int) -> Any:
        return self.labels[self.codes[row]]

    def __len__(self) -> int:
        return len(self.codes)


@dataclass(frozen=True)
class Column:
    """The unparsed values of one field from one source, with their unit and decimal mark.

    `cells` is a float array with NaN for blanks, or a `CategoricalColumn` of any other values.
    """

    cells: Array | CategoricalColumn
    unit: Unit = Unit()  # From the header, as in "Lead time (days)".
    decimal: Decimal = "auto"
    locate: Callable[[int], str] | None = None  # Where a row's cell came from, for messages.
    fitted: Array | bool = False  # Mask of the rows whose value was estimated from sales.


# The columns for each field, in order of precedence. Each row uses its first non-blank value.
Inputs = Mapping[str, Sequence[Column]]
# Numeric results are arrays; `status`, `message` and `accuracy` are `CategoricalColumn`.
Results = dict[str, Any]


def constant(value: object, size: int) -> Column:
    """Return a `Column` of `size` rows that all hold `value`."""
    return Column(CategoricalColumn(repeated(0, size), [value]))


def from_records(records: Sequence[Mapping[str, object]]) -> dict[str, list[Column]]:
    """Convert one mapping of field values per row into a one-`Column` list for each field."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [Column(_cells([each.get(name) for each in records]))] for name in names}


def _cells(values: list[Any]) -> Array | CategoricalColumn:
    """Return a float array if all `values` are finite numbers, or else a `CategoricalColumn`."""
    if all(type(x) in (int, float, np.float64) and abs(x) < 1e300 for x in values):
        return np.array(values, float)
    return CategoricalColumn(np.arange(len(values)), values)


def record(results: Results, row: int) -> dict[str, Any]:
    """Return one row of `results` as a dict of Python scalars, with None in place of NaN."""
    cells = {name: column[row] for name, column in results.items()}
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in cells.items()}
    return {name: None if value != value else value for name, value in plain.items()}
