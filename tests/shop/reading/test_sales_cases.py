"""Made-up sales files, each kind in several shapes, and what a person would read in them."""

import struct
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.histories import read_sales
from rqprice import InputError
from rqprice.files.options import Reading
from rqprice.files.reading import open_sheet
from rqprice.shop.reading.history.clock import Clock
from tests.oracle import ROOT
from tests.shop.reading.test_exports import read

CASES = ROOT / "tests/data/cases"


def sales(header, *lines, freq="D", start="2025-01-13"):
    """Twenty periods of lines. `q` is 2, 3, 4, 5 and 6 in turn, and `x[k]` is k times `q`."""

    class Multiples:
        def __init__(self, units):
            self.units = units

        def __getitem__(self, factor):
            return f"{self.units * float(factor):.2f}"

    dates = pd.date_range(start, periods=20, freq=freq).strftime("%Y-%m-%d")
    rows = [
        line.format(d=date, n=n + 1, q=2 + n % 5, x=Multiples(2 + n % 5)).split("|")
        for n, date in enumerate(dates)
        for line in lines
    ]
    return pd.DataFrame(rows, columns=header.split("|")).replace("", None)


def prices(source, **options):
    return {name: figures[1:] for name, figures in read(source, **options).items()}


def first_day_after(source, **options):
    clock = Clock.of(read_sales(source, **options).history)
    return clock.write(clock.end)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pack-price", {"Tablets x60": (30,)}),
        ("subtotal-before-discount", {"A": (16,)}),
        ("etsy-retitled", {"777001": (4.5,)}),
        ("square-qty-comma", {"T1": (5,)}),
        ("zoho-invoices", {"Oil filter": (10,), "Battery": (200,)}),
        ("items-across-top", {"Aspirin": (1,), "Plasters": (1,), "Syrup": (1,)}),
    ],
)
def test_files_that_need_no_flags(name, expected):
    assert prices(CASES / f"{name}.csv") == expected


def test_an_order_follows_the_last_week_that_ended(cli):
    files = [CASES / f"{name}.csv" for name in ("base-costs", "base-stock", "sales-week-ending")]
    result = cli("order", *files[:2], "--sales", files[2], "--review-period", "1 week")
    assert "2025-06-30" in result.output


@pytest.mark.parametrize("last", ["2025-06-27", "2025-06-28", "2025-06-29", "2025-07-01"])
@pytest.mark.parametrize(
    "header", ["W/E", "Week End Date", "Period ending", "week_ended", "WeekEnding", "End of week"]
)
def test_weeks_dated_by_their_end(header, last):
    start = pd.Timestamp(last) - pd.Timedelta(weeks=19)
    weeks = sales(f"sku|{header}|units", "A|{d}|{q}", freq="7D", start=start)
    assert first_day_after(weeks) == str((pd.Timestamp(last) + pd.Timedelta(days=1)).date())


