from itertools import product

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks import substitutes, worlds
from benchmarks.substitutes import Shop
from benchmarks.worlds import COSTS

SEED = 7


@pytest.fixture(scope="module")
def shop():
    return Shop(0.5, SEED, groups=30)


@pytest.fixture(scope="module")
def fitted(shop):
    return rqprice.fit(shop.sales)


def small_group(seed, size=3, **limits):
    rng = np.random.default_rng(seed)
    cost, beta = rng.uniform(2, 8, size).round(2), rng.uniform(2, 4.5, size)
    price = (cost * rng.uniform(1.4, 2.2, size)).round(1)
    items = {
        "sku": range(size),
        "group": "g",
        "demand": "multiplicative",
        "noise": "gamma",
        "mu": 1,
    }
    items |= {"sigma": 0.4, "alpha": rng.uniform(20, 200, size) * price**beta, "beta": beta}
    items |= {"unit_cost": cost, "current_price": price, "diversion": rng.uniform(0.2, 0.7, size)}
    items |= {"order_cost": 40, "lead_time": 2, "holding_cost": 0.02 * cost}
    return pd.DataFrame(items | limits)


def true_profits(items, prices):
    """Each row of prices' profit for the group, from items that are planned one by one."""
    today = items["current_price"].to_numpy()
    takings = (items["alpha"] * today ** (1 - items["beta"])).to_numpy()
    cross = (items["diversion"] * items["beta"] * takings / (takings.sum() - takings)).to_numpy()
    effect = cross.clip(max=3) * np.log(prices / today)
    factor = np.exp(effect.sum(axis=1, keepdims=True) - effect).ravel()
    alone = pd.concat([items] * len(prices)).drop(columns=["sku", "diversion", "current_price"])
    alone = alone.assign(alpha=alone["alpha"] * factor, fixed_price=prices.ravel())
    alone = alone.drop(columns="price_step", errors="ignore")
    return (
        rqprice.plan(alone, method="joint")["profit"].to_numpy().reshape(prices.shape).sum(axis=1)
    )


def left_by_brute_force(items):
    plan = rqprice.plan(items)
    grids = (np.arange(np.ceil(8 * x) / 10, 1.2 * x + 1e-9, 0.1) for x in items["current_price"])
    prices = np.array(list(product(*grids)))
    [own] = true_profits(items, plan["price"].to_numpy()[None])
    assert plan["profit"].sum() == pytest.approx(own, rel=1e-6)
    return true_profits(items, prices).max() / own - 1


@pytest.mark.parametrize(("seed", "size"), [(0, 2), (1, 2), (2, 2), (3, 3)])
def test_brute_force_adds_next_to_nothing(seed, size):
    assert left_by_brute_force(small_group(seed, size, price_step=0.1)) < 0.001


def test_the_gain_is_the_groups_and_falls_on_the_prices_that_move():
    items = small_group(4, size=4)
    items.loc[0, "fixed_price"] = items["current_price"][0]
    plan = rqprice.plan(items)
    before, after = true_profits(items, plan[["current_price", "price"]].to_numpy().T)
    assert plan["gain_over_current"].sum() == pytest.approx(after - before)
    assert plan["gain_over_current"][0] == 0 and plan["switching_factor"][0] != 1
    again = rqprice.evaluate_many(plan, model="realized")
    np.testing.assert_allclose(again["profit"], plan["profit"])
    np.testing.assert_allclose(rqprice.plan(plan)["price"], plan["price"])


@pytest.mark.parametrize("seed", range(4))
def test_a_group_keeps_to_every_limit(seed):
    limits = {"max_price_change": 0.1, "price_ending": 0.99, "pack_size": 12, "min_fill_rate": 0.99}
    items = small_group(seed, size=30, **limits).assign(curve=["power", "exponential"] * 15)
    flat = items["curve"] == "exponential"
    items.loc[flat, ["alpha", "beta"]] = np.c_[[900] * 15, 2.5 / items["current_price"][flat]]
    plan = rqprice.plan(items).dropna(subset="price")
    assert len(plan) > 20 and (plan["price_change_pct"].abs() < 10.001).all()
    np.testing.assert_allclose(plan["price"] % 1, 0.99)
    assert (plan["order_quantity"] % 12 == 0).all() and (plan["order_quantity"] > 0).all()
    assert (plan["fill_rate"] >= 0.99).all()
    assert not plan["message"].str.contains("step limit").any()


def test_diversion_with_no_group_is_not_used_and_says_so(caplog):
    items = small_group(0).drop(columns="group")
    plan, apart = rqprice.plan(items), rqprice.plan(items.drop(columns="diversion"))
    pd.testing.assert_frame_equal(plan[apart.columns], apart)
    assert "a column called group" in caplog.text


