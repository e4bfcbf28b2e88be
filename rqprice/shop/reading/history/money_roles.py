"""Which columns of a sales history are its price, its line's total, its discount and its cost."""

from rqprice.errors import log
from rqprice.files.headers import words
from rqprice.shop.reading.history.header_words import is_discount, is_promotion
from rqprice.shop.reading.history.money_columns import (
    NOT_CHARGED,
    agreement,
    confirmed_prices,
    covers_more,
    is_before_discount,
    is_total,
    products,
    proven_discount,
)
from rqprice.shop.reading.history.role_draft import RoleDraft
from rqprice.shop.reading.history.sample import Sample, in_doubt


def _settle_discount(draft: RoleDraft) -> None:
    """Of a share and an amount, either will do; but one that is always 0 says nothing."""
    sample = draft.sample
    discounts = [
        h
        for h in draft.free()
        if is_discount(h) and sample.numbers(h) is not None and not _is_flag(sample, h)
    ]
    given = [h for h in discounts if (x := sample.numbers(h)) is not None and (abs(x) > 0).any()]
    if discounts:
        draft.found.setdefault("discount", (given or discounts)[:1])


def _is_flag(sample: Sample, header: str) -> bool:
    return set(sample.labels(header)) == {"0", "1"}


def discount_evidence(draft: RoleDraft) -> str | None:
    """The discount's form, or that the price includes it, where another column shows which."""
    if not draft.one("discount"):
        return None
    totals = draft.found.get("revenue", []) if draft.one("price") else []
    return proven_discount(draft.sample, draft.taken(), [*totals, *draft.numeric()])


def settle_money(draft: RoleDraft, named: bool) -> None:
    """Settle the discount, price, total and cost. Those `named` by a user or an export stand."""
    _settle_discount(draft)
    found = draft.found
    if found.get("price") == found.get("revenue") == []:
        return
    if not draft.one("price"):
        _find_price(draft)
    if named:
        return
    _confirm_price(draft)
    if not draft.one("cost") and len(costs := draft.worded("cost")) == 1:
        found["cost"] = [h for h in costs if draft.sample.numbers(h) is not None]


def _find_price(draft: RoleDraft) -> None:
    """Find a price, or else a line's total, where no header is a usual one for a price."""
    sample, found = draft.sample, draft.found
    numeric = [h for h in draft.numeric() if not is_discount(h) or _is_flag(draft.sample, h)]
    units, total = found.get("units", []), found.get("revenue", [])
    triples = products(sample, [*units, *total, *numeric])
    prices = [b for a, b, c in triples if [a] == units and (not total or [c] == total)]
    charged = [h for h in numeric if not NOT_CHARGED & set(words(h))]
    priced = [h for h in charged if {"price", "rate"} & set(words(h))]
    prices = [h for h in dict.fromkeys(prices) if not NOT_CHARGED & set(words(h))]
    if not (prices or total) and units:  # The units may be weights, and not whole.
        prices = list(confirmed_prices(sample, units[0], numeric))
    totals = [h for h in numeric if is_total(h)]
    if "price" not in found and len(chosen := prices or ([] if total else priced)) == 1:
        found["price"] = chosen
    elif "revenue" not in found and len(totals) == 1 and not (prices or priced):
        found["revenue"] = totals
    elif not total:
        fractional = [h for h in numeric if sample.holds_fractions(h) and not is_promotion(h)]
        if likely := list(dict.fromkeys([*prices, *priced, *fractional, *totals])):
            why = "cannot tell which column is the price (for a line's total, use --revenue)"
            raise in_doubt(sample.sheet.name, why, "price", [*likely, "none"])


def _confirm_price(draft: RoleDraft) -> None:
    """Prefer a price that the units multiply into a line's total to one that they do not."""
    sample, found = draft.sample, draft.found
    units, price, total = map(draft.one, ("units", "price", "revenue"))
    if not (units and (total or any(map(is_total, draft.free())))):
        return
    others = [*filter(None, [total]), *draft.numeric()]
    if price:
        agreeing = [h for h in others if is_total(h) and agreement(sample, units, price, h) > 0.1]
        if len(agreeing) == 1:
            found.setdefault("revenue", agreeing)
        if agreeing or discount_evidence(draft):
            return
    confirmed = confirmed_prices(sample, units, others)
    if price:
        confirmed = {
            h: x for h, x in confirmed.items() if not is_before_discount(sample, h, x, price)
        }
    elif total:  # It stands, unless it is that of a whole order.
        confirmed = {h: x for h, x in confirmed.items() if covers_more(sample, total, x)}
    if len(confirmed) > 1:
        why = "several columns give a line's total when multiplied by the units"
        raise in_doubt(sample.sheet.name, why, "price", [*confirmed, *filter(None, [price])])
    for better, line in confirmed.items():
        found["price"], found["revenue"] = [better], [line]
        if price:
            log.warning(
                f"{sample.sheet.name}: the price is {better!r} and not {price!r}, since "
                f"{units!r} × {better!r} = {line!r}. --price chooses another."
            )
