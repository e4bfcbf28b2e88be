"""A plan's columns: the policy, what it takes to run, and what it gains."""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Results
from rqprice.model.demand import lump_of
from rqprice.model.items import Items, Policy
from rqprice.planning.price_advice import AdviceRange, advise_price
from rqprice.planning.price_moves import PriceEvidence
from rqprice.planning.price_tests import PriceTest
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.batches import Figures, in_blocks
from rqprice.solvers.engine import Options, describe, percent_change
from rqprice.solvers.row_operations import choose, take

POLICY_FIGURES = (
    "price", "reorder_point", "order_quantity", "safety_stock", "mean_stock", "stock_value",
    "orders_per_period", "fill_rate", "profit",
)  # fmt: skip
CURRENT_FIGURES = ("price_change_pct", "current_profit", "gain_over_current")
DEMAND_FIGURES = ("rate", "dispersion")  # Mean demand at the plan's price, and its variance ÷ mean.


def figure_names(options: Options, with_current: bool, with_evidence: bool) -> list[str]:
    """The columns that a plan adds, the ones to act on first."""
    names = [*POLICY_FIGURES, *CURRENT_FIGURES * with_current]
    names += (*AdviceRange._fields, *PriceTest._fields) * (with_current and with_evidence)
    names += ["gain_over_sequential"] * (options.method == "both")
    return list(dict.fromkeys([*names, *options.figures]))


def plan_figures(
    checked: Checked,
    options: Options,
    with_current: bool,
    evidence: PriceEvidence | None,
    stated: Policy | None,
) -> Results:
    """Solve every valid row, and give its figures, with the `DEMAND_FIGURES` last.

    `with_current` asks for a comparison with today's price. A `stated` R and Q stand as they are.
    """

    def compute(items: Items, rows: Array | slice) -> tuple[Figures, Array]:
        current = checked.parsed["current_price"][rows]
        compared: Figures = {}
        if with_current:
            advice = advise_price(items, options, current, evidence and evidence.take(rows))
            items, chosen, sequential, today, gain, compared = advice
            change = percent_change(chosen.price, current)
            compared |= zip(CURRENT_FIGURES, (change, today.profit, gain), strict=True)
        elif stated:
            chosen = sequential = _keeping(items, options, take(stated, rows))
        else:
            chosen, sequential = methods.solve(items, options.model, options.method)
        figures, notes = describe(items, chosen, sequential, options)
        demand, paying = items.demand(chosen.price), items.paying(chosen.order_quantity)
        figures["safety_stock"] = chosen.reorder_point - demand.rate * items.lead_time
        figures["stock_value"] = figures["mean_stock"] * paying.unit_cost
        if sequential:
            figures["gain_over_sequential"] = chosen.profit - sequential.profit
        return figures | compared | {"rate": demand.rate, "dispersion": lump_of(demand)}, notes

    names = figure_names(options, with_current, evidence is not None)
    return in_blocks(checked, [*names, *DEMAND_FIGURES], compute)


def _keeping(items: Items, options: Options, stated: Policy) -> Answer:
    """The stated policy where it is whole, and the best one in any other row."""
    price, R, Q = stated
    # Its profit is not asked for. A rule that orders nothing is blanked out later.
    kept = Answer.of(Policy(price, R, np.where(Q > 0, Q, 1)), R, np.ones(len(R)))
    if (whole := np.isfinite(price + R + Q)).all():
        return kept
    return choose(whole, kept, methods.solve(items, options.model, "both")[0])
