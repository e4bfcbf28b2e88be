"""`describe` reports what `order` finds, hides no column, and asks what it cannot tell."""

import os
from pathlib import Path

import pandas as pd
import pytest
import yaml

import rqprice
from rqprice import InputError
from rqprice.shop.reading.dates import DateFormat, is_date
from rqprice.shop.reading.sources import path_from

DAYS = pd.date_range("2026-03-02", periods=56)
TERMS = {"review_period": "1 week", "order_cost": 2, "holding_cost": "25%/year", "lead_time": 7}
FLAGS = [x for name, value in TERMS.items() for x in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    daily_sales("A", "B").to_csv("sales.csv", index=False)


def daily_sales(*skus):
    rows = [(day.date(), sku, 3 + 2 * (day.day % 2), 10) for day in DAYS for sku in skus]
    return pd.DataFrame(rows, columns=["date", "sku", "units", "price"])


def table(text, name="items.csv"):
    """Write a CSV file whose rows are separated by semicolons."""
    Path(name).write_text(text.replace(";", "\n"))
    return name


def dated(header, *lines, name="export.csv"):
    """Write a file that has these lines on each day. They may refer to the {day} and its {n}."""
    rows = [line.format(day=day.date(), n=n) for n, day in enumerate(DAYS) for line in lines]
    return table(";".join([header, *rows]), name)


def order(*items, sales="sales.csv", **settings):
    return rqprice.order(*items, sales=sales, **TERMS | settings).set_index("sku")


def totals(*items, **settings):
    return tuple(rqprice.describe(*items, **settings)[["items", "units"]].iloc[0])


def said(result):
    return " ".join(result.output.split())


@pytest.mark.parametrize(
    ("text", "items", "units"),
    [
        (",Quantity;CARD 0,10;CARD 1,11;CARD 2,12", 3, 33),
        (
            "descripcion_articulo,codigo_articulo,codigo_bodega,cantidad;X,7001,B1,1;X,7001,B2,2",
            1,
            3,
        ),
        ("ours,words,count,TALLA;a1,x,10,M;a2,x,20,L;a3,x,30,M", 3, 60),
        ("Name,Price Unit,Product Code,SKU,Quantity;a,lb,,,5;b,,041,,5;c,,042,4,5", 3, 15),
        ("sku,mfn-fulfillable-quantity,afn-fulfillable-quantity;A,,500;B,300,0", 2, 800),
        ("SKU,In stock?,Stock,Regular price;A,1,300,20;B,backorder,'-4,20", 2, 296),
        ("Artikelnummer,Bezeichnung,Lagerbestand;1,Tee,4;2,Öl,5", 2, 9),
    ],
)
def test_the_key_and_the_stock_are_found_with_no_sales(text, items, units, caplog):
    assert totals(table(text)) == (items, units)
    assert "Price Unit" not in caplog.text


def test_a_question_about_the_key_is_written_where_order_says(cli):
    table("first,second,Qty;a,c,1;b,d,2")
    cli("describe", "items.csv", "-o", "shop.yaml", code=1)
    assert yaml.safe_load(Path("shop.yaml").read_text())["items"][0]["columns"]["sku"] == "?"


def test_a_part_of_a_key_may_be_blank():
    table("Modelo,Talla,Unidades;Bota,9,1;Bota,6,1;Gorra,,6;,9,50")
    table(
        "items: [{file: items.csv, columns: {sku: [Modelo, Talla], on_hand: Unidades}}]", "s.yaml"
    )
    assert totals("s.yaml") == (3, 8)


def test_a_flag_alone_may_give_the_stock(cli):
    assert (order(unit_cost=8, on_hand=5)["order_now"] > 0).to_dict() == {"A": True, "B": True}
    shown = cli("describe", "--sales", "sales.csv", *FLAGS, "--unit-cost", 8, "--on-hand", 5)
    assert "Nothing more is needed" in said(shown)


def test_rejected_cells_are_shown_with_or_without_sales(cli):
    table("sku,unit_cost,on_hand;A,8,5;B,-8,5")
    message = order("items.csv")["message"]["B"]
    for more in ([], ["--sales", "sales.csv", *FLAGS]):
        shown = said(cli("describe", "items.csv", *more, code=1))
        assert f"Rejected: B: {message}" in shown and "Nothing more" not in shown


def test_every_column_is_shown_with_the_units_under_its_values(cli):
    others = ",".join(f"x{i}" for i in range(20))
    notes = "," * 20
    dated(
        f"date,sku,qty,Kanal,Status Pesanan,{others}",
        "{day},A,2,Web,Selesai" + notes,
        "{day},B,1,Toko,Batal" + notes,
    )
    shown = said(cli("describe", "--sales", "export.csv"))
    assert "Status Pesanan: Selesai (112 units), Batal (56 units) → drop" in shown
    assert "'Kanal': Web (112 units), Toko (0 units)" in shown and "'x19'" in shown


def test_unknown_statuses_are_asked_about_but_provinces_are_not():
    dated("date,sku,qty,Status", "{day},A,2,Hotovo", "{day},A,1,Zrušeno")
    with pytest.raises(InputError, match="whose 'Status' is 'Hotovo', 'Zrušeno'"):
        rqprice.forecast("export.csv")
    dated("date,sku,qty,State", "{day},A,2,Goa", "{day},A,1,Kerala")
    assert totals(sales="export.csv") == (1, 168)


def test_questions_are_answered_by_number_in_a_terminal(monkeypatch):
    from click.testing import CliRunner

    from rqprice.cli import main

    monkeypatch.setattr("rqprice.cli.shop.describe._in_a_terminal", lambda: True)
    dated("date,sku,Antal,Status", "{day},A,2,Hotovo", "{day},A,7,Zrušeno", "{day},B,3,Hotovo")
    table("sku,Cost,Currency,on_hand,Price;A,4,USD,0,20;B,6,GBP,0,20")
    command = ["describe", "items.csv", "--sales", "export.csv", *map(str, FLAGS), "-o", "s.yaml"]
    typed = ["9", "1", "1", "2", "x", "1.25", "1"]
    result = CliRunner().invoke(main, command, input="\n".join(typed) + "\n")
    assert result.exit_code == 0, result.output
    assert "1 Antal 2, 7, 3" in said(result) and "'Zrušeno', with 392 units" in said(result)
    assert totals("s.yaml") == (2, 280)
    listed = rqprice.order("s.yaml")
    assert listed["unit_cost_paid"].tolist() == [4, 7.5]


def test_how_to_answer_is_said_once(cli):
    dated("date,sku,Antal,Status", "{day},A,2,Hotovo", "{day},A,7,Zrušeno")
    shown = said(cli("describe", "--sales", "export.csv", code=1))
    assert (shown.count("Question on"), shown.count("-o shop.yaml")) == (2, 1)


def test_a_point_may_mark_thousands_in_another_language():
    dated("Tanggal,SKU,Jumlah,Harga", "{day},A,2,46.800")
    with pytest.raises(InputError, match=r"decimal mark of 46\.800"):
        rqprice.fit("export.csv")
    assert rqprice.fit("export.csv", decimal="comma")["current_price"].tolist() == [46800]


def test_a_payout_report():
    header = "Transaction date,Type,Order number,Net amount,Item ID,Quantity,Item subtotal"
    lines = ["{day},Order,O{n},11.2,9000,1,8", "{day},Shipping label,O{n},-4.1,--,--,--"]
    dated(header, *lines, "{day},Hold,H{n},11.2,9000,1,8")
    assert totals(sales="export.csv") == (1, 56)
    assert rqprice.fit("export.csv")["current_price"].tolist() == [8]


@pytest.mark.parametrize(
    ("header", "lines", "units", "price"),
    [
        ("Fecha,Producto,Cantidad,Importe", ["{day},TRAPO,6,48", "{day},TRAPO,2,16"], 8, 8),
        (
            "Datum,Artikel,Menge,Preis,Belegart",
            ["{day},a,3,8,Rechnung", "{day},a,1,8,Gutschrift"],
            3,
            8,
        ),
        (
            "Date,Produit,Qté,Prix,Type de document",
            ["{day},a,3,8,Facture", "{day},a,1,8,Devis"],
            3,
            8,
        ),
        ("Data,Produto,Quantidade,Preço unitário", ["{day},PANO,3,8"], 3, 8),
        (
            "Date,Produit,Quantité,Prix unitaire,Statut",
            ["{day},a,3,8,Livrée", "{day},a,5,8,Annulée"],
            3,
            8,
        ),
        (
            "Datum,Artikel,Menge,Einzelpreis,Status",
            ["{day},a,3,8,Versendet", "{day},a,5,8,Storniert"],
            3,
            8,
        ),
        (
            "Data,Articolo,Quantità,Prezzo,Stato",
            ["{day},a,3,8,Completato", "{day},a,5,8,Annullato"],
            3,
            8,
        ),
        (
            "Datum,Artikel,Aantal,Prijs,Status",
            ["{day},a,3,8,Verzonden", "{day},a,5,8,Geannuleerd"],
            3,
            8,
        ),
        (
            "Date,Item (Items),Quantity (Items),UOM (Items),UOM Conversion Factor (Items),"
            "Rate (Items),Net Rate (Items)",
            ["{day},PEN,2,Box,10,20,15"],
            20,
            1.5,
        ),
        (
            "date_order,order_line/product_id,order_line/product_uom_qty,"
            "order_line/product_uom_id,order_line/price_unit",
            ["{day},Egg,1,Units,2", "{day},Egg,1,Dozens,24"],
            13,
            2,
        ),
        (
            "Order Date,SKU,QuantityOrdered,QuantityCancelled,Item Price",
            ["{day},MUG,10,6,20"],
            4,
            20,
        ),
    ],
)
def test_the_units_a_day_and_the_price(header, lines, units, price):
    assert totals(sales=dated(header, *lines)) == (1, 56 * units)
    assert rqprice.fit("export.csv")["current_price"].tolist() == [price]


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("sku,on_hand,Cost,Cost UOM,Case pack;A,0,7.2,Case,6;B,0,1.2,Each,6", 1.2),
        ("Artikelnummer,EK-Preis,Preiseinheit;A,120,100;B,1.2,1", 1.2),
        ("sku,on_hand,Cost per case,Case pack;A,0,7.2,6;B,0,14.4,12", 1.2),
        (
            "sku,Cost,Valid from;A,5,2025-01-01;A,6.5,2026-02-01;A,9,2027-01-01;B,6.5,2027-01-01",
            6.5,
        ),
        (
            "Item Code,Item Group,Valuation Rate,Last Purchase Rate,Standard Selling Rate,"
            "Shelf Life In Days,Lead Time in days;A,x,7,8,10,0,0;B,x,8,0,0,0,7",
            8,
        ),
    ],
)
def test_the_cost_of_one_unit_today(cli, text, cost):
    listed = order(table(text), on_hand=0)
    assert listed["unit_cost_paid"].tolist() == [cost, cost] and listed["arrives"].nunique() == 1
    cli("plan", "items.csv", "--sales", "sales.csv", *FLAGS, "-o", "plan.csv")
    assert order("plan.csv", on_hand=0)["unit_cost_paid"].tolist() == [cost, cost]


