import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import rqprice
from rqprice.cli import run_reproduction
from rqprice.studies import comparison
from tests.oracle import P0

ITEM = "demand: additive\nalpha: 27\nbeta: 3.5\nmu: 4.5\nK: 45\nc: 3\nL: 3\nh: 0.2\nb: 3.5\n"


def study(*lines):
    return "experiments:\n  - base: p0\n" + "".join(f"    {line}\n" for line in lines)


def test_reproduce_matches_the_paper_and_says_so_before_any_further_study(cli, monkeypatch):
    def stop(_):
        raise rqprice.InputError("stopped")

    failing = replace(run_reproduction.FURTHER_STUDIES[1], answer=stop)
    monkeypatch.setattr(run_reproduction, "FURTHER_STUDIES", [failing])
    monkeypatch.setattr(run_reproduction, "_png", lambda _: b"")
    printed = cli("reproduce", code=2).stdout.strip()
    assert printed.startswith("additive: joint solution")
    assert "multiplicative: joint against sequential" in printed
    assert printed.splitlines()[-1].startswith("Reproduced: 578 of 580")
    assert pd.read_csv("results/additive-gains.csv")["Δπ"].iloc[-1] == 3.08
    assert pd.read_csv("results/multiplicative-gains.csv")["Δπ"].iloc[-1] == 4.33
    assert {"additive.tex", "comparison.md"} < {path.name for path in Path("results").iterdir()}


def test_a_q_near_zero_is_explained_and_has_no_percentage(cli, write):
    write("a.yaml", "base: {base: p0, b: 10}\nmodel: realized\nvary: {review_period: [1, 8]}")
    assert "P2: a Q near 0 means that every review orders up to" in cli("sweep", "a.yaml").stdout
    changes = pd.read_csv("results/a.csv")["delta_order_quantity_pct"]
    assert changes.isna().tolist() == [False, False, True]


def test_rounding_error_does_not_reach_the_digits_that_results_keep():
    alphas = [27 * (1 + k * 2e-16) for k in range(1, 6)]
    base = {"base": "p0-multiplicative", "lead_time_sd": 2}
    rows = rqprice.sweep({"base": base, "model": "realized", "vary": {"alpha": alphas}})
    for name in ("order_quantity", "sequential_order_quantity", "delta_order_quantity_pct"):
        assert rows[name].max() - rows[name].min() < 5e-4


def test_random_leads_with_the_median_and_prints_an_interval_as_one(cli):
    printed = cli("random", "--n", 1000).stdout
    lead = " ".join(printed.split("\n\n")[0].split())
    assert lead.endswith("is 2.22%; the paper reports a mean of 4.97%.")
    assert "2.05 to 2.47" in printed
    summary = pd.read_csv("results/random-summary.csv").set_index("Statistic")["%"]
    assert summary["95% interval of the median Δπ, to"] == 2.47


def test_reproduce_fails_on_a_new_miss(cli, monkeypatch):
    monkeypatch.setattr(run_reproduction, "FURTHER_STUDIES", ())
    monkeypatch.setattr(run_reproduction, "_png", lambda _: b"")
    monkeypatch.setattr(comparison, "KNOWN_MISSES", set())
    assert "2 cells differ" in cli("reproduce", code=1).stderr


def test_random_is_seeded_and_near_the_known_statistics(cli, records):
    assert records("random", "--n", 5) == records("random", "--n", 9)[:5]
    assert records("random", "--n", 5) != records("random", "--n", 5, "--seed", 1)
    assert "4.97" in cli("random", "--n", 100_000).stdout
    summary = pd.read_csv("results/random-summary.csv").set_index("Statistic")["%"]
    assert summary["median Δπ"] == pytest.approx(2.28, abs=0.05)
    assert summary["gain in total profit, over all draws"] == pytest.approx(2.44, abs=0.05)


def test_vary_grid_and_draw(records, write):
    def run(line):
        return [
            (r["beta"], r["order_cost"])
            for r in records("sweep", write("s.yaml", study(line, "n: 20")))
        ]

    assert run("vary: {beta: [3, 4], K: [1e1]}") == [(3.5, 45), (3, 45), (4, 45), (3.5, 10)]
    assert run("grid: {beta: [3, 4], K: [10, 20]}") == [(3, 10), (3, 20), (4, 10), (4, 20)]
    assert all(3 < beta < 4 and K == 45 for beta, K in run("draw: {beta: U(3, 4)}"))


