"""Which columns of the sales are the price, the line's total, the discount and the cost.

Headers can mislead: a "Unit Price" may be that of one tablet where packs are sold, and a "Subtotal"
may come before or after the discount. Two witnesses cannot. Arithmetic: price × units, less the
discount, is the total. And steadiness: an item's price varies less than anything that is worked
out from it wrongly.
"""

from itertools import permutations

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.sample import Sample, spread_within
from rqprice.shop.reading.guessing.vocabulary import RANK_STEP, TELLING_WORD, hints_at
from rqprice.shop.reading.history.prices import discount_per_unit, per_unit

CENT = 0.011  # The most that rounding can put a unit's price out by.
MOST_TAX = 1.3  # A total may differ from price × units by a common factor of up to this.
ARITHMETIC = 5.5  # The score of a price that multiplies into a total: more than any header's.
USUAL_COST = 0.6  # Of the price.
FORMS = ("share", "percent", "unit", "line")


def products(sample: Sample, headers: list[str]) -> list[tuple[str, str, str]]:
    """The columns a, b and c for which a × b = c, where a holds whole numbers."""
    numeric = [header for header in headers if sample.holds_numbers(header)][:15]
    columns = {header: sample.numbers(header)[:500] for header in numeric}
    found = []
    for names in permutations([x for x in columns if (columns[x] > 1).any()], 3):
        a, b, c = (columns[name] for name in names)
        if not (a % 1 > 0).any() and np.mean(np.abs(a * b - c) <= CENT * a) > 0.6:
            found.append(names)
    return found


def guess_money(guess: Guess) -> None:
    """Settle the roles that hold money."""
    sample, description = guess.sample, guess.description
    units = sample.numbers(x) if (x := guess.header("units")) else np.ones(len(sample))
    item = sample.groups(description.headers("sku"))
    total_is_stated = not guess.is_open("revenue")

    _guess_discount(guess)
    guess.assign(["price", "revenue", "cost"], {} if guess.export else _arithmetic(guess, units))
    witnesses = [*description.headers("revenue"), *guess.free]

    if not description.complete:
        _tell_price_from_total(guess, item, units, total_is_stated)
        _guess_cost_per_line(guess, units)
    if guess.is_open("price") and not guess.header("revenue"):
        likely = [x for x in guess.free if sample.holds_fractions(x)]
        if likely:
            why = "cannot tell which column is the price; a line's total goes under revenue"
            guess.ask_for_column("price", why, [*likely, "none"])
    if guess.export and description.discount_form is None:
        description.discount_form = guess.export.discount_form
    if guess.header("discount") and description.discount_form is None and _price_header(guess):
        description.discount_form = _discount_form(guess, item, units, witnesses)
    if guess.header("price") and guess.header("revenue") and not description.complete:
        _keep_total_only_if_it_shows_discounts(guess, units)


def _guess_discount(guess: Guess) -> None:
    """Of two discounts, one that is always 0 says nothing; and one of 0 and 1 is only a flag."""
    evidence = {}
    for claim in guess.claims(["discount"]):
        if set(guess.sample.labels(claim.header)) == {"0", "1"}:
            evidence["discount", claim.header] = Evidence(-claim.score, "")
        elif np.any(np.abs(guess.sample.numbers(claim.header)) > 0):
            evidence["discount", claim.header] = Evidence(RANK_STEP, claim.reason)
    guess.assign(["discount"], evidence)


def _price_header(guess: Guess) -> str | None:
    return guess.header("price") or guess.header("revenue")


def _listed(guess: Guess, units: Array) -> Array:
    """Each line's price per unit, before any discount is taken off."""
    money = guess.sample.numbers(str(_price_header(guess)))
    return money if guess.header("price") else per_unit(money, units)


