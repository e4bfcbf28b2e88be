"""Parse input cells into one float array per field, and check each field's type and range."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from rqprice.arrays import Array, groups, mask, repeated
from rqprice.errors import log, nearest, suggestion
from rqprice.inputs.columns import CategoricalColumn, Column, Inputs
from rqprice.inputs.fields import (
    CUSTOM_MODEL_FIELDS,
    DAYS,
    FIELD_SPELLINGS,
    FIELDS,
    INPUTS,
    PARAMETER,
    PRICE_LIMITS,
    QUANTITIES,
    STOCK,
    Field,
    field_or_parameter,
)
from rqprice.inputs.price_breaks import Breaks, read_breaks, written
from rqprice.inputs.quantities import (
    BLANKS,
    PERIOD_WORDS,
    YES_OR_NO,
    Unit,
    has_currency,
    read_quantity,
)
from rqprice.wording import is_python_model, python_object_name, shortened

SYNONYMS = PERIOD_WORDS | {
    "backorder": "backordered",
    "backorders": "backordered",
    "lost-sales": "lost",
}
NOT_A_QUANTITY = (
    "which is a value in money, and not a number of units; give units, or leave the column out "
    "with --column {}=none. For a supplier's minimum spend, use min_order_value"
)
# Sentinel for a cell that failed to parse, so that it is not also reported as missing.
UNREADABLE = -math.inf


@dataclass(frozen=True)
class Problem:
    """A validation error in one input row."""

    text: str
    located: bool = False  # Whether the text says where the cell is.
    missing: tuple[str, ...] = ()  # The missing required fields that the text reports.


@dataclass(frozen=True)
class StatedUnits:
    """The units in which a duration or a rate was written, with one element per row."""

    days: Array  # Length of the time unit in days, or 0 if the value had no time unit.
    percent: Array  # True if the value was a percentage, as in "25%/year".


@dataclass(frozen=True)
class _Cells:
    value: Array
    percent: Array | bool
    days: Array | float

    def filled(self, blank: Array, other: "_Cells") -> "_Cells":
        """Return a copy in which the rows of the mask `blank` are taken from `other`."""
        return _Cells(
            np.where(blank, other.value, self.value),
            np.where(blank, other.percent, self.percent),
            np.where(blank, other.days, self.days),
        )


class ParsedColumns:
    """A batch of inputs as one float array per field, with each row's errors in `problems`.

    Blanks are NaN, and durations and rates are converted to each item's period. A categorical field
    holds indices into its choices, and `price_breaks` holds indices into `breaks`. The attribute
    `custom` lists the user's own curves and distributions by field; their indices follow those of
    the field's built-in choices.

    An input that is not a field is a formula parameter, and is parsed only if a formula uses it.
    The `STOCK` fields, such as `on_hand`, are parsed only if `stock` is true. If `custom_models` is
    false, as in the shop's order planner, only built-in curves are accepted.
    """

    def __init__(
        self, inputs: Inputs, size: int, stock: bool = False, custom_models: bool = True
    ) -> None:
        self.size = size
        self.problems: dict[int, list[Problem]] = defaultdict(list)
        self.held: Array = repeated(False, size)  # Mask of the rows whose price `hold` has fixed.
        # For each price constraint, a mask of the rows whose held price violates it.
        self.overruled: dict[str, Array] = {}
        self.breaks: list[Breaks] = []
        self.custom: dict[str, list[Any]] = {name: [] for name in CUSTOM_MODEL_FIELDS}
        self._custom_models = custom_models
        self._custom_codes: dict[tuple[str, object], int] = {}
        self._blank = np.broadcast_to(np.nan, size)
        self._inputs = inputs
        self._values: dict[str, Array] = {}
        self._sources: dict[str, Array] = {}
        self.stated_units: dict[str, StatedUnits] = {}  # For each duration or rate that was read.
        for name, spec in INPUTS.items():
            if inputs.get(name) and spec.kind != "text" and (stock or name not in STOCK):
                self._read(name, spec, inputs[name])
        self._convert_units()
        self._read_parameters()

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Array:
        return self._values.get(name, self._blank)

    def given(self, name: str) -> Array:
        """Return a mask of the rows in which the field `name` is not blank."""
        return ~np.isnan(self[name]) if name in self else np.zeros(self.size, bool)

    def filled(self, name: str, default: Array | float) -> Array:
        """Return the values of the field `name`, with blanks replaced by `default`."""
        if name not in self:
            return repeated(default, self.size)
        return np.where(np.isnan(self[name]), default, self[name])

    def from_fit(self, name: str) -> Array:
        """Return a mask of the rows whose value of `name` was estimated from sales, not stated."""
        rows = np.zeros(self.size, bool)
        for number, column in enumerate(self._inputs.get(name, ())):
            rows |= (self._sources[name] == number) & column.fitted
        return rows & self.given(name)

    def chose(self, name: str, choice: str) -> Array:
        """Return a mask of the rows in which the categorical field `name` equals `choice`."""
        if name not in self:
            return self.given(name)
        return np.equal(self[name], INPUTS[name].choices.index(choice))

    def custom_rows(self, name: str) -> Iterator[tuple[Array, Any]]:
        """Yield (row indices, model) for each custom curve or distribution in the field `name`."""
        if models := self.custom[name]:
            for code, rows in groups(self[name] - len(INPUTS[name].choices)):
                yield rows, models[code]

    def item(self, row: int) -> dict[str, Any]:
        """Return one row's parsed fields and parameters by name, omitting blank or unreadable ones.

        Durations and rates are expressed in the row's period, and categorical values as labels.
        """
        item: dict[str, Any] = {}
        for name in self._sources:
            if not math.isfinite(value := float(self[name][row])):
                continue
            if name in CUSTOM_MODEL_FIELDS and value >= len(INPUTS[name].choices):
                item[name] = self._inputs[name][self._sources[name][row]].cells[row]
            else:
                item[name] = labels[int(value)] if (labels := self.labels(name)) else value
        return item

    def labels(self, name: str) -> Sequence[str]:
        """Return the text for each code of a categorical or `price_breaks` field; else empty."""
        spec = field_or_parameter(name)
        return list(map(written, self.breaks)) if spec.kind == "breaks" else spec.choices

    def tiers(self) -> Array:
        """Return the price breaks as an array of shape (2, rows, breaks), padded with ∞.

        Element 0 holds the minimum quantities, and element 1 the unit costs.
        """
        table = np.full((len(self.breaks) + 1, max(map(len, self.breaks), default=1), 2), np.inf)
        for code, breaks in enumerate(self.breaks):
            table[code, : len(breaks)] = breaks
        codes = self.filled("price_breaks", -1).clip(-1).astype(int)  # −1 is the last row, all ∞.
        return np.moveaxis(table[codes], 2, 0)

    def restated(self, name: str, unit: Unit) -> Array:
        """Convert the field `name` from per-period values to `unit`, such as % per year."""
        kind = INPUTS[name].kind
        value = self[name] * (100 if unit.percent else 1)
        if unit.percent and kind == "rate":
            value = value / self["unit_cost"]
        if not unit.days:
            return value
        return value * (self.period_days() / unit.days) ** (1 if kind == "duration" else -1)

    def period_days(self) -> Array:
        """Return the length of each row's period in days, or 7 where `period` is blank."""
        codes = self.filled("period", list(DAYS).index("week")).clip(0).astype(int)
        return np.array(list(DAYS.values()))[codes]

    def hold(self, rows: Array, price: Array) -> None:
        """Fix the price at `price` in the masked `rows`, and clear their price constraints.

        The mask is stored as `self.held`. `self.overruled` maps the name of each price bound or
        rounding rule to a mask of the rows whose fixed price violates it.
        """
        self.held = rows
        steps = price / self["price_step"]
        broken = {
            "min_price": price < self["min_price"],
            "max_price": price > self["max_price"],
            "price_step": np.abs(steps - np.rint(steps)) > 1e-6,
            "price_ending": np.abs(price % 1 - self["price_ending"]) > 1e-6,
        }
        self.overruled = {name: rows & where for name, where in broken.items()}
        self._values["fixed_price"] = np.where(rows, price, self["fixed_price"])
        for name in PRICE_LIMITS:
            if name in self:
                self._values[name] = np.where(rows, np.nan, self[name])

    def assume(self, name: str, values: Array) -> None:
        """Overwrite the field `name` with `values`, expressed in each row's period, unvalidated."""
        self._values[name] = values
        if name not in self._sources:
            self._inputs = {**self._inputs, name: [Column(values)]}
            self._sources[name] = np.zeros(self.size, int)

    def valid_rows(self) -> Array:
        """Return a mask of the rows for which no error has been recorded."""
        rows = np.ones(self.size, bool)
        rows[list(self.problems)] = False
        return rows

    def reject(self, rows: Array, name: str, why: str | Callable[[int], str]) -> None:
        """Record the error "<name> is <value>, <why>" for each row in the mask `rows`.

        `why` is the reason, or a function from the row index to the reason.
        """
        for row in rows.nonzero()[0].tolist():
            column = self._inputs[name][self._sources[name][row]] if name in self else None
            self._report(row, name, column, why if isinstance(why, str) else why(row))

    def _report(self, row: int, name: str, column: Column | None, why: str) -> None:
        cell = column.cells[row] if column else "blank"
        shown = quoted(cell)
        place = f"{column.locate(row)}: " if column and column.locate else ""
        self.problems[row].append(Problem(f"{place}{name} is {shown}, {why}", bool(place)))

    def _read(self, name: str, spec: Field, columns: Sequence[Column]) -> None:
        cells = self._cells(name, spec, columns[0], True)
        source = repeated(0, self.size)
        for number, column in enumerate(columns[1:], 1):
            blank = np.isnan(cells.value)
            cells = cells.filled(blank, self._cells(name, spec, column, blank))
            source = np.where(blank, number, source)
        self._values[name] = cells.value
        self._sources[name] = source
        if spec.kind in ("share", "rate"):
            self._values[name] = cells.value / np.where(cells.percent, 100, 1)
        if spec.kind == "share" and spec.below is None:
            why = "which would be 100% or more; write a percentage with its sign, as in '10%'"
            self.reject((cells.value >= 1) & np.logical_not(cells.percent), name, why)
        if spec.kind in ("duration", "rate"):
            self.stated_units[name] = StatedUnits(
                days=repeated(cells.days, self.size), percent=repeated(cells.percent, self.size)
            )
        if spec.numeric:
            self._check_range(name, spec)

    def _read_parameters(self) -> None:
        """Parse the named constants that custom curves and noise distributions refer to.

        A row whose formula uses an undefined name gets an error in `self.problems`.
        """
        for field in CUSTOM_MODEL_FIELDS:
            for rows, model in self.custom_rows(field):
                parameters = [name for name in self._inputs if name not in INPUTS]
                for name in filter(self._inputs.get, getattr(model, "defaulted", ())):
                    log.warning(
                        f"The curve {model.name} keeps its own default for {name}. To pass it the "
                        "item's value, remove the default."
                    )
                for name in model.names:
                    if name in parameters and name not in self:
                        self._read(name, PARAMETER, self._inputs[name])
                    elif name not in parameters and not (name in FIELDS and FIELDS[name].numeric):
                        self.reject(mask(rows, self.size), field, _unknown(name, parameters))

    def _cells(self, name: str, spec: Field, column: Column, wanted: Array | bool) -> _Cells:
        if not isinstance(column.cells, CategoricalColumn):
            ambiguous = column.unit.percent and needs_percent_sign(column.cells).any()
            if spec.numeric and not ambiguous and not (column.cells == UNREADABLE).any():
                return _Cells(column.cells, *column.unit)
            labels, codes = np.unique(column.cells, return_inverse=True)
            coded = CategoricalColumn(
                codes, [None if math.isnan(x) else x for x in labels.tolist()]
            )
        else:
            coded = column.cells

        table = np.zeros((3, len(coded.labels)))
        errors = {}
        for code, label in enumerate(coded.labels):
            try:
                if name in QUANTITIES and isinstance(label, str) and has_currency(label):
                    raise ValueError(NOT_A_QUANTITY.format(name))
                value, unit = self._read_cell(label, name, column)
                table[:, code] = value, *unit
            except ValueError as error:
                table[0, code] = UNREADABLE
                errors[code] = str(error)
        if errors:
            for row in np.flatnonzero(np.isin(coded.codes, list(errors)) & wanted).tolist():
                self._report(row, name, column, errors[coded.codes[row]])
        if not table[1:].any():
            return _Cells(table[0].take(coded.codes), False, 0.0)
        return _Cells(table[0][coded.codes], table[1][coded.codes] > 0, table[2][coded.codes])

    def _read_cell(self, cell: object, name: str, column: Column) -> tuple[float, Unit]:
        spec = field_or_parameter(name)
        if cell is None or (isinstance(cell, str) and cell.strip().lower() in BLANKS):
            return math.nan, Unit()
        if spec.kind == "breaks":
            self.breaks.append(read_breaks(cell, column.decimal))
            return len(self.breaks) - 1, Unit()
        if name in CUSTOM_MODEL_FIELDS and self._custom_models and is_custom(name, cell):
            return len(spec.choices) + self._custom_code(name, cell), Unit()
        return _read_value(cell, spec, column)

    def _custom_code(self, name: str, cell: object) -> int:
        """Return the index in `custom[name]` of the model in `cell`, adding the model if new."""
        from rqprice.inputs.custom_models import as_text_if_possible, read_custom

        value = as_text_if_possible(cell)
        key = name, value if isinstance(value, str) else id(value)
        if key not in self._custom_codes:
            self.custom[name].append(read_custom(name, cell))
            self._custom_codes[key] = len(self.custom[name]) - 1
        return self._custom_codes[key]

    def _check_range(self, name: str, spec: Field) -> None:
        value = self[name]
        outside = value >= (np.inf if spec.below is None else spec.below)
        if spec.above is not None:
            outside |= value <= spec.above
        if spec.at_least is not None:
            outside |= value < spec.at_least
        if outside.any():
            hint = "; write a percentage with its sign" if spec.kind == "share" else ""
            why = f"but must be a finite number {spec.range}".strip() + hint
            self.reject(outside & (value != UNREADABLE), name, why)

    def _convert_units(self) -> None:
        """Convert durations to periods, and rates such as "25%/year" to a cost per period."""
        for name, spec in INPUTS.items():
            power = {"duration": 1, "rate": -1}.get(spec.kind)
            if not power or name not in self:
                continue
            days, percent = self.stated_units[name].days, self.stated_units[name].percent
            if not (days.any() or percent.any()):
                continue
            timed = (days > 0) & self.given(name)
            self.reject(
                timed & ~self.given("period"),
                name,
                "which has a unit of time, but no period is set for demand; "
                "set period to day, week, month or year",
            )
            self.reject(
                percent & ~timed & self.given(name),
                name,
                "a percentage with no unit of time; write it as in '25%/year'",
            )
            scale = np.where(timed, days / self.period_days(), 1.0) ** power
            self._values[name] = (
                self[name] * scale * np.where(percent, self.filled("unit_cost", 1), 1)
            )


