"""Limits on an order mean the same in plan, order, simulate and backtest."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from rqprice.shop.backtesting import textbook
from rqprice.shop.ordering import decisions
from tests.oracle import POLICY, ROOT, fields

CAPPED = ROOT / "tests/data/cases/capped-order.csv"
COSTS = {"unit_cost": 6, "current_price": 10, "fixed_price": 10, "period": "day"}


def limited_items(size, seed):
    """Poisson items with daily demand, under limits that are tight enough to bind."""
    rng = np.random.default_rng(seed)
    rate, review = np.exp(rng.uniform(np.log(3), np.log(80), size)), rng.choice([0, 3, 7], size)
    usual = rate * np.maximum(review, 3)

    def sometimes(values):
        return np.where(rng.random(size) < 0.5, values, np.nan)

    items = pd.DataFrame({"sku": [f"S{i}" for i in range(size)], "alpha": rate, **COSTS})
    return items.assign(
        demand="counts",
        beta=0,
        review_period=review,
        lead_time=rng.integers(3, 15, size),
        holding_cost=rng.uniform(0.01, 0.08, size),
        order_cost=rng.uniform(1, 40, size),
        pack_size=sometimes(np.ceil(usual * rng.uniform(0.02, 0.15, size))),
        min_order=sometimes(np.ceil(usual * rng.uniform(0.05, 0.2, size))),
        max_order=sometimes(np.ceil(usual * rng.uniform(0.6, 2, size))),
        max_cover=sometimes(usual / rate * rng.uniform(0.6, 2, size)),
    )


def steady_sales(items, days, seed):
    units = np.random.default_rng(seed).poisson(items[["alpha"]], (len(items), days))
    dates = pd.date_range("2015-01-05", periods=days, name="date")
    table = pd.DataFrame(units, items["sku"], dates).stack().rename("units").reset_index()
    return table.assign(price=10)


def assert_within_limits(quantity, items, demand_per_day):
    placed = quantity > 0
    assert placed.sum() > 10
    assert not (placed & (quantity < items["min_order"])).any()
    assert not (quantity > items["max_order"]).any()
    assert not (quantity % items["pack_size"] > 0).any()
    assert not (quantity > items["max_cover"] * demand_per_day).any()


def test_a_supplier_who_sells_a_quarter_of_demand(cli):
    [row] = rqprice.plan(CAPPED).to_dict("records")
    assert 0.24 < row["fill_rate"] <= 0.25 and "caution: the largest order" in row["message"]
    assert 400 <= row["reorder_point"] < 800  # A lead time and a review sell 400.
    assert "needs a decision" in cli("plan", CAPPED).stdout
    assert rqprice.order(CAPPED)["order_now"][0] == 50
    assert "Cut short by a limit" in cli("order", CAPPED).stdout
    assert "conflicts with max_order" in rqprice.plan(CAPPED, min_fill_rate=0.5)["message"][0]


def test_a_higher_price_can_bring_a_fill_rate_within_reach():
    item = fields(pd.read_csv(CAPPED).iloc[0]) | {"alpha": 20_000, "beta": 2, "fixed_price": None}
    best = rqprice.solve(rqprice.Item(**item, min_fill_rate=0.99), model="realized")
    assert best.fill_rate >= 0.99 and 20_000 / best.price**2 < 50.5


@pytest.mark.parametrize("seed", [0, 1])
def test_plan_simulation_and_backtest_agree_on_the_fill_rate(seed):
    items = limited_items(30, seed)
    plan = rqprice.plan(items)
    assert (plan["fill_rate"] < 0.9).sum() >= 2 and plan["fill_rate"].notna().all()
    simulated = rqprice.simulate_many(plan, cycles=4000)
    replayed = rqprice.backtest(plan, steady_sales(items, 1000, seed))
    np.testing.assert_allclose(simulated["fill_rate"], plan["fill_rate"], atol=0.02)
    np.testing.assert_allclose(replayed["fill_rate"], plan["fill_rate"], atol=0.03)


@pytest.mark.parametrize("with_sales", [False, True])
def test_no_order_on_the_list_breaks_a_limit(with_sales):
    items = limited_items(150, seed=2).assign(price_breaks="40: 5.8; 400: 5")
    items["on_hand"] = np.rint(items["alpha"] * np.random.default_rng(2).uniform(0, 20, len(items)))
    sales = steady_sales(items, 120, seed=2) if with_sales else None
    listed = rqprice.order(items, sales=sales)
    assert_within_limits(listed["order_now"], items, items["alpha"] * 1.001)


@pytest.mark.parametrize("calendar", [None, "none"])
def test_no_order_in_a_backtest_breaks_a_limit(monkeypatch, calendar):
    items, placed, place_orders = limited_items(40, seed=3), [], decisions.place_orders

    def recording(policy, *state):
        orders, breakdown = place_orders(policy, *state)
        holding = policy.rules.items.holding_cost  # It tells the items apart.
        placed.append(pd.DataFrame({"holding_cost": holding, "quantity": orders.quantity}))
        return orders, breakdown

    monkeypatch.setattr(decisions, "place_orders", recording)
    monkeypatch.setattr(textbook, "place_orders", recording)
    costs = items.drop(columns=["demand", "alpha", "beta"])
    rqprice.backtest(costs, steady_sales(items, 200, seed=3), every=50, calendar=calendar)
    orders = pd.concat(placed).merge(items)
    # Each policy goes by its own estimate of demand.
    assert_within_limits(orders["quantity"], orders, orders["alpha"] * 1.2)


def test_a_simulation_keeps_a_given_order_quantity_within_the_limits():
    item = rqprice.Item(**fields(pd.read_csv(CAPPED).iloc[0]))
    run = rqprice.simulate(item, 10, 450, 447, cycles=2000)
    assert (run.order_quantity, run.fill_rate) == (50, pytest.approx(0.25, abs=0.005))
    assert "nearest allowed order" in run.message


def test_a_low_season_in_which_the_least_order_lasts_too_long():
    week = np.arange(156 + 2)
    rate = np.where((week % 52 < 5) | (week % 52 > 30), 100, 4)
    units = np.random.default_rng(4).poisson(rate, (20, len(week)))
    sales = pd.DataFrame(units).stack().rename_axis(["sku", "week"]).rename("units").reset_index()
    stock = pd.DataFrame({"sku": [0], "on_hand": 0, "min_order": 150, "max_cover": 4})
    terms = {"unit_cost": 3, "current_price": 9, "order_cost": 5, "holding_cost": 0.02}
    [row] = rqprice.order(stock, sales=sales, lead_time=5, **terms).to_dict("records")
    assert row["status"] == "infeasible"
    assert "min_order or pack_size conflicts with max_cover" in row["message"]


def test_one_policy_has_one_fill_rate_at_a_held_price():
    rng, shape = np.random.default_rng(1), (60, 120)
    units = rng.poisson(30, shape) + (rng.random(shape) < 0.015) * rng.poisson(500, shape)
    sales = pd.DataFrame(units).stack().rename_axis(["sku", "week"]).rename("units").reset_index()
    costs = pd.DataFrame({"sku": range(60), "Cost": 2.5, "price": 5, "max_order": 45})
    terms = {"order_cost": 20, "lead_time": 2, "review_period": 1, "holding_cost": 0.05}
    costs["surge_share"] = 0.05
    plan = rqprice.plan(costs, sales=sales.assign(price=5, discount=0.1), **terms)
    assert (plan["surge_share"] == 0.05).all() and (plan["paid_share"] == 0.9).all()
    again = rqprice.evaluate_many(plan, model="realized")
    for column in ("fill_rate", "profit"):
        np.testing.assert_allclose(plan[f"sequential_{column}"], plan[column])
        np.testing.assert_allclose(again[column], plan[column])
    run = rqprice.simulate_many(plan.head(3), cycles=5000)
    np.testing.assert_allclose(run["fill_rate"], plan["fill_rate"][:3], atol=0.02)
    np.testing.assert_array_equal(run[POLICY], plan[POLICY][:3])


def test_a_plan_warns_if_its_limits_need_several_orders_a_day():
    sales = pd.DataFrame({"sku": "A", "week": range(60), "price": 10, "units": 200})
    terms = {"unit_cost": 5, "order_cost": 5, "lead_time": 2, "holding_cost": 0.02}
    small, large = (rqprice.plan(sales=sales, max_order=x, **terms)["message"][0] for x in (10, 50))
    assert "several a day" in small and "several a day" not in large


@pytest.mark.parametrize("unmet", ["lost", "backordered"])
def test_short_supply_skips_no_delivery_while_stock_runs_down(unmet):
    item = pd.read_csv(CAPPED).assign(unmet=unmet, shortage_cost=1)
    plan = rqprice.plan(item.drop(columns="on_hand"))
    assert rqprice.order(plan, on_hand=400)["order_now"][0] == 50
