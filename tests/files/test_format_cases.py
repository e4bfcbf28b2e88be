import csv
import io
import json
import random
import subprocess
import sys
import time
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

import rqprice
from rqprice import InputError
from rqprice.files import parquet_reading
from rqprice.files.cells import decimal_mark, number_in, texts
from rqprice.files.options import Reading
from rqprice.files.reading import open_sheet
from rqprice.files.text import delimited
from rqprice.shop.reading.opening import OpenFile

CASES = Path(__file__).parents[1] / "data" / "cases"
COSTS = {"order_cost": 15, "lead_time": 14, "holding_cost": "25%/year"}
ID = UUID("2d4f8404-5ee7-4d17-b7c8-3fdc49107fc7")


def opened(source, **how):
    known = {"sku": "codes", "unit_cost": "amounts", "note": "amounts"}
    return OpenFile([open_sheet(source, Reading(**how), known.get)])


def read(source, **how):
    return opened(source, **how).whole().table.to_pydict()


def workbook(path, rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in dict(formats).items():
        book.active[cell].number_format = code
    book.save(path)
    return path


def test_a_formula_stored_as_zero_is_not_calculated():
    plan = rqprice.plan(CASES / "uncalculated.xlsx")
    assert plan["status"].tolist() == ["invalid", "optimal", "optimal"]
    assert "NOT CALCULATED" in plan["message"][0]


def test_stored_results_and_true_zeros_are_kept(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["sku", *"ABCD"])
        sheet.write(0, 1, "unit_cost")
        sheet.write_formula(1, 1, "=1+2", None, 3)
        sheet.write_array_formula(2, 1, 3, 1, "{=B2*{1;2}}")
        sheet.write(4, 1, 0)
    assert read(tmp_path / "a.xlsx")["unit_cost"] == ["3", *["#NOT CALCULATED"] * 2, "0"]


def test_a_far_cell_is_quick_and_keeps_its_row():
    start = time.process_time()
    assert opened(CASES / "stray-cell.xlsx").whole().lines.tolist() == [2, 1_048_576]
    assert time.process_time() - start < 2


def test_a_sparse_sheet_keeps_its_formats(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", [["sku", None, "unit_cost"]]))
    sheet = book.active
    sheet["A5"], sheet["C5"], sheet["A900000"], sheet["C900000"] = 7, 0.5, " é<", "=1+1"
    sheet["A5"].number_format, sheet["C5"].number_format = "000", "0%"
    book.save(tmp_path / "a.xlsx")
    expected = {"sku": ["007", " é<"], "unit_cost": ["50%", "#NOT CALCULATED"]}
    assert read(tmp_path / "a.xlsx") == expected


def test_a_sheet_that_is_not_used_may_be_vast():
    assert len(read(CASES / "stray-other-sheet.xlsx")["sku"]) == 3
    with pytest.raises(InputError, match="stray cells"):
        read(CASES / "stray-other-sheet.xlsx", sheet="notes")


def test_keys_as_excel_shows_them():
    assert read(CASES / "sku-formats.xlsx")["sku"] == ["000-123", "SKU0124", "00125"]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (1234567, "00-00", "12345-67"),
        (12, r"\A\-0", "A-12"),
        (12, '"P"General', "P12"),
        (12, '[Red]0000"/B";-0', "0012/B"),
        (123456, r"000\.000", "123.456"),
        (5551234, "[<=9999999]###-####;(###) ###-####", "555-1234"),
        (2125551234, "[<=9999999]###-####;(###) ###-####", "(212) 555-1234"),
        ("x1", '"SKU-"@', "SKU-x1"),
        ("x1", "00000;@", "x1"),
        (1234, "#,##0.00", "1234"),
    ],
)
def test_a_format_changes_a_key_but_not_an_amount(tmp_path, value, code, shown):
    rows = [["sku", "unit_cost"], [value, 12]]
    table = opened(workbook(tmp_path / "a.xlsx", rows, {"A2": code, "B2": code})).whole().table
    assert (texts(table["sku"]).to_pylist(), table["unit_cost"].to_pylist()) == ([shown], [12])


def test_markup_in_a_key_is_text_in_a_workbook(cli):
    cli("plan", CASES / "markup-sku.csv", "-o", "plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx").active["A2"].value == "<r>a & b</r>"


def test_a_quoted_cell_holds_commas_and_line_breaks():
    assert read(CASES / "multiline.csv")["supplier"] == ["Unit 4, Mill Rd, Leeds\nUK", "x"]


@pytest.mark.parametrize(
    "rows", ['A,1,"x\nB,2,y\n', 'A,1,"x\nB,2,y\nC,3,"z\n', '"A,1,x\nB,2,y\npipe 12",3,z\n']
)
def test_stray_quotes_swallow_no_rows(write, rows):
    with pytest.raises(InputError, match="line 2: a quote is not closed"):
        read(write("a.csv", "sku,unit_cost,note\n" + rows))


