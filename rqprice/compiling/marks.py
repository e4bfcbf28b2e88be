"""What a function needs in order to be called from compiled code."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Real

F = TypeVar("F", bound=Callable[..., Any])

MARKED: list[tuple[Any, dict[str, Any]]] = []  # What numba has yet to be told of, with options.
REPLACED: list[tuple[Any, Any]] = []  # Likewise, each with what is to be compiled in its place.


def compilable(function: F) -> F:
    """Let compiled code call a function. To Python it stays as it is."""
    MARKED.append((function, {}))
    return function


def vectorised(function: F) -> F:
    """As `compilable`, but sums may be reordered, so that a loop can run in vector registers."""
    MARKED.append((function, {"fastmath": {"reassoc", "contract", "arcp"}}))
    return function


def compiled_as(quicker: Callable[..., Any]) -> Callable[[F], F]:
    """Let compiled code call a function by running another, which gives the same for numbers."""

    def mark(function: F) -> F:
        REPLACED.append((function, quicker))
        return function

    return mark


def by_kind(methods: Sequence[Callable[[Any, Any], Any]]) -> Callable[[int, Any, Any], Any]:
    """A function of (kind, self, x) that calls the kind-th of some classes' methods.

    Compiled code has no classes, so `self` is any record with the attributes that they read.
    """
    first = compilable(methods[0])

    def only(kind: int, self: Any, x: Any) -> Any:
        return first(self, x)

    def either(kind: int, self: Any, x: Any) -> Any:
        return first(self, x) if kind == 0 else rest(kind - 1, self, x)

    chosen = only
    if len(methods) > 1:
        chosen = either
        rest = by_kind(methods[1:])
    chosen.__qualname__ = f"from.{first.__qualname__}"  # Compiled functions are linked by name.
    return compilable(chosen)


def where(condition: Real, chosen: Real, otherwise: Real) -> Real:
    """`np.where`, but a number stays a number."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def anywhere(condition: Real) -> bool:
    """`np.any`, but quick on a single truth value."""
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)