def _arithmetic(guess: Guess, units: Array) -> dict[tuple[str, str], Evidence]:
    """Evidence for each price that the units multiply into a total, and for that total."""
    sample = guess.sample
    price_role = guess.role("price")
    headed = {x.header: x for x in guess.claims(["price"])}
    totals = [*guess.description.headers("revenue"), *(x.header for x in guess.claims(["revenue"]))]
    if not guess.is_open("price") or (headed and not totals):
        return {}
    numeric = [header for header in guess.free if sample.holds_numbers(header)][:30]
    prices = [
        x
        for x in numeric
        if x in headed or not (price_role.rules_out(x) or hints_at("not_takings", x))
    ]
    evidence = {}
    for price in prices:
        for total in totals or numeric:
            each, whole = sample.numbers(price), sample.numbers(total)
            telling = (units > 0) & (units != 1) & (each > 0) & (whole > 0)
            agrees = (np.abs(units * each - whole) <= CENT * np.maximum(units, 1))[telling]
            # A usual header needs only some rows to agree, since the others may be discounted.
            usual = price in headed and headed[price].score > TELLING_WORD
            if len(agrees) < 3 or agrees.mean() <= (0.1 if usual else 0.8):
                continue
            before = any(hints_at("before_discount", header) for header in (price, total))
            reason = f"{guess.header('units')!r} × {price!r} = {total!r}"
            evidence["price", price] = Evidence(1.0 if before and not usual else ARITHMETIC, reason)
            evidence["revenue", total] = Evidence(TELLING_WORD, reason)
            break
    return evidence


def _tell_price_from_total(guess: Guess, item: Array, units: Array, total_is_stated: bool) -> None:
    """A price that rises in step with the units is a total; a total that does not is a price."""
    description = guess.description
    header = _price_header(guess)
    if header is None:
        return
    money = guess.sample.numbers(header)
    as_price, as_total = spread_within(item, money), spread_within(item, per_unit(money, units))
    # One odd line proves nothing, so the units must change within an item several times.
    by_item = np.argsort(item, kind="stable")
    changes = np.count_nonzero((np.diff(units[by_item]) != 0) & (np.diff(item[by_item]) == 0))
    if guess.header("price"):
        if changes >= 4 and as_total < as_price / 8:
            description.give("price")
            description.give("revenue", header, reason="it rises in step with the units")
    elif total_is_stated:
        return
    elif changes >= 4 and as_price < as_total / 20:
        description.give("revenue")
        description.give("price", header, reason="it does not rise with the units")
    elif order := guess.header("order"):
        same_order = (np.diff(guess.sample.groups([order])) == 0) & (units[1:] > 0)
        repeated = ((np.diff(money) == 0) & (np.diff(item) != 0)) | np.isnan(money[1:])
        if same_order.sum() >= 5 and repeated[same_order].mean() > 0.9:
            description.give("revenue")
            why = f"{header!r} is a whole order's total, and no column gives a line's price"
            guess.ask_for_column("price", why, ["none"])


def _guess_cost_per_line(guess: Guess, units: Array) -> None:
    """A column of costs is per unit or per line, whichever stays nearer to a usual markup."""
    if not (header := guess.header("cost")) or not _price_header(guess):
        return
    cost = guess.sample.numbers(header)
    price = _listed(guess, units)
    rows = (cost > 0) & (price > 0) & (units > 0)
    as_unit = np.log(cost[rows] / (USUAL_COST * price[rows]))
    as_line = as_unit - np.log(units[rows])
    if rows.any() and as_line.std() < as_unit.std() and (as_line**2).sum() < (as_unit**2).sum():
        del guess.description.columns["cost"]
        guess.description.give("line_cost", header, reason="it rises with the units sold")


def _keep_total_only_if_it_shows_discounts(guess: Guess, units: Array) -> None:
    """Beside a price, a total is of use if some lines, but not all, came to less than it."""
    total = guess.sample.numbers(str(guess.header("revenue")))
    ratio = per_unit(total, units) / _listed(guess, units)
    ratio = ratio[np.isfinite(ratio)]
    discounted = guess.description.discount_form is not None and guess.header("discount")
    if not discounted and ratio.size and np.mean(ratio > 1.02) < 0.01 < np.mean(ratio < 0.98) < 0.9:
        guess.description.reasons["revenue"] = "some totals are below price × units, as was paid"
    else:
        del guess.description.columns["revenue"]


