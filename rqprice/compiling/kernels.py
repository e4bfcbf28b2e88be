"""Run a function of one item over many, in whichever way is quicker."""

import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import cache
from rqprice.parallel import ordered_map

# Work is in milliseconds as Python. Running so until it has cost about as much as the alternative
# never takes much over twice as long as the better choice would have.
WORTH_LOADING = 300
WORTH_COMPILING = 4_000
LEAST_AT_A_TIME, MOST_AT_A_TIME = 300, 10_000  # The work that one thread takes.
MOST_RECORDS = 2048  # So many stay in the processor's cache.
PARTS_AT_LEAST = 8  # So that threads finish together, though records differ in their work.

Loop = Callable[[Any, Array], None]


class Kernel:
    """A loop that fills a row of `width` figures for each record of an array.

    The records go through `prepare` a few at a time, just before the loop.
    """

    _work = 0.0  # So far, by all kernels: a task that is large for one is large for the rest.
    _lock = threading.Lock()

    def __init__(self, loop: Loop, width: int, prepare: Callable[[Array], Array]) -> None:
        self._loop = loop
        self._width = width
        self._prepare = prepare
        self._compiled: Loop | None = None

    def __call__(self, records: Array, work: float) -> Array:
        """The figures, a column per record. `work` is roughly what each record takes."""
        figures = np.empty((len(records), self._width))
        compiled = self._worthwhile(work * len(records))
        if compiled and len(records) == 1:
            compiled(self._prepare(records), figures)
        elif compiled:
            total = len(records) * work
            count = max(total / MOST_AT_A_TIME, min(total / LEAST_AT_A_TIME, PARTS_AT_LEAST), 1)
            count = max(count, len(records) / MOST_RECORDS)
            parts = zip(*(np.array_split(x, int(count)) for x in (records, figures)), strict=True)
            list(ordered_map(lambda part: compiled(self._prepare(part[0]), part[1]), parts))
        else:
            with np.errstate(all="ignore"):
                self._loop([_as_python(record) for record in self._prepare(records)], figures)
        return figures.T

    def _worthwhile(self, work: float) -> Loop | None:
        with self._lock:
            Kernel._work += work
            if self._compiled or self._work <= WORTH_LOADING:
                return self._compiled
            if self._work > WORTH_COMPILING or cache.holds(self._loop):
                from rqprice.compiling.compiler import compiled

                machine_code = compiled(self._loop)  # Or the loop itself, if numba is turned off.
                self._compiled = None if machine_code is self._loop else machine_code
            return self._compiled


def _as_python(record: np.void) -> SimpleNamespace:
    """Figures stay NumPy's, which overflow and divide by zero just as compiled ones do."""
    values = {name: record[name] for name in record.dtype.names or ()}
    return SimpleNamespace(
        **{name: x if x.dtype == float else x.item() for name, x in values.items()}
    )
