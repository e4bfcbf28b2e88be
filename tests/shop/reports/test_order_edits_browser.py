"""After any edit, the boxes, the totals, the download and the printout show the same order."""

import re

import pandas as pd
import pytest

from tests.oracle import ROOT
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
COSTS = pd.read_csv(ROOT / "examples/costs.csv").set_index("sku")["unit_cost"]
FREIGHT, FREE_FROM = 40, 6000  # Harbour Foods' terms. Kitchenware Direct charges no freight.
EDITS = {"grinder": 50, "syrup": 0}


@pytest.fixture(scope="module")
def folder(make_report):
    return make_report("order", "--review-period", 1)


@pytest.fixture(scope="module")
def with_budget(make_report):
    return make_report("order", "--review-period", 1, "--budget", 15000)


@pytest.fixture
def page(folder, open_offline):
    return open_offline(folder / "report.html")


def edit(page, edits):
    for sku, quantity in edits.items():
        box(page, sku).fill(str(quantity))


def expected_orders(folder, edits):
    """Each supplier's quantities and freight, from the command's own list and the edits."""
    listed = pd.read_csv(folder / "out.csv").set_index("sku")
    quantities = pd.Series(listed["order_now"].to_dict() | edits)
    for supplier in (KITCHEN, HARBOUR):
        order = quantities[(listed["supplier"] == supplier) & (quantities > 0)]
        value = (order * COSTS).sum()
        freight = FREIGHT if supplier == HARBOUR and value < FREE_FROM else 0
        yield supplier, order.to_dict(), value, freight


def assert_shown_and_downloaded(page, folder, edits):
    total = 0
    for supplier, order, value, freight in expected_orders(folder, edits):
        shown = section(page, supplier)
        lines = shown.locator(".line").evaluate_all(
            """lines => lines.map(line => [
                line.querySelector(".item").textContent,
                line.querySelector("input").value,
                line.querySelector(".value").textContent])"""
        )
        assert {sku: float(typed) for sku, typed, _ in lines if typed != "0"} == order
        values = {sku: quantity * COSTS[sku] for sku, quantity in order.items()}
        assert {sku: number(text) for sku, _, text in lines if text} == pytest.approx(values)
        assert amount(shown.locator("summary .value")) == pytest.approx(value)
        sheet = downloaded(page, supplier)
        assert sheet["Quantity"].to_dict() == order
        assert sheet["Value"].to_dict() == pytest.approx(values)
        assert sheet["Total value"].iloc[0] == pytest.approx(value)
        total += value + freight
    assert amount(page.locator("#total")) == pytest.approx(total)


def printed_orders(page):
    """The text and table of each order on paper, and all the text on paper."""
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    orders = [
        (
            order.inner_text(),
            [row for table in order.locator("table").all() for row in cells(table)],
        )
        for order in page.locator("article:visible").all()
    ]
    everything = page.inner_text("body")
    page.emulate_media(media="screen")
    return orders, everything


def test_back_returns_to_the_edited_order(page, folder, write):
    edit(page, EDITS)
    page.goto(write("other.html", "<!doctype html><title>Another page</title>").as_uri())
    page.go_back()
    assert_shown_and_downloaded(page, folder, EDITS)
    assert "after you changed 2 lines" in page.inner_text("#summary")


def test_a_reload_keeps_the_edits_until_they_are_undone(page, folder):
    section(page, HARBOUR).locator(".others summary").click()
    edits = EDITS | {"cocoa": 24}
    edit(page, edits)
    page.reload()
    assert_shown_and_downloaded(page, folder, edits)
    section(page, HARBOUR).locator(".reset").click()
    page.reload()
    assert_shown_and_downloaded(page, folder, {"grinder": 50})


def test_edits_do_not_pass_to_another_list_at_the_same_path(
    folder, with_budget, write, open_offline
):
    def publish(source):
        return write("orders.html", (source / "report.html").read_bytes())

    page = open_offline(publish(folder))
    edit(page, EDITS)
    publish(with_budget)
    page.reload()
    assert_shown_and_downloaded(page, with_budget, {})
    publish(folder)
    page.reload()
    assert_shown_and_downloaded(page, folder, EDITS)


def test_edits_stay_with_their_items_if_the_suppliers_are_listed_in_another_order(
    folder, write, open_offline
):
    html = (folder / "report.html").read_text(encoding="utf-8")
    page = open_offline(write("orders.html", html))
    edit(page, EDITS)
    data = page.text_content("#data")
    reordered = page.evaluate(
        "text => JSON.stringify(JSON.parse(text), (k, v) => k === 'suppliers' ? v.reverse() : v)",
        data,
    )
    write("orders.html", html.replace(data, reordered))
    page.reload()
    assert page.locator("h2").all_inner_texts() == [HARBOUR, KITCHEN]
    assert_shown_and_downloaded(page, folder, EDITS)


def test_the_latest_edits_stand_if_the_browser_stops_saving(page, folder):
    edit(page, {"grinder": 45})
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('Full'); }; }")
    edit(page, EDITS)
    page.evaluate("dispatchEvent(new Event('pageshow'))")
    assert "cannot keep your changes" in page.inner_text("#saving")
    assert_shown_and_downloaded(page, folder, EDITS)


def test_the_wheel_scrolls_the_page_and_changes_no_quantity(page, folder):
    page.set_viewport_size({"width": 1280, "height": 400})
    box(page, "grinder").click()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 120)
    for _ in range(100):
        if page.evaluate("scrollY") > before:
            break
        page.wait_for_timeout(20)
    assert page.evaluate("scrollY") > before
    assert box(page, "grinder").evaluate("input => input === document.activeElement")
    assert_shown_and_downloaded(page, folder, {})


