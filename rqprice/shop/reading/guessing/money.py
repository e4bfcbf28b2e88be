"""Infer which columns of a sales file hold the unit price, line total, discount and cost.

Headers can mislead: a "Unit Price" may be the price of one tablet where packs are sold, and a
"Subtotal" may come before or after the discount. Two tests on the data are more reliable. The first
is arithmetic: price × units, less the discount, equals the line total. The second is stability: an
item's true unit price has a lower within-item variance than a wrongly derived one.
"""

from itertools import permutations

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.sample import Sample, log_variance_within
from rqprice.shop.reading.guessing.vocabulary import KEYWORD_SCORE, RANK_STEP, hints_at
from rqprice.shop.reading.history.prices import discount_per_unit, per_unit

CENT = 0.011  # Tolerance for the rounding of a unit price.
MAX_TAX_FACTOR = 1.3  # A total may differ from price × units by a common factor of up to this.
# Score of a column that satisfies units × price = total. Exceeds any header score.
ARITHMETIC = 5.5
TYPICAL_COST_RATIO = 0.6  # Typical unit cost as a share of the price.
FORMS = ("share", "percent", "unit", "line")


def products(sample: Sample, headers: list[str]) -> list[tuple[str, str, str]]:
    """Return the header triples (a, b, c) for which a × b = c and column a holds whole numbers.

    These are candidates for (units, price, line total). The equation must hold, up to rounding, on
    over 60% of the first 500 rows. Only the first 15 numeric columns are tried.
    """
    numeric = [header for header in headers if sample.holds_numbers(header)][:15]
    columns = {header: sample.numbers(header)[:500] for header in numeric}
    found = []
    for names in permutations([x for x in columns if (columns[x] > 1).any()], 3):
        a, b, c = (columns[name] for name in names)
        if not (a % 1 > 0).any() and np.mean(np.abs(a * b - c) <= CENT * a) > 0.6:
            found.append(names)
    return found


def guess_money(guess: Guess) -> None:
    """Assign a sales file's price, revenue, discount and cost columns, and the discount's form.

    Updates `guess.description` in place. The form says how the discount applies: as a fraction, a
    percentage, an amount per unit or per line, or already deducted from the price.
    """
    sample, description = guess.sample, guess.description
    units = sample.numbers(x) if (x := guess.header("units")) else np.ones(len(sample))
    item = sample.groups(description.headers("sku"))
    total_is_stated = not guess.is_open("revenue")

    _guess_discount(guess)
    guess.assign(
        ["price", "revenue", "cost"], {} if guess.export else _arithmetic_evidence(guess, units)
    )
    other_headers = [*description.headers("revenue"), *guess.free]

    if not description.complete:
        _tell_price_from_total(guess, item, units, total_is_stated)
        _guess_cost_per_line(guess, units)
    if guess.is_open("price") and not guess.header("revenue"):
        likely = [x for x in guess.free if sample.holds_fractions(x)]
        if likely:
            why = (
                "cannot tell which column is the price of one unit; choose it, or, if the file "
                "gives only each line's total, name that column as revenue"
            )
            guess.ask_for_column("price", why, [*likely, "none"])
    if guess.export and description.discount_form is None:
        description.discount_form = guess.export.discount_form
    if guess.header("discount") and description.discount_form is None and _price_header(guess):
        description.discount_form = _discount_form(guess, item, units, other_headers)
    if guess.header("price") and guess.header("revenue") and not description.complete:
        _keep_total_only_if_it_shows_discounts(guess, units)


def _guess_discount(guess: Guess) -> None:
    """Assign the discount column, preferring one with non-zero values and rejecting 0/1 flags."""
    evidence = {}
    for claim in guess.claims(["discount"]):
        if set(guess.sample.labels(claim.header)) == {"0", "1"}:
            evidence["discount", claim.header] = Evidence(-claim.score, "")
        elif np.any(np.abs(guess.sample.numbers(claim.header)) > 0):
            evidence["discount", claim.header] = Evidence(RANK_STEP, claim.reason)
    guess.assign(["discount"], evidence)


def _price_header(guess: Guess) -> str | None:
    """Return the header of the price column, or else of the line total column, or else None."""
    return guess.header("price") or guess.header("revenue")


def _stated_unit_prices(guess: Guess, units: Array) -> Array:
    """Return each sampled row's unit price as stated, without subtracting the discount column."""
    money = guess.sample.numbers(str(_price_header(guess)))
    return money if guess.header("price") else per_unit(money, units)