def test_one_bad_scenario_spares_the_rest(records, write):
    found = records("sweep", write("s.yaml", study("vary: {c: [9, 2]}")), code=1)
    assert [row["status"] for row in found] == ["optimal", "invalid", "optimal"]
    assert found[1]["profit"] is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (study("vary: {betta: [3]}"), "did you mean 'beta'"),
        (study("vary: {beta: [3], beta: [4]}"), "'beta' is repeated"),
        (study("vary: {K: [3], order_cost: [4]}"), "both set order_cost"),
        (study("vary: {K: [.nan]}"), "order_cost is '.nan'"),
        (
            study("vary: {K: [40, -3]}"),
            "order_cost is '-3', but must be a finite number at least 0",
        ),
        (study("vary: {K: [1,000, 2,000]}"), "one number or two"),
        (study("draw:", "  beta: U(4, 3)"), "write U(3, 4)"),
        (
            study("draw: {K: N(45, -5)}"),
            "order_cost is 'N(45, -5)'; write plain numbers in the form",
        ),
        (study("draw: {K: Tri(3, 1, 5)}"), "as Tri(35, 45, 60)"),
        (study("draw: {h: LogN(0, 1)}"), "LogN(median, sigma) with both above 0"),
        (study("draw: {K: N(-90, 5)}"), "must be at least 0, which almost no draw"),
        (study("draw: {K: Beta(1, 2)}"), "write U(low, high), N(mean, sd)"),
        (study("draw: {K: U(-1, 2)}"), "at least 0"),
        (study("draw: {unmet: U(1, 2)}"), "list the values"),
        (study("draw: {K: [40, -1]}"), "at least 0"),
        (study("vary: {K: N(45, 5)}"), "put a distribution under draw"),
        (study("vary: {K: {from: 1, to: 2}}"), "order_cost: 'steps' is missing (a valid range is"),
        ("bsae: p0\nvary: {K: [1]}", "did you mean 'base'"),
        (study("vary: {K: {from: 1, to: 2, step: 3}}"), "did you mean 'steps'"),
        (study("vary: {K: {from: 0, to: 2, steps: 3, scale: log}}"), "'to' must both be above 0"),
        (study("vary: {K: {from: 1, to: 2, steps: 1e9}}"), "past the limit of 1,000,000"),
        (study("grid: {K: {from: 1, to: 2, steps: 1e300}}"), "past the limit of 1,000,000"),
        (study("draw: {K: U(1, 2)}", "n: 3e5", "sensitivity: yes"), "the Sobol-index samples"),
        (study("vary: {K: [1]}", "sensitivity: true"), "sensitivity needs distributions"),
        (study("draw: {K: U(1, 2)}", "sampling: sobel"), "did you mean 'sobol'"),
        (study("draw: {c: U(2, 9)}", "sensitivity: true"), "too many to leave out"),
        (study("name: ../up"), "names files in the output folder"),
        (study("draw: {beta: 'U(3, 4)'}", "n: 1e9"), "past the limit of 1,000,000"),
        (study("grid:", *(f"  {k}: {list(range(1, 99))}" for k in "KcLhb")), "past the limit"),
        (study("model: real"), "did you mean 'realized'"),
        (study("vary: {K: [1]}", "grid: {K: [1]}"), "both vary and grid"),
        (study("name: a") + "  - {name: A, base: p0}", "share files"),
        ("base: {base: p0-multiplicative, beta: 1}", "set max_price"),
        ("base: {base: p0, c: 8}", "a price of 7.71429"),
        ("base: !!python/object/apply:os.getcwd []", "is not allowed"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "expands past",
        ),
        ("base: " + "[" * 30 + "]" * 30, "nests past"),
        ("base: &a [*a]", "contains itself"),
        ("#" * 1_000_001, "over the limit"),
        ("experiments:\n\t- name: a", "not tabs"),
        ("", "found nothing"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_scenario_files(cli, write, text, words):
    Path("results").mkdir()
    earlier = write("results/s.csv", "earlier")
    message = cli("sweep", write("s.yaml", text).name, code=2).stderr
    assert message.startswith("Error: s.yaml: ")
    assert words in message
    assert (list(earlier.parent.iterdir()), earlier.read_text()) == ([earlier], "earlier")


def test_a_missing_file(cli):
    assert "nope.yaml: no such file" in cli("sweep", "nope.yaml", code=2).stderr


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ITEM, "utf-8-sig"),
        (ITEM, "utf-16"),
        (ITEM, "utf-16-le"),
        (ITEM + "# café\n", "cp1252"),
        (ITEM.upper(), "utf-8"),
        (ITEM.replace("45", "4.5e1").replace("alpha", "α").replace("mu", "µ"), "utf-8"),
        (ITEM.replace("27", "027"), "utf-8"),
        ("<<: {beta: 9, K: 45}\nbase: p0\nbeta: 3,5", "utf-8"),
    ],
)
def test_files_as_people_type_them(records, write, text, encoding):
    assert records("solve", write("item.yaml", text, encoding)) == records("solve", "p0")


def test_solve_takes_flags_over_a_file(records, write):
    flags = [
        word
        for name, value in (P0 | {"beta": 4}).items()
        for word in (f"--{name.replace('_', '-')}", value)
    ]
    [found] = records("solve", write("item.yaml", ITEM), "--beta", 4)
    assert [found] == records("solve", *flags)
    assert round(found["profit"], 1) == 10.1  # Table VI, P3.


def test_bare_solve_says_what_it_solved(cli):
    result = cli("solve")
    assert "P0" in result.stderr
    assert "17.26" in result.stdout


def test_solve_lists_what_is_missing(cli):
    assert "missing demand, alpha, mu, order_cost" in cli("solve", "--beta", 4, code=2).stderr


@pytest.mark.parametrize(
    ("command", "spared"),
    [
        ("solve --help", "numpy"),
        ("solve", "pandas numba matplotlib scipy.stats rqprice.shop"),
        ("random --n 10", "numba matplotlib scipy.stats"),
    ],
)
def test_start_up_spares_heavy_libraries(command, spared, tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "rqprice", *command.split()]
    log = subprocess.run(line, capture_output=True, text=True, check=True, cwd=tmp_path).stderr
    loaded = {entry.split("|")[-1].strip() for entry in log.splitlines()}
    assert "click" in loaded
    assert not loaded & set(spared.split())
