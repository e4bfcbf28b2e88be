import numpy as np
import pytest

import rqprice
from rqprice import InputError, Item
from tests import witness
from tests.witness import P0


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
    item = Item(**witness.COUNTS, dispersion=dispersion, unmet="backordered")
    law = witness.distribution(
        "poisson" if dispersion == 1 else "negative-binomial", 30, 30 * dispersion
    )
    demand, position = np.arange(400), np.arange(R + 1, R + Q + 1)[:, None]
    stock = (np.maximum(position - demand, 0) @ law.pmf(demand)).mean()
    found = rqprice.evaluate(item, 6, R, Q)
    assert (found.mean_stock, found.accuracy) == (pytest.approx(stock, rel=1e-5), "exact")
    if dispersion == 1:
        assert found.fill_rate == pytest.approx(law.cdf(position - 1).mean())
