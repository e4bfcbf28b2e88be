"""Atomic file writes: write to a temporary file, then rename it over the destination."""

import os
import shutil
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from rqprice.errors import InputError
from rqprice.files.scratch import scratch_folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that atomically replaces `path` if the `with` block succeeds."""
    with _scratch_folders() as scratch_in, _replacing(path, scratch_in) as temporary:
        yield temporary


def write_all(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write each entry of `contents`, which maps file names to bytes, into `folder`.

    No existing file is replaced until every new file has been written. The replacements are then
    made one at a time, so each is atomic but the set is not.
    """
    with _scratch_folders() as scratch_in, ExitStack() as stack:
        for name, data in contents.items():
            stack.enter_context(_replacing(folder / name, scratch_in)).write_bytes(data)


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Raise InputError if an output path is the same file as an input or another output."""
    taken = {_identity(path): path for path in inputs if path}
    for output in filter(None, outputs):
        if (identity := _identity(output)) in taken:
            raise InputError(f"{output}: would overwrite {taken[identity]}; choose another name")
        taken[identity] = output


def _identity(path: Path) -> Hashable:
    """Return a key that is equal for all paths to the same file, including links.

    The key is (device, inode) where available, and otherwise the resolved path.
    """
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:
        return real
    return (status.st_dev, status.st_ino) if status.st_ino else real


@contextmanager
def _scratch_folders() -> Iterator[Callable[[Path], Path]]:
    """Yield a function that maps a directory to a temporary folder inside that directory.

    Each destination directory needs its own, because a rename cannot cross file systems. All the
    temporary folders are removed on exit.
    """
    with ExitStack() as stack:
        yield cache(lambda parent: stack.enter_context(scratch_folder(parent)))


@contextmanager
def _replacing(path: Path, scratch_in: Callable[[Path], Path]) -> Iterator[Path]:
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is not an ordinary file; name a file to write")
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = scratch_in(target.parent) / os.urandom(6).hex()
        temporary.touch(exist_ok=False)
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(
            f"{path}: cannot be written ({reason}); any earlier file of that name is untouched"
        ) from None