def is_custom(name: str, cell: object) -> bool:
    """Whether a value of `curve` or `lead_time_noise` is neither blank nor a built-in name."""
    if isinstance(cell, str):
        return cell.strip().lower() not in (*BLANKS, *FIELDS[name].choices)
    return not (cell is None or (isinstance(cell, float) and math.isnan(cell)))


def _unknown(name: str, parameters: Sequence[str]) -> str:
    """Return the error text for a formula that uses the undefined `name`, with a suggestion."""
    near = "p" if name == "price" else nearest(name, ["p", *parameters, *FIELD_SPELLINGS])
    hint = f"did you mean {near!r}? Otherwise " if near else ""
    return f"which uses the unknown name {name!r}; {hint}give it a value under parameters"


def quoted(cell: object) -> str:
    """Format a cell's value for an error message, shortening long text and naming blanks."""
    if is_python_model(cell):
        return python_object_name(cell)
    shown = (
        f"{cell:.12g}" if isinstance(cell, float) else shortened(" ".join(repr(cell).split()), 60)
    )
    return "blank" if shown in ("nan", "None") else shown


def needs_percent_sign(value: Array | float) -> Array:
    """Return whether `value` is strictly between 0 and 1, and so ambiguous under a % header.

    For example, 0.25 could mean either 25% or 0.25%.
    """
    return np.logical_and(value > 0, value < 1)


