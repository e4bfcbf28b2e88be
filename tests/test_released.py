"""Every released name, argument, flag, column and file is still there, and stored files open."""

import json
from pathlib import Path

import pandas as pd
import pytest

import rqprice
from tests.oracle import ROOT
from tests.surface import surface

STORED = ROOT / "tests/data/stored"
COMPLETE = [STORED / "3-final", STORED / "4"]  # These also hold a run, a forecast and orders.
SALES, STOCK = ROOT / "examples/sales.csv", ROOT / "examples/stock.csv"


def test_nothing_released_is_gone():
    now = surface()
    for path in sorted(ROOT.glob("tests/data/released/*.json")):
        released = json.loads(path.read_text())
        gone = {part: set(names) - set(now.get(part, ())) for part, names in released.items()}
        # An argument that had to be given may since have become optional.
        gone["backtest"] -= {"sales POSITIONAL_OR_KEYWORD <class 'inspect._empty'> at 1"}
        assert "sales POSITIONAL_OR_KEYWORD None at 1" in now["backtest"]
        assert not {part: names for part, names in gone.items() if names}, path.name


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_stored_plans_fits_and_scenarios_still_open(cli, folder):
    stored = pd.read_csv(folder / "plan.csv")
    for sources in (["plan.csv"], ["costs.csv", "fitted.csv"]):
        again = rqprice.plan(*(folder / name for name in sources))
        assert set(stored.columns) <= set(again.columns)
        assert (again["profit"] > 0.999 * stored["profit"]).all()
        held = stored[["sku"]].assign(fixed_price=stored["price"])
        at_its_prices = rqprice.plan(held, *(folder / name for name in sources))["profit"]
        assert at_its_prices.tolist() == pytest.approx(stored["profit"].tolist(), rel=1e-3)
    cli("sweep", folder / "scenarios.yaml")
    assert len(pd.read_csv(Path("results/packs.csv"))) == 4


@pytest.mark.parametrize("folder", COMPLETE, ids=lambda path: path.name)
def test_a_stored_run_record_repeats_its_run(folder):
    again = rqprice.sweep(folder / "study-run.yaml")
    stored = pd.read_csv(folder / "study.csv")
    for name in ("beta", "price", "profit", "delta_profit_pct"):
        assert again[name].tolist() == pytest.approx(stored[name].tolist(), rel=1e-9)


@pytest.mark.parametrize("folder", COMPLETE, ids=lambda path: path.name)
def test_a_stored_forecast_is_planned_on(folder):
    stored = pd.read_csv(folder / "forecast.csv")
    costs = folder / "costs.csv"
    as_stored = rqprice.order(costs, STOCK, sales=SALES, forecast=folder / "forecast.csv")
    means_alone = rqprice.order(costs, STOCK, sales=SALES, forecast=stored[["sku", "date", "mean"]])
    doubled = stored.assign(mean=2 * stored["mean"])
    with_more = rqprice.order(costs, STOCK, sales=SALES, forecast=doubled)
    assert as_stored["order_now"].tolist() == means_alone["order_now"].tolist()
    assert with_more["order_now"].sum() > 1.5 * as_stored["order_now"].sum()


@pytest.mark.parametrize("folder", COMPLETE, ids=lambda path: path.name)
def test_a_stored_order_list_gives_its_stock_back(folder):
    stored = pd.read_csv(folder / "orders.csv").set_index("sku")
    again = rqprice.order(folder / "costs.csv", folder / "orders.csv", sales=SALES)
    assert again["on_hand"].tolist() == stored["on_hand"][again["sku"]].tolist()


def test_a_stored_shop_file_reads_the_files_as_it_did():
    folder = STORED / "4"
    totals = rqprice.describe(folder / "shop.yaml")
    assert totals["holds"].tolist() == ["sales", *["items"] * 3, "open_orders", "calendar"]
    assert totals["rows_used"].tolist() == totals["rows"].tolist()
    assert totals["units"][0] == pd.read_csv(SALES)["units"].sum()

    stored = pd.read_csv(folder / "orders.csv").set_index("sku")
    again = rqprice.order(folder / "shop.yaml").set_index("sku").loc[stored.index]
    assert set(stored.columns) <= set(again.columns)
    for name in ("supplier", "on_hand", "on_order", "unit_cost_paid"):
        assert again[name].tolist() == stored[name].tolist()
