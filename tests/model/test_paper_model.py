import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import rqprice
from benchmarks.items import table_viii, wide
from rqprice import Item
from rqprice.inputs.fields import FIELDS
from rqprice.model.curves import CURVES
from rqprice.model.noise import NOISES, Moments, losses
from tests import oracle
from tests.oracle import P0, P0_MULTIPLICATIVE, fields


@pytest.fixture(scope="module")
def solved():
    """Lost-sales items of every curve and noise, with costs shaken until many barely pay."""
    items = wide(300, seed=1, unmet=("lost",)).query("demand != 'counts'")
    rng = np.random.default_rng(2)
    for name in ("order_cost", "holding_cost", "shortage_cost"):
        items[name] *= np.exp(rng.uniform(-2, 3.5, len(items)))
    return items, rqprice.solve_many(items, method="both")


def test_reference_items():
    reference = oracle.reference("paper-model")
    found = rqprice.solve_many(reference, method="both")
    assert found["status"].tolist() == reference["status"].tolist()
    np.testing.assert_allclose(found["sequential_profit"], reference["sequential_profit"], 1e-7)
    optimal = reference["status"] == "optimal"
    for name, tolerance in {"profit": 1e-7, "price": 1e-5, "order_quantity": 1e-4, "z": 0}.items():
        np.testing.assert_allclose(found[name][optimal], reference[name][optimal], tolerance)


def test_brute_force_never_wins(solved):
    items, found = solved
    assert set(found["status"]) == {"optimal", "unprofitable"}
    for (_, item), profit in zip(items.iterrows(), found["profit"], strict=True):
        best = oracle.brute_force(fields(item))
        assert profit >= best - 1e-7 * abs(best) - 1e-9, fields(item)


def test_a_second_peak_at_a_high_price_is_found():
    rng = np.random.default_rng(3)
    items = pd.DataFrame([P0_MULTIPLICATIVE] * 150).assign(
        beta=rng.uniform(1.5, 2.1, 150),
        mu=rng.uniform(0.2, 5, 150),
        order_cost=10 ** rng.uniform(1, 3, 150),
        shortage_cost=10 ** rng.uniform(0, 3, 150),
    )
    best = np.array([oracle.brute_force(fields(item)) for _, item in items.iterrows()])
    assert (rqprice.solve_many(items)["profit"] >= best - 1e-7 * abs(best)).all()


def test_joint_beats_sequential_at_a_higher_price(solved):
    _, found = solved
    assert (found["profit"] >= found["sequential_profit"]).all()
    assert (found["price"] >= found["sequential_price"] * (1 - 1e-9)).all()


def test_batch_equals_single(solved):
    items, found = solved
    for label in items.index[::5]:
        single = rqprice.solve_many(items.loc[[label]], method="both")
        pd.testing.assert_frame_equal(single, found.loc[[label]], rtol=1e-12)


def test_blocks_and_threads_keep_the_order():
    items = table_viii(70_000).sample(frac=1, random_state=0)
    found, last = rqprice.solve_many(items), rqprice.solve_many(items.tail(5))
    assert found.index.equals(items.index)
    pd.testing.assert_frame_equal(found.tail(5), last, rtol=1e-12)


@pytest.mark.parametrize("base", [P0, P0_MULTIPLICATIVE])
def test_directions_in_tables_ii_and_iv(base):
    """Each decision moves against another, the third being fixed, around our optimum."""
    rng = np.random.default_rng(4)
    for _ in range(10):
        item = base | {k: base[k] * rng.uniform(0.8, 1.2) for k in list(P0)[3:]}
        best, (zs, losses) = rqprice.solve(Item(**item)), oracle.losses(item)
        at = {"p": best.price, "z": best.z, "Q": best.order_quantity}

        def profit(p, z, Q, item=item, zs=zs, losses=losses):
            return oracle.equation_1(item, p, z, np.interp(z, zs, losses), Q)

        def reply(free, point, profit=profit):
            ends = {"p": (3, 7.7 if base is P0 else 30), "z": (0, 200), "Q": (1, 300)}[free]
            search = minimize_scalar(lambda x: -profit(**point | {free: x}), bounds=ends)
            return search.x

        for effect in at:
            assert reply(effect, at) == pytest.approx(at[effect], rel=1e-4)
            for cause in set(at) - {effect}:
                assert reply(effect, at | {cause: at[cause] * 0.9}) >= at[effect] - 1e-3


