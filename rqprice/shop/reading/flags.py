"""The commands' flags about files, as edits to the files' descriptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import keys
from rqprice.files.options import Reading
from rqprice.inputs.headers import plain, words
from rqprice.shop.reading.description import (
    ASK,
    BLANK,
    CHOICES,
    DROP,
    OTHER,
    ROLES,
    USE,
    Answer,
    ColumnSpec,
    Description,
)
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.options import HistoryOptions

# What may follow a column's name in a flag, as in `--discount 'Disc=percent'`, is for this key.
SUFFIXES = {"discount": "discount_form", "date": "dated_by"}
NONE = "none"
SEVERAL = ("on_hand", "available", "reserved", "on_order", "place", "status")  # Take every match.


@dataclass(frozen=True)
class Flags:
    """What a user has said about all of the files at once."""

    reading: Reading = Reading()
    sales: HistoryOptions = field(default_factory=HistoryOptions)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # From --column, by role.
    fields: Mapping[str, object] = field(default_factory=dict)  # For what the files leave empty.
    answers: Sequence[Answer] = ()  # To the questions that `describe` has asked in a terminal.

    def edit_reading(self, description: Description) -> None:
        """Apply --decimal, --encoding and --sheet. The last is only for the sales and the items."""
        given = {name: value for name, value in vars(self.reading).items() if value is not None}
        if description.holds not in ("sales", "items"):
            given.pop("sheet", None)
        description.reading = replace(description.reading, **given)

    def named_headers(self, description: Description) -> set[str]:
        """The headers that flags name, which may be in such a file."""
        if description.holds == "sales":
            return {name for role in self.sales.roles() for name in self.sales.named(role)}
        return {header for headers in self.columns.values() for header in headers}

    def edit_columns(self, description: Description, file: OpenFile) -> None:
        """Give the roles that flags name. A --column is for any file that has its header."""
        for answer in self._answers_about(file, about_values=False):
            if answer.key == "decimal":
                mark: Any = answer.choices[0]
                description.reading = replace(description.reading, decimal=mark)
                _close_question(description, answer.key)
            elif answer.key in CHOICES:
                setattr(description, answer.key, answer.choices[0])
                _close_question(description, answer.key)
            else:
                _state(description, answer.key, [x for x in answer.choices if x != NONE])
        if description.holds == "sales":
            self._edit_sales(description, file)
            return
        for role in self.columns.keys() & ROLES[description.holds]:
            found = [header for wanted in self.columns[role] for header in file.matching(wanted)]
            if found or NONE in self.columns[role]:
                _state(description, role, found if role in SEVERAL else found[:1])

    def filtered_headers(self, file: OpenFile) -> list[str]:
        """The columns of a file that --keep or --drop names."""
        filters = [*self.sales.filters("keep"), *self.sales.filters("drop")]
        return list(dict.fromkeys(x for header, _ in filters for x in file.matching(header)))

    def edit_values(self, description: Description, file: OpenFile) -> set[tuple[str, str]]:
        """Apply --keep, which replaces a column's rules, and --drop, which adds to them.

        Each file has statuses of its own, so a status that a file lacks is meant for another.
        Return the filters whose value this file has.
        """
        for answer in self._answers_about(file, about_values=True):
            if listed := (description.values or {}).get(answer.key):
                listed[str(answer.value)] = answer.choices[0]
                if ASK not in listed.values():
                    _close_question(description, answer.key)
        held = set()
        for header in self.filtered_headers(file):
            cells = keys(file.whole().table[header]).unique().to_pylist()
            present = {(cell or BLANK).casefold() for cell in cells}
            for kind in ("keep", "drop"):
                wanted = {
                    (name, value): value.strip() or BLANK
                    for name, value in self.sales.filters(kind)
                    if header in file.matching(name)
                }
                found = {each for each, value in wanted.items() if value.casefold() in present}
                held |= found
                if found or (wanted and not {"status", "state"} & set(words(header))):
                    _filter(description, header, kind, list(wanted.values()))
        return held

    def refuse_unknown_columns(self, files: Sequence[OpenFile]) -> None:
        """Stop at a --column whose header none of these files has."""
        for role, wanted in self.columns.items():
            for header in (header for header in wanted if header != NONE):
                if not files:
                    raise InputError(
                        "--column is not for the sales, which have flags such as --sku"
                    )
                if not any(file.matching(header) for file in files):
                    hint = suggestion(header, [x for file in files for x in file.headers])
                    raise InputError(f"--column {role}={header}: no file has that header; {hint}")

    def check_filters(self, files: Sequence[OpenFile], met: set[tuple[str, str]]) -> None:
        """Stop at a filter whose column no file has, and warn of one that no row has `met`."""
        for kind in ("keep", "drop"):
            for header, value in self.sales.filters(kind):
                if not any(file.matching(header) for file in files):
                    hint = suggestion(header, [x for file in files for x in file.headers])
                    raise InputError(f"--{kind} names {header!r}, which is no column; {hint}")
                if (header, value) not in met:
                    log.warning(f"No row has {header}={value}.")

    def _answers_about(self, file: OpenFile, about_values: bool) -> list[Answer]:
        return [
            answer
            for answer in self.answers
            if file.origin.names[0] in answer.files and (answer.value is not None) == about_values
        ]

    def _edit_sales(self, description: Description, file: OpenFile) -> None:
        description.date_order = self.sales.date_order or description.date_order
        for role in self.sales.roles():
            names = self.sales.named(role)
            if not names:
                continue
            if role == "sku" and names == ["headers"] and not file.matching("headers"):
                description.layout = "items_across"
                continue
            name, _, suffix = names[0].rpartition("=")
            if name and role in SUFFIXES and suffix in CHOICES[SUFFIXES[role]]:
                setattr(description, SUFFIXES[role], suffix)
                names = [name]
            names = [name for name in names if plain(name) != NONE or file.matching(NONE)]
            _state(description, role, [x for name in names for x in file.find(name, f"--{role}")])
        if self.sales.price and not description.header("price") and not self.sales.revenue:
            _state(description, "revenue", [])
        if self.sales.revenue and description.header("revenue") and not self.sales.price:
            _state(description, "price", [])


def _state(description: Description, role: str, headers: Sequence[str]) -> None:
    """Give a role. Columns that had it already keep what is stated of them, such as `times`."""
    distinct = tuple(dict.fromkeys(headers))
    if role not in description.columns or description.headers(role) != distinct:
        description.columns[role] = ColumnSpec(distinct)
    _close_question(description, role)


def _close_question(description: Description, key: str) -> None:
    description.questions = [each for each in description.questions if each.key != key]


def _filter(description: Description, header: str, kind: str, values: Sequence[str]) -> None:
    """Keep only some values of a column, or drop them. That settles any doubt but one of size."""
    description.values = description.values or {}
    earlier = description.values.get(header, {OTHER: USE})
    named = {value.casefold() for value in values}
    if kind == "keep":
        sizes = {x.casefold(): meant for x, meant in earlier.items() if meant != DROP}
        listed = {BLANK: DROP, OTHER: DROP} | {x: sizes.get(x.casefold(), USE) for x in values}
        description.dropped_as[header] = f"not kept by {header!r}"
    else:
        listed = {x: meant for x, meant in earlier.items() if x.casefold() not in named}
        listed |= dict.fromkeys(values, DROP)
        description.dropped_as[header] = f"dropped as {header}={values[0]}"
    if not (ASK in listed.values() and any(meant.isdecimal() for meant in listed.values())):
        listed = {value: USE if meant == ASK else meant for value, meant in listed.items()}
        _close_question(description, header)
    description.values[header] = listed
