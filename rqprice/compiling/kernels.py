"""Apply a per-item computation to a batch, as Python or as compiled code, by size of workload."""

import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import cache
from rqprice.parallel import ordered_map

# Work is measured in estimated milliseconds of Python execution. Code runs as Python until the
# accumulated work is about the cost of loading or compiling machine code. This is the ski-rental
# rule: it takes at most about twice as long as the best choice in hindsight.
WORTH_LOADING = 300
WORTH_COMPILING = 4_000
LEAST_AT_A_TIME, MOST_AT_A_TIME = 300, 10_000  # Bounds on the work in one thread's task.
MOST_RECORDS = 2048  # Records per task, chosen to fit in the CPU cache.
PARTS_AT_LEAST = 8  # Tasks to aim for, to balance the load when records differ in cost.

Loop = Callable[[Any, Array], None]


class Kernel:
    """A batch computation that runs as Python until the workload justifies compiling it.

    A record is one element of a NumPy structured array, and holds one item's inputs. `loop(records,
    out)` must write `width` results per record into the rows of `out`. A batch may be split between
    threads; `prepare` converts each part just before that part is passed to `loop`.
    """

    # Accumulated over all kernels, since a job that is large for one kernel is large for the
    # others.
    _work = 0.0
    _lock = threading.Lock()

    def __init__(self, loop: Loop, width: int, prepare: Callable[[Array], Array]) -> None:
        self._loop = loop
        self._width = width
        self._prepare = prepare
        self._compiled: Loop | None = None

    def __call__(self, records: Array, work: float) -> Array:
        """Run the loop on `records`, and return the results with shape (width, len(records)).

        `work` is the estimated time per record, in milliseconds of Python execution.
        """
        results = np.empty((len(records), self._width))
        compiled = self._worthwhile(work * len(records))
        if compiled and len(records) == 1:
            compiled(self._prepare(records), results)
        elif compiled:
            total = len(records) * work
            count = max(total / MOST_AT_A_TIME, min(total / LEAST_AT_A_TIME, PARTS_AT_LEAST), 1)
            count = max(count, len(records) / MOST_RECORDS)
            parts = zip(*(np.array_split(x, int(count)) for x in (records, results)), strict=True)
            list(ordered_map(lambda part: compiled(self._prepare(part[0]), part[1]), parts))
        else:
            with np.errstate(all="ignore"):
                self._loop([_as_python(record) for record in self._prepare(records)], results)
        return results.T

    def _worthwhile(self, work: float) -> Loop | None:
        """Return the compiled loop if the workload so far justifies it, or None to run as Python.

        `work`, in estimated milliseconds of Python execution, is first added to a total that all
        kernels share.
        """
        with self._lock:
            Kernel._work += work
            if self._compiled or self._work <= WORTH_LOADING:
                return self._compiled
            if self._work > WORTH_COMPILING or cache.holds(self._loop):
                from rqprice.compiling.compiler import compiled

                machine_code = compiled(self._loop)  # Returns the loop itself if the JIT is off.
                self._compiled = None if machine_code is self._loop else machine_code
            return self._compiled


def _as_python(record: np.void) -> SimpleNamespace:
    """Convert a structured-array record to a namespace with an attribute for each field.

    Floats remain NumPy scalars, so overflow and division by zero behave as in compiled code.
    """
    values = {name: record[name] for name in record.dtype.names or ()}
    return SimpleNamespace(
        **{name: x if x.dtype == float else x.item() for name, x in values.items()}
    )