def test_the_multiplicative_base_case_off_the_grid():
    best = rqprice.solve(Item(**P0_MULTIPLICATIVE))
    found = best.order_quantity, best.reorder_point, best.price, best.z, best.profit
    assert found == pytest.approx((93.294, 59.279, 7.174, 113, 57.005), abs=5e-4)


def test_table_iii_agrees_with_the_fast_solver():
    items = table_viii(40)
    slow, fast = (rqprice.solve_many(items, algorithm=name) for name in ("paper", "fast"))
    pd.testing.assert_frame_equal(slow, fast, rtol=1e-6)


def test_table_v_searches_past_the_eoq():
    item = Item(**P0_MULTIPLICATIVE | {"order_cost": 0.01})
    slow, fast = (rqprice.solve(item, algorithm=name) for name in ("paper", "fast"))
    assert fast.profit * 0.999 < slow.profit <= fast.profit


@pytest.mark.parametrize(
    ("limit", "price", "note"),
    [
        ("max_price", 6.1, "max_price binds"),
        ("min_price", 7, "min_price binds"),
        ("fixed_price", 5, "held"),
    ],
)
def test_price_limits(limit, price, note):
    best = rqprice.solve(Item(**P0, **{limit: price}))
    assert best.price == price
    assert note in best.message
    assert best.profit == pytest.approx(oracle.equation_1(P0, price, *oracle.losses(P0)).max())


def test_no_lead_time_and_no_shortage_cost_are_valid():
    instant, free = (rqprice.solve(Item(**P0 | {k: 0})) for k in ("lead_time", "shortage_cost"))
    assert (instant.reorder_point, instant.delta_z_pct, free.z) == (0, None, 0)
    assert instant.profit == pytest.approx(free.profit) == pytest.approx(18.1503479)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"order_cost": 0.01}, "R ≥ Q"),
        ({"mu": 30}, "cap α/β"),
        ({"demand": "multiplicative", "beta": 1.9, "order_cost": 1e5}, "1,000 times"),
        ({"sigma": 2}, "not used"),
    ],
)
def test_failed_assumptions_are_named(change, note):
    assert note in rqprice.solve(Item(**P0 | change)).message


def test_a_bad_row_spares_the_rest():
    changes = [{}, {"beta": -1}, {"alpha": np.nan}, {"min_price": 7, "max_price": 6}, {"mu": "x"}]
    found = rqprice.solve_many(pd.DataFrame([P0 | change for change in changes], list("abcde")))
    assert found["status"].tolist() == ["optimal", "invalid", "invalid", "infeasible", "invalid"]
    assert found["message"]["c"] == "missing alpha"
    assert found["profit"].notna().tolist() == [True, False, False, False, False]


def test_extreme_numbers_never_give_a_silent_nan():
    items = wide(600, seed=5).query("demand != 'counts'")
    rng = np.random.default_rng(6)
    for name in list(P0)[1:]:
        items[name] *= 10 ** (rng.uniform(-12, 12, len(items)) * (rng.random(len(items)) < 0.3))
    found = rqprice.solve_many(items)
    answered = found["status"].isin(["optimal", "unprofitable"])
    assert np.isfinite(found[answered].select_dtypes("number")).all(axis=None)
    assert (found["message"][~answered] != "").all()


def test_an_empty_frame_gives_empty_results():
    found = rqprice.solve_many(table_viii(1).head(0))
    assert found.empty
    assert found.dtypes.equals(rqprice.solve_many(table_viii(1)).dtypes)


def test_every_choice_is_registered():
    assert (tuple(CURVES), tuple(NOISES)) == (FIELDS["curve"].choices, FIELDS["noise"].choices)


@pytest.mark.parametrize("name", NOISES)
def test_loss_functions_against_scipy(name):
    mean, variance = 7.0, 7.0 if name == "poisson" else 19.0
    noise = NOISES[name](np.array([mean]), np.array([variance]))
    law = oracle.distribution(name, mean, variance)
    for z in (-2.5, 0.0, 3.0, 8.4, 20.0):
        S, S2 = losses(
            list(NOISES).index(name), Moments(mean, variance), z, False, np.zeros((8, 5))
        )
        sums = (
            {"maxcount": 10_000, "tolerance": 1e-15}
            if noise.discrete
            else {"lb": max(z, law.support()[0])}
        )
        first, second = (
            law.expect(lambda x, z=z, k=k: np.maximum(x - z, 0) ** k, **sums) for k in (1, 2)
        )
        assert pytest.approx(first, rel=1e-6) == S
        if not noise.signed:
            assert pytest.approx(second / 2, rel=1e-6) == S2
