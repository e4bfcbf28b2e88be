"""Recognise a till's log that has no quantities, because it writes a row for every unit sold."""

from rqprice.files.headers import words
from rqprice.shop.reading.history.header_words import is_discount, is_promotion, worded_role
from rqprice.shop.reading.history.item_key import PLACES, of_the_sale
from rqprice.shop.reading.history.sample import Sample, spread_within

STEADY = 0.02  # The spread of an item's log prices, above which some may be for several units.
_LABELS = set("id no nr number code".split())
_NO_QUANTITY = PLACES | set("hour minute month year table tax vat tip".split())
_COUNTS = set("count size items amount".split())


def may_be_units(header: str) -> bool:
    """Whether a column of numbers could count units, and is not a receipt's number or the like."""
    said = words(header)
    if worded_role(header) in ("sku", "date", "price", "revenue", "cost"):
        return False
    if _COUNTS & set(said):
        return not is_discount(header)
    numbered = said == ["id"] or (len(said) > 1 and said[-1] in _LABELS)
    return not (numbered or of_the_sale(header) or is_promotion(header) or _NO_QUANTITY & set(said))


def has_row_per_unit(sample: Sample, taken: dict[str, str], free: list[str]) -> bool:
    """Whether each row is one unit, in a file with no column for units.

    No unused column may be a quantity. The rows must be single sales, with receipts or with an
    item several times on a day. Any amount must be steady, as one unit's price is.
    """
    numeric = [header for header in free if sample.numbers(header) is not None]
    named = [taken[role] for role in ("sku", "name", "description") if role in taken]
    key = named[:1] or [h for h in free if not of_the_sale(h) and sample.holds_names(h)]
    if "date" not in taken or not key or any(map(may_be_units, numeric)):
        return False
    receipts = "order" in taken or any({"transaction", "receipt"} & set(words(h)) for h in free)
    stamps = [taken["date"], *(header for header in free if "time" in words(header))]
    timed = len({x.partition(":")[2] for h in stamps for x in sample.labels(h)}) > 2
    if not (receipts or timed or sample.count([*key, taken["date"]]) < 0.9 * len(sample)):
        return False
    money = [taken[role] for role in ("price", "revenue") if role in taken]
    money += [header for header in numeric if worded_role(header) in ("price", "revenue")]
    return all(_is_one_price(sample, key, header) for header in money)


def _is_one_price(sample: Sample, key: list[str], header: str) -> bool:
    """Whether amounts repeat within each item as its price would, and are not a count of 1."""
    if (values := sample.numbers(header)) is None:
        return True
    repeats = sample.count([*key, header]) <= max(len(sample) / 4, sample.count(key))
    steady = spread_within(sample.groups(key), values) < STEADY
    return bool(repeats and steady and (values == 1).mean() < 0.5)
