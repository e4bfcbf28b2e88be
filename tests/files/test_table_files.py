import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from rqprice.files.workbooks import reading
from tests.oracle import P0

ROWS = [
    ["sku", "demand", "alpha", "beta", "mu", "order_cost", "unit_cost", "min_fill_rate"],
    ["café", "additive", 2700.5, 350, 4.5, 1200, 3.25, 0.995],
    ["00123", "additive", 27, 3.5, 4.5, 45, 3, 0.9],
]
REST = {
    "lead_time": 3,
    "holding_cost": 0.2,
    "model": "paper",
    "shortage_cost": 3.5,
    "method": "joint",
}
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
CLEAN = FRAME.to_csv(index=False)
EUROPEAN = """sku;demand;alpha;beta;mu;order_cost;unit_cost;min_fill_rate
café;additive;2.700,5;350;4,5;1.200 €;3,25;99,5 %
00123;additive;27;3,5;4,5;45;3;90%
"""
SKUS = [
    "00123",
    "1E5",
    "NA",
    "123456789012345",
    "=1+1",
    "+44",
    "-5",
    "@home",
    "'=quoted",
    'a,"b"',
    "TRUE",
]


def answer(source, **settings):
    plan = rqprice.plan(source, **REST, **settings)
    assert (plan["status"] == "optimal").all(), plan["message"].tolist()
    return plan.iloc[:, 0].tolist(), plan["profit"].tolist()


@pytest.fixture(scope="module")
def clean():
    return answer(FRAME)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CLEAN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ", ").rstrip(), "utf-8"),
        (CLEAN.replace("\n", ",,\n"), "utf-8"),
        (CLEAN.replace("unit_cost", " Unit Cost (€) ").replace("sku", "SKU"), "cp1252"),
        (CLEAN.replace("1200", '"$1,200"').replace("0.995", "99.5%"), "utf-8"),
        ("Price list, spring\nsku\n\n" + CLEAN, "utf-8"),
        (CLEAN.replace("\n00", "\n\n,,,,,,,\n00") + "\n\n", "utf-8"),
        (CLEAN + "Total,,2727.5,,,1245,,\n", "utf-8"),
        (EUROPEAN, "cp1252"),
        ("sep=;\n" + EUROPEAN, "utf-8-sig"),
    ],
)
def test_text_as_people_save_it(write, clean, text, encoding):
    assert answer(write("a.csv", text, encoding)) == clean


def test_a_code_page_can_be_named(write):
    assert (
        answer(write("a.csv", CLEAN.replace("café", "łódź"), "cp1250"), encoding="cp1250")[0][0]
        == "łódź"
    )


def test_parquet_and_json(tmp_path, clean):
    FRAME.astype({"demand": "category", "min_fill_rate": "float32"}).to_parquet(
        tmp_path / "a.parquet"
    )
    FRAME.to_json(tmp_path / "a.json", orient="records")
    assert answer(tmp_path / "a.parquet") == answer(tmp_path / "a.json") == clean


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Items")
    for row in (["Spring prices"], [], *ROWS, ["Total", None, 2727.5]):
        sheet.append(row)
    return book


def test_a_workbook_is_read_as_it_looks(tmp_path, clean, book):
    sheet = book["Items"]
    sheet["A5"], sheet["A5"].number_format = 123, "00000"
    sheet["H3"], sheet["H5"], sheet["H4"].number_format = "Min fill rate (%)", 90, "0.0%"
    sheet["G4"] = "3,25"
    book.save(tmp_path / "a.xlsx")
    assert answer(tmp_path / "a.xlsx") == clean


@pytest.mark.parametrize(("cell", "words"), [("#DIV/0!", "#DIV/0!"), ("=1/2", "NOT CALCULATED")])
def test_a_workbook_s_errors_are_not_blanks(tmp_path, book, cell, words):
    book["Items"]["H4"] = cell
    book.save(tmp_path / "a.xlsx")
    message = rqprice.plan(tmp_path / "a.xlsx", **REST)["message"][0]
    assert "row 4" in message
    assert words in message


def test_a_workbook_s_limits(tmp_path, book, monkeypatch):
    book["Items"]["XFD1000000"] = 1
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        answer(path)
    monkeypatch.setattr(reading, "MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        answer(path)
    zipfile.ZipFile(path, "w").writestr("a.txt", "")
    with pytest.raises(InputError, match="not a workbook"):
        answer(path)


def test_a_doubtful_number_names_the_flag(write):
    path = write("a.csv", 'sku,order_cost\nA,"1,234"\n')
    given = {name: value for name, value in P0.items() if name != "order_cost"}
    assert "--decimal" in rqprice.plan(path, **given)["message"][0]
    costs = [
        rqprice.plan(path, **given, decimal=mark)["order_cost"][0] for mark in ("point", "comma")
    ]
    assert costs == [1234, 1.234]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json"])
def test_names_stay_as_typed_and_join_when_read_back(cli, write, suffix):
    write("a.json", json.dumps([P0 | {"sku": sku} for sku in SKUS]))
    cli("plan", "a.json", "--model", "paper", "-o", f"plan.{suffix}")
    again = rqprice.plan(pd.DataFrame({"sku": SKUS}), f"plan.{suffix}", model="paper")
    assert again["sku"].tolist() == SKUS
    assert (again["status"] == "optimal").all()


def test_text_stays_text_in_what_we_write(cli, write):
    pd.DataFrame([P0 | {"sku": sku, "note": "=A1|<b>"} for sku in SKUS]).to_csv(
        "a.csv", index=False
    )
    for suffix in ("csv", "xlsx", "md"):
        cli("plan", "a.csv", "--model", "paper", "-o", f"plan.{suffix}")
    written = pd.read_csv("plan.csv", dtype=str, keep_default_na=False)
    assert not written[["sku", "note"]].stack().str.match("[=+@-]").any()
    assert r"=A1\|&lt;b&gt;" in Path("plan.md").read_text()

    sheet = openpyxl.load_workbook("plan.xlsx").worksheets[0]
    columns = {column[0].value: column[1:] for column in sheet.columns}
    assert {cell.data_type for name in ("sku", "note") for cell in columns[name]} == {"s"}
    assert (columns["alpha"][0].value, columns["fill_rate"][0].number_format) == (27, "0.0%")
    assert (sheet.freeze_panes, sheet.auto_filter.ref[:2]) == ("B2", "A1")
