"""The names of months and weekdays in several languages, from `date_words.toml`."""

import re
import tomllib
from collections import defaultdict
from pathlib import Path

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _spellings(names: str) -> set[str]:
    """Return the space-separated `names`, each in full and cut to three and four letters."""
    return {name[:length] for name in names.split() for length in (3, 4, None)}


def _month_numbers() -> dict[str, int]:
    """Map each spelling of a month to its number, 1 to 12, omitting ambiguous abbreviations."""
    months = defaultdict(list)
    for number, names in enumerate(_WORDS["months"], 1):
        for spelling in _spellings(names):
            months[spelling].append(number)
    return {spelling: numbers[0] for spelling, numbers in months.items() if len(numbers) == 1}


MONTHS = _month_numbers()
ENGLISH_MONTHS = {x for names in _WORDS["months"] for x in _spellings(names.split()[0])}
WEEKDAYS = _spellings(_WORDS["weekdays"])
FILLERS = set(_WORDS["fillers"].split())


def without_weekday(text: str) -> str:
    """Return the lower-case date `text` with any leading weekday name removed.

    "mar" abbreviates both March and Tuesday (martes, mardi), so a leading word is removed only if
    the rest of the date still contains a month.
    """
    match = re.match(r"([a-z]+)(-feira)?[.,\s]+(.*)", text)
    if not match or match[1] not in WEEKDAYS:
        return text
    rest = match[3]
    has_month = MONTHS.keys() & re.findall("[a-z]+", rest) or len(re.findall(r"\d+", rest)) == 3
    return rest if has_month else text


def month_in(text: str) -> int | None:
    """Return the number of the month named in `text`, or None unless exactly one is named.

    To cover unlisted languages, a date's only word is also looked up by its first three letters.
    Long words that start with "mar" are excepted, because "marraskuu" is November in Finnish.
    """
    words = re.findall("[a-z]{3,}", text)
    months = [MONTHS[word] for word in words if word in MONTHS]
    if not months and len(words) == 1 and words[0] not in WEEKDAYS:
        return None if re.match("mar....", words[0]) else MONTHS.get(words[0][:3])
    return months[0] if len(months) == 1 else None
