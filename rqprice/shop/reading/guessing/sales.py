"""Guess the description of a file of sales."""

import numpy as np

from rqprice.errors import InputError, log
from rqprice.inputs.headers import words
from rqprice.shop.reading.description import ROLES
from rqprice.shop.reading.guessing.formats import (
    guess_date_order,
    guess_dated_by,
    guess_decimal,
    guess_empty_texts,
)
from rqprice.shop.reading.guessing.keys import (
    guess_sales_key,
    is_transaction_header,
    rule_out_mangled_codes,
)
from rqprice.shop.reading.guessing.money import guess_money, products
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.sample import spread_within
from rqprice.shop.reading.guessing.values import (
    MAX_LISTED,
    ask_about_mixtures,
    guess_measures,
    guess_sales_statuses,
    is_event_column,
    lists_returns_as_sales,
    lists_transaction_types,
)
from rqprice.shop.reading.guessing.vocabulary import (
    LEAST_USUAL,
    LOOSE,
    RANK_STEP,
    TELLING_WORD,
    hints_at,
    says,
)
from rqprice.shop.reading.history.ledger import FIGURES
from rqprice.shop.reading.layouts import HEADING
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.rows import Rows

HOLDS_DATES = 10.0  # The score of a column of dates: more than any header's.
STEADY = 0.02  # The spread of an item's log prices, above which some may be for several units.
BY_HEADER_ALONE = "year stockout in_stock group order customer unit currency".split()


def guess_sales(
    guess: Guess,
    listed: ItemIndex | None,
    filtered: list[str],
    date_order: str | None,
    keep_categories: bool = False,
) -> None:
    """Fill in a description.

    Other files have `listed` some items, and shown a `date_order`. The user's --keep and --drop
    will settle the `filtered` columns. Unused columns are not loaded, except the categorical ones
    with `keep_categories`.
    """
    description = guess.description
    _ignore_summaries(guess)
    guess.take_export(ROLES["sales"])
    guess.assign(BY_HEADER_ALONE)
    _guess_date(guess)
    _guess_units(guess)
    if "ordered" in words(guess.header("units") or ""):
        guess.assign(["cancelled"])
    statuses = _status_columns(guess) if description.values is None else []
    guess.ignored.update(statuses)
    guess.assign(["control"])
    _guess_key(guess, listed)
    rule_out_mangled_codes(guess)
    guess_money(guess)
    if "units" not in description.columns:
        _guess_row_per_unit(guess)
    guess_decimal(guess, [*FIGURES, "control"])
    _warn_of_places(guess, filtered)

    # The first rows have settled the roles. What is left needs every row, but only these columns.
    categories = guess.unused_categories() if keep_categories else []
    guess.file.whole([*description.used_headers(), *statuses, *filtered, *categories])
    guess_empty_texts(guess, "variant", "only_variant")
    guess_date_order(guess, ["date"], date_order)
    guess_dated_by(guess)
    _drop_controls_that_are_no_flags(guess)
    if description.values is None:
        description.values = {}
        _guess_values(guess, statuses)


def _ignore_summaries(guess: Guess) -> None:
    """Beside periods or items across the top, a column such as "Total" only sums them up."""
    if guess.description.layout in ("periods_across", "items_across"):
        for header in guess.free:
            sums = hints_at("summary", header) or guess.role("units").score(header)
            if sums and "price" not in words(header):
                guess.ignored.add(header)


def _warn_of_places(guess: Guess, filtered: list[str]) -> None:
    for header in guess.overlooked:
        if (
            hints_at("places", header)
            and header not in filtered
            and guess.sample.labels(header)[1:]
        ):
            flags = " ".join(f"--sku '{x}'" for x in (*guess.description.headers("sku"), header))
            summed = f"{guess.file.name}: sales are summed over {header!r}"
            log.warning(f"{summed}. To plan each apart, say {flags}.")


def _guess_values(guess: Guess, statuses: list[str]) -> None:
    for header in statuses:
        guess_sales_statuses(guess, header)
    guess_measures(guess, "units")
    if measure := guess.header("unit"):
        why = "an item is sold in several measures; give each one's size, or drop it"
        ask_about_mixtures(guess, measure, why)
    currency = guess.header("currency")
    if currency and (guess.header("price") or guess.header("revenue")):
        why = "an item is priced in several currencies; use one, or use all and give no price"
        ask_about_mixtures(guess, currency, why)


def _guess_date(guess: Guess) -> None:
    """A column of dates is the date, whatever it is called, and beats a numbered period."""
    sample = guess.sample
    role = guess.role("date")
    if guess.description.complete and "date" not in guess.description.columns:
        guess.ask_for_column(
            "date", "no column gives the date; say none if each row is a period", ()
        )
    claims = guess.claims(["date"])
    if claims and claims[0].score >= LEAST_USUAL and sample.holds_dates(claims[0].header):
        guess.assign(["date"])
    if not guess.is_open("date"):
        return

    dated = [header for header in guess.free if sample.holds_dates(header)]
    named = [header for header in guess.free if role.score(header) and header not in dated]
    periods = max((sample.count([x]) for x in named if sample.holds_numbers(x)), default=0)
    evidence = {}
    for header in dated:
        # An item's launch date, which hardly varies, is no date of sale.
        if not role.rules_out(header) and sample.count([header]) >= periods / 2:
            # A telling word adds nothing to that, but the start of a period beats its end.
            score = (
                HOLDS_DATES - min(role.score(header), TELLING_WORD) - hints_at("period_end", header)
            )
            evidence["date", header] = Evidence(score, "it holds dates")
    for header in named:
        if role.score(header) == TELLING_WORD and len(sample.labels(header)) > 2:
            evidence["date", header] = Evidence(LOOSE, "its header suggests a period")
    guess.assign(["date"], evidence)
    if guess.is_open("date") and (dated or named):
        why = "cannot tell which column is the date of sale"
        guess.ask_for_column("date", why, [*dated, *named, "none"])
    elif guess.is_open("date"):
        guess.description.give("date")


