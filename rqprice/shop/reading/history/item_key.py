"""Which columns name the item, where none has a usual header for its code."""

import numpy as np

from rqprice.arrays import Array
from rqprice.files.headers import words
from rqprice.shop.reading.history.sample import Sample, in_doubt, spread_within

PLACES = set("store location warehouse branch site outlet shop".split())
_VARIANTS = set("size colour color variant variation flavour flavor brand model style".split())
# Words for what belongs to the sale, and not to the item.
_OF_THE_SALE = set(
    """order invoice receipt transaction ticket basket customer client buyer member account email
    phone cashier clerk employee staff server operator salesperson salesman rep user till register
    terminal device payment tender card status currency uom note notes comment memo time weekday day
    coupon discount promo promotion shipping ship billing address kunde""".split()
)


def of_the_sale(header: str) -> bool:
    """Whether a header speaks of the order, the customer or the till."""
    return bool(_OF_THE_SALE & set(words(header))) and not {"item", "product"} & set(words(header))


def item_key(sample: Sample, free: list[str], name: str | None, date: str | None) -> list[str]:
    """The columns of words that tell items apart. `name` is one whose header says that it does."""
    size = len(sample)
    worded = [h for h in free if h == name or (not of_the_sale(h) and sample.holds_names(h))]
    # Where nearly every row has its own value, that is a reference number.
    worded = [h for h in worded if h == name or size < 12 or sample.count([h]) < 0.9 * size]
    if not date or len(worded) < 2:
        return worded

    items, dates = sample.count(worded), sample.count([date])
    if (
        sample.count([*worded, date]) > 0.98 * size
        and size > items * dates / 2
        and _repeats(sample, date)
    ):
        return worded  # A table, with a row for each of them in each period.
    sure = [h for h in worded if h == name or (PLACES | _VARIANTS) & set(words(h))]
    unsure = [h for h in worded if h not in sure]
    if name:
        return [h for h in worded if h in sure or sample.count([*sure, h]) == sample.count(sure)]
    if any(sample.count([*sure, h]) == items for h in unsure or sure) and (
        len(unsure) < 2 or max(sample.count([h]) for h in unsure) == sample.count(unsure)
    ):
        return worded
    likely = sorted(worded, key=lambda header: -sample.count([header]))
    raise in_doubt(sample.sheet.name, "cannot tell which columns name the item", "sku", likely)


def refuse_merged_items(
    sample: Sample, free: list[str], key: list[str], date: str | None, price: Array | None
) -> None:
    """Stop if an unused column of whole numbers splits the items as a code would."""
    size, items = len(sample), sample.count(key)
    likely = []
    for header in free:
        values = sample.numbers(header)
        if values is None or of_the_sale(header) or PLACES & set(words(header)):
            continue
        parts = sample.count([*key, header])
        if (values % 1 != 0).any() or values.min() < 1 or not items < parts <= size / 3:
            continue
        splits = date and sample.count([*key, date]) < 0.7 * size <= 0.7 * sample.count(
            [*key, header, date]
        )
        before, after = (
            spread_within(sample.groups(each), np.ones(size) if price is None else price)
            for each in (key, [*key, header])
        )
        if splits or (after < before / 5 and before > 0.01):
            likely.append(header)
    if likely:
        why = f"{likely[0]!r} looks like an item's code, without which items would be merged"
        raise in_doubt(sample.sheet.name, why, "sku", [*likely, *key, "none"])


def is_retitled(sample: Sample, code: str, name: str, date: str | None) -> bool:
    """Whether some code has several names one after another, and not side by side as variants."""
    codes, pairs = sample.groups([code]), sample.groups([code, name])
    changes = np.count_nonzero(np.diff(pairs[np.argsort(codes, kind="stable")]))
    apart = not date or sample.count([code, date]) == sample.count([code, name, date])
    return bool(codes.max() < pairs.max() == changes and apart)


def _repeats(sample: Sample, date: str) -> bool:
    return sample.count([date]) < 0.7 * len(sample)