def _arithmetic_evidence(guess: Guess, units: Array) -> dict[tuple[str, str], Evidence]:
    """Return evidence for the price and revenue columns that satisfy units × price = line total."""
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
        if x in headed or not (price_role.rules_out(x) or hints_at("not_revenue", x))
    ]
    evidence = {}
    for price in prices:
        for total in totals or numeric:
            each, whole = sample.numbers(price), sample.numbers(total)
            informative = (units > 0) & (units != 1) & (each > 0) & (whole > 0)
            agrees = (np.abs(units * each - whole) <= CENT * np.maximum(units, 1))[informative]
            # With a common price header, few rows need agree, since the others may be discounted.
            usual = price in headed and headed[price].score > KEYWORD_SCORE
            if len(agrees) < 3 or agrees.mean() <= (0.1 if usual else 0.8):
                continue
            before = any(hints_at("before_discount", header) for header in (price, total))
            reason = f"{guess.header('units')!r} × {price!r} = {total!r}"
            evidence["price", price] = Evidence(1.0 if before and not usual else ARITHMETIC, reason)
            evidence["revenue", total] = Evidence(KEYWORD_SCORE, reason)
            break
    return evidence


def _tell_price_from_total(guess: Guess, item: Array, units: Array, total_is_stated: bool) -> None:
    """Correct a line total mistaken for a unit price, or the reverse, by within-item variance.

    A line total rises in proportion to `units`, and a unit price does not. `item` is each sampled
    row's item number. A total that the user named (`total_is_stated`) is kept. If the total turns
    out to be that of the whole order, the user is asked for a price column.
    """
    description = guess.description
    header = _price_header(guess)
    if header is None:
        return
    money = guess.sample.numbers(header)
    as_price, as_total = (
        log_variance_within(item, money),
        log_variance_within(item, per_unit(money, units)),
    )
    # One row could be an outlier, so the quantity must change within items several times.
    by_item = np.argsort(item, kind="stable")
    changes = np.count_nonzero((np.diff(units[by_item]) != 0) & (np.diff(item[by_item]) == 0))
    if guess.header("price"):
        if changes >= 4 and as_total < as_price / 8:
            description.give("price")
            description.give(
                "revenue",
                header,
                reason="its values rise in proportion to the units sold, as a line's total does",
            )
    elif total_is_stated:
        return
    elif changes >= 4 and as_price < as_total / 20:
        description.give("revenue")
        description.give(
            "price",
            header,
            reason="its values do not rise with the units sold, so it is the price of one unit",
        )
    elif order := guess.header("order"):
        same_order = (np.diff(guess.sample.groups([order])) == 0) & (units[1:] > 0)
        repeated = ((np.diff(money) == 0) & (np.diff(item) != 0)) | np.isnan(money[1:])
        if same_order.sum() >= 5 and repeated[same_order].mean() > 0.9:
            description.give("revenue")
            why = (
                f"column {header!r} is a whole order's total, and no column gives a line's price; "
                "export the sales with a price on each line, or choose none to go on without "
                "prices"
            )
            guess.ask_for_column("price", why, ["none"])


def _guess_cost_per_line(guess: Guess, units: Array) -> None:
    """Reassign the cost column to `line_cost` if it is the cost of a whole line, not of one unit.

    It is if dividing by `units` makes the cost-to-price ratio both less variable and closer to
    `TYPICAL_COST_RATIO`.
    """
    if not (header := guess.header("cost")) or not _price_header(guess):
        return
    cost = guess.sample.numbers(header)
    price = _stated_unit_prices(guess, units)
    rows = (cost > 0) & (price > 0) & (units > 0)
    as_unit = np.log(cost[rows] / (TYPICAL_COST_RATIO * price[rows]))
    as_line = as_unit - np.log(units[rows])
    if rows.any() and as_line.std() < as_unit.std() and (as_line**2).sum() < (as_unit**2).sum():
        del guess.description.columns["cost"]
        guess.description.give(
            "line_cost",
            header,
            reason="its values rise with the units sold, so it is the cost of the whole line",
        )


def _keep_total_only_if_it_shows_discounts(guess: Guess, units: Array) -> None:
    """Drop the line total column of a file that also has prices, unless it reveals discounts.

    It does if some totals, but not nearly all, are below price × units, almost none are above, and
    no discount column is in use.
    """
    total = guess.sample.numbers(str(guess.header("revenue")))
    ratio = per_unit(total, units) / _stated_unit_prices(guess, units)
    ratio = ratio[np.isfinite(ratio)]
    discounted = guess.description.discount_form is not None and guess.header("discount")
    if not discounted and ratio.size and np.mean(ratio > 1.02) < 0.01 < np.mean(ratio < 0.98) < 0.9:
        guess.description.reasons["revenue"] = (
            "some totals are below price × units, so the total is taken as the amount paid"
        )
    else:
        del guess.description.columns["revenue"]


