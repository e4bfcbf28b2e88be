from collections import Counter
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.backtests import on_steady_demand
from benchmarks.histories import history
from rqprice.api.shop.settings import CommandArguments
from rqprice.progress import showing_progress
from rqprice.shop.backtesting.rolling import RollingBacktest
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.reading.reader import Purpose
from tests.oracle import ROOT

COSTS = {"unit_cost": 2.5, "order_cost": 20, "lead_time": 2, "holding_cost": 0.01}


def panel(units, **more):
    items, weeks = np.indices(units.shape)
    columns = {"sku": items, "week": weeks, "units": units, "price": 5.0, **more}
    return pd.DataFrame({k: np.broadcast_to(x, units.shape).ravel() for k, x in columns.items()})


def decisions(sales, sheet):
    shop, options = CommandArguments.of("backtest", {}, items=sheet, sales=sales).read(Purpose())
    schedule = BacktestSchedule.of(shop.ledger, shop.history, "4 weeks", 40)
    test = RollingBacktest(shop.catalogue.whole(), schedule, options)
    rules = [test.plan_at(period).rules for period in range(0, 20, 4)]
    return np.array([[each.reorder_point, each.order_quantity] for each in rules])


def test_later_sales_change_no_earlier_decision():
    sales, _ = history(12, 60, seed=0)
    sheet = pd.DataFrame({"sku": sales["sku"].unique(), **COSTS})
    later = sales["week"] > 48
    changed = sales.assign(units=sales["units"] * (1 + 4 * later), price=sales["price"] - later)
    before, after = decisions(sales, sheet), decisions(changed, sheet)
    assert (before[:3] == after[:3]).all()
    assert (before[3] != after[3]).any()


def test_steady_demand_costs_about_what_knowing_it_would():
    assert 0.99 < on_steady_demand(items=100) < 1.03


def test_the_promise_is_kept_where_orders_come_in_surges():
    rng, shape = np.random.default_rng(1), (150, 120)
    sales = panel(rng.poisson(30, shape) + (rng.random(shape) < 0.015) * rng.poisson(500, shape))
    sheet = pd.DataFrame({"sku": range(150), **COSTS, "holding_cost": 0.05})
    found = rqprice.backtest(sheet, sales, every="13 weeks")
    promised, achieved = (
        np.average(found[name], weights=found["demand"])
        for name in ("promised_fill_rate", "fill_rate")
    )
    assert achieved < 0.92
    assert promised == pytest.approx(achieved, abs=0.05)


def pausing(comes_back):
    """Forty items that stop for 20 weeks; and the first, which stopped 15 weeks before the end."""
    rng, weeks = np.random.default_rng(2), np.arange(100)
    stops = np.r_[85, rng.integers(20, 60, 40)][:, None]
    idle = (weeks >= stops) & ((weeks < stops + 20) | (not comes_back))
    return panel(rng.poisson(20, idle.shape) * ~idle)


@pytest.mark.parametrize(
    ("comes_back", "holding_cost", "fit_status", "stocked"),
    [(True, 0.01, "dormant", True), (True, 2, "dormant", False), (False, 0.01, "stale", False)],
)
def test_cost_decides_whether_a_dormant_item_is_stocked(
    comes_back, holding_cost, fit_status, stocked
):
    sales, costs = pausing(comes_back), COSTS | {"holding_cost": holding_cost}
    first = rqprice.plan(sales=sales, **costs).iloc[0]
    assert (first["fit_status"], first["order_quantity"] > 0) == (fit_status, stocked)
    assert "three months" in first["message"]
    stored = rqprice.plan(rqprice.fit(sales), **costs).iloc[0]
    assert stored["order_quantity"] == first["order_quantity"]
    listed = rqprice.order(pd.DataFrame({"sku": [0], "on_hand": 0}), sales=sales, **costs).iloc[0]
    assert (listed["order_now"] > 0) == stocked
    assert rqprice.forecast(sales, horizon=1)["mean"][0] < 10


def test_the_trees_learn_what_a_deal_does_where_the_fitted_response_cannot():
    """Any cut triples sales, however shallow, which no constant elasticity can say."""
    rng, shape = np.random.default_rng(3), (80, 104)
    cut = (rng.random(shape) < 0.12) * rng.choice([0.1, 0.5], shape)
    sales = panel(rng.poisson(50 * np.where(cut > 0, 3, 1)), price=5 * (1 - cut))
    deals = pd.DataFrame({"sku": range(80), "date": 105, "price": 4.5})

    def total(sales):
        rows = deals[deals["sku"].isin(sales["sku"])]
        return rqprice.forecast(sales, horizon=3, calendar=rows).groupby("sku")["mean"].sum().mean()

    too_few_for_trees = sales[sales["sku"] < 12]
    assert abs(total(sales) - 250) < 0.7 * abs(total(too_few_for_trees) - 250)


