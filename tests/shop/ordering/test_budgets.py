"""A budget is spent well, however tight it is and however fast the items sell."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import rqprice
from benchmarks.suppliers import poisson_items, tight_budget_share
from rqprice.shop.ordering import decisions


def any_shop(seed, size):
    """Items that sell 0.1 to 100,000 a week, with all kinds of limit and of supplier."""
    rng, items = np.random.default_rng(seed), poisson_items(size, seed)
    slowest = np.exp(rng.uniform(np.log(0.1), np.log(1000)))
    rate = slowest * np.exp(rng.uniform(0, np.log(100), size))
    supplier = rng.integers(0, 4, size)
    weekly = (rate * items["unit_cost"]).groupby(supplier).transform("sum").round() + 10
    breaks = [
        f"{np.ceil(3 * x)}: {0.9 * cost:.2f}"
        for x, cost in zip(rate, items["unit_cost"], strict=True)
    ]
    return items.assign(
        alpha=rate,
        supplier=supplier,
        on_hand=(rate * rng.uniform(0, 3, size)).round(),
        order_cost=rng.choice([0, 3], size),
        pack_size=rng.choice([1, 6, 12], size),
        min_order=rng.choice([0, 10], size),
        max_order=np.ceil(rate * rng.choice([2, 50], size)) + 12,
        price_breaks=np.where(rng.random(size) < 0.2, breaks, None),
        min_order_value=np.where(supplier % 2 == 1, weekly, np.nan),
        shared_order_cost=np.where(supplier >= 2, 0.02 * weekly, np.nan),
        free_freight_value=np.where(supplier == 2, 1.5 * weekly, np.nan),
    )


@pytest.fixture
def purchases(monkeypatch):
    """The problems that budgets are solved for, each with its budget and its answer."""
    solved, within = [], decisions.Purchase.within

    def recording(purchase, budget):
        solved.append((purchase, budget, within(purchase, budget)))
        return solved[-1][-1]

    monkeypatch.setattr(decisions.Purchase, "within", recording)
    return solved


@pytest.mark.parametrize(("seed", "size"), list(enumerate([1, 2, 5, 15, 200])))
def test_no_limit_is_broken_and_more_money_never_gains_less(seed, size, purchases):
    items, gains = any_shop(seed, size), []
    free = rqprice.order(items, budget=1e15)
    pack = (items["pack_size"] * items["unit_cost"]).min()
    for budget in np.geomspace(pack, 1.5 * free.attrs["budget"]["wanted"] + pack, 7):
        listed = rqprice.order(items, budget=budget)
        spent = listed["order_value"].sum() + sum(listed.attrs["freight"].values())
        assert spent <= budget + 1e-6 and spent == pytest.approx(listed.attrs["budget"]["spent"])
        value = listed["order_value"].groupby(items["supplier"]).transform("sum")
        assert not ((value > 0) & (value < items["min_order_value"])).any()
        order = listed["order_now"].fillna(0)
        assert (order % items["pack_size"] == 0).all() and (order <= items["max_order"]).all()
        assert ((order == 0) | (order >= items["min_order"])).all()
        gains.append(listed["expected_gain"].sum())
        in_full = gains[-1] + listed.attrs["budget"]["gain_forgone"]
        assert in_full == pytest.approx(free["expected_gain"].sum())
    assert (np.diff(gains) >= -1e-9).all() and gains[-1] > gains[0] >= 0
    pd.testing.assert_series_equal(listed["order_now"], rqprice.order(items)["order_now"])

    assert purchases
    for purchase, budget, order in purchases:  # No further pack is both affordable and a gain.
        curves, terms = purchase.curves, purchase.terms
        further = np.maximum(order + curves.step, curves.quantity[:, 1]).clip(
            max=curves.quantity[:, -1]
        )
        for line in range(0, len(order), len(order) // 10 + 1):
            more = np.where(np.arange(len(order)) == line, further, order)
            if (
                purchase.spent(more) <= budget
                and terms.total(purchase.value(more))[line] >= terms.minimum[line]
            ):
                assert purchase.gain(more).sum() <= purchase.gain(order).sum() + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_brute_force_over_every_pack_adds_under_half_a_percent(seed):
    """With no lead time, the exact gain of a week's order is a sum over the Poisson."""
    items = poisson_items(4, seed).assign(lead_time=0, alpha=[3, 5, 8, 2], pack_size=[1, 2, 3, 1])
    items = items.assign(supplier=["A", "A", "B", "B"], holding_cost=0.15 * items["unit_cost"])
    rate, cost, price, holding = (
        items[["alpha", "unit_cost", "current_price", "holding_cost"]].to_numpy().T
    )
    # Both are so small that it is still best to order every week.
    minimum, line_cost = 0.8 * rate[:2] @ cost[:2], 0.4 * holding * rate
    items = items.assign(min_order_value=[minimum, minimum, 1, 1], order_cost=line_cost)

    def gain(orders):
        sold = np.transpose(
            [
                np.r_[0, poisson.sf(np.arange(40), x).cumsum()][orders[..., i]]
                for i, x in enumerate(rate)
            ]
        )
        return ((price - cost) * sold - holding * (orders - sold) - line_cost * (orders > 0)).sum(
            axis=-1
        )

    orders = np.array(list(product(*(range(0, 18, pack) for pack in items["pack_size"]))))
    from_a = orders[:, :2] @ cost[:2]
    for budget in rate @ cost * np.array([0.3, 0.6, 0.9]):
        allowed = (orders @ cost <= budget) & ((from_a == 0) | (from_a >= minimum))
        ours = rqprice.order(items, budget=budget)["order_now"].to_numpy(int)
        assert gain(ours) >= 0.995 * gain(orders[allowed]).max()


@pytest.mark.parametrize("lines", [1, 2, 40])
@pytest.mark.parametrize("with_minimum", [False, True])
def test_a_tight_budget_is_spent(lines, with_minimum):
    assert 0.96 <= tight_budget_share(lines, with_minimum, seed=lines) <= 1


def test_a_minimum_that_only_a_mixture_of_lines_reaches_within_the_budget():
    items = poisson_items(2, 0).assign(alpha=300, unit_cost=[7, 11], current_price=30)
    assert rqprice.order(items, min_order_value=100, budget=101)["order_value"].sum() in (100, 101)


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_that_only_just_covers_a_minimum_still_tops_the_order_up(seed):
    items = poisson_items(25, seed)
    items = items.assign(on_hand=items["alpha"].round())
    minimum = round(1.5 * rqprice.order(items)["order_value"].sum())
    listed = rqprice.order(items, min_order_value=minimum, budget=minimum + 0.5)
    assert minimum <= listed["order_value"].sum() <= minimum + 0.5
