"""Solve one item, or a frame of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rqprice.api.items import (
    DEFAULT_ALGORITHM,
    DEFAULT_METHOD,
    DEFAULT_MODEL,
    DEFAULT_PRICING,
    Item,
    ItemSource,
    chosen_options,
    item_and_options,
    item_inputs,
)
from rqprice.errors import InputError
from rqprice.inputs.fields import Algorithm, Method, Model, Pricing
from rqprice.solvers.engine import Options, solve_columns, solve_one

if TYPE_CHECKING:
    import pandas as pd


class _SolvedProblem:
    """Keeps what was solved in a slot, so that `vars` and `asdict` give only the results."""

    __slots__ = ("_problem",)
    _problem: tuple[Item, Options]

    def __setstate__(self, state: Any) -> None:
        """Restore a pickle or a copy. The default would be refused, as a `Solution` is frozen."""
        for part in state if isinstance(state, tuple) else [state]:
            for name, value in (part or {}).items():
                object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class Solution(_SolvedProblem):
    """A policy and its profit per period, as `solve` returns it.

    What is undefined, or was not asked for, is None.

    Parameters
    ----------
    status, message : str
        "optimal" or "unprofitable"; and the limits that bind, with any assumption that fails.
    price, order_quantity, reorder_point, z, profit : float
        The paper's p, Q, R, z and π, under the chosen model.
    realized_profit, fill_rate : float
        What the policy really earns, and the share of demand that it meets from stock. They are
        None under `lead_time_noise`.
    accuracy : str
        Whether those two are "exact" or "approximate".
    sequential_*, delta_*_pct : float, optional
        The same figures when the price is chosen first, and the joint ones' change from them.
    unit_cost_paid : float, optional
        The cost of a unit at this Q, where there are price breaks.
    low_stock_price, low_stock_level, constant_profit, delta_pricing_pct : float, optional
        Where prices follow the stock: the second price and the stock at which it starts, the
        profit at one price, and the gain over that.
    mu : float, optional
        The mean of the noise per period that `lead_time_noise` implies.

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> best = rqprice.solve(item, model="realized")
    >>> best.profit > best.sequential_profit
    True
    """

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
    mu: float | None = None

    @property
    def price_schedule(self) -> "pd.DataFrame | None":
        """The `price` in each state, where prices follow the stock; otherwise None.

        A state is the `stock` on hand and the `time_to_delivery` of an open order. That time is
        NaN if no order is open, or if the price does not depend on it. Dynamic prices change
        continuously while an order is open, and are given for the start, the middle and the end of
        the lead time.
        """
        if self.constant_profit is None:
            return None

        import pandas as pd

        from rqprice.solvers.stock_pricing.schedule import price_schedule

        return pd.DataFrame(price_schedule(vars(self), item_inputs(solved_problem(self)[0])).states)

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        from rqprice.display.rendering import render
        from rqprice.display.solution_tables import solution_table

        method = "" if self.sequential_price is None else "both"
        return render([solution_table(vars(self), "", method)], "html")


def solve(
    item: ItemSource,
    *,
    model: Model = DEFAULT_MODEL,
    method: Method = DEFAULT_METHOD,
    algorithm: Algorithm = DEFAULT_ALGORITHM,
    pricing: Pricing = DEFAULT_PRICING,
) -> Solution:
    """Choose an item's price p, order quantity Q and reorder point R.

    Parameters
    ----------
    item : Item, str, path or mapping
        Its demand, costs and limits, or anything that `Item.load` takes.
    model : {"paper", "realized"}
        Maximise the profit by the paper's equation 1, or what a policy really earns.
    method : {"joint", "sequential", "both"}
        Choose the price with R and Q, before them, or both ways so as to compare the two.
    algorithm : {"fast", "paper"}
        The global solver, or the paper's Tables III and V step by step.
    pricing : {"constant", "two-price", "dynamic"}
        One price, a second one at low stock, or one for every level of stock.

    Returns
    -------
    Solution
        The best policy, and its profit per period.

    Raises
    ------
    InputError
        If the item is invalid, or its limits conflict.

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> best = rqprice.solve(item, model="realized")
    >>> round(best.price, 2), best.reorder_point, best.order_quantity
    (7.78, 19.0, 54.0)
    """
    item, stated = item_and_options(item)
    options = Options(
        **chosen_options(stated, model=model, method=method, algorithm=algorithm, pricing=pricing)
    )
    solution = Solution(**successful(solve_one(item_inputs(item), options, "model='realized'")))
    object.__setattr__(solution, "_problem", (item, options))
    return solution


def solve_many(
    frame: "pd.DataFrame",
    *,
    model: Model = "paper",
    method: Method = "joint",
    algorithm: Algorithm = "fast",
    realized: bool = False,
    pricing: Pricing = "constant",
) -> "pd.DataFrame":
    """Solve a row per item. A bad row gets a `status` and a `message`, and spares the rest.

    Parameters
    ----------
    frame : DataFrame
        A column for each field of `Item` that is needed, and for each parameter of a formula. NaN
        means blank.
    model : {"paper", "realized"}
        Maximise the profit by the paper's equation 1, or what a policy really earns.
    method : {"joint", "sequential", "both"}
        Choose the price with R and Q, before them, or both ways so as to compare the two.
    algorithm : {"fast", "paper"}
        The global solver, or the paper's Tables III and V step by step.
    pricing : {"constant", "two-price", "dynamic"}
        One price, a second one at low stock, or one for every level of stock.
    realized : bool
        Under the paper's model, add what each policy really earns and serves.

    Returns
    -------
    DataFrame
        The figures of a `Solution` for each row, under the same index.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> items = pd.DataFrame({"demand": "counts", "alpha": [360, 720], "beta": 2, **costs})
    >>> rqprice.solve_many(items, model="realized")["order_quantity"].tolist()
    [54.0, 82.0]
    """
    from rqprice.files.frames import frame_inputs, results_frame

    options = Options(model, method, algorithm, realized, pricing)
    return results_frame(solve_columns(frame_inputs(frame), len(frame), options), frame.index)


def solved_problem(solution: Solution) -> tuple[Item, Options]:
    """The item and the options that a solution came from."""
    if not hasattr(solution, "_problem"):
        raise InputError("this Solution does not know its item; use one that solve returned")
    return solution._problem


def successful(found: dict[str, Any]) -> dict[str, Any]:
    """The record of a batch of one, unless it failed."""
    if found["status"] in ("invalid", "infeasible"):
        raise InputError(found["message"])
    return found
