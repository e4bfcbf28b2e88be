"""Optimise the price and (R, Q) policy of one item, or of each row of a DataFrame."""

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
    """Base class that stores a solution's item and options, hidden from `vars` and `asdict`."""

    __slots__ = ("_problem",)
    _problem: tuple[Item, Options]

    def __setstate__(self, state: Any) -> None:
        """Restore the attributes when unpickling or copying, although the dataclass is frozen."""
        for part in state if isinstance(state, tuple) else [state]:
            for name, value in (part or {}).items():
                object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class Solution(_SolvedProblem):
    """An optimised (p, R, Q) policy and its expected profit per period, as returned by `solve`.

    Attributes that are undefined, or were not requested, are None.

    Parameters
    ----------
    status, message : str
        "optimal" or "unprofitable"; and a description of any binding constraints and violated model
        assumptions.
    price, order_quantity, reorder_point, z, profit : float
        The paper's p, Q, R, z and π, under the chosen model.
    realized_profit, fill_rate : float
        Expected profit per period under the realized model, and the share of demand met from stock.
        Both are None if the item has `lead_time_noise`.
    accuracy : str
        Whether `realized_profit` and `fill_rate` are "exact" or "approximate".
    sequential_*, delta_*_pct : float, optional
        The same results when the price is chosen before R and Q, and the percentage change from
        each sequential result to the joint result.
    unit_cost_paid : float, optional
        The cost of a unit at this Q, where there are price breaks.
    low_stock_price, low_stock_level, constant_profit, delta_pricing_pct : float, optional
        With stock-dependent pricing: the second price, the stock level at which it starts, the
        profit at the best constant price, and the percentage gain over that profit.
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
    accuracy: str  # Of `realized_profit` and `fill_rate`: "exact" or "approximate".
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
        """A table of the `price` in each inventory state, or None if the price is constant.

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
        """Return the solution as an HTML table, for display in a Jupyter notebook."""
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
    """Find the price p, reorder point R and order quantity Q that maximise expected profit.

    Parameters
    ----------
    item : Item, str, path or mapping
        The item's demand, costs and constraints, in any form that `Item.load` accepts.
    model : {"paper", "realized"}
        The objective: the paper's approximate profit (its equation 1), or the long-run average
        profit that the policy earns in operation.
    method : {"joint", "sequential", "both"}
        Optimise the price jointly with R and Q, or before them, or both ways for comparison.
    algorithm : {"fast", "paper"}
        Use the global optimiser, or the iterative algorithms of the paper's Tables III and V.
    pricing : {"constant", "two-price", "dynamic"}
        Use a single price, a second price when stock is low, or a price for every stock level.

    Returns
    -------
    Solution
        The best policy, and its profit per period.

    Raises
    ------
    InputError
        If the item is invalid, or its constraints conflict.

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
    """Optimise the price and (R, Q) policy of each row of a DataFrame, as `solve` does.

    An invalid or infeasible row is reported in `status` and `message`, and does not affect the
    other rows.

    Parameters
    ----------
    frame : DataFrame
        A column for each field of `Item` that is needed, and for each parameter of a formula. NaN
        means blank.
    model : {"paper", "realized"}
        The objective: the paper's approximate profit (its equation 1), or the long-run average
        profit that the policy earns in operation.
    method : {"joint", "sequential", "both"}
        Optimise the price jointly with R and Q, or before them, or both ways for comparison.
    algorithm : {"fast", "paper"}
        Use the global optimiser, or the iterative algorithms of the paper's Tables III and V.
    pricing : {"constant", "two-price", "dynamic"}
        Use a single price, a second price when stock is low, or a price for every stock level.
    realized : bool
        Under the paper's model, also compute each policy's `realized_profit` and `fill_rate`.

    Returns
    -------
    DataFrame
        One column per attribute of `Solution`, with the same index as `frame`.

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
    """Return the item and the solver options from which `solve` computed `solution`."""
    if not hasattr(solution, "_problem"):
        raise InputError(
            "this Solution has no record of its item; use a Solution returned by solve"
        )
    return solution._problem


def successful(found: dict[str, Any]) -> dict[str, Any]:
    """Return the result record `found`, or raise `InputError` if it is invalid or infeasible."""
    if found["status"] in ("invalid", "infeasible"):
        raise InputError(found["message"])
    return found
