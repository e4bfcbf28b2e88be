"""On-disk cache of compiled machine code. Any failure to read an entry causes a recompilation.

Entries are executable code, so they are stored only in a folder that no other user can write to.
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
    """Return the first candidate cache folder that only this user can write to, or None."""
    for place in _candidates():
        if _ensure_private_folder(place):
            return place
        if place == Path(os.environ.get("NUMBA_CACHE_DIR", "")):
            log.warning(
                "NUMBA_CACHE_DIR is not used for caching compiled code. Set it to a folder that "
                "you own and can write to, and that no other user can write to."
            )
    return None


def label(function: Callable[..., Any]) -> str:
    """Return a function's cache prefix: its name, a source-code hash and the Python version."""
    return f"{function.__name__}_{_DIGEST}_py{sys.version_info.major}{sys.version_info.minor}"


def holds(function: Callable[..., Any]) -> bool:
    """Return whether the disk cache has an entry for `function`, for any argument types."""
    place = folder()
    return place is not None and any(place.glob(f"{label(function)}-*.code"))


def read(name: str) -> bytes | None:
    """Return the cache entry `name`, or None if it is missing, unreadable, corrupt or insecure."""
    with suppress(OSError):
        if (place := folder()) and _is_private((path := place / f"{name}.code").stat()):
            content = path.read_bytes()
            if hashlib.sha256(content[CHECKSUM_BYTES:]).digest() == content[:CHECKSUM_BYTES]:
                return content[CHECKSUM_BYTES:]
    return None


def write(name: str, content: bytes) -> None:
    """Atomically store `content`, with a checksum, as the cache entry `name`. Ignore I/O errors."""
    if place := folder():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=place) as scratch:
            (path := Path(scratch, "new")).write_bytes(hashlib.sha256(content).digest() + content)
            path.chmod(0o600)
            path.replace(place / f"{name}.code")


def _candidates() -> Iterator[Path]:
    """Yield the possible cache folders, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield PACKAGE / "__pycache__" / "compiled"
    if (home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))[0] != "~":  # noqa: PTH111
        yield Path(home, "rqprice")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"rqprice-{os.getuid()}")


def _ensure_private_folder(place: Path) -> bool:
    """Create the folder `place` if needed, and return whether only this user can write to it."""
    try:
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        link_is_ours = not hasattr(os, "getuid") or place.lstat().st_uid in (0, os.getuid())
        return link_is_ours and _is_private(place.stat()) and os.access(place, os.W_OK | os.X_OK)
    except OSError:
        return False


def _is_private(status: os.stat_result) -> bool:
    """Return whether this user owns a file and no other can write to it. True on Windows."""
    return not hasattr(os, "getuid") or (
        status.st_uid == os.getuid() and not status.st_mode & 0o022
    )


def _digest() -> str:
    """Return a short SHA-256 hash of the .py and .csv files in the `COMPILED` folders.

    Those folders hold the code that can be compiled, and its data. Hashing all of the files
    invalidates a function's cache entry when one of its callees changes.
    """
    sources = sorted(path for name in COMPILED for path in (PACKAGE / name).glob("[!.]*.*"))
    contents = (path.read_bytes() for path in sources if path.suffix in (".py", ".csv"))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:12]


# Computed on import, so that the hash matches the code in memory even if the files change later.
_DIGEST = _digest()
