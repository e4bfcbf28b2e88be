"""What the columns of a history hold, going by its first rows."""

import datetime as dt
import shlex
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.cells import coded, decimal_mark, keys, number_in, split_numbers
from rqprice.files.reading import FRAME
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.inputs.columns import Coded
from rqprice.inputs.quantities import BLANKS, decimal_marks
from rqprice.shop.reading.history.controls import FLAGS
from rqprice.shop.reading.history.dates import is_date

ROWS = 20_000
ROUNDING = 1e-5  # A spread that cents alone could cause.
LABELS = 300  # Distinct cells to read one by one.


class Sample:
    """Each question is answered once, and only if it is asked."""

    def __init__(self, sheet: Sheet, first: Chunk, how: Reading) -> None:
        self.sheet, self._how = sheet, how
        self._chunk = first if len(first) <= ROWS else first.take(np.arange(ROWS))
        self.cells, self.numbers = cache(self._cells), cache(self._numbers)

    def __len__(self) -> int:
        return len(self._chunk)

    def labels(self, header: str) -> list[str]:
        """A column's distinct cells that are not blank."""
        return [x for x in self.cells(header).labels if x is not None and x.lower() not in BLANKS]

    def holds_dates(self, header: str) -> bool:
        """Whether a column holds calendar dates, and not numbers that could be anything."""
        cells = self._chunk.table[header].drop_null()
        if len(cells) and isinstance(cells[0].as_py(), dt.date):
            return True
        labels = self.labels(header)[:LABELS]
        return sum(map(is_date, labels)) > 0.7 * len(labels) > 0

    def holds_names(self, header: str) -> bool:
        """Whether a column holds words, other than yes and no."""
        labels = self.labels(header)[:LABELS]
        names = [x for x in labels if not decimal_marks(x) or x[0].isalpha()]
        flags = {x.lower() for x in names} <= set(FLAGS) - {"x"}
        return len(names) > len(labels) / 2 and not flags and not self.holds_dates(header)

    def holds_fractions(self, header: str) -> bool:
        """Whether a column holds numbers that are not all whole."""
        return (values := self.numbers(header)) is not None and bool((values % 1 > 0).any())

    def groups(self, headers: Iterable[str]) -> Array:
        """A number for each distinct combination of these columns' cells."""
        codes = np.zeros(len(self), np.int64)
        for cells in map(self.cells, headers):
            codes = np.unique(codes * len(cells.labels) + cells.codes, return_inverse=True)[1]
        return codes

    def count(self, headers: Iterable[str]) -> int:
        """How many distinct combinations there are."""
        return int(self.groups(headers).max()) + 1

    def _cells(self, header: str) -> Coded:
        return coded(keys(self._chunk.table[header]))

    def _numbers(self, header: str) -> Array | None:
        """A column as numbers, if that is what it mostly holds."""
        labels = self.labels(header)[:LABELS]
        if not sum(bool(decimal_marks(x)) and not x[0].isalpha() for x in labels) > len(labels) / 2:
            return None
        if self.holds_dates(header):
            return None
        decimal = decimal_mark(self.sheet, self._chunk, [header], self._how)
        values, rest = split_numbers(self._chunk, header, decimal)
        if rest is not None:
            read = np.full(len(rest.labels), np.nan)
            for code, label in enumerate(rest.labels):
                with suppress(ValueError):
                    read[code] = number_in(label, decimal)
            values = np.where(np.isnan(values), read[rest.codes], values)
        return values


def in_doubt(name: str, why: str, flag: str, choices: Iterable[str]) -> InputError:
    """A refusal, with the command that settles it. The likeliest choice comes first."""
    first, *others = (f"--{flag} {shlex.quote(choice)}" for choice in [*choices][:12] or ["COLUMN"])
    command = f"rqprice fit {'SALES' if name == FRAME else shlex.quote(name)} {first}"
    rest = f" (or {', '.join(others)})" if others else ""
    return InputError(f"{name}: {why}. Settle it as in: {command}{rest}")


def spread_within(groups: Array, values: Array) -> float:
    """The mean square of the logs of some values, about their own group's mean."""
    known = (values > 0) & np.isfinite(values) & (groups >= 0)
    groups, logs = groups[known], np.log(values[known])
    means = np.bincount(groups, logs) / np.maximum(np.bincount(groups), 1)
    return float(np.mean((logs - means[groups]) ** 2) if logs.size else 0) + ROUNDING
