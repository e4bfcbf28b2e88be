"""Folders for unfinished files, which go with their run however it ends.

A run holds a lock on a file in each of its folders. The system releases it even if the run is
killed, so a later run knows that a folder whose lock it can take is abandoned.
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
    """A new, private folder in `parent`. Any that killed runs left there are removed first."""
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
    """Remove this run's folders, just before it exits. A thread that next needs one waits."""
    _changing.acquire()
    for _ in range(2):  # Another thread may have been adding a file the first time.
        for folder in _ours:
            _delete(folder)


def _remove(folder: Path) -> None:
    with _changing:
        _delete(folder)
        _ours.remove(folder)


def _delete(folder: Path) -> None:
    """Delete as much as possible of one of this run's folders.

    A run may have failed because it can open no more files. This needs one file descriptor, and
    none for an empty folder, whereas `shutil.rmtree` needs more the deeper it goes.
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
                # An empty file's run has yet to lock it, and must not find it locked by us.
                abandoned = owner.read(1) and _lock(owner)
            if abandoned:
                shutil.rmtree(folder)


def _lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed. False if another has it, or the system has no such locks."""
    if sys.platform == "win32":
        return False

    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