def test_a_gap_in_the_history_does_not_shift_the_deals_of_a_backtest():
    week = np.arange(80)
    deal = (week % 8 == 7)[None]
    sales = panel(np.where(deal, 400, 20), price=np.where(deal, 3.0, 5.0))
    sales = sales[~sales["week"].isin([60, 61, 62, 63, 64])]
    sheet = pd.DataFrame({"sku": [0], **COSTS, "lead_time": 1, "review_period": 1})
    found = rqprice.backtest(sheet, sales, after=64, every=15, calendar="history")
    assert found["fill_rate"][0] > 0.9


def test_long_work_reports_its_progress():
    counted = Counter()

    @contextmanager
    def display(total, work):
        counted[work] -= total
        yield lambda steps: counted.update({work: steps})

    sales, _ = history(5, 30, seed=0)
    with showing_progress(display):
        rqprice.order(pd.DataFrame({"sku": ["S00000"], "on_hand": 0, **COSTS}), sales=sales)
    assert dict(counted) == {"Fitting": 0, "Forecasting": 0, "Ordering": 0}


def test_stock_allows_for_deals_unless_they_stop():
    deal = np.arange(100) % 5 == 2
    units = np.random.default_rng(2).poisson(np.where(deal, 400, 100), (8, 100))
    sales = panel(units, price=np.where(deal, 3.5, 5))
    usual, none = (rqprice.fit(sales, promotions=x) for x in ("usual", "none"))
    assert usual["alpha"].tolist() == pytest.approx([160] * 8, rel=0.1)
    assert none["alpha"].tolist() == pytest.approx([100] * 8, rel=0.1)
    assert (usual["sigma"] > 3 * none["sigma"]).all()


def test_slow_movers_share_a_season():
    peak = np.where(np.arange(156 + 5) % 52 < 6, 3.0, 1.0)
    units = np.random.default_rng(3).poisson(0.7 * peak[:156], (200, 156))
    assert rqprice.fit(panel(units))["alpha"].mean() == pytest.approx(2.1, rel=0.15)
    assert rqprice.fit(panel(units), season=False)["alpha"].mean() < 1


def test_an_order_lasts_no_longer_than_max_cover():
    sales = panel(np.random.default_rng(4).poisson(2, (3, 60)))
    cheap = COSTS | {"order_cost": 500, "holding_cost": 0.001}
    for cover, weeks in ((None, 365 / 7), ("8 weeks", 8)):
        plan = rqprice.plan(sales=sales, period="week", max_cover=cover, **cheap)
        assert (plan["order_quantity"] == np.floor(plan["alpha"] * weeks)).all()
        assert plan["message"].str.contains("max_cover binds").all()
    assert (rqprice.plan(sales=sales, pack_size=240, **cheap)["order_quantity"] == 240).all()


def test_what_has_stopped_selling_is_not_restocked():
    units = np.random.default_rng(5).poisson(20, (2, 80))
    units[0, 50:] = 0
    plan = rqprice.plan(sales=panel(units), **COSTS)
    assert plan["status"].tolist() == ["no-order", "optimal"]
    assert plan["order_quantity"][0] == 0


def test_one_large_sale_is_not_a_rate():
    plan = rqprice.plan(sales=ROOT / "tests/data/cases/new-item-one-order.csv", **COSTS)
    [new] = plan[plan["fit_status"] == "one-sale"].to_dict("records")
    assert (new["status"], new["order_quantity"]) == ("no-order", 0)


def test_a_plan_remembers_how_its_history_was_read(tmp_path):
    sales = history(3, 40, seed=0)[0].rename(columns={"units": "shifted"})
    rqprice.plan(sales=sales, units="shifted", until=30, **COSTS).to_csv(tmp_path / "plan.csv")
    assert (rqprice.backtest(tmp_path / "plan.csv", sales)["status"] == "replayed").all()


def test_an_item_unsold_for_years_is_no_error():
    units = np.random.default_rng(6).poisson(5, (2, 220))
    units[0, 20:] = 0
    assert rqprice.plan(sales=panel(units), **COSTS)["status"].tolist() == ["no-order", "optimal"]


def test_a_season_measured_from_the_first_year_does_not_flatter_the_error():
    units = np.random.default_rng(5).poisson(50, (40, 60))
    assert (rqprice.fit(panel(units), season=True)["sigma"] * 50**0.5).median() > 0.8


def test_a_new_regular_price_moves_the_forecast_at_least_half_way():
    price = np.r_[np.repeat([10, 11, 9.5, 10.5, 10], 20), 13, 13]
    sales = panel(np.random.default_rng(7).poisson(1e5 * price**-2, (1, 102)), price=price)
    assert 560 < rqprice.forecast(sales, horizon=1)["mean"][0] < (1000 + 592) / 2
