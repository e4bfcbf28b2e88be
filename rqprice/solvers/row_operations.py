"""Row operations on named tuples of equally long columns."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Array

T = TypeVar("T", bound=tuple[Any, ...])


def take(table: T, rows: Array | slice) -> T:
    """A table of the same type that holds only the given `rows` of each column.

    A table is a named tuple of equally long arrays, its columns.
    """
    return type(table)(*[column[rows] for column in table])


def put(table: T, rows: Array, values: T) -> None:
    """Overwrite the given `rows` of each column of `table` with those of `values`, in place."""
    for column, new in zip(table, values, strict=True):
        column[rows] = new


def copy(table: T) -> T:
    """A copy of `table` whose columns are new, writable arrays."""
    return type(table)(*(np.array(column) for column in table))


def choose(condition: Array, chosen: T, otherwise: T) -> T:
    """The rows of `chosen` where the condition holds, and those of `otherwise` elsewhere."""
    return type(chosen)(
        *(np.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True))
    )


def stack(tables: Sequence[T]) -> T:
    """Concatenate the rows of `tables`, in order, into one table of the same type."""
    return type(tables[0])(*(np.concatenate(columns) for columns in zip(*tables, strict=True)))


def winners(best: Array, owners: Array, values: Array) -> Array:
    """Update running maxima in place, and return the positions in `values` of the new maxima.

    `values[i]` is a candidate for `best[owners[i]]`, and replaces it if greater. An owner may have
    several candidates.
    """
    ahead = np.flatnonzero(values > best[owners])
    np.maximum.at(best, owners[ahead], values[ahead])
    return ahead[values[ahead] == best[owners[ahead]]]
