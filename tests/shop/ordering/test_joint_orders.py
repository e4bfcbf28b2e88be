import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks import suppliers
from benchmarks.histories import history
from benchmarks.suppliers import TWELVE_ITEMS, poisson_items


def net_gain(listed):
    return listed["expected_gain"].sum()


def test_a_budget_and_a_minimum_beat_the_simple_rules():
    assert suppliers.budget_share(0) > 0.97
    assert suppliers.minimum_value_ratio(0, weeks=20) < 0.9


def test_a_budget_says_what_it_cannot_do():
    items = poisson_items(6, 0).assign(min_fill_rate=[0.99, *[np.nan] * 5])
    items.loc[0, "current_price"] = (
        1.05 * items["unit_cost"][0]
    )  # So that it is last by its margin.
    first = rqprice.order(items)["order_value"][0]
    enough, short = (rqprice.order(items, budget=x * first) for x in (1.2, 0.3))
    assert (
        enough["order_now"][0] > 1.2 * items["alpha"][0]
        and "min_fill_rate" not in enough["message"][0]
    )
    assert "cannot cover its min_fill_rate" in short["message"][0]
    use = enough.attrs["budget"]
    more = rqprice.order(items, budget=use["budget"] + use["more_money"])
    assert use["more_gain"] == pytest.approx(net_gain(more) - net_gain(enough))


@pytest.mark.parametrize("budget", [-1, "lots", "10%", float("nan")])
def test_a_budget_must_be_money(budget):
    with pytest.raises(rqprice.InputError, match="budget is"):
        rqprice.order(poisson_items(2, 0), budget=budget)


def two_items(**fields):
    items = {"sku": ["A", "B"], "supplier": "Acme", "demand": "counts", "alpha": 70, "beta": 0}
    items |= {"period": "week", "unit_cost": 6, "current_price": 10, "order_cost": 10}
    items |= {"lead_time": 1, "review_period": 1, "holding_cost": "25%/year", "on_hand": [20, 600]}
    return pd.DataFrame(items | fields)


@pytest.mark.parametrize("header", ["min_order_value", "Minimum order value", "Minimum order ($)"])
def test_an_order_is_raised_to_the_minimum_with_the_item_that_sells_first(header):
    listed = rqprice.order(two_items(**{header: 4000}))
    assert 4000 <= listed["order_value"].sum() < 4100
    assert listed["order_now"][0] > 3 * listed["order_now"][1]


def test_free_freight_is_reached_only_if_it_is_near():
    plain = rqprice.order(two_items(shared_order_cost=30))["order_value"].sum()
    near, far = (
        rqprice.order(two_items(shared_order_cost=30, free_freight_value=x * plain))
        for x in (1.15, 8)
    )
    assert near["order_value"].sum() >= 1.15 * plain and not near.attrs["freight"]
    assert far["order_value"].sum() == plain and far.attrs["freight"] == {"Acme": 30}


def test_a_supplier_waits_until_enough_is_at_stake():
    stock = [140, 600]
    assert rqprice.order(two_items(on_hand=stock))["order_now"][0] > 0
    listed = rqprice.order(two_items(on_hand=stock, shared_order_cost=1000))
    assert (listed["status"] == "wait").all() and "supplier's next order" in listed["message"][0]


@pytest.mark.parametrize(
    ("fields", "status", "said"),
    [
        ({"min_order_value": [100, 200]}, "invalid", "of 'Acme' is both 100 and 200"),
        ({"min_order_value": ["100", "ask"]}, "invalid", "min_order_value"),
        ({"min_order_value": 9000, "max_order": 300}, "infeasible", "reaches the supplier's min"),
    ],
)
def test_one_suppliers_trouble_leaves_the_others_ordered(fields, status, said):
    others = two_items(sku=["C", "D"], supplier="Other")
    listed = rqprice.order(pd.concat([two_items(**fields), others]))
    assert listed["status"].tolist() == [status, status, "order", "wait"]
    assert listed["message"][:2].str.contains(said).all()


def test_a_table_of_suppliers_fills_any_field_of_their_items(caplog):
    items = pd.concat(
        [two_items(), two_items(sku=["C", "D"], supplier="Other", lead_time=[2, None])]
    )
    table = pd.DataFrame({"Vendor": ["ACME", "Other", "Gone"], "lead_time_days": [7, 21, 7]})
    table["Minimum order value"] = [4000, None, 50]
    direct = items.assign(lead_time=[1, 1, 2, 3], min_order_value=[4000, 4000, None, None])
    for function, column in ((rqprice.order, "order_now"), (rqprice.plan, "reorder_point")):
        fixed = {"fixed_price": 10} if function is rqprice.plan else {}
        for tables in ((items, table), (table, items)):
            np.testing.assert_array_equal(
                function(*tables, **fixed)[column], function(direct, **fixed)[column]
            )
    assert "no item comes from 'Gone'" in caplog.text
    twice = rqprice.order(items, pd.concat([table, table[:1].assign(lead_time_days=9)]))
    assert twice["message"][:2].str.contains("two rows that disagree").all()
    assert twice["status"][2] == "order"


