"""Workbooks with many sheets or awkward names, and a cell of far too many price breaks."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.escape import unescape

import rqprice
from rqprice.errors import InputError
from rqprice.files.workbooks.writing import WorkbookWriter
from rqprice.files.writing import writing
from rqprice.inputs import headers, price_breaks
from rqprice.shop.reports.supplier_sheets import SHEET, supplier_sheets

ITEM = {"demand": "counts", "alpha": 200, "beta": 2, "unit_cost": 3, "order_cost": 10}
ITEM |= {"lead_time": 1, "holding_cost": 0.1}
POLICY = {"price": 6, "reorder_point": 20, "order_quantity": 30, "on_hand": 0}
RELEASED = ["Item", "Quantity", "Unit cost", "Value", "Delivery"]
FORBIDDEN = [chr(x) for x in [*range(32), 0xFFFE, 0xFFFF] if chr(x) not in "\t\n\r"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs a limit on open files")


def save_items(path, suppliers):
    skus = [f"S{i}" for i in range(len(suppliers))]
    pd.DataFrame({"sku": skus, "supplier": suppliers, **ITEM, **POLICY}).to_csv(path, index=False)


def order_list(suppliers, **more):
    columns = {name: [1] * len(suppliers) for name in SHEET}
    return pa.table(columns | {"supplier": suppliers} | more)


def save_orders(path, *chunks):
    with writing(path, supplier_sheets) as writer:
        for chunk in chunks:
            writer.write(chunk)


def parsed_parts(path):
    with ZipFile(path) as archive:
        return {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}


@contextmanager
def files_to_spare(count):
    """Let this process open only so many more files."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(256, limits[0]), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        held = []
        with suppress(OSError):
            while True:
                held.append(stack.enter_context(Path(os.devnull).open("rb")))
        for file in held[:count]:
            file.close()
        yield


@posix
def test_there_may_be_more_suppliers_than_open_files(tmp_path):
    suppliers = [f"Supplier {i:03}" for i in range(300)]
    save_items(tmp_path / "a.csv", suppliers)
    limited = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh", sys.executable, "-m", "rqprice"]
    run = subprocess.run(
        [*limited, "order", tmp_path / "a.csv", "-o", tmp_path / "o.xlsx"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "o.xlsx"}
    sheets = openpyxl.load_workbook(tmp_path / "o.xlsx").worksheets[1:-1]
    assert [sheet["F2"].value for sheet in sheets] == suppliers


def test_rows_go_to_disk_as_they_come_and_chunks_join_up(tmp_path):
    chunk = order_list(["A", "B"] * 50, note=["x" * 10_000] * 100)  # Far above any file buffer.
    with writing(tmp_path / "o.xlsx", supplier_sheets) as writer:
        for number in (1, 2, 3):
            writer.write(chunk)
            on_disk = sum(x.stat().st_size for x in tmp_path.rglob("*") if x.is_file())
            assert on_disk > number * 800_000
    book = openpyxl.load_workbook(tmp_path / "o.xlsx")
    assert [len(list(sheet.values)) for sheet in book] == [301, 151, 151]


@posix
@pytest.mark.parametrize("spare", range(6))
def test_running_out_of_open_files_leaves_no_folder(tmp_path, spare):
    path, table = tmp_path / "o.xlsx", order_list(["A", "B", "C"])
    save_orders(path, table)  # This also imports all that is needed.
    path.write_text("earlier")
    try:
        with files_to_spare(spare):
            save_orders(path, table)
    except InputError as error:
        assert spare < 5 and "Too many open files" in str(error)
        assert path.read_text() == "earlier"
    else:
        assert len(openpyxl.load_workbook(path).sheetnames) == 4
    assert list(tmp_path.iterdir()) == [path]


def test_a_refused_row_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(WorkbookWriter, "max_rows", 3)
    with pytest.raises(InputError, match="and this table has more"):
        save_orders(tmp_path / "o.xlsx", *[order_list(["A", "B"])] * 2)
    assert not list(tmp_path.iterdir())


def test_characters_that_xml_forbids_leave_a_workbook_well_formed(tmp_path):
    names = [f"a{character}b" for character in FORBIDDEN]
    save_orders(tmp_path / "o.xlsx", order_list(names, name=names, **dict.fromkeys(names, names)))
    assert parsed_parts(tmp_path / "o.xlsx")
    main, *sheets = openpyxl.load_workbook(tmp_path / "o.xlsx")
    assert [unescape(cell.value) for cell in main[1][-len(names) :]] == names
    for cell in ("F2", "G2"):
        assert [unescape(sheet[cell].value) for sheet in sheets] == names
    assert [sheet.title for sheet in sheets[:2]] == ["a b", "a b (2)"]
    assert {sheet.oddHeader.center.text for sheet in sheets} == {"a b"}


def test_a_supplier_s_full_name_is_on_its_sheet(cli):
    name = "Harbour Foods: Import/Export and Wholesale\ufffe Ltd"
    save_items("a.csv", [name, name, None])
    cli("order", "a.csv", "-o", "o.xlsx")
    _, named, unnamed, _ = openpyxl.load_workbook("o.xlsx")
    header, *rows = named.values
    assert list(header) == [*RELEASED, "Supplier", "Order date", "Total value"]
    assert [unescape(row[5]) for row in rows] == [name, name]
    assert named.oddHeader.center.text == name.replace("\ufffe", " ")
    assert (unnamed.title, unnamed["F2"].value) == ("No supplier named", None)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("A&P", "&CA&&P"),
        ("P&G", "&CP&&&B&BG"),
        ("&" * 300, "&C" + "&&" * 126),
        ("🍎" * 300, "&C" + "🍎" * 126),
    ],
    ids=["ampersand", "picture code", "cut between escapes", "cut between characters"],
)
def test_a_page_header_takes_no_name_for_a_code(tmp_path, name, code):
    save_orders(tmp_path / "o.xlsx", order_list([name]))
    sheet = parsed_parts(tmp_path / "o.xlsx")["xl/worksheets/sheet2.xml"]
    assert sheet.findtext(".//{*}oddHeader") == code


@pytest.mark.parametrize(
    ("names", "added"),
    [(["Tea", None], ["Name"]), ([None, None], []), (pa.nulls(2, pa.string()), [])],
)
def test_items_names_are_shown_if_there_are_any(names, added):
    sheets = supplier_sheets(order_list(["A", "B"], name=names))
    assert [x.column_names for x in sheets.values()] == [[*RELEASED, *added, "Supplier"]] * 2


def test_too_many_price_breaks_are_refused_without_being_read(tmp_path, monkeypatch):
    def read_short_unit(text, read=headers.read_unit):
        assert len(text) < 1000, "a long cell is being searched for a field's name"
        return read(text)

    monkeypatch.setattr(headers, "read_unit", read_short_unit)
    monkeypatch.setattr(price_breaks, "_number", lambda *_: pytest.fail("a break was read"))
    cell = "; ".join(f"{10 + i}: {2.9 - i / 1000:.3f}" for i in range(2000))
    pd.DataFrame([ITEM | {"price_breaks": cell}]).to_csv(tmp_path / "a.csv", index=False)
    [message] = rqprice.plan(tmp_path / "a.csv")["message"]
    assert "must have 1 to 20 breaks" in message
    assert len(message.partition("price_breaks is")[2]) < 200
