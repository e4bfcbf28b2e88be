"""Spread work over the cores. NumPy, Arrow and the simulator all release the interpreter lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")

MAX_THREADS = 8  # Memory grows with each thread, and past this the interpreter lock takes the gain.


class _Worker(threading.local):
    unwanted = threading.Event()  # Set once nobody is waiting for this thread's results.
    may_spread = False


class _Abandoned(BaseException):
    """Unwinds a task that nobody is waiting for."""


_worker = _Worker()


def thread_count() -> int:
    """Threads to use: `RQPRICE_THREADS`, or the cores that this process may run on."""
    wanted = os.environ.get("RQPRICE_THREADS", "")
    if wanted.isdecimal():
        return max(int(wanted), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def batches(rows: Any, size: int) -> Iterator[Any]:
    """Consecutive slices of a sequence, each of at most `size`."""
    return (rows[start : start + size] for start in range(0, len(rows), size))


def ordered_map(
    function: Callable[[T], U], tasks: Iterable[T], uneven: bool = False
) -> Iterator[U]:
    """Like `map`, on threads, with few tasks in flight so that a stream stays a stream.

    Off the main thread it runs in place: whoever started that thread already shares out the cores.
    If that was another `ordered_map`, which has since been interrupted, it stops between tasks.
    But tasks that are few and `uneven` may spread their own work over the cores too.
    """
    rest = iter(tasks)
    head = list(islice(rest, 2))
    may_spread = _worker.may_spread or threading.current_thread() is threading.main_thread()
    if len(head) < 2 or not may_spread:
        for task in chain(head, rest):
            if _worker.unwanted.is_set():
                raise _Abandoned
            yield function(task)
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    # Even a lone thread is not the main one, which cannot hear Ctrl-C from inside compiled code.
    threads = thread_count()
    unwanted = threading.Event()
    settings = {"unwanted": unwanted, "may_spread": uneven and threads > 1}
    pool = ThreadPoolExecutor(threads, initializer=lambda: vars(_worker).update(settings))
    ahead = threads if threads > 1 else 0
    running: deque[Future[U]] = deque()
    try:
        for task in chain((head.pop(0) for _ in range(2)), rest):
            if _worker.unwanted.is_set():
                raise _Abandoned
            running.append(pool.submit(function, task))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        unwanted.set()
        pool.shutdown(wait=False, cancel_futures=True)
