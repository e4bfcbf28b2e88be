"""One true position, written in random shapes and dialects, always gives the same order list."""

import numpy as np
import pandas as pd
import pytest

import rqprice

SKUS = ["T-1", "T-2", "007", "NA", "Käse"]
TODAY = pd.Timestamp("2025-06-30")
TERMS = {"unit_cost": 6, "order_cost": 10, "lead_time": 14, "holding_cost": "25%/year"}
HEADERS = {
    "sku": ["sku", "Item Code", "Article No", "Ref"],
    "on_hand": ["on_hand", "Qty on Hand", "Quantity", "Physical inventory", "SOH"],
    "reserved": ["reserved", "Committed", "Allocated units"],
    "place": ["Warehouse", "Bin", "Lot number", "Where"],
    "quantity": ["quantity", "Qty Ordered", "Order quantity (units)", "Units"],
    "received": ["received", "Qty Received", "Delivered so far"],
    "due": ["due", "ETA", "Promised for", "Expected delivery date"],
}


@pytest.fixture(scope="module")
def sales():
    days = pd.date_range(end=TODAY - pd.Timedelta("1D"), periods=140)
    units = np.random.default_rng(0).poisson(30, len(days) * len(SKUS))
    return pd.DataFrame(
        {"sku": np.repeat(SKUS, 140), "date": np.tile(days, 5), "units": units, "price": 10}
    )


def stock_rows(rng, truth):
    """The stock split over places, with what is reserved stated in one of three ways."""
    rows = []
    for sku, on_hand, reserved in truth[["sku", "on_hand", "reserved"]].itertuples(index=False):
        shares = rng.dirichlet(np.ones(rng.integers(1, 4)))
        parts = zip(
            rng.multinomial(on_hand - reserved, shares),
            rng.multinomial(reserved, shares),
            strict=True,
        )
        rows += [(sku, f"P{i}", free + held, held) for i, (free, held) in enumerate(parts)]
    rows = pd.DataFrame(rows, columns=["sku", "place", "on_hand", "reserved"])
    rows["Available"] = rows["on_hand"] - rows["reserved"]
    rows["Stock value"], rows["In stock?"] = rows["on_hand"] * 6.5, (rows["on_hand"] > 0) * 1
    return rows.drop(columns=[[], ["reserved"], ["Available"], ["on_hand"]][rng.integers(4)])


def order_rows(rng, truth):
    """The open orders among closed ones, partly received, and perhaps in dozens."""
    rows = truth[["sku", "quantity", "due"]].assign(
        status=rng.choice(["Open", "Issued", "Sent"], 5)
    )
    closed = rows.assign(
        status=rng.choice(["Cancelled", "Draft", "Received", "Closed"], 5), quantity=996
    )
    rows = pd.concat([rows, closed[: rng.integers(6)]], ignore_index=True)
    if rng.random() < 0.5:
        rows["received"] = 12 * rng.integers(0, 9, len(rows))
        rows["quantity"] += rows["received"]
    if rng.random() < 0.5:
        rows["UOM"] = rng.choice(["Each", "Dozen", "Box of 12"], len(rows))
        for column in rows.filter(["quantity", "received"]):
            rows[column] //= np.where(rows["UOM"] == "Each", 1, 12)
    form = str(rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b", "%B %d, %Y"]))
    rows["due"] = rows["due"].dt.strftime(form)
    rows[rng.choice(["Date", "Order date"])] = pd.Timestamp("2025-06-20").strftime(form)
    return rows.assign(**{"Line value": rows["quantity"] * 6.5})


def written(rng, rows, path):
    """The rows in a file, under other headers, in another order and in some dialect."""
    rows = rows.rename(columns={name: rng.choice(known) for name, known in HEADERS.items()})
    rows = rows.sample(frac=1, random_state=rng)[rng.permutation(list(rows))]
    if rng.random() < 0.25:
        rows.to_excel(path := path.with_suffix(".xlsx"), index=False, startrow=rng.integers(3))
        return path
    sep, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
    rows.to_csv(
        path, index=False, sep=sep, decimal=decimal, encoding=rng.choice(["utf-8-sig", "utf-16"])
    )
    return path


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_gives_the_same_order_list(seed, sales, tmp_path):
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame({"sku": SKUS, "on_hand": rng.integers(40, 1500, 5)})
    truth = truth.assign(reserved=rng.integers(0, 40, 5), quantity=12 * rng.integers(1, 40, 5))
    truth["due"] = TODAY + pd.to_timedelta(rng.integers(0, 20, 5), "D")
    plain = truth[["sku", "on_hand", "reserved"]], truth[["sku", "quantity", "due"]]
    dressed = (
        written(rng, rows(rng, truth), tmp_path / name)
        for rows, name in ((stock_rows, "s.csv"), (order_rows, "o.csv"))
    )
    expected, found = (
        rqprice.order(stock, open_orders=orders, sales=sales, **TERMS).sort_values(
            "sku", ignore_index=True
        )
        for stock, orders in (plain, dressed)
    )
    for listed in (expected, found):  # A file may give only what is available.
        listed["on_hand"] -= listed.pop("reserved") if "reserved" in listed else 0
    pd.testing.assert_frame_equal(found, expected)
