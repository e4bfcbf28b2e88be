"""Stock files, open orders and calendars, as people and systems write them.

In the sales, A and B each sell 10 a day until 2025-06-29. With 20 and 500 in stock, about 270 of A
are ordered, and none of B.
"""

import io

import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from tests.oracle import ROOT

CASES = ROOT / "tests/data/cases"
COSTS, STOCK, SALES = (CASES / f"base-{name}.csv" for name in ("costs", "stock", "sales"))
TERMS = {"order_cost": 10, "lead_time": 7, "holding_cost": "25%/year", "unit_cost": 6}


def table(source):
    """A case's file, or a table written out with ; between its lines."""
    if not isinstance(source, str):
        return source
    if "," not in source:
        return CASES / f"{source}.csv"
    return pd.read_csv(io.StringIO(source.replace(";", "\n")), dtype=str, keep_default_na=False)


def order(*items, sales=SALES, **more):
    more |= {name: table(more[name]) for name in ("open_orders", "calendar") if name in more}
    items = map(table, items or (COSTS, STOCK))
    return rqprice.order(*items, sales=sales, review_period="1 week", **TERMS | more).set_index(
        "sku"
    )


def free_stock(listed):
    return (listed["on_hand"] - listed.get("reserved", 0)).tolist()


@pytest.mark.parametrize(
    ("stock", "free", "coming", "ordered"),
    [
        ("woo-products", [2000, 500], 0, ""),
        ("shopify-products", [20, 500], 0, "A"),
        ("shopify-inventory", [20, 10], 400, "B"),
        ("stock-committed", [20, 10], 0, "AB"),
        ("stock-two-locations", [200, 500], 0, ""),
        ("stock-qty-by-bin", [20, 500], 0, "A"),
    ],
)
def test_the_stock_cases(stock, free, coming, ordered):
    listed = order(COSTS, stock)
    assert (free_stock(listed), listed["on_order"]["A"]) == (free, coming)
    assert "".join(listed.index[listed["order_now"] > 0]) == ordered


@pytest.mark.parametrize(
    "stock",
    [
        "Handle,Title,Variant SKU,Variant Inventory Qty,Status;a,Tea,A,20,active;a,,,,;a,,B,500,",
        "Handle,Title,SKU,HS Code,COO,Shop,Depot;a,x,A,,,20,not stocked;b,y,B,,,200,300",
        "Token,Item Name,Variation Name,SKU,Current Quantity N,New Quantity N,Current Quantity S;"
        "t,x,Regular,A,5,9,15;u,y,Regular,B,500,,",
        "item-name,seller-sku,price,quantity,status;x,A,10,20,Inactive;y,B,10,500,Active",
        "sku,afn-warehouse-quantity,afn-fulfillable-quantity,afn-reserved-quantity;"
        "A,25,20,5;B,500,500,0",
        "Product/Service Name,SKU,Quantity On Hand,Reorder Point;A,1,20,5;B,2,500,5",
        ",Pref Vendor,On Hand,On Sales Order,Available,On PO;"
        "Inventory,,,,,;A,x,25,5,20,0;B,x,500,0,500,0",
        "Internal Reference,Name,Quantity On Hand,Forecasted Quantity;A,x,20,420;B,y,500,500",
        "Product,Location,Quantity,Reserved Quantity;[A] x,WH/Stock,30,10;"
        "[A] x,Partners/Customers,900,0;[B] y,WH/Stock,500,0",
        "Item,Warehouse,Balance Qty,Balance Value,In Qty,Valuation Rate;"
        "A,N,5,30,9,6;A,S,15,93,9,6.2;B,N,500,3000,9,6",
        "Item Code,Warehouse,Actual Qty,Reserved Qty,Reserved for Production,Projected Qty;"
        "A,N,30,6,4,9;B,N,500,0,0,9",
        "TITLE,PRICE,CURRENCY_CODE,QUANTITY,SKU;x,10,USD,20,A;y,10,USD,500,B",
        "System ID,Custom SKU,Item,Qty.,Price,Default Cost;"
        "21,A,x,20,$10.00,$6.00;22,B,y,500,$10.00,$6.00",
        "handle,sku,supply_price,retail_price,active,inventory_Main,"
        "reorder_point_Main,inventory_Two;"
        "a,A,6,10,1,12,5,8;b,B,6,10,1,500,5,0",
        "Item ID,Item Name,Selling Price,Status,SKU,Opening Stock,Stock On Hand;"
        "7,x,SAR 10.00,Active,A,90,20;"
        "8,y,SAR 10.00,Active,B,90,500",
        "Artikelnr,Lagerort,Bestand;A,1,10;A,2,10;B,1,500",
        "sku,Room,Left;A,x,10;A,y,10;B,x,500",
        "sku,Stock (£),Stock level;A,120,20;B,3000,500",
        "sku,store,qty;A,N,5;A,S,15;A,Total,20;B,N,500",
        "sku,date,stock;A,2025-06-01,90;A,2025-06-29,20;B,2025-06-29,500",
        "sku,lot,qty,Stock status;A,1,20,OK;A,2,70,Damaged;B,1,500,OK",
        "sku,qty,uom;A,20,each;B,40,Dozen;B,20,each",
        "sku,Units On Hand,On Order,Available;A,20,1,21;B,500,0,500",
        "sku,On hand,Available;A,400,20;B,500,501",
        "sku,Stock Status,Qty;A,Available,20;A,QC Hold,30;A,In Transit,1;B,Not damaged,500",
        "sku,Lot,Expiry Date,Qty;A,1,2025-05-01,70;A,2,2026-01-01,20;B,1,,500",
        "sku,Cases on hand,Units per case;A,2,10;B,50,10",
        "sku,Location,On Hand;A,,20;A,Shop,8;A,Depot,12;B,Shop,500",
        "sku,qty,is_in_stock;A,20 pcs,1;B,500,1",
        "sku,Whse ID,date,qty;A,1,2025-06-28,10;A,2,2025-06-29,10;B,1,2025-06-29,500",
        "sku,title,stock;A,Tea,20;A,Tea (subscribe),20;B,Bean,500",
    ],
    ids=lambda text: text[:45],
)
def test_stock_of_many_shapes(stock):
    listed = order(stock).loc[["A", "B"]]
    assert (free_stock(listed), listed["status"].tolist()) == ([20, 500], ["order", "wait"])


