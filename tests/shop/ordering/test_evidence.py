"""The columns and sheets with which a buyer checks an order: sales, causes and overstock."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from tests.oracle import ROOT
from tests.shop.ordering.test_dead_stock import order, poisson, weekly
from tests.shop.ordering.test_joint_orders import two_items
from tests.shop.ordering.test_order_limits import limited_items, steady_sales


def awkward_items(seed, size=40):
    """Items with packs, limits, price breaks, reserved stock and suppliers' minimums."""
    rng = np.random.default_rng(seed)
    items = limited_items(size, seed)
    items.loc[: size // 2, ["max_order", "max_cover"]] = np.nan
    break_sizes = np.round(items["alpha"] * rng.uniform(3, 20, size))
    breaks = [f"{units:.0f}: {0.97 * items['unit_cost'][0]}" for units in break_sizes]
    return items.assign(
        on_hand=np.round(items["alpha"] * rng.uniform(0, 25, size)),
        on_order=np.round(items["alpha"] * rng.choice([0, 3], size)),
        reserved=np.round(items["alpha"] * rng.choice([0, 0, 15], size)),
        price_breaks=np.where(rng.random(size) < 0.4, breaks, None),
        unmet=rng.choice(["lost", "backordered"], size),
        supplier=np.arange(size) % 8,
        min_order_value=np.arange(size) % 8 % 3 * 2500,
        shared_order_cost=np.arange(size) % 2 * 30,
    )


@pytest.mark.parametrize("from_sales", [False, True])
def test_the_parts_of_every_quantity_sum_to_it(from_sales):
    seen = set()
    for seed in range(3):
        items, settings = awkward_items(seed), {}
        if from_sales:
            settings = {"sales": steady_sales(items, 120, seed)}
            items = items.drop(columns=["alpha", "beta", "demand"])
        free = rqprice.order(items, **settings)
        tight = rqprice.order(items, budget=free["order_value"].sum() / 2, **settings)
        for listed in (free, tight):
            parts = listed.filter(like="qty_")
            total = parts.sum(axis=1, skipna=False).to_numpy()
            assert total == pytest.approx(listed["order_now"].to_numpy(), abs=1e-9, nan_ok=True)
            seen |= set(parts.columns[parts.abs().sum() > 0])
            # Rounding must not be a balancing item that hides some other cause.
            most = items["pack_size"].fillna(1) + 1
            assert not (parts["qty_rounding"].abs() > most).any()
        assert (free["qty_budget"].dropna() == 0).all()
    causes = "demand safety stock on_order batch rounding price_break limit supplier budget"
    assert seen >= {f"qty_{cause}" for cause in causes.split()}


def test_the_parts_of_a_steady_item_are_the_textbook_ones():
    [line] = order(weekly({"a": [100] * 60}), on_hand=230, on_order=20).to_dict("records")
    assert line["qty_demand"] == pytest.approx(300, rel=0.02)  # A lead time and a review period.
    assert (line["qty_stock"], line["qty_on_order"]) == (-230, -20)
    assert line["forecast_per_week"] == pytest.approx(100, rel=0.02)
    days = (line["covers_until"] - pd.Timestamp("2025-12-08")).days
    assert days == pytest.approx((250 + line["order_now"]) * 7 / 100, abs=1.5)


def test_recent_sales_are_the_files_own():
    units = poisson(np.full(70, 30))
    [line] = order(weekly({"a": units})).to_dict("records")
    assert (line["sold_4_weeks"], line["sold_13_weeks"]) == (units[-4:].sum(), units[-13:].sum())
    first, last = (line[day] - pd.Timedelta(days=364) for day in ("arrives", "covers_until"))
    days = pd.date_range(end="2025-12-07", periods=70 * 7)
    daily = pd.Series(np.repeat(units / 7, 7), days)
    assert line["sold_last_year"] == round(daily[(days >= first) & (days < last)].sum())


def test_last_years_sales_are_blank_where_they_are_not_known():
    sales = weekly({"new": [0] * 50 + [30] * 20, "gap": [30] * 70, "old": [30, 0] * 35})
    in_stock = (sales["sku"] != "gap") | ~sales["date"].between("2024-12-01", "2025-04-01")
    listed = order(sales.assign(in_stock=in_stock).query("units > 0"), missing="zero")
    assert listed["sold_last_year"].isna().to_dict() == {"new": True, "gap": True, "old": False}


def test_excess_is_the_stock_beyond_half_a_years_demand():
    items = two_items(on_hand=[1000, 2500], on_order=[0, 300])
    listed = rqprice.order(items)
    assert listed["excess_units"].tolist() == [0, 2800 - 26 * 70]
    assert listed["excess_value"].tolist() == [0, 6 * 980]


def test_overstock_and_orders_to_cancel_have_a_line_and_a_sheet(cli):
    two_items(on_hand=[0, 2500], on_order=[0, 300]).to_csv("items.csv", index=False)
    assert "Overstock is worth 5,880" in cli("order", "items.csv", "-o", "orders.xlsx").stdout
    sheets = pd.read_excel("orders.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Overstock"][["Item", "Excess value"]].to_numpy().tolist() == [["B", 5880]]
    [line] = sheets["Cancel or chase"].to_dict("records")
    assert (line["Item"], line["Units"]) == ("B", 300) and line["Action"].startswith("Cancel")


def test_backorders_are_not_excess():
    items = two_items(on_hand=-500, on_order=2300, unmet="backordered")
    assert rqprice.order(items)["excess_units"].tolist() == [0, 0]


def test_only_the_units_that_are_needed_and_late_are_chased(cli):
    two_items(on_hand=[0, 100]).to_csv("items.csv", index=False)
    due = ["2026-01-01", "2026-01-06", "2026-03-20"]
    open_orders = pd.DataFrame({"sku": ["A", "B", "B"], "quantity": [5000, 200, 50], "due": due})
    open_orders.to_csv("open.csv", index=False)
    flags = "--open-orders", "open.csv", "--today", "2026-01-05", "-o", "orders.xlsx"
    assert "cancel or chase: 2 items" in " ".join(cli("order", "items.csv", *flags).stdout.split())
    sheet = pd.read_excel("orders.xlsx", "Cancel or chase", engine="openpyxl")
    assert [(x.Item, x.Action.split(":")[0], x.Units) for x in sheet.itertuples()] == [
        ("A", "Cancel", 5000 - 26 * 70),
        ("A", "Chase", 26 * 70),
        ("B", "Chase", 50),
    ]


def test_a_suppliers_sheet_has_their_codes_the_variant_packs_and_a_total(cli):
    costs = pd.read_csv(ROOT / "examples/costs.csv")
    costs.assign(
        **{"Vendor SKU": [f"00{row}" for row in costs.index], "Product name": "Tea set"},
        Variant=costs["sku"].str.upper(),
    ).to_csv("costs.csv", index=False)
    files = "costs.csv", ROOT / "examples/stock.csv", "--sales", ROOT / "examples/sales.csv"
    cli("describe", *files, "-o", "shop.yaml")
    cli("order", "shop.yaml", "--review-period", 1, "-o", "orders.xlsx")
    cli("plan", "shop.yaml")
    sheet = pd.read_excel(
        "orders.xlsx", "Kitchenware Direct", dtype={"Supplier's code": str}, engine="openpyxl"
    )
    mug = sheet.set_index("Item").loc["mug"]
    assert mug["Supplier's code"] == f"00{costs['sku'].tolist().index('mug')}"
    assert "Tea set" in mug["Name"] and "MUG" in mug["Name"]
    assert mug["Packs"] * 12 == mug["Quantity"]
    assert sheet["Total value"][0] == pytest.approx(sheet["Value"].sum())
    assert pd.notna(sheet["Order date"][0])
