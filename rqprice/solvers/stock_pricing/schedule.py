"""The price schedule of a solved two-price or dynamic policy: a price for each stock state."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Inputs
from rqprice.inputs.parsing import ParsedColumns
from rqprice.solvers.engine import Options, solve_columns
from rqprice.solvers.stock_pricing.problem import PricingProblem
from rqprice.solvers.stock_pricing.solving import dynamic_prices

LEAD_TIME_LEFT = (1.0, 0.5, 0.0)  # At each row of `Dynamic.waiting`, as a share of the lead time.


class PriceSchedule(NamedTuple):
    """A policy's price by stock level and time to delivery, and the best constant price."""

    states: dict[str, Array]  # The columns `stock`, `time_to_delivery` and `price`.
    constant_price: float

    def records(self) -> list[dict[str, Any]]:
        """The schedule as a list of dictionaries with `stock`, `time_to_delivery` and `price`.

        `time_to_delivery` is None where the price does not depend on it.
        """
        rows = zip(*(column.tolist() for column in self.states.values()), strict=True)
        return [
            {name: None if x != x else x for name, x in zip(self.states, row, strict=True)}
            for row in rows
        ]


def price_schedule(result: Mapping[str, Any], inputs: Inputs) -> PriceSchedule:
    """The price in each stock state, for one item solved with two-price or dynamic pricing.

    `result` is the item's result record, and `inputs` are the inputs that produced it. A dynamic
    policy is solved again to recover its prices.
    """
    constant = np.asarray(solve_columns(inputs, 1, Options("realized"))["price"])
    R, Q = int(result["reorder_point"]), int(result["order_quantity"])
    stock = np.arange(1, R + Q + 1)
    time = np.full(R + Q, np.nan)
    if (level := result.get("low_stock_level")) is not None:
        price = np.where(stock <= level, result["low_stock_price"], result["price"])
    elif result["profit"] == result["constant_profit"]:
        price = np.full(R + Q, result["price"])
    else:
        item = ValidatedItems(ParsedColumns(inputs, 1), "realized").item(0)
        problem = PricingProblem.of(item, 0, item.curve(constant)[0])
        best = dynamic_prices(problem, result["profit"], R, Q)
        R, Q = best.reorder_point, best.order_quantity
        waiting = np.tile(np.arange(1, R + 1), len(LEAD_TIME_LEFT))
        stock = np.append(waiting, np.arange(R + 1, R + Q + 1))
        time = np.append(np.repeat(LEAD_TIME_LEFT, R) * problem.lead_time, np.full(Q, np.nan))
        price = np.append(best.waiting[:, 1:], best.prices[R + 1 :])
    states = {"stock": stock, "time_to_delivery": time, "price": price}
    return PriceSchedule(states, float(constant[0]))
