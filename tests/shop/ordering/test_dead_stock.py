"""Obsolescence, seasons from one year, outliers, and the other causes of unsellable stock."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from rqprice.shop.ordering import forecast_policy
from rqprice.shop.ordering.overage import newsvendor_quantities

TERMS = {"unit_cost": 6, "order_cost": 2, "holding_cost": "25%/year", "review_period": 1}


def weekly(units, last="2025-12-01"):
    """Sales at a price of 10, from each item's units by week."""
    table = pd.DataFrame(units)
    table.index = pd.date_range(end=last, periods=len(table), freq="7D", name="date")
    return (
        table.melt(var_name="sku", value_name="units", ignore_index=False)
        .reset_index()
        .assign(price=10)
    )


def order(sales, **settings):
    settings = TERMS | {"on_hand": 0, "lead_time": 2} | settings
    return rqprice.order(sales=sales, **settings).set_index("sku")


def poisson(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean)


@pytest.fixture(scope="module")
def mortal():
    """Items that sell 10 a week until they die, at a hazard of 1% a week."""
    life = np.random.default_rng(1).exponential(100, 300)
    units = poisson(10 * (np.arange(104)[:, None] < life))
    return weekly({f"i{number}": column for number, column in enumerate(units.T)})


def test_the_obsolescence_rate_is_recovered(mortal):
    fitted = rqprice.fit(mortal).set_index("sku")
    alive = mortal[mortal["date"] == mortal["date"].max()].query("units > 0")["sku"]
    # A death in the first half of the half-year halves its sales, so half of the hazard is seen.
    assert fitted["obsolescence_rate"][alive].median() == pytest.approx(0.005, rel=0.35)


def test_the_write_off_is_a_holding_cost_in_plan_and_order_alike(mortal, tmp_path):
    fitted = rqprice.fit(mortal)
    terms = TERMS | {"lead_time": 2, "fixed_price": 10}
    planned = rqprice.plan(fitted, write_off="80%", **terms).query("status == 'optimal'")
    by_hand = fitted.drop(columns="obsolescence_rate").assign(
        holding_cost=6 * (0.25 * 7 / 365 + 0.8 * fitted["obsolescence_rate"])
    )
    policy = ["reorder_point", "order_quantity"]
    assert planned[policy].equals(rqprice.plan(by_hand, **terms).loc[planned.index, policy])
    listed = order(mortal, write_off="80%")
    assert (listed.loc[planned["sku"], policy].to_numpy() == planned[policy].to_numpy()).all()
    assert listed["order_now"].sum() < 0.8 * order(mortal, write_off=0)["order_now"].sum()


def test_stated_demand_bears_no_write_off(mortal):
    stated = {"demand": "counts", "alpha": 10, "beta": 0, "lead_time": 2, "fixed_price": 10}
    plans = [rqprice.plan(sales=mortal, write_off=x, **TERMS, **stated) for x in (0, 1)]
    assert plans[0]["order_quantity"].equals(plans[1]["order_quantity"])


def test_rare_sellers_are_stocked_only_if_that_pays_and_are_then_flagged():
    units = poisson(np.full((104, 150), 0.03))
    sales = weekly({f"i{number}": column for number, column in enumerate(units.T)})
    thin, wide = order(sales, unit_cost=9), order(sales, unit_cost=1, order_cost=0.1)
    assert not thin["order_now"].any() and thin["message"].str.contains("write-off").any()
    silent = sales[sales["date"] > "2025-08-01"].groupby("sku")["units"].sum() == 0
    reordered = wide[silent & (wide["order_now"] > 0)]
    assert (
        len(reordered)
        and reordered["message"].str.contains("caution: there have been no sales").all()
    )


def christmas(weeks):
    """An item that sells 2 a week, and 300 from November to Christmas; and a steady one."""
    dates = pd.date_range(end="2025-12-01", periods=weeks, freq="7D")
    peak = (dates.month == 11) | ((dates.month == 12) & (dates.day < 22))
    return weekly({"xmas": poisson(np.where(peak, 300, 2)), "tea": poisson(np.full(weeks, 20))})


@pytest.mark.parametrize("weeks", [52, 53, 57])
@pytest.mark.parametrize("terms", [{}, {"order_cost": 0}, {"shared_order_cost": 10}])
def test_christmas_goods_are_not_ordered_for_january(weeks, terms):
    listed = order(christmas(weeks), lead_time=5, on_hand=300, **terms)
    assert listed["order_now"]["xmas"] < 50


def test_growth_is_not_taken_for_a_season():
    sales = weekly({"rising": poisson(np.geomspace(2, 300, 53))})
    assert rqprice.forecast(sales, horizon=12)["mean"].min() > 150


def test_a_short_history_and_an_order_far_above_last_year_are_pointed_out(caplog):
    order(christmas(40))
    assert "cover only 40 weeks" in caplog.text
    sales = weekly({"rising": poisson(np.geomspace(2, 300, 60))})
    assert "same weeks last year" in order(sales)["message"]["rising"]


@pytest.mark.parametrize("later", [100, 0])
def test_a_seasons_last_order_is_a_single_period_newsvendor(later):
    """With no demand to follow, a leftover unit is held for 41 weeks, and not for a week."""
    sales = weekly({"tea": poisson(np.full(60, 100))})
    dates = pd.date_range("2025-12-08", periods=53, freq="7D")
    forecast = pd.DataFrame(
        {"sku": "tea", "date": dates, "mean": [100] + [later] * 40 + [100] * 12}
    )
    ordered = order(sales, lead_time=0, order_cost=0, forecast=forecast)["order_now"]["tea"]
    holding = 6 * 0.25 * (7 if later else 287) / 365
    quantile = rqprice.forecast(sales, horizon=1, quantiles=[4 / (4 + holding)]).iloc[0]
    assert ordered - 100 == pytest.approx(quantile.iloc[-1] - quantile["mean"], abs=2)


