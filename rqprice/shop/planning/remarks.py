"""Add fit explanations and cautions to a plan's messages, and clear unstocked items' policies."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import CategoricalColumn, Results
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.fit_status import DORMANT, REASONS
from rqprice.shop.per_item import texts_by_kind, with_appended_messages
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.solvers.notes import Note, words

NO_ORDER = "no-order"
SEVERAL_A_DAY = (
    "the order limits keep this item's orders so small that it needs several a day, but `order` "
    "places only one, so raise max_order or max_cover if you can"
)
NOT_WORTH_STOCK = f"{REASONS['stale']}, and its expected sales would not cover the cost of stock"
TOO_RISKY = "it sells too rarely for its margin to cover holding costs and the risk of a write-off"
UNTRIED_PRICE = (
    "the planned price is beyond any seen in this item's sales history, so try it before relying "
    "on the expected sales"
)
ABOVE_PEAK_SALES = (
    "the plan expects this item to sell more than in any period of its sales history, so check "
    "the price and the forecast before ordering"
)
FILL_RATE_MISSED = (
    "sudden surges in demand are expected to keep this item's fill rate below min_fill_rate, so "
    "keep extra stock or ask for notice of large orders"
)
BELOW_COST = "the price you receive is below unit_cost, so check this item's price and cost"
ELASTICITY_IGNORED = (
    "the column elasticity disagrees with the demand curve (alpha and beta) and is ignored, so "
    "edit alpha and beta to change how sales respond to price"
)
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
    """Return the plan's `message` column with fit explanations and cautions, and a caution mask.

    The explanations say why an item is not ordered, was not fitted, or keeps its price. `unstocked`
    masks the rows that are not ordered, and `too_risky` those where the cause is write-off risk.
    The returned mask marks the stocked rows that received a caution.
    """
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
            return f"demand could not be estimated: {reasons[row]}"
        if held[row]:
            held_because = {Note.fixed_price: f"the price is held: {reasons[row]}"}
            return words(int(message.notes[row]), held_because)
        if checked.out_of_range[row]:
            return (
                f"{message[row]}; the price is limited to the range in the sales history, "
                "so pass --widen to allow prices outside that range"
            )
        return message[row]

    marks = [message.codes, reasons, unstocked, too_risky, unfitted, held, checked.out_of_range]
    remarks = {f"caution: {why}": rows & ~unstocked for why, rows in cautions.items()}
    has_caution = np.any(list(cautions.values()), axis=0) & ~unstocked
    return with_appended_messages(texts_by_kind(marks, write), remarks), has_caution


def without_orders(results: Results, unstocked: Array) -> Results:
    """Return `results` with status "no-order" and zero R, Q, stock and profit where `unstocked`.

    In those rows, other metrics become NaN, except the columns in `KEPT_IF_UNSTOCKED`.
    """
    status = results["status"]
    changed: Results = {
        name: np.where(unstocked, 0 if name in ZERO_IF_UNSTOCKED else np.nan, values)
        for name, values in results.items()
        if name not in KEPT_IF_UNSTOCKED
    }
    codes = np.where(unstocked, len(status.labels), status.codes)
    return results | changed | {"status": CategoricalColumn(codes, [*status.labels, NO_ORDER])}


def _cautions(checked: ValidatedItems, fitted: FittedDemand, results: Results) -> dict[str, Array]:
    """Return a mapping from each caution's text to a mask of the planned rows it applies to.

    Cautions flag plans that extrapolate beyond the sales history or conflict with the inputs.
    """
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
        UNTRIED_PRICE: unseen,
        ABOVE_PEAK_SALES: beyond_peak,
        FILL_RATE_MISSED: underserved,
        BELOW_COST: below_cost,
        ELASTICITY_IGNORED: edited,
        **{
            f"today's price breaks {name}, so change the price or that rule": rows
            for name, rows in parsed.overruled.items()
        },
    }
    return {why: rows & ~np.isnan(price) for why, rows in cautions.items()}
