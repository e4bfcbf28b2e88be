"""Compute the unit price actually paid from a sales line's price, total and discounts."""

from collections.abc import Mapping

import numpy as np

from rqprice.arrays import Array


def per_unit(total: Array, units: Array) -> Array:
    """Return each line's `total` divided by its `units`, or NaN where the units are zero."""
    return total / np.where(units != 0, units, np.nan)


def discount_per_unit(form: str, discount: Array, listed: Array, units: Array) -> Array:
    """Convert each line's `discount` to an amount of money off the unit list price `listed`.

    `form` is "share" (a fraction of the price), "percent", "line" (an amount off the whole line) or
    "unit" (an amount off each unit).
    """
    if form == "share":
        return listed * discount
    if form == "percent":
        return listed * discount / 100
    if form == "line":
        return np.nan_to_num(per_unit(discount, np.abs(units)))
    return discount


def unit_prices(
    figures: Mapping[str, Array], discount_form: str | None, order: Array | None
) -> tuple[Array | None, Array | None]:
    """Return each line's unit price after discounts, and its list price before discounts.

    `figures` holds the parsed columns by role, and `order` each line's order number. The first
    result is None if the file has no prices, and the second if it shows no discounts. If a file has
    both a price and a line total, and no discount to subtract, the total is the amount paid.
    """
    units = figures["units"]
    total = per_unit(figures["revenue"], units) if "revenue" in figures else None
    listed = figures.get("price", total)
    if listed is None:
        return None, None

    paid = listed
    if "discount" in figures and discount_form not in (None, "included"):
        discount = np.abs(np.nan_to_num(figures["discount"]))
        paid = np.round(listed - discount_per_unit(str(discount_form), discount, listed, units), 10)
    elif total is not None and total is not listed:
        paid = np.where(np.isfinite(total), total, listed)
    if "order_discount" in figures and order is not None:
        paid = _less_order_discount(figures["order_discount"], order, units, listed, paid)
    elif "order_discount_percent" in figures:
        paid = np.round(paid * (1 - np.nan_to_num(figures["order_discount_percent"]) / 100), 10)

    if not np.isfinite(paid).any():
        return None, None
    return paid, listed if (paid < listed * (1 - 1e-9)).any() else None


def _less_order_discount(
    discount: Array, order: Array, units: Array, listed: Array, paid: Array
) -> Array:
    """Return the unit prices `paid` after allocating order-level discounts in proportion to value.

    Only the part of an order's `discount` that its lines' own discounts do not explain is
    allocated.
    """
    whole = np.zeros(order.max() + 1)
    np.fmax.at(whole, order, discount)
    given = np.bincount(order, np.nan_to_num((listed - paid) * units))
    value = np.bincount(order, np.nan_to_num(paid * units))
    share = np.nan_to_num((whole - given).clip(0) / value).clip(0, 1)
    return np.round(paid * (1 - share[order]), 10)
