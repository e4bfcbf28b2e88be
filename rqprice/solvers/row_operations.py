"""Row operations on named tuples of equally long columns."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Array

T = TypeVar("T", bound=tuple[Any, ...])


def take(table: T, rows: Array | slice) -> T:
    """A table of the rows at these positions."""
    return type(table)(*[column[rows] for column in table])


def put(table: T, rows: Array, values: T) -> None:
    """Overwrite the rows at these positions with `values`, in place."""
    for column, new in zip(table, values, strict=True):
        column[rows] = new


def copy(table: T) -> T:
    """A copy that may be written to."""
    return type(table)(*(np.array(column) for column in table))


def choose(condition: Array, chosen: T, otherwise: T) -> T:
    """The rows of `chosen` where the condition holds, and those of `otherwise` elsewhere."""
    return type(chosen)(
        *(np.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True))
    )


def stack(tables: Sequence[T]) -> T:
    """One table that holds the rows of all these, in order."""
    return type(tables[0])(*(np.concatenate(columns) for columns in zip(*tables, strict=True)))


def winners(best: Array, owners: Array, values: Array) -> Array:
    """Raise `best[owner]` to its highest value, and give the position of each value that did so."""
    ahead = np.flatnonzero(values > best[owners])
    np.maximum.at(best, owners[ahead], values[ahead])
    return ahead[values[ahead] == best[owners[ahead]]]
