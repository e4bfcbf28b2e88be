"""Made-up exports, each of which stands for a kind of trap."""

import io

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.histories import read_sales
from rqprice import InputError
from rqprice.shop.estimation.panels import Panels
from tests.oracle import ROOT

CASES = ROOT / "tests/data/exports"
PLAN = {"order_cost": 15, "lead_time": "14days", "holding_cost": "25%/year"}


def read(sales, **options):
    """Each item's mean sales a period, and its distinct prices."""
    history = read_sales(sales, **options).history
    panels, found = Panels(history), {}
    for item in panels.present:
        panel = panels.cut(np.array([item]))
        prices = sorted(set(panel.price[panel.seen].round(4).tolist()))
        found[history.items["sku"][item]] = round(panel.units[panel.seen].mean(), 2), *prices
    return found


def daily(header, *lines, days=14):
    """A file in which the same lines come every day."""
    dates = pd.date_range("2025-01-13", periods=days).strftime("%Y-%m-%d")
    rows = [line.format(d=date, n=n) for n, date in enumerate(dates) for line in lines]
    return pd.read_csv(io.StringIO("\n".join([header, *rows])), dtype=str)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cancelled-status", {"FERN": (2, 10)}),
        ("shopify-plain", {"FERN": (2, 10)}),
        ("shopify-cancelled", {"FERN": (2, 10)}),
        ("date-header-missed", {"FERN": (4, 10)}),
        ("customer-in-key", {"Fern pot": (2, 10)}),
        ("quickbooks-grouped", {"Fern pot": (2, 10), "Moss tray": (2, 4)}),
        ("odoo-uom", {"[FERN] Fern pot": (5, 10)}),
        ("wide-months", {"FERN": (30, 10), "MOSS": (10, 4)}),
        ("promo-ids-refused", {"FERN": (2, 10)}),
    ],
)
def test_exports_need_no_flags(name, expected):
    assert read(CASES / f"{name}.csv") == expected


def test_totals_and_discounts():
    assert read(CASES / "amazon-line-total.csv")["FERN"][1:] == (10,)
    assert read(CASES / "amazon-line-total.csv", price="item-price")["FERN"][1:] == (10,)
    assert read(CASES / "discount-ignored.csv")["FERN"][1:] == (8, 10)


@pytest.mark.parametrize("name", ["week-number-log", "weekly-zero-rows-omitted"])
def test_a_log_by_week(name):
    assert read(CASES / f"{name}.csv")["FERN"] == (0.56, 10)


def test_cancelled_lines_are_counted():
    assert rqprice.fit(CASES / "cancelled-status.csv").attrs["left_out"] == {
        "cancelled, voided or failed": 7
    }


@pytest.mark.parametrize(("name", "line"), [("monthly-typo", 25), ("short-log-typo", 2)])
def test_a_mistyped_year_is_named(cli, name, line):
    result = cli("fit", CASES / f"{name}.csv", "-o", "fitted.csv")
    fitted = pd.read_csv("fitted.csv")
    assert f"line {line}: " in result.stderr
    assert fitted["periods"].max() <= 24
    assert "stale" not in set(fitted["fit_status"])


def test_a_code_that_is_a_number():
    with pytest.raises(InputError, match="'Brand' looks like an item's code"):
        read(CASES / "numeric-key-merged.csv")
    assert list(read(CASES / "numeric-key-merged.csv", sku="Brand")) == ["7001", "7002"]


@pytest.mark.parametrize(
    ("header", "lines", "expected"),
    [
        (  # Shopify: an order's discount is shared by its lines, and one has no code.
            "Name,Financial Status,Total,Discount Amount,Created at,Lineitem quantity,"
            "Lineitem name,Lineitem price,Lineitem sku,Lineitem discount",
            ["#{n},paid,27,3,{d} 10:00:00 +0100,2,Fern,10,FERN,0", "#{n},,,,,1,Moss,10,,0"],
            {"FERN": (2, 9), "Moss": (1, 9)},
        ),
        (
            "Date,Time,Item,Qty,Price Point Name,SKU,Gross Sales,Discounts,Net Sales,Event Type",
            [
                "{d},10:00,Tea,2.0,Large,,$8.00,-$2.00,$6.00,Payment",
                "{d},11:00,Tea,1,Regular,,$2,$0,$2,Payment",
            ],
            {"Tea / Large": (2, 3), "Tea": (1, 2)},
        ),
        (
            "Order Number,Order Status,Order Date,SKU,Item Name,"
            "Quantity (- Refund),Item Cost,Discount Amount",
            ["1{n},Completed,{d} 09:30,A,Fern,3,9,3", "2{n},Failed,{d} 09:40,A,Fern,9,10,0"],
            {"A": (3, 9)},
        ),
        (
            "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Quantity,"
            "Order Lines/Unit Price,Order Lines/Discount (%)",
            [
                "S{n},{d},Sales Order,A,1,10,0",
                ",,,B,2,10,25",
                "Q{n},{d},Quotation,A,5,10,0",
                ",,,B,5,10,0",
            ],
            {"A": (1, 10), "B": (2, 7.5)},
        ),
        (
            "Item Code,Item Name,Invoice,Posting Date,"
            "Customer,Stock Qty,Stock UOM,Rate,Amount,Total",
            ["A,Fern,SINV-{n},{d},Shop,3,Nos,10,30,36"],
            {"A": (3, 10)},
        ),
        (
            "Tag,Code,Anzahl,Stückpreis,Betrag",
            ["{d},A,3,2.5,7.5", "{d},B,2,4.5,9"],
            {"A": (3, 2.5), "B": (2, 4.5)},
        ),
        ("date,sku,qty,price,discount,total", ["{d},A,2,10,4,16"], {"A": (2, 8)}),
        ("date,sku,qty,price,discount,total", ["{d},A,2,10,4,12"], {"A": (2, 6)}),
        ("date,sku,qty,price,discount", ["{d},A,1,10,0", "{d},A,1,8,0.2"], {"A": (2, 9)}),
        ("date,sku,qty,price,disc %", ["{d},A,2,10,15"], {"A": (2, 8.5)}),
        ("date,sku,qty,price,Void?", ["{d},A,2,10,False", "{d},A,7,10,True"], {"A": (2, 10)}),
        ("date,sku,item name,qty,price", ["{d},A,Fern,2,10", "{d},,Fern,1,10"], {"A": (3, 10)}),
    ],
)
def test_systems_and_their_kinds_of_column(header, lines, expected):
    assert read(daily(header, *lines)) == expected


