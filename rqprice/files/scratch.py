"""Temporary folders for partly written files, cleaned up even after a process is killed.

A process holds a lock on a file in each folder that it creates. The operating system releases the
lock when the process dies, so a later process may delete any folder whose lock it can acquire.
"""

import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PATTERN = f".rqprice-{'[0-9a-f]' * 12}.tmp"
_OWNER = "owner"
_ours: set[Path] = set()
_changing = threading.Lock()


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new private temporary folder inside `parent`, and delete the folder on exit.

    Temporary folders that killed processes left in `parent` are deleted first.
    """
    _clear_abandoned(parent)
    folder = parent / f".rqprice-{os.urandom(6).hex()}.tmp"
    with ExitStack() as stack:
        with _changing:
            folder.mkdir(mode=0o700)
            _ours.add(folder)
        stack.callback(_remove, folder)
        owner = stack.enter_context((folder / _OWNER).open("xb", buffering=0))
        if _lock(owner):
            owner.write(b"%d\n" % os.getpid())
        yield folder


def abandon_all() -> None:
    """Delete all of this process's temporary folders, immediately before the process exits.

    The module's lock is never released, so any thread that then asks for a folder blocks.
    """
    _changing.acquire()
    for _ in range(2):  # Another thread may have been adding a file the first time.
        for folder in _ours:
            _delete(folder)


def _remove(folder: Path) -> None:
    with _changing:
        _delete(folder)
        _ours.remove(folder)


def _delete(folder: Path) -> None:
    """Delete a temporary folder recursively, ignoring any entry that cannot be removed.

    The process may have run out of file descriptors. This function needs one descriptor, and none
    for an empty folder, whereas `shutil.rmtree` needs more for deeper trees.
    """
    for parent, folders, files in os.walk(folder, topdown=False):
        for names, remove in ((files, os.unlink), (folders, os.rmdir)):
            for name in names:
                with suppress(OSError):
                    remove(Path(parent, name))
    with suppress(OSError):
        folder.rmdir()


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(_PATTERN):
        with suppress(OSError):
            if folder in _ours or folder.is_symlink() or not (folder / _OWNER).is_file():
                continue
            with (folder / _OWNER).open("r+b") as owner:
                # An empty file has not yet been locked by its creator, so do not take its lock.
                abandoned = owner.read(1) and _lock(owner)
            if abandoned:
                shutil.rmtree(folder)


def _lock(file: BinaryIO) -> bool:
    """Try to take an exclusive lock on `file`, without blocking, until the file is closed.

    Returns False if the file is already locked or the platform does not support `flock`.
    """
    if sys.platform == "win32":
        return False

    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
