import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rqprice
from benchmarks.estimates import scores
from benchmarks.histories import history
from rqprice.shop.estimation.elasticity import Z_975, UnpooledElasticity
from rqprice.shop.estimation.pooling import pooled
from tests.oracle import fields

COSTS = {"unit_cost": 2.5, "order_cost": 20, "lead_time": 2, "holding_cost": 0.01}


def weekly(units, price, **more):
    return pd.DataFrame(
        {"sku": "A", "week": np.arange(len(units)), "units": units, "price": price, **more}
    )


def mean_demand(fit, price):
    return rqprice.evaluate(
        rqprice.Item(**COSTS, **fields(fit["demand":"period"]), unmet="backordered"),
        price,
        0,
        1,
        model="realized",
    ).orders_per_period


@pytest.mark.parametrize("curve", ["power", "exponential", "linear"])
@pytest.mark.parametrize("estimator", ["ppml", "ols"])
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
def test_coefficients_and_errors_against_statsmodels(curve, estimator):
    sales, _ = history(6, 80, seed=1)
    fitted = rqprice.fit(
        sales, pooling=False, curve=curve, estimator=estimator, trend=True, plain=True
    )
    for fit, (_, item) in zip(fitted.itertuples(), sales.groupby("sku"), strict=True):
        linear, relative = curve == "linear", item["price"] / fit.current_price
        X = np.c_[
            np.ones(80),
            np.log(relative) if curve == "power" else relative - 1,
            item["promo"],
            item["week"] - 80,
        ]
        y = item["units"].to_numpy()
        if estimator == "ols":
            peer = (sm.OLS(y, X) if linear else sm.OLS(np.log(y[y > 0]), X[y > 0])).fit(
                cov_type="HC2"
            )
        else:  # statsmodels has HC2 only for least squares, so its GLM is restated as such.
            link = sm.families.links.Identity() if linear else sm.families.links.Log()
            glm = sm.GLM(y, X, sm.families.Poisson(link)).fit(tol=1e-12)
            working = X @ glm.params + glm.resid_working
            peer = sm.WLS(working, X, 1 / glm.mu if linear else glm.mu).fit(cov_type="HC2")
        expected = np.array([peer.params[1], peer.bse[1]]) / (peer.params[0] if linear else 1)
        assert (fit.elasticity, fit.own_elasticity_se) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("weeks", [20, 104])
def test_intervals_cover_the_truth(weeks):
    for pooling in (False, True):
        assert 90 <= scores(1000, weeks, 2, pooling=pooling)[0] <= 98


def test_pooling_helps_short_histories():
    assert scores(300, 20, 3)[1] < 0.75 * scores(300, 20, 3, pooling=False)[1]


@np.errstate(invalid="ignore")  # As in a fit.
def test_a_pooled_error_includes_that_of_the_groups_mean():
    """With equal variances v and a shrinkage B, its variance is v(1 − B) + vB/n."""
    own, error = np.array([-3, -2.5, -2, -1.5, -1]), np.full(5, 0.5)
    found = pooled(UnpooledElasticity(own, error, Z_975 * error), np.zeros(5, int), np.nan)
    shrinkage = (found.estimate[0] - own[0]) / (own.mean() - own[0])
    assert 0 < shrinkage < 1
    assert found.standard_error**2 == pytest.approx(error**2 * (1 - shrinkage + shrinkage / 5))


def test_each_group_pools_by_itself():
    sales, _ = history(40, 20, seed=4)
    steep = sales["sku"] < "S00020"
    sales = sales.assign(
        kind=steep, units=sales["units"] * np.where(steep, (sales["price"] / 5) ** -3, 1)
    )
    means = rqprice.fit(sales, group="kind").groupby("group")["elasticity"].mean()
    assert means.to_numpy() == pytest.approx([-2, -5], abs=0.6)


@pytest.mark.parametrize("curve", ["power", "exponential", "linear"])
def test_the_curve_is_an_ordinary_period_now(curve):
    rng = np.random.default_rng(5)
    price, promo = rng.uniform(4.5, 5.5, 200), np.arange(200) % 10 == 9
    level = np.where(np.arange(200) < 150, 1000, 2000)
    units = level * (price / 5) ** -2 * np.where(promo, 3, 1) * rng.gamma(400, 1 / 400, 200)
    fit = rqprice.fit(weekly(units, price, promo=promo), curve=curve, promotions="none").iloc[0]
    assert mean_demand(fit, 5) == pytest.approx(2000, rel=0.1)
    assert (fit.current_price, fit.lift_promo) == (price[-2], pytest.approx(3, rel=0.1))


def test_a_season_is_not_taken_for_the_effect_of_price():
    rng, cycle = np.random.default_rng(6), np.sin(np.arange(156) * 2 * np.pi * 7 / 365)
    price = 5 * np.exp(0.1 * cycle + rng.normal(0, 0.05, 156))
    sales = weekly(rng.poisson(500 * np.exp(0.5 * cycle) * (price / 5) ** -2), price)
    assert rqprice.fit(sales, season=False)["elasticity"][0] > 0
    for options in ({}, {"plain": True, "season": True}):
        assert rqprice.fit(sales, **options)["elasticity"][0] == pytest.approx(-2, abs=0.2)


