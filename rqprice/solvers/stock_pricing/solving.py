"""Check which items support stock-dependent pricing, and run the two-price or dynamic solver."""

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling.compiler import compiled
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.fields import Pricing
from rqprice.inputs.parsing import Problem
from rqprice.model.curves import CURVES
from rqprice.model.items import Items
from rqprice.parallel import ordered_map
from rqprice.solvers.answer import Answer
from rqprice.solvers.batches import Figures
from rqprice.solvers.notes import MAX_LEAD_TIME_DEMAND, MAX_PRICED_STOCK, Note, flag
from rqprice.solvers.stock_pricing import dynamic
from rqprice.solvers.stock_pricing.problem import PricingProblem
from rqprice.solvers.stock_pricing.two_price import TwoPrice, two_price_policy

UNSUPPORTED = (
    "review_period", "lead_time_sd", "forecast_sd", "price_step", "price_ending", "min_order",
    "max_order", "max_cover", "pack_size", "min_fill_rate",
)  # fmt: skip


def reject_unsupported_items(checked: ValidatedItems, pricing: Pricing) -> None:
    """Mark as invalid, in place, the rows of `checked` that stock-dependent pricing cannot solve.

    The solvers require Poisson demand, lost sales and a built-in demand curve. They do not support
    price breaks, `paid_share` or the fields in `UNSUPPORTED`.
    """
    parsed = checked.parsed
    causes = {
        "needs demand 'counts'": ~parsed.chose("demand", "counts"),
        "needs Poisson demand, with a dispersion of 1": parsed["dispersion"] > 1,
        "needs a built-in curve": parsed["curve"] >= len(CURVES),
        "needs lost sales": parsed.chose("unmet", "backordered"),
        "cannot take price_breaks": parsed.given("price_breaks"),
        "cannot take paid_share": parsed.filled("paid_share", 1.0) != 1,
        **{f"cannot take {name}": parsed[name] > 0 for name in UNSUPPORTED},
    }
    errors = {}
    for row in np.flatnonzero(np.any(list(causes.values()), axis=0) & parsed.valid_rows()).tolist():
        said = " and ".join(why for why, rows in causes.items() if rows[row])
        errors[row] = f"pricing {pricing!r} {said}"

    def explain(_: int, problems: list[Problem]) -> str:
        return "; ".join(each.text for each in problems)

    checked.refuse(errors, explain)


def priced_by_stock(items: Items, constant: Answer, pricing: Pricing) -> tuple[Figures, Array]:
    """Optimise two-price or dynamic policies, and return (result columns, `Note` flags).

    `constant` holds the best constant-price policies. The columns are NaN for an item whose
    constant policy is not improved on, is unprofitable, or is too large for these solvers.
    """
    p, R, Q = constant.policy
    rate = items.demand(p).rate
    large = (R + Q > MAX_PRICED_STOCK) | (rate * items.lead_time > MAX_LEAD_TIME_DEMAND)
    rows = np.flatnonzero((constant.profit > 0) & ~large)
    figures = np.full((7, len(items)), np.nan)

    def solve(row: int) -> None:
        problem = PricingProblem.of(items, row, rate[row])
        level = int(R[row])
        start = TwoPrice(0.0, float(p[row]), float(p[row]), 0, level, max(int(Q[row]), level + 1))
        if pricing == "two-price":
            policy, fill_rate = compiled(two_price_policy)(problem, start)
            figures[:, row] = *policy, fill_rate
        else:
            best = dynamic_prices(problem, float(constant.profit[row]), *start[-2:])
            middle = best.prices[best.reorder_point + (best.order_quantity + 1) // 2]
            figures[:, row] = best.profit, middle, np.nan, np.nan, *best[1:4]

    list(ordered_map(solve, rows.tolist()))
    figures[:, ~(figures[0] > constant.profit * (1 + 1e-9))] = np.nan
    notes = flag(large, Note.too_large) | flag(R >= Q, Note.one_order_open)
    notes |= flag(np.isnan(figures[0]) & (R < Q), Note.one_price)
    return dict(zip((*TwoPrice._fields, "fill_rate"), figures, strict=True)), notes


def dynamic_prices(
    problem: PricingProblem, profit: float, R: int, Q: int, step: float = dynamic.STEP
) -> dynamic.Dynamic:
    """The optimal dynamic-pricing policy, by the compiled form of `dynamic.dynamic_policy`.

    The search starts from a policy with reorder point `R`, order quantity `Q` and a positive
    `profit` per period. `step` is the Runge–Kutta time step, in mean times between sales.
    """
    return compiled(dynamic.dynamic_policy)(problem, profit, R, Q, step)
