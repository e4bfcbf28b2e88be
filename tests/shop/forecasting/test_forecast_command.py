"""The forecast as users see, edit and bring it; and its weekdays, short seasons and trees."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqprice
from rqprice.shop.forecasting import trees
from rqprice.shop.forecasting.quantiles import demand_quantile
from tests.oracle import ROOT

CASES, EXAMPLES = ROOT / "tests/data/cases", ROOT / "examples"
SALES, COSTS, STOCK = (EXAMPLES / f"{name}.csv" for name in ("sales", "costs", "stock"))


def weekly(units):
    rows = pd.DataFrame(units).stack().rename_axis(["sku", "week"])
    return rows.rename("units").reset_index()


def from_empty(sales, **more):
    files = CASES / "base-costs.csv", CASES / "stock-empty.csv"
    return rqprice.order(*files, sales=CASES / f"{sales}.csv", review_period="1 week", **more).iloc[
        0
    ]


def test_the_command(cli):
    flags = "--horizon", "4 weeks", "--quantiles", "0.975,0.1", "-o", "f.csv", "--plot", "f.svg"
    assert "Total through the period of 2026-01-19" in cli("forecast", SALES, *flags).stdout
    found = pd.read_csv("f.csv")
    assert list(found) == ["sku", "date", "mean", "q10", "q97.5"] and len(found) == 48
    totals = rqprice.forecast(SALES, 4, cumulative=True)["mean"]
    np.testing.assert_allclose(totals, found.groupby("sku")["mean"].cumsum(), atol=1e-5)
    for flag, value in (("--horizon", "3 years"), ("--quantiles", "90")):
        assert flag[2:] in cli("forecast", SALES, flag, value, code=2).stderr


def test_the_plan_rests_on_it():
    fit, coming = rqprice.fit(SALES), rqprice.forecast(SALES, 5).groupby("sku", sort=False)["mean"]
    np.testing.assert_allclose(
        fit["alpha"] * fit["current_price"] ** -fit["beta"], coming.mean(), 1e-5
    )


def test_quantiles_are_scipys():
    mean, dispersion = np.array([0.2, 3, 9, 300.0]), np.array([1.5, 2, 1.2, 20])
    for share in (0.1, 0.5, 0.97):
        counts = stats.nbinom.ppf(share, mean / (dispersion - 1), 1 / dispersion)[:3]
        smooth = stats.gamma.ppf(share, mean / dispersion, scale=dispersion)
        assert (demand_quantile(mean, dispersion, mean > 0, share)[:3] == counts).all()
        np.testing.assert_allclose(demand_quantile(mean, dispersion, mean < 0, share), smooth)


def test_quantiles_hold_on_steady_demand():
    units = np.random.default_rng(0).negative_binomial(20, 0.2, (200, 64))
    found = rqprice.forecast(weekly(units[:, :60]), 4)
    assert (units[:, 60:].ravel() <= found["q90"]).mean() == pytest.approx(0.9, abs=0.04)


def test_its_own_forecast_changes_no_order_and_an_edit_changes_one():
    shop, own = {"sales": SALES, "review_period": 1}, rqprice.forecast(SALES)
    usual, same = (rqprice.order(COSTS, STOCK, forecast=x, **shop) for x in (None, own))
    pd.testing.assert_series_equal(same["order_now"], usual["order_now"])
    theirs = own.query("sku == 'mug'").rename(columns={"sku": "unique_id", "date": "ds"})
    theirs = theirs[["unique_id", "ds"]].assign(AutoETS=3 * theirs["mean"])
    changed = rqprice.order(COSTS, STOCK, forecast=theirs, **shop)["order_now"] - usual["order_now"]
    assert changed[usual["sku"] == "mug"].item() > 100 and (changed != 0).sum() == 1
    before, after = (rqprice.plan(COSTS, sales=SALES, forecast=x)["alpha"] for x in (None, theirs))
    assert (after / before).max() == pytest.approx(3)


def test_a_new_item_is_ordered_by_its_forecast(cli, write):
    items = write("i.csv", "sku,unit_cost,price,on_hand\nNEW,6,10,0\n")
    own = write("f.csv", "sku,date,mean\nNEW,2025-12-29,70\nNEW,2026-01-05,70\n")
    terms = {"order_cost": 10, "lead_time": 1, "holding_cost": "25%/year", "review_period": 1}
    assert 200 < rqprice.order(items, sales=SALES, forecast=own, **terms)["order_now"][0] < 400
    assert rqprice.plan(items, sales=SALES, forecast=own, **terms)["price"][0] == 10
    assert "needs --sales" in cli("plan", items, "--forecast", own, code=2).stderr
    twice = write("f.csv", "sku,date,mean\nNEW,2025-12-29,70\nNEW,2025-12-30,70\n")
    assert "same week" in cli("order", items, "--sales", SALES, "--forecast", twice, code=2).stderr


def test_running_totals_are_noticed(caplog):
    rqprice.plan(COSTS, sales=SALES, forecast=rqprice.forecast(SALES, cumulative=True))
    assert "running total" in caplog.text


def test_an_edit_of_one_day_leaves_the_others():
    sales, costs = CASES / "sales-sunday-peak.csv", CASES / "costs-bread.csv"
    own = pd.DataFrame({"sku": ["A"], "date": "2025-06-22", "mean": 900})
    sunday, wednesday = (
        rqprice.order(
            costs, sales=sales, until="2025-06-20", review_period=1, today=day, forecast=own
        )
        for day in ("2025-06-21", "2025-06-24")
    )
    assert sunday["order_now"][0] > 800 and wednesday["order_now"][0] == pytest.approx(100, abs=12)


@pytest.mark.parametrize(("today", "units"), [("2025-06-21", 300), ("2025-06-24", 100)])
def test_bread_follows_the_weekday(today, units):
    sales = CASES / "sales-sunday-peak.csv"
    found = rqprice.order(CASES / "costs-bread.csv", sales=sales, review_period=1, today=today)
    assert found["order_now"][0] == pytest.approx(units, rel=0.08)


def test_closed_days_sell_nothing_and_chance_is_no_pattern():
    days = pd.date_range("2025-01-06", periods=182)
    sales = pd.DataFrame({"date": days, "units": np.random.default_rng(0).poisson(20, 182)})
    week = rqprice.forecast(sales[days.day_of_week != 2], 7).set_index("date")["mean"]
    assert week[week.index.day_of_week == 2].item() == 0
    np.testing.assert_allclose(week[week.index.day_of_week != 2], 20, rtol=0.08)


def test_a_january_item_is_stocked_for_in_december():
    assert from_empty("sales-january-only")["order_now"] > 150
    assert from_empty("sales-january-only", today="2025-08-04")["order_now"] < 20


def test_a_launch_is_trusted_little_and_a_sold_out_item_is_shown():
    young = from_empty("sales-three-day-item", today="2024-12-27")
    assert 0 < young["order_now"] < 60 and "caution: sales began under" in young["message"]
    assert "may hide demand" in from_empty("sales-sold-out-100-days")["message"]


def test_trees_learn_what_a_smoother_cannot(monkeypatch):
    """Each item sells in bursts of three weeks in twelve, at a phase of its own."""
    rng = np.random.default_rng(0)
    rate = np.where((np.arange(73) + rng.integers(12, size=(80, 1))) % 12 < 3, 60, 0.5)
    sales = weekly(rng.poisson(rate)[:, :70])

    def error():
        found = rqprice.forecast(sales, 3, cumulative=True)["mean"][2::3]
        return np.abs(found - rate[:, 70:].sum(axis=1)).mean()

    with_trees, again = error(), error()
    monkeypatch.setattr(trees, "LEAST_EXAMPLES", np.inf)
    assert with_trees == again < 0.8 * error()


def test_the_backtest_scores_the_forecast():
    units = np.random.default_rng(1).poisson(30, (20, 60))
    costs = pd.DataFrame({"sku": range(20), "price": 2, "unit_cost": 1, "lead_time": 1})
    found = rqprice.backtest(costs, weekly(units), every=3, order_cost=5, holding_cost=0.01)
    noise = 100 * 0.8 / np.sqrt(90)  # The mean absolute error of a Poisson total.
    assert noise * 0.9 < found["forecast_error_pct"].mean() < found["baseline_error_pct"].mean()
    assert found["q90_held"].mean() == pytest.approx(0.9, abs=0.06)


def test_a_stated_week_starts_on_its_own_day():
    """The sales end on a Wednesday, so stock that lasts to Sunday runs out on Monday."""
    sales = pd.DataFrame(
        {"sku": "A", "date": pd.date_range("2025-01-06", "2025-04-09"), "units": 10}
    )
    items = pd.DataFrame({"sku": ["A"], "on_hand": 60, "price": 2, "unit_cost": 1, "lead_time": 1})
    own = pd.DataFrame({"sku": ["A"], "date": "2025-04-14", "mean": 7000})
    terms = {"order_cost": 5, "holding_cost": 0.01, "period": "week"}
    assert rqprice.order(items, sales=sales, forecast=own, **terms)["runs_out"][0].day == 14


def test_three_like_periods_do_not_make_a_forecast_certain():
    row = rqprice.forecast(weekly([[640, 643, 645]]), 1).iloc[0]
    assert row["q90"] - row["q10"] > 2 * np.sqrt(640)


def with_deals(items, periods, freq):
    """Sales of 50 at a price of 10, which deals at 7 triple; and the dates that come next."""
    rng, dates = (
        np.random.default_rng(0),
        pd.date_range("2021-01-01", periods=periods + 60, freq=freq),
    )
    deal = rng.random(items * periods) < 0.15
    sales = pd.DataFrame(
        {"sku": np.repeat(range(items), periods), "date": np.tile(dates[:periods], items)}
    )
    return sales.assign(price=10 - 3 * deal, units=rng.poisson(50 + 100 * deal)), dates[periods:]


def ordered(sales, sku, **tables):
    terms = {"unit_cost": 5, "order_cost": 0, "holding_cost": "25%/year", "current_price": 10}
    terms |= {"lead_time": "1 day", "review_period": "7 days", "on_hand": 0}
    return rqprice.order(pd.DataFrame({"sku": [sku], **terms}), sales=sales, **tables)["order_now"][
        0
    ]


def test_a_calendar_and_a_stated_forecast_leave_each_other_alone():
    sales, coming = with_deals(3, 200, "D")
    deals = pd.DataFrame({"sku": [0], "date": coming[1], "until": coming[6], "price": 7})
    first_day = rqprice.forecast(sales, horizon=1, calendar=deals)[["sku", "date", "mean"]]
    alone = ordered(sales, 0, calendar=deals)
    assert ordered(sales, 0, calendar=deals, forecast=first_day) == pytest.approx(alone, rel=0.02)
    new = pd.DataFrame({"sku": "new", "date": coming[:2], "mean": 50})
    assert (
        ordered(sales, "new", forecast=new, calendar=deals)
        == ordered(sales, "new", forecast=new)
        > 350
    )


def test_a_stated_forecast_of_nothing_orders_nothing():
    sales, coming = with_deals(3, 60, "7D")
    assert ordered(sales, 0, forecast=pd.DataFrame({"sku": 0, "date": coming[:52], "mean": 0})) == 0


@pytest.mark.parametrize(
    ("items", "periods", "freq", "price"), [(60, 80, "7D", 4), (3, 48, "MS", 7)]
)
def test_a_deal_leaves_the_periods_around_it_as_they_were(items, periods, freq, price):
    sales, coming = with_deals(items, periods, freq)
    deals = pd.DataFrame(
        {"sku": [0], "date": coming[2], "until": coming[3] - pd.Timedelta("1D"), "price": price}
    )
    mean = rqprice.forecast(sales, horizon=5, calendar=deals)["mean"][:5].to_numpy()
    assert mean[2] > 130
    np.testing.assert_allclose(mean[[0, 1, 4]], 50, rtol=0.12)
