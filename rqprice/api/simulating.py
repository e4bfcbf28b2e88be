"""Estimate the performance of a policy by discrete-event simulation."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from rqprice.api.items import (
    DEFAULT_MODEL,
    DEFAULT_PRICING,
    ItemSource,
    chosen_options,
    item_and_options,
    item_inputs,
)
from rqprice.api.solving import successful
from rqprice.inputs.columns import record
from rqprice.inputs.fields import Model, Pricing
from rqprice.solvers.simulated import SimulationOptions, simulate_checked, with_optimal_defaults

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A policy and its simulated performance per period, as returned by `simulate`.

    Each measure also has a standard error, a 95% interval and the realized model's prediction:
    `profit_se`, `profit_low`, `profit_high`, `predicted_profit`, and so on.

    Parameters
    ----------
    status, message : str
        The status "simulated", and any warnings about the result.
    price, reorder_point, order_quantity : float
        The policy that was run.
    profit : float
        Mean simulated profit per period.
    sales_margin, ordering_charge, holding_charge, shortage_charge : float
        Gross margin, and ordering, holding and shortage costs, all per period.
    fill_rate, mean_stock, orders_per_period : float
        The share of demand met from stock, the mean stock on hand, and the order frequency.
    accuracy : str
        Whether the predictions are "exact" or "approximate".

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> run = rqprice.simulate(item, 6, 30, 60, cycles=10_000)
    >>> abs(run.profit - run.predicted_profit) < 4 * run.profit_se
    True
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
    item: ItemSource,
    price: float | None = None,
    reorder_point: float | None = None,
    order_quantity: float | None = None,
    *,
    model: Model = DEFAULT_MODEL,
    cycles: int = SimulationOptions.cycles,
    seed: int = SimulationOptions.seed,
    pricing: Pricing = DEFAULT_PRICING,
    low_stock_price: float | None = None,
    low_stock_level: float | None = None,
) -> Simulation:
    """Estimate a (p, R, Q) policy's profit and service level by discrete-event simulation.

    Every order satisfies the item's `min_order`, `max_order`, `max_cover` and `pack_size`.

    Parameters
    ----------
    item : Item, str, path or mapping
        The item's demand, costs and constraints, in any form that `Item.load` accepts.
    price, reorder_point, order_quantity : float, optional
        The policy.
    model : {"paper", "realized"}
        The model used to optimise whichever of p, R and Q are not given.
    cycles, seed : int
        The approximate number of order cycles to simulate, and the random seed.
    pricing : {"constant", "two-price"}
        "two-price" runs the best policy that has a second price at low stock.
    low_stock_price, low_stock_level : float, optional
        The second price of a two-price policy, and the stock level at which it starts. Give both,
        together with `price`, `reorder_point` and `order_quantity`.

    Returns
    -------
    Simulation
        Each performance measure, with its 95% confidence interval and the model's prediction.

    Raises
    ------
    InputError
        If the item is invalid, or its constraints conflict.

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> round(rqprice.simulate(item, 6, 30, 60, cycles=10_000).fill_rate, 1)
    1.0
    """
    item, stated = item_and_options(item)
    model, pricing = chosen_options(stated, model=model, pricing=pricing).values()
    policy = {"price": price, "reorder_point": reorder_point, "order_quantity": order_quantity}
    low = {"low_stock_price": low_stock_price, "low_stock_level": low_stock_level}
    trial = SimulationOptions(cycles, seed)
    if pricing != "constant" or any(x is not None for x in low.values()):
        from rqprice.solvers.stock_pricing.simulated import simulate_two_prices

        found = simulate_two_prices(item_inputs(item), policy | low, pricing, trial)
    else:
        checked = with_optimal_defaults(item_inputs(item, **policy), 1, model)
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
    """Simulate each row of a DataFrame independently, as `simulate` does for one item.

    Parameters
    ----------
    frame : DataFrame
        The fields of `Item`, and perhaps `price`, `reorder_point` and `order_quantity`.
    model : {"paper", "realized"}
        The model used to optimise whichever of p, R and Q are not given.
    cycles, seed : int
        The approximate number of order cycles to simulate, and the random seed.

    Returns
    -------
    DataFrame
        One column per attribute of `Simulation`, with the same index as `frame`.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> items = pd.DataFrame({"demand": "counts", "alpha": [360, 720], "beta": 2, **costs})
    >>> rqprice.simulate_many(items, model="realized", cycles=1000)["status"].tolist()
    ['simulated', 'simulated']
    """
    from rqprice.files.frames import frame_inputs, results_frame

    checked = with_optimal_defaults(frame_inputs(frame, policy=True), len(frame), model)
    return results_frame(simulate_checked(checked, SimulationOptions(cycles, seed)), frame.index)
