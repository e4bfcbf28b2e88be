"""Which of a table's columns give which fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import coded, decimal_mark, layers
from rqprice.files.headers import KEY_WORDS, Meaning, meaning, plain, trailing_unit, words
from rqprice.files.reading import Source, open_sheet
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.model.columns import Column
from rqprice.model.fields import INPUTS, POLICY, field_named
from rqprice.model.text import Decimal


@dataclass(frozen=True)
class Layout:
    """How to read catalogues: the user's headers by field, and values for what is empty."""

    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    reading: Reading = Reading()
    policy: bool = False  # Whether rows carry p, R and Q, as a plan's do.

    def own_headers(self) -> dict[str, str]:
        """The field for each header that the user named, by that header's words."""
        known = [name for name in INPUTS if self.policy or name not in POLICY]
        for name in self.columns:
            if (field_named(name) or name) not in known:
                raise InputError(
                    f"--column names the field {name!r}, which is unknown; "
                    f"{suggestion(name, known)}"
                )
        return {plain(header): field_named(name) or name for name, header in self.columns.items()}


@dataclass(frozen=True)
class Table:
    """An open sheet, and what its columns mean."""

    sheet: Sheet
    first: Chunk
    meanings: dict[str, Meaning]  # By header.
    decimal: Decimal

    @classmethod
    def open(cls, source: Source, layout: Layout) -> "Table":
        """Read as far as the first chunk."""
        own = layout.own_headers()
        sheet = open_sheet(
            source, layout.reading, lambda h: plain(h) in own or meaning(h, layout.policy)
        )
        first = next(sheet.parts)()
        sheet = replace(sheet, parts=chain([lambda: first], sheet.parts))
        meanings = _meanings(sheet, own, layout.policy)
        numeric = [h for h, m in meanings.items() if INPUTS[m.name].kind not in ("text", "choice")]
        return cls(sheet, first, meanings, decimal_mark(sheet, first, numeric, layout.reading))

    @property
    def key(self) -> str | None:
        """The header of the column that names the items."""
        return next((header for header, each in self.meanings.items() if each.name == "sku"), None)

    def inputs(self, chunk: Chunk) -> dict[str, list[Column]]:
        """A chunk's fields."""
        found = {}
        for header, (name, unit, _) in self.meanings.items():
            locate = partial(self.locate, chunk, header)
            if INPUTS[name].choices:
                found[name] = [Column(coded(chunk.table[header]), locate=locate)]
            elif name != "sku":
                found[name] = layers(chunk, header, unit, self.decimal, locate)
        return found

    def locate(self, chunk: Chunk, header: str | None, row: int) -> str:
        """Where a row or a cell is."""
        place = f"{self.sheet.name}, {self.sheet.place} {chunk.lines[row]}"
        return f"{place}, column {header!r}" if header else place


def is_plan(headers: Sequence[str]) -> bool:
    """Whether a table is one of our own results."""
    return {"status", "profit", *POLICY} <= set(headers)


def _meanings(sheet: Sheet, own: Mapping[str, str], policy: bool) -> dict[str, Meaning]:
    """A header that the user named beats a field's own name, which beats a synonym."""
    claims: dict[str, list[tuple[int, str, Meaning]]] = {}
    for header in sheet.headers:
        first_copy = header.partition(" (again")[0]
        if name := own.get(plain(first_copy)):
            claims.setdefault(name, []).append(
                (0, header, Meaning(name, trailing_unit(header, name), False))
            )
        elif (found := meaning(first_copy, policy)) and not (
            header == "price" and not policy and is_plan(sheet.headers)
        ):
            spaced = " ".join(words(header))
            rank = (
                1
                + found.synonym
                + (KEY_WORDS.index(spaced) if found.name == "sku" and spaced in KEY_WORDS else 0)
            )
            claims.setdefault(found.name, []).append((rank, header, found))

    meanings = {}
    for name, rivals in claims.items():
        (rank, header, found), *others = sorted(rivals, key=lambda claim: claim[0])
        if others and others[0][0] == rank:
            raise InputError(
                f"{sheet.name}: columns {header!r} and {others[0][1]!r} both give {name}; drop "
                f"one, or choose with --column {name}=HEADER"
            )
        meanings[header] = found
        if found.synonym or (others and name != "sku"):
            passed = "".join(f", not {other!r}" for _, other, _ in others)
            log.info(f"{sheet.name}: {name} is read from {header!r}{passed}.")
    return meanings
