"""Score each column for each role, and take the best claims first.

A claim's score is its header's, if its cells fit the role, plus that of any further evidence:
arithmetic that it satisfies, or values that it shares with another file. Where two columns that
differ make equal claims to one role, the user is asked.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from rqprice.errors import log
from rqprice.files.sheets import first_copy
from rqprice.inputs.fields import PLANNER_INPUTS
from rqprice.inputs.headers import meaning
from rqprice.shop.reading.description import ColumnSpec, Description, Question
from rqprice.shop.reading.guessing.sample import Sample
from rqprice.shop.reading.guessing.vocabulary import (
    EXPORTED,
    LEAST_USUAL,
    OWN_NAME,
    RANK_STEP,
    TELLING_WORD,
    USUAL,
    Role,
    exported_as,
    hints_at,
    recognised,
    role_of,
    says,
)
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.options import HistoryOptions

BY_CONTENTS = 0.5  # The score of a column whose cells alone speak for a role that must be filled.
SHARED_VALUES = 6.0  # The most that a key gains by holding another file's keys.
EMPTY_COLUMN = 1.5  # What a column with no cells loses.
MAX_CATEGORIES = 8  # The most values that an unused column may have for each one to be shown.
NUMERIC_FIELDS = {name for name, spec in PLANNER_INPUTS.items() if spec.numeric} - {"price"}


class Evidence(NamedTuple):
    """Something besides its header that speaks for a column."""

    score: float
    reason: str


class Claim(NamedTuple):
    """A column's case for a role."""

    score: float
    role: str
    header: str
    reason: str


Further = Mapping[tuple[str, str], Evidence]  # By role and header.