def test_a_minimum_in_cases():
    table("sku,unit_cost,on_hand,Case pack,MOQ (cases);A,8,0,6,30;B,8,0,,30")
    listed = order("items.csv", columns={"min_order": "MOQ (cases)"})
    assert listed["order_quantity"]["A"] == 180 and "has no pack_size" in listed["message"]["B"]


@pytest.mark.parametrize("costs", ["Cost,Currency;A,4,USD;B,6,GBP", "Cost;A,$4;B,£6"])
def test_costs_in_several_currencies_stop_the_run(costs):
    with pytest.raises(InputError, match="several currencies"):
        order(table(f"sku,{costs}"), on_hand=0)


def test_a_service_is_not_ordered():
    table("Item Name,Product Type,Cost;A,goods,4;B,service,4")
    assert order("items.csv", on_hand=5).index.tolist() == ["A"]


def test_a_list_of_items_with_no_stock(cli):
    header = "Item ID,Item Name,HSN/SAC,Rate,Intra State Tax Rate,Purchase Rate"
    table(
        f"{header};1000100,a,840000,INR 90.00,18,INR 60.00;1000101,b,840001,INR 90.00,18,INR 60.00"
    )
    cli("describe", "items.csv", "-o", "shop.yaml")
    columns = yaml.safe_load(Path("shop.yaml").read_text())["items"][0]["columns"]
    roles = [columns.get(role) for role in ("sku", "unit_cost", "current_price", "on_hand")]
    assert roles == ["Item Name", "Purchase Rate", "Rate", None]


