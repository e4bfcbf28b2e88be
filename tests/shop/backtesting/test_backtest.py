import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import rqprice
from benchmarks.histories import history
from rqprice.shop.backtesting import rolling
from rqprice.shop.ordering import decisions
from tests.oracle import COUNTS

PLAN = pd.DataFrame([COUNTS | {"sku": "A", "price": 9, "reorder_point": 20, "order_quantity": 40}])


SHEET = pd.DataFrame(
    {"sku": ["A"], "unit_cost": 3, "order_cost": 20, "lead_time": 4, "holding_cost": 0.1}
)


def steady(weeks):
    return pd.DataFrame({"sku": "A", "week": np.arange(weeks), "price": 6, "units": 10})


def test_a_replay_worked_by_hand():
    """Stock falls from 60 to 0 in six weeks, and the order of week 4 arrives in week 7."""
    [found] = rqprice.backtest(PLAN, steady(8)).to_dict("records")
    assert (found["fill_rate"], found["mean_stock"]) == pytest.approx((7 / 8, (180 + 35) / 8))
    assert found["cost"] == pytest.approx((45 + 0.2 * 215 + (3.5 + 6 - 3) * 10) / 8)
    assert (found["predicted_demand"], found["forecast_error_pct"]) == pytest.approx((10, 0))


@pytest.mark.parametrize("unmet", ["lost", "backordered"])
def test_the_prediction_is_the_model_s_at_the_prices_charged(unmet):
    plan = PLAN.assign(unmet=unmet)
    found, model = rqprice.backtest(plan, steady(1000)), rqprice.evaluate_many(plan.assign(price=6))
    assert found["predicted_fill_rate"][0] == pytest.approx(model["fill_rate"][0], abs=0.015)
    assert found["predicted_mean_stock"][0] == pytest.approx(model["mean_stock"][0], abs=0.7)


def test_a_fair_test_on_later_periods():
    sales, _ = history(40, 104, seed=0)
    costs = {"unit_cost": 2.5, "order_cost": 5, "lead_time": 2, "holding_cost": 0.02}
    found = rqprice.backtest(rqprice.plan(sales=sales, until=78, **costs), sales)
    assert (found["periods"] == 26).all()
    assert found["fill_rate"].mean() == pytest.approx(found["predicted_fill_rate"].mean(), abs=0.01)
    assert found["forecast_error_pct"].mean() < found["baseline_error_pct"].mean()


def test_the_textbook_rule_is_its_formula(monkeypatch):
    made, textbook_policy = [], rolling.textbook_policy

    def recording(*arguments):
        made.append(textbook_policy(*arguments))
        return made[-1]

    monkeypatch.setattr(rolling, "textbook_policy", recording)
    sales = steady(104).assign(units=np.tile([80, 120], 52))
    rqprice.backtest(SHEET, sales, every=52)
    rate, deviation, Q = 100, sales["units"][:52].std(), (2 * 20 * 100 / 0.1) ** 0.5
    safety = norm.ppf(3 * rate / (3 * rate + 0.1 * Q)) * deviation * 4**0.5
    assert made[0].rules.order_quantity[0] == Q
    assert made[0].rules.reorder_point[0] == pytest.approx(4 * rate + safety)


def test_the_order_list_is_told_when_its_open_orders_are_due(monkeypatch):
    days_to_wait, place_orders = set(), decisions.place_orders

    def recording(policy, position, *rest):
        days_to_wait.update(position.due[position.on_order > 0].round())
        return place_orders(policy, position, *rest)

    monkeypatch.setattr(decisions, "place_orders", recording)
    rqprice.backtest(SHEET, steady(104), every=52, review_period=1, calendar="none")
    assert days_to_wait == {21, 14, 7}


def test_sales_under_other_names_are_refused():
    with pytest.raises(rqprice.InputError, match="--sku"):
        rqprice.backtest(PLAN, steady(8).assign(sku="B"))


def test_items_on_one_side_only_are_reported(cli):
    pd.concat([PLAN, PLAN.assign(sku="B")]).to_csv("plan.csv", index=False)
    pd.concat([steady(8), steady(8).assign(sku="C")]).to_csv("sales.csv", index=False)
    said = cli(
        "backtest", "plan.csv", "--sales", "sales.csv", "--after", 3, "-o", "out.csv", code=1
    ).stderr
    found = pd.read_csv("out.csv")
    assert "('C') is not in the plan" in said
    assert found["periods"][0] == 4
    assert "no sales of this item" in found["message"][1]
