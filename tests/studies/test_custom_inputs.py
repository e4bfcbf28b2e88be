"""How custom curves, noise and parameters are read, refused, varied and recorded."""

import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqprice
from rqprice import InputError, Item
from rqprice.studies.scenario_files import experiments_in, run_record
from tests.oracle import P0, P0_MULTIPLICATIVE

LOGIT = """\
name: logit
base:
  base: p0-multiplicative
  curve: alpha / (1 + exp(beta * (p - midpoint)))
  parameters: {midpoint: 6.5}
  alpha: 1
  beta: 1.2
"""


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ("__import__('os').getcwd()", "other than arithmetic at character 1"),
        ("open('x')", "unknown function 'open'"),
        ("p.real", "other than arithmetic"),
        ("[x for x in (1, 2)]", "other than arithmetic"),
        ("27 - 'a' * p", "other than arithmetic at character 6"),
        ("27 - p ^ 2", r"write a power as \*\*"),
        ("np.exp(-p)", "name alone"),
        ("expo(-p)", "did you mean 'exp'"),
        ("exp(-p, 2)", "it takes 1"),
        ("α - (β * p", "character 5.*never closed"),
        ("27 - 3.5 p", "cannot be read at character"),
        ("27 - p *", "at its end"),
        ("exp(-p / lambda)", "reserved word"),
        ("p + " * 300 + "1", "limit of 1,000 characters"),
        ("-" * 900 + "p", "60 levels"),
        ("(" * 400 + "p" + ")" * 400, "nested"),
        ("alpa - beta * p", "unknown name 'alpa'; did you mean 'alpha'"),
        ("27 - price", "did you mean 'p'"),
        ("sigma - p", "missing sigma"),
        ("linar", "did you mean 'linear'"),
        ("9 ** 9 ** 9 ** 9 - p", "not finite"),
        ("1 + p", "rises from 4 to"),
        ("20 - p + 3 * (p > 6)", r"rises .* between the prices 5\.\d+ and 6\."),
        ("2 - p", r"negative \(-1\) at a price of 3"),
        ("5 + sqrt(8 - p)", r"not finite \(nan\) at a price of 8"),
        ("100 * exp(-p / 2)", "additive noise sells at any price.*max_price"),
        ("20 * (1 - tanh(p - 6))", "additive noise sells at any price"),
        ({4: 10, 5: 12, 8: 0}, "rises from 10 to 12 between the prices 4 and 5"),
        ({4: 10, 8: -1}, "negative number in its entry for 8"),
        ({4: 10}, "at least two"),
        ({4: 10, 5: "many"}, "entry for '5'"),
        ({1: 10, 2: 5}, "no price covers the cost"),
        (stats.weibull_min(3, scale=8), "pass its method sf"),
        ([13, 10], "must be a curve's name"),
        (lambda p: p[:1], "one demand for each price"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_a_bad_curve_is_named(curve, words):
    with pytest.raises(InputError, match=words):
        rqprice.solve(Item(**P0, curve=curve))


@pytest.mark.parametrize("curve", ["27 / p", "27 / sqrt(p)", "1e-6 + exp(-p)"])
def test_a_margin_that_rises_without_end_needs_a_highest_price(curve):
    with pytest.raises(InputError, match="no maximum; set max_price"):
        rqprice.solve(Item(**P0_MULTIPLICATIVE, curve=curve))
    assert rqprice.solve(Item(**P0_MULTIPLICATIVE, curve=curve, max_price=9)).price <= 9


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"lead_time_noise": {5: 0.5, 10: 0.3}}, "sum to 0.8"),
        ({"lead_time_noise": {5: 1.5, 10: -0.5}}, "negative probability for 10"),
        ({"lead_time_noise": "cauchy(13, 2)"}, "no finite mean"),
        ({"lead_time_noise": stats.pareto(0.9)}, "no finite mean"),
        ({"lead_time_noise": "norm(13, -2)"}, "outside the range"),
        ({"lead_time_noise": "norm(-13, 2)"}, "mean is -13"),
        ({"lead_time_noise": "normal(13, 2)"}, "did you mean 'norm'"),
        ({"lead_time_noise": "describe(13)"}, "no distribution 'describe'"),
        ({"lead_time_noise": "lognorm(scale=13)"}, r"lognorm\(s, loc=0, scale=1\)"),
        ({"lead_time_noise": "norm(13, loc=2)"}, "SciPy's arguments"),
        ({"lead_time_noise": "norm(p, 2)"}, "cannot depend on the price"),
        ({"lead_time_noise": "norm(open('x'))"}, "unknown function"),
        ({"lead_time_noise": "uniform"}, "not a distribution"),
        ({"lead_time_noise": "randint(0, 1e9)"}, "more than 65,536 values"),
        ({"lead_time_noise": stats.gamma}, "needs its arguments"),
        ({"lead_time_noise": "expon(9)", "min_fill_rate": 0.9}, "no fill rate"),
        ({"lead_time_noise": "expon(9)", "lead_time": 0}, "lead_time is 0"),
        ({"lead_time_noise": "expon(9)", "demand": "counts"}, "no separate noise"),
        (
            {"curve": "a - p", "parameters": {"a": 9, "top": 1}},
            "no formula uses the parameter 'top'",
        ),
        ({"curve": "levl - p", "parameters": {"level": 9}}, "'level'; did you mean 'levl'"),
        ({"curve": "a - b * p", "parameters": {"a": 9, "b": 1}}, "the field shortage_cost"),
        ({"lead_time_noise": stats.Normal}, "is a class"),
        ({"curve": "where(p < 5, 50, 40 * (p > 6))", "max_price": 10}, "rises from 0 to 40"),
        ({"curve": "z - p", "parameters": {"z": 9}}, "reserved"),
        ({"curve": "a - p", "parameters": {"a": "nine"}}, "a is 'nine'"),
        ({"curve": {4: 13, 8: 0}, "fixed_price": 3.5}, "first price of the curve's table"),
    ],
)
def test_bad_noise_and_parameters_are_named(fields, words):
    with pytest.raises(InputError, match=words):
        rqprice.solve(Item(**P0 | fields))