def test_a_workbooks_other_sheets_are_listed(caplog):
    with pd.ExcelWriter("book.xlsx") as book:
        summary = pd.DataFrame([[7001, 5, 7001, 9]], columns=["Item", "CANTIDAD"] * 2)
        summary.to_excel(book, sheet_name="RESUMEN", index=False)
        stock = {"articulo": [7001, 7002], "descripcion": ["a", "b"], "cantidad": [10, 11]}
        pd.DataFrame(stock).to_excel(book, sheet_name="inv", index=False)
    assert totals("book.xlsx") == (2, 21) and "'RESUMEN' (2 rows)" in caplog.text


def test_an_excel_4_file_is_named(write):
    with pytest.raises(InputError, match=r"Excel 4.*save it as \.xlsx"):
        rqprice.describe(write("STOCK.XLS", bytes.fromhex("090406000000100015ec")))


def test_codes_match_despite_an_apostrophe_or_a_category():
    table("sku,unit_cost,on_hand;'40017,8,0;Kitchen:Mug,8,0")
    listed = order("items.csv", sales=daily_sales("40017", "Mug"))
    assert listed["status"].to_dict() == {"40017": "order", "Mug": "order"}


def test_a_grouped_reports_headings_name_the_items_and_not_its_memos():
    rows = [",Date,Num,Memo/Description,Qty,Sales Price,Amount"]
    for category in ("Kitchen", "Garden"):
        lines = [f",{day.date()},1,Gift item,2,20,40" for day in DAYS]
        rows += [f"{category},,,,,,", "Mug,,,,,,", *lines, "Total for Mug,,,,112,,"]
        rows.append(f"Total for {category},,,,112,,")
    fitted = rqprice.fit(table(";".join(rows)))
    assert sorted(fitted["sku"]) == ["Garden:Mug", "Kitchen:Mug"]


