import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import rqprice
from benchmarks.histories import history
from benchmarks.items import wide
from benchmarks.supply import with_timing
from tests.oracle import COUNTS, ROOT

REVIEWED = pd.read_csv(ROOT / "tests/data/reviewed-policies.csv")
PLAIN = {"demand": "counts", "beta": 0, "unit_cost": 1, "order_cost": 1, "holding_cost": 1}


def item(**changes):
    return rqprice.Item(**COUNTS | changes)


def test_the_simulator_and_the_model_agree_with_the_markov_chain():
    runs = rqprice.simulate_many(REVIEWED.assign(alpha=REVIEWED["rate"], price=2, **PLAIN))
    for name in ("fill_rate", "mean_stock", "orders_per_period"):
        assert ((runs[name] - REVIEWED[name]).abs() < 4 * runs[f"{name}_se"]).all()
    error = (runs["predicted_fill_rate"] - REVIEWED["fill_rate"]).abs()
    assert (error < 0.25 * (1 - REVIEWED["fill_rate"])).all()


@pytest.mark.parametrize(("R", "Q"), [(14, 1), (9, 6), (3, 20)])
def test_a_review_with_backorders_is_exact(R, Q):
    rate, L, T = 5, 1.5, 2
    y, d = np.arange(R + 1, R + Q + 1)[:, None], np.arange(200)
    times = L + T * (np.arange(400) + 0.5) / 400
    left = np.mean([((y - d).clip(0) @ poisson.pmf(d, rate * t)).mean() for t in times])
    served = np.mean([poisson.cdf(y - 1, rate * t).mean() for t in times])
    terms = {"alpha": rate, "lead_time": L, "review_period": T, "unmet": "backordered"}
    found = rqprice.evaluate(rqprice.Item(**PLAIN, **terms), 2, R, Q, model="realized")
    assert (found.mean_stock, found.fill_rate) == pytest.approx((left, served), rel=1e-4)
    assert found.orders_per_period == pytest.approx(poisson.sf(np.arange(Q), rate * T).mean() / T)


def test_single_orders_are_lost_by_erlang_s_formula_whatever_the_lead_time_s_spread():
    run = rqprice.simulate(rqprice.Item(**PLAIN, alpha=2, lead_time=2, lead_time_sd=2), 2, 4, 1)
    assert abs(1 - run.fill_rate - poisson.pmf(5, 4) / poisson.cdf(5, 4)) < 4 * run.fill_rate_se


@pytest.mark.parametrize("reorder_point", [1.25, 1.35, 1.41, 1.45, 1.6])
def test_lost_sales_are_right_where_a_steady_flow_just_leaves_room_for_a_lump(reorder_point):
    item = {"demand": "additive", "alpha": 1.23, "beta": 0.125, "mu": 0.107, "unit_cost": 5}
    item |= {"order_cost": 0.002, "holding_cost": 0.07, "shortage_cost": 2}
    item |= {"lead_time": 0.44, "review_period": 1.54}
    policy = {"price": 8, "reorder_point": reorder_point, "order_quantity": 0.001}
    run = rqprice.simulate_many(pd.DataFrame([item | policy]), cycles=20_000).iloc[0]
    assert run["predicted_fill_rate"] == pytest.approx(run["fill_rate"], abs=0.01)


def test_optima_earn_what_they_predict():
    runs = rqprice.simulate_many(with_timing(wide(40, 7), 7), model="realized", cycles=5000)
    assert ((runs["predicted_profit"] / runs["profit"] - 1).abs() < 0.01).mean() >= 0.9
    assert ((runs["predicted_fill_rate"] - runs["fill_rate"]).abs() < 0.01).mean() >= 0.9