def test_a_bad_quantity_cannot_be_downloaded_or_printed(page, folder):
    kitchen, grinder, downloads = section(page, KITCHEN), line_of(page, "grinder"), []
    page.on("download", lambda download: downloads.append(download))
    grinder.locator(".item").click()
    for typed in ("", " ", "2.5", "50.0000001", "-3", "1e308", "9" * 400, "1000000", "ten"):
        box(page, "grinder").fill(typed)
        assert grinder.locator(".fault").is_visible(), typed
        assert kitchen.locator(".download").is_disabled(), typed
        assert "grinder" in kitchen.locator(".blocked").inner_text()
        assert not re.search("NaN|Infinity|∞", page.inner_text("body") + grinder.inner_html())
        ((text, rows), (_, other_rows)), _ = printed_orders(page)
        assert "Not ready to send" in text and not rows and other_rows, typed
    assert not downloads and section(page, HARBOUR).locator(".download").is_enabled()
    edit(page, EDITS)
    assert_shown_and_downloaded(page, folder, EDITS)


def test_a_blank_quantity_is_still_refused_after_a_reload(page):
    box(page, "grinder").fill("")
    page.reload()
    assert box(page, "grinder").input_value() == ""
    assert section(page, KITCHEN).locator(".download").is_disabled()


def test_printing_gives_one_clean_order_per_supplier(page, folder):
    edits = EDITS | {"oat-milk": 120}  # This takes Harbour Foods below its free freight.
    edit(page, edits)
    line_of(page, "grinder").locator(".item").click()
    assert_shown_and_downloaded(page, folder, edits)
    section(page, KITCHEN).locator("summary").first.click()  # A closed section is printed too.
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) == 2
    orders, everything = printed_orders(page)
    assert everything.split() == " ".join(text for text, _ in orders).split()
    assert not re.search("On hand|Forecast|Safety|Runs out|syrup|cocoa", everything)
    for (text, (headings, *rows)), (supplier, order, value, freight) in zip(
        orders, expected_orders(folder, edits), strict=True
    ):
        assert supplier in text and "2025-12-29" in text
        item, units = headings.index("Item"), headings.index("Units")
        assert {row[item]: number(row[units]) for row in rows[: len(order)]} == order
        totals = {label: number(sum_) for label, sum_ in rows[len(order) :]}
        charges = {"Freight": FREIGHT} if supplier == HARBOUR else {}
        assert totals == pytest.approx(charges | {"Total": value + freight})


def test_a_cancelled_order_is_not_printed(page):
    for field in section(page, HARBOUR).locator("input").all():
        field.fill("0")
    orders, everything = printed_orders(page)
    assert len(orders) == 1 and HARBOUR not in everything


def test_the_explanation_follows_an_edit(page):
    line, advised = line_of(page, "grinder"), int(box(page, "grinder").input_value())
    line.locator(".item").click()
    cover = line.locator(".figure").last
    advice, lasts = cells(line.locator(".sum")), cover.inner_text()
    edit(page, {"grinder": advised + 30})
    *parts, change, total = cells(line.locator(".sum"))
    assert parts == advice[:-1] and change[0].startswith("Your change") and change[1] == "+ 30"
    assert sum(number(count) for _, count in [*parts, change]) == number(total[1]) == advised + 30
    assert line.locator(".reason").inner_text().startswith("About the advice")
    assert cover.inner_text() != lasts
    edit(page, {"grinder": 0})
    assert cover.inner_text() == line.locator("[data-heading='Runs out']").inner_text()
    edit(page, {"grinder": advised})
    assert (cells(line.locator(".sum")), cover.inner_text()) == (advice, lasts)


def test_the_budget_line_follows_an_edit(with_budget, open_offline):
    page = open_offline(with_budget / "report.html")
    advice, before = page.inner_text("#budget"), amount(page.locator("#total"))
    assert f"{before:,.2f} of the budget of 15,000.00" in advice
    edits = {"grinder": int(box(page, "grinder").input_value()) + 30}
    edit(page, edits)
    after = before + 30 * COSTS["grinder"]
    assert f"{after:,.2f} of the budget of 15,000.00" in page.inner_text("#budget")
    assert f"{after - 15000:,.2f} over the budget" in page.inner_text("#summary")
    assert_shown_and_downloaded(page, with_budget, edits)
    section(page, KITCHEN).locator(".reset").click()
    assert page.inner_text("#budget") == advice and "over" not in page.inner_text("#summary")


def test_the_items_not_ordered_follow_an_edit(page, folder):
    others = section(page, HARBOUR).locator(".others summary")
    assert others.inner_text() == "1 item not on this order"
    edit(page, {"syrup": 0})
    assert others.inner_text() == "2 items not on this order, including 1 above"
    others.click()
    edit(page, {"cocoa": 24})
    assert others.inner_text().startswith("1 item not on this order")
    assert "1 that you added" in others.inner_text()
    assert_shown_and_downloaded(page, folder, {"syrup": 0, "cocoa": 24})


@pytest.mark.parametrize(
    ("edits", "reason"),
    [({"mug": 13}, "Correct the quantity of mug"), ({"kettle": 0}, "short of the minimum")],
)
def test_a_phone_shows_why_the_download_is_disabled_beside_the_button(page, edits, reason):
    width, height = 360, 640
    page.set_viewport_size({"width": width, "height": height})
    edit(page, edits)
    actions = section(page, KITCHEN).locator(".actions")
    assert actions.locator(".download").is_disabled()
    actions.locator(".download").evaluate("button => button.scrollIntoView({ block: 'end' })")
    area = actions.get_by_text(reason).bounding_box()
    assert 0 <= area["x"] < area["x"] + area["width"] <= width
    assert 0 <= area["y"] < area["y"] + area["height"] <= height
