"""Add a fit's reasons and cautions to a plan's messages, and order nothing of what has stopped."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Coded, Results
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.fit_status import DORMANT, REASONS
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.solvers.notes import Messages, Note, words

NO_ORDER = "no-order"
NOT_WORTH_STOCK = f"{REASONS['stale']}, and what it may still sell would not pay for its stock"
ZERO_IF_UNSTOCKED = (
    "reorder_point", "order_quantity", "mean_stock", "stock_value", "orders_per_period", "profit",
    "realized_profit", "current_profit", "gain_over_current",
)  # fmt: skip
KEPT_IF_UNSTOCKED = "status message accuracy price price_change_pct sequential_price".split()


def fit_remarks(
    checked: Checked, fitted: FittedDemand, results: Results, unstocked: Array
) -> tuple[Coded, Array]:
    """Each row's message with what the fit adds to it; and the rows that need a look for that."""
    message, cautions = results["message"], _cautions(checked, fitted, results)
    assert isinstance(message, Messages)
    reasons = pd.Series(fitted.fit_status).map(REASONS).fillna("").to_numpy(object)
    planned = ~np.isnan(np.asarray(results["price"]))
    unfitted = (reasons != "") & np.isnan(checked.parsed["alpha"])
    dormant = fitted.has_status(DORMANT)
    held = (reasons != "") & planned & (message.notes & Note.fixed_price.value > 0)

    # Rows that are alike in all of this share one message, which is written once.
    marks = np.c_[unstocked, unfitted, held, checked.out_of_range, *cautions.values()]
    kind = marks @ 2 ** np.arange(marks.shape[1]) * 32 + pd.factorize(reasons)[0]
    _, firsts, codes = np.unique(kind * len(message.labels) + message.codes, True, True)
    labels = []
    for row in firsts.tolist():
        text = message[row]
        if unfitted[row]:
            text = f"not fitted: {reasons[row]}"
        elif held[row]:
            why = {Note.fixed_price: f"the price is held: {reasons[row]}"}
            text = words(int(message.notes[row]), why)
        elif checked.out_of_range[row]:
            text += "; prices stay within those seen, unless you pass --widen"
        parts = [text, *(f"caution: {why}" for why, rows in cautions.items() if rows[row])]
        if unstocked[row]:
            parts = [f"nothing is ordered: {NOT_WORTH_STOCK if dormant[row] else reasons[row]}"]
        labels.append("; ".join(filter(None, parts)))
    return Coded(codes, labels), held | np.any(list(cautions.values()), axis=0)


def without_orders(results: Results, unstocked: Array) -> Results:
    """The plan's figures, with no reorder rule and no profit in the `unstocked` rows."""
    status = results["status"]
    assert isinstance(status, Coded)
    changed: Results = {
        name: np.where(unstocked, 0 if name in ZERO_IF_UNSTOCKED else np.nan, np.asarray(values))
        for name, values in results.items()
        if name not in KEPT_IF_UNSTOCKED
    }
    codes = np.where(unstocked, len(status.labels), status.codes)
    return results | changed | {"status": Coded(codes, [*status.labels, NO_ORDER])}


def _cautions(checked: Checked, fitted: FittedDemand, results: Results) -> dict[str, Array]:
    """Where a plan outruns its fit: for each caution, the rows that earn it."""
    parsed, names = checked.parsed, ("price", "orders_per_period", "order_quantity", "fill_rate")
    price, orders, Q, fill_rate = (np.asarray(results[name]) for name in names)
    free, implied = ~parsed.given("fixed_price"), np.full(len(price), np.nan)
    for name, kind in CURVES.items():
        with np.errstate(all="ignore"):
            elasticity = kind(parsed["alpha"], parsed["beta"]).elasticity(fitted.current_price)
        implied = np.where(parsed.chose("curve", name), elasticity, implied)
    unseen = (price < fitted.min_price - 1e-9) | (price > fitted.max_price + 1e-9)
    underserved, edited = fill_rate < parsed["min_fill_rate"] - 0.005, implied - fitted.elasticity
    message = results["message"]
    assert isinstance(message, Messages)
    capped = message.notes & (Note.max_order | Note.max_cover).value > 0
    cautions = {
        "orders are kept so small that it needs several a day, and `order` places only one": capped
        & (orders > parsed.period_days())
        & ~(parsed["review_period"] > 0),
        "the price is beyond any seen": free & unseen,
        "it plans to sell more than in any period so far": orders * Q > 1.05 * fitted.peak_units,
        "surges in demand will take the fill rate under min_fill_rate": underserved,
        "the price is below unit_cost": price * parsed.filled("paid_share", 1)
        < parsed["unit_cost"],
        "elasticity disagrees with alpha and beta, and the plan goes by those two": free
        & (np.abs(edited) > 0.02),
        **{f"today's price breaks {name}": rows for name, rows in parsed.overruled.items()},
    }
    return {why: rows & ~np.isnan(price) for why, rows in cautions.items()}
