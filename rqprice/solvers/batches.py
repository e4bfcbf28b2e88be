"""Run a computation over validated items in blocks, and give each row a status and a message."""

from collections.abc import Callable, Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import CategoricalColumn, Results
from rqprice.model.demand import TINY
from rqprice.model.items import Items
from rqprice.parallel import ordered_map
from rqprice.solvers.diagnosis import input_notes, user_constraint_mask
from rqprice.solvers.notes import FAILED, Note, messages

STATUSES = ("optimal", "unprofitable", "infeasible", "invalid")
ACCURACIES = ("approximate", "exact", None)
PAID = "unit_cost_paid"  # An extra result column, added when the input has price breaks.
# Rows per block: few enough to stay in cache, and enough to amortise NumPy's call overhead.
BLOCK = 32_768
MIN_THREADED_ROWS = 1000

Figures = dict[str, Array]
Progress = Callable[[int], object] | None


def in_blocks(
    checked: ValidatedItems,
    names: Sequence[str],
    compute: Callable[[Items, Array | slice], tuple[Figures, Array]],
    block_size: int = BLOCK,
    progress: Progress = None,
    success: str = STATUSES[0],
) -> Results:
    """Call `compute` on each block of valid items, and assemble one result table for all rows.

    `compute(items, rows)` receives a block and its positions in the input. It returns the result
    columns listed in `names`, and an array of `Note` bit flags. If it raises `InputError`, every
    row of the block is marked invalid. `progress` is called with the size of each finished block,
    and `success` is the status given to rows that succeed. A block is a batch of at most
    `block_size` items that are computed together.
    """
    size, invalid = checked.size, checked.problems
    if "price_breaks" in checked.parsed:
        names = [*names, PAID]
    if shows_mu := bool(checked.parsed.custom["lead_time_noise"]):
        names = [*names, "mu"]
    figures = {name: np.empty(size) for name in names}
    notes = input_notes(checked.parsed)

    def work(block: tuple[Array | slice, Items]) -> int:
        rows, items = block
        try:
            with np.errstate(all="ignore"):
                computed, block_notes = compute(items, rows)
                if PAID in figures:
                    Q = computed.get("order_quantity", checked.parsed["order_quantity"][rows])
                    Q = np.broadcast_to(Q, len(items))
                    computed[PAID] = items.unit_cost_at(Q)
                if shows_mu:
                    computed["mu"] = np.where(items.mu <= TINY, 0.0, items.mu)
        except InputError as error:
            invalid.update(dict.fromkeys(np.arange(size)[rows].tolist(), str(error)))
        else:
            notes[rows] |= block_notes
            for name, column in figures.items():
                column[rows] = computed[name]
        return len(items)

    # With small blocks, threads would only contend for the GIL. A medium-sized catalogue has one
    # block per model family, so one block's compiled search can run while the next is prepared.
    blocks = checked.blocks(block_size)
    uneven = size <= BLOCK / 2
    threaded = size > MIN_THREADED_ROWS and block_size > BLOCK / 2
    finished = ordered_map(work, blocks, uneven) if threaded else map(work, blocks)
    for done in finished:
        if progress:
            progress(done)

    return _with_statuses(
        checked, figures, notes & user_constraint_mask(checked.parsed), invalid, success
    )


def _with_statuses(
    checked: ValidatedItems, figures: Figures, notes: Array, invalid: dict[int, str], success: str
) -> Results:
    """The result table: `status`, `message` and the numeric columns, with NaN in unsolved rows.

    `invalid` maps row positions to error messages. `success` is the status of a solved row.
    """
    status = (notes & Note.unprofitable.value > 0).astype(np.int8)
    failed = np.flatnonzero(notes & FAILED.value)
    notes[failed] &= FAILED.value
    # An unbounded backlog is the cause of any accompanying overflow, so report only the backlog.
    notes[notes & Note.endless_backlog.value > 0] = Note.endless_backlog
    status[list(checked.conflicts)] = STATUSES.index("infeasible")
    status[[*invalid, *failed]] = STATUSES.index("invalid")
    unsolved = np.flatnonzero(status >= STATUSES.index("infeasible"))
    for column in figures.values():
        column[unsolved] = np.nan
    message = messages(notes, checked.conflicts | invalid)
    results: Results = {
        "status": CategoricalColumn(status, (success, *STATUSES[1:])),
        "message": message,
        **figures,
    }
    if "accuracy" in figures:
        results["accuracy"] = CategoricalColumn(
            np.nan_to_num(figures["accuracy"], nan=2).astype(np.int8), ACCURACIES
        )
    return results
