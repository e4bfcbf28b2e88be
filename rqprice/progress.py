"""Progress reporting for long computations. Nothing is shown unless a caller sets a display."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
# A display takes the total number of steps and a label. It returns a context manager that yields a
# callback, which advances the display by a given number of steps.
Display = Callable[[int, str], AbstractContextManager[Callable[[int], object]]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def showing_progress(display: Display) -> Iterator[None]:
    """Send the progress of this thread's `tracked` loops to `display` within the block."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def tracked(steps: Iterable[T], total: int, work: str) -> Iterator[T]:
    """Yield `steps` unchanged, advancing the current progress display, if any, after each step.

    `total` is the number of steps, and `work` is the label to display.
    """
    if (display := _display.get()) is None:
        yield from steps
        return
    with display(total, work) as advance:
        for step in steps:
            yield step
            advance(1)
