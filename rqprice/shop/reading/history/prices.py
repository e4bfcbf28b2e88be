"""What a unit was really sold for, from a line's price, total and discount.

Two witnesses tell what a column means. Arithmetic: price × units, less the discount, is the total.
And steadiness: an item's list price varies less than anything that is worked out from it wrongly.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.headers import stem, words
from rqprice.shop.reading.history.money_columns import CENT, INCLUDED, discount_per_unit
from rqprice.shop.reading.history.roles import DISCOUNT_FORMS, Roles
from rqprice.shop.reading.history.sample import in_doubt, spread_within

LOOKED_AT = 50_000  # Rows.
USUAL_COST = 0.6  # Of the price.
_IN_WORDS = {
    "share": "a share",
    "percent": "a percentage",
    "line": "an amount off the line",
    "unit": "an amount off each unit",
}


@dataclass(frozen=True)
class Lines:
    """A file's figures by role, and each row's item."""

    name: str
    roles: Roles
    item: Array
    figures: dict[str, Array]

    def __getitem__(self, role: str) -> Array:
        return self.figures[role]


def unit_prices(lines: Lines, order: Array | None) -> tuple[Array | None, Array | None]:
    """Each line's price per unit after discounts, and its list price before them.

    The first is None if the file has no prices, and the second if it shows no discounts.
    """
    if not {"price", "revenue"} & set(lines.figures):
        return None, None
    listed, total = _listed(lines, order)
    paid = listed
    if "discount" in lines.figures and np.nan_to_num(lines["discount"]).any():
        paid = _discounted(lines, listed, total)
    elif total is not None and _hides_discounts(listed, total):
        log.info(
            f"{lines.name}: some totals are below price × units, so the totals give the price."
        )
        paid = np.where(np.isfinite(total), total, listed)
    if "order_discount" in lines.figures and order is not None:
        paid = _less_order_discount(lines, order, listed, paid)
    elif "order_discount_percent" in lines.figures:
        paid = np.round(paid * (1 - np.nan_to_num(lines["order_discount_percent"]) / 100), 10)
    if not np.isfinite(paid).any():
        return None, None
    return paid, listed if (paid < listed * (1 - 1e-9)).any() else None


def unit_cost(name: str, cost: Array, price: Array, units: Array) -> Array:
    """A column of costs is per unit or per line, whichever stays nearer to a usual markup."""
    rows = np.flatnonzero((cost > 0) & (price > 0) & (units > 0))
    off = np.log(cost[rows] / (USUAL_COST * price[rows]))
    per_line = off - np.log(units[rows])
    if not rows.size or per_line.std() >= off.std() or (per_line**2).sum() >= (off**2).sum():
        return cost
    log.info(f"{name}: its cost rises with the units sold, so it is divided by them.")
    return _each(cost, units)


def _each(total: Array, units: Array) -> Array:
    return total / np.where(units != 0, units, np.nan)


def _listed(lines: Lines, order: Array | None) -> tuple[Array, Array | None]:
    """The price per unit; and, if the file has a total beside its price, that total per unit."""
    role, units = "price" if "price" in lines.figures else "revenue", lines["units"]
    money, header, head = lines[role], lines.roles.single[role], slice(LOOKED_AT)
    as_price = spread_within(lines.item[head], money[head])
    as_total = spread_within(lines.item[head], _each(money[head], units[head]))
    # One odd line proves nothing, so the units must change within an item several times.
    by_item = np.argsort(lines.item[head], kind="stable")
    changes = (np.diff(units[by_item]) != 0) & (np.diff(lines.item[by_item]) == 0)
    telling = np.count_nonzero(changes) >= 4
    if role == "price" and not (telling and as_total < as_price / 8):
        return money, _each(lines["revenue"], units) if "revenue" in lines.figures else None
    if role == "price":
        log.warning(
            f"{lines.name}: {header!r} rises in step with the units, so it is a line's total."
        )
    elif telling and as_price < as_total / 20 and not lines.roles.named_revenue:
        log.warning(
            f"{lines.name}: {header!r} does not rise with the units, so it is a unit's price."
        )
        return money, None
    elif order is not None and not lines.roles.named_revenue:
        same_order = np.diff(order[head]) == 0
        repeated = (np.diff(money[head]) == 0) & (np.diff(lines.item[head]) != 0)
        if (
            same_order.sum() >= 5
            and (repeated | np.isnan(money[head][1:]))[same_order].mean() > 0.9
        ):
            why = f"{header!r} is a whole order's total, and no column gives a line's price"
            raise in_doubt(lines.name, why, "price", ["none"])
    return _each(money, units), None


def _hides_discounts(listed: Array, total: Array) -> bool:
    ratio = (total / listed)[:LOOKED_AT]
    ratio = ratio[np.isfinite(ratio)]
    return bool(ratio.size and np.mean(ratio > 1.02) < 0.01 < np.mean(ratio < 0.98) < 0.9)


def _discounted(lines: Lines, listed: Array, total: Array | None) -> Array:
    off, header = np.abs(np.nan_to_num(lines["discount"])), lines.roles.single["discount"]
    taken = {f: discount_per_unit(f, off, listed, lines["units"]) for f in DISCOUNT_FORMS}
    rows = np.flatnonzero((off > 0) & (listed > 0))[:LOOKED_AT]
    form = lines.roles.discount_form
    if form == "percent" and off.max() <= 1 and "%" in header and total is None:
        form = None  # Cells such as 10% are shares already.
    if total is not None and not form:
        agrees = {f: np.mean(np.abs(listed - x - total)[rows] < CENT) for f, x in taken.items()}
        form = next((f for f, share in agrees.items() if share > 0.8), None)
    proven = lines.roles.proven_discount
    if not form and proven not in (None, INCLUDED):
        is_line_total = "price" in lines.figures and listed is not lines["price"]
        form = "line" if proven == "unit" and is_line_total else proven
    if not form:
        if proven == INCLUDED or _is_included(lines, listed, off):
            log.info(f"{lines.name}: {header!r} is already taken off the price.")
            return listed
        form = _form(lines, header, off[rows], listed[rows], lines["units"][rows])
    log.info(f"{lines.name}: {header!r} is {_IN_WORDS[form]}, and is taken off the price.")
    return np.round(listed - taken[form], 10)


def _is_included(lines: Lines, listed: Array, off: Array) -> bool:
    """Whether an item's discounted lines already show a lower price than its others."""
    rows = np.flatnonzero((listed > 0) & (lines.item >= 0))[: 10 * LOOKED_AT]
    item, logs, full = lines.item[rows], np.log(listed[rows]), off[rows] == 0
    usual = np.bincount(item, logs * full) / np.bincount(item, full)
    gaps = (logs - usual[item])[~full]
    if (gaps := gaps[np.isfinite(gaps)]).size:
        return bool(np.mean(gaps < -0.015) > 0.75)
    header = lines.roles.single.get("price") or lines.roles.single["revenue"]
    if (said := set(words(header))) & {"net", "actual", "paid", "final", "discounted", "after"}:
        return True
    if "price" in lines.figures or said & {"gross", "before"}:
        return False
    # Shops give round percentages, so see of which total the discount is one.
    total, given = np.abs(lines["revenue"][rows][~full]), off[rows][~full]
    before, after = _is_round(given, total), _is_round(given, total + given)
    if before == after and "subtotal" in stem(header):
        discount = lines.roles.single["discount"]
        why = f"cannot tell whether {header!r} is before {discount!r}, or after it (then say none)"
        form = _form(lines, discount, given, listed[rows][~full], lines["units"][rows][~full])
        raise in_doubt(lines.name, why, "discount", [f"{discount}={form}", "none"])
    return after or not before


