"""Work through checked items a block at a time, and give every row a status."""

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
PAID = "unit_cost_paid"  # A further figure, wherever there are price breaks.
BLOCK = 32_768  # Rows: few enough to stay in cache, and enough to hide the cost of a NumPy call.
MIDDLING = 1000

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
    """Gather the figures and notes that `compute` gives for each block of items and their rows."""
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
                computed, remarks = compute(items, rows)
                if PAID in figures:
                    Q = computed.get("order_quantity", checked.parsed["order_quantity"][rows])
                    Q = np.broadcast_to(Q, len(items))
                    computed[PAID] = items.unit_cost_at(Q)
                if shows_mu:
                    computed["mu"] = np.where(items.mu <= TINY, 0.0, items.mu)
        except InputError as error:
            invalid.update(dict.fromkeys(np.arange(size)[rows].tolist(), str(error)))
        else:
            notes[rows] |= remarks
            for name, column in figures.items():
                column[rows] = computed[name]
        return len(items)

    # On small blocks, threads would only queue for the interpreter lock. A middling catalogue has
    # a block for each family, and one's compiled search can run while another is being prepared.
    blocks = checked.blocks(block_size)
    uneven = size <= BLOCK / 2
    threaded = size > MIDDLING and block_size > BLOCK / 2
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
    """Give each row its status and message, and blank the figures of those that were not solved."""
    status = (notes & Note.unprofitable.value > 0).astype(np.int8)
    failed = np.flatnonzero(notes & FAILED.value)
    notes[failed] &= FAILED.value
    notes[notes & Note.endless_backlog.value > 0] = Note.endless_backlog  # It explains an overflow.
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
