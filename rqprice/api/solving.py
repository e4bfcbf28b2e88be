"""Solve one item, or a frame of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rqprice.errors import InputError
from rqprice.inputs.columns import Column, from_records
from rqprice.inputs.fields import Algorithm, Item, Method, Model, Pricing, given
from rqprice.solvers.engine import Options, solve_columns, solve_one

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A policy and its profit per period. What is undefined or was not asked for is None."""

    status: str
    message: str
    price: float
    order_quantity: float
    reorder_point: float
    z: float
    profit: float
    realized_profit: float
    fill_rate: float
    accuracy: str  # Of those two: "exact" or "approximate".
    sequential_price: float | None = None
    sequential_order_quantity: float | None = None
    sequential_reorder_point: float | None = None
    sequential_z: float | None = None
    sequential_profit: float | None = None
    sequential_realized_profit: float | None = None
    sequential_fill_rate: float | None = None
    delta_price_pct: float | None = None
    delta_order_quantity_pct: float | None = None
    delta_reorder_point_pct: float | None = None
    delta_z_pct: float | None = None
    delta_profit_pct: float | None = None
    unit_cost_paid: float | None = None  # With price breaks.
    low_stock_price: float | None = None
    low_stock_level: float | None = None
    constant_profit: float | None = None
    delta_pricing_pct: float | None = None


def solve(
    item: Item,
    *,
    model: Model = "paper",
    method: Method = "both",
    algorithm: Algorithm = "fast",
    pricing: Pricing = "constant",
) -> Solution:
    """Choose an item's price p, order quantity Q and reorder point R.

    Raises `InputError` if the item is invalid or its limits conflict.
    """
    options = Options(model, method, algorithm, pricing=pricing)
    return Solution(**successful(solve_one(item_inputs(item), options, "model='realized'")))


def solve_many(
    frame: "pd.DataFrame",
    *,
    model: Model = "paper",
    method: Method = "joint",
    algorithm: Algorithm = "fast",
    realized: bool = False,
    pricing: Pricing = "constant",
) -> "pd.DataFrame":
    """Solve a row per item, and return a row of results for each under the same index.

    Columns are named as `Item`'s fields, and NaN means blank. A bad row gets a `status` and a
    `message`, and spares the rest. `realized` adds what each policy really earns and serves.
    """
    from rqprice.files.frames import frame_inputs, results_frame

    options = Options(model, method, algorithm, realized, pricing)
    return results_frame(solve_columns(frame_inputs(frame), len(frame), options), frame.index)


def item_inputs(item: Item, **more: object) -> dict[str, list[Column]]:
    """An item as a batch of one."""
    if not isinstance(item, Item):
        raise InputError(
            f"expected an Item, not {type(item).__name__}; for a frame use the _many form"
        )
    return from_records([given(item) | more])


def successful(found: dict[str, Any]) -> dict[str, Any]:
    """The record of a batch of one, unless it failed."""
    if found["status"] in ("invalid", "infeasible"):
        raise InputError(found["message"])
    return found
