"""A sales file's rows as numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import coded, decimal_mark, keys, number_in, split_numbers, texts
from rqprice.files.headers import plain
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.history.controls import read_control, read_flag
from rqprice.history.dates import Calendar
from rqprice.history.options import HistoryOptions
from rqprice.history.roles import Roles, assign, usual_role
from rqprice.inputs.quantities import Decimal
from rqprice.parallel import ordered_map

JOINER = " / "  # Between the parts of a key.
USUAL_COST = 0.6  # Of the price.
_NUMERIC = ("price", "units", "revenue", "cost")


@dataclass(frozen=True)
class Ledger:
    """Every row, with NaN for what is blank. `items` has the name, key and group of each item."""

    name: str
    items: pd.DataFrame
    key: list[str]
    item: Array  # −1 where the row has no key.
    day: Array | None
    calendar: Calendar | None
    price: Array
    units: Array
    cost: Array | None
    stockout: Array | None
    controls: dict[str, Array]
    unreadable: Array
    examples: list[str]


def read_ledger(source: Source, options: HistoryOptions, how: Reading) -> Ledger:
    """Read the columns that matter."""
    own = {
        plain(name) for role in ("sku", "date", "price", "units") for name in options.named(role)
    }
    sheet = open_sheet(source, how, lambda header: plain(header) in own or usual_role(header))
    first, sheet = sheet.peek()
    if not len(first):
        raise InputError(f"{sheet.name}: has a header but no rows")
    roles = assign(sheet, first, options)
    numeric = [roles.single[role] for role in _NUMERIC if role in roles.single]
    decimal = decimal_mark(sheet, first, [*numeric, *roles.controls], how)
    others = list(
        dict.fromkeys(
            [
                *roles.key,
                *roles.controls,
                *(h for r, h in roles.single.items() if r not in _NUMERIC),
            ]
        )
    )

    def read(part: Callable[[], Chunk]) -> tuple[dict[str, Array], pa.Table, list[str]]:
        chunk = part()
        numbers, examples = _numbers(sheet, chunk, numeric, decimal)
        return numbers | {" line": chunk.lines}, chunk.table.select(others), examples

    found, tables, notes = zip(*ordered_map(read, sheet.parts), strict=True)
    numbers = {name: np.concatenate([each.pop(name) for each in found]) for name in list(found[0])}
    table, role, examples = pa.concat_tables(tables), roles.single, list(chain(*notes))
    bad, units = numbers[" bad"], numbers[role["units"]]

    day = calendar = None
    if "date" in role:
        day, calendar, unread = _days(sheet, table, roles, options)
        for row in np.flatnonzero(unread)[:2].tolist():
            cell = table[role["date"]][row].as_py()
            examples.append(
                f"{sheet.name}, {sheet.place} {numbers[' line'][row]}, column {role['date']!r}: "
                f"{cell!r} is not a date"
            )
        bad |= unread
    with np.errstate(all="ignore"):
        price = (
            numbers[role["price"]]
            if "price" in role
            else np.where(units != 0, numbers[role["revenue"]] / units, np.nan)
        )
    stockout = None
    if header := role.get("stockout", role.get("in_stock")):
        level = read_flag(sheet, table, header, decimal)
        stockout = level > 0 if "stockout" in role else level <= 0
    controls = {
        name: column
        for header in roles.controls
        for name, column in read_control(sheet, table, header, decimal)
    }
    item, items = _items(table, roles, len(units))
    cost = _unit_cost(sheet, numbers[role["cost"]], price, units) if "cost" in role else None
    if day is not None and calendar and calendar.numbered:
        day = _unwrapped(sheet, day, item)
    return Ledger(
        sheet.name,
        items,
        roles.key,
        item,
        day,
        calendar,
        price,
        units,
        cost,
        stockout,
        controls,
        bad,
        examples,
    )


def _numbers(
    sheet: Sheet, chunk: Chunk, headers: list[str], decimal: Decimal
) -> tuple[dict[str, Array], list[str]]:
    found, problems = {}, {row: f": {why}" for row, why in chunk.faulty().items()}
    for header in headers:
        values, rest = split_numbers(chunk, header, decimal)
        if rest is not None:
            read, errors = np.full(len(rest.labels), np.nan), {}
            for code, label in enumerate(rest.labels):
                try:
                    read[code] = number_in(label, decimal)
                except ValueError as error:
                    errors[code] = f", column {header!r}: {label!r}, {error}"
            values = np.where(np.isnan(values), read[rest.codes], values)
            problems = {
                row: errors[rest.codes[row]]
                for row in np.flatnonzero(np.isin(rest.codes, list(errors))).tolist()
            } | problems
        problems |= dict.fromkeys(
            np.flatnonzero(np.abs(values) > 1e50).tolist(), f", column {header!r}: too large"
        )
        found[header] = values
    located = [
        f"{sheet.name}, {sheet.place} {chunk.lines[row]}{why}" for row, why in problems.items()
    ]
    for example in located:
        if "thousands or decimals" in example:  # Leaving these out would drop just the large sales.
            raise InputError(example)
    return found | {" bad": np.isin(np.arange(len(chunk)), list(problems))}, located[:5]


def _days(
    sheet: Sheet, table: pa.Table, roles: Roles, options: HistoryOptions
) -> tuple[Array, Calendar, Array]:
    header = roles.single["date"]
    column = table[header]
    if pa.types.is_timestamp(column.type):
        column = pc.local_timestamp(column).cast(pa.date32())
    elif pa.types.is_string(column.type) and pc.any(pc.match_substring(column, ":")).as_py():
        column = pc.replace_substring_regex(column, r"[T ]+\d\d?:\d\d.*", "")
    cells = coded(column)
    try:
        calendar = Calendar.of(cells.labels, header, options.date_order)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    if (
        calendar.numbered
        and "year" in roles.single
        and np.nanmax(calendar.read_all(cells.labels)) <= 53
    ):
        numbers = pc.replace_substring_regex(texts(column), r"^\D+", "")
        cells = coded(pc.binary_join_element_wise(keys(table[roles.single["year"]]), numbers, "-"))
        calendar = Calendar(False, calendar.order, calendar.unit or options.period)
    days = calendar.read_all(cells.labels)
    written = np.array([label is not None and bool(str(label).strip()) for label in cells.labels])
    if np.isnan(days).all():
        raise InputError(
            f"{sheet.name}: column {header!r} holds no dates, but {cells[0]!r}; name another with "
            "--date, or say --date none"
        )
    return days[cells.codes], calendar, (written & np.isnan(days))[cells.codes]


def _unit_cost(sheet: Sheet, cost: Array, price: Array, units: Array) -> Array:
    """A column of costs is per unit or per line, whichever stays nearer to a usual markup."""
    rows = np.flatnonzero((cost > 0) & (price > 0) & (units > 0))
    off = np.log(cost[rows] / (USUAL_COST * price[rows]))
    per_line = off - np.log(units[rows])
    if not rows.size or per_line.std() >= off.std() or (per_line**2).sum() >= (off**2).sum():
        return cost
    log.info(f"{sheet.name}: its cost rises with the units sold, so it is divided by them.")
    return cost / np.where(units > 0, units, np.nan)


def _unwrapped(sheet: Sheet, number: Array, item: Array) -> Array:
    """Numbers that restart at New Year, counted on, if the rows are in order of time."""
    rows = np.flatnonzero(~np.isnan(number))
    if (top := number[rows].max()) not in (12, 52, 53):
        return number
    rows = rows[np.argsort(item[rows], kind="stable")]
    step = np.diff(number[rows], prepend=0) * (np.diff(item[rows], prepend=-2) == 0)
    if (
        not (step < 0).any()
        or ((step < 0) & (step > -0.75 * top)).any()
        or np.mean(step < 0) > 0.15
    ):
        return number
    years = np.cumsum(step < 0)
    years -= years[np.searchsorted(item[rows], item[rows])]
    log.warning(
        f"{sheet.name}: its period numbers start again after {top:.0f}, and are counted on from "
        "there. If those are other stores, name them with --sku."
    )
    return number + top * np.bincount(rows, years, len(number))


def _items(table: pa.Table, roles: Roles, size: int) -> tuple[Array, pd.DataFrame]:
    if not roles.key:
        return np.zeros(size, int), pd.DataFrame({"sku": ["item"]})
    parts = [keys(table[header]) for header in roles.key]
    names = coded(pc.binary_join_element_wise(*parts, JOINER) if len(parts) > 1 else parts[0])
    first = np.zeros(len(names.labels), int)
    first[names.codes[::-1]] = np.arange(size)[::-1]
    items = {"sku": names.labels[:-1]} | {
        f"part {i}": part.take(first[:-1]).to_pylist() for i, part in enumerate(parts)
    }
    if "group" in roles.single:
        items["group"] = keys(table[roles.single["group"]].take(first[:-1])).to_pylist()
    return names.codes, pd.DataFrame(items)