def _read_value(cell: object, spec: Field, column: Column) -> tuple[float, Unit]:
    if spec.choices:
        word = "-".join(str(cell).lower().replace("_", " ").split())
        synonyms = YES_OR_NO if "yes" in spec.choices else SYNONYMS
        if (word := synonyms.get(word, word)) not in spec.choices:
            raise ValueError(f"which is unknown; {suggestion(word, spec.choices)}")
        return spec.choices.index(word), Unit()

    if isinstance(cell, str):
        value, own = read_quantity(cell, column.decimal)
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and abs(cell) < 1e300:  # type: ignore[operator]
        value = float(cell)
        own = Unit()
    else:
        raise ValueError("but must be a finite number")
    if own.percent and spec.kind not in ("share", "rate"):
        raise ValueError("but cannot be a percentage")
    if own.days and spec.kind not in ("duration", "rate"):
        raise ValueError("but takes no unit of time")
    if column.unit.percent and own == Unit() and needs_percent_sign(value):
        large = f"{100 * value:.12g}"
        small = f"{value:.12g}"
        sign = "%" if needs_percent_sign(float(large)) else ""
        raise ValueError(
            f"which under a % header could mean {large}% or {small}%; "
            f"write {large}{sign} or {small}%"
        )
    if own.days:  # A cell with its own time unit ignores the header's unit, including a %.
        return value, own
    return value, Unit(own.percent or column.unit.percent, column.unit.days)
