"""Where compiled code is kept between runs."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
COMPILED = (
    "compiling",
    "model",
    "simulation",
    "solvers/paper",
    "solvers/search",
    "solvers/stock_pricing",
)


@cache
def folder() -> Path | None:
    """The first place that can be written to, or None. It may not exist yet."""
    return next(filter(_usable, _candidates()), None)


def label(function: Callable[..., Any]) -> str:
    """A function's name in the cache. It changes with any code that the function could call."""
    return f"{function.__name__}_{_digest()}"


def holds(function: Callable[..., Any]) -> bool:
    """Whether a function has been compiled before."""
    place, python = folder(), f"py{sys.version_info.major}{sys.version_info.minor}"
    return place is not None and any(place.glob(f"*/*{label(function)}*{python}*.nbc"))


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield PACKAGE / "__pycache__" / "compiled"
    if (home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))[0] != "~":  # noqa: PTH111
        yield Path(home, "rqprice")
    if hasattr(os, "getuid"):
        yield from _private_temporary()


def _private_temporary() -> Iterator[Path]:
    """A cache is code, so in a shared folder it must be one that nobody else can write to."""
    try:
        place = Path(tempfile.gettempdir(), f"rqprice-{os.getuid()}")
        place.mkdir(mode=0o700, exist_ok=True)
        status = place.lstat()
    except OSError:
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield place


def _usable(place: Path) -> bool:
    nearest = next(each for each in (place, *place.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _digest() -> str:
    """Numba looks only at a function's own file, and would miss a change in one that it calls."""
    sources = sorted(path for name in COMPILED for path in (PACKAGE / name).glob("*.*"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
