"""Shuffling the rows of any input changes no result."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks import worlds
from rqprice.shop.estimation import panels
from rqprice.shop.forecasting import method
from tests.oracle import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """So that a small catalogue is split and sampled as a large one is."""
    monkeypatch.setattr(panels, "CELLS", 500)
    monkeypatch.setattr(panels, "LEAST_SAMPLE", 5)
    monkeypatch.setattr(method, "SAMPLE_ITEMS", 7)
    monkeypatch.setattr(method, "BATCH_ITEMS", 5)


def assert_order_free(function, tables, seed):
    """Compare what a function makes of some tables, and of the same ones shuffled."""
    shuffled = [table.sample(frac=1, random_state=seed) for table in tables]
    first, second = (function(*x).set_index("sku").sort_index() for x in (tables, shuffled))
    assert not first.get("status", pd.Series()).eq("invalid").any()
    pd.testing.assert_frame_equal(first, second, rtol=1e-7)


def invoice_lines(seed):
    rng, size = np.random.default_rng(seed), 6000
    day, item = rng.integers(0, 300, size), rng.integers(0, 6, size)
    units = rng.choice([1, 2, 12], size, p=[0.6, 0.3, 0.1])
    return pd.DataFrame(
        {
            "date": np.datetime64("2025-01-06") + day,
            "sku": item,
            "customer": rng.choice(["Walk-in", "Web", "Trade"], size),
            "units": units,
            "price": (10 + item + day // 100) * np.where(units == 12, 0.8, 1),
            "discount": rng.choice([0, 0.1, 0.2], size),
        }
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_a_fit_and_a_plan(seed):
    sales, truth = worlds.world("deals", seed, items=24)
    sales = sales[sales["date"] >= sales["sku"].map({"S0003": "2024-06-01"}).fillna("2000-01-01")]
    again = sales.sample(30, random_state=seed)  # Rows that are repeated, or that share a date.
    sales = pd.concat([sales, again, again.assign(units=1).head(10)])
    assert_order_free(lambda x, y: rqprice.plan(x, sales=y, **worlds.COSTS), [truth, sales], seed)
    assert_order_free(rqprice.fit, [invoice_lines(seed)], seed)


def test_an_order_list():
    costs, stock, sales = (pd.read_csv(EXAMPLES / f"{x}.csv") for x in ("costs", "stock", "sales"))
    rng, days = np.random.default_rng(0), pd.date_range("2025-12-29", periods=20)
    waiting, deals = (
        pd.DataFrame({"sku": rng.choice(costs["sku"][:4], 25), name: rng.choice(days, 25), **more})
        for name, more in (("due", {"quantity": 9}), ("date", {"price": rng.uniform(2, 6, 25)}))
    )

    def order(costs, stock, sales, waiting, deals):
        return rqprice.order(costs, stock, sales=sales, open_orders=waiting, calendar=deals)

    assert_order_free(order, [costs, stock, sales, waiting, deals], seed=0)


@pytest.mark.parametrize("more", [{"every": 26}, {"every": 26, "calendar": "history"}, {}])
def test_a_backtest_with_varying_lead_times(more):
    costs, sales = (pd.read_csv(EXAMPLES / f"{name}.csv") for name in ("costs", "sales"))
    costs = costs.assign(lead_time_sd="5 days", review_period="1 week")
    tested = costs if more else rqprice.plan(costs, sales=sales, until="2025-06-30")
    assert_order_free(lambda x, y: rqprice.backtest(x, y, **more), [tested, sales], seed=0)