def test_what_needs_a_process_or_a_closed_form_says_so():
    noisy = Item(**P0, lead_time_noise="uniform(0, 27)")
    for call in (rqprice.simulate, lambda item: rqprice.solve(item, model="realized")):
        with pytest.raises(InputError, match="does not say how demand arrives"):
            call(noisy)
    curved = Item(**P0 | {"demand": "counts"}, curve="27 - 3 * p")
    with pytest.raises(InputError, match="needs a built-in curve"):
        rqprice.solve(curved, model="realized", pricing="two-price")
    with pytest.raises(InputError, match="covers only"):
        rqprice.solve(curved, algorithm="paper")
    with pytest.raises(InputError, match="table starts at a price of 4"):
        rqprice.evaluate(Item(**P0, curve={4: 13, 8: 0}), 3.5, 30, 60)
    planned = rqprice.plan(pd.DataFrame([P0 | {"curve": "27 - 3 * p"}]))
    assert planned["status"][0] == "invalid" and "choose from linear" in planned["message"][0]


@pytest.mark.parametrize("error", [ValueError, ZeroDivisionError])
def test_an_exception_in_the_users_function_keeps_its_traceback(error):
    def broken_curve(p):
        raise error("my own words")

    for call in (rqprice.solve, lambda item: rqprice.sweep({"base": item})):
        with pytest.raises(error, match="my own words") as caught:
            call(Item(**P0, curve=broken_curve))
        assert caught.type is error
        assert traceback.extract_tb(caught.tb)[-1].name == "broken_curve"


def test_in_a_batch_only_the_affected_rows_are_invalid():
    rows = [
        {"curve": "27 - slope * p", "slope": 3.5},
        {"curve": "27 - slope * p", "slope": -1},
        {"curve": "27 - slope * p"},
        {"curve": "27 - (p"},
        {"curve": "27 - slope * p", "parameters": {"slope": 3.5}},
        {"lead_time_noise": "t(df, 13)", "df": 1},
        {"lead_time_noise": {5: 0.5}},
        {"lead_time_noise": "poisson(13.5)"},
        {},
    ]
    found = rqprice.solve_many(pd.DataFrame([P0 | row for row in rows]))
    assert np.flatnonzero(found["status"] == "optimal").tolist() == [0, 4, 7, 8]
    assert found["profit"].dropna().tolist() == pytest.approx([found["profit"][8]] * 4)
    assert found["message"][2] == "missing slope" and found["message"][8] == ""
    swept = rqprice.sweep({"base": "p0", "vary": {"curve": ["27 - (p", "27 - 3.5 * p"]}})
    assert swept["status"].tolist() == ["optimal", "invalid", "optimal"]


@pytest.mark.parametrize(
    "design",
    [
        "vary: {midpoint: [6, 7], curve: [power, {4: 1, 9: 0}, max(0, 2 - p / 5) / 2]}",
        "grid: {midpoint: {from: 6, to: 8, steps: 3}, lead_time_noise: [uniform(70, 70), "
        "lognorm(s=0.3, scale=mu * L), {90: 0.75, 150: 0.25}]}",
        "n: 16\ndraw: {midpoint: N(6.5, 0.3), K: U(35, 55)}",
    ],
    ids=["vary", "grid", "draw"],
)
def test_a_run_with_custom_models_is_tabulated_plotted_and_repeated(cli, write, design):
    cli("sweep", write("logit.yaml", LOGIT + design), "--plot", "logit.png")
    first = pd.read_csv("results/logit.csv")
    assert first["profit"].notna().all() and first["midpoint"].nunique() > 2
    assert "midpoint" in Path("results/logit.tex").read_text()
    cli("sweep", "results/logit-run.yaml", "--out", "again")
    pd.testing.assert_frame_equal(pd.read_csv("again/logit.csv"), first)
    assert rqprice.evaluate_many(first)["profit"].tolist() == pytest.approx(
        first["profit"].tolist()
    )


