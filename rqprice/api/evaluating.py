"""Evaluate a policy that the user gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rqprice.api.solving import item_inputs, successful
from rqprice.inputs.columns import record
from rqprice.inputs.fields import Item, Model
from rqprice.solvers.evaluation import evaluate_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Figures per period. `profit` is by the chosen model, and the rest by the realized one.

    `realized_profit` is `sales_margin` less the three charges.
    """

    status: str
    message: str
    profit: float
    realized_profit: float
    sales_margin: float
    ordering_charge: float
    holding_charge: float
    shortage_charge: float
    fill_rate: float
    mean_stock: float
    orders_per_period: float
    accuracy: str
    unit_cost_paid: float | None = None  # With price breaks.


def evaluate(
    item: Item, price: float, reorder_point: float, order_quantity: float, *, model: Model = "paper"
) -> Evaluation:
    """What the policy (p, R, Q) earns and serves. The item's limits play no part."""
    inputs = item_inputs(
        item, price=price, reorder_point=reorder_point, order_quantity=order_quantity
    )
    return Evaluation(**successful(record(evaluate_columns(inputs, 1, model), 0)))


def evaluate_many(frame: "pd.DataFrame", *, model: Model = "paper") -> "pd.DataFrame":
    """Evaluate a row per item, each with its `price`, `reorder_point` and `order_quantity`."""
    from rqprice.files.frames import frame_inputs, results_frame

    return results_frame(
        evaluate_columns(frame_inputs(frame, policy=True), len(frame), model), frame.index
    )
