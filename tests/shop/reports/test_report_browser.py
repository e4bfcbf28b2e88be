import pandas as pd
import pytest

from tests.oracle import HOSTILE, ROOT

pytestmark = pytest.mark.browser
NAMES = {"mug": "Stoneware mug", "scale": "Stoneware scale", "saucer": "Blue saucer"}


@pytest.fixture(scope="module")
def folder(make_report):
    """The example shop, with a scale that makes a loss and a saucer that has never sold."""
    costs = pd.read_csv(ROOT / "examples/costs.csv")
    costs = pd.concat([costs, costs.tail(1).assign(sku="saucer")], ignore_index=True)
    costs.loc[costs["sku"] == "scale", "unit_cost"] = 60
    costs["name"] = costs["sku"].map(NAMES)
    return make_report(
        "plan", names={"oat-milk": HOSTILE[0], "scale": HOSTILE[1]}, costs=costs, code=1
    )


@pytest.fixture
def page(folder, open_offline):
    return open_offline(folder / "report.html")


@pytest.fixture
def plan(folder):
    return pd.read_csv(folder / "out.csv").set_index("sku")


def column(page, number, table="#act"):
    rows = page.locator(f"{table} tbody tr:not(.detail):visible")
    return rows.locator(f"td:nth-child({number})").all_inner_texts()


def row_of(page, sku):
    return page.locator(".items tbody tr", has=page.get_by_role("button", name=sku))


def open_row(page, sku):
    row = row_of(page, sku)
    row.locator("button").press("Enter")
    return row.locator("+ .detail")


def test_it_opens_with_the_gain_and_explains_the_leading_item(page, plan):
    top = plan.loc[plan["gain_over_current"].idxmax()]
    for total in plan[["gain_over_current", "gain_low", "gain_high"]].sum():
        assert f"{total:,.2f}" in page.inner_text("header")
    rule = (
        f"At {top.price:.2f}, order {top.order_quantity:,.0f} when stock plus open orders is "
        f"{top.reorder_point:,.0f} or fewer"
    )
    assert column(page, 1)[0] == top.name and rule in open_row(page, top.name).inner_text()
    assert "sales.csv" in page.inner_text("footer")


def test_every_row_opens_to_todays_price_the_uncertainty_and_a_chart(page, plan):
    planned = plan.dropna(subset="price")
    uncertain = planned.index[planned["gain_low"] < planned["gain_high"]]
    assert len(planned) == 12 and len(uncertain) > 6
    for sku, item in planned.iterrows():
        detail = open_row(page, sku)
        text = detail.inner_text()
        assert f"Today's price is {item.current_price:.2f}" in text
        if sku in uncertain:
            assert f"from {item.gain_low:,.2f} to {item.gain_high:,.2f}" in text
        chart = detail.get_by_role("img", name="Profit against price")
        assert chart.is_visible() and chart.locator(".today, .chosen").count() == 2
        assert "NaN" not in detail.inner_html()
    row_of(page, "mug").locator("button").click()
    assert page.locator(".detail").count() == 11


def upper_shade_starts_at(page, plan, sku):
    """The price at which the shading starts, on the scale set by the chart's two marks."""
    chart, item = open_row(page, sku).locator("svg").first, plan.loc[sku]
    today, chosen = (
        float(chart.locator(mark).get_attribute("d").split("M")[-1].split(",")[0])
        for mark in (".today", ".chosen")
    )
    start = float(chart.locator("rect").last.get_attribute("x"))
    share = (start - today) / (chosen - today)
    return item.current_price + share * (item.price - item.current_price)


def test_the_shaded_limits_are_20_percent_by_default(page, plan):
    assert upper_shade_starts_at(page, plan, "grinder") == pytest.approx(1.2 * 59.99)
    chart = open_row(page, HOSTILE[0]).locator("svg").first
    first, _, last = chart.locator("text").all_text_contents()[-3:]
    curve = chart.locator("path.plain").get_attribute("d").split("M")[-1].split("L")
    left, right = (float(point.split(",")[0]) for point in (curve[0], curve[-1]))
    share = float(chart.locator("rect").first.get_attribute("width")) / (right - left)
    lowest = float(first) + share * (float(last) - float(first))
    assert lowest == pytest.approx(0.8 * 2.49, abs=0.002)


def test_a_given_limit_is_shaded_and_a_rule_names_its_cycle(make_report, open_offline):
    costs = pd.read_csv(ROOT / "examples/costs.csv").assign(
        supplier="Harbour", shared_order_cost=40
    )
    folder = make_report("plan", "--max-price-change", "10%", "--review-period", 2, costs=costs)
    page, plan = open_offline(folder / "report.html"), pd.read_csv(folder / "out.csv", index_col=0)
    assert upper_shade_starts_at(page, plan, "mug") == pytest.approx(1.1 * 7.99)
    cycle = f"{plan['review_period']['mug']:g} weeks"
    assert row_of(page, "mug").locator("[data-heading=Every]").all_inner_texts() == [cycle]
    assert f"every {cycle}" in page.inner_text(".detail")


def test_names_stay_text(page):
    assert HOSTILE[0] in column(page, 1)
    assert column(page, 1, "#look") == [f"{HOSTILE[1]} Stoneware scale"]


def test_a_new_product_is_not_called_invalid_and_needs_no_decision(page, plan):
    assert plan["status"]["saucer"] == "invalid"
    assert "no sales yet" in open_row(page, "saucer").inner_text()
    assert "invalid" not in page.inner_text("body").lower()
    assert column(page, 2, "#look") == ["Makes a loss"]


def test_the_table_sorts_and_an_open_row_keeps_its_detail(page):
    detail = open_row(page, "mug")
    for descending in (False, True):
        page.click("#act th:nth-child(5)")
        *planned, new = column(page, 5)
        orders = [float(text.replace(",", "")) for text in planned]
        assert orders == sorted(orders, reverse=descending) and new == "\N{EN DASH}"
        assert "Today's price is 7.99" in detail.inner_text()


def test_one_filter_searches_codes_and_names_in_both_tables(page):
    detail, search = open_row(page, "mug"), page.get_by_role("searchbox")
    search.fill("STONEWARE")
    assert column(page, 1) == ["mug Stoneware mug"] and detail.is_visible()
    assert len(column(page, 1, "#look")) == 1
    search.fill("coffee")
    assert sorted(column(page, 1)) == ["coffee-1kg", "coffee-250g"]
    assert not column(page, 1, "#look") and not detail.is_visible()
    search.fill("")
    assert len(column(page, 1, ".items")) == 13


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_nothing_runs_off_the_page(page, width, media):
    open_row(page, "mug")
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
