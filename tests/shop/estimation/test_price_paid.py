"""The list price, the price paid, and a cost sheet's price that differs from both."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks import worlds
from tests.oracle import COUNTS, P0, POLICY, ROOT

CASES = ROOT / "tests/data/cases"
TERMS = {"order_cost": 10, "lead_time": 2, "holding_cost": 0.01}


def rate_at(plan, price):
    return plan["alpha"] * price ** -plan["beta"]


@pytest.fixture(scope="module")
def shop():
    """Sales that show only net prices, and a cost sheet with the same prices."""
    sales, truth = worlds.world("clean", 1, items=12)
    sheet = rqprice.fit(sales)[["sku", "current_price"]]
    return sales.drop(columns="cost"), sheet.assign(unit_cost=truth["unit_cost"], **TERMS)


@pytest.mark.parametrize("model", ["paper", "realized"])
@pytest.mark.parametrize("item", [P0, COUNTS, COUNTS | {"price_breaks": "70: 2.5"}])
def test_a_paid_share_is_the_same_item_with_lower_prices(item, model):
    """Customers who pay 80% of p are those of a curve in the price paid, with β or α restated."""
    linear = item["demand"] == "additive"
    net = item | ({"beta": item["beta"] / 0.8} if linear else {"alpha": item["alpha"] * 0.8**2})
    listed = rqprice.solve(rqprice.Item(**item, paid_share="80%"), model=model)
    paid = rqprice.solve(rqprice.Item(**net), model=model)
    assert (listed.profit, 0.8 * listed.price) == pytest.approx((paid.profit, paid.price), rel=2e-3)
    run = rqprice.simulate(
        rqprice.Item(**item, paid_share=0.8), *(getattr(listed, x) for x in POLICY), cycles=20_000
    )
    assert run.profit == pytest.approx(listed.realized_profit, rel=0.01)


def test_a_standing_discount_is_no_price_rise():
    files = {"sales": CASES / "sales-always-discounted.csv", "review_period": "1 week"}
    [row] = rqprice.order(CASES / "costs-list-price.csv", **files).to_dict("records")
    assert abs(row["runs_out"] - pd.Timestamp("2025-07-09")) <= pd.Timedelta("1D")
    [fit] = rqprice.fit(files["sales"]).to_dict("records")
    assert (fit["current_price"], fit["paid_share"]) == (30, pytest.approx(0.8))
    dearer = pd.read_csv(CASES / "costs-list-price.csv").assign(price=36)
    assert rqprice.order(dearer, **files)["runs_out"][0] > pd.Timestamp("2025-07-13")


def test_margins_go_by_what_trade_and_retail_customers_pay():
    [fit] = rqprice.fit(CASES / "trade-and-retail.csv").to_dict("records")
    assert (fit["current_price"], 2.46 * fit["paid_share"]) == (2.46, pytest.approx(1.47, abs=0.03))
    [row] = rqprice.plan(sales=CASES / "trade-and-retail.csv", unit_cost=1, **TERMS).itertuples()
    assert 0.25 < row.profit / row.alpha < 0.47


def test_a_price_that_barely_moved_promises_no_fortune():
    plan = rqprice.plan(CASES / "costs-one.csv", sales=CASES / "sales-tiny-price-move.csv")
    assert 0 < plan["test_value"][0] < plan["profit"][0] / 2


@pytest.mark.parametrize("stored", [False, True])
def test_tax_in_the_cost_sheet_is_no_price_rise(shop, stored, caplog):
    sales, sheet = shop
    taxed = sheet.assign(current_price=sheet["current_price"] * np.r_[1.5, [1.2] * 11])
    net, gross = (
        rqprice.plan(x, rqprice.fit(sales)) if stored else rqprice.plan(x, sales=sales)
        for x in (sheet, taxed)
    )
    assert "11 of 12 items have a current_price about 1.20 times" in caplog.text
    np.testing.assert_allclose(gross["current_profit"][1:], net["current_profit"][1:], rtol=1e-6)
    np.testing.assert_allclose(gross["price"][1:], 1.2 * net["price"][1:], atol=0.02)
    before, after = (rate_at(x, x["current_price"]) for x in (net, gross))
    assert after[0] == pytest.approx(before[0] * 1.25 ** -net["beta"][0])  # This one did rise.
    pd.testing.assert_series_equal(rqprice.plan(gross)["profit"], gross["profit"])


def test_a_stated_paid_share_settles_whether_prices_have_changed(shop):
    sales, sheet = shop
    dearer = sheet.assign(current_price=sheet["current_price"] * 1.2, on_hand=0)
    usual, taxed, raised = (
        rqprice.order(x, sales=sales, paid_share=share)["order_now"]
        for x, share in ((sheet.assign(on_hand=0), None), (dearer, 1 / 1.2), (dearer, 1))
    )
    np.testing.assert_allclose(taxed, usual, rtol=0.01)  # One item has had a deal.
    assert (raised < usual).all()


def test_a_list_price_that_few_customers_pay_is_no_price_rise():
    rng, days = np.random.default_rng(0), pd.date_range("2025-01-06", periods=280).repeat(6)
    listed = np.where(days < "2025-05-01", 22, 20)
    lines = pd.DataFrame({"date": days, "sku": "A", "units": rng.poisson(800 / listed**2) + 1})
    lines["price"] = listed * np.where(rng.random(len(days)) < 0.85, 0.8, 1)
    sheet = pd.DataFrame({"sku": ["A"], "unit_cost": 8, "price": 20})
    [fit], [row] = (
        x.itertuples() for x in (rqprice.fit(lines), rqprice.plan(sheet, sales=lines, **TERMS))
    )
    assert fit.current_price == 16 and fit.beta > 0.5
    assert row.alpha * 20**-row.beta == pytest.approx(fit.alpha * 16**-fit.beta)
    assert 20 * row.paid_share == pytest.approx(16.6, abs=0.3)


def test_deals_lower_the_profit_and_no_move_loses_by_them():
    sales, truth = worlds.world("deals", 2, items=60)
    plan = rqprice.plan(truth, sales=sales, **worlds.COSTS)
    assert plan["paid_share"].median() == pytest.approx(0.9, abs=0.04)
    assert (plan["price_change_pct"] < 0).any()
    assert (plan["profit"] >= plan["current_profit"] - 0.01 * plan["profit"].abs()).all()
    np.testing.assert_allclose(
        rqprice.evaluate_many(plan, model="realized")["profit"], plan["profit"]
    )
    assert (rqprice.fit(sales, promotions="none")["paid_share"].round(6) == 1).all()


def test_a_stated_paid_share_counts_whatever_the_other_rows_state(shop):
    sales, sheet = shop
    tax = np.r_[1.2, np.ones(11)]
    mixed = sheet.assign(current_price=sheet["current_price"] * tax, paid_share=1 / tax)
    usual, taxed = (rqprice.order(x, sales=sales, on_hand=0)["order_now"] for x in (sheet, mixed))
    np.testing.assert_allclose(taxed, usual, rtol=0.01)


def test_a_sheet_that_gives_only_the_raised_prices_is_not_taken_for_tax(shop):
    sales, sheet = shop
    raised = sheet.assign(current_price=sheet["current_price"][:3] * 1.2)
    assert (rqprice.plan(raised, sales=sales)["price_scale"] == 1).all()


@pytest.mark.parametrize("stored", [False, True])
def test_a_plan_in_prices_with_tax_predicts_the_same_sales(shop, stored):
    sales, sheet = shop
    net, gross = (
        rqprice.plan(x, rqprice.fit(sales)) if stored else rqprice.plan(x, sales=sales)
        for x in (sheet, sheet.assign(current_price=sheet["current_price"] * 1.2))
    )
    predicted = (rqprice.backtest(x, sales)["predicted_demand"] for x in (net, gross))
    np.testing.assert_allclose(*predicted)
