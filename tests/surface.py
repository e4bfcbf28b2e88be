"""What a program can rely on: names, arguments, flags, columns, attrs and files.

`python -m tests.surface > tests/data/released/N.json` records a release.
"""

import dataclasses
import inspect
import json
import tempfile
import typing
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

import rqprice
from rqprice.api.shop.settings import SETTINGS
from rqprice.cli import main
from rqprice.shop.reading.description import ROLES
from rqprice.shop.reading.shop_file import KEYS, SPEC_KEYS

STORED = Path(__file__).parent / "data/stored/1"
ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


def surface():
    return functions() | flags() | frames() | printed() | files()


def functions():
    found = {"names": sorted(rqprice.__all__)}
    for name in rqprice.__all__:
        value = getattr(rqprice, name)
        if dataclasses.is_dataclass(value):
            found[name] = [each.name for each in dataclasses.fields(value) if each.name[0] != "_"]
        elif inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            found[name] = [
                f"{each.name} {each.kind.name} {each.default!r}"
                + (f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else "")
                for place, each in enumerate(parameters)
            ]
            for each in parameters:
                if typing.get_origin(each.annotation) is typing.Unpack:
                    [keywords] = typing.get_args(each.annotation)
                    found[f"keywords of {name}"] = sorted(keywords.__optional_keys__)
    found["keys of a shop file"] = sorted({*KEYS, *SPEC_KEYS, *ROLES, *SETTINGS})
    found |= {f"roles of {kind} in a shop file": roles for kind, roles in ROLES.items()}
    return found


def flags():
    found = {}
    for name, command in main.commands.items():
        given = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        found[f"rqprice {name}"] = sorted(flag for flag in given if flag.startswith("-"))
        found[f"choices of rqprice {name}"] = [
            f"{each.opts[0]} {choice}"
            for each in command.params
            for choice in getattr(each.type, "choices", ())
        ]
    return found


def frames():
    plan, sales = pd.read_csv(STORED / "plan.csv").head(1), EXAMPLES / "sales.csv"
    costs, stock = STORED / "costs.csv", EXAMPLES / "stock.csv"
    shop = (costs, stock, EXAMPLES / "suppliers.csv")
    weekly = {"sales": sales, "review_period": "1 week"}
    results = {
        "solve_many": rqprice.solve_many(plan, model="realized", method="both"),
        "evaluate_many": rqprice.evaluate_many(plan, model="realized"),
        "simulate_many": rqprice.simulate_many(plan, cycles=1000),
        "sweep": rqprice.sweep({"base": "p0", "vary": {"K": [35]}}, realized=True),
        "random_study": rqprice.random_study(n=3),
        "sensitivity": rqprice.sensitivity(n=64),
        "fit": rqprice.fit(sales),
        "fit --group": rqprice.fit(sales, group="category"),
        "forecast": rqprice.forecast(sales),
        "plan": rqprice.plan(costs, sales=sales),
        "plan --group": rqprice.plan(costs, sales=sales, group="category"),
        "plan with suppliers": rqprice.plan(*shop, sales=sales),
        "backtest": rqprice.backtest(plan, sales),
        "backtest --every": rqprice.backtest(costs, sales, every="26 weeks"),
        "backtest --calendar": rqprice.backtest(costs, sales, every="26 weeks", calendar="none"),
        "backtest with suppliers": rqprice.backtest(list(shop), sales, every="26 weeks"),
        "order": rqprice.order(costs, stock, sales=sales),
        "order from a plan": rqprice.order(STORED / "plan.csv", stock),
        "order with suppliers": rqprice.order(*shop, **weekly),
        "order --budget": rqprice.order(*shop, **weekly, budget=9000),
        "order from a shop file": rqprice.order(EXAMPLES / "shop.yaml"),
        "describe": rqprice.describe(*shop, sales=sales),
        "describe a shop file": rqprice.describe(EXAMPLES / "shop.yaml"),
    }
    found = {}
    for name, frame in results.items():
        found[f"columns of {name}"] = list(frame)
        found[f"attrs of {name}"] = sorted(frame.attrs) + [
            f"{attr}[{key}]"
            for attr, value in frame.attrs.items()
            if isinstance(value, dict)
            for key in value
        ]
    return found


def printed():
    """The keys of the JSON record that the commands for a single item print."""
    found = {}
    for command in ("solve p0", "solve p0 --model realized", "simulate p0 --cycles 1000"):
        result = CliRunner().invoke(main, [*command.split(), "--format", "json"])
        [record] = json.loads(result.stdout)
        found[f"keys of {command}"] = list(record)
    return found


def files():
    """What the runner writes. Another test holds results/ to what `reproduce` writes today."""
    found = files_in(ROOT / "results", "reproduce")
    for command in (
        ["sweep", str(STORED / "scenarios.yaml")],
        ["random", "--n", "100", "--sensitivity"],
    ):
        with tempfile.TemporaryDirectory() as out:
            assert CliRunner().invoke(main, [*command, "--out", out]).exit_code == 0
            found |= files_in(Path(out), command[0])
    return found


def files_in(folder, command):
    found = {f"files of {command}": sorted(path.name for path in folder.iterdir())}
    for path in sorted(folder.glob("*.csv")):
        table = pd.read_csv(path)
        found[f"columns of {path.name} from {command}"] = list(table)
        if "Statistic" in table:
            found[f"rows of {path.name} from {command}"] = table["Statistic"].tolist()
    return found


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
