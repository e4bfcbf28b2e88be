"""How users hear of trouble: one exception, and a log of what was assumed on their behalf."""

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
        What is wrong, and how to mend it.

    Examples
    --------
    >>> import rqprice
    >>> try:
    ...     rqprice.solve(rqprice.Item(), model="realised")
    ... except rqprice.InputError as error:
    ...     print(error)
    model is 'realised'; did you mean 'realized'?
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or all of them when none is near."""
    choices = list(known)
    as_written = {choice.lower(): choice for choice in reversed(choices)}
    if nearest := get_close_matches(word.lower(), as_written, n=1):
        return f"did you mean {as_written[nearest[0]]!r}?"
    return f"choose from {', '.join(choices)}"


@contextmanager
def quiet(wanted: bool = True) -> Iterator[None]:
    """Hold back this thread's remarks, while work that has made them is done again."""
    thread = threading.get_ident()

    def others(record: logging.LogRecord) -> bool:
        return not wanted or record.thread != thread

    log.addFilter(others)
    try:
        yield
    finally:
        log.removeFilter(others)
