import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import rqprice
from benchmarks.items import wide
from rqprice import InputError, Item
from tests import oracle
from tests.oracle import COUNTS, P0, P0_MULTIPLICATIVE, POLICY, fields


@pytest.fixture(scope="module")
def solved():
    items = wide(120, seed=3)
    return items, rqprice.solve_many(items, model="realized", method="both")


def test_the_reference_policies():
    reference = oracle.reference("simulated-policies")
    found = rqprice.evaluate_many(reference, model="realized")
    np.testing.assert_allclose(found["fill_rate"], reference["fill_rate"], atol=0.005)
    one_open = reference["reorder_point"] < reference["order_quantity"]
    error = (found["profit"] - reference["realized_profit"]) / reference["profit_se"]
    assert (error[found["accuracy"] == "exact"].abs() < 4).all()
    np.testing.assert_allclose(
        found["profit"][one_open], reference["realized_profit"][one_open], 0.01
    )


@pytest.mark.parametrize(("R", "Q"), [(30, 60), (0, 5), (35, 1), (3, 1), (0, 1)])
def test_exact_formulae(R, Q):
    found = rqprice.evaluate(Item(**COUNTS), 6, R, Q, model="realized")
    assert (found.fill_rate, found.mean_stock) == pytest.approx(oracle.unit_poisson(10, 3, R, Q))
    assert found.accuracy == "exact"


@pytest.mark.parametrize(("dispersion", "R", "Q"), [(6, 0, 4), (10, 1, 4), (30, 12, 10), (8, 5, 1)])
def test_a_slow_mover_whose_lumps_are_large_beside_q(dispersion, R, Q):
    item = Item(**COUNTS | {"alpha": 3.6}, dispersion=dispersion)
    run = rqprice.simulate(item, 6, R, Q, cycles=20_000)
    assert run.predicted_fill_rate == pytest.approx(run.fill_rate, rel=0.01)
    assert run.predicted_mean_stock == pytest.approx(run.mean_stock, rel=0.01)


def test_overlapping_orders_are_marked_approximate():
    assert rqprice.evaluate(Item(**COUNTS), 6, 30, 10).accuracy == "approximate"


def test_every_kind_of_item_earns_what_is_predicted(solved):
    items, found = solved
    some = items.join(found[POLICY]).head(40)
    simulated = rqprice.simulate_many(some, cycles=4000)
    gap = (simulated["predicted_profit"] - simulated["profit"]).abs()
    assert (gap < 0.01 * simulated["profit"].abs() + 4 * simulated["profit_se"]).all()
    exact = simulated["accuracy"] == "exact"
    assert exact.any()
    assert (gap < 4 * simulated["profit_se"] + 1e-6 * simulated["profit"])[exact].all()


def test_joint_beats_sequential_and_is_what_evaluate_says(solved):
    items, found = solved
    assert (found["profit"] >= found["sequential_profit"]).all()
    again = rqprice.evaluate_many(items.join(found[POLICY]), model="realized")
    # One may have run compiled and the other not. tests/compiling holds those to this tolerance.
    np.testing.assert_allclose(again["profit"], found["profit"], 1e-6)
    counts = found[items["demand"] == "counts"]
    assert (counts[POLICY[1:]] % 1 == 0).all(axis=None)


def test_no_nearby_policy_is_better(solved):
    items, found = solved
    tried = items.join(found[POLICY]).loc[np.repeat(items.index, 400)]
    rng = np.random.default_rng(0)
    tried[POLICY] *= np.exp(
        rng.normal(0, 1, (len(tried), 3)) * [0.02, 0.1, 0.2] * rng.random((len(tried), 1))
    )
    tried.loc[tried["demand"] == "counts", POLICY[1:]] = tried[tried["demand"] == "counts"][
        POLICY[1:]
    ].round()
    tried["price"] = np.fmin(tried["price"], tried["max_price"])
    best = rqprice.evaluate_many(tried, model="realized")["profit"].groupby(level=0).max()
    assert (best - found["profit"] < 1e-4 * found["profit"].abs()).all()


