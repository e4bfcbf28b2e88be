import numpy as np
import pandas as pd
import pytest
from stockpyl.rq import r_q_poisson_exact

import rqprice
from rqprice import InputError, Item
from tests import oracle
from tests.oracle import P0


def textbook(h, b, K, rate, sd, L, unmet):
    costs = {"holding_cost": h, "shortage_cost": b, "order_cost": K, "lead_time": L, "unit_cost": 1}
    demand = {
        "demand": "multiplicative",
        "alpha": 1,
        "beta": 0,
        "noise": "normal",
        "mu": rate,
        "sigma": sd,
    }
    return Item(**costs, **demand, fixed_price=20, unmet=unmet)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0.225, 7.5, 8, 1300, 150, 1 / 12, "backordered"), (213.970442, 318.590181, 95.451140)),
        ((3.1, 45, 50, 800, 40, 4 / 365, "backordered"), (17.972649, 162.123162, 531.118932)),
        ((0.225, 7.5, 8, 1300, 150, 1 / 12, "lost"), (214.090836, 318.470226, 95.474550)),
    ],
)
def test_snyder_and_shen(given, expected):
    best = rqprice.solve(textbook(*given))
    assert (best.reorder_point, best.order_quantity, 19 * given[3] - best.profit) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("limits", [{}, {"pack_size": 6}])
def test_a_critical_ratio_with_no_solution_is_named(limits):
    item = Item(**P0 | {"shortage_cost": 0.1}, unmet="backordered", **limits)
    with pytest.raises(InputError, match="critical ratio has no solution"):
        rqprice.solve(item)
    assert "backorders cost less than stock" in rqprice.solve(item, model="realized").message


@pytest.mark.parametrize("dispersion", [1, 3])
@pytest.mark.parametrize(("R", "Q"), [(30, 60), (35, 4), (-3, 20)])
def test_stock_under_a_uniform_position(dispersion, R, Q):
    item = Item(**oracle.COUNTS, dispersion=dispersion, unmet="backordered")
    law = oracle.distribution(
        "poisson" if dispersion == 1 else "negative-binomial", 30, 30 * dispersion
    )
    demand, position = np.arange(400), np.arange(R + 1, R + Q + 1)[:, None]
    stock = (np.maximum(position - demand, 0) @ law.pmf(demand)).mean()
    found = rqprice.evaluate(item, 6, R, Q)
    assert (found.mean_stock, found.accuracy) == (pytest.approx(stock, rel=1e-5), "exact")
    if dispersion == 1:
        assert found.fill_rate == pytest.approx(law.cdf(position - 1).mean())


def poisson_item(h, backorder_cost, K, rate, L, **more):
    """A unit's margin is tiny, so that profit is close to minus the cost."""
    costs = {"holding_cost": h, "backorder_cost": backorder_cost, "order_cost": K, "lead_time": L}
    demand = {"demand": "counts", "alpha": rate, "beta": 0, "unmet": "backordered"}
    return Item(**costs, **demand, unit_cost=1, fixed_price=1, **more)


def test_backorder_cost_in_a_textbook_example():
    best = rqprice.solve(poisson_item(20, 150, 100, 1.5, 2), model="realized")
    assert (best.reorder_point, best.order_quantity, round(-best.profit, 4)) == (3, 5, 107.9236)


def test_backorder_cost_against_stockpyl():
    rng = np.random.default_rng(0)
    negative = 0
    for _ in range(40):
        h, K, rate, L = np.exp(rng.uniform(np.log([0.5, 2, 0.3, 0.2]), np.log([20, 100, 15, 3])))
        cost = h * np.exp(rng.uniform(np.log(0.2), np.log(30)))
        R, _, expected = r_q_poisson_exact(h, cost, K, rate, L)
        best = rqprice.solve(poisson_item(h, cost, K, rate, L), model="realized")
        assert -best.profit == pytest.approx(expected, rel=2e-5)
        assert best.accuracy == "exact"
        negative += R < 0
    assert negative >= 5


