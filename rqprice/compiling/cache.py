"""Where compiled code is kept between runs. Whatever goes wrong with it, the code is compiled anew.

A cache is code, so it is kept only in a folder that no other user can write to.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rqprice.errors import log

PACKAGE = Path(__file__).parents[1]
COMPILED = (
    "compiling",
    "model",
    "simulation",
    "solvers/paper",
    "solvers/search",
    "solvers/stock_pricing",
)
CHECKSUM_BYTES = 32


@cache
def folder() -> Path | None:
    """The first place that this user alone can write to, or None."""
    for place in _candidates():
        if _is_ours_alone(place):
            return place
        if place == Path(os.environ.get("NUMBA_CACHE_DIR", "")):
            log.warning(
                "NUMBA_CACHE_DIR is not used: you, and nobody else, must be able to write to it."
            )
    return None


def label(function: Callable[..., Any]) -> str:
    """A function's name in the cache. It changes with any code that the function could call."""
    return f"{function.__name__}_{_DIGEST}_py{sys.version_info.major}{sys.version_info.minor}"


def holds(function: Callable[..., Any]) -> bool:
    """Whether a function has been compiled before."""
    place = folder()
    return place is not None and any(place.glob(f"{label(function)}-*.code"))


def read(name: str) -> bytes | None:
    """What was written under a name, or None if it is missing, unreadable or not as written."""
    with suppress(OSError):
        if (place := folder()) and _is_private((path := place / f"{name}.code").stat()):
            content = path.read_bytes()
            if hashlib.sha256(content[CHECKSUM_BYTES:]).digest() == content[:CHECKSUM_BYTES]:
                return content[CHECKSUM_BYTES:]
    return None


def write(name: str, content: bytes) -> None:
    """Keep something under a name, if that can be done. No reader sees half a file."""
    if place := folder():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=place) as scratch:
            (path := Path(scratch, "new")).write_bytes(hashlib.sha256(content).digest() + content)
            path.chmod(0o600)
            path.replace(place / f"{name}.code")


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield PACKAGE / "__pycache__" / "compiled"
    if (home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))[0] != "~":  # noqa: PTH111
        yield Path(home, "rqprice")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"rqprice-{os.getuid()}")


def _is_ours_alone(place: Path) -> bool:
    """Make a folder if need be, and say whether it is fit for the cache."""
    try:
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        link_is_ours = not hasattr(os, "getuid") or place.lstat().st_uid in (0, os.getuid())
        return link_is_ours and _is_private(place.stat()) and os.access(place, os.W_OK | os.X_OK)
    except OSError:
        return False


def _is_private(status: os.stat_result) -> bool:
    """Whether this user owns a file and no other may write to it. Windows has no such modes."""
    return not hasattr(os, "getuid") or (
        status.st_uid == os.getuid() and not status.st_mode & 0o022
    )


def _digest() -> str:
    """Numba looks only at a function's own file, and would miss a change in one that it calls."""
    sources = sorted(path for name in COMPILED for path in (PACKAGE / name).glob("[!.]*.*"))
    contents = (path.read_bytes() for path in sources if path.suffix in (".py", ".csv"))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:12]


# It is taken on import: the files may change later, while the code in memory stays as it was.
_DIGEST = _digest()
