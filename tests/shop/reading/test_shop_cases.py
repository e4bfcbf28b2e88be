"""Small shops whose files were once misread in silence, or refused with advice that misled."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from tests.oracle import ROOT

TERMS = {"order_cost": 5, "lead_time": "7days", "holding_cost": "25%/year", "unit_cost": 4}


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """Go into a copy of a case's folder."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(ROOT / "tests/data/shops" / name, tmp_path / name))

    return enter


def order(*items, **more):
    keywords = {"sales": "sales.csv", "review_period": "1week"} | TERMS | more
    return rqprice.order(*items or ["items.csv"], **keywords).set_index("sku")


def from_shop_file(text):
    Path("shop.yaml").write_text(text)
    return rqprice.order("shop.yaml", review_period="1week", **TERMS).set_index("sku")


def test_the_key_is_the_column_whose_values_the_files_share(shop):
    shop("merchant-sku")
    assert order()["status"].to_dict() == {"KT-1": "order", "MG-2": "order"}
    pd.read_csv("sales.csv").rename(columns={"Merchant SKU": "Ours"}).to_csv(
        "sales.csv", index=False
    )
    assert order()["status"].to_dict() == {"KT-1": "order", "MG-2": "order"}


def test_running_balances_are_not_summed(shop):
    shop("running-balance")
    with pytest.raises(InputError, match=r"running balance.*rqprice describe"):
        order("ledger.csv")
    listed = from_shop_file("sales: sales.csv\nitems: [{file: ledger.csv, repeated: last}]")
    assert listed["on_hand"].tolist() == [0, 81]


def test_stock_in_transit_is_not_on_hand(shop):
    shop("in-transit")
    assert order("stock.csv")[["on_hand", "on_order"]].to_numpy().tolist() == [[5, 400], [60, 0]]
    meanings = "{Warehouse: use, Marketplace: use, In-Transit Inventory: on_order}"
    listed = from_shop_file(
        "sales: sales.csv\n"
        f"items: [{{file: stock.csv, repeated: sum, values: {{Type: {meanings}}}}}]"
    )
    assert listed[["on_hand", "on_order"]].to_numpy().tolist() == [[5, 400], [60, 0]]


def test_stock_and_sales_in_dozens_are_in_one_unit(shop):
    shop("dozens")
    listed = order()
    [row] = listed.itertuples()
    assert (row.runs_out - pd.Timestamp(listed.attrs["today"])).days in (3, 4)
    assert (row.status, row.on_hand) == ("order", 40)


def test_two_rates_of_tax_do_not_cut_an_order_in_silence(shop, caplog):
    shop("two-tax-rates")
    all_ordered = (order()["status"] == "order").all()
    assert all_ordered or "moves the forecast of" in caplog.text
    pd.read_csv("items.csv").assign(VAT=["20%"] * 3 + ["5%"] * 3).to_csv("items.csv", index=False)
    caplog.clear()
    listed = from_shop_file("sales: sales.csv\nitems: [{file: items.csv, tax: VAT}]")
    assert (listed["status"] == "order").all() and "moves the forecast" not in caplog.text


def test_codes_that_a_spreadsheet_rounded_are_told_apart_by_name(shop):
    shop("mangled-codes")
    listed = order()
    assert listed["on_hand"].to_dict() == {
        "Mint pods": 90,
        "Berry pods": 0,
        "Lemon pods": 3,
        "CH-9": 40,
    }
    assert listed["status"]["Berry pods"] == "order"
    pd.read_csv("sales.csv", dtype=str).drop(columns="name").to_csv("sales.csv", index=False)
    with pytest.raises(InputError, match="rounded codes"):
        order()