def test_backorder_cost_adds_to_the_shortage_cost_at_the_best_price():
    item = oracle.COUNTS | {"unmet": "backordered", "shortage_cost": 0.5, "backorder_cost": 0.15}
    positions, demand = np.arange(-150, 151)[:, None], np.arange(200)
    best = -np.inf
    for price in np.arange(5, 9, 0.25):
        rate = oracle.rate(item, price)
        chances = oracle.distribution("poisson", 3 * rate, 0).pmf(demand)
        net = positions - demand
        cost = (0.2 * net.clip(0) + 0.15 * (-net).clip(0) + 0.5 * rate * (net <= 0)) @ chances
        total = np.cumsum(cost)
        for Q in range(1, 200):
            best = max(best, (price - 3) * rate - (45 * rate + (total[Q:] - total[:-Q]).min()) / Q)
    found = rqprice.solve(Item(**item, price_step=0.25), model="realized")
    assert found.profit == pytest.approx(best, rel=2e-5)
    assert found.reorder_point < 0


@pytest.mark.parametrize(
    ("item", "tolerance"),
    [
        (oracle.COUNTS, 0),
        (oracle.COUNTS | {"dispersion": 3, "review_period": 2}, 0),
        (P0, 0),
        (P0 | {"noise": "gamma", "sigma": 4, "lead_time": 0}, 0),
        (P0 | {"lead_time_sd": 1}, 0.03),
        (oracle.COUNTS | {"review_period": 2, "max_order": 18}, 0.1),
    ],
)
def test_backorder_cost_against_the_simulator(item, tolerance):
    terms = {"unmet": "backordered", "shortage_cost": 0, "backorder_cost": 0.4}
    run = rqprice.simulate(Item(**item | terms), model="realized", cycles=40_000)
    assert run.shortage_charge > 0.02 * abs(run.profit)
    assert (run.accuracy == "exact") == (tolerance == 0)
    allowed = 4 * run.shortage_charge_se + tolerance * run.shortage_charge
    assert run.predicted_shortage_charge == pytest.approx(run.shortage_charge, abs=allowed)


def test_backorder_cost_needs_backorders_the_realized_model_and_enough_supply():
    with pytest.raises(InputError, match="set unmet to backordered"):
        rqprice.solve(Item(**P0, backorder_cost=1), model="realized")
    waiting = P0 | {"unmet": "backordered", "backorder_cost": 1}
    with pytest.raises(InputError, match="use --model realized"):
        rqprice.solve(Item(**waiting))
    scarce = Item(**waiting, review_period=2, max_order=16)
    with pytest.raises(InputError, match="grow without end"):
        rqprice.evaluate(scarce, 6, 40, 16, model="realized")
    best = rqprice.solve(scarce, model="realized")
    assert 2 * oracle.rate(P0, best.price) < 16 and np.isfinite(best.profit)


def test_in_a_catalogue_a_backorder_cost_is_still_the_shortage_cost():
    item = {name: x for name, x in P0.items() if name != "shortage_cost"}
    renamed = rqprice.plan(pd.DataFrame([item | {"backorder_cost": 3.5}]))
    assert renamed["profit"][0] == rqprice.plan(pd.DataFrame([P0]))["profit"][0]
    again = rqprice.evaluate_many(renamed, model="realized")
    assert again["profit"][0] == pytest.approx(renamed["profit"][0])


@pytest.mark.parametrize("shortage_cost", [1.7, 1.75, 2, 3.5])
def test_a_local_optimum_that_a_zero_reorder_point_beats_says_so(shortage_cost):
    item = P0 | {"unmet": "backordered", "shortage_cost": shortage_cost}
    prices = np.linspace(3, 27 / 3.5, 2000)
    at_zero = oracle.equation_1(
        item, prices, -3 * oracle.curve(item, prices), 3 * oracle.rate(item, prices)
    )
    best = rqprice.solve(item)
    assert ("only a local optimum" in best.message) == (at_zero.max() > best.profit)
    assert (at_zero.max() > best.profit) == (shortage_cost < 1.8)