@pytest.mark.parametrize(
    ("base", "b", "known"),
    [
        (P0, 3.5, 17.04),
        (P0, 0, 17.42),
        (P0_MULTIPLICATIVE, 3.5, 56.63),
        (P0_MULTIPLICATIVE, 0, 57.01),
    ],
)
def test_the_base_cases_against_a_second_optimiser(base, b, known):
    item = Item(**base | {"shortage_cost": b})
    best = rqprice.solve(item, model="realized")
    start = [best.price * 1.02, best.reorder_point * 0.95, best.order_quantity * 1.1]
    other = minimize(
        lambda x: -rqprice.evaluate(item, *x).realized_profit, start, method="Nelder-Mead"
    )
    assert best.profit == pytest.approx(-other.fun, rel=1e-5)
    assert best.profit == pytest.approx(known, abs=0.015)


def test_batch_equals_single(solved):
    items, found = solved
    for label in items.index[::13]:
        single = rqprice.solve(Item(**fields(items.loc[label])), model="realized")
        assert single.profit == pytest.approx(found["profit"][label], rel=2e-5)


def test_solve_says_when_the_paper_s_policy_falls_short(records):
    [poor], [fine] = (records("solve", "p0-multiplicative", "--shortage-cost", b) for b in (0, 3.5))
    assert poor["realized_profit"] < 37 < 58 < poor["profit"]
    assert "--model realized" in poor["message"]
    assert (fine["message"], fine["realized_profit"]) == ("", pytest.approx(56.49, abs=0.02))


def test_counts_under_the_paper_s_model_against_brute_force():
    best = rqprice.solve(Item(**COUNTS | {"alpha": 30, "order_cost": 5}))
    p, R, Q = np.meshgrid(np.arange(5, 15, 0.01), np.arange(9), np.arange(1, 16), sparse=True)
    rate, k = 30 / p**2, np.arange(60).reshape(-1, 1, 1, 1)
    short = (np.maximum(k - R, 0) * oracle.distribution("poisson", 3 * rate, None).pmf(k)).sum(0)
    profit = (p - 3 - (5 + 3.5 * short) / Q) * rate - 0.2 * (Q / 2 + R - 3 * rate + short)
    assert best.profit == pytest.approx(profit.max(), rel=3e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"noise": "negative-binomial", "sigma": 1}, "variance of at least its mean"),
        ({"noise": "gamma", "sigma": 1, "mu": 0}, "mean of 0"),
        ({"noise": "gamma"}, "missing sigma"),
        ({"demand": "counts", "dispersion": 0.5}, "at least 1"),
    ],
)
def test_combinations_that_make_no_sense(change, words):
    with pytest.raises(InputError, match=words):
        rqprice.solve(Item(**P0 | change), model="realized")


def test_extreme_numbers_never_give_a_silent_nan():
    items = wide(20, seed=5).loc[np.repeat(np.arange(20), 15)].reset_index(drop=True)
    rng = np.random.default_rng(6)
    for name in list(P0)[1:]:
        items[name] *= 10 ** (rng.uniform(-9, 9, len(items)) * (rng.random(len(items)) < 0.3))
    items.loc[::7, "lead_time"] = 0
    found = rqprice.solve_many(items, model="realized")
    answered = found["status"].isin(["optimal", "unprofitable"])
    assert np.isfinite(found[answered].select_dtypes("number")).all(axis=None)
    assert found["fill_rate"][answered].between(0, 1).all()
    assert (found["message"][~answered] != "").all()


def test_solve_many_adds_realized_figures_on_request():
    frame = pd.DataFrame([P0])
    assert "fill_rate" not in rqprice.solve_many(frame)
    assert rqprice.solve_many(frame, realized=True)["fill_rate"][0] == pytest.approx(
        0.986, abs=1e-3
    )
