import pandas as pd
import pytest

from tests.witness import HOSTILE, ROOT

pytestmark = pytest.mark.browser


@pytest.fixture
def page(cli, open_offline):
    names = {"oat-milk": HOSTILE[0], "scale": HOSTILE[1]}
    for name in ("costs", "sales"):
        pd.read_csv(ROOT / f"examples/{name}.csv").replace(names).to_csv(f"{name}.csv", index=False)
    cli("plan", "costs.csv", "--sales", "sales.csv", "-o", "plan.csv", "--report", "plan.html")
    return open_offline("plan.html")


def column(page, number):
    return page.locator(f"#act tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_it_opens_with_the_gain_and_explains_the_leading_item(page):
    plan = pd.read_csv("plan.csv")
    top = plan.loc[plan["gain_over_current"].idxmax()]
    for total in plan[["gain_over_current", "gain_low", "gain_high"]].sum():
        assert f"{total:,.2f}" in page.inner_text("header")
    rule = (
        f"At {top.price:.2f}, order {top.order_quantity:,} when stock plus open orders is "
        f"{top.reorder_point:,} or fewer"
    )
    assert rule in page.inner_text("article")
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 12
    assert "sales.csv" in page.inner_text("footer")


def test_names_stay_text(page):
    assert HOSTILE[0] in column(page, 1)
    assert HOSTILE[1] in page.inner_text("#look")


def test_the_table_sorts_and_filters(page):
    for descending in (False, True):
        page.click("#act th:nth-child(5)")
        orders = [float(text.replace(",", "")) for text in column(page, 5)]
        assert orders == sorted(orders, reverse=descending)
    page.fill("input[data-table=act]", "COFFEE")
    assert sorted(column(page, 1)) == ["coffee-1kg", "coffee-250g"]


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_nothing_runs_off_the_page(page, width, media):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