def test_the_user_says_which_end_of_the_week_a_date_is():
    weeks = sales("sku|Week|units", "A|{d}|{q}", freq="7D", start="2025-02-16")
    assert first_day_after(weeks) == "2025-07-06"
    assert first_day_after(weeks, date="Week=end") == "2025-06-30"
    ending = weeks.rename(columns={"Week": "W/E"})
    assert first_day_after(ending, date="W/E=start") == "2025-07-06"
    wide = weeks.assign(Week="W/E " + weeks["Week"]).pivot(index="sku", columns="Week")["units"]
    assert first_day_after(wide.reset_index()) == "2025-06-30"
    with pytest.raises(InputError, match="by its last day"):
        read([ending, sales("sku|Week start|units", "A|{d}|{q}", freq="7D", start="2025-06-30")])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Calendar Date|Item|Net Qty Sold|Net Unit Price", "{d}|A|{q}|10"),
        ("Fiscal Week|Item|Net Items Sold|Net Sales Value", "{n}|A|{q}|{x[10]}"),
        ("Business Day|Product SKU|Product Name|Pieces|Takings", "{d}|A|Fern|{q}|{x[10]}"),
        ("Date|Item|Qty Shipped|Net Qty Sold|Qty Returned|Price", "{d}|A|9|{q}|1|10"),
        ("Date|Item|Items Sold|Sales", "{d}|A|{q}|{x[10]}"),
        # A price is the one that the units multiply into the line's total.
        ("Date|Item|Qty|Price|Case Price|Amount", "{d}|A|{q}|2.5|10|{x[10]}"),
        ("Date|Item|Qty|Unit Price|Per Box|Net Value", "{d}|A|{q}|0.1|10|{x[10]}"),
        ("Date|Item|Qty|Rate|Line Value|Total", "{d}|A|{q}|10|{x[10]}|{n}00"),
        ("Date|Item|Qty|Price|Price inc VAT|Total", "{d}|A|{q}|10|12|{x[12]}"),
        ("Date|Item|Qty|Price|Unit Tax|Tax Amount", "{d}|A|{q}|10|2|{x[2]}"),
        ("Date|Item|Qty|Price|Ticket Price|Gross Sales", "{d}|A|{q}|10|12|{x[12]}"),
        # A discount comes off once.
        ("Date|Item|Qty|Amount|Discount|Due", "{d}|A|{q}|{x[12.5]}|{x[2.5]}|{x[10]}"),
        ("Date|Item|Qty|Before|Discount|Amount", "{d}|A|{q}|{x[12.5]}|{x[2.5]}|{x[10]}"),
        ("Date|Item|Qty|Subtotal after discount|Subtotal|Disc %", "{d}|A|{q}|{x[10]}|{x[20]}|50"),
        ("Date|Item|Qty|Subtotal|Discount Amount", "{d}|A|{q}|{x[12.5]}|{x[2.5]}"),
        ("Date|Item|Qty|List Price|Price|Discount", "{d}|A|{q}|13|10|3"),
        ("Date|Item|Qty|Was|Price|Discount", "{d}|A|{q}|12.5|10|20"),
        # Each column has its own decimal mark.
        ("Date|Item|Qty|Price", "{d}|A|{q}.0|10,00 €"),
        ("Date|Item|Qty|Price|Discount %", "{d}|A|{q},0|12.50|20,0"),
    ],
)
def test_four_a_period_at_ten(header, line):
    assert read(sales(header, line)) == {"A": (4, 10)}


def test_a_discount_that_the_named_price_shows():
    path = CASES / "net-price-and-discount.csv"
    paid = {
        sku: tuple(sorted(set(x))) for sku, x in pd.read_csv(path).groupby("sku")["price_actual"]
    }
    assert prices(path, price="price_actual") == prices(path, price="price_regular") == paid


@pytest.mark.parametrize(
    ("header", "line", "doubt"),
    [
        (
            "Date|Item|Qty|Price|Box Price|Amount|Trade Price|Value",
            "{d}|A|{q}|1|10|{x[10]}|8|{x[8]}",
            "'Box Price' and 'Trade Price' could both give price",
        ),
        (
            "Date|Item|Qty|Subtotal|Discount",
            "{d}|A|{q}|{x[10]}|{x[2.5]}",
            "'Subtotal' is before 'Discount', or after",
        ),
        ("Date|Time|Receipt|Item|Antal", "{d}|9:00|{n}|A|{q}", "has the units sold.*'Antal'"),
        ("Date|Time|Receipt|Item|Total", "{d}|9:00|{n}|A|{x[3]}", "has the units sold"),
        ("Date|Item|Value", "{d} 00:00:00|A|10{q}", "has the units sold.*'Value'"),
        ("Datum|Antal|Belopp", "{d}|{q}|2.5", "whether its columns are items"),
    ],
)
def test_two_readings_are_refused(header, line, doubt):
    with pytest.raises(InputError, match=f"{doubt}.*rqprice describe"):
        read(sales(header, line))


def test_marks_in_a_file_that_mixes_them():
    for decimal in ("point", "comma"):
        assert rqprice.fit(CASES / "square-qty-comma.csv", decimal=decimal)["current_price"][0] == 5
    doubtful = sales("Date|Item|Qty|Price|Cost", "{d}|A|1.234|2,50|1.5")
    with pytest.raises(InputError, match="--decimal"):
        read(doubtful)
    slip = sales("Date|Item|Qty|Price", "{d}|A|4|2.50")
    slip.loc[:3, "Price"], slip.loc[7, "Qty"] = "2.5", "40,5"
    assert read(slip, missing="unknown") == {"A": (4, 2.5)}