def test_the_results_show_the_mean_that_the_noise_implies(records):
    noise = "lognorm(s=0.3, scale=mu * L)"
    rows = rqprice.sweep({"base": P0 | {"lead_time_noise": noise}, "vary": {"mu": [6]}})
    assert rows["input_mu"].tolist() == [4.5, 6]
    assert rows["mu"].tolist() == pytest.approx(np.exp(0.3**2 / 2) * np.array([4.5, 6]))
    [found] = records("solve", "p0", "--lead-time-noise", "uniform(0, 30)")
    assert found["mu"] == 5 and found["realized_profit"] is None


def test_sobol_indices_cover_parameters():
    base = P0 | {"curve": "27 - slope * p + 0 * idle"}
    draw = {"slope": "U(3, 4)", "idle": "U(0, 1)"}
    indices = rqprice.sensitivity({"base": base, "draw": draw}).query("output == 'profit'")
    assert indices["total_order"].tolist() == pytest.approx([1, 0], abs=0.02)


def test_a_parameter_may_be_spelt_like_a_symbol_in_another_case():
    base = P0 | {"curve": "27 - k * p", "parameters": {"k": 3}}
    rows = rqprice.sweep({"base": base, "vary": {"k": [3.5], "K": [35]}})
    assert rows[["k", "order_cost"]].to_numpy().tolist() == [[3, 45], [3.5, 45], [3, 35]]
    assert rows["profit"][1] == pytest.approx(rqprice.solve(Item(**P0)).profit)


def test_a_change_that_no_formula_uses_is_pointed_out(cli, write):
    text = "base: {base: p0, curve: {4: 13, 8: 0}}\nvary: {beta: [3]}"
    assert "changing beta has no effect" in cli("sweep", write("a.yaml", text)).stderr
    unused = write("b.yaml", "base: {base: p0, parameters: {top: 9}}")
    assert "no formula uses the parameter 'top'" in cli("sweep", unused, code=2).stderr
    text = "base: {base: p0, lead_time_noise: expon(0, 13)}\nvary: {L: [1]}"
    assert "also changes mean demand" in cli("sweep", write("c.yaml", text)).stderr
    flags = "--lead-time-noise", "{5: 0.3333, 9: 0.3333, 20: 0.3333}", "--mu", 9
    assert "--mu is not used" in cli("solve", "p0", *flags).stderr
    assert "NAME=NUMBER" in cli("solve", "p0", "--parameter", "top", code=2).stderr


def test_a_functions_default_is_kept_with_a_warning(caplog):
    best = rqprice.solve(Item(**P0 | {"beta": 1}, curve=lambda p, beta=3.5: 27 - beta * p))
    assert best.profit == pytest.approx(rqprice.solve(Item(**P0, curve="27 − 3.5 × p")).profit)
    assert "keeps its own default for beta" in caplog.text


def test_a_long_table_and_a_series_are_tables(cli, write):
    sales = pd.Series(np.random.default_rng(0).poisson(300, 5000)).value_counts(normalize=True)
    rows = rqprice.sweep({"base": P0 | {"lead_time_noise": sales}})
    assert rows["mu"][0] == pytest.approx(sales @ sales.index / 3)
    experiments = experiments_in({"base": P0 | {"lead_time_noise": sales.to_dict()}}, "long")
    assert (
        f"{len(sales)} values" in cli("sweep", write("long.yaml", run_record(experiments))).stdout
    )
    assert pd.read_csv("results/long.csv")["profit"][0] == pytest.approx(rows["profit"][0])


def test_the_record_of_a_python_function_says_that_it_cannot_be_repeated(cli, write):
    record = run_record(experiments_in({"base": P0 | {"curve": lambda p: 27 - 3 * p}}, "own"))
    assert b"cannot be repeated" in record.splitlines()[0]
    assert "cannot be repeated" in cli("sweep", write("own.yaml", record), code=2).stderr


def test_the_command_simulates_the_table_that_a_sweep_wrote(cli, write, records):
    text = """
    model: realized
    base: {demand: counts, curve: 27 - s * p, unmet: backordered, K: 45, c: 3, L: 3, h: 0.2}
    grid: {s: [3, 3.5], backorder_cost: [0.5]}
    """
    cli("sweep", write("own.yaml", text))
    runs = records("simulate", "results/own.csv", "--cycles", 1000)
    expected = pd.read_csv("results/own.csv")["profit"].tolist()
    assert [run["predicted_profit"] for run in runs] == pytest.approx(expected)


def test_a_formula_under_the_papers_model_loads_no_compiler(write):
    script = (
        "import sys, rqprice\n"
        f"rqprice.sweep({str(write('a.yaml', LOGIT + 'draw: {midpoint: U(6, 8)}'))!r})\n"
        f"rqprice.solve(rqprice.Item(**{P0}, curve='27 - 3 * p'))\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
