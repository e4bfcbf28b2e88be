"""One shop's sales, stock and orders, dressed up together in random ways.

Unaided, the order list is the plain one or the run stops. With the true description it is always
the plain one, and so it is from the shop file that `describe` writes.
"""

import json
import re
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import rqprice
from rqprice import InputError
from rqprice.cli import main

SKUS = ["T-1", "0072", "NA", "Käse 2"]
TODAY = pd.Timestamp("2025-06-30")
TERMS = {"unit_cost": 6, "order_cost": 10, "lead_time": 14, "holding_cost": "25%/year"}
FIGURES = ["order_now", "on_hand", "on_order", "runs_out", "status"]
HEADERS = {
    "sku": ["SKU", "Item Code", "Merchant SKU", "Ours", "Artículo"],
    "date": ["Date", "Posted", "Fecha", "Purchase Date"],
    "units": ["Qty", "Units Sold", "Shipped Quantity", "Cantidad"],
    "price": ["Price", "Unit Price", "Precio"],
    "revenue": ["Amount", "Line Total", "Item Price", "Importe"],
    "on_hand": ["On hand", "Quantity", "Closing Stock", "Saldo"],
    "quantity": ["Qty Ordered", "Units", "Pedido"],
    "due": ["ETA", "Promised for", "Llegada"],
}


@cache
def plain_shop():
    rng = np.random.default_rng(0)
    days = pd.date_range(end=TODAY - pd.Timedelta("1D"), periods=56)
    sales = pd.DataFrame({"sku": np.repeat(SKUS, 56), "date": np.tile(days, 4)})
    sales = sales.assign(
        units=12 * rng.integers(1, 6, len(sales)), price=np.repeat([9.5, 12.25, 20.75, 8.5], 56)
    )
    stock = pd.DataFrame({"sku": SKUS, "on_hand": [120, 360, 2400, 48]})
    orders = pd.DataFrame(
        {"sku": SKUS[:3], "quantity": [240, 96, 12], "due": TODAY + pd.Timedelta("15D")}
    )
    listed = rqprice.order(stock, sales=sales, open_orders=orders, **TERMS)
    return sales, stock, orders, listed.set_index("sku")[FIGURES].sort_index()


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def dressed_sales(rng, sales):
    entry = {"columns": {"sku": "sku", "date": "date", "units": "units", "price": "price"}}
    if rng.random() < 0.4:
        sales = sales.assign(revenue=sales["price"] * sales["units"]).drop(columns="price")
        entry["columns"]["revenue"] = entry["columns"].pop("price").replace("price", "revenue")
    style = pick(rng, "plain", "statuses", "negative", "titles")
    if style == "statuses":
        header, good, bad = pick(
            rng,
            ("Status", "Paid", "Cancelled"),
            ("Order Status", "Shipped", "Draft"),
            ("Card status", "Valid", "Rejected"),
        )
        sales = pd.concat(
            [
                sales.assign(**{header: good}),
                sales.sample(9, random_state=rng).assign(**{header: bad}),
            ]
        )
        entry["values"] = {header: {good: "use", bad: "drop"}}
    elif style == "negative" and "price" in sales:
        sales = sales.assign(units=-sales["units"])
        entry["columns"]["units"] = {"column": "units", "times": -1}
    elif style == "titles":
        sales = sales.assign(
            Title=sales["sku"] + np.where(sales["date"] > "2025-06-10", " deluxe", " basic")
        )
    return sales, entry