def _discount_form(guess: Guess, item: Array, units: Array, witnesses: list[str]) -> str | None:
    """How the discount is stated, or that the price includes it. The first clear test decides."""
    sample = guess.sample
    header = str(guess.header("discount"))
    listed = _listed(guess, units)
    off = np.abs(np.nan_to_num(sample.numbers(header)))
    rows = (off > 0) & (listed > 0) & (units > 0)
    if not rows.any():  # Only a later row could have one.
        return "percent" if hints_at("percent", header) else "line"

    figures = []
    for other in witnesses:
        if other != _price_header(guess) and not hints_at("not_takings", other):
            figures.append(per_unit(sample.numbers(other), units)[rows])
            if not guess.role("revenue").score(other):  # It may be a unit's, and not a line's.
                figures.append(sample.numbers(other)[rows])
    figures = [each for each in figures if np.isfinite(each).any()]
    forms = FORMS if guess.header("price") else ("share", "percent", "line", "unit")
    if proven := _proven_form(forms, off[rows], listed[rows], units[rows], figures):
        guess.description.reasons["discount_form"] = "another column bears it out"
        return proven

    included = _is_included(guess, item, listed, off, rows)
    if included is None:
        why = f"cannot tell whether {_price_header(guess)!r} is before {header!r}, or after it"
        likely = ["line", "included"]
    else:
        why = f"cannot tell whether {header!r} is a percentage or an amount"
        likely = (
            ["included"] if included else _likely_forms(guess, off[rows], listed[rows], units[rows])
        )
    if len(likely) == 1:
        return likely[0]
    guess.ask("discount_form", why, likely or FORMS, f"--discount '{header}=FORM'")
    return None


def _likely_forms(guess: Guess, off: Array, listed: Array, units: Array) -> list[str]:
    """The forms that a discount's header and its values allow."""
    header = str(guess.header("discount"))
    is_amount = hints_at("amount", header)
    if hints_at("percent", header) or (off.max() <= 1 and not is_amount):
        return ["share" if off.max() <= 1 else "percent"]
    shares = {"line": off / (listed * units), "unit": off / listed}
    if not (is_amount or (guess.sample.numbers(header) < 0).any()):
        shares["percent"] = off / 100
    # Shops give a few round percentages, so the right reading has few distinct ones.
    kinds = {
        form: len(np.unique(x.round(2))) for form, x in shares.items() if np.mean(x > 1) <= 0.01
    }
    fewest = [form for form in kinds if kinds[form] == min(kinds.values())]
    differ = any(not np.allclose(shares[form], shares[fewest[0]]) for form in fewest)
    return fewest if differ and "percent" in shares else fewest[:1]


def _proven_form(
    forms: tuple[str, ...], off: Array, listed: Array, units: Array, figures: list[Array]
) -> str | None:
    """The form under which another column is the price less the discount, or "included" if the
    price is another column less the discount. That column may differ by tax.
    """

    def leads(form: str, before: Array, after: Array, taxed: bool) -> bool:
        paid = before - discount_per_unit(form, off, before, units)
        tax = np.median(after / paid) if taxed else 1.0
        agrees = (np.abs(paid * tax - after) < CENT) & (before - paid > CENT)
        varies = not taxed or np.ptp(paid / before) > 0.02  # Or any form would fit some tax.
        return bool(agrees.mean() > 0.8 and varies and 1 / MOST_TAX < tax < MOST_TAX)

    included = any(leads(form, x, listed, False) for form in forms for x in figures)
    for taxed in (False, True):
        for form in forms:
            if any(leads(form, listed, x, taxed) for x in figures):
                return None if included else form
    return "included" if included else None


def _is_included(guess: Guess, item: Array, listed: Array, off: Array, rows: Array) -> bool | None:
    """Whether the price of the discounted `rows` is already lower by their discount."""
    full = (off == 0) & (listed > 0)
    usual = np.bincount(item, np.log(np.where(full, listed, 1))) / np.bincount(item, full)
    gaps = np.log(listed[rows]) - usual[item[rows]]
    if (gaps := gaps[np.isfinite(gaps)]).size:
        return bool(np.mean(gaps < -0.015) > 0.75)
    header = str(_price_header(guess))
    if hints_at("after_discount", header):
        return True
    is_subtotal = "subtotal" in header.lower().replace(" ", "")
    if guess.header("price") or (hints_at("before_discount", header) and not is_subtotal):
        return False
    # Shops give round percentages, so see of which total the discount is one.
    total = guess.sample.numbers(header)[rows]
    before, after = _is_round(off[rows], total), _is_round(off[rows], total + off[rows])
    return None if before == after and is_subtotal else after or not before


def _is_round(discount: Array, total: Array) -> bool:
    """Whether amounts off are, to the cent, multiples of 5% of these totals."""
    nearest = np.round(20 * discount / total) / 20
    return bool(np.mean((nearest > 0) & (np.abs(nearest * total - discount) < CENT)) > 0.9)
