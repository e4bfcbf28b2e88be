"""The functions' keywords and docstrings, and the commands' help."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest
from click import Option

import rqprice
from rqprice.api.shop.keywords import FitKeywords, PlanKeywords
from rqprice.api.shop.settings import FIT_KEYWORDS
from rqprice.cli import main
from rqprice.cli.shared.options import FIELD_HEADINGS
from rqprice.files.options import OF_READING
from rqprice.inputs.fields import FIELDS, PLANNER_FIELDS
from tests.oracle import ROOT

COSTS, STOCK, SALES = (ROOT / f"examples/{name}.csv" for name in ("costs", "stock", "sales"))


def test_every_option_and_field_is_a_typed_keyword():
    options = {*FIT_KEYWORDS, *OF_READING}
    assert FitKeywords.__optional_keys__ == options
    assert PlanKeywords.__optional_keys__ == options | PLANNER_FIELDS.keys()
    assert sorted(name for names in FIELD_HEADINGS.values() for name in names) == sorted(FIELDS)


@pytest.mark.parametrize("name", rqprice.__all__)
def test_a_public_docstring_names_its_parameters_and_its_examples_run(name):
    value = getattr(rqprice, name)
    text, is_function = inspect.getdoc(value), inspect.isfunction(value)
    for section in ("Parameters", *["Returns"] * is_function, "Examples"):
        assert f"\n{section}\n{'-' * len(section)}\n" in text
    described = {"Item": FIELDS, "fit": FitKeywords.__optional_keys__}.get(name)
    for parameter in described or (inspect.signature(value).parameters if is_function else ()):
        assert re.search(rf"^[\w*, ]*\b{parameter}\b", text, re.M), parameter
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_a_buyer_meets_the_usual_flags_first(cli):
    text = cli("order", "--help").stdout
    places = [text.index(x) for x in ("--sales FILE", "--review-period X", "--max-order", "y(p)")]
    assert places == sorted(places)
    for name, command in main.commands.items():
        text = cli(name, "--help").stdout
        assert all(x.opts[0] in text for x in command.params if isinstance(x, Option))


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        (["backtest", COSTS, "--every", 52, "--plain"], ["--calendar", "history"]),
        (["backtest", COSTS, "--every", 52], ["--widen", "20%"]),
        (["backtest", ROOT / "tests/data/stored/2/plan.csv"], ["--estimator", "ols"]),
        (["order", COSTS, STOCK], ["--max-price", 3]),
        (["plan", COSTS, "--plain"], ["--promotions", "none"]),
    ],
)
def test_a_flag_that_has_no_effect_is_said_to_have_none(cli, command, flags):
    with_flag, without = (cli(*command, "--sales", SALES, *x) for x in (flags, []))
    assert f"{flags[0]} is not used" in with_flag.stderr
    assert with_flag.stdout == without.stdout and "is not used" not in without.stderr


def test_the_help_loads_no_heavy_library():
    line = [sys.executable, "-X", "importtime", "-m", "rqprice", "--help"]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "click" in log
    assert "numpy" not in log