def dressed_stock(rng, stock):
    entry = {"columns": {"sku": "sku", "on_hand": "on_hand"}}
    style = pick(rng, "plain", "places", "ledger", "columns", "dozens", "damaged")
    half = stock.assign(on_hand=stock["on_hand"] // 2)
    if style == "places":
        header = pick(rng, "Warehouse", "Channel", "Ort")
        stock = pd.concat(half.assign(**{header: place}) for place in ("North", "South"))
        entry["repeated"] = "sum"
    elif style == "ledger":
        header = pick(rng, "Ref", "Entry", "Txn type")
        stock = pd.concat(
            stock.assign(on_hand=stock["on_hand"] + 9 * i, **{header: f"E{i}"}) for i in (2, 1, 0)
        )
        entry["repeated"] = "last"
    elif style == "columns":
        stock = pd.DataFrame({"sku": SKUS, "Shop": 12, "Back room": stock["on_hand"] - 12})
        entry["columns"]["on_hand"] = ["Shop", "Back room"]
    elif style == "dozens":
        stock = stock.assign(on_hand=stock["on_hand"] // 12, UOM="Dozen")
        entry["columns"]["on_hand"] = {"column": "on_hand", "times": 12}
        entry["values"] = {}
    elif style == "damaged":
        header = pick(rng, "Stock status", "Type")
        stock = pd.concat([stock.assign(**{header: "Good"}), half.assign(**{header: "Damaged"})])
        entry["values"] = {header: {"Good": "use", "Damaged": "drop"}}
    return stock, entry


def dressed_orders(rng, orders):
    entry = {"columns": {"sku": "sku", "quantity": "quantity", "due": "due"}}
    if rng.random() < 0.5:
        good, bad = pick(rng, ("Open", "Cancelled"), ("Received partially", "Closed"))
        orders = pd.concat([orders.assign(Status=good), orders.assign(Status=bad, quantity=996)])
        entry["values"] = {"Status": {good: "use", bad: "drop"}}
    if rng.random() < 0.4:
        orders = orders.assign(quantity=orders["quantity"] + 24, Received=24)
        entry["columns"]["received"] = "Received"
    return orders, entry


def written(rng, rows, entry, path):
    """Write the rows under other headers and in some dialect, and return their description."""
    headers = {role: pick(rng, *choices) for role, choices in HEADERS.items()}
    for role, spec in entry["columns"].items():
        if isinstance(spec, dict):
            spec["column"] = headers[spec["column"]]
        elif isinstance(spec, str):
            entry["columns"][role] = headers.get(spec, spec)
    form, entry["date_order"] = pick(
        rng, ("%Y-%m-%d", "ymd"), ("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy")
    )
    dates = {name: rows[name].dt.strftime(form) for name in rows.select_dtypes("datetime")}
    rows = rows.assign(**dates)[rng.permutation(list(rows))].rename(columns=headers)
    if rng.random() < 0.25:
        path = path.with_suffix(".xlsx")
        rows.to_excel(path, index=False, startrow=rng.integers(3))
    else:
        sep, decimal = pick(rng, (",", "."), (";", ","), ("\t", "."))
        rows.to_csv(
            path, index=False, sep=sep, decimal=decimal, encoding=pick(rng, "utf-8", "utf-16")
        )
    return entry | {"file": path.name}


def assert_plain(listed):
    pd.testing.assert_frame_equal(listed.set_index("sku")[FIGURES].sort_index(), plain_shop()[3])


@pytest.mark.parametrize("seed", range(40))
def test_a_dressed_shop(cli, seed):
    rng, folder = np.random.default_rng(seed), Path("shop")
    folder.mkdir()
    dressers = {"sales": dressed_sales, "items": dressed_stock, "open_orders": dressed_orders}
    entries = {
        kind: written(rng, *dress(rng, rows), folder / f"{kind}.csv")
        for (kind, dress), rows in zip(dressers.items(), plain_shop(), strict=False)
    }
    (folder / "true.yaml").write_text(yaml.safe_dump(entries | {"settings": TERMS}))
    assert_plain(rqprice.order(folder / "true.yaml"))

    sales, stock, orders = (folder / entry["file"] for entry in entries.values())
    try:
        unaided = rqprice.order(stock, sales=sales, open_orders=orders, **TERMS)
    except InputError:
        return
    assert_plain(unaided)
    flags = [x for name, value in TERMS.items() for x in (f"--{name.replace('_', '-')}", value)]
    cli(
        "describe",
        stock,
        "--sales",
        sales,
        "--open-orders",
        orders,
        *flags,
        "-o",
        folder / "shop.yaml",
    )
    shutil.move(folder, "moved")
    pd.testing.assert_frame_equal(rqprice.order("moved/shop.yaml"), unaided)


def damaged(rng, rows):
    """The rows, perhaps with a column removed or with one cell made unreadable."""
    column = pick(rng, *rows.select_dtypes("number"))
    if (chance := rng.random()) < 0.1:
        return rows.drop(columns=column)
    cells = rows[column].astype(object).to_numpy(copy=True)
    cells[rng.integers(len(cells))] = pick(rng, "lots", -3, None)
    return rows.assign(**{column: cells}) if chance < 0.4 else rows


@pytest.mark.parametrize("seed", range(30))
def test_describe_and_order_agree(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1000 + seed)
    names = []
    dressers = dressed_sales, dressed_stock, dressed_orders
    for number, (dress, rows) in enumerate(zip(dressers, plain_shop(), strict=False)):
        rows, entry = dress(rng, rows)
        names.append(written(rng, damaged(rng, rows), entry, Path(f"{number}.csv"))["file"])
    terms = {name: value for name, value in TERMS.items() if rng.random() < 0.95}
    arguments = [names[1], "--sales", names[0], "--open-orders", names[2]]
    arguments += [f"--{name.replace('_', '-')}={value}" for name, value in terms.items()]
    ordered = CliRunner().invoke(main, ["order", *arguments, "--format", "json"])
    described = CliRunner().invoke(main, ["describe", *arguments, "-o", "shop.yaml"])
    shown = " ".join(described.stdout.split())

    assert ("Nothing more is needed" in shown) == (ordered.exit_code == 0)
    assert ("Still needed" in shown or "would stop" in shown) == (ordered.exit_code == 2)
    if key := re.search(r"answer the \? under '(.+?)'", ordered.stderr):
        assert re.search(rf'{key[1]}: .*"\?"', Path("shop.yaml").read_text())
    for account in re.findall(r"^\d\.\w+: \d+ items?.*", ordered.stderr, re.M):
        assert account in shown or "unknown" in account or " not in " in account
    if ordered.exit_code < 2:
        rejected = [x["sku"] for x in json.loads(ordered.stdout) if x["order_now"] is None]
        assert re.findall(r"Rejected: (.+?): ", shown) == rejected
