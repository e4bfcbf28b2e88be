"""Apply command-line flags, such as --column and --keep, to the descriptions of files."""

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

# For each role, the description key that a suffix sets, as in `--discount 'Disc=percent'`.
SUFFIXES = {"discount": "discount_form", "date": "dated_by"}
NONE = "none"
# The roles that take every matching column, not just the first.
MULTI_COLUMN_ROLES = ("on_hand", "available", "reserved", "on_order", "place", "status")


@dataclass(frozen=True)
class Flags:
    """The user's command-line settings for reading files, which apply across all the files."""

    reading: Reading = Reading()
    sales: HistoryOptions = field(default_factory=HistoryOptions)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # From --column, by role.
    # Default values for item fields that the files leave empty.
    fields: Mapping[str, object] = field(default_factory=dict)
    answers: Sequence[Answer] = ()  # Replies to the interactive questions of `rqprice describe`.

    def edit_reading(self, description: Description) -> None:
        """Apply --decimal, --encoding and --sheet to `description`, in place.

        --sheet applies only to sales files and item files.
        """
        given = {name: value for name, value in vars(self.reading).items() if value is not None}
        if description.holds not in ("sales", "items"):
            given.pop("sheet", None)
        description.reading = replace(description.reading, **given)

    def named_headers(self, description: Description) -> set[str]:
        """Return the column headers that the user named on the command line for this kind of file.

        If `description` is of a sales file, these come from --sku, --date and similar flags. For
        any other file they come from --column.
        """
        if description.holds == "sales":
            return {name for role in self.sales.roles() for name in self.sales.named(role)}
        return {header for headers in self.columns.values() for header in headers}

    def edit_columns(self, description: Description, file: OpenFile) -> None:
        """Assign the column roles given by flags and interactive answers to `description`.

        A --column flag applies to every file, other than the sales, that has the named header.
        """
        for answer in self._answers_about(file, about_values=False):
            if answer.key == "decimal":
                mark: Any = answer.choices[0]
                description.reading = replace(description.reading, decimal=mark)
                _close_question(description, answer.key)
            elif answer.key in CHOICES:
                setattr(description, answer.key, answer.choices[0])
                _close_question(description, answer.key)
            else:
                _assign_role(description, answer.key, [x for x in answer.choices if x != NONE])
        if description.holds == "sales":
            self._edit_sales(description, file)
            return
        for role in self.columns.keys() & ROLES[description.holds]:
            found = [header for wanted in self.columns[role] for header in file.matching(wanted)]
            if found or NONE in self.columns[role]:
                _assign_role(description, role, found if role in MULTI_COLUMN_ROLES else found[:1])

    def filtered_headers(self, file: OpenFile) -> list[str]:
        """Return the headers in `file` that --keep or --drop refers to."""
        filters = [*self.sales.filters("keep"), *self.sales.filters("drop")]
        return list(dict.fromkeys(x for header, _ in filters for x in file.matching(header)))

    def edit_values(self, description: Description, file: OpenFile) -> set[tuple[str, str]]:
        """Add the user's row filters and interactive answers to `description.values`, in place.

        `description.values` holds the rules that say what each value of a column means, such as
        "use" or "drop". The filters are --keep and --drop. --keep replaces a column's rules, and
        --drop adds to them. A filter on a status column is skipped if the file has none of its
        values, because each file has its own statuses. Returns the (header, value) filters whose
        value occurs in `file`.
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
        """Raise `InputError` if --column names a header that is in none of `files`."""
        for role, wanted in self.columns.items():
            for header in (header for header in wanted if header != NONE):
                if not files:
                    raise InputError(
                        "--column does not apply to sales files; name their columns with flags "
                        "such as --sku, --date and --units"
                    )
                if not any(file.matching(header) for file in files):
                    hint = suggestion(header, [x for file in files for x in file.headers])
                    raise InputError(f"--column {role}={header}: no file has that header; {hint}")

    def check_filters(self, files: Sequence[OpenFile], met: set[tuple[str, str]]) -> None:
        """Check that each --keep and --drop filter matched something in `files`.

        Raises `InputError` if no file has the filter's column, and warns if the filter is not in
        `met`, the set of (header, value) pairs that matched a row.
        """
        for kind in ("keep", "drop"):
            for header, value in self.sales.filters(kind):
                if not any(file.matching(header) for file in files):
                    hint = suggestion(header, [x for file in files for x in file.headers])
                    raise InputError(f"--{kind} names {header!r}, which is not a column; {hint}")
                if (header, value) not in met:
                    log.warning(f"No row has {header}={value}; check the value given to --{kind}.")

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
            _assign_role(
                description, role, [x for name in names for x in file.find(name, f"--{role}")]
            )
        if self.sales.price and not description.header("price") and not self.sales.revenue:
            _assign_role(description, "revenue", [])
        if self.sales.revenue and description.header("revenue") and not self.sales.price:
            _assign_role(description, "price", [])


def _assign_role(description: Description, role: str, headers: Sequence[str]) -> None:
    """Record in `description` that the columns `headers` supply `role`, such as "units".

    If the role already has exactly these headers, its options, such as `times`, are preserved. Any
    pending question to the user about the role is removed from `description.questions`.
    """
    distinct = tuple(dict.fromkeys(headers))
    if role not in description.columns or description.headers(role) != distinct:
        description.columns[role] = ColumnSpec(distinct)
    _close_question(description, role)


def _close_question(description: Description, key: str) -> None:
    description.questions = [each for each in description.questions if each.key != key]


def _filter(description: Description, header: str, kind: str, values: Sequence[str]) -> None:
    """Add a rule to `description.values` to keep only, or drop, rows with `values` in `header`.

    `kind` is "keep" or "drop". Any open question about the column is closed, unless the column
    gives pack sizes and some value's meaning is still unknown.
    """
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
