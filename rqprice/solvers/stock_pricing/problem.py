"""The item parameters and demand functions shared by the two-price and dynamic solvers."""

from typing import NamedTuple

from rqprice.compiling import compilable
from rqprice.model.curves import CURVES, best_price_at, curve_at
from rqprice.model.items import Items

# A lower bound on the demand rate, as a share of `empty_rate`, which keeps waiting times finite.
MIN_RATE_SHARE = 1e-7


class PricingProblem(NamedTuple):
    """One item's parameters for stock-dependent pricing, with Poisson demand and lost sales.

    Each customer buys one unit. The arrival rate is the demand curve's value at the current price.
    """

    curve: int
    alpha: float
    beta: float
    order_cost: float
    unit_cost: float
    lead_time: float
    holding_cost: float
    shortage_cost: float
    low_price: float
    high_price: float
    empty_rate: float  # The demand rate in a stock-out: that of the best constant price.

    @classmethod
    def of(cls, items: Items, row: int, empty_rate: float) -> "PricingProblem":
        """The problem for item `row` of `items`, with demand rate `empty_rate` in a stock-out."""
        figures = (float(getattr(items, name)[row]) for name in cls._fields[1:-1])
        return cls._make((list(CURVES).index(items.family.curve.name), *figures, float(empty_rate)))


@compilable
def rate_at(problem: PricingProblem, price: float) -> float:
    """The demand rate at `price`, in customers per period, with a tiny positive lower bound."""
    return max(curve_at(problem.curve, problem, price), MIN_RATE_SHARE * problem.empty_rate)


@compilable
def allowed(problem: PricingProblem, price: float) -> float:
    """Clip `price` to the problem's lower and upper bounds on price."""
    return min(max(price, problem.low_price), problem.high_price)


@compilable
def price_for(problem: PricingProblem, worth: float) -> float:
    """The optimal feasible price when selling a unit has the opportunity cost `worth`.

    It maximises demand rate × (price − unit cost − `worth`).
    """
    return allowed(problem, best_price_at(problem.curve, problem, problem.unit_cost + worth))
