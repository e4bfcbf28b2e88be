"""Items with more than one peak, each beside a policy that brute force found for it."""

import pandas as pd
import pytest

import rqprice
from rqprice import Item
from tests.oracle import P0


def item(demand, alpha, beta, K, c, L, h, b=0, **rest):
    costs = {"order_cost": K, "unit_cost": c, "lead_time": L, "holding_cost": h, "shortage_cost": b}
    return {"demand": demand, "alpha": alpha, "beta": beta, **costs, **rest}


LATE = {"unmet": "backordered"}


@pytest.mark.parametrize(
    ("given", "model", "rival"),
    [
        (item("counts", 10800, 4, 45, 3, 4, 1, **LATE), "realized", (4, 0, 178)),
        (item("counts", 245, 2.5, 45, 3, 4, 0.5, **LATE), "realized", (6.5, 0, 22)),
        (
            item(
                "multiplicative",
                4662000,
                3.169,
                9784,
                27.5,
                50.8,
                2.662,
                34.48,
                noise="normal",
                mu=6.57,
                sigma=3.824,
                max_order=1113,
                **LATE,
            ),
            "realized",
            (93.51, 0, 1113),
        ),
        (
            item(
                "multiplicative",
                249.9,
                0.09901,
                156.3,
                5.58,
                21.5,
                2.131,
                0.5161,
                curve="exponential",
                noise="negative-binomial",
                mu=1.2,
                sigma=1.39,
                pack_size=163,
                price_step=0.8,
            ),
            "realized",
            (22.4, 488, 163),
        ),
        (
            item("additive", 129.5, 7.994, 101.8, 7.57, 3.18, 2.874, 1.274, mu=29.43),
            "realized",
            (14.71, 127, 64),
        ),
        (
            item(
                "additive",
                2142,
                2.591,
                9.422,
                2.26,
                4.09,
                1.242,
                0.016,
                curve="power",
                noise="normal",
                mu=13.72,
                sigma=86.1,
                max_price=6.287,
            ),
            "paper",
            (4.6, 0, 30),
        ),
    ],
)
def test_the_higher_peak_is_found(given, model, rival):
    known = rqprice.evaluate(Item(**given), *rival, model=model).profit
    for solve in (rqprice.solve_many, rqprice.plan):
        assert (
            solve(pd.DataFrame([given]), model=model, method="joint")["profit"][0] > 0.9999 * known
        )


def test_a_fill_rate_is_met_when_a_lump_outweighs_an_order():
    given = item(
        "multiplicative",
        595.6,
        0.07938,
        50.55,
        15.4,
        0.459,
        0.3465,
        0.815,
        curve="exponential",
        mu=0.0234,
        min_fill_rate=0.95,
    )
    plan = rqprice.plan(pd.DataFrame([given]))
    assert "by simulation" in plan["message"][0]
    assert rqprice.simulate_many(plan, cycles=5000)["fill_rate"][0] > 0.94


def test_a_fill_rate_settles_backorders_that_cost_nothing():
    best = rqprice.solve(Item(**P0 | {"shortage_cost": 0}, min_fill_rate=0.95, **LATE))
    assert best.fill_rate == pytest.approx(0.95)


def test_a_hopeless_item_s_policy_can_be_evaluated():
    hopeless = Item(**item("multiplicative", 10, 0.5, 45, 3, 3, 2, 3.5, curve="exponential", mu=4))
    best = rqprice.solve(hopeless)
    again = rqprice.evaluate(hopeless, best.price, best.reorder_point, best.order_quantity)
    assert (best.status, best.profit) == ("unprofitable", pytest.approx(again.profit))


def test_exact_figures_keep_their_digits_at_any_volume():
    huge = Item(**item("counts", 1e8, 0, 45, 3, 3, 0.2, **LATE))
    assert rqprice.evaluate(huge, 6, 300_034_641, 1).fill_rate == pytest.approx(0.97725, abs=1e-5)
