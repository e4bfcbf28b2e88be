import pandas as pd
import pytest

from tests.oracle import HOSTILE, ROOT
from tests.shop.reports.order_page import (
    HARBOUR,
    KITCHEN,
    amount,
    box,
    cells,
    downloaded,
    line_of,
    number,
    section,
)

pytestmark = pytest.mark.browser
FORMULA, SUPPLIER = '=1+1,"x"', "</script><b>Harbour"


@pytest.fixture(scope="module")
def folder(make_report):
    names = {"oat-milk": HOSTILE[0], "green-tea": FORMULA, HARBOUR: SUPPLIER}
    return make_report("order", "--review-period", 1, names=names)


@pytest.fixture
def page(folder, open_offline):
    return open_offline(folder / "report.html")


@pytest.fixture
def listed(folder):
    return pd.read_csv(folder / "out.csv").set_index("sku")


def test_it_shows_the_list_with_the_most_urgent_supplier_first(page, listed):
    assert page.locator("h2").all_inner_texts() == [KITCHEN, SUPPLIER]
    for name, value in listed.groupby("supplier")["order_value"].sum().items():
        assert amount(section(page, name).locator(".value").first) == pytest.approx(value)
    assert page.locator(".line:visible").count() == (listed["order_now"] > 0).sum()
    assert HOSTILE[0] in page.locator(".item").all_inner_texts()


def test_a_line_shows_its_stock_sales_forecast_and_cover(page, listed):
    headings = section(page, KITCHEN).locator(".heads .figure").all_inner_texts()
    figures = line_of(page, "mug").locator(".figure").all_inner_texts()
    shown, mug = dict(zip(headings, figures, strict=True)), listed.loc["mug"]
    sold = pd.read_csv(ROOT / "examples/sales.csv").query("sku == 'mug'")["units"]
    assert (shown["On hand"], shown["On order"]) == ("65", "0")
    assert number(shown["Sold in 4 weeks"]) == sold.tail(4).sum()
    assert number(shown["Sold in 13 weeks"]) == sold.tail(13).sum()
    assert number(shown["Same weeks last year"]) == pytest.approx(mug.sold_last_year, abs=0.5)
    assert number(shown["Forecast a week"]) == pytest.approx(mug.forecast_per_week, abs=0.5)
    assert (shown["Runs out"], shown["Lasts until"]) == (mug.runs_out, mug.covers_until)


def test_every_line_opens_to_a_sum_of_its_quantity(page, listed):
    section(page, SUPPLIER).locator(".others summary").click()
    assert page.locator(".sum:visible").count() == 0
    for sku, quantity in listed["order_now"].items():
        line = line_of(page, sku.removeprefix("'"))  # The CSV file escapes a formula.
        line.locator(".item").press("Enter")
        *parts, total = (number(count) for _, count in cells(line.locator(".sum:visible")))
        assert sum(parts) == total == quantity


def test_an_edit_is_warned_of_if_it_passes_max_cover_or_orders_what_is_discontinued(
    make_report, open_offline
):
    stock = pd.read_csv(ROOT / "examples/stock.csv")
    stock["discontinued"] = stock["sku"] == "mug"
    page = open_offline(make_report("order", "--review-period", 1, stock=stock) / "report.html")
    box(page, "grinder").fill("900")
    section(page, KITCHEN).locator(".others summary").click()
    box(page, "mug").fill("12")
    warnings = page.locator(".fault:visible").all_inner_texts()
    assert "max_cover" in warnings[0] and "discontinued" in warnings[1]


def test_totals_follow_a_change_and_an_order_under_the_minimum_cannot_be_sent(page):
    kitchen, before = section(page, KITCHEN), amount(page.locator("#total"))
    field = page.get_by_label("Quantity of grinder")
    field.focus()
    page.keyboard.press("ArrowUp")
    assert amount(page.locator("#total")) == pytest.approx(before + 38)
    page.get_by_label("Quantity of mug").fill("13")
    assert "packs of 12" in kitchen.inner_text() and kitchen.locator(".download").is_disabled()
    for item in ("mug", "kettle", "filter-papers"):
        page.get_by_label(f"Quantity of {item}").fill("0")
    assert (
        "short of the minimum" in kitchen.inner_text()
        and kitchen.locator(".download").is_disabled()
    )
    kitchen.locator(".reset").press("Enter")
    assert amount(page.locator("#total")) == before and kitchen.locator(".download").is_enabled()


def test_the_download_has_the_changed_order_and_no_formula(page):
    page.get_by_label(f"Quantity of {HOSTILE[0]}").fill("1200")
    order = downloaded(page, SUPPLIER)
    assert order.loc[HOSTILE[0], ["Quantity", "Value"]].tolist() == [1200, 1560]
    assert f"'{FORMULA}" in order.index and set(order["Supplier"]) == {SUPPLIER}
    assert order["Value"].sum() == pytest.approx(
        amount(section(page, SUPPLIER).locator(".value").first)
    )


def test_a_line_opens_to_charts_that_follow_its_quantity(page):
    line = page.locator(".line", has_text="grinder")
    line.locator(".item").press("Enter")
    stock = line.locator("svg").nth(1)
    paths = stock.locator(".strong"), stock.locator(".dashed")

    def shapes():
        return [path.get_attribute("d").split("h16")[1] for path in paths]

    assert len(set(shapes())) == 2 and "NaN" not in line.inner_html()
    line.locator("input").fill("0")
    assert len(set(shapes())) == 1


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_nothing_runs_off_the_page(page, width, media):
    page.locator(".item").first.click()
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
