"""Loading and changing items, and the results that they lead to."""

import copy
import dataclasses
import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.items import wide
from rqprice import InputError, Item
from tests import oracle
from tests.oracle import COUNTS, P0, ROOT

SYMBOLS = {"demand": "additive", "α": 27, "β": 3.5, "μ": 4.5, "K": 45, "c": 3, "L": 3, "h": 0.2}
TERMS = [
    f"paper_{x}" for x in ("sales_margin", "ordering_charge", "holding_charge", "shortage_charge")
]


def test_every_source_gives_the_same_item(write):
    path = write("item.yaml", "base: p0\nK: 45")
    for source in ("p0", "P0", path, str(path), P0, SYMBOLS | {"b": 3.5}, Item(**SYMBOLS, b=3.5)):
        assert Item.load(source) == Item(**P0)
        assert rqprice.solve(source) == rqprice.solve(Item(**P0))
        assert rqprice.evaluate(source, 6, 30, 60) == rqprice.evaluate(Item(**P0), 6, 30, 60)
    assert rqprice.simulate("p0", cycles=1000) == rqprice.simulate(Item(**P0), cycles=1000)


def test_the_options_in_an_items_file_apply(write, caplog):
    path = write("item.yaml", "base: p0\nmodel: realized")
    assert rqprice.solve(path) == rqprice.solve("p0", model="realized")
    assert Item.load(path) == Item(**P0) and "pass model to solve" in caplog.text


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Item.load("p1"), "no such file or base"),
        (lambda: Item.load({"base": "p0", "betta": 3}), "did you mean 'beta'"),
        (lambda: Item.load({"base": "p0", "vary": {"K": [1]}}), "holds experiments"),
        (lambda: Item.load(pd.DataFrame([P0])), "_many"),
        (lambda: Item(**P0).replace(betta=3), "did you mean 'beta'"),
        (lambda: Item(K=1, order_cost=2), "both set order_cost"),
    ],
)
def test_a_bad_source_or_change_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_replace_changes_fields_and_parameters_in_a_copy():
    item = Item.load({"base": "p0", "curve": "alpha - k * p", "parameters": {"k": 3}})
    changed = item.replace(k=3.5, K=55, beta=None)
    assert (item.parameters, item.order_cost) == ({"k": 3}, 45)
    assert (changed.parameters, changed.order_cost, changed.beta) == ({"k": 3.5}, 55, None)
    assert changed.replace(curve="27 - s * p", k=None, s=3).parameters == {"s": 3}
    assert dataclasses.replace(Item(**P0), order_cost=55) == Item(**P0).replace(K=55)


def test_a_solution_still_holds_only_its_results_and_can_be_pickled():
    best = rqprice.solve("p0")
    assert json.loads(json.dumps(vars(best))) == dataclasses.asdict(best)
    assert best.price_schedule is None
    for same in (pickle.loads(pickle.dumps(best)), copy.deepcopy(best)):
        assert same == best and rqprice.plot(same).axes


def test_the_terms_of_equation_1():
    found = rqprice.evaluate("p0", 6, 33, 60)
    z, losses = oracle.losses(P0)
    short = losses[z == 15][0]
    expected = [31.5, 45 * 10.5 / 60, 0.2 * (30 + 33 - 31.5), short * (3.5 * 10.5 / 60 + 0.2)]
    assert [getattr(found, name) for name in TERMS] == pytest.approx(expected)


def test_the_terms_sum_to_the_papers_profit_for_every_kind_of_item():
    items = wide(120, seed=3).assign(paid_share=0.95)
    items["price_breaks"] = [f"20: {0.9 * cost:.6f}" for cost in items["unit_cost"]]
    policies = items.join(rqprice.solve_many(items, model="realized")[oracle.POLICY])
    found = rqprice.evaluate_many(policies.dropna(subset=oracle.POLICY))
    assert len(found) > 100
    assert (found[TERMS] @ [1, -1, -1, -1]).tolist() == pytest.approx(found["profit"].tolist())


