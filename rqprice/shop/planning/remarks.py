"""Add a fit's reasons and cautions to a plan's messages, and order nothing of what has stopped."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import CategoricalColumn, Results
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.fit_status import DORMANT, REASONS
from rqprice.shop.per_item import texts_by_kind, with_remarks
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.solvers.notes import Note, words

NO_ORDER = "no-order"
SEVERAL_A_DAY = "orders are kept so small that it needs several a day, and `order` places only one"
NOT_WORTH_STOCK = f"{REASONS['stale']}, and what it may still sell would not pay for its stock"
TOO_RISKY = "it sells too rarely for its margin to cover holding and the risk of a write-off"
ZERO_IF_UNSTOCKED = (
    "reorder_point", "order_quantity", "mean_stock", "stock_value", "orders_per_period", "profit",
    "realized_profit", "current_profit", "gain_over_current",
)  # fmt: skip
KEPT_IF_UNSTOCKED = "status message accuracy price price_change_pct sequential_price".split()


def fit_remarks(
    checked: ValidatedItems,
    fitted: FittedDemand,
    results: Results,
    unstocked: Array,
    too_risky: Array,
) -> tuple[CategoricalColumn, Array]:
    """Each row's message with what the fit adds to it; and the rows that need a look for that."""
    message = results["message"]
    cautions = _cautions(checked, fitted, results)
    reasons = pd.Series(fitted.fit_status).map(REASONS).fillna("").to_numpy(object)
    unfitted = (reasons != "") & np.isnan(checked.parsed["alpha"])
    held = (
        (reasons != "") & ~np.isnan(results["price"]) & (message.notes & Note.fixed_price.value > 0)
    )

    def write(row: int) -> str:
        if unstocked[row]:
            why = TOO_RISKY if too_risky[row] else reasons[row]
            dormant = fitted.fit_status[row] == DORMANT
            return f"nothing is ordered: {NOT_WORTH_STOCK if dormant else why}"
        if unfitted[row]:
            return f"not fitted: {reasons[row]}"
        if held[row]:
            held_because = {Note.fixed_price: f"the price is held: {reasons[row]}"}
            return words(int(message.notes[row]), held_because)
        if checked.out_of_range[row]:
            return f"{message[row]}; prices stay within those seen, unless you pass --widen"
        return message[row]

    marks = [message.codes, reasons, unstocked, too_risky, unfitted, held, checked.out_of_range]
    remarks = {f"caution: {why}": rows & ~unstocked for why, rows in cautions.items()}
    in_doubt = np.any(list(cautions.values()), axis=0) & ~unstocked
    return with_remarks(texts_by_kind(marks, write), remarks), in_doubt


def without_orders(results: Results, unstocked: Array) -> Results:
    """The plan's figures, with no reorder rule and no profit in the `unstocked` rows."""
    status = results["status"]
    changed: Results = {
        name: np.where(unstocked, 0 if name in ZERO_IF_UNSTOCKED else np.nan, values)
        for name, values in results.items()
        if name not in KEPT_IF_UNSTOCKED
    }
    codes = np.where(unstocked, len(status.labels), status.codes)
    return results | changed | {"status": CategoricalColumn(codes, [*status.labels, NO_ORDER])}


def _cautions(checked: ValidatedItems, fitted: FittedDemand, results: Results) -> dict[str, Array]:
    """Where a plan outruns its fit: for each caution, the rows that earn it."""
    parsed = checked.parsed
    price = results["price"]
    orders = results["orders_per_period"]
    free = ~parsed.given("fixed_price")
    implied = np.full(len(price), np.nan)
    for name, kind in CURVES.items():
        elasticity = kind(parsed["alpha"], parsed["beta"]).elasticity(fitted.current_price)
        implied = np.where(parsed.chose("curve", name), elasticity, implied)
    capped = results["message"].notes & (Note.max_order | Note.max_cover).value > 0
    too_often = capped & (orders > parsed.period_days()) & ~(parsed["review_period"] > 0)
    unseen = free & ((price < fitted.min_price - 1e-9) | (price > fitted.max_price + 1e-9))
    beyond_peak = orders * results["order_quantity"] > 1.05 * fitted.peak_units
    underserved = results["fill_rate"] < parsed["min_fill_rate"] - 0.005
    below_cost = price * parsed.filled("paid_share", 1) < parsed["unit_cost"]
    edited = free & (np.abs(implied - fitted.elasticity) > 0.02)
    cautions = {
        SEVERAL_A_DAY: too_often,
        "the price is beyond any seen": unseen,
        "it plans to sell more than in any period so far": beyond_peak,
        "surges in demand will take the fill rate under min_fill_rate": underserved,
        "the price is below unit_cost": below_cost,
        "elasticity disagrees with alpha and beta, and the plan goes by those two": edited,
        **{f"today's price breaks {name}": rows for name, rows in parsed.overruled.items()},
    }
    return {why: rows & ~np.isnan(price) for why, rows in cautions.items()}
