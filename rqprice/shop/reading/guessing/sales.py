"""Infer how to read a sales file: its columns' roles, its formats and its status values."""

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
    handle_rounded_codes,
    is_transaction_header,
)
from rqprice.shop.reading.guessing.money import guess_money, products
from rqprice.shop.reading.guessing.roles import Evidence, Guess
from rqprice.shop.reading.guessing.sample import log_variance_within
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
    KEYWORD_SCORE,
    LOOSE,
    MIN_COMMON_SCORE,
    RANK_STEP,
    hints_at,
    says,
)
from rqprice.shop.reading.history.ledger import NUMERIC_SALES_ROLES
from rqprice.shop.reading.layouts import HEADING
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.rows import Rows

HOLDS_DATES = 10.0  # Score of a column of calendar dates. Exceeds any header score.
MAX_LOG_PRICE_VARIANCE = (
    0.02  # Within-item variance of log amounts above which rows may be for several units.
)
BY_HEADER_ALONE = "year stockout in_stock group order customer unit currency".split()


def guess_sales(
    guess: Guess,
    listed: ItemIndex | None,
    filtered: list[str],
    date_order: str | None,
    keep_categories: bool = False,
) -> None:
    """Infer the roles, formats and value meanings of a sales file, updating `guess` in place.

    `listed` indexes the items in the item files, and `date_order` is the fallback for ambiguous
    dates. `filtered` holds the headers named by the user's --keep and --drop. Unused columns are
    not loaded, except for the categorical ones if `keep_categories` is true.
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
    handle_rounded_codes(guess)
    guess_money(guess)
    if "units" not in description.columns:
        _guess_row_per_unit(guess)
    guess_decimal(guess, [*NUMERIC_SALES_ROLES, "control"])
    _warn_of_places(guess, filtered)

    # The sample has decided the roles. The remaining steps need every row of these columns.
    categories = guess.unused_categories() if keep_categories else []
    guess.file.whole([*description.used_headers(), *statuses, *filtered, *categories])
    guess_empty_texts(guess, "variant", "only_variant")
    guess_date_order(guess, ["date"], date_order)
    guess_dated_by(guess)
    _drop_unreadable_controls(guess)
    if description.values is None:
        description.values = {}
        _guess_values(guess, statuses)


def _ignore_summaries(guess: Guess) -> None:
    """Ignore summary columns such as "Total" in a file with periods or items across the top."""
    if guess.description.layout in ("periods_across", "items_across"):
        for header in guess.free:
            sums = hints_at("summary", header) or guess.role("units").score(header)
            if sums and "price" not in words(header):
                guess.ignored.add(header)


def _warn_of_places(guess: Guess, filtered: list[str]) -> None:
    """Warn that sales are summed over locations if an unused location column has several values."""
    for header in guess.overlooked:
        if (
            hints_at("places", header)
            and header not in filtered
            and guess.sample.labels(header)[1:]
        ):
            flags = " ".join(f"--sku '{x}'" for x in (*guess.description.headers("sku"), header))
            summed = f"{guess.file.name}: sales are summed over {header!r}"
            log.warning(f"{summed}. To plan each location separately, say {flags}.")


def _guess_values(guess: Guess, statuses: list[str]) -> None:
    """Infer the meanings of the `statuses` columns' values and of the units of measure.

    Records a question if an item is sold in several measures of unknown size, or in several
    currencies.
    """
    for header in statuses:
        guess_sales_statuses(guess, header)
    guess_measures(guess, "units")
    if measure := guess.header("unit"):
        why = (
            "an item is sold in several measures, such as singles and cases; give the number of "
            "single units in each measure, or drop that measure's rows"
        )
        ask_about_mixtures(guess, measure, why)
    currency = guess.header("currency")
    if currency and (guess.header("price") or guess.header("revenue")):
        why = (
            "an item is priced in several currencies; keep only the rows in one currency, or "
            "keep all rows and set the price column to none"
        )
        ask_about_mixtures(guess, currency, why)


def _guess_date(guess: Guess) -> None:
    """Assign the date column, preferring calendar dates under any header to period numbers."""
    sample = guess.sample
    role = guess.role("date")
    if guess.description.complete and "date" not in guess.description.columns:
        guess.ask_for_column(
            "date",
            "no column gives the date; name the date column, or say none if each row is one period",
            (),
        )
    claims = guess.claims(["date"])
    if claims and claims[0].score >= MIN_COMMON_SCORE and sample.holds_dates(claims[0].header):
        guess.assign(["date"])
    if not guess.is_open("date"):
        return

    dated = [header for header in guess.free if sample.holds_dates(header)]
    named = [header for header in guess.free if role.score(header) and header not in dated]
    periods = max((sample.count([x]) for x in named if sample.holds_numbers(x)), default=0)
    evidence = {}
    for header in dated:
        # Skip a column that hardly varies, such as an item's launch date.
        if not role.rules_out(header) and sample.count([header]) >= periods / 2:
            # Cancel any score from a keyword in the header, and prefer a period's start to its end.
            score = (
                HOLDS_DATES
                - min(role.score(header), KEYWORD_SCORE)
                - hints_at("period_end", header)
            )
            evidence["date", header] = Evidence(
                score, "it holds dates, and no other column is a likelier date of sale"
            )
    for header in named:
        if role.score(header) == KEYWORD_SCORE and len(sample.labels(header)) > 2:
            evidence["date", header] = Evidence(
                LOOSE, "its header suggests a period, such as a week or a month"
            )
    guess.assign(["date"], evidence)
    if guess.is_open("date") and (dated or named):
        why = (
            "cannot tell which column is the date of sale; choose it, or choose none if each row "
            "is one period"
        )
        guess.ask_for_column("date", why, [*dated, *named, "none"])
    elif guess.is_open("date"):
        guess.description.give("date")


def _guess_units(guess: Guess) -> None:
    """Assign the units-sold column by its header or else by units × price = line total."""
    claims = guess.claims(["units"])
    evidence = {
        ("units", claim.header): Evidence(RANK_STEP, claim.reason)
        for claim in claims
        if "sold" in words(claim.header) and claim.score == KEYWORD_SCORE
    }
    if guess.is_open("units") and not (claims and claims[0].score >= KEYWORD_SCORE):
        money = [*guess.description.headers("price"), *guess.description.headers("revenue")]
        for count, price, total in products(guess.sample, [*money, *guess.free]):
            if not guess.role("price").score(count):
                evidence["units", count] = Evidence(
                    KEYWORD_SCORE, f"{count!r} × {price!r} = {total!r}"
                )
    guess.assign(["units"], evidence)


def _guess_key(guess: Guess, listed: ItemIndex | None) -> None:
    """Assign the item key. A grouped report uses its headings, unless a column names the items."""
    if HEADING in guess.free:
        claims = [x for x in guess.claims(["sku", "name"]) if not is_transaction_header(x.header)]
        if any(guess.sample.filled_share(claim.header) > 0.5 for claim in claims):
            guess.ignored.add(HEADING)
        elif guess.is_open("sku"):
            guess.description.give(
                "sku", HEADING, reason="the report's group headings name the items"
            )
            guess.description.give("name")
    guess_sales_key(guess, listed)


def _status_columns(guess: Guess) -> list[str]:
    """Return the headers of the status columns, which show whether each row was a real sale.

    They are recognised by header, by a value such as "Cancelled", or by listing transaction types.
    """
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
    """Handle a file with no units column: count each row as one unit, or else ask the user.

    Rows count as one unit only in a point-of-sale log in which no unused column could be a
    quantity.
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
        and _is_point_of_sale_log(guess, date, money)
    ):
        description.give(
            "units", reason="the file looks like a till's log, with one row for each unit sold"
        )
        return
    why = (
        "no header says which column has the units sold; name that column, or say none if each "
        "row is one unit"
    )
    guess.ask_for_column("units", why, [*(numeric if counts else money), "none"])
    description.questions.sort(key=lambda question: question.key != "units")


def _is_point_of_sale_log(guess: Guess, date: str, money: list[str]) -> bool:
    """Return whether the file looks like a point-of-sale log with one row per unit sold.

    The rows must have receipt numbers or times of day, or repeat an item within a date. Each of the
    `money` columns must also be nearly constant within an item, as a unit price is.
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
        and log_variance_within(sample.groups(key), sample.numbers(header)) < MAX_LOG_PRICE_VARIANCE
        and np.mean(sample.numbers(header) == 1) < 0.5
        for header in money
    )


def _drop_unreadable_controls(guess: Guess) -> None:
    """Unassign inferred control columns (demand covariates) whose values cannot be read.

    Columns that the user chose are kept, so that they raise an error later.
    """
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