def test_an_item_of_two_vendors_is_ordered_from_the_first(shop):
    shop("two-vendors")
    row = order("vendors.csv", "stock.csv").loc["A-1"]
    assert (row["status"], row["supplier"], row["unit_cost_paid"]) == ("order", "North", 5)
    assert "terms of the first" in row["message"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_order_list_reads_back_as_open_orders(cli, shop, suffix):
    shop("own-order")
    flags = [x for name, value in TERMS.items() for x in (f"--{name.replace('_', '-')}", value)]
    cli(
        "order",
        "items.csv",
        "--sales",
        "sales.csv",
        *flags,
        "--review-period",
        "1week",
        "-o",
        f"o.{suffix}",
    )
    ordered = order()["order_now"].tolist()
    assert ordered[0] > ordered[1] > ordered[2] == 0
    assert order(open_orders=f"o.{suffix}")["on_order"].tolist() == ordered


def test_a_page_break_is_no_item(shop):
    shop("paged-report")
    assert order()["status"].to_dict() == {"A-1": "order", "B-2": "order"}


def test_an_error_cell_with_no_value_is_blank(shop):
    shop("empty-error-cells")
    assert not order("stock.xlsx")["message"].str.contains("CALCULATED").any()
    assert "order" in set(order("stock.xlsx")["status"])


def test_a_plan_made_with_a_named_column_reads_back(shop):
    shop("plan-read-back")
    terms = {name: value for name, value in TERMS.items() if name != "unit_cost"}
    plan = rqprice.plan("costs.csv", sales="sales.csv", columns={"unit_cost": "Landed"}, **terms)
    plan.to_csv("plan.csv", index=False)
    assert rqprice.order("plan.csv", "stock.csv")["unit_cost_paid"].tolist() == [4, 4]


def test_a_discount_on_postage_is_not_off_the_item(shop):
    shop("postage-discount")
    assert rqprice.fit("sales.csv")["paid_share"].tolist() == [1, 1]


def test_a_discount_on_each_unit_shows_through_tax(shop):
    shop("unit-discount")
    assert (
        rqprice.fit("sales.csv")
        .drop(columns="read_with")
        .equals(rqprice.fit("sales.csv", discount="Discount Amount=unit").drop(columns="read_with"))
    )


def test_a_status_must_be_plain_to_count(shop):
    shop("statuses")
    assert order(open_orders="open-orders.csv")["on_order"].tolist() == [300]
    assert rqprice.forecast("loyalty.csv")["mean"].mean() == pytest.approx(80, abs=4)
    assert order(columns={"active": "Listing"})["status"].tolist() == ["order"]


def test_every_file_matches_items_in_the_same_way(shop):
    shop("statuses")
    listed = order(forecast="forecast.csv")
    assert list(listed.index) == ["00123"] and listed["order_now"].iloc[0] > 500


def test_a_forecast_dated_by_the_ends_of_weeks(shop):
    shop("own-forecast")
    by_start, by_end = (order(forecast=f"{name}.csv") for name in ("monday", "week-ending"))
    assert by_end["order_now"]["A"] == by_start["order_now"]["A"] > 900


@pytest.mark.parametrize("name", ["free", "by-name", "carriage"])
def test_tables_of_suppliers(shop, name):
    shop("supplier-tables")
    plain = pd.DataFrame(
        {"supplier": ["Kitchen Direct"], "min_order_value": 7000, "shared_order_cost": 40}
    )
    plain = plain if name == "by-name" else plain.assign(free_freight_value=9000)
    listed, expected = (order("items.csv", "stock.csv", x) for x in (f"{name}.csv", plain))
    pd.testing.assert_frame_equal(listed, expected)
    assert listed["order_value"]["mug"] >= 7000 and listed.attrs == expected.attrs


@pytest.mark.parametrize(
    ("name", "entry", "doubt"),
    [
        (
            "movements",
            "columns: {sku: MSKU, date: Date, units: {column: Customer Shipments, times: -1}}",
            "has the units sold",
        ),
        (
            "no-header",
            "header_row: none, columns: {date: 2, sku: 3, units: 4}",
            "has the units sold",
        ),
    ],
)
def test_sales_that_need_a_shop_file(shop, name, entry, doubt):
    shop("bad-advice")
    with pytest.raises(InputError, match=f"{doubt}.*rqprice describe") as error:
        rqprice.forecast(f"{name}.csv")
    assert "5001" not in str(error.value)
    Path("shop.yaml").write_text(f"sales: [{{file: {name}.csv, {entry}}}]")
    raw = pd.read_csv(f"{name}.csv", header=None if name == "no-header" else 0)
    sold = raw[3].sum() if name == "no-header" else -raw["Customer Shipments"].sum()
    assert rqprice.describe("shop.yaml")["units"].tolist() == [sold]


def test_a_pivot_table_s_layout_is_named(shop):
    shop("bad-advice")
    with pytest.raises(InputError, match="header spans several rows, as a pivot"):
        rqprice.forecast("pivot.csv")


def test_a_column_for_each_store_is_a_question_that_lists_them_all(shop):
    shop("bad-advice")
    with pytest.raises(InputError, match=r"'Main Warehouse', 'Stall A'.*'Stall J'"):
        rqprice.order("stores.csv", demand="counts", alpha=9, beta=0, current_price=9, **TERMS)
    Path("shop.yaml").write_text(
        "items: [{file: stores.csv, columns: {sku: SKU, on_hand: [Main Warehouse, Stall *]}}]"
    )
    total = pd.read_csv("stores.csv", index_col=0).sum().sum()
    assert rqprice.describe("shop.yaml")["units"].tolist() == [total]


def test_a_supplier_may_be_called_na(shop):
    shop("two-vendors")
    Path("stock.csv").write_text("sku,on_hand,supplier\nA-1,5,NA\nB-2,5,n/a\n")
    assert order("stock.csv")["supplier"].fillna("none").tolist() == ["NA", "none"]


def test_a_review_period_in_words_draws_no_notice(shop, caplog):
    shop("two-vendors")
    for cell, noticed in (("1 week", False), ("7", True)):
        Path("stock.csv").write_text(f"sku,on_hand,lead_time_days,review_period\nA-1,5,7,{cell}\n")
        order("stock.csv")
        assert ("a bare number" in caplog.text) == noticed


def test_a_forecast_exits_1_on_unreadable_rows(cli, write):
    write(
        "a.csv",
        "week,units\n" + "".join(f"{week},{'x' if week == 3 else 9}\n" for week in range(1, 9)),
    )
    assert "line 4, column 'units'" in cli("forecast", "a.csv", code=1).stderr


@pytest.mark.parametrize(
    ("text", "keywords", "units"),
    [
        ("receipt,sku,qty,voided|1,R1,A,1,yes|1,R1,B,5,|2,R2,B,7,|2,R2,A,1,yes", {}, 12),
        ("order,sku,qty,status|1,O1,A,1,cancelled|2,,B,5,|3,O2,B,7,paid", {}, 12),
        ("sku,qty,unit|1,A,1,dozen|2,A,1,each|3,A,1,kg", {"keep": ["unit=dozen", "unit=each"]}, 13),
        ("sku,qty,type|1,A,4,Sale|2,A,1,Refund|3,A,2,Sale", {}, 6),
    ],
    ids=["a voided line", "a sale with no order", "kept measures", "a refund"],
)
def test_one_rows_status_or_measure_is_not_anothers(write, text, keywords, units):
    path = write("sales.csv", "date," + text.replace("|", "\n2024-01-0"))
    assert rqprice.describe(sales=path, **keywords)["units"].tolist() == [units]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("sku,location,on hand|A,Shop,3|A,Depot,4|A,,7|B,Shop,5|B,,5", 12),
        ("sku,status,on hand|A,Active,10|A,Archived,10", 10),
    ],
    ids=["totals", "listings"],
)
def test_stock_is_not_counted_twice(write, text, units):
    path = write("stock.csv", text.replace("|", "\n"))
    assert rqprice.describe(path)["units"].tolist() == [units]


def test_two_codes_do_not_share_the_stock_of_a_third():
    sales = pd.DataFrame({"sku": ["012", "0012"] * 20, "week": sorted([*range(20)] * 2), "qty": 5})
    items = pd.DataFrame({"sku": ["012", "0012"], "price": 9})
    found = order(items, pd.DataFrame({"sku": ["12"], "on_hand": 50}), sales=sales)
    assert found["status"].tolist() == ["invalid", "invalid"]


def test_a_file_of_items_with_no_keys_is_refused(write):
    with pytest.raises(InputError, match="blank in every row"):
        rqprice.order(write("items.csv", "sku,on_hand\n,3\n,4\n"), **TERMS)
