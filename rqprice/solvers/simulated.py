"""Simulate (p, R, Q) policies, and report the estimates next to the model's predictions."""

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
MANY_ORDERS = 100  # With more outstanding orders than this, the warm-up may be too short.
_COLUMN_TEMPLATES = ("{}", "{}_se", "{}_low", "{}_high", "predicted_{}")
FIGURES = (
    *Policy._fields,
    *(each.format(name) for name in MEASURES for each in _COLUMN_TEMPLATES),
    "accuracy",
)


@dataclass(frozen=True)
class SimulationOptions:
    """The approximate number of order cycles to simulate, and the random seed."""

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


def with_optimal_defaults(inputs: Inputs, size: int, model: Model) -> ValidatedItems:
    """Validate the input rows for simulation, filling in any missing p, R or Q by optimisation.

    A missing value is taken from the optimal policy under `model`, with the price held fixed if the
    row gives one. A row that cannot be optimised is marked invalid.
    """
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
    """A single item's policy, with Q adjusted to satisfy the order-size constraints.

    These are `min_order`, `max_order`, `max_cover` and `pack_size`. Raises `InputError` if they
    conflict.
    """
    cover = item.max_cover * item.demand(policy.price).rate
    order = apply_order_limits(item, policy.order_quantity, cover)
    if order.cut_by[0] == OrderLimit.conflict:
        raise InputError(
            "min_order or pack_size is more than max_order or max_cover allows; "
            "lower min_order or pack_size, or raise max_order or max_cover"
        )
    return policy._replace(order_quantity=order.quantity)


def beside(name: str, estimate: Estimate, predicted: Any) -> dict[str, Any]:
    """The five result columns for the measure `name`, from its simulation and its prediction.

    They are the estimated mean (`name`), its standard error (`name_se`), its confidence limits
    (`name_low`, `name_high`) and the model's value (`predicted_name`).
    """
    values = estimate.mean, estimate.se, estimate.low, estimate.high, predicted
    return {each.format(name): x for each, x in zip(_COLUMN_TEMPLATES, values, strict=True)}


def simulate_checked(
    checked: ValidatedItems, trial: SimulationOptions, progress: Progress = None
) -> Results:
    """Simulate each row's policy, and return columns of estimates and of model predictions.

    Every row uses the same random seed, so its result does not depend on the other rows.
    """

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
        notes = process_notes(item, policy, figures) | flag(crowded, Note.short_warm_up)
        notes |= supply_notes(item, policy)
        notes |= flag(policy.order_quantity != asked.order_quantity, Note.order_limited)
        return figures, notes | flag(np.isnan(figures["profit"]), Note.overflow)

    return in_blocks(checked, FIGURES, compute, 1, progress, success="simulated")
