"""What a header of a sales history says by its words, where it is not one of the usual ones.

A header has a role if one of its words names the role and the others only qualify it. So "Net
Sales Value" is a line's total, while "Stock Value", with a word that is not listed, has no role.
"""

import re
from functools import lru_cache

from rqprice.files.headers import stem, words

DISCOUNTS = {"discount", "discounts", "disc", "rabatt", "markdown"}
_QUANTITIES = {"qty", "quantity", "units"}
_NOT_SOLD = set(
    """price cost per hand stock returned return returns refunded refund cancelled pack case min
    available""".split()
)
_ANY = "the of in item items product line lineitem order sale sales sold net total"
# For each role, the words that name it and those that may stand beside them. The first role that
# fits is taken.
_VOCABULARY = [
    (role, set(names.split()), set(f"{names} {others}".split()))
    for role, names, others in [
        ("sku", "sku barcode upc ean gtin plu", "item product line variant our id code no number"),
        ("date", "date day week month period", "calendar fiscal business trading sales no number"),
        ("cost", "cost", "item product unit per each average avg price"),
        ("revenue", "revenue value amount amt turnover takings subtotal", f"{_ANY} gross extended"),
        ("price", "price", "item product line unit per each net selling sale sales sold avg"),
        ("units", "sold volume pieces pcs", f"{_ANY} number no count"),
        ("revenue", "total sales", f"{_ANY} gross extended"),
    ]
]
_CODE = re.compile(
    r"(listing|variant|material|product|item|article|part|stock)(id|code|no|nr|num|number|ref)"
)
_PROMOTION = re.compile(
    r"(is|on)?(promo|feat(ure|ured|mainpage)?$|display$|deal$|event|holiday$|coupon$|sale$)"
)
_NOT_A_FLAG = set("price id ids code codes date name".split())
_LATER_DATE = re.compile(r"ship|due|deliver|birth|cancel|void|paid|pay|updat|modif|expir|fulfil")
_PERIOD_END = re.compile(
    r"(for|the|fiscal|sales|date|of)*"
    r"((weeks?|wk|w|period|month)(end|ending|ended|ends|to)|we|wochenende|end(ing)?of(week|period))"
    r"(date|dt|day|on|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)*"
)
_ENDS = {"end", "ending", "ended", "enddate"}
_RELATIVE_TO = set("after before with without w less pre post subtotal".split())


@lru_cache(maxsize=4096)
def worded_role(header: str) -> str | None:
    """The role that a header's words give it, if any."""
    said = set(words(header))
    if _CODE.fullmatch(stem(header)):
        return "sku"
    if counts_units(header):
        return "units"
    if _PERIOD_END.fullmatch(stem(header)):
        return "date"
    fitting = (role for role, names, allowed in _VOCABULARY if said & names and said <= allowed)
    return next(fitting, None)


def counts_units(header: str) -> bool:
    """Whether a header has a word for a quantity, and none that makes it stock or returns."""
    said = set(words(header))
    return bool(_QUANTITIES & said) and not _NOT_SOLD & said


def is_promotion(header: str) -> bool:
    """Whether a header names a flag for promotions or events."""
    return bool(_PROMOTION.match(stem(header))) and not _NOT_A_FLAG & set(words(header))


def is_discount(header: str) -> bool:
    """Whether a header names a discount, and not a price or a total before or after one."""
    said = words(header)
    place = next((i for i, word in enumerate(said) if word in DISCOUNTS), None)
    return place is not None and "price" not in said and _RELATIVE_TO.isdisjoint(said[:place])


def is_later_date(header: str) -> bool:
    """Whether a header dates something that follows a sale, such as its shipping or payment."""
    other_end = _ENDS & set(words(header)) and not ends_period(header)
    return bool(other_end or _LATER_DATE.search(stem(header)))


def ends_period(header: str) -> bool:
    """Whether a header says that its dates are the last days of periods, as "W/E" does."""
    said = set(words(header))
    if _ENDS & said and (said & {"week", "wk", "period", "month"} or said <= {*_ENDS, "date"}):
        return True
    return bool(_PERIOD_END.fullmatch(stem(header))) or stem(header) in ("todate", "dateto")


def dated_by_end(header: str) -> bool | None:
    """Whether a column's dates end their periods or start them. None if its header does not say."""
    starts = {"start", "starting", "beginning", "commencing", "from"} & set(words(header))
    return False if starts or stem(header) in ("wc", "wb") else ends_period(header) or None
