"""The regular price, the biases that a fit removes, and how far a plan trusts it."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.sandbox.regression.gmm import IV2SLS

import rqprice
from benchmarks import worlds
from tests.shop.estimation.test_estimation import COSTS, weekly
from tests.shop.reading.test_exports import CASES, PLAN


@pytest.mark.parametrize("name", ["season", "deals", "reactive"])
def test_advice_wins_where_the_bare_regression_loses(name):
    ours, bare = (worlds.scores(name, 5, items=200, plain=plain) for plain in (False, True))
    assert ours["won"] > max(10, bare["won"] + 10)
    assert ours["cover"] > 85 > bare["cover"]


@pytest.mark.parametrize(
    ("prices", "regular"),
    [
        ([10] * 20 + [7, 7] + [10] * 9 + [7], 10),  # A deal that is still on, like an earlier one.
        ([10] * 20 + [9.3] * 2, 9.3),  # A small step that has only just been taken.
        ([10] * 20 + [7] * 8, 7),  # A deep one that has lasted.
        ([10] * 20 + [11], 11),
        ([10] * 20 + [25], 10),
    ],
)
def test_the_regular_price(prices, regular):
    assert rqprice.fit(weekly([9] * len(prices), prices))["current_price"][0] == regular


@pytest.mark.parametrize("name", ["last-sale-price", "quantity-break"])
def test_an_odd_sale_or_a_large_line_does_not_set_the_price(name):
    plan = rqprice.plan(sales=CASES / f"{name}.csv", unit_cost=5, **PLAN)
    assert (plan["price"][0], plan["fixed_price"][0]) == (10, 10)


def test_a_customer_s_own_terms_are_not_a_price_change():
    days = pd.date_range("2025-01-01", periods=200)
    shop = pd.DataFrame({"date": days[::2], "customer": "Walk-in", "qty": 2, "price": 10})
    trade = pd.DataFrame({"date": days[101::2], "customer": "Trade", "qty": 4, "price": 8})
    fit = rqprice.fit(pd.concat([shop, trade]).assign(sku="A")).iloc[0]
    assert (fit.current_price, fit.fit_status) == (10, "one-price")


def test_deals_are_measured_apart():
    sales, truth = worlds.world("deals", 6, items=100)
    fitted = rqprice.fit(sales)
    assert (fitted["deal_elasticity"] / truth["true_elasticity"]).median() == pytest.approx(2, 0.05)
    assert fitted["after_deal"].median() == pytest.approx(0.75**0.5, abs=0.03)
    assert (fitted["fit_method"] == "deals").mean() > 0.95  # With no trend or season.


def test_errors_allow_for_swings_that_last_as_long_as_a_price():
    sales, truth = worlds.world("reactive", 4)
    steady = sales[sales["sku"] == "S0000"].assign(sku="steady", units=10)  # It must not decide.
    fitted = rqprice.fit(pd.concat([sales, steady]))[:-1]
    off = (fitted["own_elasticity"] - truth["true_elasticity"]) / fitted["own_elasticity_se"]
    assert 0.75 < off.std() < 1.1  # With an instrument, the errors are a little too wide.
    assert (fitted["elasticity"] - truth["true_elasticity"]).mean() == pytest.approx(0, abs=0.15)


def test_the_range_of_prices_holds_todays():
    rng, count = np.random.default_rng(0), 4000
    lines = {
        "sku": rng.integers(0, 200, count),
        "date": np.datetime64("2025-01-01") + rng.integers(0, 200, count),
        "units": rng.choice([1, 2, 24], count),
        "price": rng.choice([10.0, 6.0], count),
        "discount": rng.choice([0, 0.3, 0.5], count),
    }
    fitted = rqprice.fit(pd.DataFrame(lines), period="week", widen=0)
    assert fitted["current_price"].between(fitted["min_price"], fitted["max_price"]).all()


def test_instrumented_estimates_against_statsmodels():
    sales, _ = worlds.world("reactive", 7, items=5)
    sales = sales.assign(units=sales["units"] + 1)
    options = {"plain": True, "pooling": False, "instrument": "cost"}
    linear, poisson = (rqprice.fit(sales, estimator=each, **options) for each in ("ols", "ppml"))
    for row, (_, item) in enumerate(sales.groupby("sku")):
        X, Z = (np.c_[np.ones(len(item)), np.log(item[name])] for name in ("price", "cost"))
        peer = IV2SLS(np.log(item["units"]).to_numpy(), X, Z).fit()
        assert linear["elasticity"][row] == pytest.approx(peer.params[1], abs=1e-6)
        mean = item["price"] ** poisson["elasticity"][row]
        residuals = item["units"] / item["units"].mean() - mean / mean.mean()
        assert abs(Z[:, 1] @ residuals) < 1e-6  # The moment condition of Poisson with instruments.


def test_a_fitted_price_moves_a_fifth_at_most_unless_told():
    sales, truth = worlds.world("careless", 8, items=40)
    costs = truth[["sku", "unit_cost"]].assign(**worlds.COSTS)
    usual, freed = (
        rqprice.plan(costs, rqprice.fit(sales, widen="50%"), **more)["price_change_pct"].abs().max()
        for more in ({}, {"max_price_change": "40%"})
    )
    assert 19 < round(usual, 9) <= 20 < freed <= 40


def test_a_gain_too_small_for_a_new_price_tag_is_passed_up():
    prices = np.tile(np.repeat([4.5, 5.5, 5.0], 10), 3)
    fitted = rqprice.fit(weekly(np.rint(1e6 * prices**-2.0), prices))
    near, far = (rqprice.plan(fitted.assign(**COSTS | {"unit_cost": x})) for x in (2.55, 2.75))
    # The best price is twice the cost, and 2% on the price would add 0.04% to the margin.
    assert (near["price"][0], far["price"][0]) == (5, pytest.approx(5.5, abs=0.02))


def test_a_curve_written_by_hand_is_taken_at_its_word():
    fitted = rqprice.fit(worlds.world("thin", 9, items=20)[0]).drop(columns="fixed_price")
    own = pd.DataFrame({"sku": fitted["sku"], "beta": 1.1, "max_price": 1000, **worlds.COSTS})
    assert rqprice.plan(own, fitted)["price_change_pct"].min() > 50


def test_a_price_test_for_an_item_that_never_moved(cli):
    units = np.random.default_rng(0).poisson([[200], [0.3]], (2, 60))
    sales = pd.concat(weekly(each, 3.0, sku=name) for name, each in zip("AB", units, strict=True))
    busy, slow = rqprice.plan(sales=sales, **COSTS).itertuples()
    assert (busy.price, busy.test_price, 8 <= busy.test_periods <= 26) == (3, 3.3, True)
    assert np.isnan(slow.test_price)
    sales.to_csv("sales.csv", index=False)
    flags = [x for name, value in COSTS.items() for x in (f"--{name.replace('_', '-')}", value)]
    assert "worth testing" in cli("plan", "--sales", "sales.csv", *flags).stdout