@pytest.mark.parametrize(("mean", "week"), [(2, 100), (40, 3), (40, 70), (400, 103)])
def test_one_huge_week_changes_little_and_is_named(mean, week):
    sales = weekly({"tea": poisson(np.full(104, mean)).clip(1)})
    mistyped = sales.assign(units=sales["units"] * np.where(sales.index == week, 100, 1))
    listed = order(mistyped).loc["tea"]
    assert listed["order_now"] == pytest.approx(order(sales)["order_now"]["tea"], rel=0.15)
    date = sales["date"][week].date()
    assert f"row {week + 1}" in listed["message"] and f"--exclude tea@{date}" in listed["message"]
    assert "exclude" not in order(mistyped, exclude=f"tea@{date}")["message"]["tea"]


def test_an_extreme_week_is_replaced_alike_beside_missing_weeks_and_in_a_log():
    units = [10, 10, 10, 10, 0, 2000, 0, 10, 10, 10]
    sales = weekly({"a": units})
    for each in (sales, sales[sales["units"] > 0], sales.assign(in_stock=sales["units"] > 0)):
        assert "that week counts as 10." in order(each, missing="zero")["message"]["a"]


def test_the_end_of_a_busy_weekend_is_not_a_fall_in_demand(monkeypatch):
    results = []

    def recording(*arguments):
        results.append(newsvendor_quantities(*arguments))
        return results[-1]

    monkeypatch.setattr(forecast_policy, "newsvendor_quantities", recording)
    days = pd.date_range(end="2025-12-05", periods=140)  # To a Friday.
    units = poisson(np.where(days.weekday >= 5, 400, 10))
    sales = pd.DataFrame({"sku": "a", "date": days, "units": units, "price": 10})
    order(sales, lead_time=0, review_period=2, holding_cost=0.3)
    [(myopic, lasting)] = results
    assert lasting == myopic


def test_regular_large_orders_are_still_stocked_for():
    small = poisson(np.full(104, 3))
    listed = order(weekly({"small": small, "large": small + 100 * (np.arange(104) % 8 == 5)}))
    assert listed["order_now"]["large"] > 100 > 2 * listed["order_now"]["small"]
    assert "exclude" not in listed["message"]["large"]


def test_an_exclusion_that_cannot_apply_is_reported(caplog):
    order(christmas(53), exclude="teas@2025-12-01")
    assert "has no effect" in caplog.text and "Did you mean 'tea'?" in caplog.text
    with pytest.raises(InputError, match="ITEM@DATE"):
        order(christmas(53), exclude="tea")


def test_an_overdue_order_does_not_hide_an_empty_shelf():
    late = pd.DataFrame({"sku": ["tea"], "quantity": 400, "due": "2025-11-10"})
    listed = order(christmas(53), open_orders=late).loc["tea"]
    assert listed["runs_out"] == pd.Timestamp("2025-12-08") and "chase" in listed["message"]
    assert listed["order_now"] == 0


def test_a_sheet_may_give_the_lower_of_two_price_tiers():
    rng = np.random.default_rng(0)
    days = np.repeat(pd.date_range("2025-01-06", periods=210), 3)
    bulk = rng.random(len(days)) < 0.3
    sales = pd.DataFrame({"sku": "tea", "date": days, "units": np.where(bulk, 24, 1)})
    sales["price"] = np.where(bulk, 2.0, 4.2)
    unstated, stated = (order(sales, unit_cost=1.1, current_price=x) for x in (None, 2))
    assert stated["order_now"]["tea"] == unstated["order_now"]["tea"] > 0


def test_items_that_each_sold_once():
    days = pd.date_range("2025-03-01", periods=100, freq="3D")
    sales = pd.DataFrame({"sku": range(100), "date": days, "units": 1, "price": 5})
    assert rqprice.forecast(sales, missing="zero")["mean"].max() < 0.1


def test_a_budget_does_not_depend_on_the_order_of_the_rows():
    sales = weekly({f"i{number}": np.tile([18, 22], 30) for number in range(12)})
    items = pd.DataFrame({"sku": sales["sku"].unique(), "on_hand": 0, "pack_size": 12})
    lists = [
        rqprice.order(x, sales=sales, budget=2000, lead_time=2, shared_order_cost=5, **TERMS)
        for x in (items, items[::-1])
    ]
    first, second = (x.set_index("sku")["order_now"].sort_index() for x in lists)
    assert first.equals(second) and first.nunique() > 1


def test_a_backtest_reports_closing_stock_and_charges_no_write_off():
    units = poisson(np.full(60, 20))
    sales = weekly({"steady": units, "dead": units * (np.arange(60) < 32)})
    costs = pd.DataFrame({"sku": ["steady", "dead"], "lead_time": 2, **TERMS})
    found = rqprice.backtest(costs, sales, every=13).set_index("sku")
    for rule in ("", "textbook_"):
        assert (found[f"{rule}closing_value"] == 6 * found[f"{rule}closing_stock"]).all()
        assert found[f"{rule}slow_moving_value"].tolist() == [
            0,
            found[f"{rule}closing_value"]["dead"],
        ]
        paid = 4 * found[f"{rule}lost_units"] + 2 * found[f"{rule}orders"]
        held = 30 * found[f"{rule}mean_stock"] * 6 * 0.25 * 7 / 365
        np.testing.assert_allclose(found[f"{rule}cost"], paid + held)
