"""What arithmetic between a file's columns shows about its prices, totals and discounts.

Headers can mislead: a "Unit Price" may be that of one tablet where packs are sold, and a
"Subtotal" may come before or after the discount. Columns that multiply or subtract to give another
column cannot.
"""

from itertools import permutations

import numpy as np

from rqprice.arrays import Array
from rqprice.files.headers import stem, words
from rqprice.shop.reading.exports import usual
from rqprice.shop.reading.history.header_words import is_discount, worded_role
from rqprice.shop.reading.history.sample import Sample

INCLUDED = "included"  # In place of a discount's form: the price already shows it.
NOT_CHARGED = set("cost compare list original purchase competitor shipping tax min max".split())
CENT = 0.011  # The most that rounding can put a unit's price out by.
ROWS = 2000
_NOT_TAKINGS = set("cost cogs profit margin tax vat gst shipping weight fee commission".split())
_BEFORE_OR_TAXED = set("regular full was normal rrp msrp gross inc incl including".split())


def products(sample: Sample, headers: list[str]) -> list[tuple[str, ...]]:
    """The columns a, b and c for which a × b = c, where a holds whole numbers."""
    columns = {h: x for h in headers if (x := sample.numbers(h)) is not None}
    columns = {h: x[:500] for h, x in list(columns.items())[:15] if (x > 1).any()}
    return [
        names
        for names in permutations(columns, 3)
        for a, b, c in [[columns[name] for name in names]]
        if not (a % 1 > 0).any() and np.mean(np.abs(a * b - c) <= CENT * a) > 0.6
    ]


def is_total(header: str) -> bool:
    """Whether a header may name what a line came to."""
    return stem(header) in usual()["revenue"] or worded_role(header) == "revenue"


def agreement(sample: Sample, units: str, price: str, total: str) -> float:
    """The share of rows on which units × price = total. Lines of one unit prove nothing."""
    count, each, whole = (_head(sample, header) for header in (units, price, total))
    telling = (count > 0) & (count != 1) & (each > 0) & (whole > 0)
    agrees = np.abs(count * each - whole) <= CENT * np.maximum(count, 1)
    return float(agrees[telling].mean()) if telling.sum() >= 3 else 0.0


def confirmed_prices(sample: Sample, units: str, headers: list[str]) -> dict[str, str]:
    """The columns that give a line's total when multiplied by the units, each with that total.

    Of columns that hold the same figures, only the first is listed.
    """
    totals = [h for h in headers if is_total(h)]
    ruled_out = NOT_CHARGED | _NOT_TAKINGS | _BEFORE_OR_TAXED
    confirmed: dict[str, str] = {}
    for price in (h for h in headers if ruled_out.isdisjoint(words(h)) and not is_discount(h)):
        total = next((h for h in totals if agreement(sample, units, price, h) > 0.8), None)
        if total and not any(_same(sample, price, other) for other in confirmed):
            confirmed[price] = total
    return confirmed


def covers_more(sample: Sample, total: str, line: str) -> bool:
    """Whether one total is often further above another than tax could put it, as an order's is."""
    return bool(np.mean(_head(sample, total) > 1.3 * _head(sample, line)) > 0.2)


def is_before_discount(sample: Sample, listed: str, total: str, price: str) -> bool:
    """Whether a gross total rests on a price that is above another by no more than a discount."""
    ratio = _head(sample, listed) / _head(sample, price)
    gross = {"gross", "subtotal"} & {*words(total), stem(total)}
    return bool(gross and np.mean((ratio >= 1) & (ratio < 2)) > 0.5)


def discount_per_unit(form: str, discount: Array, listed: Array, units: Array) -> Array:
    """What a discount in one of its four forms takes off a unit's list price."""
    if form in ("share", "percent"):
        return listed * discount / (100 if form == "percent" else 1)
    if form == "line":
        return np.nan_to_num(discount / np.where(units != 0, np.abs(units), np.nan))
    return discount


def proven_discount(sample: Sample, taken: dict[str, str], others: list[str]) -> str | None:
    """How the discount bears on the price, where another column shows it.

    A column that is the price less the discount gives the discount's form. One from which the
    discount leads to the price gives `INCLUDED`. With neither or both, the answer is None.
    `taken` has the headers by role.
    """
    if "discount" not in taken or not (money := taken.get("price") or taken.get("revenue")):
        return None
    off = np.abs(_head(sample, taken["discount"]))
    units = _head(sample, taken["units"]) if "units" in taken else np.ones(len(off))
    listed = _head(sample, money) / (1 if "price" in taken else units)
    if (rows := (off > 0) & (listed > 0) & (units > 0)).sum() < 3:
        return None
    off, units, listed = off[rows], units[rows], listed[rows]

    def leads(form: str, before: Array, after: Array) -> bool:
        paid = before - discount_per_unit(form, off, before, units)
        return bool(np.mean((np.abs(paid - after) < CENT) & (before - after > CENT)) > 0.8)

    figures = [_head(sample, h)[rows] for h in others if _NOT_TAKINGS.isdisjoint(words(h))]
    figures += [each / units for each in figures]
    forms = ("share", "percent", *(("unit", "line") if "price" in taken else ("line", "unit")))
    form = next((form for form in forms if any(leads(form, listed, x) for x in figures)), None)
    included = any(leads(form, x, listed) for form in forms for x in figures)
    return None if form and included else INCLUDED if included else form


def _head(sample: Sample, header: str) -> Array:
    """A column's first numbers, all NaN if it holds none."""
    values = sample.numbers(header)
    return (np.full(len(sample), np.nan) if values is None else values)[:ROWS]


def _same(sample: Sample, first: str, second: str) -> bool:
    return np.allclose(_head(sample, first), _head(sample, second), equal_nan=True)
