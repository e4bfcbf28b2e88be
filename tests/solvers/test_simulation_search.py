"""Long review periods with lost sales, where simulation replaces the surrogate."""

import pandas as pd
import pytest

import rqprice
from rqprice import Item
from tests import oracle
from tests.oracle import COUNTS, P0, P0_MULTIPLICATIVE


@pytest.mark.parametrize(
    ("base", "review_period", "holding_cost"), [(P0, 12, 1), (P0_MULTIPLICATIVE, 300, 0.2)]
)
def test_the_reported_results_are_what_the_policy_earns(base, review_period, holding_cost):
    item = base | {"review_period": review_period, "holding_cost": holding_cost}
    best = rqprice.solve(item, model="realized", method="joint")
    run = rqprice.simulate(item, best.price, best.reorder_point, best.order_quantity, cycles=5000)
    margin = (best.price - 3) * oracle.rate(item, best.price)
    assert best.fill_rate == pytest.approx(run.fill_rate, abs=0.01)
    assert best.profit == best.realized_profit == pytest.approx(run.profit, abs=0.01 * margin)
    assert "from simulation" in best.message and "caution" not in best.message


def test_a_very_long_review_period_against_the_deterministic_optimum():
    """Demand is nearly steady, so a delivery should last for (p − c + b)/h periods."""
    best = rqprice.solve(P0 | {"review_period": 300}, model="realized")
    for price, profit in ((best.price, best.profit), (6, best.sequential_profit)):
        rate, reward = oracle.rate(P0, price), price - 3 + 3.5
        expected = (rate * reward**2 / (2 * 0.2) - 45) / 300 - 3.5 * rate
        assert profit == pytest.approx(expected, rel=0.005)
    assert best.status == "unprofitable" and best.price == pytest.approx(27 / 3.5)


def test_the_search_keeps_to_the_constraints():
    constraints = {
        "pack_size": 6,
        "max_order": 60,
        "price_step": 0.5,
        "max_price": 12,
        "min_fill_rate": 0.6,
    }
    item = Item(**COUNTS | {"holding_cost": 1.5, "review_period": 20}, **constraints)
    best = rqprice.solve(item, model="realized", method="joint")
    assert "from simulation" in best.message
    assert best.order_quantity % 6 == best.reorder_point % 1 == best.price % 0.5 == 0
    assert best.order_quantity <= 60 and best.price <= 12 and best.fill_rate > 0.59


def test_a_plan_simulates_nothing_and_flags_the_affected_items(cli, monkeypatch):
    monkeypatch.delattr("rqprice.simulation.runs.Simulator.profit_and_fill_rate")
    items = pd.DataFrame([P0] * 2).assign(sku=["tea", "cake"], review_period=[1, 12])
    items.assign(holding_cost=[0.05, 1]).to_csv("items.csv", index=False)
    printed = " ".join(cli("plan", "items.csv", "-o", "plan.csv").stdout.split())
    flagged = pd.read_csv("plan.csv")["message"].fillna("").str.contains("can be far off")
    assert flagged.tolist() == [False, True] and "can be far off" in printed
