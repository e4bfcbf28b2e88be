"""Small frozen classes whose arrays each have a row per item."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from rqprice.arrays import Array


@dataclass(frozen=True)
class PerItem:
    """A base for such classes. A field that is no array is the same for all the items."""

    def take(self, rows: Any) -> Self:
        """The items at these positions, which may repeat."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = {name: x[rows] for name, x in values.items() if isinstance(x, np.ndarray)}
        nested = {k: x.take(rows) for k, x in values.items() if k not in arrays and _has_rows(x)}
        return replace(self, **arrays, **nested)


T = TypeVar("T", bound=PerItem)


def gather(size: int, parts: Iterable[tuple[Array, T]]) -> T:
    """Merge one or more parts, each given with the positions of its items among `size` in all.

    An item that no part has gets NaN for a number, False for a truth value and None for text.
    """
    columns: dict[str, Array] = {}
    for rows, part in parts:
        for name, values in vars(part).items():
            if isinstance(values, np.ndarray):
                if name not in columns:
                    blank = {"b": False, "O": None}.get(values.dtype.kind, np.nan)
                    columns[name] = np.full((size, *values.shape[1:]), blank)
                columns[name][rows] = values
    return replace(part, **columns)


def _has_rows(value: object) -> bool:
    return hasattr(value, "take") and not isinstance(value, np.generic)