def test_an_inch_mark_does_not_hide_a_cell_that_spans_two_blocks(write, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 64)
    note = "\n".join(["some words"] * 5)
    path = write("a.csv", f'sku,unit_cost,note\n12" pipe,1,x\nB,2,"{note}"\nC,3,y\n')
    assert read(path)["note"] == ["x", note, "y"]


@pytest.mark.parametrize("cell", ["x" * 200_000, "a, b\n" * 40_000], ids=["line", "lines"])
def test_a_long_cell(write, cell):
    assert read(write("a.csv", f'sku,unit_cost,note\nA,1,"{cell}"\nB,2,y\n'))["note"] == [cell, "y"]


def test_decimals_are_numbers(records):
    assert records("plan", CASES / "decimal-cost.parquet")[0]["unit_cost"] == 3.6


def test_a_decimal_key_joins():
    plan = rqprice.plan(CASES / "decimal.parquet", sales=CASES / "decimal-sales.csv", **COSTS)
    assert (plan["sku"][0], plan["status"][0]) == ("100", "optimal")


def test_a_long_decimal_key_keeps_its_digits_in_every_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_reading, "PARQUET_ROWS", 1)
    codes = ["100", "12345678901234567891"]
    column = pa.array(map(Decimal, codes), pa.decimal128(38, 10))
    parquet.write_table(pa.table({"sku": column}), tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")["sku"] == codes


def test_periods_before_pandas_has_registered_their_type():
    script = (
        "import sys; from rqprice.files.reading import *; "
        "print(open_sheet(sys.argv[1], Reading(), bool).peek()[0].table['date'][0])"
    )
    command = [sys.executable, "-c", script, CASES / "period-daily.parquet"]
    assert subprocess.check_output(command, text=True).startswith("2025-01-01")


@pytest.mark.parametrize("frequency", ["h", "D", "2D", "W", "W-WED", "M", "Q", "Q-MAR", "Y"])
def test_a_period_is_its_start(tmp_path, frequency):
    periods = pd.period_range("2025-01-01", periods=2, freq=frequency)
    frame = pd.DataFrame({"date": periods.insert(2, pd.NaT)})
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, frame.astype("category"), tmp_path / "a.parquet"):
        assert read(source)["date"] == [*periods.start_time, None]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet", "md"])
