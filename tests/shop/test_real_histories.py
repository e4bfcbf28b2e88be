"""These read third-party files that the project does not ship, and skip where they are absent."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.histories import read_sales
from benchmarks.real import DATA

pytestmark = pytest.mark.skipif(not DATA.exists(), reason="set RQPRICE_DATA to the real histories")


@pytest.mark.parametrize(
    ("name", "estimator", "expected"),
    [
        (
            "orange-juice",
            "ols",
            {"dominicks": -2.903393, "minute.maid": -2.369309, "tropicana": -2.291487},
        ),
        (
            "orange-juice",
            "ppml",
            {"dominicks": -2.674085, "minute.maid": -2.779072, "tropicana": -2.615675},
        ),
        ("tuna", "ols", {"tuna-1": -3.6917, "tuna-6": 2.7616}),
    ],
)
def test_known_elasticities(name, estimator, expected):
    fitted = rqprice.fit(
        DATA / f"{name}.csv", estimator=estimator, pooling=False, plain=True
    ).set_index("sku")
    assert fitted["elasticity"][list(expected)].to_dict() == pytest.approx(expected, abs=1e-4)


def test_the_list_price_and_the_price_paid_on_invoice_lines():
    lines = pd.read_csv(DATA / "giftware-lines.csv", dtype={"StockCode": str}).query("Quantity > 0")
    fitted = rqprice.fit(DATA / "giftware-lines.csv").set_index("sku").dropna(subset="alpha")
    charged = lines.groupby("StockCode")["UnitPrice"].agg(set)
    assert all(price in charged[sku] for sku, price in fitted["current_price"].items())

    recent = lines[lines["InvoiceDate"] >= "2011-09-10"].eval("value = Quantity * UnitPrice")
    busy = recent.groupby("StockCode").filter(lambda x: len(x) >= 20).groupby("StockCode")
    paid = busy["value"].sum() / busy["Quantity"].sum()
    ratio = (fitted["current_price"] * fitted["paid_share"]).reindex(paid.index) / paid
    assert len(ratio) > 100 and ratio.between(0.85, 1.15).mean() >= 0.85


def test_sparse_lines_do_not_blow_a_forecast_up():
    fitted = rqprice.fit(DATA / "superstore.csv")
    daily = (fitted["alpha"] * fitted["current_price"] ** -fitted["beta"]).sum()
    assert daily == pytest.approx(12_500 / 365, rel=0.3)  # Its last year sold 12,500 units.


def test_taddy_s_elasticity():
    sales = pd.read_csv(DATA / "orange-juice.csv").query("feat == 0 and brand == 'dominicks'")
    assert rqprice.fit(sales, estimator="ols", plain=True)["elasticity"][0] == pytest.approx(
        -2.77415, abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "items"),
    [("orange-juice", 3), ("tuna", 7), ("electronics", 44), ("m5", 8), ("avocados", 18)],
)
def test_from_export_to_plan(records, name, items):
    costs = [
        "--order-cost",
        20,
        "--lead-time",
        2,
        "--holding-cost",
        0.002,
        *["--unit-cost", 0.8] * (name != "tuna"),
    ]
    plan = pd.DataFrame(records("plan", "--sales", DATA / f"{name}.csv", *costs)).set_index("sku")
    assert len(plan) == items
    assert plan["price"].between(plan["min_price"], plan["max_price"]).all()
    assert plan["price_change_pct"].abs().max() <= 20 + 1e-9
    if name == "tuna":
        assert plan["price"]["tuna-6"] == plan["current_price"]["tuna-6"]


@pytest.mark.parametrize(
    ("name", "dialect", "sku", "units"),
    [
        ("giftware-lines", {}, "StockCode", "Quantity"),
        ("superstore", {"sep": ";"}, "Product ID", "Quantity"),
        ("store-weeks", {}, "sku", "units"),
    ],
)
def test_units_per_item_match_a_count(name, dialect, sku, units):
    rows = pd.read_csv(DATA / f"{name}.csv", dtype={sku: str}, **dialect)
    if name == "store-weeks":
        rows = rows.query("in_stock == 1")
    elif name == "giftware-lines":  # Less returns, the sales that they void, gifts and slips.
        usual = np.log(rows["UnitPrice"].where(rows["UnitPrice"] > 0))
        near = (usual - usual.groupby(rows[sku]).transform("mean")).abs() <= np.log(10)
        same = [rows[sku], rows["InvoiceDate"].str[:10], rows[units].abs(), rows["UnitPrice"]]
        sold = rows[units] > 0
        rows = rows[
            sold & near & (sold.groupby(same).cumsum() > (~sold).groupby(same).transform("sum"))
        ]
    history = read_sales(DATA / f"{name}.csv").history
    ours = pd.Series(history.units).groupby(history.items["sku"][history.item].to_numpy()).sum()
    theirs = rows.groupby(sku)[units].sum()
    assert ours.to_dict() == theirs[theirs > 0].to_dict()