def _discount_form(guess: Guess, item: Array, units: Array, other_headers: list[str]) -> str | None:
    """Return the form of the discount column, or None after recording a question for the user.

    The form is "share", "percent", "unit" (amount per unit), "line" (amount per line), or
    "included" if the price is already net of the discount. `other_headers` are columns that may
    confirm a form arithmetically; failing that, price levels, the header and the values decide.
    """
    sample = guess.sample
    header = str(guess.header("discount"))
    listed = _stated_unit_prices(guess, units)
    off = np.abs(np.nan_to_num(sample.numbers(header)))
    rows = (off > 0) & (listed > 0) & (units > 0)
    if not rows.any():  # No sampled row has a discount, so go by the header.
        return "percent" if hints_at("percent", header) else "line"

    amounts = []
    for other in other_headers:
        if other != _price_header(guess) and not hints_at("not_revenue", other):
            amounts.append(per_unit(sample.numbers(other), units)[rows])
            if not guess.role("revenue").score(other):  # It may be per unit, not per line.
                amounts.append(sample.numbers(other)[rows])
    amounts = [each for each in amounts if np.isfinite(each).any()]
    forms = FORMS if guess.header("price") else ("share", "percent", "line", "unit")
    if proven := _proven_form(forms, off[rows], listed[rows], units[rows], amounts):
        guess.description.reasons["discount_form"] = (
            "the amounts in another column confirm this way of applying the discount"
        )
        return proven

    included = _is_included(guess, item, listed, off, rows)
    if included is None:
        why = (
            f"cannot tell whether {_price_header(guess)!r} is before {header!r}, or after it; "
            "choose line if the discount must still be subtracted, or included if it already has "
            "been"
        )
        likely = ["line", "included"]
    else:
        why = (
            f"cannot tell whether the discount in column {header!r} is a percentage or an amount; "
            "choose its form (unit is an amount off each unit, and line is an amount off the "
            "whole line)"
        )
        likely = (
            ["included"] if included else _likely_forms(guess, off[rows], listed[rows], units[rows])
        )
    if len(likely) == 1:
        return likely[0]
    guess.ask("discount_form", why, likely or FORMS, f"--discount '{header}=FORM'")
    return None


def _likely_forms(guess: Guess, off: Array, listed: Array, units: Array) -> list[str]:
    """Return the most plausible discount forms, judging by the discount's header and values.

    `off`, `listed` and `units` are the discount, unit price and quantity of the discounted rows.
    """
    header = str(guess.header("discount"))
    is_amount = hints_at("amount", header)
    if hints_at("percent", header) or (off.max() <= 1 and not is_amount):
        return ["share" if off.max() <= 1 else "percent"]
    shares = {"line": off / (listed * units), "unit": off / listed}
    if not (is_amount or (guess.sample.numbers(header) < 0).any()):
        shares["percent"] = off / 100
    # Shops use a few round percentages, so the true form gives the fewest distinct rates.
    kinds = {
        form: len(np.unique(x.round(2))) for form, x in shares.items() if np.mean(x > 1) <= 0.01
    }
    fewest = [form for form in kinds if kinds[form] == min(kinds.values())]
    differ = any(not np.allclose(shares[form], shares[fewest[0]]) for form in fewest)
    return fewest if differ and "percent" in shares else fewest[:1]


def _proven_form(
    forms: tuple[str, ...], off: Array, listed: Array, units: Array, amounts: list[Array]
) -> str | None:
    """Return the discount form that another column confirms arithmetically, or None.

    One of `forms` is confirmed if an array in `amounts` equals the price `listed` less the discount
    `off`, up to a constant tax factor. The result is "included" if instead `listed` equals such an
    array less the discount, and None if both or neither hold.
    """

    def reproduces(form: str, before: Array, after: Array, taxed: bool) -> bool:
        """Return whether `before` less the discount in this `form` equals `after` on most rows.

        With `taxed`, the two may also differ by a constant tax factor.
        """
        paid = before - discount_per_unit(form, off, before, units)
        tax = np.median(after / paid) if taxed else 1.0
        agrees = (np.abs(paid * tax - after) < CENT) & (before - paid > CENT)
        # With a constant discount rate, any form would fit some tax rate.
        varies = not taxed or np.ptp(paid / before) > 0.02
        return bool(agrees.mean() > 0.8 and varies and 1 / MAX_TAX_FACTOR < tax < MAX_TAX_FACTOR)

    included = any(reproduces(form, x, listed, False) for form in forms for x in amounts)
    for taxed in (False, True):
        for form in forms:
            if any(reproduces(form, listed, x, taxed) for x in amounts):
                return None if included else form
    return "included" if included else None


def _is_included(guess: Guess, item: Array, listed: Array, off: Array, rows: Array) -> bool | None:
    """Return whether the prices `listed` are already net of the discount, or None if unclear.

    `rows` masks the rows whose discount `off` is positive. Their prices are compared with the same
    item's undiscounted rows; if there are none, the header and round percentages decide.
    """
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
    # Test whether the discount is a round percentage of the total before or after discount.
    total = guess.sample.numbers(header)[rows]
    before, after = _is_round(off[rows], total), _is_round(off[rows], total + off[rows])
    return None if before == after and is_subtotal else after or not before


def _is_round(discount: Array, total: Array) -> bool:
    """Return whether over 90% of the discounts are a multiple of 5% of their total."""
    nearest = np.round(20 * discount / total) / 20
    return bool(np.mean((nearest > 0) & (np.abs(nearest * total - discount) < CENT)) > 0.9)
