import pandas as pd
import pytest

from tests.witness import HOSTILE, ROOT

pytestmark = pytest.mark.browser
FORMULA, SUPPLIER = '=1+1,"x"', "</script><b>Harbour"


@pytest.fixture
def page(cli, open_offline):
    names = {"oat-milk": HOSTILE[0], "green-tea": FORMULA, "Harbour Foods": SUPPLIER}
    for name in ("costs", "stock", "suppliers", "sales"):
        pd.read_csv(ROOT / f"examples/{name}.csv").replace(names).to_csv(f"{name}.csv", index=False)
    files = "costs.csv", "stock.csv", "suppliers.csv", "--sales", "sales.csv"
    cli("order", *files, "--review-period", 1, "-o", "orders.csv", "--report", "orders.html")
    return open_offline("orders.html")


def section(page, name):
    return page.locator(".supplier", has=page.get_by_role("heading", name=name))


def amount(locator):
    return float(locator.inner_text().replace(",", ""))


def test_it_shows_the_list_with_the_most_urgent_supplier_first(page):
    listed = pd.read_csv("orders.csv")
    assert page.locator("h2").all_inner_texts() == ["Kitchenware Direct", SUPPLIER]
    for name, value in listed.groupby("supplier")["order_value"].sum().items():
        assert amount(section(page, name).locator(".value").first) == pytest.approx(value)
    assert page.locator(".line:visible").count() == (listed["order_now"] > 0).sum()
    assert HOSTILE[0] in page.locator(".item").all_inner_texts()
    line = page.locator(".line", has_text="grinder")
    on_hand, coming, weekly, weeks, runs_out = line.locator(".figure").all_inner_texts()
    assert (on_hand, coming, float(weeks)) == ("2", "0", pytest.approx(2 / float(weekly), abs=0.1))
    assert runs_out == listed.set_index("sku")["runs_out"]["grinder"]
    assert "should sell" not in line.inner_text()
    line.locator(".item").click()
    assert "With 2 on hand and none coming" in line.inner_text()


def test_an_edit_is_warned_of_if_it_passes_max_cover_or_orders_what_is_discontinued(
    cli, open_offline
):
    stock = pd.read_csv(ROOT / "examples/stock.csv")
    stock.assign(discontinued=stock["sku"] == "mug").to_csv("stock.csv", index=False)
    files = ROOT / "examples/costs.csv", "stock.csv", "--sales", ROOT / "examples/sales.csv"
    cli("order", *files, "--review-period", 1, "--report", "orders.html")
    page = open_offline("orders.html")
    page.get_by_label("Quantity of grinder").fill("900")
    section(page, "Kitchenware Direct").locator(".others summary").click()
    page.get_by_label("Quantity of mug").fill("12")
    warnings = page.locator(".fault:visible").all_inner_texts()
    assert "max_cover" in warnings[0] and "discontinued" in warnings[1]


def test_totals_follow_a_change_and_an_order_under_the_minimum_cannot_be_sent(page):
    kitchen, before = section(page, "Kitchenware Direct"), amount(page.locator("#total"))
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
    with page.expect_download() as download:
        section(page, SUPPLIER).locator(".download").press("Enter")
    order = pd.read_csv(download.value.path(), encoding="utf-8-sig").set_index("Item")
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
