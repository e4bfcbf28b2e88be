"""Solve a table of items: validate the input columns, optimise, and build the result columns.

`solve`, `solve_many` and the commands that optimise items share this code.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Inputs, Results, record
from rqprice.inputs.fields import OPTIONS, Algorithm, Method, Model, Pricing, check_option
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.items import Items
from rqprice.solvers import methods
from rqprice.solvers.answer import DECISIONS, Answer
from rqprice.solvers.batches import BLOCK, Figures, Progress, in_blocks
from rqprice.solvers.diagnosis import (
    is_order_up_to,
    outside_surrogate_range,
    policy_notes,
    process_notes,
)
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import choose

# Suggest the realized model only if it would raise realized profit by more than this share.
MIN_REPORTED_GAIN = 0.01


@dataclass(frozen=True)
class Options:
    """Solver settings: the profit model, optimisation method, algorithm and type of pricing.

    `realized` adds the realized model's profit and fill rate to the results, even when the policy
    is optimised under the paper's model. An unsupported combination raises `InputError`. The
    realized model gives a policy's long-run results under a demand process, in place of the paper's
    Hadley–Whitin approximation.
    """

    model: Model = "paper"
    method: Method = "joint"
    algorithm: Algorithm = "fast"
    realized: bool = False
    pricing: Pricing = "constant"

    def __post_init__(self) -> None:
        for name in OPTIONS:
            check_option(name, getattr(self, name))
        if self.algorithm == "paper" and self.model != "paper":
            raise InputError("algorithm 'paper' solves only model 'paper'; use algorithm 'fast'")
        if self.pricing != "constant" and (self.model == "paper" or self.method == "sequential"):
            raise InputError(
                f"pricing {self.pricing!r} needs model 'realized', and method 'joint' or 'both'"
            )

    @property
    def figures(self) -> list[str]:
        """The names of the result columns under these options, excluding `status` and `message`."""
        names = list(DECISIONS)
        if self.realized or self.model == "realized":
            names += ["realized_profit", "fill_rate", "accuracy"]
        if self.method == "both":
            names += [f"sequential_{name}" for name in DECISIONS]
            if "realized_profit" in names:
                names += ["sequential_realized_profit", "sequential_fill_rate"]
            names += [f"delta_{name}_pct" for name in DECISIONS]
        if self.pricing == "two-price":
            names += ["low_stock_price", "low_stock_level"]
        if self.pricing != "constant":
            names += ["constant_profit", "delta_pricing_pct"]
        return names


def solve_columns(
    inputs: Inputs, size: int, options: Options, progress: Progress = None, verify: bool = True
) -> Results:
    """Optimise the policy of each of the `size` items in `inputs`, and return the result columns.

    A row that cannot be solved gets a status, an explanatory message and NaN values. With `verify`,
    a policy for which the realized model's neural-network surrogate is unreliable is checked by
    simulation, and re-optimised by simulation if the check fails.
    """
    return _solve_checked(
        ValidatedItems(ParsedColumns(inputs, size), options.model), options, progress, verify
    )


def _solve_checked(
    checked: ValidatedItems, options: Options, progress: Progress = None, verify: bool = True
) -> Results:
    if options.pricing != "constant":
        return _solve_stock_dependent_pricing(checked, options, progress)

    def compute(items: Items, _: object) -> tuple[Figures, Array]:
        chosen, sequential = methods.solve(items, options.model, options.method, options.algorithm)
        figures, notes = result_columns(items, chosen, sequential, options)
        if (
            verify
            and options.model == "realized"
            and _needs_simulation(items, chosen, sequential, figures)
        ):
            return _verified_result_columns(items, chosen, sequential, options)
        return figures, notes

    block_size = 1 if options.algorithm == "paper" else BLOCK
    return in_blocks(checked, options.figures, compute, block_size, progress)


def _needs_simulation(
    items: Items, chosen: Answer, sequential: Answer | None, figures: Figures
) -> bool:
    """Whether any item's `chosen` or `sequential` policy needs a check by simulation.

    A policy does if the neural-network surrogate for lost sales is unreliable for it. The
    sequential policy sets the price to maximise gross margin, and then optimises R and Q.
    """
    answers = {"fill_rate": chosen, "sequential_fill_rate": sequential}
    return bool(items.review_period.any()) and any(
        outside_surrogate_range(items, answer.policy, figures[name]).any()
        for name, answer in answers.items()
        if answer and name in figures
    )


def _verified_result_columns(
    items: Items, chosen: Answer, sequential: Answer | None, options: Options
) -> tuple[Figures, Array]:
    """The result columns and `Note` flags for a batch of items, after a check by simulation.

    Policies outside the surrogate's reliable range are simulated. Where simulation contradicts the
    model, the policy, profit and fill rate come from simulation optimisation instead. The surrogate
    is the neural network that estimates lost sales. `chosen` and `sequential` are the two answers
    of `methods.solve`.
    """
    from rqprice.solvers.simulation_search import Verified, verify

    answers = {"sequential" if options.method == "sequential" else "joint": chosen}
    if sequential and options.method == "both":
        answers["sequential"] = sequential
    verified, checked = verify(items, answers)
    first, *others = verified.values()
    by_prefix = {"": first}
    for second in others:
        sequential = second.answer
        behind = sequential.profit > first.answer.profit  # Possible through simulation noise.
        fill_rate = np.where(behind, second.fill_rate, first.fill_rate)
        first = Verified(choose(behind, sequential, first.answer), fill_rate)
        by_prefix = {"": first, "sequential_": second}
    figures, notes = result_columns(items, first.answer, sequential, options)
    for prefix, (answer, fill_rate) in by_prefix.items():
        simulated = {f"{prefix}fill_rate": fill_rate, f"{prefix}realized_profit": answer.profit}
        figures |= {x: np.where(np.isnan(fill_rate), figures[x], simulated[x]) for x in simulated}
    return figures, notes & ~flag(checked, Note.outside_surrogate_range | Note.rough_shortage)


def _solve_stock_dependent_pricing(
    checked: ValidatedItems, options: Options, progress: Progress
) -> Results:
    """The result columns under two-price or dynamic pricing, where price depends on stock on hand.

    The best constant-price policy is the starting point, and is kept unless it is improved on.
    """
    from rqprice.solvers.stock_pricing.solving import priced_by_stock, reject_unsupported_items

    def compute(items: Items, _: object) -> tuple[Figures, Array]:
        one_price, sequential = methods.solve(items, options.model, options.method)
        figures, notes = result_columns(items, one_price, sequential, options)
        better, pricing_notes = priced_by_stock(items, one_price, options.pricing)
        keep_constant = np.isnan(better["profit"])
        figures |= {"low_stock_price": one_price.price, "low_stock_level": np.zeros(len(items))}
        better |= {"z": better["reorder_point"], "realized_profit": better["profit"]}
        better["accuracy"] = np.ones(len(items))
        figures |= {name: np.where(keep_constant, figures[name], x) for name, x in better.items()}
        if options.method == "both":
            for name in DECISIONS:
                figures[f"delta_{name}_pct"] = percent_change(
                    figures[name], figures[f"sequential_{name}"]
                )
        figures["constant_profit"] = one_price.profit
        figures["delta_pricing_pct"] = percent_change(figures["profit"], one_price.profit)
        return figures, notes | pricing_notes

    reject_unsupported_items(checked, options.pricing)
    return in_blocks(checked, options.figures, compute, 128, progress)


def solve_one(inputs: Inputs, options: Options, remedy: str) -> dict[str, Any]:
    """Solve a single item, and return a dictionary of its results, including realized profit.

    If the paper's model was used and the realized model's optimum would earn over 1% more, the
    message says so. `remedy` is the option that the message recommends, as the user would type it.
    """
    checked = ValidatedItems(ParsedColumns(inputs, 1), options.model)
    result = record(_solve_checked(checked, replace(options, realized=True)), 0)
    earned = result["realized_profit"]
    if options.model != "paper" or earned is None or checked.parsed.given("fixed_z")[0]:
        return result
    item = checked.item(0)
    # A custom curve keeps its price, because a search over prices would trigger JIT compilation.
    same_price = not item.family.curve.concave_margin
    with np.errstate(all="ignore"):
        if same_price or options.method == "sequential":
            [best] = methods.at_price(item, "realized", np.array([result["price"]])).profit
        else:
            [best] = methods.solve(item, "realized", "joint")[0].profit
    if best - earned > MIN_REPORTED_GAIN * abs(earned):
        advice = (
            f"this policy really earns {earned:.4g}, and {remedy} finds one that earns "
            f"{'at least ' * same_price}{best:.4g}"
        )
        result["message"] = "; ".join(filter(None, [result["message"], advice]))
    return result


def percent_change(new: Array, old: Array) -> Array:
    """The change from `old` to `new` in percent (the paper's Δ), or NaN unless `old` > 0."""
    return np.where(old > 0, 100 * (new - old) / old, np.nan)


def result_columns(
    items: Items, chosen: Answer, sequential: Answer | None, options: Options
) -> tuple[Figures, Array]:
    """The numeric result columns, by name, and the `Note` flags for a batch of solved items.

    Under method "both", the columns include the `sequential` policy and the percentage changes from
    that policy to the `chosen` one. The sequential policy sets the price to maximise gross margin,
    and then optimises R and Q.
    """
    earned = "realized_profit" in options.figures
    figures = _answer_columns(items, chosen, earned)
    notes = policy_notes(items, chosen, options.model)
    if earned:
        notes |= process_notes(items, chosen.policy, figures)
    order_up_to = is_order_up_to(items, chosen.policy)
    if sequential and options.method == "both":
        for name, old in _answer_columns(items, sequential, earned).items():
            figures[f"sequential_{name}"] = old
            if name in DECISIONS:
                figures[f"delta_{name}_pct"] = percent_change(figures[name], old)
        order_up_to |= is_order_up_to(items, sequential.policy)
        figures["delta_order_quantity_pct"][order_up_to] = np.nan
    return figures, notes | flag(order_up_to, Note.up_to_a_level)


def _answer_columns(items: Items, answer: Answer, earned: bool) -> Figures:
    figures = {name: getattr(answer, name) for name in DECISIONS}
    if earned:
        real = performance(items, answer.policy)
        figures = real | figures | {"realized_profit": real["profit"]}
    return figures
