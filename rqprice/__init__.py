"""Choose an item's price, order quantity and reorder point together."""

from importlib import import_module
from typing import TYPE_CHECKING

from rqprice.version import __version__ as __version__

if TYPE_CHECKING:
    from rqprice.api.evaluating import Evaluation, evaluate, evaluate_many
    from rqprice.api.items import Item
    from rqprice.api.plotting import plot
    from rqprice.api.shop.backtesting import backtest
    from rqprice.api.shop.describing import describe
    from rqprice.api.shop.forecasting import forecast
    from rqprice.api.shop.ordering import order
    from rqprice.api.shop.planning import fit, plan
    from rqprice.api.simulating import Simulation, simulate, simulate_many
    from rqprice.api.solving import Solution, solve, solve_many
    from rqprice.api.studying import random_study, sensitivity, sweep
    from rqprice.errors import InputError

__all__ = [
    "Evaluation",
    "InputError",
    "Item",
    "Simulation",
    "Solution",
    "backtest",
    "describe",
    "evaluate",
    "evaluate_many",
    "fit",
    "forecast",
    "order",
    "plan",
    "plot",
    "random_study",
    "sensitivity",
    "simulate",
    "simulate_many",
    "solve",
    "solve_many",
    "sweep",
]

# Public names by defining module. Each module is imported on first use, so that the command line
# starts without loading libraries that it does not need.
_EXPORTS_BY_MODULE = {
    "errors": ["InputError"],
    "api.items": ["Item"],
    "api.plotting": ["plot"],
    "api.solving": ["Solution", "solve", "solve_many"],
    "api.studying": ["random_study", "sensitivity", "sweep"],
    "api.evaluating": ["Evaluation", "evaluate", "evaluate_many"],
    "api.shop.planning": ["fit", "plan"],
    "api.shop.backtesting": ["backtest"],
    "api.shop.describing": ["describe"],
    "api.shop.forecasting": ["forecast"],
    "api.shop.ordering": ["order"],
    "api.simulating": ["Simulation", "simulate", "simulate_many"],
}


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"rqprice.{module}"), name)
    raise AttributeError(f"module 'rqprice' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
