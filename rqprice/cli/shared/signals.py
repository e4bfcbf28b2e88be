"""Stop at once on Ctrl-C, SIGTERM or a hang-up, and leave no temporary file.

Python runs a signal's handler only when the main thread is between two of its own steps, and then
waits for the other threads before it exits. Either can be many seconds inside compiled code, or
the compiler. So a thread of its own hears the signal, clears up, and ends the process.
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
def stopping_promptly() -> Iterator[None]:
    """Within this, a signal to stop ends the process, with 128 plus its number as the exit code."""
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
    heard, told = os.pipe()
    os.set_blocking(told, False)
    listener = threading.Thread(target=_listen, args=(heard, stops), daemon=True)
    listener.start()
    usual_pipe = signal.set_wakeup_fd(told)
    usual = {number: signal.signal(number, lambda *_: None) for number in stops}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(usual_pipe)
        os.close(told)
        listener.join()
        os.close(heard)


def _listen(pipe: int, stops: list[signal.Signals]) -> None:
    while heard := os.read(pipe, 1):
        if heard[0] in stops:
            abandon_all()
            signal.alarm(1)  # Ends the process even if standard error is a pipe that nobody reads.
            with suppress(OSError):
                past_the_bar = "\n" if os.isatty(2) else ""
                os.write(2, f"{past_the_bar}{INTERRUPTED}\n".encode())
            os._exit(128 + heard[0])
