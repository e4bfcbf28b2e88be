"""`describe`, and the shop file that it writes."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from tests.oracle import ROOT

FILES = ["costs.csv", "stock.csv", "suppliers.csv", "--sales", "sales.csv"]
FILES += ["--open-orders", "open-orders.csv", "--calendar", "calendar.csv"]


@pytest.fixture
def example(cli):
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)


def edit(old, new):
    text = Path("shop.yaml").read_text()
    assert old in text
    Path("shop.yaml").write_text(text.replace(old, new, 1))


def test_the_example_s_shop_file_is_what_describe_writes(cli, example):
    cli("describe", *FILES, "--review-period", "1 week", "-o", "again.yaml")
    assert Path("again.yaml").read_text() == Path("shop.yaml").read_text()


def test_the_totals_are_those_of_the_files(example):
    found = rqprice.describe("shop.yaml").set_index("file")
    sales, stock = pd.read_csv("sales.csv"), pd.read_csv("stock.csv")
    assert found.loc["sales.csv"].tolist() == [
        "sales", len(sales), len(sales), 12, sales["units"].sum(), "2024-01-01", "2025-12-22",
    ]  # fmt: skip
    assert found.loc["stock.csv", "units"] == stock["on_hand"].sum()
    assert found["holds"].tolist() == ["sales", *["items"] * 3, "open_orders", "calendar"]


def test_any_one_file_is_enough_and_what_is_lacking_is_listed(cli, example):
    said = " ".join(cli("describe", "stock.csv").stdout.split())
    assert "Still needed for an order: sales, order_cost, unit_cost, lead_time" in said
    assert rqprice.describe(open_orders="open-orders.csv")["units"].tolist() == [600]
    assert rqprice.describe(calendar="calendar.csv")["rows"].tolist() == [1]


def test_each_file_of_a_pattern_has_its_row(example):
    sales = pd.read_csv("sales.csv")
    for year, rows in sales.groupby(sales["week"].str[:4]):
        rows.to_csv(f"sales-{year}.csv", index=False)
    edit("file: sales.csv", "file: sales-*.csv")
    found = rqprice.describe("shop.yaml").query("holds == 'sales'")
    assert found["units"].tolist() == sales.groupby(sales["week"].str[:4])["units"].sum().tolist()


def test_every_command_takes_the_shop_file_and_passes_over_the_others_settings(cli, example):
    edit("settings:", "settings:\n  horizon: 2\n  every: 52\n  budget: 9000\n  method: joint\n  ")
    weekly = {"sales": "sales.csv", "review_period": "1 week"}
    items = ["costs.csv", "stock.csv", "suppliers.csv"]
    pairs = [
        (rqprice.fit("shop.yaml"), rqprice.fit("sales.csv")),
        (rqprice.forecast("shop.yaml"), rqprice.forecast("sales.csv", 2, calendar="calendar.csv")),
        (rqprice.plan("shop.yaml"), rqprice.plan(*items, method="joint", **weekly)),
        (rqprice.backtest("shop.yaml"), rqprice.backtest(items, every=52, **weekly)),
    ]
    for ours, plain in pairs:
        pd.testing.assert_frame_equal(
            *(x.drop(columns="read_with", errors="ignore") for x in (ours, plain))
        )
    assert "not used" not in cli("plan", "shop.yaml").stderr
    assert rqprice.order("shop.yaml").attrs["budget"]["budget"] == 9000
    assert rqprice.order("shop.yaml", budget=8000).attrs["budget"]["budget"] == 8000


def test_what_is_stated_is_not_overruled_and_what_has_gone_is_named(example):
    pd.read_csv("stock.csv").assign(Other=7, reserved=1).to_csv("stock.csv", index=False)
    edit("on_hand: on_hand", "on_hand: {column: Other, times: 12}")
    listed = rqprice.order("shop.yaml")
    assert (listed["on_hand"] == 84).all() and "reserved" not in listed
    edit("Other", "Spare")
    with pytest.raises(
        InputError, match=r"on_hand in shop\.yaml names 'Spare', which is not a column"
    ):
        rqprice.order("shop.yaml")


def test_a_value_that_is_not_listed_stops_the_run(example):
    sales = pd.read_csv("sales.csv").assign(Status="Paid")
    sales.loc[5, "Status"] = "On hold"
    sales.to_csv("sales.csv", index=False)
    edit("values: {}", "values: {Status: {paid: use}}")
    with pytest.raises(InputError, match="line 7, column 'Status': 'On hold' is not listed"):
        rqprice.fit("shop.yaml")


def test_an_open_question_is_marked_and_one_edit_answers_it(cli):
    shutil.copytree(ROOT / "tests/data/shops/running-balance", ".", dirs_exist_ok=True)
    terms = "--order-cost 5 --lead-time 7days --holding-cost 25%/year --unit-cost 4".split()
    cli("describe", "ledger.csv", "--sales", "sales.csv", *terms, "-o", "shop.yaml", code=1)
    assert "under 'repeated' in shop.yaml" in cli("order", "shop.yaml", code=2).stderr
    edit('repeated: "?"', "repeated: last")
    assert rqprice.order("shop.yaml")["on_hand"].tolist() == [0, 81]


def test_an_edited_shop_file_is_not_overwritten(cli, example):
    command = ["describe", *FILES, "--review-period", "1 week", "-o", "shop.yaml"]
    cli(*command)
    edit("1 week", "2 weeks")
    assert "may hold your edits" in cli(*command, code=2).stderr
    assert "2 weeks" in Path("shop.yaml").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "order shop.yaml -o stock.csv",
        "fit shop.yaml -o costs.csv",
        "forecast shop.yaml -o own/forecast.csv",
        "plan shop.yaml -o open-orders.csv",
        "backtest shop.yaml -o calendar.csv",
        "order shop.yaml --calendar none -o calendar.csv",
        "plan shop.yaml --sales other.csv -o sales.csv",
    ],
)
def test_no_command_overwrites_a_file_that_the_shop_file_names(cli, example, command):
    Path("own").mkdir()
    Path("own/forecast.csv").write_text("sku,date,mean\ncocoa,2026-01-05,10\n")
    shutil.copy("sales.csv", "other.csv")
    edit("forecast: []", "forecast: own/*.csv")
    target = Path(command.split()[-1])
    before = target.read_bytes()
    assert "would overwrite" in cli(*command.split(), code=2).stderr
    assert target.read_bytes() == before


def test_a_forecast_that_the_shop_file_names_can_be_written_the_first_time(cli, example):
    edit("forecast: []", "forecast: [forecast.csv, later/*.csv]")
    cli("forecast", "shop.yaml", "-o", "forecast.csv")
    assert len(pd.read_csv("forecast.csv")) > 12


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("columns:", "colums:", "did you mean 'columns'"),
        ("units: units", "unitss: units", "did you mean 'units'"),
        ("review_period:", "review_priod:", "did you mean 'review_period'"),
        ("format: 1", "format: 2", "later version"),
        ("header_row: 1", "header_row: 0", "at least 1"),
        ("header_row: 1", "header_row: 99999", "has no row 99999"),
        ("layout: rows", "layout: wide", "layout is 'wide'"),
        ("values: {}", "values: {promo: {1: skip}}", "said to mean 'skip'"),
        ("units: units", "units: {column: units, times: 2*3}", "which is not a column"),
        ("units: units", "", "has the units sold"),
        (
            "unit_cost: unit_cost",
            "current_price: {column: unit_cost, unit: packs}",
            "for single units",
        ),
        ("1 week", "[1, 2]", "takes one value"),
        ("file: sales.csv", "file: gone.csv", "no such file"),
    ],
)
def test_a_mistake_is_named(example, old, new, words):
    edit(old, new)
    with pytest.raises(InputError, match=words):
        rqprice.order("shop.yaml")


def test_random_damage_gives_a_message_or_a_description(example):
    rng, lines = np.random.default_rng(0), Path("shop.yaml").read_text().splitlines()
    junk = [
        "",
        "[]",
        "{}",
        "[[1]]",
        "{a: b}",
        "none",
        "-1",
        "1e999",
        '"?"',
        "*",
        "!!set {}",
        "sku",
        "é\0",
    ]
    refused = 0
    for _ in range(150):
        damaged = list(lines)
        row = rng.integers(2, len(lines))
        key = lines[row].partition(":")[0]
        damaged[row] = rng.choice(
            [f"{key}: {rng.choice(junk)}", "", lines[row].strip(), lines[row][:-3]]
        )
        Path("damaged.yaml").write_text("\n".join(damaged))
        try:
            assert len(rqprice.describe("damaged.yaml"))
        except InputError:
            refused += 1
    assert 30 < refused < 150


def test_a_sheet_s_price_moves_an_order_only_along_a_trusted_response(example, caplog):
    costs = pd.read_csv("costs.csv").merge(rqprice.fit("sales.csv")[["sku", "current_price"]])
    dearer = costs["sku"].isin(["scale", "coffee-250g"])  # The scale has had only one price.
    raised = costs.assign(current_price=costs["current_price"] * np.where(dearer, 1.3, 1))
    before, after = (
        rqprice.order(x, "stock.csv", sales="sales.csv").set_index("sku")["runs_out"]
        for x in (costs, raised)
    )
    assert after["scale"] == before["scale"] and after["coffee-250g"] > before["coffee-250g"]
    assert "moves the forecast of 1 item by -46%" in caplog.text


def test_too_much_stock_and_many_summed_rows_head_the_list(cli, example):
    stock = pd.read_csv("stock.csv")
    pd.concat(stock.assign(bin=i) for i in range(90)).to_csv("stock.csv", index=False)
    head = " ".join(cli("order", *FILES[:5]).stdout.split()).split("Not on the order")[0]
    assert "would last 2 years" in head and "sum of about 90 rows" in head


def test_a_usual_order_says_little_and_its_files_say_where_they_came_from(cli, write):
    rng = np.random.default_rng(0)
    days = pd.date_range("2025-03-01", periods=90).repeat(8)
    item = rng.integers(0, 6, len(days))
    status = rng.choice(["paid", "voided", "refunded"], len(days), p=[0.9, 0.05, 0.05])
    pd.DataFrame(
        {"Name": [f"#{i}" for i in range(len(days))], "Email": "a@example.com",
         "Financial Status": status, "Currency": "USD", "Total": 9, "Discount Amount": 0,
         "Created at": days, "Lineitem quantity": 1 + item % 2,
         "Lineitem name": [f"Pot {i}" for i in item], "Lineitem price": 10,
         "Lineitem sku": [f"P{i}" for i in item],
         "Cancelled at": None, "Lineitem discount": 0, "Location": "Web"}
    ).to_csv("orders.csv", index=False)  # fmt: skip
    products = (
        "Handle,Title,Vendor,Status,Option1 Value,Variant SKU,Variant Inventory Qty,"
        "Variant Price,Cost per item\n"
    )
    write(
        "products.csv",
        products
        + "".join(f"p{i},Pot {i},Acme,active,Default Title,P{i},9,10,4\n" for i in range(1, 8)),
    )
    terms = "--order-cost 5 --lead-time 7days --holding-cost 25%/year --review-period 1week".split()
    result = cli(
        "order",
        "products.csv",
        "--sales",
        "orders.csv",
        *terms,
        "-o",
        "o.xlsx",
        "--report",
        "o.html",
    )
    assert 15 < len(result.stderr.split()) < 60
    sources = pd.read_excel("o.xlsx", "Sources", engine="openpyxl").set_index("File")["Columns"]
    assert "units from Lineitem quantity" in sources["orders.csv"]
    assert "available from Variant Inventory Qty" in Path("o.html").read_text()


def test_reading_leaves_the_csv_module_as_it_was():
    rqprice.describe(ROOT / "examples/stock.csv")
    assert csv.field_size_limit() == 131_072