@pytest.mark.parametrize("model", ["paper", "realized"])
def test_snyder_and_shen_s_all_units_example(model):
    demand = {"demand": "multiplicative", "alpha": 1300, "beta": 0, "noise": "gamma", "mu": 1}
    terms = {"order_cost": 8, "unit_cost": 0.75, "holding_cost": "30%/year", "lead_time": 0}
    terms |= {"price_breaks": "400: 0.72; 800: 0.68", "shortage_cost": 0, "fixed_price": 2}
    found = rqprice.solve(rqprice.Item(**demand, **terms, sigma=1e-4, period="year"), model=model)
    assert (found.order_quantity, found.unit_cost_paid) == pytest.approx((800, 0.68))
    assert 2 * 1300 - found.profit == pytest.approx(978.60, abs=0.01)


@pytest.mark.parametrize("unmet", ["lost", "backordered"])
@pytest.mark.parametrize(
    "terms",
    [
        {"price_breaks": "90: 2.8; 140: 2.4"},
        {"price_breaks": "60: 2.9; 150: 2.8", "review_period": 2, "min_fill_rate": 0.99},
        {"review_period": 6, "lead_time_sd": 1, "pack_size": 5},
    ],
)
def test_brute_force_never_wins(terms, unmet):
    fields = COUNTS | terms | {"unmet": unmet, "price_step": 0.5, "max_price": 9}
    best = rqprice.solve(rqprice.Item(**fields), model="realized")
    axes = np.arange(4, 9.1, 0.5), np.arange(0, 130, 2), np.arange(5, 161, 5)
    grid = pd.MultiIndex.from_product(axes, names=["price", "reorder_point", "order_quantity"])
    tried = rqprice.evaluate_many(grid.to_frame().assign(**fields), model="realized")
    allowed = tried[tried["fill_rate"] >= terms.get("min_fill_rate", 0)]
    assert allowed["profit"].max() <= best.profit + 1e-4 * abs(best.profit)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"review_period": -1}, "review_period is -1, but must be"),
        ({"lead_time_sd": 50}, "check their units"),
        ({"price_breaks": "500: 2; 100: 1"}, "out of order: 100 follows 500"),
        ({"price_breaks": "100: 2; 500: 2.5"}, "cost rises with quantity"),
        ({"price_breaks": "100: 30"}, "cost rises with quantity"),
        ({"price_breaks": 100}, "as in '100: 4.50; 500: 4.10'"),
        ({"review_period": 1}, "--model realized"),
    ],
)
def test_bad_terms_are_named(fields, said):
    with pytest.raises(rqprice.InputError, match=said):
        rqprice.solve(item(**fields), model="paper" if "--model" in said else "realized")


def test_a_price_list_is_read_as_breaks_and_reads_back(tmp_path):
    fields = {k: x for k, x in COUNTS.items() if k != "unit_cost"} | {"alpha": 2000}
    plan = rqprice.plan(ROOT / "tests/data/exports/supplier-price-list.csv", **fields)
    assert plan[["price_breaks", "unit_cost_paid"]].to_numpy().tolist() == [["100: 4", 4]]
    plan.to_csv(tmp_path / "plan.csv", index=False)
    assert rqprice.plan(tmp_path / "plan.csv")["profit"][0] == plan["profit"][0]


def test_the_backtest_keeps_to_the_ordering_days():
    sales, _ = history(4, 60, seed=0)
    costs = {"unit_cost": 2.5, "order_cost": 0.1, "lead_time": 1, "holding_cost": 0.05}
    terms = {"review_period": 3, "lead_time_sd": 0.3, "price_breaks": "50: 2.4"}
    sheet = pd.DataFrame({"sku": sales["sku"].unique(), **costs, **terms})
    found = rqprice.backtest(sheet, sales, every="6 weeks")
    assert (found[["orders", "textbook_orders"]] <= 10).all(axis=None)
    assert (found["fill_rate"] > 0.9).all()
    once = rqprice.backtest(rqprice.plan(sheet, sales=sales, until=30), sales)
    assert (once["orders_per_period"] <= 1 / 3 + 1e-9).all()
