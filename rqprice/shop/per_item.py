"""Small frozen classes whose arrays each have a row per item, and a text for each such row."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.columns import CategoricalColumn


@dataclass(frozen=True)
class PerItem:
    """A base for such classes. A field that is no array is the same for all the items."""

    def take(self, rows: Any) -> Self:
        """The items at these positions, which may repeat."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: _rows_of(value, rows) for name, value in values.items()})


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


def _rows_of(value: Any, rows: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value[rows]
    return value.take(rows) if hasattr(value, "take") and not np.isscalar(value) else value


def texts_by_kind(marks: Iterable[Array], write: Callable[[int], str]) -> CategoricalColumn:
    """What `write` says of each row. It is asked once for all the rows that have the same marks."""
    table = pd.DataFrame(dict(enumerate(marks)))
    kinds = table.groupby(list(table)).ngroup()
    _, firsts, codes = np.unique(kinds, return_index=True, return_inverse=True)
    return CategoricalColumn(codes, [write(row) for row in firsts.tolist()])


def joined(phrases: dict[str, Array], separator: str = "; ") -> Array:
    """A text for each row, made of the phrases that mark it."""
    texts = texts_by_kind(
        phrases.values(), lambda row: separator.join(x for x in phrases if phrases[x][row])
    )
    return np.array(texts.labels, object)[texts.codes]


def with_remarks(messages: CategoricalColumn, remarks: dict[str, Array]) -> CategoricalColumn:
    """Each row's message, followed by the remarks that mark it."""
    added = joined(remarks)
    return texts_by_kind(
        [messages.codes, added], lambda row: "; ".join(filter(None, [messages[row], added[row]]))
    )
