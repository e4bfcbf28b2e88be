import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks import optimality
from rqprice import InputError, Item
from tests.oracle import COUNTS, P0, POLICY


@pytest.mark.parametrize("model", ["realized", "paper"])
def test_plans_meet_their_limits_and_brute_force(model, monkeypatch):
    monkeypatch.setattr(optimality, "MAX_POLICIES", 30_000)
    items = optimality.limited(60, seed=2)
    gaps = optimality.shortfalls(items, model)["gap"]
    assert len(gaps) > len(items) / 2
    assert gaps.max() < 1e-4


@pytest.mark.parametrize("model", ["realized", "paper"])
@pytest.mark.parametrize(
    ("limit", "value", "figure", "expected"),
    [
        ("price_ending", 0.99, "price", 5.99),
        ("price_step", 0.25, "price", 6.25),
        ("max_price_change", "10%", "price", 5.5),
        ("min_order", 100, "order_quantity", 100),
        ("max_order", 20, "order_quantity", 20),
        ("pack_size", 24, "order_quantity", 72),
        ("min_fill_rate", "99.9%", "fill_rate", 0.999),
    ],
)
def test_the_limit_that_binds_is_named(model, limit, value, figure, expected):
    best = rqprice.solve(Item(**P0, current_price=5, **{limit: value}), model=model)
    assert getattr(best, figure) == pytest.approx(expected)
    assert f"{limit} binds" in best.message


def test_limits_that_do_not_bind_are_not_named():
    item = Item(
        **P0,
        min_price=5.5,
        max_price=7.5,
        price_ending=0.99,
        min_order=10,
        max_order=500,
        min_fill_rate=0.5,
    )
    assert rqprice.solve(item, model="realized").message == "price_ending binds"


@pytest.mark.parametrize(
    "limits",
    [
        {"min_price": 7, "max_price": 6},
        {"fixed_price": 6, "price_ending": 0.99},
        {"price_step": 0.05, "price_ending": 0.99},
        {"min_order": 50, "max_order": 40},
        {"pack_size": 48, "max_order": 40},
    ],
)
def test_conflicts_name_the_pair(limits):
    [found] = rqprice.plan(pd.DataFrame([P0 | limits])).to_dict("records")
    assert found["status"] == "infeasible"
    assert all(name in found["message"] for name in limits)


def test_a_plan_is_in_whole_units_unless_packs_are_not():
    items = pd.DataFrame([P0, P0 | {"pack_size": 2.5}])
    plan = rqprice.plan(items)
    assert (plan[POLICY[1:]] % 1 == 0).to_numpy().tolist() == [[True, True], [False, False]]
    assert plan["order_quantity"][1] % 2.5 == 0
    np.testing.assert_allclose(
        plan["profit"], rqprice.evaluate_many(items.join(plan[POLICY]))["realized_profit"]
    )


def test_days_weeks_and_years_give_one_policy():
    def stated(period, days):
        demand = {"demand": "additive", "alpha": 4 * days, "beta": 0.5 * days, "mu": 0.6 * days}
        return demand | {"period": period, "lead_time": "10 days", "holding_cost": "25%/year"}

    items = pd.DataFrame([stated(*each) for each in [("day", 1), ("week", 7), ("year", 365)]])
    plan = rqprice.plan(items, order_cost=45, unit_cost=3, pack_size=6)
    assert len(plan[POLICY].drop_duplicates()) == 1
    np.testing.assert_allclose(plan["profit"] / [1, 7, 365], plan["profit"][0])


def test_a_unit_needs_a_period():
    with pytest.raises(InputError, match="no period"):
        rqprice.solve(Item(**P0 | {"lead_time": "10 days"}))


def test_under_a_shelf_life_an_items_answer_does_not_depend_on_its_neighbours():
    alone = pd.DataFrame([P0 | {"shelf_life": 2}])
    among = pd.concat([alone, alone.assign(pack_size=6)], ignore_index=True)
    profits = [rqprice.solve_many(items)["profit"][0] for items in (alone, among)]
    assert profits == pytest.approx([rqprice.solve(Item(**P0, shelf_life=2)).profit] * 2)


def test_a_fill_rate_that_a_shelf_life_rules_out_is_not_said_to_bind():
    items = pd.DataFrame(COUNTS | {"shelf_life": [0.5, 1, 2], "min_fill_rate": 0.99})
    found = rqprice.solve_many(items, model="realized")
    missed = found["message"][found["fill_rate"] < 0.99]
    assert len(missed) and all("not met" in x and "min_fill_rate binds" not in x for x in missed)
