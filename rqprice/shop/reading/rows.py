"""`Rows`: read a file's columns by role as text, numbers and dates, following its description."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.arrow_types import is_text
from rqprice.files.cells import coded, keys, number_in, split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.quantities import BLANKS, YES_OR_NO, AmbiguousNumber, Decimal, has_currency
from rqprice.shop.reading.dates import (
    TIME_AND_YEAR,
    DateFormat,
    is_open_ended_date,
    nearest_day,
    without_year,
)
from rqprice.shop.reading.description import (
    BLANK,
    DROP,
    MEANINGS,
    OTHER,
    PACKS,
    USE,
    ColumnSpec,
    Description,
)
from rqprice.shop.reading.opening import Origin

Faults = dict[int, str]  # By row index: an error message with the cell's location.
LARGEST = 1e15
COST_ROLES = ("cost_unit", "currency")  # In a file of items, their values convert the cost.
MAX_LEVELS = 12  # The maximum number of levels of a categorical control variable.
FLAGS = {word: float(answer == "yes") for word, answer in YES_OR_NO.items() if word.isalpha()}
FLAGS |= {"on": 1.0, "off": 0.0}
_AFTER_A_NUMBER = re.compile(r"(?<=[\d%])\s*(pcs?|pieces|ea|each|off)\.?$", re.I)
_NO_DATE = "0000-00-00"  # The placeholder that some databases write for a blank date.


def read_numbers(
    chunk: Chunk, header: str, decimal: Decimal, counts: bool = False
) -> tuple[Array, dict[int, ValueError]]:
    """Parse the column `header` to floats, and return them with the parse errors by row index.

    Blank and unreadable cells are NaN. If `counts` is True the column holds quantities, so a
    currency amount is an error.
    """
    values, rest = split_numbers(chunk, header, decimal)
    errors: dict[int, ValueError] = {}
    if rest is not None:
        read = np.full(len(rest.labels), np.nan)
        by_code = {}
        for code, label in enumerate(rest.labels):
            try:
                if isinstance(label, str):
                    if counts and has_currency(label):
                        raise ValueError("which is a value in money, and not a number of units")
                    label = _AFTER_A_NUMBER.sub("", label)
                read[code] = number_in(label, decimal)
            except ValueError as error:
                by_code[code] = error
        values = np.where(np.isnan(values), read[rest.codes], values)
        for row in np.flatnonzero(np.isin(rest.codes, list(by_code))).tolist():
            errors[row] = by_code[rest.codes[row]]
    for row in np.flatnonzero(np.abs(values) > LARGEST).tolist():
        errors[row] = ValueError("which is too large")
    return values, errors


def first_rows(group: Array) -> Array:
    """Return the index of the first row of each group, given each row's 0-based group number.

    The result has one extra element at the end, for the rows whose group is −1.
    """
    first = np.zeros(group.max(initial=0) + 2, int)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return first


class Rows:
    """Consecutive rows of a file, with methods that parse its columns as text, numbers or dates.

    Columns are selected by role: what they supply, such as "sku" or "units", according to
    `description`. The `values` rules, in `description.values`, give each distinct value of a column
    a meaning, such as "use", "drop" or a pack size. `kept` is a mask of the rows that have not been
    excluded, and `left_out` counts the excluded rows by reason.
    """

    def __init__(self, description: Description, origin: Origin, chunk: Chunk) -> None:
        self.description = description
        self.origin = origin
        self.chunk = chunk
        self.name = origin.name
        self.kept = np.ones(len(chunk), bool)
        self.left_out: Counter[str] = Counter()
        self._dates: dict[str, CategoricalColumn] = {}

    def __len__(self) -> int:
        return len(self.chunk)

    def has(self, role: str) -> bool:
        """Return whether the file has a column for `role`."""
        return bool(self.description.headers(role))

    def spec(self, role: str) -> ColumnSpec:
        """Return the `ColumnSpec` of `role`, or an empty one if the description has none."""
        return self.description.columns.get(role, ColumnSpec())

    def cells(self, role: str) -> Chunk:
        """Return the columns that supply `role`, with empty cells filled as its `ColumnSpec` says.

        Texts listed in `empty` count as empty cells. An empty cell is filled from the fallback
        column `otherwise`, or failing that with the constant `blank`.
        """
        spec = self.spec(role)
        chunk = self.chunk.select(spec.headers)
        if not (spec.empty or spec.otherwise) and spec.blank is None:
            return chunk
        columns, exact = {}, {}
        for header in spec.headers:
            text, numbers = self._without(header, spec.empty)
            if spec.otherwise:
                other_text, other_numbers = self._without(spec.otherwise, spec.empty)
                numbers = np.where(pc.is_null(text).to_numpy(), other_numbers, numbers)
                text = pc.coalesce(text, other_text)
            columns[header] = text if spec.blank is None else text.fill_null(spec.blank)
            if not np.isnan(numbers).all():
                exact[header] = numbers
        return Chunk(pa.table(columns), chunk.lines, exact=exact)

    def _without(self, header: str, empty: tuple[str, ...]) -> tuple[pa.ChunkedArray, Array]:
        """Return the column `header` as text and as numbers, blanking cells listed in `empty`.

        The numbers are the cells that the file stores as numbers and not as text; the rest are NaN.
        """
        text = keys(self.chunk.table[header]).cast(pa.string())
        is_empty = pc.is_in(pc.utf8_lower(text), pa.array([x.lower() for x in empty], "string"))
        numbers = np.where(is_empty.to_numpy(), np.nan, self.chunk.true_numbers(header))
        return pc.if_else(is_empty, None, text), numbers

    def texts(self, role: str) -> list[pa.ChunkedArray]:
        """Return each column of `role` as trimmed text, with null for blank."""
        return [keys(column).cast(pa.string()) for column in self.cells(role).table.columns]

    def text(self, role: str) -> pa.ChunkedArray:
        """Return the first column of `role` as trimmed text, or all nulls if there is no column."""
        return next(iter(self.texts(role)), pa.chunked_array([pa.nulls(len(self), pa.string())]))

    def shared(self, column: pa.ChunkedArray) -> pa.ChunkedArray:
        """Return `column` with each blank filled from the first row of the same order or product.

        Many exports give an order's date and status only on its first line.
        """
        if not column.null_count or self.group is None:
            return column
        return pc.coalesce(column, column.take(first_rows(self.group)[self.group]))

    @cached_property
    def group(self) -> Array | None:
        """An integer code for each row's order or product; None if the file has neither column.

        A row with a blank identifier belongs to the group above, unless its date differs from that
        group's.
        """
        role = next(filter(self.has, ("order", "product")), None)
        if role is None:
            return None
        group = coded(pc.fill_null_forward(self.text(role)).fill_null("")).codes
        unnumbered = pc.is_null(self.text(role)).to_numpy()
        if not (unnumbered.any() and self.has("date")):
            return group
        date = coded(self.text("date")).codes
        on_its_own = unnumbered & (date >= 0) & (date != date[first_rows(group)[group]])
        return np.where(on_its_own, group.max() + np.cumsum(on_its_own), group)

    def numbers(self, role: str, counts: bool = False) -> tuple[Array, Faults]:
        """Return the row-wise sum of the columns of `role`, and error messages by row index.

        The sum is multiplied by the role's `times` factor, and is NaN where all cells are blank. If
        `counts` is True, currency amounts are errors.
        """
        cells = self.cells(role)
        total = np.full(len(self), np.nan)
        faults = Faults()
        for header in cells.table.column_names:
            values, bad = self._numbers(cells, header, self.description.decimal(role), counts)
            faults |= bad
            total = np.where(np.isnan(total), values, total + np.nan_to_num(values))
        if times := self.spec(role).times:
            factor, bad = self.number_or_column(times)
            faults |= bad
            for row in np.flatnonzero(np.isnan(factor) & (np.abs(total) > 0)).tolist():
                faults.setdefault(
                    row,
                    f"{self.locate(row, times)}: is blank, but is the multiplier for {role}; "
                    "fill it in",
                )
            total = np.where(total == 0, 0, total * factor)
        return total, faults

    def number_or_column(self, stated: str) -> tuple[Array, Faults]:
        """Return a number for each row, and error messages by row index.

        `stated` is either the header of a column to parse, or a constant to use for every row.
        """
        if stated in self.chunk.table.column_names:
            return self._numbers(self.chunk, stated, self.description.decimal(""), False)
        return np.full(len(self), number_in(stated, "auto")), {}

    def amounts(self, role: str, counts: bool = False) -> Array:
        """Return the non-negative numbers of `role`, with NaN for blank.

        Raises `InputError` for an unreadable or negative value in a row that is not excluded.
        """
        values, faults = self.numbers(role, counts)
        self.refuse(faults)
        self.refuse_rows(values < 0, f"{role} is negative, but must be 0 or more")
        return values

    def levels(self, header: str) -> dict[str, Array]:
        """Encode the control column `header` as numeric regressors, keyed by name.

        A numeric or yes/no column gives one array, with NaN for blank. A categorical column gives a
        0/1 dummy variable for each level except the most frequent, which is the reference level.
        """
        values, errors = read_numbers(self.chunk, header, self.description.decimal("control"))
        if not errors:
            return {header: values}
        cells = coded(pc.utf8_lower(keys(self.chunk.table[header])))
        words = np.array([x if x and x not in {*BLANKS, "nan"} else "" for x in cells.labels])
        if set(words[cells.codes[list(errors)]]) <= {*FLAGS, ""}:
            flags = np.array([FLAGS.get(word, np.nan) for word in words])[cells.codes]
            return {header: np.where(np.isnan(values), flags, values)}
        levels, level = np.unique(words, return_inverse=True)
        counts = np.bincount(level[cells.codes], minlength=len(levels))
        kinds = np.count_nonzero(counts)
        if kinds > MAX_LEVELS or (kinds > 3 and any(map(str.isdecimal, levels))):
            raise InputError(
                f"{self.name}: the control {header!r} must hold numbers, or at most {MAX_LEVELS} "
                f"categories, but has {kinds} values such as {cells[min(errors)]!r}; correct the "
                "column, or use --control none"
            )
        unusual = [i for i in np.flatnonzero(counts) if i != counts.argmax()]
        return {
            f"{header} {levels[i] or 'blank'}": 1.0 * (level[cells.codes] == i) for i in unusual
        }

    def flag(self, header: str) -> Array:
        """Parse a 1/0 or yes/no column to floats, with NaN for blank; other words are an error."""
        if header not in (levels := self.levels(header)):
            raise InputError(f"{self.name}: column {header!r} must hold 1 and 0, or yes and no")
        return levels[header]

    def date_cells(self, role: str) -> CategoricalColumn:
        """Return the unparsed dates of `role` as a categorical column, without times of day."""
        if role not in self._dates:
            column = self.cells(role).table.column(0)
            if pa.types.is_timestamp(column.type):
                column = pc.local_timestamp(column).cast(pa.date32())
            elif is_text(column.type):
                column = without_times(column)
            self._dates[role] = coded(self.shared(column))
        return self._dates[role]

    def days(self, role: str, form: DateFormat, today: float | None = None) -> tuple[Array, Faults]:
        """Return the dates of `role` as day numbers (NaN for blank), and error messages by row.

        If `today` is given, a date with no year gets the year nearest to `today`, and a placeholder
        such as 9999-12-31 becomes ∞.
        """
        if not self.has(role):
            return np.full(len(self), np.nan), {}
        cells = self.date_cells(role)
        days = form.read_all(cells.labels)
        texts = ["" if label is None else str(label).strip() for label in cells.labels]
        if today is not None and not form.numbered:
            yearless = [code for code, text in enumerate(texts) if without_year(text)]
            days[yearless] = [nearest_day(texts[code], form.order, today) for code in yearless]
            days[[is_open_ended_date(text) for text in texts]] = np.inf
            if read := [code for code in yearless if np.isfinite(days[code])]:
                taken = f"is read as {form.write(days[read[0]])}, the nearest such date"
                log.warning(f"{self.name}: {texts[read[0]]!r} has no year, and {taken}.")
        written = [x.lower() not in BLANKS and not x.startswith(_NO_DATE) for x in texts]
        wanted = "a period's number" if form.numbered else "a date"
        header = self.description.header(role)
        faults = {
            row: f"{self.locate(row, header)}: {cells[row]!r} is not {wanted}"
            for row in np.flatnonzero((np.isnan(days) & written)[cells.codes]).tolist()
        }
        return days[cells.codes], faults

    @cached_property
    def meanings(self) -> dict[str, CategoricalColumn]:
        """The meaning of each cell, such as "use" or "drop", keyed by column header.

        Only the columns whose values are explained in `description.values` are included.
        """
        return {
            header: self._meanings(header, listed)
            for header, listed in (self.description.values or {}).items()
        }

    def meaning(self, wanted: str, header: str | None = None) -> Array:
        """Return a mask of the rows with a cell that `description.values` maps to `wanted`.

        Only the column `header` is checked if it is given, and otherwise every column with rules.
        `wanted` is a meaning such as "drop" or "on_order".
        """
        rows = np.zeros(len(self), bool)
        columns = [self.meanings[header]] if header else self.meanings.values()
        for meant in columns:
            rows |= np.array([label == wanted for label in meant.labels])[meant.codes]
        return rows

    def measure(self) -> Array:
        """Return the number of single units in each row's unit of measure, such as 12 for "dozen".

        The sizes come from `description.values`. The result is ∞ where the unit means "packs",
        whose size is given elsewhere, and NaN where no size is stated.
        """
        about_cost = COST_ROLES if self.description.holds == "items" else ()
        size = np.full(len(self), np.nan)
        for header in self.meanings.keys() - map(self.description.header, about_cost):
            size = np.fmax(size, self.listed_numbers(header))
        return size

    def listed_numbers(self, header: str | None) -> Array:
        """Return the number that `description.values` assigns to each cell of the column `header`.

        For example, the cell "case" may be assigned 12. The result is ∞ where the cell means
        "packs" of a size given elsewhere, and NaN where its meaning is not a number.
        """
        if header is None or (meant := self.meanings.get(header)) is None:
            return np.full(len(self), np.nan)
        numbers = np.full(len(meant.labels), np.nan)
        for code, label in enumerate(meant.labels):
            with suppress(ValueError):
                numbers[code] = np.inf if label == PACKS else float(label)
        return numbers[meant.codes]

    def dropped(self) -> dict[str, Array]:
        """Return masks of the rows that `description.values` marks as "drop", keyed by reason.

        Each reason is a phrase for the user, such as "dropped by 'Status'".
        """
        found: dict[str, Array] = {}
        for header in self.meanings:
            reason = self.description.dropped_as.get(header, f"dropped by {header!r}")
            found[reason] = found.get(reason, False) | self.meaning(DROP, header)
        return found

    def leave_out(self, rows: Array, reason: str) -> None:
        """Exclude the rows in the mask `rows`, by clearing them in `self.kept`.

        The number of newly excluded rows is added to `self.left_out[reason]`.
        """
        if count := np.count_nonzero(rows & self.kept):
            self.left_out[reason] += int(count)
        self.kept &= ~rows

    def leave_out_dropped(self) -> None:
        """Exclude the rows that `description.values` marks as "drop", updating `self.kept`."""
        for reason, rows in self.dropped().items():
            self.leave_out(rows, reason)

    def malformed(self) -> Faults:
        """Return an error message for each row with too many or too few cells, by row index."""
        return {row: f"{self.locate(row)}: {why}" for row, why in self.chunk.faulty().items()}

    def refuse(self, faults: Mapping[int, str]) -> None:
        """Raise `InputError` with the first message in `faults` whose row is not excluded."""
        for row in sorted(faults):
            if self.kept[row]:
                raise InputError(faults[row])

    def refuse_rows(self, rows: Array, why: str) -> None:
        """Raise `InputError`, saying `why`, at the first non-excluded row in the mask `rows`."""
        if (rows & self.kept).any():
            raise InputError(f"{self.locate(int((rows & self.kept).argmax()))}: {why}")

    def warn(self, rows: Array, what: str) -> None:
        """Log one warning, `what`, if the mask `rows` contains any non-excluded rows.

        The warning gives the location of the first such row and the number of others.
        """
        if (found := np.flatnonzero(rows & self.kept)).size:
            more = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
            log.warning(f"{self.locate(found[0])}{more}: {what}.")

    def locate(self, row: int, header: str | None = None) -> str:
        """Return the file, line and optional column of the row at index `row`, for a message."""
        return self.origin.locate(self.chunk.lines[row], header)

    def _numbers(
        self, chunk: Chunk, header: str, decimal: Decimal, counts: bool
    ) -> tuple[Array, Faults]:
        values, errors = read_numbers(chunk, header, decimal, counts)
        faults = {}
        for row, error in errors.items():
            cell = str(chunk.table[header][row].as_py())[:60]
            faults[row] = f"{self.locate(row, header)}: {cell!r}, {error}"
            # Skipping ambiguous numbers such as 1,234 would drop exactly the largest sales.
            if isinstance(error, AmbiguousNumber) and self.description.holds == "sales":
                raise InputError(faults[row])
        return values, faults

    def _meanings(self, header: str, listed: Mapping[str, str]) -> CategoricalColumn:
        """Map each cell of the column `header` to its meaning in `listed`.

        A blank cell takes the value on its order's first row, unless `listed` says to use blanks.
        Raises `InputError` for a value that is not listed.
        """
        column = keys(self.chunk.table[header])
        cells = coded(column if listed.get(BLANK) == USE else self.shared(column))
        known = {value.strip().casefold(): meaning for value, meaning in listed.items()}
        known.setdefault(BLANK, USE)
        labels = [known.get((x or BLANK).casefold(), known.get(OTHER)) for x in cells.labels]
        if None in labels:
            code = labels.index(None)
            place = self.locate(int(np.argmax(cells.codes == code)), header)
            where = f" in {self.description.shop_file}" if self.description.shop_file else ""
            raise InputError(
                f"{place}: {cells.labels[code]!r} is not listed under values{where}; add it, with "
                f"what it means: {', '.join(MEANINGS[self.description.holds])} or a size"
            )
        return CategoricalColumn(cells.codes, labels)


def without_times(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Strip the time of day from text timestamps, which leaves few distinct values to parse."""
    if not pc.any(pc.match_substring(column[:1000], ":")).as_py():
        return column
    # Slicing ISO dates to a fixed length is much faster than a regular expression.
    heads = pc.binary_slice(column.cast(pa.binary()), 0, 11).combine_chunks().dictionary_encode()
    if all(re.fullmatch(rb"\d{4}-\d\d-\d\d[T ]?", x) for x in heads.dictionary.to_pylist()):
        cells = heads
        dates = pc.binary_slice(heads.dictionary, 0, 10).cast(pa.string())
    else:
        cells = column.combine_chunks().dictionary_encode()
        dates = pc.replace_substring_regex(cells.dictionary, f"[T ]+{TIME_AND_YEAR}", r"\1")
    return pa.chunked_array([dates.take(cells.indices)])
