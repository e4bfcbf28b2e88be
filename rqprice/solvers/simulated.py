"""Put policies on trial in the simulator, beside what the model predicts for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Column, Inputs, Results
from rqprice.inputs.fields import Model
from rqprice.inputs.order_limits import OrderLimit, apply_order_limits
from rqprice.inputs.parsing import ParsedColumns, Problem
from rqprice.model.items import Items, Policy
from rqprice.simulation.runs import Estimate, Simulator
from rqprice.solvers.batches import Figures, Progress, in_blocks
from rqprice.solvers.diagnosis import process_notes, supply_notes
from rqprice.solvers.engine import Options, solve_columns
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import MEASURES, performance

MAX_CYCLES = 100_000_000
MANY_ORDERS = 100  # Open at once.
_SPELLINGS = ("{}", "{}_se", "{}_low", "{}_high", "predicted_{}")
FIGURES = (
    *Policy._fields,
    *(each.format(name) for name in MEASURES for each in _SPELLINGS),
    "accuracy",
)


@dataclass(frozen=True)
class SimulationOptions:
    """About how many orders to simulate, and from which seed."""

    cycles: int = 100_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.cycles, int | np.integer) and 1000 <= self.cycles <= MAX_CYCLES):
            raise InputError(
                f"cycles is {self.cycles!r}, but must be a whole number from 1,000 to "
                f"{MAX_CYCLES:,}"
            )
        if not (isinstance(self.seed, int | np.integer) and self.seed >= 0):
            raise InputError(f"seed is {self.seed!r}, but must be a whole number of at least 0")


def with_policies(inputs: Inputs, size: int, model: Model) -> ValidatedItems:
    """Rows that each carry a policy. What is blank is the optimum, at the price if given."""
    checked = ValidatedItems(ParsedColumns(inputs, size), "realized", policy=True)
    blank = ~np.all([checked.parsed.given(name) for name in Policy._fields], axis=0)
    if not blank.any():
        return checked
    held = {"fixed_price": [*inputs.get("price", ()), *inputs.get("fixed_price", ())]}
    best = solve_columns({**inputs, **held}, size, Options(model))
    filled = {name: [*inputs.get(name, ()), Column(best[name])] for name in Policy._fields}
    checked = ValidatedItems(ParsedColumns({**inputs, **filled}, size), "realized", policy=True)
    for row in np.flatnonzero(blank & np.isnan(np.asarray(best["price"]))).tolist():
        checked.parsed.problems[row] = [Problem(best["message"][row])]
    return checked


def within_order_limits(item: Items, policy: Policy) -> Policy:
    """One item's policy, with the order that its supplier would really receive."""
    cover = item.max_cover * item.demand(policy.price).rate
    order = apply_order_limits(item, policy.order_quantity, cover)
    if order.cut_by[0] == OrderLimit.conflict:
        raise InputError("min_order or pack_size is more than max_order or max_cover allows")
    return policy._replace(order_quantity=order.quantity)


def beside(name: str, estimate: Estimate, predicted: Any) -> dict[str, Any]:
    """A measure's columns: its estimate, and the prediction."""
    values = estimate.mean, estimate.se, estimate.low, estimate.high, predicted
    return {each.format(name): x for each, x in zip(_SPELLINGS, values, strict=True)}


def simulate_checked(
    checked: ValidatedItems, trial: SimulationOptions, progress: Progress = None
) -> Results:
    """Simulate every row under one seed, so that a row's result does not depend on the others."""

    def compute(item: Items, rows: Array | slice) -> tuple[Figures, Array]:
        asked = checked.policy(rows)
        policy = within_order_limits(item, asked)
        predicted = performance(item, policy)
        figures = policy._asdict() | {"accuracy": predicted["accuracy"]}
        if not np.isfinite(predicted["profit"]).all():
            notes = flag(True, Note.overflow) | supply_notes(item, policy)
            return dict.fromkeys(FIGURES, predicted["profit"]), notes
        for name, estimate in Simulator(item, policy).measure(trial.cycles, trial.seed).items():
            figures |= beside(name, estimate, predicted[name])
        crowded = (policy.reorder_point > MANY_ORDERS * policy.order_quantity) & item.lost
        crowded &= trial.cycles * policy.order_quantity < 10_000 * policy.reorder_point
        notes = process_notes(item, policy, figures) | flag(crowded, Note.slow_to_settle)
        notes |= supply_notes(item, policy)
        notes |= flag(policy.order_quantity != asked.order_quantity, Note.order_limited)
        return figures, notes | flag(np.isnan(figures["profit"]), Note.overflow)

    return in_blocks(checked, FIGURES, compute, 1, progress, success="simulated")
