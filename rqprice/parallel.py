"""Thread-based parallelism. NumPy, Arrow and compiled code release the global interpreter lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")

# Memory use grows with each thread, and beyond this count contention for the global interpreter
# lock cancels the speed-up.
MAX_THREADS = 8


class _Worker(threading.local):
    unwanted = threading.Event()  # Set when the caller stops consuming results.
    may_spread = False


class _Abandoned(BaseException):
    """Raised in a worker thread to cancel a task whose result is not needed any more."""


_worker = _Worker()


def thread_count() -> int:
    """Return the thread count: `RQPRICE_THREADS` if set, else usable cores up to `MAX_THREADS`."""
    wanted = os.environ.get("RQPRICE_THREADS", "")
    if wanted.isdecimal():
        return max(int(wanted), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def batches(rows: Any, size: int) -> Iterator[Any]:
    """Yield consecutive slices of the sequence `rows`, each with at most `size` elements."""
    return (rows[start : start + size] for start in range(0, len(rows), size))


def ordered_map(
    function: Callable[[T], U], tasks: Iterable[T], uneven: bool = False
) -> Iterator[U]:
    """Yield `function(task)` for each task, in order, computing the results on a thread pool.

    Tasks are read lazily, about one per thread ahead of the consumer, so memory use is bounded.

    When called outside the main thread, the tasks run serially, to avoid oversubscribing the cores.
    A call nested in another `ordered_map` stops between tasks if the outer call is interrupted. Set
    `uneven` when there are few tasks of unequal size: nested calls may then start thread pools too.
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

    # Use a pool even for one thread: the main thread cannot handle Ctrl-C while it is running
    # compiled code.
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
