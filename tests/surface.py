"""What a program can rely on: names, arguments, flags and columns.

`python -m tests.surface > tests/data/released/N.json` records a release.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import pandas as pd

import rqprice
from rqprice.cli import main

STORED = Path(__file__).parent / "data/stored/1"
EXAMPLES = Path(__file__).parents[1] / "examples"


def surface():
    found = {"names": sorted(rqprice.__all__)}
    for name in rqprice.__all__:
        value = getattr(rqprice, name)
        if dataclasses.is_dataclass(value):
            found[name] = [each.name for each in dataclasses.fields(value) if each.name[0] != "_"]
        elif inspect.isfunction(value):
            found[name] = [
                f"{each.name} {each.kind.name} {each.default!r}"
                + (f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else "")
                for place, each in enumerate(inspect.signature(value).parameters.values())
            ]
    for name, command in main.commands.items():
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        found[f"rqprice {name}"] = sorted(flag for flag in flags if flag.startswith("-"))

    plan, sales = pd.read_csv(STORED / "plan.csv").head(1), EXAMPLES / "sales.csv"
    costs, stock = STORED / "costs.csv", EXAMPLES / "stock.csv"
    frames = {
        "solve_many": rqprice.solve_many(plan, model="realized", method="both"),
        "evaluate_many": rqprice.evaluate_many(plan, model="realized"),
        "simulate_many": rqprice.simulate_many(plan, cycles=1000),
        "fit": rqprice.fit(sales),
        "plan": rqprice.plan(costs, sales=sales),
        "backtest": rqprice.backtest(plan, sales),
        "backtest --every": rqprice.backtest(costs, sales, every="26 weeks"),
        "backtest --calendar": rqprice.backtest(costs, sales, every="26 weeks", calendar="none"),
        "order": rqprice.order(costs, stock, sales=sales),
        "order from a plan": rqprice.order(STORED / "plan.csv", stock),
    }
    for name, frame in frames.items():
        found |= {f"columns of {name}": list(frame), f"attrs of {name}": sorted(frame.attrs)}
    return found


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
