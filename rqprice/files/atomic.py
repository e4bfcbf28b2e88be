"""Write files so that a failure leaves the earlier ones whole."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rqprice.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place only if the block succeeds."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not an ordinary file; name a file to write")
    temporary = target.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise InputError(
            f"{path}: cannot be written ({reason}); any earlier file is untouched"
        ) from None


def write_all(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write several files. None replaces its predecessor until all are on disk."""
    with ExitStack() as stack:
        for name, data in contents.items():
            stack.enter_context(replacing(folder / name)).write_bytes(data)


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Stop before an output replaces an input, or another output."""
    taken = [path for path in inputs if path]
    for output in filter(None, outputs):
        for other in taken:
            linked = output.exists() and other.exists() and output.samefile(other)
            if linked or output.resolve() == other.resolve():
                raise InputError(f"{output}: would overwrite {other}; choose another name")
        taken.append(output)