def test_an_undated_overdue_order_gets_one_caution(caplog):
    table("Order Date,Status,Item,Qty,ETA,Recipient State;2026-04-10,Issued,A,3,,Goa", "po.csv")
    listed = order(unit_cost=8, on_hand=5, open_orders="po.csv")
    assert listed["message"]["A"].count("caution") == 1 and "Goa" not in caplog.text


def test_an_open_order_in_two_exports_counts_once():
    Path("po").mkdir()
    table("PO,sku,qty,received;1,A,50,0;1,A,50,0;2,A,7,0;3,B,9,0", "po/march.csv")
    table("PO,sku,qty,received;1,A,50,50;1,A,50,0;3,B,9,9;4,B,2,0", "po/april.csv")
    table("Order No,Item,Outstanding;4,B,2;5,B,1", "po/other.csv")
    assert order(unit_cost=8, on_hand=5, open_orders="po")["on_order"].tolist() == [57, 3]


@pytest.mark.parametrize(
    "rows",
    [
        [f"{day.date()},28" for day in pd.date_range("2026-04-27", periods=9, freq="7D")],
        ["2026-05,124", "2026-06,120"],
    ],
)
def test_a_forecasts_period_comes_from_its_own_dates(rows):
    table(";".join(["sku,date,mean", *(f"A,{row}" for row in rows)]), "forecast.csv")
    listed = order(unit_cost=8, on_hand=30, forecast="forecast.csv")
    assert listed["order_now"]["A"] == pytest.approx(listed["order_now"]["B"], rel=0.1)


