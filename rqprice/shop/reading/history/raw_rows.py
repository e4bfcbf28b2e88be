"""Read the columns that matter from files that share a layout."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.cells import number_in, split_numbers, texts
from rqprice.files.sheets import Chunk, Sheet
from rqprice.inputs.quantities import AmbiguousNumber, Decimal
from rqprice.parallel import ordered_map
from rqprice.shop.reading.history.roles import Roles

NUMERIC = (
    "price",
    "units",
    "revenue",
    "cost",
    "discount",
    "order_discount",
    "order_discount_percent",
    "instrument",
)


@dataclass(frozen=True)
class Origin:
    """Where each row came from."""

    places: list[str]  # For each file, as in "sales.csv, line".
    starts: Array  # Each file's first row.
    lines: Array

    def file(self, rows: Array) -> Array:
        """The number of each row's file."""
        return np.searchsorted(self.starts, rows, "right") - 1

    def locate(self, row: int) -> str:
        """A row's file and line."""
        return f"{self.places[int(self.file(np.array(row)))]} {self.lines[row]}"


@dataclass(frozen=True)
class Cells:
    """Figures by role, with NaN for what is blank; and the other columns as they were."""

    figures: dict[str, Array]
    table: pa.Table
    origin: Origin
    unreadable: Array
    examples: list[str]


def read_cells(sheets: Sequence[tuple[Sheet, Mapping[str, Decimal]]], roles: Roles) -> Cells:
    """Read on all cores. Each sheet comes with the decimal marks of its columns."""
    numeric = {role: roles.single[role] for role in NUMERIC if role in roles.single}
    filtered = [header for each in roles.filters.values() for header, _ in each]
    worded = [header for role, header in roles.single.items() if role not in NUMERIC]
    others = list(dict.fromkeys([*roles.key, *roles.controls, *roles.statuses, *filtered, *worded]))

    def read(
        number: int, part: Callable[[], Chunk]
    ) -> tuple[int, dict[str, Array], pa.Table, list[str]]:
        (sheet, marks), chunk = sheets[number], part()
        figures, examples = _figures(sheet, chunk, numeric, marks)
        table = chunk.table.select(others)
        if date := roles.single.get("date"):
            table = table.set_column(others.index(date), date, _without_times(table[date]))
        return number, figures | {" line": chunk.lines.astype(np.int32)}, table, examples

    tasks = (partial(read, i, part) for i, (sheet, _) in enumerate(sheets) for part in sheet.parts)
    files, found, tables, examples = zip(*ordered_map(lambda task: task(), tasks), strict=True)
    sizes = np.bincount(files, [len(each[" line"]) for each in found], len(sheets)).astype(int)
    figures = {name: np.concatenate([each.pop(name) for each in found]) for name in list(found[0])}
    if any(table.schema.types != tables[0].schema.types for table in tables):
        tables = tuple(pa.table(list(map(texts, table.columns)), others) for table in tables)
    places = [f"{sheet.name}, {sheet.place}" for sheet, _ in sheets]
    origin = Origin(places, np.cumsum(sizes) - sizes, figures.pop(" line"))
    bad = figures.pop(" bad")
    figures.setdefault("units", np.ones(len(bad)))
    return Cells(figures, pa.concat_tables(tables), origin, bad, list(chain(*examples)))


def _without_times(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return pc.local_timestamp(column).cast(pa.date32())
    if pa.types.is_string(column.type) and pc.any(pc.match_substring(column, ":")).as_py():
        cells = column.combine_chunks().dictionary_encode()  # An order's lines share their time.
        dates = pc.replace_substring_regex(cells.dictionary, r"[T ]+\d\d?:\d\d.*", "")
        return pa.chunked_array([dates.take(cells.indices)])
    return column


def _figures(
    sheet: Sheet, chunk: Chunk, headers: dict[str, str], marks: Mapping[str, Decimal]
) -> tuple[dict[str, Array], list[str]]:
    def located(row: int, why: str) -> str:
        return f"{sheet.name}, {sheet.place} {chunk.lines[row]}{why}"

    found, problems = {}, {row: f": {why}" for row, why in chunk.faulty().items()}
    for role, header in headers.items():
        values, rest = split_numbers(chunk, header, marks[header])
        if rest is not None:
            read, errors = np.full(len(rest.labels), np.nan), {}
            for code, label in enumerate(rest.labels):
                try:
                    read[code] = number_in(label, marks[header])
                except ValueError as error:
                    errors[code] = f", column {header!r}: {label!r}, {error}"
                    if isinstance(
                        error, AmbiguousNumber
                    ):  # Leaving out drops just the large sales.
                        row = int(np.argmax(rest.codes == code))
                        raise InputError(located(row, errors[code])) from None
            values = np.where(np.isnan(values), read[rest.codes], values)
            rows = np.flatnonzero(np.isin(rest.codes, list(errors))).tolist()
            if role != "revenue" or "price" not in headers:  # Beside a price, it is only a witness.
                problems = {row: errors[rest.codes[row]] for row in rows} | problems
        huge = np.flatnonzero(np.abs(values) > 1e50).tolist()
        problems |= dict.fromkeys(huge, f", column {header!r}: too large")
        found[role] = values
    examples = [located(*problem) for problem in list(problems.items())[:5]]
    return found | {" bad": np.isin(np.arange(len(chunk)), list(problems))}, examples