@pytest.mark.parametrize(("name", "first"), [("uuid", str(ID)), ("json", "=1")])
def test_extension_types_are_text(cli, name, first, suffix):
    cli("plan", CASES / f"{name}-column.parquet", "-o", f"plan.{suffix}")
    if suffix != "md":
        assert read(f"plan.{suffix}")["x"][0] == first
        assert not opened(f"plan.{suffix}").whole().faults
    if suffix == "csv":
        assert ",=1" not in Path("plan.csv").read_text()


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (pa.array([ID.bytes, None], pa.uuid()), str(ID)),
        (pa.array([b"caf\xc3\xa9", None]), "café"),
        (pa.array([b"\xff\x00", None], pa.binary(2)), "0xff00"),
        (pa.array(np.array([0.99, np.nan], np.float16), from_pandas=True), 0.99),
    ],
)
def test_other_types_in_parquet(tmp_path, column, first):
    parquet.write_table(pa.table({"sku": column}), tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")["sku"] == [first, None]


def test_other_types_in_a_frame():
    frame = pd.read_parquet(CASES / "decimal-cost.parquet").head(2)
    frame = frame.assign(
        sku=[ID, UUID(int=1)],
        band=pd.cut([1, 7], [0, 5, 10]),
        span=pd.interval_range(0, 2, closed="left"),
        order_cost=np.float16(15),
    )
    plan = rqprice.plan(frame)
    assert (plan["status"] == "optimal").all()
    assert plan.loc[0, ["sku", "band", "span"]].tolist() == [str(ID), "(0, 5]", "[0, 1)"]


@pytest.mark.parametrize(("name", "first"), [("gbk", "咖啡豆"), ("cp1250", "Żółta herbata")])
def test_code_page_cases(name, first):
    assert read(CASES / f"{name}.csv")["sku"][0] == first


NAMES = [
    ("cp1252", "Crème brûlée|Jalapeño|Plátano|Limón"),
    ("cp1252", "Größe 5 m²|Müsli®|Käse 3 €|£5 voucher|½ pint"),
    ("cp1252", "Rødgrød|Blåbær|Pão|Limões|Tiramisù"),
    ("cp1252", "Voucher £5"),
    ("cp1252", "McCAFÉ"),
    ("cp1252", "Tubo 1º|Ø12 × 3"),
    ("cp1252", "Þorskur|Rúgbrauð|Súkkulaði"),
    ("cp1250", "Masło|Śmietana|Ogórki"),
    ("cp1250", "Černý čaj|Rýže|Pepř"),
    ("cp1250", "Tejföl|Szőlő|Fűszer"),
    ("cp1250", "Brânză|Făină|Ţuică"),
    ("cp1254", "Türk kahvesi|Şeker|Fındık|Yoğurt"),
    ("cp1254", "Çay|Fıstık|İncir"),
    ("cp1251", "Кофе|Чай зелёный|Сахар"),
    ("cp1251", "МОЛОКО|ХЛЕБ|САХАР"),
    ("cp1253", "Καφές|Τσάι|Ζάχαρη"),
    ("cp1253", "ΚΑΦΕΣ|ΓΑΛΑ|ΖΑΧΑΡΗ"),
    ("gbk", "牛奶|面包|大米"),
    ("gbk", "洗衣液|纸巾|酱油500克"),
    ("cp932", "コーヒー豆|緑茶|お米"),
    ("cp932", "醤油|牛乳|砂糖"),
    ("cp949", "커피 원두|녹차|설탕"),
    ("cp949", "우유|고춧가루|참기름"),
]


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_a_few_names_tell_the_code_page(write, caplog, page, names):
    text = "sku,unit_cost\n" + "".join(f"{name},1\n" for name in names.split("|"))
    assert read(write("a.csv", text, page))["sku"] == names.split("|")
    assert "--encoding" in caplog.text


@pytest.mark.parametrize(("kind", "warnings"), [("png", 1), ("pdf", 1), ("svg", 0)])
def test_letters_that_the_font_lacks(cli, kind, warnings):
    result = cli("fit", CASES / "cjk-sales.csv", "--plot", f"x.{kind}")
    assert result.stderr.count("boxes; save the plot as an .svg file") == warnings


@pytest.mark.parametrize("count", [3000, 30_000])
def test_json_whose_keys_all_differ_is_refused(write, count):
    with pytest.raises(InputError, match="different keys"):
        read(write("a.json", json.dumps([{f"k{i}": 1} for i in range(count)])))


def random_catalogue(rng, path):
    """Write a catalogue in a random dialect; give its rows."""
    page, names = rng.choice(NAMES)
    notes = ["a, b; c", 'the 12" one', "two\nlines, at least", "a|b\tc", "plain"]
    rows = [
        (f"{name} {i}", rng.randrange(1, 10**6) / 100, rng.choice(notes))
        for i, name in enumerate(names.split("|") * rng.randint(1, 4))
    ]
    frame = pd.DataFrame(rows, columns=["sku", "unit_cost", "note"])
    if path.suffix == ".xlsx":
        workbook(path, [list(frame), *rows])
    elif path.suffix == ".parquet":
        frame.to_parquet(path, compression=rng.choice(["snappy", None]))
    elif path.suffix == ".json":
        frame.to_json(path, orient="records", force_ascii=rng.random() < 0.5)
    else:
        text, mark = io.StringIO(), rng.choice(".,")
        writer = csv.writer(
            text,
            delimiter=rng.choice(",;\t|"),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
            lineterminator="\n",
        )
        writer.writerow(frame)
        writer.writerows((sku, f"{cost:.2f}".replace(".", mark), note) for sku, cost, note in rows)
        encoding = rng.choice([page, page, "utf-8", "utf-8-sig", "utf-16"])
        path.write_text(text.getvalue(), encoding, newline=rng.choice(["\n", "\r\n", "\r"]))
    return rows


def catalogue_in(path):
    sheet = opened(path)
    chunk = sheet.whole()
    return sheet, chunk, [texts(column).to_pylist() for column in chunk.table.columns]


@pytest.mark.parametrize("seed", range(60))
def test_any_dialect_reads_back_and_any_damage_is_an_input_error(tmp_path, seed):
    rng = random.Random(seed)
    path = tmp_path / f"a.{['csv', 'csv', 'csv', 'xlsx', 'parquet', 'json'][seed % 6]}"
    rows = random_catalogue(rng, path)
    _, chunk, (skus, costs, notes) = catalogue_in(path)
    mark = decimal_mark(chunk, ["unit_cost"]) or "auto"
    assert list(zip(skus, [number_in(cost, mark) for cost in costs], notes, strict=True)) == rows

    whole = path.read_bytes()
    for _ in range(12):
        data = bytearray(whole)
        if rng.random() < 0.25:
            del data[rng.randrange(len(data)) :]
        else:
            for _ in range(rng.randint(1, 3)):
                data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        path.write_bytes(data)
        with suppress(InputError):
            catalogue_in(path)
