"""Spread work over the cores. NumPy, Arrow and the simulator all release the interpreter lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

MAX_THREADS = 8  # Memory grows with each thread, and past this the interpreter lock takes the gain.


def thread_count() -> int:
    """Threads to use: `RQPRICE_THREADS`, or the cores that this process may run on."""
    wanted = os.environ.get("RQPRICE_THREADS", "")
    if wanted.isdecimal():
        return max(int(wanted), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def ordered_map(function: Callable[[T], U], tasks: Iterable[T]) -> Iterator[U]:
    """Like `map`, on threads, with few tasks in flight so that a stream stays a stream.

    Off the main thread it runs in place: whoever started that thread already shares out the cores.
    """
    rest = iter(tasks)
    head = list(islice(rest, 2))
    threads = thread_count()
    if len(head) < 2 or threads == 1 or threading.current_thread() is not threading.main_thread():
        yield from map(function, chain(head, rest))
        return

    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        running = deque(pool.submit(function, head.pop(0)) for _ in range(2))
        for task in rest:
            running.append(pool.submit(function, task))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
