"""A file's description: all that must be known to read it. See docs/reference/shop-file.md."""

from dataclasses import dataclass, field
from typing import Literal

from rqprice.errors import InputError
from rqprice.files.options import Reading
from rqprice.files.reading import Source
from rqprice.inputs.fields import PLANNER_INPUTS
from rqprice.inputs.quantities import Decimal

Kind = Literal["sales", "items", "open_orders", "calendar", "forecast"]

# What a column can be, in each kind of file. An item's roles include all of its fields.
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
# What a value can mean. It may also be a number: the single units in each of the row's units.
USE, DROP, PACKS = "use", "drop", "packs"
PER_PACK = ("unit_cost", "min_order", "max_order")  # The fields that may be stated per pack.
MEANINGS: dict[Kind, tuple[str, ...]] = {
    "sales": (USE, DROP, PACKS),
    "items": (USE, DROP, PACKS, "on_hand", "on_order", "reserved", "discontinued"),
    "open_orders": (USE, DROP, PACKS, "partly_received"),
    "calendar": (USE, DROP),
    "forecast": (USE, DROP),
}
ASK = "?"  # In place of an answer that the user has yet to give.


@dataclass(frozen=True)
class ColumnSpec:
    """Where a role's cells are, and how to read them. With no headers, no column has the role."""

    headers: tuple[str, ...] = ()
    times: str | None = None  # A number, or another column's header.
    blank: str | None = None  # What an empty cell means.
    empty: tuple[str, ...] = ()  # Texts that count as an empty cell.
    unit: str | None = None  # Of time, as in "days" or "% per year"; or `PACKS`.
    decimal: Decimal | None = None  # If it is not the file's.
    otherwise: str | None = None  # The header of a column that fills its empty cells.


@dataclass(frozen=True)
class Question:
    """A doubt that stops the run until the user settles it."""

    key: str  # Where the answer goes in the shop file: a key, a role, or a column of `values`.
    why: str
    candidates: tuple[str, ...] = ()
    flag: str = ""  # The flag that would settle it too, if there is one.

    @property
    def text(self) -> str:
        """The question and its candidates, as sentences."""
        listed = ", ".join(map(repr, self.candidates))
        return f"{self.why}." + (f" The candidates are {listed}." if listed else "")


@dataclass(frozen=True)
class Answer:
    """The user's reply to a `Question` about some files."""

    files: tuple[str, ...]
    key: str
    choices: tuple[str, ...]  # The headers of a role's columns, or else a single word.
    value: str | None = None  # For a column under `values`, the value whose meaning this is.


@dataclass
class Description:
    """How to read one file, or several that are alike. Whatever is None has yet to be guessed."""

    holds: Kind
    sources: list[Source]
    reading: Reading = Reading()
    layout: str | None = None
    ignore: list[str] | None = None  # With items across the top, the other columns that are none.
    date_order: str | None = None
    dated_by: str | None = None
    discount_form: str | None = None
    repeated: str | None = None
    tax: str | None = None  # The rate that an item's price includes, or a column of rates.
    columns: dict[str, ColumnSpec] = field(default_factory=dict)
    complete: bool = False  # Whether no other column may get a role.
    values: dict[str, dict[str, str]] | None = None  # By column, what each of its values means.

    # What the guesser found, for the user to see. The reader goes by none of it.
    reasons: dict[str, str] = field(default_factory=dict)  # For each key or role that was guessed.
    runners_up: dict[str, list[str]] = field(default_factory=dict)  # By role.
    dropped_as: dict[str, str] = field(default_factory=dict)  # By column, what to call such rows.
    questions: list[Question] = field(default_factory=list)
    from_layout: list[str] = field(default_factory=list)  # The roles that the layout settles.
    shop_file: str | None = None  # The one that it came from.

    def headers(self, role: str) -> tuple[str, ...]:
        """The columns that have a role."""
        return self.columns[role].headers if role in self.columns else ()

    def header(self, role: str) -> str | None:
        """The first column that has a role."""
        return next(iter(self.headers(role)), None)

    def decimal(self, role: str) -> Decimal:
        """A role's decimal mark. A file with semicolons that shows no mark may well have commas."""
        own = self.columns[role].decimal if role in self.columns else None
        unsettled: Decimal = "unknown" if self.reading.delimiter == ";" else "auto"
        return own or self.reading.decimal or unsettled

    def give(self, role: str, *headers: str, reason: str = "") -> None:
        """Give a role to some columns, or to none."""
        self.columns[role] = ColumnSpec(headers)
        self.reasons[role] = reason

    def used_headers(self) -> list[str]:
        """Every header that the description names, or may name if a `times` is no number."""
        headers = [header for spec in self.columns.values() for header in spec.headers]
        further = [x for spec in self.columns.values() for x in (spec.times, spec.otherwise)]
        return list(
            dict.fromkeys([*headers, *filter(None, [*further, self.tax]), *(self.values or ())])
        )

    def refuse_open_questions(self, name: str) -> None:
        """Stop if there is a doubt about the file of this name."""
        if self.questions:
            raise InputError(f"{name}: {self.asking(self.questions[0])}")

    def asking(self, question: Question) -> str:
        """A question, with its candidates and the ways to answer it."""
        if self.shop_file:
            return f"{question.text} Say so under {question.key!r} in {self.shop_file}."
        flag = f", or use {question.flag}" if question.flag else ""
        sales = " (the sales after --sales)" if self.holds == "sales" else ""
        return (
            f"{question.text} To settle it, give the same files{sales} and flags to `rqprice "
            f"describe` with `-o shop.yaml`, and answer the {ASK} under {question.key!r}{flag}."
        )
