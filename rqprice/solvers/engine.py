"""Columns in, columns out: the one path behind `solve`, `solve_many` and every command."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rqprice.errors import InputError
from rqprice.model.checking import Checked
from rqprice.model.columns import Array, Coded, Inputs, Results
from rqprice.model.fields import OPTIONS, Algorithm, Method, Model, check_option
from rqprice.model.items import Items
from rqprice.parallel import ordered_map
from rqprice.solvers import methods
from rqprice.solvers.answer import DECISIONS, Answer
from rqprice.solvers.notes import FAILED, Note, flag, messages
from rqprice.solvers.remarks import input_notes, policy_notes

STATUSES = ("optimal", "unprofitable", "infeasible", "invalid")
BLOCK = 32_768  # Rows: few enough to stay in cache, and enough to hide the cost of a NumPy call.


@dataclass(frozen=True)
class Options:
    """How to solve."""

    model: Model = "paper"
    method: Method = "joint"
    algorithm: Algorithm = "fast"

    def __post_init__(self) -> None:
        for name in OPTIONS:
            check_option(name, getattr(self, name))
        if self.algorithm == "paper" and self.model != "paper":
            raise InputError("algorithm 'paper' solves only model 'paper'; use algorithm 'fast'")

    @property
    def figures(self) -> list[str]:
        """The numeric columns of a result."""
        names = list(DECISIONS)
        if self.method == "both":
            names += [f"sequential_{name}" for name in DECISIONS]
            names += [f"delta_{name}_pct" for name in DECISIONS]
        return names


def solve_columns(
    inputs: Inputs, size: int, options: Options, progress: Callable[[int], object] | None = None
) -> Results:
    """Solve every row. A row that cannot be solved gets a status and a message, and NaN figures."""
    checked = Checked(inputs, size, options.model)
    invalid = checked.problems
    figures = {name: np.empty(size) for name in options.figures}
    notes = input_notes(checked.parsed)

    def work(block: tuple[Array | slice, Items]) -> int:
        rows, items = block
        try:
            with np.errstate(all="ignore"):
                found, remarks = _solve_block(items, options)
        except InputError as error:
            invalid.update(dict.fromkeys(np.arange(size)[rows].tolist(), str(error)))
        else:
            notes[rows] |= remarks
            for name, column in figures.items():
                column[rows] = found[name]
        return len(items)

    for done in ordered_map(work, checked.blocks(1 if options.algorithm == "paper" else BLOCK)):
        if progress:
            progress(done)

    status = (notes & Note.unprofitable.value > 0).astype(np.int8)
    failed = np.flatnonzero(notes & FAILED.value)
    notes[failed] &= FAILED.value
    status[list(checked.conflicts)] = STATUSES.index("infeasible")
    status[[*invalid, *failed]] = STATUSES.index("invalid")
    unsolved = np.flatnonzero(status >= STATUSES.index("infeasible"))
    for column in figures.values():
        column[unsolved] = np.nan
    message = messages(notes, checked.conflicts | invalid)
    return {"status": Coded(status, STATUSES), "message": message, **figures}


def percent_change(new: Array, old: Array) -> Array:
    """The paper's Δ, which is undefined where the old value is not positive."""
    return np.where(old > 0, 100 * (new - old) / old, np.nan)


def _solve_block(items: Items, options: Options) -> tuple[dict[str, Array], Array]:
    chosen, sequential = methods.solve(items, options.model, options.method, options.algorithm)
    found = _decisions(chosen)
    if options.method == "both":
        for name, old in _decisions(sequential).items():
            found[f"sequential_{name}"] = old
            found[f"delta_{name}_pct"] = percent_change(found[name], old)
    broken = ~np.isfinite(chosen.profit + chosen.reorder_point + chosen.order_quantity)
    cause = Note.overflow if items.lost or options.model != "paper" else Note.no_solution
    return found, policy_notes(items, chosen, options.model) | flag(broken, cause)


def _decisions(answer: Answer) -> dict[str, Array]:
    return {name: getattr(answer, name) for name in DECISIONS}
