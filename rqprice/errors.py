"""How users hear of trouble: one exception, and a log of what was assumed on their behalf."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches

log = logging.getLogger("rqprice")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and a remedy."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or all of them when none is near."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
