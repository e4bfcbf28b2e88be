"""`Description`: the format, layout and column roles needed to read a shop's file.

See docs/reference/shop-file.md for the corresponding YAML keys.
"""

from dataclasses import dataclass, field
from typing import Literal

from rqprice.errors import InputError
from rqprice.files.options import Reading
from rqprice.files.reading import Source
from rqprice.inputs.fields import PLANNER_INPUTS
from rqprice.inputs.quantities import Decimal

Kind = Literal["sales", "items", "open_orders", "calendar", "forecast"]

# The roles that a column can have in each kind of file. Every planner input is an item role.
ROLES: dict[Kind, list[str]] = {
    "sales": """sku name spare_code variant date year units price revenue discount order_discount
        order_discount_percent cost line_cost instrument control group order customer currency unit
        units_in_it cancelled stockout in_stock status""".split(),
    "items": [
        *PLANNER_INPUTS,
        *"group available expires place counted unit units_in_it status active".split(),
        *"product variant supplier_sku cost_unit currency valid_from".split(),
    ],
    "open_orders": """sku name outstanding received cancelled quantity due closed placed date order
        unit units_in_it status""".split(),
    "calendar": "sku name until date length price discount control status".split(),
    "forecast": "sku date mean".split(),
}
CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "dated_by": ("start", "end"),
    "layout": ("rows", "grouped", "periods_across", "items_across"),
    "discount_form": ("share", "percent", "line", "unit", "included"),
    "repeated": ("sum", "first", "last", "last_by_place", "price_breaks"),
}

# Under `values`, these stand for an empty cell, and for any value that is not listed.
BLANK, OTHER = "(blank)", "(other)"
# Meanings of a value under `values`. A number is also allowed: the single units per row unit.
USE, DROP, PACKS = "use", "drop", "packs"
PER_PACK = ("unit_cost", "min_order", "max_order")  # The fields that may be stated per pack.
MEANINGS: dict[Kind, tuple[str, ...]] = {
    "sales": (USE, DROP, PACKS),
    "items": (USE, DROP, PACKS, "on_hand", "on_order", "reserved", "discontinued"),
    "open_orders": (USE, DROP, PACKS, "partly_received"),
    "calendar": (USE, DROP),
    "forecast": (USE, DROP),
}
ASK = "?"  # The placeholder for an answer that the user must supply.


@dataclass(frozen=True)
class ColumnSpec:
    """The columns that supply one role, such as `units`, and how to convert their cells.

    Empty `headers` means that no column has the role. A role is the meaning that rqprice gives to a
    column, whatever its header. `ROLES` lists them.
    """

    headers: tuple[str, ...] = ()
    times: str | None = None  # A multiplier: a number, or another column's header.
    blank: str | None = None  # The value to substitute for an empty cell.
    empty: tuple[str, ...] = ()  # Texts that count as an empty cell.
    unit: str | None = None  # A time unit, such as "days" or "% per year"; or `PACKS`.
    decimal: Decimal | None = None  # Overrides the file's decimal mark.
    otherwise: str | None = None  # The header of a fallback column for empty cells.


@dataclass(frozen=True)
class Question:
    """An ambiguity about how to read a file, which stops the run until the user resolves it."""

    key: str  # Where the answer goes in the shop file: a key, a role, or a column of `values`.
    why: str
    candidates: tuple[str, ...] = ()
    flag: str = ""  # A command-line flag that also resolves the question, if any.

    @property
    def text(self) -> str:
        """The question as a sentence for the user, followed by any candidate answers."""
        listed = ", ".join(map(repr, self.candidates))
        return f"{self.why}." + (f" The candidates are {listed}." if listed else "")


@dataclass(frozen=True)
class Answer:
    """The user's reply to a `Question`, which applies to the files named in `files`."""

    files: tuple[str, ...]
    key: str
    choices: tuple[str, ...]  # The headers of a role's columns, or else a single word.
    value: str | None = None  # For a column under `values`, the cell value being explained.


