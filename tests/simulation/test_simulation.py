import numpy as np
import pandas as pd
import pytest

import rqprice
from rqprice import InputError, Item
from tests import oracle
from tests.oracle import COUNTS, P0


def test_the_reference_policies():
    reference = oracle.reference("simulated-policies")
    found = rqprice.simulate_many(reference)
    errors = (found["profit"] - reference["realized_profit"]) / np.hypot(
        found["profit_se"], reference["profit_se"]
    )
    assert (errors.abs() < 4).all()
    assert (
        (found["fill_rate"] - reference["fill_rate"]).abs() < 4 * found["fill_rate_se"] + 1e-4
    ).all()


@pytest.mark.parametrize(
    ("rate", "R", "Q"), [(10, 30, 60), (10, 35, 1), (10, 0, 1), (1e6, 3_000_000, 4_000_000)]
)
def test_the_renewal_and_erlang_formulae(rate, R, Q):
    found = rqprice.simulate(Item(**COUNTS | {"alpha": 36 * rate}), 6, R, Q, cycles=20_000)
    fill_rate, stock = oracle.unit_poisson(rate, 3, R, Q)
    assert abs(found.fill_rate - fill_rate) < 4 * found.fill_rate_se
    assert abs(found.mean_stock - stock) < 4 * found.mean_stock_se
    assert found.profit == pytest.approx(
        found.sales_margin - found.ordering_charge - found.holding_charge - found.shortage_charge
    )


def test_with_no_lead_time_nothing_is_short():
    found = rqprice.simulate(Item(**COUNTS | {"lead_time": 0}), 6, 0, 9, cycles=20_000)
    assert found.fill_rate == 1
    assert abs(found.mean_stock - 5) < 4 * found.mean_stock_se


def test_the_seed_decides_the_result_and_the_cores_do_not(monkeypatch):
    def run(threads, seed):
        monkeypatch.setenv("RQPRICE_THREADS", str(threads))
        return rqprice.simulate(Item(**P0), cycles=2000, seed=seed)

    assert run(1, 0) == run(3, 0) != run(3, 1)


def test_what_is_not_given_is_optimal():
    best = rqprice.solve(Item(**P0, fixed_price=7), model="realized")
    found = rqprice.simulate(Item(**P0), price=7, model="realized", cycles=1000)
    assert (found.price, found.order_quantity) == (7, pytest.approx(best.order_quantity))


def test_normal_noise_is_said_to_be_replaced():
    assert (
        "gamma process"
        in rqprice.simulate(Item(**P0, noise="normal", sigma=9), cycles=1000).message
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"cycles": 3}, "cycles"),
        ({"seed": -1}, "seed"),
        ({"order_quantity": 0}, "above 0"),
        ({"reorder_point": -1}, "never falls"),
        ({"price": 9}, "α/β"),
    ],
)
def test_bad_requests(given, words):
    with pytest.raises(InputError, match=words):
        rqprice.simulate(Item(**P0), **given)


def test_a_plan_file_is_simulated_row_by_row(cli, records):
    items = pd.DataFrame([P0 | {"sku": "-a"}, P0 | {"sku": "b", "beta": -1}])
    items.drop(columns="order_cost").to_csv("items.csv", index=False)
    cli("plan", "items.csv", "--order-cost", 45, "-o", "plan.csv", code=1)
    good, bad = records("simulate", "plan.csv", "--cycles", 2000, code=1)
    assert (good["sku"], good["status"], bad["status"]) == ("-a", "simulated", "invalid")
    assert good["predicted_profit"] == pytest.approx(pd.read_csv("plan.csv")["profit"][0])
    assert "line 3" in bad["message"]


def test_a_review_period_that_the_clock_cannot_resolve_is_refused():
    with pytest.raises(rqprice.InputError, match="too short to simulate"):
        rqprice.simulate(Item(**P0, review_period=1e-14), 6, 30, 60, cycles=1000)
