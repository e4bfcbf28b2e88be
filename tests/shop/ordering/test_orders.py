import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import poisson

import rqprice
from benchmarks.orders import on_steady_demand
from tests.oracle import ROOT

COSTS = {"unit_cost": 3, "order_cost": 20, "lead_time": 2, "holding_cost": 0.03}
WEEKS = pd.date_range("2024-01-01", periods=100, freq="7D")
TODAY = pd.Timestamp("2025-12-01")
EXAMPLES = ROOT / "examples"


def sales(rate=40, skus=("A",), deals=False):
    rng, deal = np.random.default_rng(0), (np.arange(100) % 8 == 3) & deals
    units = rng.poisson(rate * (1 + 3 * deal))
    one = pd.DataFrame({"date": WEEKS, "units": units, "price": np.where(deal, 3.5, 5)})
    return pd.concat(one.assign(sku=sku) for sku in skus)


def listed(on_hand, history=None, **more):
    skus = [f"S{i}" for i in range(len(on_hand))]
    items = pd.DataFrame({"sku": skus, "on_hand": on_hand})
    return rqprice.order(items, sales=sales(skus=skus, **history or {}), **COSTS | more)


def test_steady_demand_agrees_with_the_plan():
    R, Q = rqprice.plan(sales=sales(), **COSTS)[["reorder_point", "order_quantity"]].iloc[0]
    at, above = listed([R - 3, R + 6])["order_now"]
    assert (at, above) == (pytest.approx(Q, rel=0.05), 0)


def test_following_the_list_costs_no_more_than_r_and_q():
    extra = on_steady_demand(60, seed=1)
    assert extra.notna().all() and extra.sem() < 0.03
    assert abs(extra.mean()) < 0.04


@pytest.mark.parametrize("rate", [0.6, 40, 900])
@pytest.mark.parametrize("more", [{}, {"review_period": 1, "order_cost": 0}, {"review_period": 1}])
def test_more_stock_never_gives_a_larger_order(rate, more):
    found = listed(np.rint(np.linspace(0, 8 * rate + 10, 40)), {"rate": rate}, **more)["order_now"]
    assert found.is_monotonic_decreasing and found.iloc[0] > found.iloc[-1] == 0


def test_sales_lost_on_the_way_are_not_ordered_for():
    weekly = {"review_period": 1, "order_cost": 0, "holding_cost": 0.4}
    [lost] = listed([0], **weekly)["order_now"]
    [owed] = listed([0], **weekly, unmet="backordered", shortage_cost=2)["order_now"]
    assert (lost, owed) == pytest.approx(poisson.ppf(2 / 2.4, [40, 120]), rel=0.06)


def test_a_coming_deal_is_stocked_for(caplog):
    calendar = pd.DataFrame({"sku": ["S0", "Z"], "date": "2025-12-15", "price": 3.5})
    found = listed([170, 170], {"deals": True}, review_period=1, calendar=calendar)
    assert found["order_now"][0] > 50 + found["order_now"][1]
    assert "'Z'" in caplog.text


def test_limits_are_honoured():
    def ordered(**limits):
        return listed([0], **limits)["order_now"][0]

    free = ordered()
    assert 100 < free < 700
    assert ordered(pack_size=48) == 48 * round(free / 48)
    assert 700 <= ordered(min_order=700) < 700 + free
    assert ordered(max_cover="2 weeks") == pytest.approx(2 * 40, abs=5)
    row = listed([0], price_breaks="400: 2.5").iloc[0]
    assert row["order_now"] >= 400 and row["order_value"] == 2.5 * row["order_now"]


def test_open_orders_and_running_out(caplog):
    due = TODAY + pd.to_timedelta([3, -5], "D")
    waiting = pd.DataFrame({"sku": ["S0", "S1"], "quantity": 500, "due": due})
    found = listed([60, 60, 60], open_orders=waiting)
    assert (found["order_now"] > 0).tolist() == [False, False, True]
    assert found["runs_out"][2] == TODAY + pd.Timedelta("10D")
    assert "run out before" in found["message"][2]
    assert "overdue" in found["message"][1] and "overdue" in caplog.text
    with pytest.raises(rqprice.InputError, match="column 'due': 'soon' is not a date"):
        listed([1], open_orders=waiting.assign(due="soon"))


