"""Match headers and cell values against the vocabulary of known column names and statuses.

`vocabulary.toml` holds the English terms, `languages.toml` those of other languages, and
`exports.toml` the headers of particular systems' exports.
"""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rqprice.files.sheets import first_copy
from rqprice.inputs.headers import meaning, plain, stem, words
from rqprice.shop.reading.description import ROLES, Kind

# Header scores, by kind of match: the field's own name, a known export's key, a common name (less
# RANK_STEP per rank, and above MIN_COMMON_SCORE), a keyword, and an ambiguous name.
OWN_NAME = 5.0
EXPORTED = 4.5
USUAL = 4.0
RANK_STEP = 0.02
MIN_COMMON_SCORE = 3.0
KEYWORD_SCORE = 2.0
LOOSE = 1.0


@dataclass(frozen=True, eq=False)
class Role:
    """The rules for recognising the column that has one role, such as "date" or "units".

    Holds the expected type of the cells, the common headers, and the words that suggest the role or
    rule it out. `vocabulary.toml` documents the attributes.
    """

    holds: str = "anything"
    usual: Sequence[str] = ()
    words: str = ""
    beside: str = ""
    loose: str = ""
    never: str = ""
    several: bool = False
    minor: bool = False
    english_ranks: int = 0  # The ranks of `usual` after these are in other languages.

    @lru_cache(maxsize=65_536)  # noqa: B019 (Roles are few, and are never freed.)
    def score(self, header: str) -> float:
        """Return how well a header matches this role, from 0 (no match) up to `USUAL`.

        `USUAL` is the score of the role's most common headers. A keyword match scores less.
        """
        header = first_copy(header)
        for rank, listed in enumerate(self.usual):
            if stem(header) in _stems(listed):
                return USUAL - RANK_STEP * rank
        if stem(header) in _stems(self.loose):
            return LOOSE
        allowed = words(f"{self.words} {self.beside}") if self.beside else words(header)
        telling = _has_phrase(header, self.words) and set(words(header)) <= set(allowed)
        return KEYWORD_SCORE if telling and not self.rules_out(header) else 0.0

    def is_foreign(self, header: str) -> bool:
        """Return whether a header is a common name for this role only in a non-English language."""
        ranks = [rank for rank, listed in enumerate(self.usual) if stem(header) in _stems(listed)]
        return bool(ranks) and ranks[0] >= self.english_ranks

    def rules_out(self, header: str) -> bool:
        """Return whether a header contains a phrase that disqualifies it for this role."""
        return _has_phrase(header, self.never)


@dataclass(frozen=True)
class Export:
    """The headers of a known system's export: for each role, patterns in order of preference."""

    system: str
    headers: dict[str, list[str]]
    discount_form: str | None
    blank: dict[str, str]
    otherwise: dict[str, str]
    zero_for_none: Sequence[str]


@cache
def role_of(kind: str, name: str) -> Role:
    """Return the vocabulary entry for the role `name` in a `kind` of file, such as "sales"."""
    vocabulary = _vocabulary()
    entry = vocabulary[kind].get(name, vocabulary["any"].get(name, {}))
    return Role(**{"english_ranks": len(entry.get("usual", ()))} | entry)


def hints_at(hint: str, header: str) -> bool:
    """Return whether a header has a phrase from the vocabulary's `hints` entry named `hint`."""
    return _has_phrase(header, _vocabulary()["hints"][hint])


def only_hints_at(hint: str, header: str) -> bool:
    """Return whether every word of a header is in the vocabulary's `hints` entry named `hint`."""
    return set(words(header)) <= set(words(_vocabulary()["hints"][hint]))


def says(what: str, cell: str) -> re.Match[str] | None:
    """Return the match of a whole cell to the vocabulary's `cells` pattern `what`, or None."""
    return re.fullmatch(_vocabulary()["cells"][what], " ".join(words(cell)))


def says_any(cell: str, *whats: str) -> bool:
    """Return whether a cell matches any of the vocabulary's `cells` patterns named in `whats`."""
    return any(says(what, cell) for what in whats)