@pytest.mark.parametrize(
    ("header", "lines", "doubt"),
    [
        (
            "Booked,Posted,sku,qty,price",
            ["{d},2025-02-{n}1,A,1,5"],
            "'Booked' and 'Posted' could both give date",
        ),
        ("date,sku,qty,x,z", ["{d},A,1,5.5,{n}"], "candidates are 'x', 'none'"),
        ("date,sku,n,price", ["{d},A,1,5"], "candidates are 'n', 'none'"),
        (
            "date,sku,qty,price,currency",
            ["{d},A,1,5,USD", "{d},A,1,700,JPY"],
            "candidates are 'JPY', 'USD'",
        ),
        ("date,sku,qty,price,discount", ["{d},A,1,50,5"], "a percentage or an amount"),
    ],
)
def test_a_doubt_is_named_and_points_to_describe(header, lines, doubt):
    with pytest.raises(InputError, match=f"{doubt}.*rqprice describe"):
        read(daily(header, *lines, days=3))


def test_filters():
    sales = daily("date,sku,qty,price,channel", "{d},A,1,5,web", "{d},A,2,5,shop", "{d},B,4,5,b2b")
    assert read(sales, keep=["channel=Web", "channel=shop"]) == {"A": (3, 5)}
    assert read(sales, drop={"channel": "web"}) == {"A": (2, 5), "B": (4, 5)}


def test_a_set_of_values_to_keep_is_remembered_as_a_list():
    sales = daily("date,sku,qty,price,channel", "{d},A,1,5,web", "{d},A,2,5,shop", "{d},A,4,5,b2b")
    fitted = rqprice.fit(sales, keep={"channel": {"web", "shop"}})
    assert fitted["read_with"][0] == '{"keep": {"channel": ["shop", "web"]}}'


def test_several_files_folders_and_partitions(cli, records):
    both = [CASES / f"two-files-{each}.csv" for each in "ab"]
    flags = ["--sales", both[0], "--sales", both[1], "--unit-cost", 1, "--order-cost", 1]
    assert len(records("plan", *flags, "--lead-time", 1, "--holding-cost", 0.1)) == 2
    assert len(records("fit", CASES / "two-files-*.csv")) == 2

    sales = daily("date,sku,qty,price", "{d},A,{n}1,5", "{d},B,2,7", days=20)
    sales.to_parquet("parts", partition_cols=["sku"])
    sales[:30].to_csv("early.csv", index=False)
    sales[20:].rename(columns={"qty": "Quantity"}).to_excel("late.xlsx", index=False)
    assert read("parts") == read(["early.csv", "late.xlsx"]) == read(sales)
    assert "overwrite" in cli("fit", ".", "-o", "early.csv", code=2).stderr


def test_a_history_with_no_prices():
    sales = daily("date,sku,units", "{d},A,3", "{d},B,3")
    costs = pd.DataFrame({"sku": ["A", "B"], "cost": 5, "price": [9.5, None]})
    plan = rqprice.plan(costs, sales=sales, **PLAN)
    assert plan["fit_status"].tolist() == ["no-price"] * 2
    assert (plan["price"][0], plan["reorder_point"][0] > 40) == (9.5, True)
    assert "missing current_price" in plan["message"][1]
    assert rqprice.plan(plan[:1])["price"][0] == 9.5


def test_a_log_too_sparse_for_its_period():
    days = pd.date_range("2015-01-01", periods=3650).repeat(6)
    sales = pd.DataFrame({"date": days, "sku": np.arange(len(days)) % 20_000, "qty": 1, "price": 2})
    with pytest.raises(InputError, match="--period week"):
        rqprice.fit(sales)


@pytest.mark.parametrize("name", ["shopify-products", "min-max-qty", "max-qty-zero"])
def test_cost_sheets(name):
    [row] = rqprice.plan(
        CASES / f"{name}.csv", sales=CASES / "steady-sales.csv", **PLAN
    ).itertuples()
    assert (row.status, row.price, row.order_quantity > 100) == ("optimal", 10, True)
    assert row.stock_value == pytest.approx(5 * row.mean_stock)


def test_a_zero_sets_no_limit():
    costs = pd.DataFrame([{"sku": "FERN", "cost": 5, "max order": 0, "case pack": 0, "moq": 0}])
    assert rqprice.plan(costs, sales=CASES / "steady-sales.csv", **PLAN)["status"][0] == "optimal"


def test_odoo_s_products_join_its_sales():
    costs = pd.DataFrame([{"Internal Reference": "FERN", "Name": "Fern pot", "Cost": 5}])
    assert rqprice.plan(costs, sales=CASES / "odoo-uom.csv", **PLAN)["status"].tolist() == [
        "optimal"
    ]


def test_names_that_differ_only_in_case_get_a_warning(caplog):
    assert len(read(daily("date,sku,units", "{d},Fern,3", "{d},FERN,3"))) == 2
    assert "nearly the same name" in caplog.text
