"""Write files so that a failure leaves the earlier ones whole."""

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
    """A temporary file near `path`, which takes its place only if the block succeeds."""
    with _scratch_folders() as scratch_in, _replacing(path, scratch_in) as temporary:
        yield temporary


def write_all(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write several files. Only when all are written do they, one by one, replace the old."""
    with _scratch_folders() as scratch_in, ExitStack() as stack:
        for name, data in contents.items():
            stack.enter_context(_replacing(folder / name, scratch_in)).write_bytes(data)


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Stop before an output replaces an input, or another output."""
    taken = {_identity(path): path for path in inputs if path}
    for output in filter(None, outputs):
        if (identity := _identity(output)) in taken:
            raise InputError(f"{output}: would overwrite {taken[identity]}; choose another name")
        taken[identity] = output


def _identity(path: Path) -> Hashable:
    """What all of a file's names have in common, whether or not it exists yet."""
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:
        return real
    return (status.st_dev, status.st_ino) if status.st_ino else real


@contextmanager
def _scratch_folders() -> Iterator[Callable[[Path], Path]]:
    """A scratch folder in each folder that is asked for: a rename cannot cross file systems."""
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
