from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import rqprice
from benchmarks.items import wide
from rqprice.solvers.stock_pricing.dynamic import STEP
from rqprice.solvers.stock_pricing.problem import PricingProblem
from rqprice.solvers.stock_pricing.solving import dynamic_prices
from rqprice.solvers.stock_pricing.two_price import TwoPrice, performance
from tests.oracle import COUNTS, ROOT, fields

ITEMS = wide(900, 3, ("lost",), most=20).query("demand == 'counts' and dispersion.isna()").head(45)
SMALL = [
    PricingProblem(0, 6.0, 0.6, 4.0, 3.0, 1.5, 0.6, 1.0, 3.0, 10.0, 0.0),
    PricingProblem(1, 60.0, 2.2, 3.0, 2.0, 2.0, 0.4, 0.0, 2.0, 9.0, 0.0),
    PricingProblem(2, 8.0, 0.35, 5.0, 2.0, 1.0, 0.5, 4.0, 2.0, 12.0, 0.0),
]


def solved(frame, pricing):
    return rqprice.solve_many(frame, model="realized", pricing=pricing)


def with_constant(problem):
    own = {name: x for name, x in problem._asdict().items() if name in vars(rqprice.Item())}
    own |= {"demand": "counts", "curve": ("linear", "power", "exponential")[problem.curve]}
    item = rqprice.Item(**own, max_price=problem.high_price)
    one = rqprice.solve(item, model="realized")
    return item, one, problem._replace(empty_rate=rate(problem, one.price))


def rate(problem, p):
    a, b = problem.alpha, problem.beta
    return float((a - b * p, a * p**-b, a * np.exp(-b * p))[problem.curve])


def test_dynamic_prices_match_the_published_optima():
    known = pd.read_csv(ROOT / "tests/data/dynamic-prices.csv")
    demand = {"demand": "counts", "curve": "linear", "alpha": 10, "beta": 0.05}
    found = solved(known.assign(**demand, unit_cost=1e-9, lead_time=0), "dynamic")
    assert found["profit"].tolist() == pytest.approx(known["profit"].tolist(), abs=1e-6)
    assert (found["order_quantity"] == known["order_quantity"]).all()


def test_more_freedom_never_earns_less():
    one, two, many = (solved(ITEMS, x) for x in ("constant", "two-price", "dynamic"))
    assert (two["constant_profit"] == one["profit"]).all()
    assert (one["profit"] <= two["profit"]).all()
    assert (two["profit"] <= many["profit"] + 1e-7 * many["profit"].abs()).all()
    overlapping = one["reorder_point"] >= one["order_quantity"]
    assert overlapping.any() and (two["message"].str.contains("R ≥ Q") == overlapping).all()
    assert (two["delta_pricing_pct"] > 0.1).any()


def test_simulation_agrees_with_two_prices():
    two = solved(ITEMS, "two-price")
    for row in two.query("low_stock_level > 0").index[:12]:
        item = rqprice.Item(**fields(ITEMS.loc[row]))
        run = rqprice.simulate(item, pricing="two-price", cycles=20_000)
        assert abs(run.profit - two["profit"][row]) < 4 * run.profit_se
        assert run.predicted_profit == pytest.approx(two["profit"][row])


@pytest.mark.parametrize("level", [0, 3, 7, 12])
def test_the_lead_time_is_the_death_process_s(level):
    problem, R, Q = SMALL[0]._replace(empty_rate=2.0), 7, 9
    rates = np.array([0] + [rate(problem, 8 if n <= level else 5) for n in range(1, R + 1)])
    chain = np.zeros((R + 2, R + 2))  # The last state gathers the time spent empty.
    chain[: R + 1, : R + 1], chain[0, -1] = np.diag(rates[1:], -1) - np.diag(rates), 1
    lost = 2 * expm(chain * problem.lead_time)[R, -1]
    found = performance(problem, TwoPrice(0, 5, 8, level, R, Q))
    assert found.fill_rate == pytest.approx(Q / (Q + lost), abs=1e-12)


@pytest.mark.parametrize("problem", SMALL)
def test_brute_force_never_wins(problem):
    item, _, problem = with_constant(problem)
    best = rqprice.solve(item, model="realized", pricing="two-price")
    prices = np.linspace(problem.low_price, problem.high_price * 0.999, 6)

    def loss(pair, *whole):
        return -performance(problem, TwoPrice(0, *pair, *whole)).profit

    for Q in range(int(best.order_quantity) - 1, int(best.order_quantity) + 2):
        for R, level in product(range(min(Q, int(best.reorder_point) + 3)), range(1, 9)):
            start = min(product(prices[1:4], prices), key=lambda x: loss(x, level, R, Q))
            found = minimize(loss, start, (level, R, Q), bounds=[prices[[0, -1]]] * 2, tol=1e-6)
            assert -found.fun <= best.profit + 1e-7


@pytest.mark.parametrize(
    "problem", [*SMALL, PricingProblem(1, 945.0, 2.0, 45.0, 3.0, 3.0, 0.2, 3.5, 3.0, 3e3, 0.0)]
)
def test_halving_the_time_step_changes_nothing(problem):
    _, one, problem = with_constant(problem)
    start = one.profit, int(one.reorder_point), int(one.order_quantity)
    usual, finer = (dynamic_prices(problem, *start, step) for step in (STEP, STEP / 2))
    assert usual.profit == pytest.approx(finer.profit, rel=1e-6)
    assert usual[1:3] == finer[1:3]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"dispersion": 2}, "needs Poisson demand"),
        ({"unmet": "backordered", "pack_size": 6}, "needs lost sales and cannot take pack_size"),
        ({"review_period": 1}, "cannot take review_period"),
        ({"alpha": 1e7}, "too large"),
    ],
)
def test_other_items_are_told_why(changes, said):
    with pytest.raises(rqprice.InputError, match=said):
        rqprice.solve(rqprice.Item(**COUNTS | changes), model="realized", pricing="dynamic")


@pytest.mark.parametrize("pricing", ["two-price", "dynamic"])
def test_the_commands(cli, pricing):
    flags = [x for name, value in COUNTS.items() for x in (f"--{name.replace('_', '-')}", value)]
    assert "model 'realized'" in cli("solve", *flags, "--pricing", pricing, code=2).stderr
    flags += ["--pricing", pricing, "--model", "realized"]
    assert "Gain over one price" in cli("solve", *flags, "--plot", "price.svg").stdout
    cli("simulate", *flags, "--cycles", 1000, code=2 * (pricing == "dynamic"))
