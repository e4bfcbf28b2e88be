"""Frozen dataclasses of arrays with one row per item, and helpers for per-item messages."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.columns import CategoricalColumn


@dataclass(frozen=True)
class PerItem:
    """Base for frozen dataclasses whose arrays have a row per item. Scalars are shared."""

    def take(self, rows: Any) -> Self:
        """Return a copy with only the items that `rows` selects. Positions may repeat."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: _rows_of(value, rows) for name, value in values.items()})


T = TypeVar("T", bound=PerItem)


def gather(size: int, parts: Iterable[tuple[Array, T]]) -> T:
    """Merge `(item positions, PerItem)` parts into one object with `size` rows.

    There must be at least one part. An item in no part gets NaN in numeric fields, False in Boolean
    fields and None in text fields. Fields that are not arrays come from the last part.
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
    """Return a categorical column holding the text `write(row)` for each row.

    Rows that agree in every array of `marks` share a text, so `write` is called only for the first
    row of each distinct combination.
    """
    table = pd.DataFrame(dict(enumerate(marks)))
    kinds = table.groupby(list(table)).ngroup()
    _, firsts, codes = np.unique(kinds, return_index=True, return_inverse=True)
    return CategoricalColumn(codes, [write(row) for row in firsts.tolist()])


def joined(phrases: dict[str, Array], separator: str = "; ") -> Array:
    """Return, for each row, the keys of `phrases` whose masks are True, joined by `separator`."""
    texts = texts_by_kind(
        phrases.values(), lambda row: separator.join(x for x in phrases if phrases[x][row])
    )
    return np.array(texts.labels, object)[texts.codes]


def with_appended_messages(
    messages: CategoricalColumn, remarks: dict[str, Array]
) -> CategoricalColumn:
    """Append to each row's message the keys of `remarks` whose masks are True for that row."""
    added = joined(remarks)
    return texts_by_kind(
        [messages.codes, added], lambda row: "; ".join(filter(None, [messages[row], added[row]]))
    )
