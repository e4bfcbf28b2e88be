"""Simulate a two-price policy, and report the estimates next to the exact predictions."""

from typing import Any

import numpy as np

from rqprice.errors import InputError
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Inputs, constant, record
from rqprice.inputs.fields import POLICY, Pricing
from rqprice.inputs.parsing import ParsedColumns
from rqprice.simulation.two_prices import measure
from rqprice.solvers.engine import Options, solve_columns
from rqprice.solvers.simulated import SimulationOptions, beside
from rqprice.solvers.stock_pricing.problem import PricingProblem
from rqprice.solvers.stock_pricing.solving import reject_unsupported_items
from rqprice.solvers.stock_pricing.two_price import TwoPrice, performance

DECISIONS = TwoPrice._fields[1:]


def simulate_two_prices(
    inputs: Inputs, given: dict[str, Any], pricing: Pricing, trial: SimulationOptions
) -> dict[str, Any]:
    """Simulate one item under a two-price policy, and return a record of estimates and predictions.

    `given` holds all of `price`, `low_stock_price`, `low_stock_level`, `reorder_point` and
    `order_quantity`, or none of them, in which case the optimal policy is simulated. Raises
    `InputError` if the policy is incomplete or invalid, or the item is not supported.
    """
    if pricing not in ("constant", "two-price"):
        raise InputError(
            f"pricing is {pricing!r}, but only 'constant' or 'two-price' can be simulated"
        )
    best = record(solve_columns(inputs, 1, Options("realized")), 0)
    if all(given.get(name) is None for name in DECISIONS):
        given = record(solve_columns(inputs, 1, Options("realized", pricing="two-price")), 0)
    for each in (best, given):
        if each.get("status") in ("invalid", "infeasible"):
            raise InputError(each["message"])
    if missing := [name for name in DECISIONS if given.get(name) is None]:
        raise InputError(
            f"a two-price policy also needs {', '.join(missing)}; give all five of its values, "
            "or none to simulate the optimal policy"
        )

    # Validate the low-stock price and level by the rules for a price and a reorder point.
    rules = [
        _checked(inputs, price, level, given["order_quantity"], which)
        for price, level, which in (
            (given["price"], given["reorder_point"], ""),
            (given["low_stock_price"], given["low_stock_level"], "in the low-stock rule, "),
        )
    ]
    (price, R, Q), (low_price, level, _) = (np.ravel(each.policy(slice(1))) for each in rules)
    if R >= Q:
        raise InputError("a two-price policy allows one outstanding order, so R must be under Q")
    item = rules[0].item(0)
    rates = item.curve(np.array([price, low_price, best["price"]]))
    policy = TwoPrice(0.0, price, low_price, int(level), int(R), int(Q))
    predicted = performance(PricingProblem.of(item, 0, rates[2]), policy)._asdict()
    figures = dict(zip(DECISIONS, map(float, policy[1:]), strict=True))
    for name, estimate in measure(item, policy[1:], rates, trial.cycles, trial.seed).items():
        figures |= beside(name, estimate, float(predicted[name]))
    return {"status": "simulated", "message": "", "accuracy": "exact", **figures}


def _checked(inputs: Inputs, price: object, level: object, Q: object, which: str) -> ValidatedItems:
    policy = {name: [constant(x, 1)] for name, x in zip(POLICY, (price, level, Q), strict=True)}
    checked = ValidatedItems(ParsedColumns({**inputs, **policy}, 1), "realized", policy=True)
    reject_unsupported_items(checked, "two-price")
    if checked.problems:
        raise InputError(which + checked.problems[0])
    return checked