def test_a_two_price_schedule():
    best = rqprice.solve(COUNTS, model="realized", pricing="two-price")
    prices = best.price_schedule.set_index("stock")["price"]
    assert prices.index.tolist() == list(
        range(1, int(best.reorder_point + best.order_quantity) + 1)
    )
    assert set(prices.loc[: best.low_stock_level]) == {best.low_stock_price} != {best.price}
    assert set(prices.loc[best.low_stock_level + 1 :]) == {best.price}


def test_a_dynamic_schedule_in_python_and_in_json(write, records):
    best = rqprice.solve(COUNTS, model="realized", pricing="dynamic")
    schedule = best.price_schedule
    no_order = schedule[schedule["time_to_delivery"].isna()].set_index("stock")["price"]
    R, Q = best.reorder_point, best.order_quantity
    assert no_order[R + (Q + 1) // 2] == pytest.approx(best.price)
    assert no_order.is_monotonic_decreasing
    waiting = schedule.dropna().pivot(index="stock", columns="time_to_delivery", values="price")
    assert waiting.shape == (R, 3) and (waiting.diff(axis=1).dropna(axis=1) > 0).all(axis=None)
    path = write("item.yaml", json.dumps(COUNTS))
    [found] = records("solve", path, "--model", "realized", "--pricing", "dynamic")
    pd.testing.assert_frame_equal(pd.DataFrame(found["price_schedule"]), schedule)


@pytest.mark.parametrize("base", [P0, oracle.P0_MULTIPLICATIVE, P0 | {"unmet": "backordered"}])
@pytest.mark.parametrize("place", [3, 12, 20])
def test_a_fixed_z_against_brute_force(base, place):
    z, loss = (column[place] for column in oracle.losses(base))
    prices = np.linspace(3, min(oracle.top_price(base), 15), 200_001)
    profits = oracle.equation_1(base, prices, z, loss)
    best = rqprice.solve(Item(**base, fixed_z=z))
    assert (best.z, best.sequential_z) == (z, z) and "held at fixed_z" in best.message
    assert best.profit == pytest.approx(profits.max(), rel=1e-8)
    assert best.price == pytest.approx(prices[profits.argmax()], abs=1e-3)


def test_a_fixed_z_in_a_batch_and_where_it_cannot_apply():
    rows = [{}, {"fixed_z": 15}, {"fixed_z": 15, "lead_time_noise": "poisson(13.5)"}]
    found = rqprice.solve_many(pd.DataFrame([P0 | row for row in rows]))
    assert found["profit"].tolist() == pytest.approx([found["profit"][0]] * 3)
    held = Item(**P0, fixed_z=15)
    with pytest.raises(InputError, match="only the paper's model"):
        rqprice.solve(held, model="realized")
    with pytest.raises(InputError, match="min_fill_rate cannot"):
        rqprice.solve(held.replace(min_fill_rate=0.9))
    with pytest.raises(InputError, match="no limits on prices, orders or z"):
        rqprice.solve(held, algorithm="paper")


def test_the_runner_works_without_the_planner(tmp_path):
    shutil.copytree(ROOT / "rqprice", tmp_path / "rqprice", ignore=shutil.ignore_patterns("__pyc*"))
    shutil.rmtree(tmp_path / "rqprice/shop")
    usage, solved = (
        subprocess.run(
            [sys.executable, "-m", "rqprice", word],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        for word in ("--help", "solve")
    )
    assert "sweep" in usage and "backtest" not in usage and "17.26" in solved


def test_an_option_that_is_passed_overrides_the_items_own():
    item = {"base": "p0", "model": "realized"}
    assert rqprice.solve(item, model="paper").profit == rqprice.solve("p0").profit
    assert rqprice.solve(item).profit == rqprice.solve("p0", model="realized").profit