def test_a_row_for_each_unit():
    assert read(CASES / "till-no-quantity.csv") == {"Loaf": (3, 1), "Bun": (2, 1)}
    till = sales(
        "Timestamp|Product|Price|Till No", *["{d} 09:00|Tea|3|1"] * 2, "{d} 10:1{q}|Bun|2|2"
    )
    assert read(till) == {"Tea": (2, 3), "Bun": (1, 2)}
    assert read(sales("Date|Coffee|Amount", *["{d}|Latte|3.5"] * 3)) == {"Latte": (3, 3.5)}
    assert read(sales("Date|Item|Seat", "{d}|A|{q}"), units="none") == {"A": (1, 1)}


def test_a_column_for_each_item():
    expected = {"1001": (4, 1), "1002": (2, 1)}
    assert read(sales("Day|1001|1002|Total", "{d}|{q}|2|9")) == expected
    assert read(sales("W/E|Weekday|1001|1002|Notes", "{d}|Mon|{q}|2|", freq="7D")) == expected
    assert read(sales("Date|Ham|Brie", "{d}|{q}|2.5"), sku="headers")["Brie"] == (2.5, 1)


def test_a_title_that_was_edited():
    lines = sales("Date|SKU|Item Name|Variant ID|Qty|Price", "{d}||Fern|71|{q}|10")
    assert list(read(lines)) == ["Fern"]
    lines.loc[10:, "Item Name"] = "Fern, new"
    assert list(read(lines)) == list(read(lines.drop(columns="SKU"))) == ["71"]


def test_etsy_shares_out_an_order_s_discount():
    header = "Sale Date|Item Name|Quantity|Price|Discount Amount|Item Total|Listing ID|Order ID|SKU"
    lines = "{d}|Moon|2|5|4|10|71|{n}|MOON", "{d}|Sun|1|10|0|10|72|{n}|"
    assert read(sales(header, *lines)) == {"MOON": (2, 4), "72": (1, 8)}


@pytest.mark.parametrize(
    ("discounts", "cells"),
    [
        ("Entity Discount Percent|Entity Discount Amount|Discount Amount", "0|0|{x[2]}"),
        ("Entity Discount Percent|Entity Discount Amount|Discount Amount", "20|{x[2]}|0"),
        ("Entity Discount Percent|Discount Amount", "20|0"),
    ],
)
def test_zoho_s_discounts(discounts, cells):
    header = "Invoice Date|Invoice Number|Currency Code|SubTotal|Item Name|Quantity|Item Price"
    line = "{d}|{n}|USD|{x[10]}|A|{q}|10|{x[10]}|" + cells
    assert read(sales(f"{header}|Item Total|{discounts}", line)) == {"A": (4, 8)}


def test_lightspeed_s_sale_and_payment_rows_are_no_items():
    header = "Date|Receipt Number|Line Type|Quantity|Subtotal|Discount|Total|Details|Status|Sku"
    lines = (
        "{d}|{n}|Sale|{q}|{x[10]}|0|{x[11]}|{q} X Fern|CLOSED|",
        "{d}|{n}|Sale Line|{q}|{x[10]}|0|{x[11]}|Fern|CLOSED|A",
        "{d}|{n}|Payment|||||Cash|CLOSED|",
    )
    assert read(sales(header, *lines)) == {"A": (4, 10)}


def cells_of(path):
    return open_sheet(path, Reading(), {"sku": "codes"}.get).peek()[0].table.to_pydict()


