"""Read an order page as a buyer sees it."""

import pandas as pd

KITCHEN, HARBOUR = "Kitchenware Direct", "Harbour Foods"


def section(page, name):
    return page.locator(".supplier", has=page.get_by_role("heading", name=name))


def box(page, sku):
    return page.get_by_label(f"Quantity of {sku}", exact=True)


def line_of(page, sku):
    return page.locator(".line", has=box(page, sku))


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-").replace(" ", "").lstrip("="))


def amount(locator):
    return number(locator.inner_text())


def downloaded(page, supplier):
    with page.expect_download() as download:
        section(page, supplier).locator(".download").press("Enter")
    return pd.read_csv(download.value.path(), encoding="utf-8-sig").set_index("Item")


def cells(table):
    return table.evaluate("table => [...table.rows].map(r => [...r.cells].map(c => c.textContent))")
