import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from benchmarks.histories import history
from benchmarks.items import table_viii
from rqprice.display import item_plots
from tests.oracle import HOSTILE, ROOT


def words_in(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<?xml")]
)
def test_each_kind_of_file(cli, suffix, start):
    cli("solve", "p0", "--sku", HOSTILE[1] + "茶", "--plot", f"a.{suffix}")
    assert Path(f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["solve"], ["Joint: 17.26 at 6.36", "Sequential: 16.84 at 6.00"]),
        (
            ["simulate", "p0", "--cycles", 1000],
            ["Stock on hand", "Inventory position", "Stock-out"],
        ),
        (["random", "--n", 200], ["Median", "Published mean: 4.97%"]),
        (
            ["sweep", ROOT / "configs/sensitivity.yaml", "--algorithm", "fast"],
            ["lead time L", "Gain Δπ"],
        ),
        (["fit", ROOT / "examples/sales.csv"], ["oat-milk", "95% interval"]),
    ],
)
def test_each_command_draws(cli, command, words):
    cli(*command, "--plot", "a.svg")
    assert all(each in words_in("a.svg") for each in words)


def test_the_drawn_stock_has_left_its_full_shelf_behind(cli, monkeypatch):
    """A run opens with nothing on order, but this policy settles to having six orders open."""
    traces, draw = [], item_plots.trace_figure
    monkeypatch.setattr(item_plots, "trace_figure", lambda *x: traces.append(x[0]) or draw(*x))
    policy = "--price", 6, "--reorder-point", 40, "--order-quantity", 5
    cli("simulate", "p0", *policy, "--cycles", 1000, "--plot", "a.svg")
    _, stock, position = traces[0][0]
    assert position - stock >= 3 * 5


def test_a_plan_lies_on_its_profit_curve_when_it_shares_freight(cli):
    cli("plan", ROOT / "examples/shop.yaml", "-o", "plan.csv", "--report", "plan.html")
    plan = pd.read_csv("plan.csv")
    assert (plan["shared_charge"] > 0).any()
    data = re.search(r'id="details"[^>]*>(.*?)</script>', Path("plan.html").read_text(), re.DOTALL)
    charted = [row for row in json.loads(data[1])["act"] if "profit" in row]
    assert len(charted) == (plan["order_quantity"] > 0).sum()
    for row in charted:
        curve = np.array(row["profit"], float).T
        for _, price, profit in row["marks"]:
            assert np.interp(price, *curve) == pytest.approx(profit, rel=2e-3)
    today = charted[0]["marks"][1][1]
    assert charted[0]["limits"] == pytest.approx([0.8 * today, 1.2 * today])


def test_a_grid_with_choices_draws(cli, write):
    write("a.yaml", "base: p0\nmethod: joint\ngrid: {unmet: [lost, backordered], K: [30, 45]}")
    cli("sweep", "a.yaml", "--plot", "a.svg")
    assert "backordered" in words_in("a.svg")


def test_names_stay_text_in_plots(cli):
    sales = history(2, 30, seed=0)[0]
    sales.assign(sku=sales["sku"].map({"S00000": HOSTILE[0], "S00001": HOSTILE[1]})).to_csv("a.csv")
    cli("fit", "a.csv", "--plot", "a.svg")
    assert all(name in words_in("a.svg") for name in HOSTILE)


def test_an_unknown_kind_is_refused_before_any_work(cli):
    assert ".png, .svg or .pdf" in cli("random", "--plot", "a.jpg", code=2).stderr
    assert not Path("results").exists()


def test_a_large_report_stays_small(cli):
    items = table_viii(100_000)
    items.assign(sku=HOSTILE[0] * 8 + pd.Series(items.index).astype(str)).to_parquet("a.parquet")
    cli("plan", "a.parquet", "--model", "paper", "-o", "plan.parquet", "--report", "plan.html")
    page = Path("plan.html").read_text()
    assert len(page.encode()) < 5_000_000
    assert "Every item is in the plan file: plan.parquet" in page
    assert HOSTILE[0] not in page
