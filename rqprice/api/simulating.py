"""Simulate a policy, event by event."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from rqprice.api.solving import item_inputs, successful
from rqprice.inputs.columns import record
from rqprice.inputs.fields import Item, Model, Pricing
from rqprice.solvers.simulated import SimulationOptions, simulate_checked, with_policies

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A policy and what it measured, per period.

    Each measure also has a standard error, a 95% interval and the realized model's prediction:
    `profit_se`, `profit_low`, `profit_high`, `predicted_profit`, and so on.
    """

    status: str
    message: str
    price: float
    reorder_point: float
    order_quantity: float
    profit: float
    sales_margin: float
    ordering_charge: float
    holding_charge: float
    shortage_charge: float
    fill_rate: float
    mean_stock: float
    orders_per_period: float
    accuracy: str  # Of the predictions.
    _details: dict[str, float] = field(repr=False, hash=False)

    def __getattr__(self, name: str) -> float:
        try:
            return vars(self)["_details"][name]
        except KeyError:
            raise AttributeError(name) from None


def simulate(
    item: Item,
    price: float | None = None,
    reorder_point: float | None = None,
    order_quantity: float | None = None,
    *,
    model: Model = "paper",
    cycles: int = SimulationOptions.cycles,
    seed: int = SimulationOptions.seed,
    pricing: Pricing = "constant",
    low_stock_price: float | None = None,
    low_stock_level: float | None = None,
) -> Simulation:
    """Simulate about `cycles` orders. Any of p, R and Q that is not given is `model`'s optimum.

    For a two-price policy, give all five decisions, or `pricing="two-price"` for the best.
    """
    policy = {"price": price, "reorder_point": reorder_point, "order_quantity": order_quantity}
    low = {"low_stock_price": low_stock_price, "low_stock_level": low_stock_level}
    trial = SimulationOptions(cycles, seed)
    if pricing != "constant" or any(x is not None for x in low.values()):
        from rqprice.solvers.stock_pricing.simulated import simulate_two_prices

        found = simulate_two_prices(item_inputs(item), policy | low, pricing, trial)
    else:
        checked = with_policies(item_inputs(item, **policy), 1, model)
        found = successful(record(simulate_checked(checked, trial), 0))
    own: dict[str, Any] = {
        each.name: found.pop(each.name) for each in fields(Simulation) if each.name in found
    }
    return Simulation(**own, _details=found)


def simulate_many(
    frame: "pd.DataFrame",
    *,
    model: Model = "paper",
    cycles: int = SimulationOptions.cycles,
    seed: int = SimulationOptions.seed,
) -> "pd.DataFrame":
    """Simulate a row per item, each under its own policy or else `model`'s optimum."""
    from rqprice.files.frames import frame_inputs, results_frame

    checked = with_policies(frame_inputs(frame, policy=True), len(frame), model)
    return results_frame(simulate_checked(checked, SimulationOptions(cycles, seed)), frame.index)
