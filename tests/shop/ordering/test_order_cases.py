"""Small shops whose orders were once wrong, or explained by the wrong cause."""

import pandas as pd
import pytest

import rqprice
from tests.oracle import ROOT
from tests.shop.ordering.test_joint_orders import two_items

SHOPS = ROOT / "tests/data/shops"
TERMS = {
    "order_cost": 5,
    "lead_time": "7days",
    "holding_cost": "25%/year",
    "review_period": "1week",
}


def order(shop, items, sales="sales.csv", **more):
    return rqprice.order(SHOPS / shop / items, sales=SHOPS / shop / sales, **TERMS | more)


def test_a_fast_seller_gets_all_of_a_tight_budget():
    assert order("budgets", "fast.csv", "fast-sales.csv", budget=9000)["order_now"][0] == 860


def test_a_minimum_that_is_just_within_the_budget_is_reached():
    listed = order("budgets", "thirty.csv", "thirty-sales.csv", budget=5200)
    assert 5000 <= listed["order_value"].sum() <= 5200


def test_a_minimum_that_is_beyond_the_budget_is_named():
    listed = order("budgets", "thirty.csv", "thirty-sales.csv", budget=4900)
    assert listed["order_value"].sum() == 0
    assert "the budget does not reach the supplier's minimum" in listed["message"][0]


@pytest.mark.parametrize(
    ("fields", "flags", "cause"),
    [({}, ["--budget", 1], "The budget earns more"), ({"discontinued": "yes"}, [], "None of its")],
)
def test_a_supplier_with_no_order_is_given_the_real_cause(cli, fields, flags, cause):
    two_items(shared_order_cost=5, **fields).to_csv("items.csv", index=False)
    assert f"Acme: {cause}" in cli("order", "items.csv", *flags).stdout


def test_a_large_order_is_cautioned_only_for_its_real_cause():
    sound = order("budgets", "freight-caution.csv").iloc[0]
    assert sound["order_now"] > 0 and "far more" not in sound["message"]
    huge = order("budgets", "freight-caution.csv", min_order=5000, max_cover="99 years")
    assert (
        "far more than usually sells in the time it covers; check min_order" in huge["message"][0]
    )


def test_topping_up_with_years_of_stock_is_cautioned():
    items = two_items(on_hand=[0, 9000], max_order=[200, 5000], min_order_value=3000)
    listed = rqprice.order(items)
    assert listed["order_now"][1] > 0 and "has over a year's stock" in listed["message"][1]


def test_stock_counts_only_for_what_will_sell_before_it_expires():
    expiring, lasting = order("expires-soon", "stock.csv").to_dict("records")
    assert expiring["order_now"] > 0 == lasting["order_now"]
    assert (
        expiring["runs_out"] <= pd.Timestamp("2026-12-19") and "will expire" in expiring["message"]
    )


def test_the_earliest_lot_sells_first():
    """At 10 a day, 50 of the first lot sell, and the second then sells 50 more."""
    items = two_items().drop(columns="on_hand")[:1]
    lots = {"sku": "A", "on_hand": [80, 100, 30], "expiry date": ["2026-01-10", "2026-01-05", None]}
    listed = rqprice.order(items, pd.DataFrame(lots), today="2026-01-01")
    assert (listed["on_hand"][0], listed["runs_out"][0]) == (210, pd.Timestamp("2026-01-14"))


@pytest.mark.parametrize(("lead_time", "ordered"), [("7days", False), ("30 weeks", True)])
def test_a_launch_has_no_demand_before_its_first_row(lead_time, ordered):
    items = pd.read_csv(SHOPS / "own-forecast/items-launch.csv").drop(columns="lead_time_days")
    stated = {
        "sales": SHOPS / "own-forecast/sales.csv",
        "forecast": SHOPS / "own-forecast/launch-in-june.csv",
    }
    launch = rqprice.order(items, **stated, **TERMS | {"lead_time": lead_time}).iloc[1]
    assert (launch["order_now"] > 0, launch["runs_out"]) == (ordered, pd.Timestamp("2026-06-01"))


def test_a_huge_review_period_is_an_error(cli):
    flags = "--review-period", "1e9", "--report", "orders.html"
    assert "check its unit" in cli("order", ROOT / "examples/shop.yaml", *flags, code=1).output


def test_long_names_are_shortened_before_the_table_is_split(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    two_items(sku=["A" * 25, "B"], name="A name that goes on and on").to_csv(
        "items.csv", index=False
    )
    printed = cli("order", "items.csv").stdout
    assert any("Value" in line and "Runs out" in line for line in printed.splitlines())
