"""Ranges, distributions, sampling, Sobol indices, and studies from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqprice
from rqprice.studies.approximate_gain import approximate_gain, gain_with_safety_stock
from rqprice.studies.gain_statistics import summarise
from tests.oracle import P0, ROOT

EVERY_FORM = """experiments:
  - {name: a, base: p0, vary: {h: {from: 0.1, to: 0.4, steps: 3, scale: log}, sku: ["null", "010"]}}
  - name: b
    base: {base: p0, period: week, L: 10 days}
    sampling: latin
    draw: {K: Tri(35, 35, 60.123456789), beta: N(3.5, 0.1), b: [3, 4]}
"""


def drawn(n=4000, sampling="random", **fields):
    return rqprice.sweep({"base": "p0", "draw": fields, "n": n}, sampling=sampling, method="joint")


def test_the_functions_return_what_the_commands_write(cli):
    cli("random", "--n", 50, "--seed", 3)
    cli("sweep", path := ROOT / "configs/sensitivity.yaml")
    for names, frame in (
        (["random"], rqprice.random_study(50, 3)),
        (["additive", "multiplicative"], rqprice.sweep(path)),
    ):
        files = [pd.read_csv(f"results/{name}.csv", keep_default_na=False) for name in names]
        written = pd.concat(files, ignore_index=True)
        numbers = written.select_dtypes("number").columns
        assert list(written) == list(frame)
        np.testing.assert_allclose(written[numbers], frame[numbers], rtol=1e-12)


def test_a_mapping_may_hold_pythons_own_values():
    rows = rqprice.sweep(
        {"base": rqprice.Item(**P0), "grid": {"K": range(40, 42), "h": np.array([1e-5, 0.2])}}
    )
    assert rows[["order_cost", "holding_cost"]].to_numpy().tolist()[1:3] == [[40, 0.2], [41, 1e-5]]
    with pytest.raises(rqprice.InputError, match="past the limit"):
        rqprice.sweep({"base": "p0", "vary": {"K": range(10**9)}})
    with pytest.raises(rqprice.InputError, match="did you mean 'model'"):
        rqprice.random_study(modle="paper")


def test_the_table_of_ranges_says_what_was_cut(cli, write):
    said = cli(
        "sweep", write("s.yaml", "base: p0\nn: 9\ndraw: {L: 'N(1, 1)', sigma: [1, 2]}")
    ).stdout
    assert "N(1, 1), less the 16% that is not at least 0" in said and "takes no sigma" in said


def test_ranges_include_both_ends():
    ranges = {"h": {"from": 0.1, "to": 0.3, "steps": 5}}
    ranges["K"] = {"from": 100, "to": 1, "steps": 3, "scale": "log"}
    rows = rqprice.sweep({"base": "p0", "vary": ranges})
    assert rows["holding_cost"][1:6].tolist() == [0.1, 0.15, 0.2, 0.25, 0.3]
    assert rows["order_cost"][6:].tolist() == [100, 10, 1]


def test_uniform_draws_are_the_released_ones():
    expected = np.random.default_rng(0).uniform([35, 0.1], [60, 0.3], (20, 2))
    found = drawn(20, K="U(35, 60)", h="U(0.1, 0.3)")[["order_cost", "holding_cost"]]
    np.testing.assert_allclose(found, expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("N(45, 5)", lambda rng: rng.normal(45, 5, 8000)),
        ("N(1, 5)", lambda rng: (x := rng.normal(1, 5, 8000))[x >= 0]),
        ("LogN(45, 0.5)", lambda rng: 45 * rng.lognormal(0, 0.5, 8000)),
        ("Tri(30, 35, 60)", lambda rng: rng.triangular(30, 35, 60, 8000)),
    ],
)
def test_draws_follow_their_distribution_within_the_fields_range(text, oracle):
    found = drawn(K=text)["order_cost"]
    assert found.min() > 0
    assert stats.ks_2samp(found, oracle(np.random.default_rng(1))).pvalue > 0.01


@pytest.mark.parametrize(("sampling", "n"), [("sobol", 64), ("latin", 64), ("latin", 50)])
def test_even_sampling_fills_every_stratum(sampling, n):
    """A Sobol sequence does so only if n is a power of two."""
    rows = drawn(n, sampling, K=f"U(0, {n})", unmet=["lost", "backordered"])
    assert sorted(rows["order_cost"].astype(int)) == list(range(n))
    assert (rows["unmet"] == "lost").sum() == n / 2


def test_the_intervals_hold_the_truth_19_times_in_20():
    rows = rqprice.random_study(n=90_000)
    truth = {x.name: x.value for x in summarise(rows)}
    samples = pd.DataFrame(
        {x.name: x.interval for x in summarise(rows[start : start + 300])}
        for start in range(0, len(rows), 300)
    )
    for name in ("median Δπ", "gain in total profit, over all draws"):
        held = pd.Series([low <= truth[name] <= high for low, high in samples[name]])
        assert 0.91 < held.mean() < 0.99


def test_sobol_indices_of_the_papers_study(cli):
    cli("random", "--sensitivity", "--plot", "indices.png")
    found = pd.read_csv("results/random-sensitivity.csv")
    gain = found.query("output == 'gain'")["total_order"]
    assert gain.tolist() == pytest.approx([0.404, 0.015, 0.124, 0.105, 0.001, 0.454, 0], abs=0.03)
    assert found["total_order"].between(found["total_order_low"], found["total_order_high"]).all()


def test_sobol_indices_of_a_known_sum():
    """The sequential price is (α + μ)/(2β) + c/2, whose two terms here have variances of 1 to 4."""
    draws = {"mu": "U(1, 8)", "c": "U(1, 5)", "K": [30, 60]}
    found = rqprice.sensitivity({"base": "p0", "draw": draws}, method="sequential")
    price = found.query("output == 'price'")[["first_order", "total_order"]].to_numpy()
    np.testing.assert_allclose(price, [[0.2, 0.2], [0.8, 0.8], [0, 0]], atol=0.01)
    assert "gain" not in set(found["output"])


def test_sobol_indices_of_one_field_and_of_results_that_never_move():
    found = rqprice.sensitivity({"base": P0 | {"fixed_price": 6}, "draw": {"K": "U(35, 60)"}})
    total = found.set_index("output")["total_order"]
    assert (total["price"], total["gain"], total["profit"]) == (0, 0, pytest.approx(1, abs=0.01))


def test_the_first_order_gain_is_exact_in_the_limit_of_cheap_stock():
    for base in ("p0", "p0-multiplicative"):
        rows = rqprice.sweep({"base": {"base": base, "h": 1e-4, "L": 0}})
        gain = rows["profit"] - rows["sequential_profit"]
        assert gain[0] == pytest.approx(approximate_gain(rows)[0], rel=0.01)
    rows = rqprice.sweep({"base": "p0-multiplicative"})
    gain = rows["profit"] - rows["sequential_profit"]
    assert gain[0] == pytest.approx(gain_with_safety_stock(rows)[0], rel=0.03)


def test_the_record_of_a_run_repeats_it(cli, write):
    cli("sweep", write("s.yaml", EVERY_FORM), "--seed", 7, "--n", 9, "--method", "joint")
    first = {path.name: path.read_bytes() for path in Path("results").iterdir()}
    assert f"version: {rqprice.__version__}" in first["b-run.yaml"].decode()
    for name in "ab":
        Path(f"results/{name}.csv").unlink()
        cli("sweep", f"results/{name}-run.yaml")
    assert {path.name: path.read_bytes() for path in Path("results").iterdir()} == first
    assert "would overwrite" in cli("sweep", "results/b-run.yaml", "--n", 5, code=2).stderr


@pytest.mark.parametrize(
    "design",
    [
        "grid: {c: [2, 9], unmet: [lost, backordered]}",
        "grid: {K: {from: 1, to: 99, steps: 30, scale: log}, h: [0.2]}\nmethod: joint",
        "vary: {K: {from: 1, to: 99, steps: 5, scale: log}}",
        "draw: {K: N(45, 5), unmet: [lost, backordered]}\nmethod: joint\nn: 30",
    ],
)
def test_every_design_can_be_plotted(cli, write, design):
    path = write("s.yaml", f"base: p0\n{design}")
    cli("sweep", path, "--plot", "s.svg", code=int("9]" in design))
    assert "Reorder point R" in Path("s.svg").read_text()
