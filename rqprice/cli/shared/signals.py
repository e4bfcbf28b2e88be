"""Exit immediately on SIGINT, SIGTERM or SIGHUP, removing temporary files.

Python runs a signal handler only between bytecode instructions of the main thread, and joins other
threads before it exits. Either can take many seconds during compiled code or JIT compilation. A
dedicated thread therefore receives the signal through a wakeup pipe, cleans up and ends the
process.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rqprice.files.scratch import abandon_all

INTERRUPTED = "Interrupted. No file is left half written."


@contextmanager
def exit_on_signal() -> Iterator[None]:
    """Within this context, SIGINT, SIGTERM or SIGHUP ends the process with code 128 + signal.

    Has no effect on non-POSIX systems, outside the main thread, or if `sys.stdout` was replaced.
    """
    embedded = (
        sys.stdout is not sys.__stdout__
        or threading.current_thread() is not threading.main_thread()
    )
    if embedded or os.name != "posix":  # Ctrl-C is then an ordinary KeyboardInterrupt.
        yield
        return

    stops = [
        number
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(number) != signal.SIG_IGN  # As under nohup.
    ]
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    listener = threading.Thread(target=_listen, args=(read_end, stops), daemon=True)
    listener.start()
    previous_fd = signal.set_wakeup_fd(write_end)
    previous_handlers = {number: signal.signal(number, lambda *_: None) for number in stops}
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(previous_fd)
        os.close(write_end)
        listener.join()
        os.close(read_end)


def _listen(pipe: int, stops: list[signal.Signals]) -> None:
    while received := os.read(pipe, 1):
        if received[0] in stops:
            abandon_all()
            signal.alarm(1)  # Ends the process even if standard error is a pipe that nobody reads.
            with suppress(OSError):
                newline = "\n" if os.isatty(2) else ""
                os.write(2, f"{newline}{INTERRUPTED}\n".encode())
            os._exit(128 + received[0])