def test_the_fit_finds_the_switching(shop, fitted):
    true = (0.5 * (1 - shop.share) / (1 - 0.5 * shop.share)).ravel()
    assert ((fitted["diversion_low"] < true) & (true < fitted["diversion_high"])).mean() > 0.85
    assert (fitted["diversion"] - true).abs().mean() < 0.05
    own = (-shop.e * (1 - 0.5 * shop.share)).ravel()
    assert (fitted["elasticity"] - own).abs().mean() < 0.25


def test_with_no_switching_or_no_group_there_is_no_diversion(shop):
    assert rqprice.fit(Shop(0, SEED, groups=30).sales)["diversion"].isna().all()
    assert rqprice.fit(shop.sales, group="none")["diversion"].isna().all()


def test_the_advice_wins_where_items_compete():
    found = substitutes.scores(0.5, SEED, groups=30)
    assert found["won"] > 50 and found["harmed"] <= 10 and 0.6 < found["claim"] < 1.6


def test_a_stored_fit_gives_the_same_plan_in_any_order(shop, fitted, tmp_path):
    fitted.sample(frac=1, random_state=0).to_csv(path := tmp_path / "fit.csv", index=False)
    stored = rqprice.plan(path, shop.costs, **COSTS).set_index("sku").sort_index()
    direct = rqprice.plan(shop.costs, sales=shop.sales, **COSTS)
    np.testing.assert_allclose(
        stored["gain_over_current"].sum(), direct["gain_over_current"].sum(), rtol=2e-3
    )
    assert (direct["gain_low"] <= direct["gain_over_current"]).all()


def test_an_order_is_for_the_demand_at_a_neighbours_new_price(shop):
    sheet = shop.costs.assign(on_hand=0, current_price=shop.today.ravel())[:5]
    dearer, leader = sheet.copy(), shop.share[0].argmax()
    dearer.loc[leader, "current_price"] *= 1.15
    before, after = (
        rqprice.order(x, sales=shop.sales, review_period=4, **COSTS | {"order_cost": 0})[
            "order_now"
        ]
        for x in (sheet, dearer)
    )
    true = shop.demand(dearer["current_price"].to_numpy())[0] / shop.demand(shop.today)[0]
    others = np.arange(5) != leader
    assert true[others].min() > 1.08
    np.testing.assert_allclose((after / before)[others], true[others], rtol=0.06)


def test_the_report_says_what_switching_did(cli, tmp_path):
    small_group(1).assign(group="<b>tea</b>").to_csv(tmp_path / "items.csv", index=False)
    printed = cli("plan", tmp_path / "items.csv", "--report", tmp_path / "plan.html").output
    page = (tmp_path / "plan.html").read_text()
    assert "stay in the group" in " ".join(printed.split()) and "stay in the group" in page
    assert "&lt;b&gt;tea" in page and "<b>tea" not in page


def test_a_fit_that_later_changes_belie_says_so(caplog):
    sales, _ = worlds.world("clean", SEED, items=60)
    usual = sales.groupby("sku")["price"].transform("mean")
    keener = np.where(sales["date"] > "2025-03-09", (sales["price"] / usual) ** -3, 1)
    steady = rqprice.fit(sales)
    assert "with care" not in caplog.text
    changed = rqprice.fit(sales.assign(units=(sales["units"] * keener).round()))
    assert "with care" in caplog.text
    assert steady["later_response"][0] == pytest.approx(1, abs=0.25)
    assert changed["later_response"][0] == pytest.approx(2.25, abs=0.5)


def test_a_sheet_with_some_items_or_groups_of_its_own_leaves_the_groups_whole(shop, fitted):
    whole = rqprice.plan(sales=shop.sales, unit_cost=3, **COSTS).set_index("sku")
    sheet = shop.costs[["sku"]][::2].assign(group="mine")
    partial = rqprice.plan(sheet, sales=shop.sales, unit_cost=3, **COSTS)
    for plan in (partial, rqprice.plan(partial)):
        gain = plan["gain_over_current"].sum()
        assert gain == pytest.approx(whole["gain_over_current"].sum(), rel=2e-3)


def test_items_of_a_group_may_have_different_periods():
    weekly = small_group(2).assign(period="week")
    mixed = weekly.astype({"order_cost": float, "lead_time": float})
    mixed.loc[0, ["alpha", "holding_cost", "lead_time", "sigma"]] *= [1 / 7, 1 / 7, 7, 7**0.5]
    mixed.loc[0, "period"] = "day"
    before, after = rqprice.plan(weekly), rqprice.plan(mixed)
    np.testing.assert_allclose(after["price"], before["price"])
    np.testing.assert_allclose(
        after["gain_over_current"] * [7, 1, 1], before["gain_over_current"], rtol=0.01
    )


def test_a_backtest_predicts_for_the_prices_that_were_charged(shop):
    plan = rqprice.plan(shop.costs[:5], rqprice.fit(shop.sales, until="2025-06-01")[:5], **COSTS)
    assert (plan["switching_factor"] != 1).any()
    apart = plan.drop(columns=["diversion", "switching_factor"])
    pd.testing.assert_frame_equal(*(rqprice.backtest(x, shop.sales) for x in (plan, apart)))