@lru_cache(maxsize=4096)
def expected_under(kind: Kind, header: str) -> str | None:
    """Classify a header as "codes" (an item key), "amounts" (any other known column) or None.

    `kind` is the kind of file, such as "sales" or "items".
    """
    if len(header) > 200:  # The cells of a file's first rows are tried as headers too.
        return None
    if role_of(kind, "sku").score(header) >= KEYWORD_SCORE:
        return "codes"
    least = KEYWORD_SCORE if kind == "sales" else MIN_COMMON_SCORE
    roles = (role_of(kind, name) for name in ROLES[kind])
    usual = any(role.score(header) >= least and not role.several for role in roles)
    is_field = kind == "items" and meaning(header) is not None
    return "amounts" if usual or is_field or stem(header) in _exported(kind) else None


def recognised(kind: Kind, headers: Iterable[str]) -> Export | None:
    """Return the first known export whose identifying headers are all in `headers`, or None."""
    stems = set(map(stem, headers))
    for entry in _loaded("exports").get(kind, ()):
        if stems.issuperset(map(stem, entry["marks"])):
            roles = {role: entry[role] for role in entry if role in ROLES[kind]}
            return Export(
                entry["system"],
                roles,
                entry.get("discount_form"),
                entry.get("blank", {}),
                entry.get("otherwise", {}),
                entry.get("zero_for_none", ()),
            )
    return None


def exported_as(pattern: str, headers: Sequence[str]) -> list[str]:
    """Return those of `headers` that match a header pattern from `exports.toml`.

    In a pattern, "*" is a wildcard, and "X..." selects every column after X.
    """
    if pattern.endswith("..."):
        after = exported_as(pattern[:-3], headers)
        return list(headers[headers.index(after[0]) + 1 :]) if after else []
    if "*" in pattern:
        return [header for header in headers if fnmatchcase(plain(header), plain(pattern))]
    return [header for header in headers if stem(header) == stem(pattern)][:1]


@cache
def _loaded(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text("utf-8"))


@cache
def _vocabulary() -> dict[str, Any]:
    """Return the English vocabulary, with every other language's terms appended to its entries."""
    vocabulary = _loaded("vocabulary")
    languages = _loaded("languages").values()
    for section, entries in vocabulary.items():
        for name in {name for language in languages for name in language.get(section, ())}:
            added = [each[section][name] for each in languages if name in each.get(section, ())]
            if section in ("hints", "cells"):
                entries[name] = ("|" if section == "cells" else ", ").join([entries[name], *added])
            else:
                entries[name] = _extended(entries.get(name, {}), added)
    return vocabulary


def _extended(entry: dict[str, Any], added: list[dict[str, Any]]) -> dict[str, Any]:
    """Return a role's entry merged with the `added` languages' entries. English ranks first."""
    ranks = zip_longest(*(each.get("usual", ()) for each in added), fillvalue="")
    english = entry.get("usual", ())
    extended = entry | {"usual": [*english, *map(", ".join, ranks)], "english_ranks": len(english)}
    for key in ("words", "loose", "never"):
        extended[key] = ", ".join(each.get(key, "") for each in (entry, *added))
    return extended


@cache
def _exported(kind: Kind) -> set[str]:
    """Return the normalised headers of every known export of this `kind` of file."""
    entries = _loaded("exports").get(kind, ())
    lists = (entry[key] for entry in entries for key in entry.keys() & {"marks", *ROLES[kind]})
    return {stem(header) for listed in lists for header in listed}


@cache
def _stems(phrases: str) -> set[str]:
    return {stem(phrase) for phrase in phrases.split(",") if phrase.strip()}


@cache
def _padded(phrases: str) -> list[str]:
    return [f" {' '.join(words(phrase))} " for phrase in phrases.split(",") if phrase.strip()]


def _has_phrase(header: str, phrases: str) -> bool:
    """Return whether a header equals, or contains as whole words, a comma-separated phrase.

    `phrases` is the comma-separated list.
    """
    padded = f" {' '.join(words(header))} "
    return stem(header) in _stems(phrases) or any(phrase in padded for phrase in _padded(phrases))
