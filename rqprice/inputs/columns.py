"""Columns at the two edges: what users gave, and the text that goes back to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array, repeated
from rqprice.inputs.quantities import Decimal, Unit


@dataclass(frozen=True)
class CategoricalColumn:
    """Row i holds `labels[codes[i]]`, so that a million rows cost only their distinct values."""

    codes: Array
    labels: Sequence[Any]

    def __getitem__(self, row: int) -> Any:
        return self.labels[self.codes[row]]

    def __len__(self) -> int:
        return len(self.codes)


@dataclass(frozen=True)
class Column:
    """One field as given: floats with NaN for blank, or anything else, coded."""

    cells: Array | CategoricalColumn
    unit: Unit = Unit()  # From the header, as in "Lead time (days)".
    decimal: Decimal = "auto"
    locate: Callable[[int], str] | None = None  # Where a row's cell came from, for messages.
    fitted: Array | bool = False  # The rows in which a fit gave the value, and not the user.


# Each field may come from several places. The first that is not blank wins.
Inputs = Mapping[str, Sequence[Column]]
Results = dict[
    str, Any
]  # Figures are arrays, and `status`, `message` and `accuracy` are `CategoricalColumn`.


def constant(value: object, size: int) -> Column:
    """The same value in every row."""
    return Column(CategoricalColumn(repeated(0, size), [value]))


def from_records(records: Sequence[Mapping[str, object]]) -> dict[str, list[Column]]:
    """Columns from a mapping per row."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [Column(_cells([each.get(name) for each in records]))] for name in names}


def _cells(values: list[Any]) -> Array | CategoricalColumn:
    """Plain finite numbers as an array, which needs no parsing, and anything else as it is."""
    if all(type(x) in (int, float, np.float64) and abs(x) < 1e300 for x in values):
        return np.array(values, float)
    return CategoricalColumn(np.arange(len(values)), values)


def record(results: Results, row: int) -> dict[str, Any]:
    """One row as plain Python values, with None for what is undefined."""
    cells = {name: column[row] for name, column in results.items()}
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in cells.items()}
    return {name: None if value != value else value for name, value in plain.items()}
