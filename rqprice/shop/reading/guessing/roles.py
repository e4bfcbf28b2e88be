"""Score each column for each role, and assign roles greedily in descending order of score.

A role is what a column is used for, such as `sku`, `date` or `units`. A claim is a candidate
pairing of a column with a role. Its score is the header's score, provided that the cells have the
right type, plus the score of any further evidence, such as an arithmetic identity or values shared
with another file. If two different columns tie for a role, the user is asked.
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
    KEYWORD_SCORE,
    MIN_COMMON_SCORE,
    OWN_NAME,
    RANK_STEP,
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

BY_CONTENTS = 0.5  # Score of a column that matches a role only by the type of its cells.
SHARED_VALUES = 6.0  # Maximum score for sharing values with another file's key.
EMPTY_COLUMN = 1.5  # Score penalty for a column with only blank cells.
MAX_CATEGORIES = 8  # An unused column with at most this many distinct values is categorical.
NUMERIC_FIELDS = {name for name, spec in PLANNER_INPUTS.items() if spec.numeric} - {"price"}


class Evidence(NamedTuple):
    """A score added to a column's candidacy for a role, with the reason to show the user.

    Evidence comes from a source other than the header match, such as the column's values.
    """

    score: float
    reason: str


class Claim(NamedTuple):
    """A candidate assignment of the column `header` to `role`, with its score and the reason."""

    score: float
    role: str
    header: str
    reason: str


Further = Mapping[tuple[str, str], Evidence]  # By role and header.


class Guess:
    """The state of inference for one file: its `Description` so far, and a sample of its rows.

    A role is what a column is used for, such as "sku", "date" or "units". The inference functions
    update `description` in place with the columns assigned to each role, the reason for each
    choice, and questions for the user. `export` is the known system whose export the file matches,
    or None.
    """

    def __init__(self, description: Description, file: OpenFile) -> None:
        self.description = description
        self.file = file
        self.sample = Sample(file.first, description.reading.decimal)
        self.export = recognised(description.holds, file.headers)
        self.vocabulary: str = description.holds  # The section of the vocabulary to look in.
        self.ignored: set[str] = set()  # Columns that get no role.
        self.values_are_stated = description.values is not None  # If so, none are guessed.

    @property
    def overlooked(self) -> list[str]:
        """The unassigned headers, or an empty list if the user has stated every role."""
        return [] if self.description.complete else self.free

    @property
    def free(self) -> list[str]:
        """The headers of the columns that are neither assigned to a role nor ignored."""
        columns = self.description.columns
        taken = {x for role in columns if role != "instrument" for x in columns[role].headers}
        return [x for x in self.file.headers if x not in taken and x not in self.ignored]

    def unused_categories(self) -> list[str]:
        """Return the headers of the unused text or flag columns that have few distinct values."""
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
        """Return whether `role` is still undecided and may be inferred."""
        return role not in self.description.columns and not self.description.complete

    def header(self, role: str) -> str | None:
        """Return the header of the first column assigned to `role`, or None."""
        return self.description.header(role)

    def role(self, name: str) -> Role:
        """Return the vocabulary entry for the role `name` in this kind of file."""
        return role_of(self.vocabulary, name)

    def ask(self, key: str, why: str, candidates: Iterable[str] = (), flag: str = "") -> None:
        """Record a question for the user, unless one with the same `key` is already recorded.

        `key` is where the answer goes in the shop file, `why` is the question's text, `candidates`
        are the suggested answers, and `flag` is the command-line flag that would also answer it.
        """
        if all(question.key != key for question in self.description.questions):
            self.description.questions.append(Question(key, why, tuple(candidates), flag))

    def ask_for_column(self, role: str, why: str, candidates: Iterable[str]) -> None:
        """Leave `role` unassigned, and ask the user which column of `candidates` has that role."""
        flag = f"--column {role}=HEADER"
        if self.description.holds == "sales":
            flag = f"--{role} COLUMN" if role in HistoryOptions.roles() else ""
        self.description.give(role)
        self.ask(role, why, candidates, flag)

    def take_export(self, roles: Collection[str]) -> None:
        """Assign `roles` as `exports.toml` prescribes, if the file is a known system's export.

        The item key is not assigned here; the export's key column only scores higher.
        """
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
                self.description.reasons[role] = (
                    f"the file is recognised as an export of {self.export.system}"
                )

    def header_claim(self, role: str, header: str) -> Claim | None:
        """Return a scored `Claim` that the column `header` has `role`, judging by the header.

        Returns None if the header does not suggest the role, or if the cells are of the wrong type.
        The type is not checked if an item file's header is the field's own name, such as
        "lead_time".
        """
        entry = self.role(role)
        score = entry.score(header)
        field = meaning(first_copy(header)) if self.description.holds == "items" else None
        if field and field.name == role:
            if not field.synonym:
                return Claim(OWN_NAME, role, header, "its header is this field's own name")
            score = score or USUAL
        if score and role in NUMERIC_FIELDS and self._holds_only_words(header):
            return None
        if role == "sku" and self.export and "sku" in self.export.headers:
            ranks = [
                i for i, x in enumerate(self.export.headers["sku"]) if exported_as(x, [header])
            ]
            if ranks or self.description.holds == "sales":
                score = EXPORTED - RANK_STEP * ranks[0] if ranks else 0
        if not score or not self.sample.fits(header, entry.holds, plainly=score == KEYWORD_SCORE):
            return None
        reason = (
            "its header is a common name for such a column"
            if score >= MIN_COMMON_SCORE
            else "a word in its header suggests this use"
        )
        if role not in PLANNER_INPUTS and not self.sample.labels(header):
            score = max(score - EMPTY_COLUMN, BY_CONTENTS)
        return Claim(score, role, header, reason)

    def _holds_only_words(self, header: str) -> bool:
        """Return whether a non-empty column has no digits, and its first value is not "free"."""
        labels = self.sample.labels(header)
        return bool(labels) and not (self.sample.holds_digits(header) or says("free", labels[0]))

    def by_contents(self, role: str) -> dict[tuple[str, str], Evidence]:
        """Return weak evidence for each unassigned column whose cell type suits `role`.

        Columns whose header rules the role out are skipped.
        """
        entry = self.role(role)
        return {
            (role, header): Evidence(
                BY_CONTENTS, "it holds the right kind of values, and no header is a better match"
            )
            for header in self.free
            if not entry.rules_out(header) and self.sample.fits(header, entry.holds, plainly=True)
        }

    def claims(self, roles: Iterable[str], further: Further | None = None) -> list[Claim]:
        """Return the candidate assignments of unused columns to undecided `roles`, best first.

        The scores in `further`, keyed by (role, header), are added to the header scores.
        """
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
        """Assign each undecided role in `roles` to its best-scoring column, highest score first.

        `further` is extra evidence, as in `claims`. Claims that score below `least` are ignored.
        """
        claims = [claim for claim in self.claims(roles, further) if claim.score >= least]
        for best in claims:
            free = self.free
            if self.is_open(best.role) and best.header in free:
                competing = [x for x in claims if x.role == best.role and x.header in free]
                self._settle(best, [claim for claim in competing if claim is not best])

    def _settle(self, best: Claim, competing: list[Claim]) -> None:
        """Assign the column of `best` to its role, or ask the user if a different column ties.

        `competing` holds the other columns' claims to the same role. A role that accepts several
        columns takes them all. Ties are not asked about for a minor role, or between item keys that
        match another file's.
        """
        entry = self.role(best.role)
        others = [claim.header for claim in competing]
        equals = [claim.header for claim in competing if best.score - claim.score < RANK_STEP / 2]
        # If two columns both match another file's key, either identifies the items.
        either_will_do = entry.minor or (best.role == "sku" and best.score >= SHARED_VALUES)
        if entry.several:
            self.description.give(best.role, best.header, *others, reason=best.reason)
        elif either_will_do or all(self.sample.alike(best.header, other) for other in equals):
            self.description.give(best.role, best.header, reason=best.reason)
            self.description.runners_up[best.role] = others
        else:
            why = (
                f"columns {best.header!r} and {equals[0]!r} could both give {best.role}; choose "
                "which to use"
            )
            if best.role == "on_hand":
                why += "; if they are stock in different places, list them all, as in [Shop, Depot]"
            self.ask_for_column(best.role, why, [best.header, *equals])

    def require(self, role: str, what: str) -> None:
        """Ensure that `role` has a column, choosing by cell contents or else asking the user.

        `what` describes the role in the question, as in "the units ordered".
        """
        if self.is_open(role):
            self.assign([role], self.by_contents(role))
        if not self.header(role):
            self.ask_for_column(
                role,
                f"no column gives {role}, {what}; name the column that does, or add one to the "
                "file",
                self.free,
            )

    def restate(self, role: str, **changes: Any) -> None:
        """Replace attributes, such as `unit` or `decimal`, of the `ColumnSpec` for `role`."""
        self.description.columns[role] = replace(self.description.columns[role], **changes)

    def warn_of_unused(self) -> None:
        """Warn about each unused column, such as "Damaged", that may affect what to order."""
        for header in self.overlooked:
            if hints_at("may_matter", header) and set(self.sample.labels(header)) - {"0"}:
                log.warning(
                    f"{self.file.name}: {header!r} is not used, but its header suggests that it "
                    "could affect how much to order. Check whether the quantities in the file "
                    "already allow for this column."
                )
