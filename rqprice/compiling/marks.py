"""Decorators and helpers that make functions callable from numba code, without importing numba."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Real

F = TypeVar("F", bound=Callable[..., Any])

# Functions awaiting registration with numba, each with its compiler options.
MARKED: list[tuple[Any, dict[str, Any]]] = []
REPLACED: list[tuple[Any, Any]] = []  # Pending (function, compiled replacement) pairs.


def compilable(function: F) -> F:
    """Register `function` as callable from numba-compiled code, and return it unchanged."""
    MARKED.append((function, {}))
    return function


def vectorised(function: F) -> F:
    """Register `function` like `compilable`, but allow reordered arithmetic for SIMD loops."""
    MARKED.append((function, {"fastmath": {"reassoc", "contract", "arcp"}}))
    return function


def compiled_as(quicker: Callable[..., Any]) -> Callable[[F], F]:
    """Return a decorator that substitutes `quicker` for the decorated function in compiled code.

    `quicker` must give the same results for scalar arguments. Calls from Python are unaffected.
    """

    def mark(function: F) -> F:
        REPLACED.append((function, quicker))
        return function

    return mark


def by_kind(methods: Sequence[Callable[[Any, Any], Any]]) -> Callable[[int, Any, Any], Any]:
    """Return a compilable dispatch function `f(kind, self, x)` that calls `methods[kind](self, x)`.

    This replaces method dispatch in compiled code, where `self` is any record with the attributes
    that the methods read.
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
    """Return `chosen` where `condition` holds, else `otherwise`: `np.where` that keeps scalars."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def anywhere(condition: Real) -> bool:
    """Return whether any element of `condition` is true: `np.any` with a fast path for scalars."""
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)