def _is_round(discount: Array, total: Array) -> bool:
    """Whether amounts off are, to the cent, multiples of 5% of these totals."""
    nearest = np.round(20 * discount / total) / 20
    return bool(np.mean((nearest > 0) & (np.abs(nearest * total - discount) < CENT)) > 0.9)


def _form(lines: Lines, header: str, off: Array, listed: Array, units: Array) -> str:
    """How a discount is stated, from its header and the values that it takes."""
    said = set(words(header))
    if said & {"%", "pct", "percent", "percentage", "rate"}:
        return "share" if off.max() <= 1 else "percent"
    if off.max(initial=0) <= 1 and not said & {"amount", "amt", "value", "total"}:
        return "share"
    # Shops give a few round percentages, so the right reading has few distinct ones.
    shares = {"line": off / (listed * np.abs(units)), "unit": off / listed, "percent": off / 100}
    if said & {"amount", "amt", "value", "total"} or (lines["discount"] < 0).any():
        del shares["percent"]
    kinds = {f: len(np.unique(x.round(2))) for f, x in shares.items() if np.quantile(x, 0.99) <= 1}
    likely = sorted(kinds, key=kinds.__getitem__)
    rivals = [f for f in likely[1:] if not np.allclose(shares[f], shares[likely[0]])]
    if likely and (not rivals or kinds[likely[0]] < kinds[rivals[0]] or "percent" not in shares):
        return likely[0]
    choices = [*(f"{header}={form}" for form in likely or DISCOUNT_FORMS), "none"]
    why = f"cannot tell whether {header!r} is a percentage or an amount"
    raise in_doubt(lines.name, why, "discount", choices)


def _less_order_discount(lines: Lines, order: Array, listed: Array, paid: Array) -> Array:
    """What the lines' own discounts leave of the order's is shared out by value."""
    value, given = (np.nan_to_num(x * lines["units"]) for x in (paid, listed - paid))
    whole = np.zeros(order.max() + 1)
    np.fmax.at(whole, order, lines["order_discount"])
    share = (whole - np.bincount(order, given)).clip(0) / np.bincount(order, value)
    return np.round(paid * (1 - np.nan_to_num(share).clip(0, 1)[order]), 10)