def test_two_columns_that_fit_equally_are_a_question():
    stock = "sku,Stock London,Stock Leeds;A,5,15;B,200,300"
    with pytest.raises(rqprice.InputError, match="'Stock London' and 'Stock Leeds' could both"):
        order(stock)
    assert free_stock(order(stock, columns={"on_hand": "Stock Leeds"})) == [15, 300]
    assert free_stock(order(stock, columns={"on_hand": "Stock *"})) == [20, 500]
    orders = "sku,quantity,ETA,Delivery date;A,9,2025-07-02,2025-09-01"
    with pytest.raises(rqprice.InputError, match="could both give due"):
        order(open_orders=orders)
    assert order(open_orders=orders, columns={"due": "ETA"})["on_order"]["A"] == 9


def test_a_list_of_movements_is_no_stock():
    with pytest.raises(rqprice.InputError, match="list of movements"):
        order("Date,sku,Movement,Quantity;2025-06-01,A,In,300;2025-06-02,A,Out,280")


def test_a_cost_sheets_quantity_is_no_stock():
    assert free_stock(order("sku,Quantity,cost;A,100,6;B,100,6", STOCK)) == [20, 500]


def test_sales_by_store_keep_their_stock_and_orders_apart():
    sales = pd.concat(pd.read_csv(SALES).assign(store=x) for x in ("North", "South"))
    by_store = {"sales": sales, "sku": ["sku", "store"]}
    stock = "sku,Site,bin,qty;A,North,1,10;A,North,2,10;A,South,1,500"
    listed = order(stock, open_orders="sku,Ship to,qty,due;A,South,7,2025-07-02", **by_store)
    assert listed[["on_hand", "on_order"]].to_numpy().tolist() == [[20, 0], [500, 7]]
    with pytest.raises(rqprice.InputError, match="but this stock file does not"):
        order(**by_store)
    assert free_stock(
        order("sku,store,qty;A,North,20;A,South,9;B,South,5", sales=sales, keep="store=North")
    ) == [20, 0]


