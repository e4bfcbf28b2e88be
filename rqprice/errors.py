"""The `InputError` exception, the package's logger, and spelling suggestions for messages."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

log = logging.getLogger("rqprice")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and a remedy.

    Parameters
    ----------
    message : str
        What is wrong, and how to correct it.

    Examples
    --------
    >>> import rqprice
    >>> try:
    ...     rqprice.solve(rqprice.Item(), model="realised")
    ... except rqprice.InputError as error:
    ...     print(error)
    model is 'realised'; did you mean 'realized'?
    """


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the closest case-insensitive match to `word` in `known`, or None if none is close."""
    as_written = {choice.lower(): choice for choice in reversed(list(known))}
    return next((as_written[x] for x in get_close_matches(word.lower(), as_written, n=1)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a hint for a misspelt `word`: "did you mean …?", or a list of all `known` words."""
    choices = list(known)
    if near := nearest(word, choices):
        return f"did you mean {near!r}?"
    return f"choose from {', '.join(choices)}"


@contextmanager
def quiet(wanted: bool = True) -> Iterator[None]:
    """Suppress this thread's messages to the package's logger within the block, if `wanted`.

    Use it to avoid duplicate warnings when a computation is repeated.
    """
    thread = threading.get_ident()

    def others(record: logging.LogRecord) -> bool:
        return not wanted or record.thread != thread

    log.addFilter(others)
    try:
        yield
    finally:
        log.removeFilter(others)
