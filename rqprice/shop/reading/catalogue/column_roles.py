"""Decide which column of a stock file, a file of open orders or a calendar has which role.

The roles are in `column_roles.toml`. Each goes to the first of these that gives a column whose
cells fit it: the user's `--column`, a known system's export, a usual header, a header with a
telling word, and a loose header. A role that is still needed takes the only column whose cells fit.
Where two columns fit equally and say different things, the user is asked.
"""

import re
import shlex
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Literal

from rqprice.errors import InputError
from rqprice.files.headers import stem, words
from rqprice.files.sheets import first_copy
from rqprice.inputs.quantities import YES_OR_NO, has_currency
from rqprice.shop.reading.exports import Export, matching
from rqprice.shop.reading.history.dates import is_date, is_endless, without_year
from rqprice.shop.reading.history.sample import LABELS, Sample

TableKind = Literal["stock", "orders", "calendar", "forecast"]
Named = Mapping[str, Sequence[str]]  # By role, the headers that the user gave with --column.
Columns = dict[str, list[str]]  # By role. An empty list says that no column has it.
NO_DATE = "0000-00-00"  # As databases write a blank one.
_QUESTION = re.compile(r"(is|has)?instock$")  # Such a column of 0 and 1 is a yes or no.


@dataclass(frozen=True)
class Role:
    """An entry of `column_roles.toml`, which says what its attributes mean."""

    holds: str
    usual: Sequence[str] = ()
    words: str = ""
    never: str = ""
    loose: str = ""
    several: bool = False

    def is_suggested_by(self, header: str) -> bool:
        """Whether a header has one of its telling words, and none that rules it out."""
        return _has_any(header, self.words) and not _has_any(header, self.never)


@cache
def roles_of(kind: TableKind) -> dict[str, Role]:
    """The roles of a kind of table, in the order in which they take their columns."""
    known = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {name: Role(**entry) for name, entry in known[kind].items()}


def is_usual(header: str, kind: TableKind) -> bool:
    """Whether tables of this kind often have this header."""
    return any(_is_among(x, header) for role in roles_of(kind).values() for x in role.usual)


class ColumnChooser:
    """The roles of one table's columns. `taken` are headers that already have another use."""

    def __init__(self, sample: Sample, kind: TableKind, taken: Collection[str] = ()) -> None:
        self._sample, self._roles, self._taken = sample, roles_of(kind), taken
        self.columns: Columns = {}

    @property
    def free(self) -> list[str]:
        """The headers that have no use so far."""
        used = {header for headers in self.columns.values() for header in headers}
        return [x for x in self._sample.sheet.headers if x not in used and x not in self._taken]

    def take_certain(self, named: Named, export: Export | None) -> None:
        """Take the columns that the user or the export names, and those with a usual header."""
        headers = self._sample.sheet.headers
        for role in (role for role in self._roles if role in named):
            if chosen := [x for pattern in named[role] for x in matching(pattern, headers)]:
                self.columns[role] = chosen
            elif "none" in named[role]:
                self.columns[role] = []
        for role, patterns in export.patterns.items() if export else ():
            found = [x for each in patterns if (x := matching(each, self.free, loosely=True))]
            chosen = next(
                (x for x in found if any(map(self._sample.labels, x))), found[0] if found else []
            )
            if role in self._roles and role not in self.columns and (chosen or not patterns):
                self.columns[role] = chosen
        for name, known in self._roles.items():
            for rank in known.usual:
                self._take(name, partial(_is_among, rank))

    def take_likely(
        self, without: Collection[str] = (), never_loosely: Collection[str] = ()
    ) -> None:
        """Take the columns whose headers have a telling word, and then those with a loose one."""
        roles = {name: role for name, role in self._roles.items() if name not in without}
        for name, role in roles.items():
            self._take(name, role.is_suggested_by, strictly=role.holds != "anything")
        for name in (name for name in roles if name not in never_loosely):
            self._take(name, partial(_is_among, roles[name].loose))

    def take_by_contents(self, name: str) -> None:
        """Give a role the only column whose cells fit it, and whose header does not rule it out."""
        role = self._roles[name]
        self._take(name, lambda x: not _has_any(x, role.never), strictly=True)

    def _take(self, name: str, suits: Callable[[str], bool], strictly: bool = False) -> None:
        role, sample = self._roles[name], self._sample
        if name in self.columns:
            return
        fitting = [x for x in self.free if suits(x) and self._fits(x, role.holds, strictly)]
        fitting = [header for header in fitting if sample.labels(header)] or fitting[:1]
        if not role.several and fitting[1:] and len({*map(self._cells, fitting)}) > 1:
            choices = " or ".join(f"--column {shlex.quote(f'{name}={x}')}" for x in fitting[:8])
            why = f"{fitting[0]!r} and {fitting[1]!r} could both give {name}"
            summed = " If they are different places, give them all." * (name == "on_hand")
            raise InputError(f"{sample.sheet.name}: {why}. Choose with {choices}.{summed}")
        if fitting:
            self.columns[name] = fitting if role.several else fitting[:1]

    def _cells(self, header: str) -> tuple[object, ...]:
        cells = self._sample.cells(header)
        return tuple(cells.labels[code] for code in cells.codes)

    def _fits(self, header: str, holds: str, strictly: bool) -> bool:
        """Whether a column's cells could be of this kind or, `strictly`, plainly are."""
        labels = [x for x in self._sample.labels(header)[:LABELS] if not x.startswith(NO_DATE)]
        if holds == "units" and (header.endswith("?") or any(map(has_currency, [header, *labels]))):
            return False
        if holds == "anything" or not labels:
            return not strictly
        flags = all(label.lower() in YES_OR_NO for label in labels)
        if holds == "units" and flags and _QUESTION.match(stem(header)):
            return False
        dates = sum(is_date(x) or is_endless(x) or bool(without_year(x)) for x in labels)
        numbers = self._sample.numbers(header) is not None
        return {
            # A column of mistakes keeps its role, so that each of them is reported.
            "units": numbers or not (strictly or flags or dates),
            "numbers": numbers or not (strictly or flags or dates),
            "dates": dates > len(labels) / 2 or not (strictly or (flags and not numbers)),
            "flags": flags or stem(header) == "discontinued",
            "text": not numbers and not dates,
        }[holds]


def _is_among(listed: str, header: str) -> bool:
    return stem(first_copy(header)) in map(stem, listed.split(",")) and bool(listed)


def _has_any(header: str, phrases: str) -> bool:
    """Whether a header has the words of one of these phrases, side by side."""
    padded = f" {' '.join(words(header))} "
    return any(f" {' '.join(words(x))} " in padded for x in phrases.split(",") if x.strip())