def test_twelve_items_cost_what_exact_sums_and_a_simulation_say():
    plan, margin = rqprice.plan(TWELVE_ITEMS), 190 * TWELVE_ITEMS["alpha"].sum()
    assert margin - plan["profit"].sum() == pytest.approx(2282, rel=0.01)
    assert plan["review_period"].nunique() == 1
    assert plan["shared_charge"].sum() == pytest.approx(150 / plan["review_period"][0], rel=1e-3)
    run = rqprice.simulate_many(plan, cycles=5000)
    assert margin - run["profit"].sum() == pytest.approx(2282, rel=0.01)
    np.testing.assert_allclose(
        rqprice.evaluate_many(plan, model="realized")["profit"], plan["profit"]
    )
    np.testing.assert_allclose(rqprice.plan(plan)["profit"], plan["profit"])


def test_a_minimum_lengthens_the_review_and_free_freight_spares_the_charge():
    def planned(**fields):
        return rqprice.plan(
            two_items(fixed_price=10, **fields).rename(
                columns={"review_period": "Review period (weeks)"}
            )
        )

    assert (planned(min_order_value=3000)["review_period"] == 4).all()  # It buys 840 a week.
    assert planned(review_period=None, min_order_value=9000)["review_period"][0] * 840 >= 9000
    paying, free = (
        planned(shared_order_cost=20, order_cost=0, free_freight_value=x) for x in (9000, 100)
    )
    assert paying["shared_charge"].sum() == pytest.approx(20) and free["shared_charge"].sum() < 0.01
    np.testing.assert_allclose(rqprice.plan(paying)["profit"], paying["profit"])


def test_a_backtest_charges_freight_and_keeps_to_the_minimum():
    sales, _ = history(8, 60, seed=0)
    sheet = pd.DataFrame({"sku": sales["sku"].unique(), "unit_cost": 2.5, "order_cost": 0})
    sheet = sheet.assign(lead_time=1, review_period=1, holding_cost=0.01, supplier="Acme")
    weekly = 2.5 * sales["units"].sum() / 60

    def tested(**terms):
        return rqprice.backtest(
            [sheet, pd.DataFrame({"supplier": ["Acme"], **terms})], sales, every=15
        )

    plain, freight, minimum = (
        tested(lead_time_sd=0),
        tested(shared_order_cost=90),
        tested(min_order_value=6 * weekly),
    )
    charged = freight["textbook_cost"].sum() - plain["textbook_cost"].sum()
    assert charged == pytest.approx(90 * plain["textbook_orders"].max(), rel=0.15)
    assert freight["cost"].sum() < 0.8 * freight["textbook_cost"].sum()
    assert minimum["orders"].max() <= 30 / 6 + 2 < plain["orders"].max()
    assert minimum["textbook_mean_stock"].sum() > 1.5 * plain["textbook_mean_stock"].sum()

    plan = rqprice.plan(sheet, sales=sales[sales["week"] <= 30], shared_order_cost=90)
    gappy = sales[(sales["sku"] != "S00003") | (sales["week"] < 55)]
    with_freight, without = (
        rqprice.backtest(x, gappy) for x in (plan, plan.drop(columns="shared_order_cost"))
    )
    for column in ("cost", "predicted_cost"):
        extra = with_freight[column].sum() - without[column].sum()
        assert extra == pytest.approx(plan["shared_charge"].sum(), rel=0.25)
    pd.testing.assert_series_equal(with_freight["mean_stock"], without["mean_stock"], rtol=0.01)


def test_a_pack_that_the_budget_cannot_buy_does_not_block_the_others():
    items = poisson_items(40, 0)
    items.loc[0, ["unit_cost", "current_price", "alpha", "pack_size"]] = 100, 900, 30, 20
    assert 850 < rqprice.order(items, budget=900)["order_value"].sum() <= 900


def test_a_suppliers_table_is_read_in_a_buyers_words():
    table = pd.DataFrame({"Vendor": ["Acme\xa0 Ltd"], "Freight": 30, "Minimum order": 4000})
    listed = rqprice.order(two_items(supplier=["Acme Ltd", "ACME LTD"]), table)
    assert 4000 <= listed["order_value"].sum() < 4100
    assert listed.attrs["freight"] == {"Acme Ltd": 30}


def test_a_stored_plan_gives_way_to_new_stock_and_to_how_often_you_order():
    items = two_items(fixed_price=10, shared_order_cost=200)
    plan = rqprice.plan(items.drop(columns="review_period"))
    stock = pd.DataFrame({"sku": ["A", "B"], "on_hand": 400})
    assert plan["review_period"][0] > 6 and rqprice.order(plan, stock)["order_now"].sum() > 0
    weekly = rqprice.order(plan, stock, review_period=1)
    assert (weekly["on_hand"] == 400).all() and (weekly["status"] == "wait").all()


def test_a_plan_cautions_where_limits_keep_orders_under_the_minimum():
    plan = rqprice.plan(two_items(fixed_price=10, min_order_value=9000, shelf_life=4))
    assert plan["message"].str.contains("fall short of min_order_value").all()
