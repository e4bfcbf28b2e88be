"""Wrap standard output and standard error so that a write failure does not abort a command.

After a broken pipe (as with `| head`) or a full disk, the stream discards further output, and the
command still finishes writing its files.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, BinaryIO, TextIO


class _FailSafeWriter(io.RawIOBase):
    """A raw stream that writes to `sink` until an `OSError`, then stores it and discards output."""

    def __init__(self, sink: BinaryIO) -> None:
        self._sink = sink
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._sink.isatty()

    def fileno(self) -> int:
        return self._sink.fileno()

    def write(self, data: Any) -> int:
        if not self.error:
            try:
                count = self._sink.write(data)
                self._sink.flush()
                return count
            except OSError as error:
                self.error = error
                # Python flushes the sink again on exit, and would report the same error again.
                with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                    os.dup2(nowhere.fileno(), self.fileno())
        return len(data)


def _guarded(stream: TextIO | None) -> TextIO:
    if stream is None:  # It was closed before we started.
        return open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.flush()
    utf8 = stream.encoding.lower() == "utf-8"
    return io.TextIOWrapper(
        io.BufferedWriter(_FailSafeWriter(stream.buffer)),
        "utf-8",  # The paper's symbols, whatever the locale.
        stream.errors if utf8 else "backslashreplace",
        line_buffering=True,
    )


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within this context, `OSError`s from writing to stdout or stderr are stored, not raised."""
    with redirect_stdout(_guarded(sys.stdout)) as out, redirect_stderr(_guarded(sys.stderr)) as err:
        try:
            yield
        finally:
            out.flush()
            err.flush()


def output_error() -> OSError | None:
    """Flush standard output, and return the error that stopped writes to it, or None."""
    sys.stdout.flush()
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return outlet.error if isinstance(outlet, _FailSafeWriter) else None
