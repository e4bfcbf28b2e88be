"""Progress of long work. It is shown only where a caller, such as the command, sets a display."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
# Given the number of steps and the name of the work, it yields a function to count finished steps.
Display = Callable[[int, str], AbstractContextManager[Callable[[int], object]]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def showing_progress(display: Display) -> Iterator[None]:
    """Show on this display the progress of whatever this thread does within the block."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def tracked(steps: Iterable[T], total: int, work: str) -> Iterator[T]:
    """The same steps, each counted as finished once the next is asked for."""
    if (display := _display.get()) is None:
        yield from steps
        return
    with display(total, work) as advance:
        for step in steps:
            yield step
            advance(1)
