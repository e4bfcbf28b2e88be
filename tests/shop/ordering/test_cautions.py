"""A wrongly mapped column earns a caution, and sound files earn none."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from tests.oracle import COUNTS, ROOT, fields

SALES = ROOT / "examples/sales.csv"


@pytest.fixture
def listed(cli):
    """Order from the example shop, whose cost sheet has further columns to map wrongly."""
    items = pd.read_csv(ROOT / "examples/costs.csv").merge(pd.read_csv(ROOT / "examples/stock.csv"))
    cost = items["unit_cost"]
    wrong = {"Weight": cost * 9, "Margin": cost / 4, "Shelf no": 90_000, "Listed?": 1, "Spare": 0}
    items.assign(**wrong).to_csv("items.csv", index=False)

    def run(*flags, sales=SALES, files=()):
        command = ["order", "items.csv", *files, "--sales", sales, "--review-period", "1 week"]
        return " ".join(cli(*command, *flags).stdout.split())

    return run


def test_sound_files_earn_no_caution(listed):
    printed = listed()
    assert "coffee-250g" in printed and "aution" not in printed


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("current_price=Margin", "forecast is far above recent sales"),
        ("current_price=Weight", "forecast is far below recent sales"),
        ("min_order=Shelf no", "far more than usually sells in the time it covers"),
        ("unit_cost=Weight", "the cost is above the selling price"),
        ("lead_time=Weight", "lead time is over nine months"),
        ("on_hand=Listed?", "stock of 0 or 1"),
        ("on_hand=Spare", "stock of 0 or 1"),
    ],
)
def test_a_wrong_column_earns_a_caution_at_the_top(listed, column, words):
    assert words in listed("--column", column).split("Item Order")[0]


def test_a_calendar_in_the_past(listed, write):
    calendar = write("c.csv", "sku,Agreed,date,price\nmug,2025-10-01,2026-01-05,6\n")
    assert "in the past" in listed("--calendar", calendar, "--column", "date=Agreed")
    assert "in the past" not in listed("--calendar", calendar)


def test_an_item_that_sold_out_stays_on_the_printed_list(listed):
    sales = pd.read_csv(SALES)
    gone = (sales["sku"] == "mug") & (sales["week"] > "2025-09-01")
    sales.assign(units=np.where(gone, 0, sales["units"])).to_csv("s.csv", index=False)
    assert "mug: sales were once good" in listed("--column", "on_hand=Spare", sales="s.csv")
    assert "1 item ('mug') is not ordered, for having stopped" in listed(sales="s.csv")


def test_items_that_never_sold_or_are_not_listed_take_a_line_each(cli):
    skus = ["mug", *(f"N{i}" for i in range(3000))]
    pd.DataFrame({"sku": skus, "on_hand": 50, "unit_cost": 3}).to_csv("i.csv", index=False)
    terms = "--order-cost", 9, "--lead-time", 1, "--holding-cost", 0.01
    said = cli("order", "i.csv", "--sales", SALES, *terms).stdout
    assert "3,000 items ('N0'" in said and "11 items ('cocoa'" in said and said.count("\n") < 30
    assert "check their codes" in " ".join(said.split())


@pytest.mark.parametrize("model", ["paper", "realized"])
@pytest.mark.parametrize("life", [1, 3, 6])
def test_a_plan_keeps_within_shelf_life_and_does_so_well(model, life):
    item = fields(COUNTS) | {"fixed_price": 7, "shelf_life": life}
    best, rate = rqprice.solve(rqprice.Item(**item), model=model), item["alpha"] / 7 ** item["beta"]
    most = rate * (item["lead_time"] + life)
    assert best.reorder_point + best.order_quantity <= most and "shelf_life binds" in best.message
    R, Q = np.mgrid[0:80, 1 : int(rate * life) + 1].reshape(2, -1)
    every = pd.DataFrame(item | {"price": 7, "reorder_point": R, "order_quantity": Q})[
        most >= R + Q
    ]
    brute = rqprice.evaluate_many(every, model=model)["profit"].max()
    assert best.profit > brute - 0.02 * abs(brute)


def test_an_order_leaves_room_for_the_stock_ahead_of_it():
    days = pd.date_range("2025-01-01", periods=180)
    sales = pd.DataFrame(
        {"sku": np.repeat(["A", "B"], 180), "date": np.tile(days, 2), "units": 10, "price": 10}
    )
    terms = {
        "unit_cost": 2,
        "order_cost": 1,
        "lead_time": 2,
        "holding_cost": 0.001,
        "review_period": 14,
    }
    items = pd.DataFrame({"sku": ["A", "B"], "on_hand": [0, 60], "shelf_life": 10})
    found = rqprice.order(items, sales=sales, **terms)
    assert found["order_now"].tolist() == pytest.approx([100, 60], abs=1)


def test_an_item_whose_rows_are_all_zero_has_never_sold():
    sales = pd.read_csv(SALES)
    sales.loc[sales["sku"] == "mug", "units"] = 0
    found = rqprice.order(ROOT / "examples/costs.csv", sales=sales, on_hand=5).set_index("sku")
    assert found["status"]["mug"] == "no-order" and "no sales" in found["message"]["mug"]