def ods(path, rows, manifest=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest>{manifest}</manifest>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="s">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


def ods_cell(text, kind="string", value=None, times=1):
    typed = f'office:value-type="{kind}"' + f' office:value="{value}"' * (value is not None)
    return (
        f'<table:table-cell {typed} table:number-columns-repeated="{times}">'
        f"<text:p>{text}</text:p></table:table-cell>"
    )


def record(kind, body):
    return struct.pack("<2H", kind, len(body)) + body


def xls(path, cells, settings=b"", stream="Workbook"):
    """A workbook of one sheet, whose styles are plain, a percentage and 00000."""
    start, end = struct.pack("<4H2I", 0x600, 5, 0, 0, 0, 0), record(0x0A, b"")
    book = (
        record(0x809, start) + settings + record(0x41E, struct.pack("<2HB", 164, 5, 0) + b"00000")
    )
    book += b"".join(record(0xE0, struct.pack("<2H16x", 0, code)) for code in (0, 9, 164))
    book += record(0x85, struct.pack("<IHBB", len(book) + 17, 0, 1, 0) + b"s") + end
    book += record(0x809, start[:2] + b"\x10" + start[3:])
    for row, column, style, value in cells:
        place = struct.pack("<3H", row, column, style)
        if isinstance(value, str):
            book += record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        elif value is None:
            book += record(0x205, place + b"\x17\x01")
        else:
            book += record(0x203, place + struct.pack("<d", value))
    last, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, first, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHB49x2I4x", name, len(name), kind, first, size)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    head += struct.pack("<118I", 0, 1, 1, 0, 4096, last, 0, last, 0, 0, *[free] * 108)
    table = struct.pack("<128I", 0xFFFFFFFD, last, *range(3, 10), last, *[free] * 118)
    entries = entry("Root Entry", 5, last, 0) + entry(stream, 2, 2, 4096)
    path.write_bytes(head + table + entries.ljust(512, b"\0") + (book + end).ljust(4096, b"\0"))
    return path


def test_xls_and_ods_are_read_alike():
    assert read(CASES / "sales.xls") == read(CASES / "sales.ods")
    assert prices(CASES / "sales.xls")["A"] == (10,)


def test_xls_and_ods_are_read_as_they_look(tmp_path):
    expected = {"sku": ["00123"], "holding": ["25%"]}
    padding = ods_row('<table:table-cell table:number-columns-repeated="1024"/>', times=1_000_000)
    rows = ods_row(ods_cell("sku"), ods_cell("holding"))
    rows += ods_row(ods_cell("00123", "float", 123), ods_cell("25%", "percentage", 0.25))
    assert cells_of(ods(tmp_path / "a.ods", rows + padding)) == expected
    cells = [(0, 0, 0, "sku"), (0, 1, 0, "holding"), (1, 0, 2, 123)]
    assert cells_of(xls(tmp_path / "a.xls", [*cells, (1, 1, 1, 0.25)])) == expected
    assert cells_of(xls(tmp_path / "a.xls", [*cells, (1, 1, 0, None)]))["holding"] == ["#REF!"]


def test_a_password_is_named(tmp_path):
    for path in (
        ods(tmp_path / "a.ods", "", "<encryption-data/>"),
        xls(tmp_path / "a.xls", [], record(0x2F, bytes(6))),
        xls(tmp_path / "a.xlsx", [], stream="EncryptedPackage"),
    ):
        with pytest.raises(InputError, match="protected by a password"):
            cells_of(path)


def test_a_small_file_cannot_fill_the_memory(tmp_path):
    for path in (
        ods(tmp_path / "a.ods", ods_row(ods_cell("sku", times=16_000), times=1_000_000)),
        xls(tmp_path / "a.xls", [(0, 0, 0, "sku"), (65_000, 255, 0, 1)]),
    ):
        with pytest.raises(InputError, match="delete stray cells"):
            cells_of(path)


@pytest.mark.parametrize("name", ["sales.xls", "sales.ods"])
def test_a_damaged_workbook_gives_a_message_or_cells(tmp_path, name):
    rng, whole = np.random.default_rng(0), np.frombuffer((CASES / name).read_bytes(), np.uint8)
    for _ in range(100):
        damaged = whole[: rng.choice([len(whole), rng.integers(8, len(whole))])].copy()
        damaged[rng.integers(4, len(damaged), 3)] = rng.integers(0, 256, 3)
        (tmp_path / name).write_bytes(damaged.tobytes())
        try:
            cells_of(tmp_path / name)
        except InputError as error:
            assert name in str(error)
