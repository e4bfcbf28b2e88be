"""Recognise a sheet with a row for each date and a column for each item."""

from rqprice.files.headers import plain, stem, words
from rqprice.shop.reading.history.header_words import is_discount, is_promotion, worded_role
from rqprice.shop.reading.history.item_key import PLACES, of_the_sale
from rqprice.shop.reading.history.money_columns import products
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.roles import usual_role
from rqprice.shop.reading.history.sample import Sample, in_doubt

HEADERS = "headers"  # As in `--sku headers`, which says that the items are across the top.
_SUMS = {"total", "totals", "grandtotal", "sum", "all", "allitems", "average", "avg"}
_ASIDES = set("weekday day dow note notes comment comments temperature temp weather".split())


def items_across(sample: Sample, options: HistoryOptions) -> tuple[list[str], list[str]] | None:
    """If the headers are items: those headers, and the columns that apply to all of them.

    There must be a column of dates, none of which repeats, and at least two of numbers. No header
    may speak of an item, units or money. Otherwise the answer is None.
    """
    headers = [header for header in sample.sheet.headers if stem(header) not in _SUMS]
    told = options.named("sku") == [HEADERS] and HEADERS not in map(plain, headers)
    roles = {header: usual_role(header) or worded_role(header) for header in headers}
    named = options.sku or options.units or options.price or options.revenue
    if not told and (named or set(roles.values()) - {None, "date", "year"}):
        return None
    given = {plain(name) for name in (*options.named("date"), *options.named("control"))}
    dates = [h for h in headers if roles[h] in ("date", "year") or sample.holds_dates(h)]
    shared = [
        h
        for h in headers
        if h in dates or plain(h) in given or is_promotion(h) or stem(h) in PLACES
    ]
    others = [h for h in headers if h not in shared and stem(h) not in _ASIDES]
    items = [h for h in others if sample.numbers(h) is not None]
    if told:
        return (items, shared) if items else None
    if len(items) < 2 or not dates or sample.count(shared) < len(sample):
        return None
    if any(h not in items and sample.labels(h) and not of_the_sale(h) for h in others):
        return None  # A column of words may name the items.
    if any(is_discount(h) or "price" in words(h) for h in items) or products(sample, items):
        return None
    if len(items) <= 3 and any(map(sample.holds_fractions, items)):
        why = (
            "cannot tell whether its columns are items, or one item's units and price (then say "
            "--units and --price)"
        )
        raise in_doubt(sample.sheet.name, why, "sku", [HEADERS])
    return items, shared