def _guess_units(guess: Guess) -> None:
    """By its header or, where that says little, because it multiplies a price into a total."""
    claims = guess.claims(["units"])
    evidence = {
        ("units", claim.header): Evidence(RANK_STEP, claim.reason)
        for claim in claims
        if "sold" in words(claim.header) and claim.score == TELLING_WORD
    }
    if guess.is_open("units") and not (claims and claims[0].score >= TELLING_WORD):
        money = [*guess.description.headers("price"), *guess.description.headers("revenue")]
        for count, price, total in products(guess.sample, [*money, *guess.free]):
            if not guess.role("price").score(count):
                evidence["units", count] = Evidence(
                    TELLING_WORD, f"{count!r} × {price!r} = {total!r}"
                )
    guess.assign(["units"], evidence)


def _guess_key(guess: Guess, listed: ItemIndex | None) -> None:
    """In a report in groups, the headings name the items, unless a column does on every line."""
    if HEADING in guess.free:
        claims = [x for x in guess.claims(["sku", "name"]) if not is_transaction_header(x.header)]
        if any(guess.sample.filled_share(claim.header) > 0.5 for claim in claims):
            guess.ignored.add(HEADING)
        elif guess.is_open("sku"):
            guess.description.give("sku", HEADING, reason="the report is grouped under them")
            guess.description.give("name")
    guess_sales_key(guess, listed)


def _status_columns(guess: Guess) -> list[str]:
    """The columns that tell which lines were sales, by their header or by a plain "Cancelled"."""
    role = guess.role("status")
    found = list(guess.description.headers("status"))
    for header in (header for header in guess.free if not role.rules_out(header)):
        labels = guess.sample.labels(header)
        if len(labels) > MAX_LISTED and not is_event_column(header):
            continue
        cancels = any(says("plainly_cancelled", label) for label in labels)
        is_type = lists_transaction_types(guess, header) or lists_returns_as_sales(guess, header)
        if role.score(header) or cancels or is_type:
            found.append(header)
    return found


def _guess_row_per_unit(guess: Guess) -> None:
    """With no column of units, each row is one unit if the file is plainly a till's log.

    No unused column may be a quantity.
    """
    sample, description = guess.sample, guess.description
    key = description.headers("sku")
    date = guess.header("date")
    numeric = [header for header in guess.free if sample.holds_numbers(header)]
    counts = [
        header
        for header in numeric
        if hints_at("counts", header)
        or not (
            is_transaction_header(header)
            or hints_at("no_quantity", header)
            or hints_at("places", header)
        )
    ]
    money = [*description.headers("price"), *description.headers("revenue")]
    if (
        key
        and date
        and not counts
        and not description.complete
        and _is_a_tills_log(guess, date, money)
    ):
        description.give("units", reason="it is a till's log, with a row for each unit")
        return
    why = "no header says which column has the units sold; say none if each row is one unit"
    guess.ask_for_column("units", why, [*(numeric if counts else money), "none"])
    description.questions.sort(key=lambda question: question.key != "units")


def _is_a_tills_log(guess: Guess, date: str, money: list[str]) -> bool:
    """Whether the rows are single sales, and any amount is as steady as one unit's price.

    Single sales have receipts or times of day, or an item comes several times on a day.
    """
    sample = guess.sample
    key = guess.description.headers("sku")
    receipts = guess.header("order") or any(
        {"transaction", "receipt"} & set(words(x)) for x in guess.free
    )
    stamps = [date, *(header for header in guess.free if "time" in words(header))]
    timed = len({label.partition(":")[2] for x in stamps for label in sample.labels(x)}) > 2
    single_sales = receipts or timed or sample.count([*key, date]) < 0.9 * len(sample)
    return bool(single_sales) and all(
        sample.count([*key, header]) <= max(len(sample) / 4, sample.count(key))
        and spread_within(sample.groups(key), sample.numbers(header)) < STEADY
        and np.mean(sample.numbers(header) == 1) < 0.5
        for header in money
    )


def _drop_controls_that_are_no_flags(guess: Guess) -> None:
    """A column that cannot be a control is an error only if the user has chosen it."""
    description = guess.description
    if not description.reasons.get("control"):
        return
    rows = Rows(description, guess.file.origin, guess.file.whole())
    usable = []
    for header in description.headers("control"):
        try:
            rows.levels(header)
            usable.append(header)
        except InputError:
            continue
    guess.restate("control", headers=tuple(usable))
