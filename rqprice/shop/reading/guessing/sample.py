"""Cached tests of what kind of data each column holds, based on a file's first 20,000 rows."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.files.cells import coded, decimal_mark, keys
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.quantities import BLANKS, YES_OR_NO, Decimal, decimal_marks, has_currency
from rqprice.shop.reading.dates import is_date, is_open_ended_date, without_year
from rqprice.shop.reading.rows import FLAGS, read_numbers

ROWS = 20_000
LABELS = 100  # The number of distinct values per column that are inspected individually.
CODE_DIGITS = 6  # Equal-length integers with at least this many digits are codes, not quantities.
ROUNDING = 1e-5  # Variance of log prices that rounding to cents alone could cause.


class Sample:
    """The first `ROWS` rows of a file, with tests of each column's contents.

    Columns are named by header. The cached accessors are `cells` (the column as a categorical),
    `labels` (its first distinct non-blank values), `numbers` (its values as floats) and
    `holds_dates`.
    """

    def __init__(self, chunk: Chunk, decimal: Decimal | None) -> None:
        self.chunk = chunk if len(chunk) <= ROWS else chunk.take(np.arange(ROWS))
        self._decimal = decimal
        self.cells = cache(self._cells)
        self.labels = cache(self._labels)
        self.numbers = cache(self._numbers)
        self.holds_dates = cache(self._holds_dates)

    def __len__(self) -> int:
        return len(self.chunk)

    def holds_numbers(self, header: str) -> bool:
        """Whether most of a column's distinct cells are numbers."""
        return _mostly(map(_is_number, self.labels(header))) and not self.holds_dates(header)

    def holds_flags(self, header: str) -> bool:
        """Whether a column holds only yes and no, or 1 and 0."""
        return all(label.lower() in YES_OR_NO for label in self.labels(header))

    def holds_names(self, header: str) -> bool:
        """Return whether a column holds text, as opposed to numbers, dates or yes/no flags."""
        names = {label.lower() for label in self.labels(header) if not _is_number(label)}
        flags = names <= FLAGS.keys() - {"x"}
        return not (flags or self.holds_numbers(header) or self.holds_dates(header))

    def holds_fractions(self, header: str) -> bool:
        """Whether a column holds numbers that are not all whole."""
        return self.holds_numbers(header) and bool((self.numbers(header) % 1 > 0).any())

    def holds_codes(self, header: str) -> bool:
        """Whether a column holds long whole numbers that all have the same number of digits."""
        labels = self.labels(header)
        lengths = set(map(len, labels))
        return len(lengths) == 1 and lengths.pop() >= CODE_DIGITS and "".join(labels).isdecimal()

    def holds_digits(self, header: str) -> bool:
        """Whether any cell of a column has a digit, as "10 days" does."""
        return any(map(str.isdecimal, "".join(self.labels(header))))

    def filled_share(self, header: str) -> float:
        """The share of a column's cells that are not blank."""
        return float((self.cells(header).codes >= 0).mean()) if len(self) else 1.0

    def fits(self, header: str, holds: str, plainly: bool) -> bool:
        """Return whether a column's cells are compatible with the data type `holds`.

        `holds` is "units", "numbers", "dates", "flags", "text" or "anything". With `plainly`, the
        cells must positively look like that type. Without it, they need only not look like another
        type, so that a well-named column of invalid cells keeps its role and each cell is reported.
        """
        labels = self.labels(header)
        if holds == "anything" or not labels:
            return holds == "anything" or not plainly
        if holds == "flags":
            return self.holds_flags(header)
        numbers = self.holds_numbers(header)
        dates = not numbers and _mostly(
            is_date(x) or is_open_ended_date(x) or without_year(x) for x in labels
        )
        if holds == "text":
            return not (numbers or dates)
        if holds == "dates":
            return dates or not (plainly or (self.holds_flags(header) and not numbers))
        if holds == "units":
            in_stock = header.lower().replace("_", " ").endswith("in stock")
            is_flag = header.endswith("?") or (in_stock and self.holds_flags(header))
            is_money = any(map(has_currency, [header, *labels]))
            if is_flag or is_money or (plainly and self.holds_codes(header)):
                return False
        return numbers or not (plainly or dates or self.holds_flags(header))

    def alike(self, first: str, second: str) -> bool:
        """Return whether two columns are equal on every sampled row, ignoring times of day."""
        length = 10 if self.holds_dates(first) else None
        one, other = (self.cells(header) for header in (first, second))
        texts = [np.array([(x or "")[:length] for x in cells.labels]) for cells in (one, other)]
        return bool((texts[0][one.codes] == texts[1][other.codes]).all())

    def groups(self, headers: Iterable[str]) -> Array:
        """Return a group number per row, equal for rows that agree in all the columns `headers`."""
        codes = np.zeros(len(self), np.int64)
        for cells in map(self.cells, headers):
            codes = pd.factorize(codes * len(cells.labels) + cells.codes)[0]
        return codes

    def count(self, headers: Iterable[str]) -> int:
        """Return the number of distinct combinations of values in the columns `headers`."""
        return int(self.groups(headers).max(initial=-1)) + 1

    def _cells(self, header: str) -> CategoricalColumn:
        return coded(keys(self.chunk.table[header]))

    def _labels(self, header: str) -> list[str]:
        """Return up to `LABELS` distinct non-blank values from the start of a column."""
        labels = self.cells(header).labels[:-1][: LABELS + len(BLANKS)]
        filled = [x for x in labels if x.lower() not in BLANKS and not x.startswith("0000-00")]
        return filled[:LABELS]

    def _holds_dates(self, header: str) -> bool:
        """Return whether a column holds calendar dates. Bare period numbers do not count."""
        if pa.types.is_temporal(kind := self.chunk.table[header].type):
            return pa.types.is_date(kind) or pa.types.is_timestamp(kind)
        return _mostly(map(is_date, self.labels(header)[:30]))

    def _numbers(self, header: str) -> Array:
        """Return a column as floats: NaN for non-numeric cells, and all NaN for a text column."""
        if not self.holds_numbers(header):
            return np.full(len(self), np.nan)
        decimal = decimal_mark(self.chunk, [header]) or self._decimal or "auto"
        return read_numbers(self.chunk, header, decimal)[0]


def log_variance_within(groups: Array, values: Array) -> float:
    """Return the pooled within-group variance of log(`values`), plus a small floor for rounding.

    `groups` gives each value's group number. Values that are not positive and finite are ignored.
    """
    known = (values > 0) & np.isfinite(values)
    groups = groups[known]
    logs = np.log(values[known])
    means = np.bincount(groups, logs) / np.maximum(np.bincount(groups), 1)
    return float(np.mean((logs - means[groups]) ** 2) if logs.size else 0) + ROUNDING


def _is_number(text: str) -> bool:
    return text.isdecimal() or (bool(decimal_marks(text)) and not text[:2].isalpha())


def _mostly(truths: Iterable[object]) -> bool:
    """Return whether more than half of the values are true."""
    found = list(map(bool, truths))
    return sum(found) > len(found) / 2
