"""Compute the expected profit and service level of a given (p, R, Q) policy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rqprice.api.items import (
    DEFAULT_MODEL,
    ItemSource,
    chosen_options,
    item_and_options,
    item_inputs,
)
from rqprice.api.solving import successful
from rqprice.inputs.columns import record
from rqprice.inputs.fields import Model
from rqprice.solvers.evaluation import evaluate_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The expected profit per period and service level of a policy, as returned by `evaluate`.

    Parameters
    ----------
    status, message : str
        The status "evaluated", and a description of any model assumption that is violated.
    profit, realized_profit : float
        Expected profit per period under the chosen model, and under the realized model. The results
        below come from the realized model, except for those named `paper_…`.
    sales_margin, ordering_charge, holding_charge, shortage_charge : float
        Gross margin, and ordering, holding and shortage costs, all per period. The shortage cost
        includes any `backorder_cost`.
    fill_rate, mean_stock, orders_per_period : float
        The share of demand met from stock, the mean stock on hand, and the order frequency.
    accuracy : str
        Whether the realized model's results are "exact" or "approximate".
    unit_cost_paid : float, optional
        The cost of a unit at this Q, where there are price breaks.
    mu : float, optional
        The mean of the noise per period that `lead_time_noise` implies. With that field there are
        no realized results.
    paper_sales_margin, paper_ordering_charge, paper_holding_charge, paper_shortage_charge : float
        Under the paper's model, the terms of its equation 1: (p − c)ν, Kν/Q, h(Q/2 + R − νL) and
        E[S]·(bν/Q + h). The first minus the other three is `profit`.

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> rqprice.evaluate(item, 6, 30, 60, model="realized").accuracy
    'exact'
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
    mu: float | None = None
    paper_sales_margin: float | None = None
    paper_ordering_charge: float | None = None
    paper_holding_charge: float | None = None
    paper_shortage_charge: float | None = None


def evaluate(
    item: ItemSource,
    price: float,
    reorder_point: float,
    order_quantity: float,
    *,
    model: Model = DEFAULT_MODEL,
) -> Evaluation:
    """Compute the expected profit per period and service level of the policy (p, R, Q).

    The policy is evaluated even if it violates the item's constraints. Under periodic review,
    however, an order of several times Q is capped at what `max_order` and `max_cover` allow.

    Parameters
    ----------
    item : Item, str, path or mapping
        The item's demand and costs, in any form that `Item.load` accepts.
    price, reorder_point, order_quantity : float
        Sell at p, and order Q whenever stock plus open orders is at or below R.
    model : {"paper", "realized"}
        The model used to compute `profit`.

    Returns
    -------
    Evaluation
        Expected profit, its components, the fill rate and the mean stock.

    Examples
    --------
    >>> import rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> item = rqprice.Item(demand="counts", alpha=360, beta=2, **costs)
    >>> round(rqprice.evaluate(item, 6, 30, 60, model="realized").fill_rate, 3)
    0.965
    """
    item, stated = item_and_options(item)
    model = chosen_options(stated, model=model)["model"]
    inputs = item_inputs(
        item, price=price, reorder_point=reorder_point, order_quantity=order_quantity
    )
    return Evaluation(**successful(record(evaluate_columns(inputs, 1, model), 0)))


def evaluate_many(frame: "pd.DataFrame", *, model: Model = "paper") -> "pd.DataFrame":
    """Evaluate the (p, R, Q) policy in each row of a DataFrame, as `evaluate` does for one item.

    Parameters
    ----------
    frame : DataFrame
        One row per item, with the fields of `Item` and the columns `price`, `reorder_point` and
        `order_quantity`. The output of `plan` is accepted.
    model : {"paper", "realized"}
        The model used to compute `profit`.

    Returns
    -------
    DataFrame
        One column per attribute of `Evaluation`, with the same index as `frame`.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> costs = {"order_cost": 45, "unit_cost": 3, "lead_time": 3, "holding_cost": 0.2}
    >>> items = pd.DataFrame({"demand": "counts", "alpha": [360, 720], "beta": 2, **costs})
    >>> policies = items.assign(price=6, reorder_point=30, order_quantity=60)
    >>> rqprice.evaluate_many(policies, model="realized")["fill_rate"].round(2).tolist()
    [0.96, 0.67]
    """
    from rqprice.files.frames import frame_inputs, results_frame

    return results_frame(
        evaluate_columns(frame_inputs(frame, policy=True), len(frame), model), frame.index
    )
