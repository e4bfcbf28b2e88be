"""Evaluate the profit, costs and fill rate of policies that the user supplies."""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Inputs, Results
from rqprice.inputs.fields import Model, check_option
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model import paper
from rqprice.model.items import Items
from rqprice.solvers.batches import Figures, in_blocks
from rqprice.solvers.diagnosis import process_notes, supply_notes
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import MEASURES, performance

FIGURES = ("profit", "realized_profit", *MEASURES[1:], "accuracy")
PAPER_TERMS = tuple(f"paper_{name}" for name in paper.Terms._fields)


def evaluate_columns(inputs: Inputs, size: int, model: Model) -> Results:
    """Evaluate the policy (p, R, Q) in each of the `size` input rows, and return result columns.

    `profit` is computed under `model`. The other measures come from the realized model, except that
    model "paper" adds the terms of the paper's profit equation as `PAPER_TERMS`. The realized model
    gives a policy's long-run results under a demand process, in place of the paper's Hadley–Whitin
    approximation.
    """
    check_option("model", model)
    checked = ValidatedItems(ParsedColumns(inputs, size), model, policy=True)

    def compute(items: Items, rows: Array | slice) -> tuple[Figures, Array]:
        policy = checked.policy(rows)
        figures = performance(items, policy)
        figures["realized_profit"] = figures["profit"]
        notes = process_notes(items, policy, figures) | supply_notes(items, policy)
        if model == "paper":
            figures["profit"] = figures["paper_profit"]
            figures |= zip(PAPER_TERMS, paper.terms(items, policy), strict=True)
            notes = notes | flag(policy.reorder_point >= policy.order_quantity, Note.overlap)
        overflow = ~np.isfinite(figures["profit"])
        overflow |= ~np.isfinite(figures["realized_profit"]) & items.family.has_process
        return figures, notes | flag(overflow, Note.overflow)

    names = (*FIGURES, *PAPER_TERMS) if model == "paper" else FIGURES
    return in_blocks(checked, names, compute, success="evaluated")