def test_what_is_promised_beyond_the_stock_is_ordered_too():
    empty, owing = (
        order("sku,on_hand,reserved;A,0,0;A2,0,0")["order_now"]["A"],
        "sku,on_hand,reserved;A,10,110",
    )
    assert order(owing)["order_now"]["A"] == empty + 100
    assert order(owing, open_orders="sku,qty,due;A,100,2025-07-01")["order_now"]["A"] == empty


def test_the_product_and_cost_cases():
    once = order("products-repeated-sku", STOCK)
    assert (list(once.index), once["name"]["A"]) == (["A"], "Red apple 1kg")
    with pytest.raises(InputError, match="rows give different costs"):
        order("sku,cost;A,6;A,7", STOCK)
    twice = order("sku,supplier,cost;A,North,6;A,South,7", STOCK).loc["A"]
    assert twice["unit_cost_paid"] == 6 and "terms of the first" in twice["message"]
    for costs in ("costs-discontinued", "sku,Status;A,archived;B,active", "sku,Active;A,N;B,Y"):
        gone = order(costs, STOCK).loc["A"]
        assert (gone["order_now"], gone["status"]) == (0, "no-order") and "discontinued" in gone[
            "message"
        ]
    assert "a value in money" in order("costs-min-order-dollars", STOCK)["message"]["A"]
    assert (
        order("costs-min-order-dollars", STOCK, columns={"min_order": "none"})["order_now"]["A"]
        < 300
    )
    assert "cost of a whole pack" in order("costs-per-case", STOCK)["message"]["A"]
    assert 70 < order("costs-shelf-life", STOCK)["order_now"]["A"] <= 105
    assert order("costs-workdays", STOCK)["arrives"]["A"] == pd.Timestamp("2025-07-14")
    new = order("stock-new-item").loc["NEW"]
    assert (
        new["status"] == "no-order"
        and "no sales" in new["message"]
        and "alpha" not in new["message"]
    )


@pytest.mark.parametrize(
    ("orders", "coming", "said"),
    [
        ("po-partial", 10, ""),
        ("po-cancelled", 0, ""),
        ("po-zoho", 10, ""),
        ("po-uom", 360, ""),
        ("po-nodue", 400, "within a lead time"),
        ("po-no-year", 400, "2025-07-02, the nearest"),
        ("po-far-off", 0, "over a year"),
        ("po-long-overdue", 0, "months overdue"),
        ("sku,qty,due;A,400,9999-12-31;A,9,soon;A,1,2025-07-02", 10, "no readable delivery date"),
        ("Code,Amount,Ordered,When;A,$2400,400,2025-07-02", 400, ""),
        ("Item,Order date,Qty;A,2025-06-27,400", 400, "within a lead time"),
        ("sku,qty,unit,Units per case,eta;A,20,Case,20,2025-07-02", 400, ""),
        ("sku,Cases,Case Size,ETA;A,40,10,2025-07-03", 400, ""),
        ("sku,qty,eta,Arrived;A,400,2025-07-03,;A,70,2025-07-01,Yes", 400, ""),
        (
            "sku,qty,eta,Actual Delivery;A,400,2025-07-03,0000-00-00;A,70,2025-07-01,2025-06-29",
            400,
            "",
        ),
        ("po,sku,qty,eta,Cancelled;1,A,70,2025-07-03,yes;1,A,400,2025-07-03,", 400, ""),
        (
            "sku,qty,Still to be delivered,eta,Deletion Indicator;A,500,400,"
            "2025-07-03,;A,9,9,2025-07-03,L",
            400,
            "",
        ),
        ("sku,qty,eta,status;A,400,2025-07-03,C", 400, "say --drop status=C"),
        ("sku,qty,unit,eta;A,400,Pair,2025-07-02", 400, ""),
        ("sku,qty,unit,eta;A,20,Case,2025-07-02", 20, "no known size"),
        ("sku,qty,due,Received date;A,400,2025-07-02,;A,99,2025-06-02,2025-06-03", 400, ""),
        ("sku,qty,due,Received date;A,400,2025-07-02,;A,99,2025-06-30,2025-06-30", 400, ""),
        ("sku,qty,due,Received?;A,400,2025-07-02,No;A,99,2025-06-02,Yes", 400, ""),
        ("sku,qty,due,status,Payment status;A,400,2025-07-02,Not received,Completed", 400, ""),
        ("sku,qty,due,status;A,400,2025-07-02,Partially received", 400, "is counted in full"),
        (
            "Order Reference,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity,"
            "Order Lines/Received Qty;P1,RFQ,2025-07-02,[B] y,5,0;,,,[A] x,99,0;"
            "P2,Locked,2025-07-02,[B] y,5,5;,,,[A] x,500,100",
            400,
            "",
        ),
        (
            "Date,Required By,Purchase Order,Status,Item Code,Qty,Received Qty,"
            "Pending Qty,Qty to Bill;"
            "2025-06-01,2025-07-02,P1,To Receive and Bill,A,500,100,400,500",
            400,
            "",
        ),
        (
            ",Date,Num,Deliv Date,Qty,Rcv'd,Backordered,Amount,Open Balance;A,,,,,,,,;"
            ",06/20/2025,7,07/02/2025,500,100,400,3000,2400;Total A,,,,500,100,400,3000,2400",
            400,
            "",
        ),
    ],
    ids=lambda value: str(value)[:45],
)
def test_open_orders_of_many_shapes(orders, coming, said, caplog):
    listed = order(open_orders=orders).loc["A"]
    assert listed["on_order"] == coming and said in caplog.text
    assert listed["order_now"] == (0 if coming > 300 else pytest.approx(270, abs=15))