def test_the_form_and_the_noise_come_from_the_data():
    rng = np.random.default_rng(7)
    slow = rqprice.fit(weekly(rng.negative_binomial(1, 1 / 3, 600), 5.0)).iloc[0]
    fast = pd.concat(rqprice.fit(weekly(rng.gamma(25, 40, 600), 5.0)) for _ in range(10))
    assert (slow.demand, slow.dispersion) == ("counts", pytest.approx(3, rel=0.4))
    assert set(fast["noise"]) == {"gamma"}
    assert (fast["sigma"] / fast["mu"]).mean() == pytest.approx(0.2, rel=0.1)


def test_one_late_spike_is_not_the_new_level():
    units = np.r_[np.linspace(10, 30, 99).round(), 700]
    assert 27 < rqprice.fit(weekly(units, 5.0))["alpha"][0] < 33


def test_drift_counts_as_noise():
    rng = np.random.default_rng(8)
    noise, drift = rng.gamma(100, 10, 200), np.exp(np.cumsum(rng.normal(0, 0.08, 200)))
    steady, drifting = (
        rqprice.fit(weekly(units, 5.0))["sigma"][0] for units in (noise, noise * drift)
    )
    assert drifting > 2 * steady


def test_no_advice_that_the_data_cannot_support():
    rng = np.random.default_rng(9)
    price, promo = np.round(rng.uniform(4, 6, 60), 2), np.arange(60) % 4 == 0
    late = np.arange(60) >= 30
    cases = {
        "ok": weekly(rng.poisson(9000 * price**-2), price),
        "inelastic": weekly(rng.poisson(900 * price**-0.5), price),
        "upward": weekly(rng.poisson(9 * price), price),
        "uncertain": weekly(np.tile([100, 300, 290, 100], 15), np.tile([4.9, 4.9, 5.1, 5.1], 15)),
        "one-price": weekly(rng.poisson(50, 60), 5.0),
        "deals-only": weekly(rng.poisson(50 + 50 * promo), 5.0 - promo),
        "confounded": weekly(rng.poisson(50 + 50 * late), 5.0 - late, promo=late),
        "too-short": weekly([5, 9, 7], [5, 4, 5], week=[57, 58, 59]),
        "stale": weekly(rng.poisson(9000 * price[:30] ** -2), price[:30]),
        "no-sales": weekly(np.zeros(60), price),
    }
    sales = pd.concat(each.assign(sku=name) for name, each in cases.items())
    plan = rqprice.plan(sales=sales, pooling=False, price_step=0.25, **COSTS).set_index("sku")
    assert plan["fit_status"].tolist() == list(cases)
    priced, held = plan[:2], plan[2:-1]
    assert priced["price"].between(priced["min_price"], priced["max_price"]).all()
    assert priced["price"].between(priced["price_low"], priced["price_high"]).all()
    assert priced["gain_over_current"].between(priced["gain_low"], priced["gain_high"]).all()
    assert (held["price"] == held["current_price"]).all()
    assert held["message"].str.contains("the price is held: |nothing is ordered: ").all()
    assert (held["order_quantity"].drop("stale") > 0).all()
    assert "no recorded sales" in plan["message"]["no-sales"]
    for wider in ({"max_price": 7}, {"widen": "20%"}):
        assert (
            rqprice.plan(sales=cases["inelastic"], **COSTS, **wider, max_price_change="90%")[
                "price"
            ][0]
            >= 7
        )


def test_cautions_where_a_plan_outruns_its_fit():
    sales = history(1, 104, seed=0)[0]
    assert "caution" not in rqprice.plan(sales=sales, **COSTS)["message"][0]
    cheap = rqprice.plan(
        sales=sales, **COSTS | {"unit_cost": 0.1}, min_price=1, max_price_change="90%"
    )["message"][0]
    assert "beyond any seen" in cheap
    assert "more than in any period" in cheap
    edited = rqprice.fit(sales).assign(elasticity=-5)
    assert "elasticity disagrees" in rqprice.plan(edited, **COSTS)["message"][0]


def test_a_held_price_is_the_cost_sheet_s_and_stays_so():
    costs = pd.DataFrame([COSTS | {"sku": "A", "price": 6.2, "max_price": 6}])
    plan = rqprice.plan(costs, sales=weekly([5, 9, 7, 8, 6, 7], 5.0))
    assert plan["price"][0] == rqprice.plan(plan)["price"][0] == 6.2
    assert "today's price breaks max_price" in plan["message"][0]


def test_the_fitted_file_plans_like_the_history(cli):
    history(5, 40, seed=10)[0].to_csv("sales.csv", index=False)
    costs = pd.DataFrame({"sku": [f"S{i:05}" for i in range(5)], **COSTS})
    cli("fit", "sales.csv", "-o", "fitted.xlsx")
    direct, staged = rqprice.plan(costs, sales="sales.csv"), rqprice.plan(costs, "fitted.xlsx")
    pd.testing.assert_frame_equal(direct.loc[:, "status":], staged.loc[:, "status":])


def test_costs_by_item_serve_sales_by_item_and_store():
    sales = pd.concat(history(2, 30, seed)[0].assign(store=seed) for seed in (1, 2))
    costs = pd.DataFrame({"Item": ["S00001", "S00000"], **COSTS, "unit_cost": [2, 3]})
    plan = rqprice.plan(costs, sales=sales, sku=["sku", "store"])
    assert plan["sku"].tolist() == ["S00001 / 1", "S00001 / 2", "S00000 / 1", "S00000 / 2"]
    assert plan["unit_cost"].tolist() == [2, 2, 3, 3]