@pytest.mark.parametrize(
    "text",
    [
        *("mardi 2 janv. 2024", "martes 2 ene 2024", "mar. 2 janv. 2024", "mar 02/01/2024"),
        *("Tue Jan 02 10:00:00 2024", "Tue Jan 02 10:00:00 UTC 2024", "2 Jan 2024 10:00 +2000"),
        *("terça-feira, 2 de janeiro de 2024", "Di., 2. Januar 2024", "martedì 2 gennaio 2024"),
    ],
)
def test_a_weekday_is_no_month(text):
    form = DateFormat(False, "dmy", None)
    assert form.write(form.read(text)) == "2024-01-02" and is_date(text)


def test_a_year_after_the_time_is_kept_in_a_file():
    sales = daily_sales("A").assign(date=DAYS.strftime("%a %b %d 10:00:00 %Y"))
    assert rqprice.describe(sales=sales)["last_date"].tolist() == ["2026-04-26"]
    assert not any(map(is_date, ["Set 12", "Gen 3", "Mart 7"]))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (
            "sales: {file: sales.csv, columns: {sku: {column: sku, times: 2}, date: date}}",
            "`times` has no effect on sku",
        ),
        (
            "sales: {file: sales.csv, columns: {sku: sku, date: date, units: []}}",
            "each row counts as one unit",
        ),
        ("sales: {file: sales.csv, values: {sku: {A: 6, B: use}}}", "its size has no effect"),
        (
            "items: {file: items.csv, columns: {sku: sku, on_hand: {column: n, unit: weeks}}}",
            "`unit` has no effect on on_hand",
        ),
        ("items: items.csv;settings: {lead_time: 9}", "--lead-time had no effect"),
    ],
)
def test_a_statement_with_no_effect_is_reported(entry, words, caplog):
    table("sku,n,lead_time;A,5,2")
    rqprice.describe(table(entry, "shop.yaml"))
    assert words in caplog.text


def test_a_flag_that_fills_a_blank_is_not_reported(caplog):
    order(table("sku,unit_cost,on_hand,lead_time;A,8,5,2;B,8,5,"))
    assert "no effect" not in caplog.text


def test_a_column_may_not_be_listed_twice():
    table("sales: {file: sales.csv, columns: {date: date, units: [units, units]}}", "shop.yaml")
    with pytest.raises(InputError, match="names 'units' twice"):
        rqprice.describe("shop.yaml")


def test_a_pattern_in_a_folder_with_brackets():
    Path("shop [2026]").mkdir()
    Path("sales.csv").rename("shop [2026]/sales-1.csv")
    assert totals(table("sales: sales-*.csv", "shop [2026]/shop.yaml"))[0] == 2


@pytest.mark.skipif(os.name != "posix", reason="Links need privileges on Windows.")
def test_a_shop_file_that_is_written_through_a_link(cli):
    Path("far/away").mkdir(parents=True)
    Path("near").symlink_to("far/away")
    Path("link.yaml").symlink_to("far/away/target.yaml")
    for name in ("near/shop.yaml", "link.yaml"):
        cli("describe", "--sales", "sales.csv", "-o", name)
        assert totals(name) == totals(Path(name).resolve()) == totals(sales="sales.csv")


def test_a_source_on_another_drive_is_named_in_full(monkeypatch):
    def relpath(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", relpath)
    assert path_from(Path(), Path("sales.csv")) == Path("sales.csv").resolve().as_posix()


def test_a_shop_file_may_follow_a_table(cli):
    table("sku,unit_cost,on_hand;A,8,5;B,8,5")
    table("sales: sales.csv;items: items.csv", "shop.yaml")
    table("sku,pack_size;A,500", "packs.csv")
    assert order("packs.csv", "shop.yaml", sales=None)["order_now"]["A"] == 500
    assert "Add --every" in cli("backtest", "shop.yaml", *FLAGS, code=2).stderr
    assert "is a shop file" in cli("order", "--sales", "shop.yaml", code=2).stderr