@dataclass
class Description:
    """The format, layout and column roles of one file, or of several files of the same form.

    An attribute that is None has not been stated or inferred. A column's role is what it supplies,
    such as `sku` or `units`. The `values` rules give a meaning, such as "use", "drop" or a pack
    size, to each distinct value of a column such as a status.
    """

    holds: Kind
    sources: list[Source]
    reading: Reading = Reading()
    layout: str | None = None
    ignore: list[str] | None = None  # In the `items_across` layout, columns that are not items.
    date_order: str | None = None
    dated_by: str | None = None
    discount_form: str | None = None
    repeated: str | None = None
    tax: str | None = None  # The tax rate included in prices, or the header of a column of rates.
    columns: dict[str, ColumnSpec] = field(default_factory=dict)
    complete: bool = False  # If True, no further column roles are inferred.
    values: dict[str, dict[str, str]] | None = None  # By header, the meaning of each cell value.

    # Findings of the inference step, for reports and messages. They do not affect parsed values.
    reasons: dict[str, str] = field(default_factory=dict)  # Why each key or role was inferred.
    runners_up: dict[str, list[str]] = field(default_factory=dict)  # Other candidates, by role.
    # By header, the reason to report for dropped rows.
    dropped_as: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    from_layout: list[str] = field(default_factory=list)  # The roles determined by the layout.
    shop_file: str | None = None  # The path of the shop file that stated this description.

    def headers(self, role: str) -> tuple[str, ...]:
        """Return the headers of the columns that have `role`, or an empty tuple."""
        return self.columns[role].headers if role in self.columns else ()

    def header(self, role: str) -> str | None:
        """Return the header of the first column that has `role`, or None."""
        return next(iter(self.headers(role)), None)

    def decimal(self, role: str) -> Decimal:
        """Return the decimal mark for `role`: the column's own setting, or else the file's.

        With neither, the result is "auto", or "unknown" for a semicolon-delimited file, which may
        well use decimal commas.
        """
        own = self.columns[role].decimal if role in self.columns else None
        unsettled: Decimal = "unknown" if self.reading.delimiter == ";" else "auto"
        return own or self.reading.decimal or unsettled

    def give(self, role: str, *headers: str, reason: str = "") -> None:
        """Record, in place, that the columns `headers` supply `role`, such as "units".

        With no headers, this records that the file has no such column. `reason` explains the choice
        to the user. Any earlier settings for the role are discarded.
        """
        self.columns[role] = ColumnSpec(headers)
        self.reasons[role] = reason

    def used_headers(self) -> list[str]:
        """Return every header that the description refers to, without duplicates.

        The `times` and `tax` settings are included, although they may be numbers and not headers.
        `times` is a column's multiplier, and `tax` is the tax rate included in prices.
        """
        headers = [header for spec in self.columns.values() for header in spec.headers]
        further = [x for spec in self.columns.values() for x in (spec.times, spec.otherwise)]
        return list(
            dict.fromkeys([*headers, *filter(None, [*further, self.tax]), *(self.values or ())])
        )

    def raise_if_unanswered(self, name: str) -> None:
        """Raise `InputError` for the first unanswered question, if any, about the file `name`."""
        if self.questions:
            raise InputError(f"{name}: {self.asking(self.questions[0])}")

    def asking(self, question: Question) -> str:
        """Return the message that puts `question` to the user and explains how to answer it."""
        if self.shop_file:
            return f"{question.text} Answer under {question.key!r} in {self.shop_file}."
        flag = f", or use {question.flag}" if question.flag else ""
        sales = " (the sales after --sales)" if self.holds == "sales" else ""
        return (
            f"{question.text} To settle it, give the same files{sales} and flags to `rqprice "
            f"describe` with `-o shop.yaml`, and answer the {ASK} under {question.key!r}{flag}."
        )
