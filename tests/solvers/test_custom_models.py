"""Custom curves and noise, against reference values, brute force and the built-in models."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqprice
from benchmarks.items import DISTRIBUTIONS, FORMULAS, wide
from rqprice import Item
from tests import oracle
from tests.oracle import P0, P0_MULTIPLICATIVE

LOGIT = P0_MULTIPLICATIVE | {"alpha": 1, "beta": 1.2}
COMPARED = ["price", "order_quantity", "reorder_point", "sequential_price", "sequential_profit"]


@pytest.mark.parametrize(
    ("item", "price", "profit"),
    [
        (
            LOGIT | {"curve": "alpha / (1 + exp(beta * (p - m)))", "parameters": {"m": 6.5}},
            "5.96189",
            "45.790183",
        ),
        (LOGIT | {"curve": lambda p: 1 / (1 + np.exp(1.2 * (p - 6.5)))}, "5.96189", "45.790183"),
        (
            LOGIT
            | {"curve": lambda p, β, k: 1 / (1 + np.exp(β * (p - k))), "parameters": {"k": 6.5}},
            "5.96189",
            "45.790183",
        ),
        (P0 | {"curve": {4: 13, 5: 10, 6: 6, 8: 0}}, "6.62280", "17.928596"),
        (P0 | {"curve": "8: 0; 4: 13; 5: 10; 6: 6"}, "6.62280", "17.928596"),
        (P0 | {"lead_time_noise": "uniform(0, 27)"}, "6.3648", "16.2317"),
        (P0 | {"lead_time_noise": stats.uniform(0, 27)}, "6.3648", "16.2317"),
        (P0 | {"lead_time_noise": stats.Uniform(a=0, b=27)}, "6.3648", "16.2317"),
        (
            P0 | {"lead_time_noise": stats.rv_histogram(([1, 1], [0, 13.5, 27]))},
            "6.3648",
            "16.2317",
        ),
        (P0 | {"lead_time_noise": {5: 0.5, 10: 0.3, 40: 0.2}}, "6.42814", "14.942864"),
        (P0 | {"lead_time_noise": "{5: 1/2, 10: 30%, 40: .2}"}, "6.42814", "14.942864"),
        (
            P0 | {"lead_time_noise": stats.rv_discrete(values=([5, 10, 40], [0.5, 0.3, 0.2]))},
            "6.42814",
            "14.942864",
        ),
    ],
)
def test_reference_values(item, price, profit):
    best = rqprice.solve(Item(**item))
    for found, expected in ((best.price, price), (best.profit, profit)):
        assert f"{found:.{len(expected.partition('.')[2])}f}" == expected
    assert "numerical search" in best.message
    again = rqprice.evaluate(Item(**item), best.price, best.reorder_point, best.order_quantity)
    assert again.profit == pytest.approx(best.profit, rel=1e-9)


def assert_same_results(built_in, custom, tolerance):
    assert custom["status"].tolist() == built_in["status"].tolist()
    profitable = built_in["profit"] > 0
    assert profitable.mean() > 0.5
    expected = built_in["profit"][profitable].tolist()
    assert custom["profit"][profitable].tolist() == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("field", ["curve", "lead_time_noise"])
def test_a_custom_model_that_equals_a_built_in_one_gives_its_result(field):
    items = wide(120, seed=5, most=300).query("demand != 'counts'")
    written = (
        items["curve"].map(FORMULAS) if field == "curve" else items["noise"].map(DISTRIBUTIONS)
    )
    built_in = rqprice.solve_many(items, method="both")
    custom = rqprice.solve_many(items.assign(**{field: written}), method="both")
    assert_same_results(built_in, custom, 1e-6)
    profitable = built_in["profit"] > 0
    pd.testing.assert_frame_equal(
        custom.loc[profitable, COMPARED], built_in.loc[profitable, COMPARED], rtol=1e-3
    )


@pytest.mark.parametrize("model", ["paper", "realized"])
@pytest.mark.parametrize(
    "constraints",
    [
        {},
        {"price_step": 0.25, "pack_size": 6},
        {"min_fill_rate": 0.99},
        {"max_cover": 3, "min_order": 2},
        {"paid_share": 0.9, "max_order": 40},
    ],
    ids=lambda constraints: "-".join(constraints),
)
def test_a_formula_keeps_to_constraints_as_a_built_in_curve_does(model, constraints):
    items = wide(60, seed=6, most=300).query("unit_cost > 2").assign(**constraints)
    built_in = rqprice.solve_many(items, model=model)
    custom = rqprice.solve_many(items.assign(curve=items["curve"].map(FORMULAS)), model=model)
    assert_same_results(built_in, custom, 2e-4)


def test_a_formula_sees_the_stated_unit_cost_under_price_breaks_and_a_paid_share():
    terms = P0 | {"price_breaks": "100: 2.7", "paid_share": 0.9}
    custom = rqprice.solve(Item(**terms, curve="9 * c - beta * p"))
    assert custom.profit == pytest.approx(rqprice.solve(Item(**terms)).profit, rel=1e-5)
    assert custom.unit_cost_paid == 2.7


def brute_force(item, curve, z, loss, prices, quantities=None):
    """The profit at each price with the best z and Q, and the best on a finer grid at each peak."""

    def profits(p):
        y = curve(p)[:, None]
        additive = item["demand"] == "additive"
        rate, scale = (y + item["mu"], 1) if additive else (y * item["mu"], y)
        per_order = rate * (item["order_cost"] + item["shortage_cost"] * scale * loss)
        held = scale * (z - item["mu"] * item["lead_time"] + loss)
        h = item["holding_cost"]
        orders = [np.sqrt(2 * per_order / h)] if quantities is None else quantities
        cost = np.min([per_order / Q + h * (Q / 2 + held) for Q in orders], axis=(0, 2))
        return (p - item["unit_cost"]) * rate[:, 0] - cost

    coarse = profits(prices)
    padded = np.pad(coarse, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((coarse >= padded[:-2]) & (coarse >= padded[2:]))
    ends = prices[np.clip([peaks - 1, peaks + 1], 0, len(prices) - 1)]
    return coarse, profits(np.linspace(*ends, 201).ravel()).max()


def random_costs(rng):
    ranges = {"order_cost": (10, 60), "holding_cost": (0.05, 0.3), "shortage_cost": (0.5, 8)}
    return {name: rng.uniform(*ends) for name, ends in ranges.items()}


def test_the_higher_of_two_local_maxima_in_price_is_found():
    """A mass market buys at low prices, and a niche at high ones. Either can be the better."""
    rng = np.random.default_rng(1)
    text = "1 / (1 + exp(steep * (p - 7))) + niche / (1 + exp(steep * (p - far)))"
    winners, two_peaked = set(), 0
    for _ in range(40):
        item = P0_MULTIPLICATIVE | random_costs(rng)
        steep, far = rng.uniform(1.5, 12), rng.uniform(15, 40)
        niche = rng.uniform(2.5, 5.5) / (far - 3)

        def curve(p, steep=steep, niche=niche, far=far):
            return stats.logistic.sf(steep * (p - 7)) + niche * stats.logistic.sf(steep * (p - far))

        prices = np.linspace(3, 50, 2000)
        profit, best = brute_force(item, curve, *oracle.losses(item), prices)
        parameters = {"steep": steep, "niche": niche, "far": far}
        found = rqprice.solve(Item(**item, curve=text, parameters=parameters), method="joint")
        assert found.profit == pytest.approx(best, rel=1e-5)
        two_peaked += profit[np.searchsorted(prices, 10)] < 0.8 * profit[prices < 10].max()
        winners.add(found.price > 10)
    assert two_peaked > 30 and winners == {True, False}


@pytest.mark.parametrize("demand", ["additive", "multiplicative"])
def test_jagged_tables_of_demand_and_bimodal_tables_of_noise(demand):
    rng = np.random.default_rng(2)
    for _ in range(20):
        knots = np.sort(rng.uniform(3.5, 12, rng.integers(3, 25)))
        level = 30 if demand == "additive" else 6
        demands = level * np.sort(rng.uniform(0, 1, len(knots)))[::-1]
        values = np.unique(np.r_[rng.uniform(2, 12, 5), rng.uniform(30, 60, 3)])
        chances = rng.dirichlet(np.ones(len(values)))
        item = P0 | random_costs(rng) | {"demand": demand, "mu": values @ chances / 3}
        z = np.union1d(values, np.linspace(0, 60, 121))
        loss = np.maximum(values - z[:, None], 0) @ chances
        prices = np.union1d(knots, np.linspace(knots[0], knots[-1], 800))
        pack = rng.choice([0, 25])
        _, best = brute_force(
            item,
            lambda p, knots=knots, demands=demands: np.interp(p, knots, demands),
            z,
            loss,
            prices,
            np.arange(pack, 800, pack) if pack else None,
        )
        found = rqprice.solve(
            Item(
                **item,
                curve=dict(zip(knots, demands, strict=True)),
                lead_time_noise=dict(zip(values, chances, strict=True)),
                pack_size=pack or None,
            )
        )
        assert found.profit == pytest.approx(best, rel=1e-5)
        assert found.mu == pytest.approx(item["mu"])


def test_bimodal_continuous_noise():
    """The best z lies above the first mode or above the second, depending on the costs."""
    rng = np.random.default_rng(3)
    covers_second_mode = set()
    for _ in range(15):
        means, sds = np.array([12, rng.uniform(40, 90)]), rng.uniform(0.5, 2, 2)
        share = rng.uniform(0.03, 0.3)
        weights = np.array([1 - share, share])
        item = P0 | random_costs(rng) | {"mu": means @ weights / 3}
        z = np.linspace(0, 110, 2201)
        k = (z[:, None] - means) / sds
        loss = sds * (stats.norm.pdf(k) - k * stats.norm.sf(k)) @ weights
        prices = np.linspace(3, 27 / 3.5, 200)
        _, best = brute_force(item, lambda p: 27 - 3.5 * p, z, loss, prices)
        modes = [stats.Normal(mu=m, sigma=s) for m, s in zip(means, sds, strict=True)]
        found = rqprice.solve(Item(**item, lead_time_noise=stats.Mixture(modes, weights=weights)))
        assert found.profit == pytest.approx(best, rel=1e-4)
        covers_second_mode.add(found.z > 25)
    assert covers_second_mode == {True, False}


@pytest.mark.parametrize(
    "law",
    [
        stats.pareto(1.3, scale=3),
        stats.t(1.5, 13, 2),
        stats.beta(0.3, 0.4, scale=30),
        stats.lognorm(1.5, scale=4),
        stats.binom(30, 0.4, loc=0.1),
        stats.skellam(20, 6),
    ],
    ids=lambda law: law.dist.name,
)
def test_the_loss_of_heavy_tailed_and_singular_distributions(law):
    item = P0 | {"mu": law.mean() / 3}
    for z in (8.0, 21.5):
        if hasattr(law.dist, "pmf"):
            loss = law.expect(lambda x, z=z: np.maximum(x - z, 0), tolerance=1e-15)
        else:
            loss = law.expect(lambda x, z=z: x - z, lb=z)
        found = rqprice.evaluate(Item(**P0, lead_time_noise=law), 6, 18 + z, 60)
        assert found.profit == pytest.approx(oracle.equation_1(item, 6.0, z, loss, 60), rel=1e-5)
        assert found.fill_rate is None and "no realized results" in found.message


def test_the_simulator_runs_a_custom_curve():
    costs = {name: x for name, x in oracle.COUNTS.items() if name not in ("alpha", "beta")}
    item = Item(**costs, curve="30 * exp(-((p / scale) ** k))", parameters={"scale": 7, "k": 2})
    run = rqprice.simulate(item, model="realized", cycles=20_000)
    rate = 30 * stats.weibull_min.sf(run.price, 2, scale=7)
    fill_rate, _ = oracle.unit_poisson(rate, 3, int(run.reorder_point), int(run.order_quantity))
    assert run.predicted_fill_rate == pytest.approx(fill_rate)
    assert abs(run.profit - run.predicted_profit) < 4 * run.profit_se


def test_demand_may_end_far_above_a_unit_cost_of_almost_nothing():
    item = P0 | {"unit_cost": 1e-4}
    custom = rqprice.solve(Item(**item, curve=FORMULAS["linear"]))
    assert custom.price == pytest.approx(rqprice.solve(Item(**item)).price, rel=1e-6)


@pytest.mark.parametrize(
    ("curve", "price", "words"),
    [({4: 13, 5: 12}, 5, "end of the curve"), ({9: 13, 10: 0}, 9, "first in the curve's table")],
)
def test_an_optimum_at_either_end_of_a_table_is_pointed_out(curve, price, words):
    best = rqprice.solve(Item(**P0, curve=curve))
    assert best.price == price and words in best.message


@pytest.mark.parametrize("curve", ["27 - 3.5 * p", {0: 27, 7: 2.5}, lambda p: 27 - 3.5 * p])
def test_a_curve_with_no_parameters_is_simulated_as_the_built_in_one(curve):
    custom, built_in = (
        rqprice.simulate(Item(**P0, curve=each), 6, 30, 60, cycles=1000) for each in (curve, None)
    )
    assert custom.profit == pytest.approx(built_in.profit)


@pytest.mark.parametrize(
    "fields",
    [
        {"curve": "100 / (1 + exp(4 * (p - 6.5)))", "price_step": 1},
        {"curve": "where(p <= 6, 100, 2 * (p < 9))"},
    ],
)
def test_backorders_may_have_no_solution_just_above_the_best_price(fields):
    item = P0 | {"mu": 0, "shortage_cost": 1, "unmet": "backordered"} | fields
    assert rqprice.solve(Item(**item)).price == pytest.approx(6)