def test_bad_stock_and_an_old_history(caplog):
    found = listed([-5, 0, None, "many"], today="2026-06-01")
    assert found["status"].tolist() == ["order", "order", "invalid", "invalid"]
    assert found["order_now"][0] == found["order_now"][1]
    assert "missing on_hand" in found["message"][2]
    assert "negative" in caplog.text and "182 days before" in caplog.text
    items = pd.DataFrame({"sku": ["A"], "on_hand": "many"})
    assert rqprice.plan(items, sales=sales(), **COSTS)["status"][0] == "optimal"


def test_an_earlier_day_sees_no_later_sales():
    items, whole = pd.DataFrame({"sku": ["A"], "on_hand": 0}), sales()
    changed = whole.assign(units=whole["units"] * np.where(whole["date"] >= WEEKS[80], 9, 1))
    first, second = (
        rqprice.order(items, sales=x, today=WEEKS[80], **COSTS) for x in (whole, changed)
    )
    pd.testing.assert_frame_equal(first, second)


def test_without_sales_it_applies_the_plan():
    plan = rqprice.plan(EXAMPLES / "items.csv").head(3).assign(reorder_point=50, order_quantity=24)
    found = rqprice.order(plan.assign(on_hand=[51, 30, 2], on_order=[0, 20, 0]))
    assert found["order_now"].tolist() == [0, 24, 72]


def test_a_sheet_per_supplier(cli):
    names = ["=A/B: [x]", "a" * 40, "A" * 41, "History", None, "rqprice"]
    skus = [f"S{i}" for i in range(6)]
    pd.DataFrame({"sku": skus, "supplier": names, "on_hand": 0, **COSTS}).to_excel("in.xlsx")
    book = openpyxl.load_workbook("in.xlsx")
    book.active["C2"].data_type = "s"
    book.save("in.xlsx")
    sales(skus=skus).to_csv("sales.csv", index=False)
    assert "will run out" in cli("order", "in.xlsx", "--sales", "sales.csv", "-o", "o.xlsx").stdout
    book = openpyxl.load_workbook("o.xlsx")
    assert sorted(sheet["A2"].value for sheet in book.worksheets[1:-1]) == skus
    assert (book["rqprice"]["B2"].value, book["rqprice"]["B2"].data_type) == (names[0], "s")


def test_a_plan_s_workbook_opens_on_the_buyer_s_sheet(cli):
    said = cli("plan", EXAMPLES / "items.csv", "-o", "plan.xlsx").stdout
    assert "binds" not in said and "sequential" not in said
    book = openpyxl.load_workbook("plan.xlsx")
    assert (book.sheetnames, book.active.title) == (["rqprice", "Buyer"], "Buyer")
    assert [cell.value for cell in book.active[1]][:3] == ["Item", "Price now", "New price"]
    assert (rqprice.plan("plan.xlsx")["status"] == "optimal").all()


def test_a_plan_with_held_prices_can_be_ordered_from(caplog):
    history, stock = EXAMPLES / "sales.csv", EXAMPLES / "stock.csv"
    plan = rqprice.plan(EXAMPLES / "costs.csv", sales=history, price_step=0.1)
    assert rqprice.order(plan, stock)["order_now"].notna().all()
    assert rqprice.order(plan, stock, sales=history)["message"].str.contains("plan's price").any()
    assert "once you charge" in caplog.text


def test_a_mistyped_deal_and_an_empty_stock_file(cli, write):
    calendar = pd.DataFrame({"sku": ["S0"], "date": "2025-12-15", "price": 0.35})
    assert "check it" in listed([0], {"deals": True}, calendar=calendar)["message"][0]
    files = EXAMPLES / "costs.csv", write("empty.csv", "sku,on_hand\n")
    assert "no rows" in cli("order", *files, "--sales", EXAMPLES / "sales.csv", code=2).stderr
