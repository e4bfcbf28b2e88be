"""Solve a plan's rows and compute its result columns: policy, stock metrics and profit gains."""

from collections.abc import Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Results
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items, Policy
from rqprice.shop.planning.groups.advice import GroupAdvice
from rqprice.shop.planning.price_advice import AdviceRange, PriceAdvice, advise_price
from rqprice.shop.planning.price_moves import PriceEvidence
from rqprice.shop.planning.price_tests import PriceTest
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.batches import Figures, in_blocks
from rqprice.solvers.engine import Options, percent_change, result_columns
from rqprice.solvers.row_operations import choose, take

POLICY_COLUMNS = (
    "price", "reorder_point", "order_quantity", "safety_stock", "mean_stock", "stock_value",
    "orders_per_period", "fill_rate", "profit",
)  # fmt: skip
CURRENT_PRICE_COLUMNS = ("price_change_pct", "current_profit", "gain_over_current")
# Mean demand per period at the planned price, and its variance-to-mean ratio.
DEMAND_COLUMNS = ("rate", "dispersion")


def plan_column_names(options: Options, with_current: bool, with_evidence: bool) -> list[str]:
    """Return the names of a plan's numeric result columns, with the decisions first.

    `with_current` adds the comparison with the current price. If `with_evidence` is also true, the
    sensitivity range and price test columns are added.
    """
    names = [*POLICY_COLUMNS]
    if with_current:
        names += CURRENT_PRICE_COLUMNS
    if with_current and with_evidence:
        names += [*AdviceRange._fields, *PriceTest._fields]
    if options.method == "both":
        names.append("gain_over_sequential")
    return list(dict.fromkeys([*names, *options.figures]))


def plan_figures(
    checked: ValidatedItems,
    options: Options,
    with_current: bool,
    evidence: PriceEvidence | None,
    stated: Policy | None,
    groups: Sequence[GroupAdvice] = (),
) -> Results:
    """Solve every valid row, and return the result columns with `DEMAND_COLUMNS` last.

    `with_current` adds a comparison with the current price. `evidence`, the uncertainty of the
    elasticities, then limits price changes. Without `with_current`, a row whose price, R and Q are
    all given in `stated` keeps them. Rows in `groups`, the jointly priced groups of substitutes,
    take their policy from the group's advice.
    """
    names = [*plan_column_names(options, with_current, evidence is not None), *DEMAND_COLUMNS]

    current = checked.parsed["current_price"]

    def on_their_own(items: Items, rows: Array | slice) -> tuple[Figures, Array]:
        if with_current:
            advice = advise_price(items, options, current[rows], evidence and evidence.take(rows))
            return _columns_with_gain(advice, current[rows], options)
        if stated:
            kept = _stated_or_optimal(items, options, take(stated, rows))
            return _figures(items, kept, kept, options)
        return _figures(items, *methods.solve(items, options.model, options.method), options)

    if not groups:
        return in_blocks(checked, names, on_their_own)

    figures = {name: np.full(checked.size, np.nan) for name in names}
    notes = np.zeros(checked.size, np.int64)
    pending = np.ones(checked.size, bool)

    def store(rows: Array, own_figures: Figures, own_notes: Array) -> None:
        notes[rows] = own_notes
        pending[rows] = False
        for name, column in figures.items():
            column[rows] = own_figures[name]

    def with_groups(items: Items, block: Array | slice) -> tuple[Figures, Array]:
        rows = np.arange(checked.size)[block]
        if (others := np.flatnonzero(pending[rows])).size:
            store(rows[others], *on_their_own(items.take(others), rows[others]))
        return {name: column[rows] for name, column in figures.items()}, notes[rows]

    for group in groups:
        for rows, advice in group.by_family():
            store(rows, *_columns_with_gain(advice, current[rows], options))
    return in_blocks(checked, names, with_groups)


def _columns_with_gain(
    advice: PriceAdvice, current: Array, options: Options
) -> tuple[Figures, Array]:
    """Return the advised policy's result columns, by name, and each item's `Note` bit flags.

    The columns include the price change and the profit gain relative to `current`, which holds each
    item's current price.
    """
    figures, notes = _figures(advice.items, advice.chosen, advice.sequential, options)
    compared = percent_change(advice.chosen.price, current), advice.today.profit, advice.gain
    return figures | advice.extra_columns | dict(
        zip(CURRENT_PRICE_COLUMNS, compared, strict=True)
    ), notes


def _figures(
    items: Items, chosen: Answer, sequential: Answer | None, options: Options
) -> tuple[Figures, Array]:
    """Return the result columns, by name, and the `Note` bit flags for the `chosen` policy.

    If a `sequential` (price first, then R and Q) solution is given, the gain over it is included.
    """
    figures, notes = result_columns(items, chosen, sequential, options)
    demand = items.demand(chosen.price)
    figures["safety_stock"] = chosen.reorder_point - demand.rate * items.lead_time
    figures["stock_value"] = figures["mean_stock"] * items.unit_cost_at(chosen.order_quantity)
    if sequential:
        figures["gain_over_sequential"] = chosen.profit - sequential.profit
    return figures | {"rate": demand.rate, "dispersion": demand_size_of(demand)}, notes


def _stated_or_optimal(items: Items, options: Options, stated: Policy) -> Answer:
    """Return the `stated` policy for rows that give price, R and Q, and optimise the others."""
    price, R, Q = stated
    # The profit is a placeholder. So is Q = 1 for a stated Q of 0, which `without_orders` resets.
    kept = Answer.of(Policy(price, R, np.where(Q > 0, Q, 1)), R, np.ones(len(R)))
    if (whole := np.isfinite(price + R + Q)).all():
        return kept
    return choose(whole, kept, methods.solve(items, options.model, "both")[0])