class Guess:
    """A description that is being filled in, and the file that it is of."""

    def __init__(self, description: Description, file: OpenFile) -> None:
        self.description = description
        self.file = file
        self.sample = Sample(file.first, description.reading.decimal)
        self.export = recognised(description.holds, file.headers)
        self.vocabulary: str = description.holds  # The kind of file whose entries are looked up.
        self.ignored: set[str] = set()  # Columns that get no role.
        self.values_are_stated = description.values is not None  # If so, none are guessed.

    @property
    def overlooked(self) -> list[str]:
        """The `free` columns, unless the user has stated every role, and so left them out."""
        return [] if self.description.complete else self.free

    @property
    def free(self) -> list[str]:
        """The columns that have no role so far."""
        columns = self.description.columns
        taken = {x for role in columns if role != "instrument" for x in columns[role].headers}
        return [x for x in self.file.headers if x not in taken and x not in self.ignored]

    def unused_categories(self) -> list[str]:
        """The unused columns of words or flags that have only a few distinct values."""
        sample = self.sample
        used = self.description.used_headers()
        most = min(MAX_CATEGORIES, len(sample) // 2)
        return [
            header
            for header in self.file.headers
            if header not in used
            and 0 < len(sample.labels(header)) <= most
            and (sample.holds_names(header) or sample.holds_flags(header))
            and sample.labels(header) not in (["0"], ["1"])
        ]

    def is_open(self, role: str) -> bool:
        """Whether a role may still be given."""
        return role not in self.description.columns and not self.description.complete

    def header(self, role: str) -> str | None:
        """The first column that has a role."""
        return self.description.header(role)

    def role(self, name: str) -> Role:
        """A role's entry in the vocabulary."""
        return role_of(self.vocabulary, name)

    def ask(self, key: str, why: str, candidates: Iterable[str] = (), flag: str = "") -> None:
        """Record a doubt."""
        if all(question.key != key for question in self.description.questions):
            self.description.questions.append(Question(key, why, tuple(candidates), flag))

    def ask_for_column(self, role: str, why: str, candidates: Iterable[str]) -> None:
        """Give a role to no column until the user has named one."""
        flag = f"--column {role}=HEADER"
        if self.description.holds == "sales":
            flag = f"--{role} COLUMN" if role in HistoryOptions.roles() else ""
        self.description.give(role)
        self.ask(role, why, candidates, flag)

    def take_export(self, roles: Collection[str]) -> None:
        """Give these roles as a known export has them. Its key only makes a claim."""
        if not self.export:
            return
        for role, patterns in self.export.headers.items():
            if role == "sku" or role not in roles or not self.is_open(role):
                continue
            if any(claim.score == OWN_NAME for claim in self.claims([role])):
                continue
            options = [headers for each in patterns if (headers := exported_as(each, self.free))]
            options.sort(key=lambda headers: not any(map(self.sample.labels, headers)))
            if options or not patterns:
                self.description.columns[role] = ColumnSpec(
                    tuple(options[0]) if options else (), blank=self.export.blank.get(role)
                )
                self.description.reasons[role] = f"it is so in an export of {self.export.system}"

    def header_claim(self, role: str, header: str) -> Claim | None:
        """What a header says for a role, if the column's cells fit."""
        entry = self.role(role)
        score = entry.score(header)
        field = meaning(first_copy(header)) if self.description.holds == "items" else None
        if field and field.name == role:
            if not field.synonym:
                return Claim(OWN_NAME, role, header, "its header is the field's name")
            score = score or USUAL
        if score and role in NUMERIC_FIELDS and self._holds_only_words(header):
            return None
        if role == "sku" and self.export and "sku" in self.export.headers:
            ranks = [
                i for i, x in enumerate(self.export.headers["sku"]) if exported_as(x, [header])
            ]
            if ranks or self.description.holds == "sales":
                score = EXPORTED - RANK_STEP * ranks[0] if ranks else 0
        if not score or not self.sample.fits(header, entry.holds, plainly=score == TELLING_WORD):
            return None
        reason = "its header is a usual one" if score >= LEAST_USUAL else "its header suggests it"
        if role not in PLANNER_INPUTS and not self.sample.labels(header):
            score = max(score - EMPTY_COLUMN, BY_CONTENTS)
        return Claim(score, role, header, reason)

    def _holds_only_words(self, header: str) -> bool:
        labels = self.sample.labels(header)
        return bool(labels) and not (self.sample.holds_digits(header) or says("free", labels[0]))

    def by_contents(self, role: str) -> dict[tuple[str, str], Evidence]:
        """Weak evidence for each free column whose cells fit a role, and whose header allows it."""
        entry = self.role(role)
        return {
            (role, header): Evidence(BY_CONTENTS, "its cells fit, and no header says more")
            for header in self.free
            if not entry.rules_out(header) and self.sample.fits(header, entry.holds, plainly=True)
        }

    def claims(self, roles: Iterable[str], further: Further | None = None) -> list[Claim]:
        """Every free column's claim to each of these roles that is open, the best first."""
        found = []
        for role, header in product(filter(self.is_open, roles), self.free):
            claim = self.header_claim(role, header)
            if evidence := (further or {}).get((role, header)):
                score = evidence.score + (claim.score if claim else 0)
                claim = Claim(score, role, header, evidence.reason)
            if claim and claim.score > 0:
                found.append(claim)
        return sorted(found, key=lambda claim: -claim.score)

    def assign(
        self, roles: Iterable[str], further: Further | None = None, least: float = 0
    ) -> None:
        """Give each of these roles to the column with the best claim, of at least some score."""
        claims = [claim for claim in self.claims(roles, further) if claim.score >= least]
        for best in claims:
            free = self.free
            if self.is_open(best.role) and best.header in free:
                rivals = [x for x in claims if x.role == best.role and x.header in free]
                self._settle(best, [rival for rival in rivals if rival is not best])

    def _settle(self, best: Claim, rivals: list[Claim]) -> None:
        entry = self.role(best.role)
        others = [rival.header for rival in rivals]
        equals = [rival.header for rival in rivals if best.score - rival.score < RANK_STEP / 2]
        # Two columns that both hold another file's keys name the same items.
        either_will_do = entry.minor or (best.role == "sku" and best.score >= SHARED_VALUES)
        if entry.several:
            self.description.give(best.role, best.header, *others, reason=best.reason)
        elif either_will_do or all(self.sample.alike(best.header, other) for other in equals):
            self.description.give(best.role, best.header, reason=best.reason)
            self.description.runners_up[best.role] = others
        else:
            why = f"{best.header!r} and {equals[0]!r} could both give {best.role}"
            if best.role == "on_hand":
                why += "; if they are different places, list them all, as in [Shop, Depot]"
            self.ask_for_column(best.role, why, [best.header, *equals])

    def require(self, role: str, what: str) -> None:
        """Give a role by its cells if no header has claimed it, or else ask."""
        if self.is_open(role):
            self.assign([role], self.by_contents(role))
        if not self.header(role):
            self.ask_for_column(role, f"no column gives {role}, {what}", self.free)

    def restate(self, role: str, **changes: Any) -> None:
        """Change how a role's columns are read."""
        self.description.columns[role] = replace(self.description.columns[role], **changes)

    def warn_of_unused(self) -> None:
        """Point out a column such as "Damaged" that has no role, but may bear on an order."""
        for header in self.overlooked:
            if hints_at("may_matter", header) and set(self.sample.labels(header)) - {"0"}:
                log.warning(f"{self.file.name}: {header!r} is not used, but may bear on the order.")