def test_a_late_delivery_is_no_reason_to_wait():
    assert order(open_orders="po-two-dates")["order_now"]["A"] == order()["order_now"]["A"]


def test_flags_reach_the_open_orders(cli, write):
    plan = write("plan.csv", rqprice.plan(COSTS, sales=SALES).to_csv(index=False))
    orders = write(
        "po.csv", 'sku,qty,due,status\nA,"1,200",01/07/2025,Draft\nA,7,01/07/2025,Sent\n'
    )
    command = [
        "order",
        plan,
        STOCK,
        "--today",
        "2025-06-30",
        "--open-orders",
        orders,
        "--calendar",
        "none",
    ]
    assert "--date-order" in cli(*command, code=2).stderr
    command += ["--date-order", "dmy", "--format", "csv"]
    assert ",20,7," in cli(*command).stdout
    assert "--decimal" in cli(*command, "--keep", "status=Draft", code=2).stderr
    assert ",20,1200," in cli(*command, "--keep", "status=Draft", "--decimal", "point").stdout
    assert "which is not a column" in cli(*command, "--keep", "state=Draft", code=2).stderr


def test_a_filter_goes_to_the_table_that_has_its_status():
    sales = pd.read_csv(SALES).assign(status="paid")
    orders = "sku,qty,due,status;A,400,2025-07-02,Held;A,7,2025-07-02,Sent"
    assert order(sales=sales, open_orders=orders, keep="status=Sent")["on_order"]["A"] == 7
    assert order(sales=sales, open_orders=orders, keep="status=paid")["on_order"]["A"] == 407


def test_calendars_of_many_shapes():
    expected = order(calendar="sku,date,until,price;B,2025-07-07,2025-07-20,7")
    assert expected["runs_out"]["B"] < order()["runs_out"]["B"]
    for calendar in (
        "calendar-no-year",
        "sku,Start,Duration (weeks),Price,Discount %;B,2025-07-07,2,10,30",
        "Item,Promo starts,Promo ends,Regular price,Deal price;B,07/07/2025,20/07/2025,10,7",
        "sku,from,to,% off,status;"
        "B,2025-07-07,2025-07-20,30,Live;A,2025-07-07,2025-07-20,50,Cancelled",
    ):
        pd.testing.assert_frame_equal(order(calendar=calendar), expected)
    endless = order(calendar="sku,date,until,price;B,2025-07-07,9999-12-31,7", until="9999-12-31")
    assert endless["runs_out"]["B"] < expected["runs_out"]["B"]


def test_a_lead_time_of_ages():
    assert "check its unit" in order(STOCK, lead_time=3e6)["message"]["A"]


def test_sales_with_no_year_are_refused():
    days = pd.date_range("2025-06-01", periods=60).strftime("%d-%b")
    with pytest.raises(rqprice.InputError, match="have no year"):
        rqprice.fit(pd.DataFrame({"date": days, "units": 3, "price": 2}))
