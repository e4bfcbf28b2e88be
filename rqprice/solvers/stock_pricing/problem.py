"""An item as both stock-dependent solvers see it."""

from typing import NamedTuple

from rqprice.compiling import compilable
from rqprice.model.curves import CURVES, best_price_at, curve_at
from rqprice.model.items import Items

TRICKLE = 1e-7  # Of the usual rate. Demand is held above it, so that every wait ends.


class PricingProblem(NamedTuple):
    """Customers come singly, at the curve's rate for the price shown."""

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
    empty_rate: float  # At an empty shelf: the rate at the best constant price.

    @classmethod
    def of(cls, items: Items, row: int, empty_rate: float) -> "PricingProblem":
        """The problem of the item in this row. Customers come to an empty shelf at `empty_rate`."""
        figures = (float(getattr(items, name)[row]) for name in cls._fields[1:-1])
        return cls._make((list(CURVES).index(items.family.curve.name), *figures, float(empty_rate)))


@compilable
def rate_at(problem: PricingProblem, price: float) -> float:
    """The customers who come in a period at this price, which is never quite none."""
    return max(curve_at(problem.curve, problem, price), TRICKLE * problem.empty_rate)


@compilable
def allowed(problem: PricingProblem, price: float) -> float:
    """The nearest price within the limits."""
    return min(max(price, problem.low_price), problem.high_price)


@compilable
def price_for(problem: PricingProblem, worth: float) -> float:
    """The best price for a unit that would be worth so much if it were kept."""
    return allowed(problem, best_price_at(problem.curve, problem, problem.unit_cost + worth))
